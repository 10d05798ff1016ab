// Package problem is the prepared problem, which every solver and the certifier share:
//
//	minimise Loss(Bx + b) + λ·Penalty(x)
//
// With an intercept, B is the data with its columns centred, and a regression loss is applied to the response less its
// best constant. So b is small, and no residual loses digits to a large mean.
package problem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Problem is a checked problem with what is worked out once for all its solves: the columns' means and sizes, and the
// null model. Its definition never changes. But it holds working storage and Faults, so it serves one goroutine at a time.
type Problem struct {
	Backend blas.Backend
	Kernels kernel.Set
	// Ranks are the processes that hold the other rows, or nil for a single process.
	Ranks *ranks.Group

	// Map is the linear map B in Loss(Bx + b). It takes Cols variables to the Rows linear predictors of this rank. With
	// several Classes, those counts are multiplied by the number of classes.
	Map        design.Map
	Rows, Cols int
	// Height is the sum of Rows over all the ranks.
	Height float64
	// Design is the Map if its entries are stored, and is nil for an operator. Features is the data matrix behind the
	// Design. The two differ only if there are several Classes, whose intercepts are then among the variables.
	Design   design.Design
	Features *design.Matrix
	// Classes is the number of linear predictors for each row of the data, which is 1 unless the Loss is a convex.MultiClass.
	Classes int
	// MultiTask says that the Classes are several responses with squared loss.
	MultiTask bool
	// Sizes has the weighted root mean square of each of the Design's columns, after any centring. It is nil for an operator.
	Sizes []float64
	// Intercept says that the problem has the variable b. It is false if there are several Classes.
	Intercept bool

	// Loss and Penalty are built in, and OwnLoss and OwnPenalty are the caller's own. Either Loss or OwnLoss is nil, and
	// either Penalty or OwnPenalty is nil.
	Loss       convex.Loss
	OwnLoss    core.Loss
	Penalty    penalty.Family
	OwnPenalty core.Penalty
	// Quadratic says that the Loss is a convex.Quadratic.
	Quadratic bool
	// ShiftInvariant says that the Loss is a convex.Comparing. The intercept then only centres the columns.
	ShiftInvariant bool
	// Kinked says that the OwnLoss is nonsmooth.
	Kinked bool
	// Equalities is nil unless the problem has equality constraints.
	Equalities *Equalities

	// Hessians, unless it is nil, is shared with other fits that run in lockstep on much the same rows.
	Hessians *Hessians

	// SpareMemory is the number of bytes that a solver may spend on going faster, or 0 for no limit.
	SpareMemory float64

	Null Null
	*Faults

	centre float64 // the best constant that a convex.Regression loss has absorbed, or 0
	metric *metric
}

// Hessians lets several fits, such as the folds of a cross-validation, reuse each other's Hessians.
type Hessians struct {
	// Latest is the last Hessian that any of the fits computed on all the columns.
	Latest []float64
	// Made counts the Hessians that have been stored in Latest, so that a fit can tell whether Latest is new to it.
	Made int
}

