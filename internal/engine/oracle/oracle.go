// Package oracle is what a method sees of a problem F = f + h: points that
// remember what is known about them, and the operations on those points.
//
// With an intercept, a point has one more variable than the problem: the
// intercept of the centred data, which comes last. Distances and steps are in
// the problem's metric M. Nothing allocates after New and NewPoint.
package oracle

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Oracle evaluates one problem, for one goroutine.
type Oracle struct {
	// Gradients counts the products with Aᵀ so far.
	Gradients int
	// Null is the null objective.
	Null float64
	// Tolerance is the one that the driver will stop at, for methods whose
	// parameters depend on it.
	Tolerance float64
	// Halt, if set, reports that the driver wants the current step abandoned.
	Halt func() bool

	set        kernel.Set
	rows, cols int
	ranks      *ranks.Group // which hold the other rows
	intercept  bool
	linear     linear
	matrix     *design.Matrix // nil unless linear is one

	loss      core.Loss
	builtIn   convex.Loss // nil for the caller's own loss
	quadratic bool
	centre    float64 // what was subtracted from the response

	penalty    convex.Penalty // nil for the caller's own
	ownPenalty core.Penalty

	metric, inverse []float64 // M and 1/M

	equalities *Equalities
	parent     *Oracle // of an Augmented, which passes on faults and halts

	certifier
	anchor, curved       *Point // for a quadratic f: a point known in full, and working storage
	zero, forward, steps []float64
	err                  error
}

// New checks a problem and prepares it for the given back end.
func New(problem core.Problem, backend blas.Backend) (*Oracle, error) {
	o := &Oracle{set: backend.Kernels(), intercept: problem.Intercept}
	if problem.Equalities != nil {
		var err error
		if o.equalities, err = newEqualities(o, problem.Equalities, backend); err != nil {
			return nil, err
		}
		if problem.Loss == nil && problem.Matrix == nil && problem.Operator == nil {
			problem.Loss = core.Function(o.equalities.cols, func(grad, _ []float64) float64 { clear(grad); return 0 })
		}
	}
	if problem.Loss == nil {
		return nil, errors.New("the problem has no loss")
	}
	o.loss, o.rows = problem.Loss, problem.Loss.Dim()
	if o.builtIn, _ = problem.Loss.(convex.Loss); o.builtIn != nil {
		o.quadratic, o.ranks = o.builtIn.Kernel().Native == kernel.Squared, o.builtIn.Kernel().Ranks
	} else if o.rows <= 0 {
		return nil, fmt.Errorf("the loss has %d variables", o.rows)
	}
	if err := o.setLinear(problem, backend); err != nil {
		return nil, err
	}
	if err := o.setPenalty(problem.Penalty); err != nil {
		return nil, err
	}
	if err := o.setMetric(problem.Metric); err != nil {
		return nil, err
	}
	o.zero = make([]float64, max(o.rows, o.Dim()))
	if o.equalities != nil {
		return o, o.equalities.measure(o)
	}
	return o, nil
}

// Dim returns the length of a point.
func (o *Oracle) Dim() int {
	if o.intercept {
		return o.cols + 1
	}
	return o.cols
}

// Rows returns the length of Ax.
func (o *Oracle) Rows() int { return o.rows }

// Total adds up a sum over this process's rows with those of the other ranks.
func (o *Oracle) Total(own float64) float64 { return o.ranks.Total(own) }

// Kernels returns the back end.
func (o *Oracle) Kernels() kernel.Set { return o.set }

// Metric returns M, which must not be changed.
func (o *Oracle) Metric() []float64 { return o.metric }

// Piecewise returns the loss if it is not smooth, and otherwise nil.
func (o *Oracle) Piecewise() convex.Piecewise {
	loss, _ := o.builtIn.(convex.Piecewise)
	return loss
}

// Moduli returns the moduli of strong convexity of f and of h.
func (o *Oracle) Moduli(given core.Convexity) (loss, penalty float64) {
	switch {
	case given.Penalty != nil:
		penalty = *given.Penalty
	case o.penalty != nil && (!o.intercept || o.quadratic && o.matrix != nil):
		penalty = o.penalty.Modulus(o.metric, func(j int) bool { return o.matrix != nil && o.matrix.Size(j) == 0 })
	}
	return given.Loss, penalty
}

