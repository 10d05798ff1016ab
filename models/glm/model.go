package glm

import (
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// Model is a fitted model, with the evidence for its accuracy.
type Model struct {
	Loss Loss
	// OwnLoss is Options.OwnLoss. The Loss is then "own".
	OwnLoss core.RowLoss `json:"-"`
	// Classes holds a classifier's responses in rising order, so that the positive class of two is the last. Labels
	// names the classes, if the options did.
	Classes []float64
	Labels  []string
	// Quantile is τ for the Quantile loss, and HuberDelta is δ for the Huber loss.
	Quantile, HuberDelta float64
	// TweediePower and Ties are for the Tweedie and Cox losses.
	TweediePower float64
	Ties         Ties
	// LossParameters has, by name, the parameters of the loss that have no field above. It is nil if there are none.
	LossParameters map[string]float64
	// Responses names the responses of a MultiTask model.
	Responses []string
	// Baseline has the baseline hazard of each stratum of a Cox model. Among the models of a path, only the model that
	// cross-validation chooses has it.
	Baseline []Baseline
	// Blend is nil unless the model is relaxed, and is then the penalised fit's share of the model. The Report is about the penalised
	// fit. The unpenalised fit was optimal too; where it could not be, as when its columns separate the classes, Blend is 1.
	Blend *float64
	// HasOffset says that the fit had an offset, so that prediction needs an offset too. OffsetPerOutput says that each class
	// or response had its own offset, so that prediction needs PredictWithOffsets.
	HasOffset, OffsetPerOutput bool

	Lambda float64
	// LambdaMax is the least λ at which every penalised coefficient is 0. Ridge has no such λ, and takes
	// the λ_max of α = 0.001, as glmnet does. For a nonsmooth loss with several rows on a kink, LambdaMax
	// may be above the least such λ.
	LambdaMax float64
	L1Ratio   float64

	Intercept float64
	// Intercepts takes the place of Intercept for the MultiTask and Multinomial losses. A Multinomial model's intercepts sum to 0.
	Intercepts []float64
	// Coefficients holds the non-zero coefficients, in order of index and then of class.
	Coefficients []Coefficient
	// Separating says why the Status is core.Unbounded, and is otherwise nil. Adding any multiple of
	// these values to the coefficients, with a change of intercept, fits some rows better and none worse.
	Separating []Coefficient
	// Rows and Columns are the shape of the data.
	Rows, Columns int

	// Report has the Status, which says whether the model is certified.
	core.Report
}

// Coefficient is the model's coefficient x_j for one column.
type Coefficient struct {
	// Index counts the columns from 0.
	Index int
	// Name is from Options.Names, or empty.
	Name  string
	Value float64
	// Class is a position in the Classes of a Multinomial model or the Responses of a MultiTask model, and otherwise 0.
	Class int
}

// Vector returns a coefficient for every column, zeros included. For a Multinomial
// model, the coefficients of one column are adjacent, in order of class.
func (m *Model) Vector() []float64 {
	outputs := m.outputs()
	x := make([]float64, m.Columns*outputs)
	for _, c := range m.Coefficients {
		x[c.Index*outputs+c.Class] = c.Value
	}
	return x
}

// outputs returns the number of linear predictors that the model gives a row.
func (m *Model) outputs() int {
	if m.Classes != nil && m.Loss.family().Response == loss.ManyClasses {
		return len(m.Classes)
	}
	return max(1, len(m.Responses))
}

// intercepts returns the intercept of each linear predictor.
func (m *Model) intercepts() []float64 {
	if m.Intercepts != nil {
		return m.Intercepts
	}
	return []float64{m.Intercept}
}

// Label returns the name of the class at a position in Classes, or else its number as text. For a MultiTask model, it names a response.
func (m *Model) Label(class int) string {
	if m.Responses != nil {
		return m.Responses[class]
	}
	if m.Labels != nil {
		return m.Labels[class]
	}
	return strconv.FormatFloat(m.Classes[class], 'f', -1, 64)
}

// Check returns an error if the model's fields are invalid or contradict each other. It is for a model that was not made
// by this package.
func (m *Model) Check() error {
	family, err := loss.Lookup(string(m.Loss))
	if err != nil {
		return err
	}
	if (family == &loss.Own) != (m.OwnLoss != nil) {
		return malformed("the caller's own loss is missing, or goes with a built-in one")
	}
	if !family.HasSettled(m.Parameters()) {
		return malformed("the parameter of the %s loss is missing or out of range", m.Loss)
	}
	if err := m.checkOutputs(family.Response); err != nil {
		return err
	}
	for _, b := range m.Baseline {
		if len(b.Times) != len(b.LogHazards) || !slices.IsSorted(b.Times) {
			return malformed("the baseline hazard does not fit its times")
		}
	}
	outputs := m.outputs()
	for _, list := range [...][]Coefficient{m.Coefficients, m.Separating} {
		for _, c := range list {
			if c.Index < 0 || c.Index >= m.Columns || c.Class < 0 || c.Class >= outputs {
				return malformed("the coefficient of column %d and class %d is outside the model", message.Index(c.Index), c.Class)
			}
		}
	}
	return nil
}

// checkOutputs returns an error for classes, responses or intercepts that do not suit the kind of response that the loss takes.
func (m *Model) checkOutputs(response loss.Response) error {
	classes, intercepts := len(m.Classes), 0
	if response.Many() {
		intercepts = m.outputs()
	}
	classesSuit := classes == 0
	if response.IsClasses() {
		classesSuit = classes == 2 || classes > 2 && response.Many()
	}
	hasEmptyList := m.Classes != nil && classes == 0 || m.Intercepts != nil && len(m.Intercepts) == 0 || m.Responses != nil && len(m.Responses) == 0
	switch {
	case hasEmptyList:
		return malformed("it has an empty list of classes, intercepts or responses, which must be left out if it does not apply")
	case (response == loss.ManyNumbers) != (m.Responses != nil) || len(m.Responses) == 1:
		return malformed("the number of responses is %d, which does not suit %s loss", len(m.Responses), m.Loss)
	case !classesSuit:
		return malformed("the number of classes is %d, which does not suit %s loss", classes, m.Loss)
	case !slices.IsSorted(m.Classes) || len(slices.Compact(slices.Clone(m.Classes))) != classes:
		return malformed("the classes do not rise")
	case m.Labels != nil && len(m.Labels) != classes:
		return malformed("there are %d labels for %d classes", len(m.Labels), classes)
	case len(m.Intercepts) != intercepts:
		return malformed("there are %d intercepts for the classes, but %s loss needs %d", len(m.Intercepts), m.Loss, intercepts)
	case m.OffsetPerOutput && (!m.HasOffset || !response.Many()):
		return malformed("it has an offset for each class or response, but has no offset or only one linear predictor")
	}
	return nil
}

func malformed(format string, args ...any) error {
	return message.New(diagnostic.Malformed, format, args...)
}