// New checks a caller's problem and prepares it. The caller's penalty becomes the penalty at λ = 1.
func New(given core.Problem, backend blas.Backend) (p *Problem, err error) {
	p = &Problem{Backend: backend, Kernels: backend.Kernels(), Intercept: given.Intercept, Classes: 1, Faults: &Faults{}}
	if given.Equalities != nil {
		p.Equalities, err = p.newEqualities(given.Equalities)
		if err != nil {
			return nil, err
		}
		if given.Loss == nil && given.Matrix == nil && given.Operator == nil {
			given.Loss = core.Function(p.Equalities.cols, zeroLoss)
		}
	}
	for _, step := range []func(core.Problem) error{p.setLoss, p.setMap, p.setPenalty, p.setMetric, p.measureEqualities} {
		if err := step(given); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// zeroLoss stands in for the loss of a problem that minimises its penalty alone.
func zeroLoss(grad, _ []float64) float64 {
	clear(grad)
	return 0
}

// setLoss records the loss and its traits, and finds the null model.
func (p *Problem) setLoss(given core.Problem) error {
	if given.Loss == nil {
		return message.New(diagnostic.MissingOption, "the problem has no loss")
	}
	p.Rows = given.Loss.Dim()
	loss, builtIn := given.Loss.(convex.Loss)
	switch {
	case builtIn:
		p.Loss = loss
		p.Ranks = loss.Kernel().Ranks
		if classes, ok := loss.(convex.MultiClass); ok {
			p.Classes = classes.Classes()
			p.MultiTask = classes.MultiTask()
			p.Intercept = false // the classes' intercepts are among the variables
		}
		_, p.Quadratic = loss.(convex.Quadratic)
		_, p.ShiftInvariant = loss.(convex.Comparing)
	case p.Rows <= 0:
		return message.New(diagnostic.InvalidOption, "the loss has %d variables", p.Rows)
	default:
		p.OwnLoss = given.Loss
		_, p.Kinked = given.Loss.(convex.Kinked)
	}
	return p.findNull()
}

// setMap sets the linear map B from the caller's matrix or operator, or to the identity if there is neither. For a
// built-in loss, it also sets the gradient of the null model.
func (p *Problem) setMap(given core.Problem) error {
	rows := p.Rows
	p.Map = operator{given.Operator, p.Faults}
	p.Cols = p.Rows // as for the identity
	p.Height = float64(p.Rows)
	switch {
	case given.Matrix != nil && given.Operator != nil:
		return message.New(diagnostic.InvalidOption, "the problem has both a matrix and an operator")
	case given.Matrix != nil:
		return p.setMatrix(given.Matrix, given.Intercept)
	case given.Operator != nil:
		rows, p.Cols = given.Operator.Dims()
	}
	if rows != p.Rows || p.Cols < 0 {
		return message.New(diagnostic.Mismatch, "the operator is %d × %d, but the loss takes %d values", rows, p.Cols, p.Rows)
	}
	if p.Loss != nil {
		p.Null.Gradient = make([]float64, p.Cols)
		p.Map.MulTrans(p.Null.Gradient, p.Null.Slopes)
	}
	return nil
}

// setMatrix sets the linear map B from a matrix, and sets the gradient of the null model. With one class, the pass that
// measures the columns also computes that gradient.
func (p *Problem) setMatrix(a mat.Matrix, centred bool) (err error) {
	var weights, slopes []float64
	if p.Loss != nil {
		weights = p.Loss.Kernel().W
	} else {
		weights = slices.Repeat([]float64{1 / float64(p.Rows)}, p.Rows)
	}
	if p.Classes == 1 {
		slopes = p.Null.Slopes
	}
	p.Features, err = design.NewWithProduct(a, weights, slopes, centred, p.Backend)
	if err != nil {
		return err
	}
	p.Design = p.Features
	p.Null.Gradient = p.Features.Product
	if p.Classes > 1 {
		cols := len(p.Features.Mean)
		if (cols+1)*p.Classes > math.MaxInt32 {
			return message.New(diagnostic.TooLarge, "%d columns for each of %d classes are more coefficients than the limit of %d", cols, p.Classes, math.MaxInt32)
		}
		classes := design.NewMultiClass(p.Features, p.Classes)
		classes.MultiTask = p.MultiTask
		p.Design = classes
		p.Null.Gradient = make([]float64, len(p.Design.Sizes()))
		p.Design.MulTrans(p.Null.Gradient, p.Null.Slopes)
	}
	p.Map = p.Design
	p.Sizes = p.Design.Sizes()
	p.Cols = len(p.Null.Gradient)
	p.Height = float64(p.Features.Height() * p.Classes)
	return nil
}

// setPenalty sets either Penalty or OwnPenalty. It is the one place that looks at a penalty's type. It cannot ask for
// an interface instead, because a caller's type that embeds a built-in penalty has all of that penalty's methods, but
// may have replaced some.
func (p *Problem) setPenalty(given core.Problem) (err error) {
	var terms core.Separable
	switch h := given.Penalty.(type) {
	case nil:
		terms = core.Separable{}
	case core.Separable:
		terms = h
	case *core.Separable:
		if h != nil {
			terms = *h
		}
	default:
		p.OwnPenalty = h
		if checked, ok := h.(interface{ Check(int, bool) error }); ok {
			equalSteps := len(given.Metric) == 0 || slices.Min(given.Metric) == slices.Max(given.Metric)
			return checked.Check(p.Cols, equalSteps)
		}
		return nil
	}
	p.Penalty, err = penalty.NewBlocks(kernel.Separable(terms), penalty.Groups{}, p.Cols)
	return err
}

// WithPenalty returns a shallow copy of the problem with another built-in penalty, and with the metric that the penalty
// needs.
func (p Problem) WithPenalty(h penalty.Family) *Problem {
	var weights []float64
	p.Penalty, weights = h.ForColumns(p.Sizes)
	if weights != nil || p.metric.ofPenalty {
		p.metric = &metric{given: weights, ofPenalty: weights != nil}
	}
	return &p
}

// On returns a shallow copy of the problem whose matrix is the given columns, which are a copy of some columns of
// Matrix. The caller must then give it a penalty for those columns, with WithPenalty.
func (p Problem) On(columns *shard.Matrix) (*Problem, error) {
	p.metric = &metric{}
	return &p, p.setMatrix(columns, p.Intercept)
}

// Matrix returns the data matrix if the linear map B is just that matrix. It returns nil for an operator, or if there are
// several Classes.
func (p *Problem) Matrix() *design.Matrix {
	if p.Classes > 1 {
		return nil
	}
	return p.Features
}

// Blocks returns the Penalty in the form that a working set needs. It returns nil if the penalty has no such form, or is the caller's own.
func (p *Problem) Blocks() *penalty.Blocks {
	if p.Penalty == nil {
		return nil
	}
	return p.Penalty.ForWorkingSet()
}

// Piecewise returns the Loss if it is piecewise linear, and otherwise nil.
func (p *Problem) Piecewise() convex.Piecewise {
	loss, _ := p.Loss.(convex.Piecewise)
	return loss
}

// BuiltIn reports whether neither the loss nor the penalty is the caller's own.
func (p *Problem) BuiltIn() bool { return p.Loss != nil && p.Penalty != nil }

// Evaluate returns the loss at the linear predictor z, summed over all the ranks, and sets its slopes. The value is
// +Inf outside the loss's domain. An impossible result from the caller's own loss is recorded as a fault.
func (p *Problem) Evaluate(slopes, z []float64) float64 {
	switch {
	case p.Loss != nil && p.Design != nil:
		return p.Design.Loss(slopes, z, p.Loss.Kernel()).Value
	case p.Loss != nil:
		return p.Ranks.Total(p.Kernels.Loss(slopes, z, p.Loss.Kernel()).Value)
	}
	value := p.OwnLoss.Evaluate(slopes, z)
	p.RequireValue("the loss", value)
	if Finite(value) {
		p.RequireFinite("the loss's gradient", slopes)
	}
	return value
}