func (o *Oracle) setLinear(problem core.Problem, backend blas.Backend) (err error) {
	rows := o.rows
	switch {
	case problem.Matrix != nil && problem.Operator != nil:
		return errors.New("the problem has both a matrix and an operator")
	case problem.Matrix != nil:
		var prepared bool
		if o.matrix, prepared = problem.Matrix.(*design.Matrix); !prepared {
			weights := slices.Repeat([]float64{1 / float64(o.rows)}, o.rows)
			if o.builtIn != nil {
				weights = o.builtIn.Kernel().W
			}
			if o.matrix, err = design.New(problem.Matrix, weights, o.intercept, backend); err != nil {
				return err
			}
		}
		o.linear = o.matrix
		rows, o.cols = o.matrix.Dims()
	case problem.Operator != nil:
		o.linear = operator{problem.Operator, o}
		if stack, ok := problem.Operator.(*design.MultiClass); ok {
			o.linear = stack
		}
		rows, o.cols = problem.Operator.Dims()
	default:
		o.linear, o.cols = identity{}, o.rows
	}
	if rows != o.rows || o.cols < 0 {
		return fmt.Errorf("the operator is %d × %d, but the loss takes %d values", rows, o.cols, o.rows)
	}
	return nil
}

func (o *Oracle) setPenalty(given core.Penalty) (err error) {
	// The switch is on concrete types: a caller's type that embeds a built-in
	// penalty may have replaced its methods.
	switch given := given.(type) {
	case nil:
		o.penalty, err = core.Separable{}.Bind(o.cols)
	case core.Separable:
		o.penalty, err = given.Bind(o.cols)
	case *core.Separable:
		o.penalty, err = given.Bind(o.cols)
	case *penalty.Grouped:
		o.penalty = given
	default:
		o.ownPenalty = given
		o.forward, o.steps = make([]float64, o.cols), make([]float64, o.cols)
	}
	return err
}

func (o *Oracle) setMetric(given []float64) error {
	if given != nil && len(given) != o.cols {
		return fmt.Errorf("the metric has %d weights for %d variables", len(given), o.cols)
	}
	o.metric = slices.Repeat([]float64{1}, o.Dim())
	for j, weight := range given {
		if !(weight > 0) || math.IsInf(weight, 0) || math.IsInf(1/weight, 0) {
			return fmt.Errorf("weight %d of the metric is %v, but must be positive and finite", j, weight)
		}
		o.metric[j] = weight
	}
	if o.matrix != nil {
		// curvature is the largest diagonal entry of M^(−½)·BᵀWB·M^(−½).
		curvature := 0.0
		for j := range o.cols {
			square := o.matrix.Size(j) * o.matrix.Size(j)
			if square > 0 && given == nil && o.penalty != nil {
				o.metric[j] = square
			}
			curvature = max(curvature, square/o.metric[j])
		}
		if o.intercept && curvature > 0 {
			o.metric[o.cols] = 1 / curvature // so that the intercept keeps pace
		}
	}
	o.inverse = make([]float64, o.Dim())
	for j, weight := range o.metric {
		o.inverse[j] = 1 / weight
	}
	return nil
}

// Err returns the first fault met in evaluating the problem. Results after a
// fault mean nothing.
func (o *Oracle) Err() error { return o.err }

// Stopped reports whether a loop inside a step should give up at once.
func (o *Oracle) Stopped() bool {
	return o.err != nil || o.Halt != nil && o.Halt() || o.parent != nil && o.parent.Stopped()
}

// Fail records a fault, unless there is one already.
func (o *Oracle) Fail(err error) {
	if o.err == nil {
		o.err = err
	}
	if o.parent != nil {
		o.parent.Fail(err)
	}
}

// requireFinite records a fault if v, which what produced, has a NaN or Inf.
func (o *Oracle) requireFinite(what string, v []float64) {
	if finite(floats.Sum(v)) {
		return
	}
	if j := slices.IndexFunc(v, func(x float64) bool { return !finite(x) }); j >= 0 {
		o.Fail(fmt.Errorf("%s returned %v in entry %d", what, v[j], j))
	}
}

func finite(x float64) bool { return x-x == 0 }
