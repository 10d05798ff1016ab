package glm

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// Model is a fitted model, with the evidence for its accuracy.
type Model struct {
	Loss Loss
	// OwnLoss is that of the options. The Loss is then "own".
	OwnLoss core.RowLoss `json:"-"`
	// Classes holds a classifier's responses in rising order, so that of two the positive
	// one is last. Labels names them, if the options did.
	Classes []float64
	Labels  []string
	// Quantile is τ for the Quantile loss, and HuberDelta is δ for the Huber loss.
	Quantile, HuberDelta float64
	// TweediePower and Ties are for the Tweedie and Cox losses.
	TweediePower float64
	Ties         Ties
	// Responses names those of a MultiTask model.
	Responses []string
	// Baseline has the hazard of each stratum of a Cox model. Of the models of a path, only the one that cross-validation chooses has it.
	Baseline []Baseline
	// Blend is nil unless the model is relaxed, and is then the penalised fit's share of it. The Report is that fit's, and the other was
	// optimal too. If the other was not, as when its columns separate the classes, Blend is 1.
	Blend *float64
	// HasOffset says that the fit had an offset, and so prediction needs one.
	HasOffset bool

	Lambda float64
	// LambdaMax is the least λ at which every penalised coefficient is 0. Ridge has
	// none, and takes that of α = 0.001, as glmnet does. For a nonsmooth
	// loss with several rows on a kink, it may be above the least.
	LambdaMax float64
	L1Ratio   float64

	Intercept float64
	// Intercepts takes its place for the MultiTask and Multinomial losses. For the second, they sum to 0.
	Intercepts []float64
	// Coefficients holds the non-zero ones, in order of index and then of class.
	Coefficients []Coefficient
	// Separating says why the Status is core.Unbounded, and is otherwise nil. Adding any multiple of
	// these values to the coefficients, with a change of intercept, fits some rows better and none worse.
	Separating []Coefficient
	// Rows and Columns are the shape of the data.
	Rows, Columns int

	// Report has the Status, which says whether the model is certified.
	core.Report
}

// Coefficient is the weight of one column.
type Coefficient struct {
	// Index counts the columns from 0.
	Index int
	// Name is from Options.Names, or empty.
	Name  string
	Value float64
	// Class is a position in the Classes of a Multinomial model or the Responses of a MultiTask one, and otherwise 0.
	Class int
}

// Vector returns a coefficient for every column, zeros included. For a Multinomial
// model, each column has one for every class in turn.
func (m *Model) Vector() []float64 {
	x := make([]float64, m.Columns*m.outputs())
	for _, c := range m.Coefficients {
		x[c.Index*m.outputs()+c.Class] = c.Value
	}
	return x
}

// outputs returns the number of scores that the model gives a row.
func (m *Model) outputs() int {
	if m.Loss == Multinomial {
		return len(m.Classes)
	}
	return max(1, len(m.Responses))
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

// Check reports a fault in a model that was not made by this package.
func (m *Model) Check() error {
	entry, err := lossByName(m.Loss)
	if err != nil {
		return err
	}
	classes, intercepts := len(m.Classes), 0
	if entry.Response.Many() {
		intercepts = m.outputs()
	}
	switch {
	case (m.Loss == own) != (m.OwnLoss != nil):
		return errors.New("the caller's own loss is missing, or goes with a built-in one")
	case (m.Loss == MultiTask) != (m.Responses != nil) || len(m.Responses) == 1:
		return fmt.Errorf("the number of responses is %d, which does not suit %s loss", len(m.Responses), m.Loss)
	case slices.ContainsFunc(m.Baseline, func(b Baseline) bool { return len(b.Times) != len(b.LogHazards) || !slices.IsSorted(b.Times) }):
		return errors.New("the baseline hazard does not fit its times")
	case m.Loss.takesNumbers() && classes != 0, entry.Response == loss.TwoClasses && classes != 2, entry.Response == loss.ManyClasses && classes < 2:
		return fmt.Errorf("the number of classes is %d, which does not suit %s loss", classes, m.Loss)
	case !slices.IsSorted(m.Classes) || len(slices.Compact(slices.Clone(m.Classes))) != classes:
		return errors.New("the classes do not rise")
	case m.Labels != nil && len(m.Labels) != classes:
		return fmt.Errorf("there are %d labels for %d classes", len(m.Labels), classes)
	case len(m.Intercepts) != intercepts:
		return fmt.Errorf("there are %d intercepts for the classes, but %s loss needs %d", len(m.Intercepts), m.Loss, intercepts)
	case m.Loss == Huber && !(m.HuberDelta > 0), m.Loss == Quantile && !(m.Quantile > 0 && m.Quantile < 1),
		m.Loss == Tweedie && !(m.TweediePower >= 1 && m.TweediePower <= 2), m.Loss == Cox && m.Ties != Efron && m.Ties != Breslow:
		return fmt.Errorf("the parameter of the %s loss is missing or out of range", m.Loss)
	}
	for _, list := range [...][]Coefficient{m.Coefficients, m.Separating} {
		for _, c := range list {
			if c.Index < 0 || c.Index >= m.Columns || c.Class < 0 || c.Class >= m.outputs() {
				return fmt.Errorf("the coefficient of column %d and class %d is outside the model", c.Index, c.Class)
			}
		}
	}
	return nil
}
