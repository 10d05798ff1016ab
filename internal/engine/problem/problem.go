// Package problem is the prepared problem, which every solver and the certifier share:
//
//	minimise Loss(Bx + b) + λ·Penalty(x)
//
// With an intercept, B is the data with its columns centred, and a regression loss is that of the
// response less its best constant. So b is small, and no residual loses digits to a large mean.
package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Problem does not change once it is prepared. Its matrix holds working storage, so it serves
// one goroutine at a time.
type Problem struct {
	Backend blas.Backend
	Kernels kernel.Set
	Ranks   *ranks.Group // which hold the other rows

	// Map is B, from Cols variables to this rank's Rows values. Height counts those of all the ranks.
	Map        design.Map
	Rows, Cols int
	Height     float64
	// Design is the Map if its entries are stored, and Features is the matrix behind it. The two
	// differ only if there are several Classes, whose intercepts are then among the variables.
	Design   design.Design
	Features *design.Matrix
	Classes  int
	// MultiTask is as on convex.MultiClass.
	MultiTask bool
	Sizes     []float64 // of the Design's columns
	Intercept bool

	// One of each pair is nil. The first is built in, and the second is the caller's own.
	Loss       convex.Loss
	OwnLoss    core.Loss
	Penalty    penalty.Family
	OwnPenalty core.Penalty
	// Quadratic says whether the Loss is a convex.Quadratic.
	Quadratic bool
	// ShiftInvariant says that the Loss is a convex.Comparing. The intercept then only centres the columns.
	ShiftInvariant bool
	// Kinked says whether the OwnLoss is nonsmooth.
	Kinked     bool
	Equalities *Equalities // or nil

	// Hessians, unless it is nil, is shared with fits of much the same rows that run in lockstep.
	Hessians *Hessians

	// SpareMemory is the bytes that a solver may spend on going faster, or 0 for any number.
	SpareMemory float64

	Null Null
	*Faults

	centre float64 // what was subtracted from the response
	metric *metric
}

// Hessians passes on the latest that any of several fits has made on all the columns.
type Hessians struct {
	Latest []float64
	Made   int
}

