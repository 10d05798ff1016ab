package loss

import (
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Family is all that is particular to one kind of loss: its mathematics, its parameters, the columns that it needs for each
// row, how its models predict and are scored, and the words that describe it. Other packages ask a Family about itself, and never
// compare its name. Every field but Name and build has a zero value that suits a loss of the residual y − z.
type Family struct {
	// Name is the name in options, flags and model files.
	Name     string
	Response Response
	// InDomain, unless it is nil, reports whether the loss takes a response. Domain ends the sentence "the response is −1, but …".
	InDomain func(y float64) bool
	Domain   error
	// Parameters lists the loss's own parameters. Each becomes a flag, a part of the specification and a field of the model.
	Parameters []Parameter
	// Needs has the columns of row metadata that the loss cannot do without, and Takes has any others that it can use. Weights and
	// offsets go with every loss. If no loss is named, giving one of the columns in ImpliedBy chooses this loss.
	Needs, Takes, ImpliedBy RowColumns
	// Extends, unless it is nil, is a family that becomes this one when it is given the columns in ImpliedBy.
	Extends *Family

	// Mean, unless it is nil, is the inverse of the link function: the prediction for a linear predictor z.
	Mean func(z float64) float64
	// Relative says that only the differences between rows' linear predictors matter, so that a model has no intercept.
	Relative bool
	// LogOdds says that the linear predictors are log odds, so that a model gives probabilities.
	LogOdds bool
	// DevianceIsSquaredError says that those two measures are equal, so that a report shows only the squared error.
	DevianceIsSquaredError bool
	// WorkingNumbers is how many float64 values the loss holds for each row, if that is more than a few.
	WorkingNumbers int

	// Scale names what the linear predictor measures, such as "the log hazard". It is empty if that is the prediction itself.
	Scale string
	// Separation says what happens in data for which the loss has no minimum, as in "some rows are separable".
	Separation string

	// rows and native are the Rows and Native of the kernel.Loss that build is given.
	rows   func(slopes, z []float64, rows kernel.Loss) kernel.Sums
	native kernel.NativeLoss
	// ownOffset says that the loss is no function of the residual although it has no Mean, so that New must
	// not subtract the offset from the response.
	ownOffset bool
	// build returns the loss. l holds a copy of the response and the normalised weights, and in has the rest, all checked.
	build func(l rowLoss, in inputs) (convex.Loss, error)
}

// Words that several families share.
const (
	logOfMean         = "the logarithm of the prediction"
	separableRows     = "some rows are separable"
	exactlyFittedZero = "some counts of 0 can be fitted exactly"
)

// Response is the kind of response that a loss takes.
type Response int

const (
	// Numbers is one number for each row.
	Numbers Response = iota
	// TwoClasses is a label for each row, which the loss takes as −1 or +1.
	TwoClasses
	// ManyClasses is a label for each row, which the loss takes as 0, 1, 2 and so on.
	ManyClasses
	// ManyNumbers is several numbers for each row: the response and Sample.OtherResponses.
	ManyNumbers
)

// Many reports whether a row has several linear predictors, one for each class or response.
func (r Response) Many() bool { return r == ManyClasses || r == ManyNumbers }

// IsClasses reports whether the response is a label.
func (r Response) IsClasses() bool { return r == TwoClasses || r == ManyClasses }

// IsSurvival reports whether the response is a time, which may be censored.
func (f *Family) IsSurvival() bool { return f.Needs.Has(Events) }

// HasClassProbabilities reports whether a model gives a probability for each of its classes.
func (f *Family) HasClassProbabilities() bool { return f.LogOdds && f.Response.IsClasses() }

// Parameters is what a loss depends on beside its sample.
type Parameters struct {
	// Values has the values of the family's own parameters. A parameter that is absent takes its default.
	Values Values
	// Intercept says that the model has intercepts. A loss with several linear predictors then adds constants to them, so that z = 0 is the null model.
	Intercept bool
	// Own is the loss of one row, for the family Own.
	Own RowLoss
}

// inputs is what a family's build function is given.
type inputs struct {
	Sample
	Parameters
}

// offset returns the offset of a loss with one linear predictor, or nil.
func (in inputs) offset() []float64 { return in.Offsets.Of(0) }

// New checks a sample and the parameters, and returns the loss on a copy of the sample. The sample must have no Trials: see AsProportions.
func (f *Family) New(s Sample, p Parameters) (convex.Loss, error) {
	p.Values = f.WithDefaults(p.Values)
	for _, parameter := range f.Parameters {
		if err := parameter.checkSettled(p.Values[parameter.Name]); err != nil {
			return nil, err
		}
	}
	rows, err := s.Normalised()
	if err != nil {
		return nil, err
	}
	if err := f.checkResponses(s.Y); err != nil {
		return nil, err
	}
	if err := f.checkOffsets(s); err != nil {
		return nil, err
	}
	if isOfResidual := f.Response == Numbers && f.Mean == nil && !f.ownOffset; isOfResidual {
		for i, offset := range s.Offsets.Of(0) {
			rows.Y[i] -= offset
		}
	}
	rows.Rows, rows.Native = f.rows, f.native
	return f.build(rowLoss{rows}, inputs{s, p})
}

// Example returns the loss on one row, for callers that ask only which interfaces it implements.
func (f *Family) Example() (convex.Loss, error) {
	values := Values{}
	for _, parameter := range f.Parameters {
		if parameter.Estimate != nil {
			values[parameter.Name] = Number(1)
		}
	}
	return f.New(Sample{Y: []float64{1}, Survival: Survival{Events: []float64{1}}}, Parameters{Values: values})
}

// CheckResponse returns an error for a number that the loss does not take, such as a negative count.
func (f *Family) CheckResponse(y float64) error {
	if f.InDomain != nil && !f.InDomain(y) {
		return message.New(diagnostic.InvalidValue, "the response is %v, but %v", y, f.Domain)
	}
	return nil
}

func (f *Family) checkResponses(responses []float64) error {
	for i, y := range responses {
		switch {
		case f.Response == TwoClasses && math.Abs(y) != 1:
			return message.New(diagnostic.InvalidValue, "the label of row %d (counting from 0) is %v, but must be -1 or +1", message.Row(i), y)
		case f.InDomain != nil && !f.InDomain(y):
			return message.New(diagnostic.InvalidValue, "the response of row %d (counting from 0) is %v, but %v", message.Row(i), y, f.Domain)
		}
	}
	return nil
}

func (f *Family) checkOffsets(s Sample) error {
	const largestLogarithm = 700 // whose exponential is still a float64
	isLogarithm := f.Mean != nil || f.LogOdds
	for _, column := range s.Offsets {
		if len(column) != len(s.Y) {
			return message.New(diagnostic.Mismatch, "there are %d offsets for %d responses", len(column), len(s.Y))
		}
		for i, offset := range column {
			switch {
			case isLogarithm && !(math.Abs(offset) <= largestLogarithm):
				return message.New(diagnostic.InvalidValue, "the offset of row %d (counting from 0) is %v, but must be a logarithm, as of an exposure or of odds, between -700 and 700",
					message.Row(i), offset)
			case offset-offset != 0:
				return message.New(diagnostic.InvalidValue, "the offset of row %d (counting from 0) is %v", message.Row(i), offset)
			}
		}
	}
	return nil
}