// New checks a caller's problem and prepares it, with its penalty as that of λ = 1.
func New(given core.Problem, backend blas.Backend) (p *Problem, err error) {
	p = &Problem{Backend: backend, Kernels: backend.Kernels(), Intercept: given.Intercept, Classes: 1, Faults: &Faults{}}
	if given.Equalities != nil {
		if p.Equalities, err = p.newEqualities(given.Equalities); err != nil {
			return nil, err
		}
		if given.Loss == nil && given.Matrix == nil && given.Operator == nil {
			given.Loss = core.Function(p.Equalities.cols, func(grad, _ []float64) float64 { clear(grad); return 0 })
		}
	}
	for _, step := range []func(core.Problem) error{p.setLoss, p.setMap, p.setPenalty, p.setMetric, p.measureEqualities} {
		if err := step(given); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *Problem) setLoss(given core.Problem) error {
	if given.Loss == nil {
		return errors.New("the problem has no loss")
	}
	p.Rows = given.Loss.Dim()
	loss, builtIn := given.Loss.(convex.Loss)
	switch {
	case builtIn:
		p.Loss, p.Ranks = loss, loss.Kernel().Ranks
		if classes, ok := loss.(convex.MultiClass); ok {
			p.Classes, p.MultiTask, p.Intercept = classes.Classes(), classes.MultiTask(), false
		}
		_, p.Quadratic = loss.(convex.Quadratic)
		_, p.ShiftInvariant = loss.(convex.Comparing)
	case p.Rows <= 0:
		return fmt.Errorf("the loss has %d variables", p.Rows)
	default:
		p.OwnLoss = given.Loss
		_, p.Kinked = given.Loss.(convex.Kinked)
	}
	return p.findNull()
}

func (p *Problem) setMap(given core.Problem) error {
	rows := p.Rows
	p.Map, p.Cols, p.Height = operator{given.Operator, p.Faults}, p.Rows, float64(p.Rows)
	switch {
	case given.Matrix != nil && given.Operator != nil:
		return errors.New("the problem has both a matrix and an operator")
	case given.Matrix != nil:
		return p.setMatrix(given.Matrix, given.Intercept)
	case given.Operator != nil:
		rows, p.Cols = given.Operator.Dims()
	}
	if rows != p.Rows || p.Cols < 0 {
		return fmt.Errorf("the operator is %d × %d, but the loss takes %d values", rows, p.Cols, p.Rows)
	}
	if p.Loss != nil {
		p.Null.Gradient = make([]float64, p.Cols)
		p.Map.MulTrans(p.Null.Gradient, p.Null.Slopes)
	}
	return nil
}

// setMatrix measures the columns, and as a rule finds the null model's gradient in the same pass.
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
	if p.Features, err = design.NewWithProduct(a, weights, slopes, centred, p.Backend); err != nil {
		return err
	}
	p.Design, p.Null.Gradient = p.Features, p.Features.Product
	if cols := len(p.Features.Mean); p.Classes > 1 {
		if (cols+1)*p.Classes > math.MaxInt32 {
			return fmt.Errorf("%d columns for each of %d classes are more coefficients than the limit of %d", cols, p.Classes, math.MaxInt32)
		}
		classes := design.NewMultiClass(p.Features, p.Classes)
		p.Design, classes.MultiTask = classes, p.MultiTask
		p.Null.Gradient = make([]float64, len(p.Design.Sizes()))
		p.Design.MulTrans(p.Null.Gradient, p.Null.Slopes)
	}
	p.Map, p.Sizes, p.Cols, p.Height = p.Design, p.Design.Sizes(), len(p.Null.Gradient), float64(p.Features.Height()*p.Classes)
	return nil
}

// setPenalty is the one place that looks at a penalty's type. It cannot ask what the penalty can
// do instead: a caller's type that embeds a built-in one has its methods, but may have replaced some.
func (p *Problem) setPenalty(given core.Problem) (err error) {
	var terms core.Separable
	switch h := given.Penalty.(type) {
	case nil:
	case core.Separable:
		terms = h
	case *core.Separable:
		terms = *cmp.Or(h, &terms)
	default:
		p.OwnPenalty = h
		if checked, ok := h.(interface{ Check(int, bool) error }); ok {
			return checked.Check(p.Cols, len(given.Metric) == 0 || slices.Min(given.Metric) == slices.Max(given.Metric))
		}
		return nil
	}
	p.Penalty, err = penalty.NewBlocks(kernel.Separable(terms), penalty.Groups{}, p.Cols)
	return err
}

// WithPenalty returns the problem with another built-in penalty.
func (p Problem) WithPenalty(h penalty.Family) *Problem {
	var own []float64
	p.Penalty, own = h.ForColumns(p.Sizes)
	if own != nil || p.metric.ofPenalty {
		p.metric = &metric{given: own, ofPenalty: own != nil}
	}
	return &p
}

// On returns the problem on a copy of some columns of its Matrix, with no penalty yet.
func (p Problem) On(columns *shard.Matrix) (*Problem, error) {
	p.metric = &metric{}
	return &p, p.setMatrix(columns, p.Intercept)
}

// Matrix returns the Design if it is a plain matrix, and otherwise nil.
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

// Piecewise returns the loss if it is not smooth, and otherwise nil.
func (p *Problem) Piecewise() convex.Piecewise {
	loss, _ := p.Loss.(convex.Piecewise)
	return loss
}

// BuiltIn reports whether neither the loss nor the penalty is the caller's own.
func (p *Problem) BuiltIn() bool { return p.Loss != nil && p.Penalty != nil }

// Evaluate returns the loss at z, and sets its slopes. The value is +Inf outside the loss's domain.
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
