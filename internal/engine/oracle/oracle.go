// Package oracle gives a first-order method its view of a problem at one λ: minimise F = f + h, where f(x) = g(Ax) is the
// loss and h is the penalty. It provides points that cache Ax, f and ∇f, and operations on points that reuse whatever is
// cached.
//
// If the problem has an intercept, a point has one more variable than the problem, which comes last. Distances, inner
// products and steps use the problem's diagonal metric M, so that ‖x‖² = Σ M_j·x_j². The operations that a method uses
// within a step do not allocate.
package oracle

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/message"
)

// Oracle evaluates one problem at one λ. It is not safe for concurrent use.
type Oracle struct {
	*problem.Problem
	// Gradients counts the products with Aᵀ so far.
	Gradients int
	// Tolerance is the tolerance at which the driver will stop. Some methods choose their parameters from it.
	Tolerance float64
	// Halt, if set, reports that the driver wants the current step abandoned.
	Halt func() bool

	// H is the built-in penalty at this λ. It is nil if the penalty is user-defined.
	H convex.Penalty
	// M is the diagonal of the metric, and Inverse holds the reciprocals of its entries. They must not be changed.
	M, Inverse []float64

	// These two points exist only for a quadratic f. The value and the gradient at anchor are known, and Value finds f at
	// other points from them. curved is scratch space for Measure.
	anchor, curved *Point
	zero           []float64 // all zeros, and as long as the longer of x and Ax
	forward, steps []float64 // the arguments for the Prox of a user-defined penalty
}

// New returns the oracle of a prepared problem at one λ.
func New(p *problem.Problem, lambda float64) *Oracle {
	o := &Oracle{Problem: p, zero: make([]float64, max(p.Rows, p.Dim()))}
	o.M, o.Inverse = p.Metric()
	if p.Penalty != nil {
		o.H = p.Penalty.At(lambda)
	} else {
		o.forward, o.steps = make([]float64, p.Cols), make([]float64, p.Cols)
	}
	return o
}

// Of prepares a problem, and returns its oracle and a starting point made from x, or from the null model if x is nil. It is
// for packages such as qp and tv, which run a method under a certificate of their own.
func Of(given core.Problem, backend blas.Backend, x []float64) (*Oracle, *Point, error) {
	p, err := problem.New(given, backend)
	if err != nil {
		return nil, nil, err
	}
	start, err := p.Import(x, []float64{0})
	if err != nil {
		return nil, nil, err
	}
	o := New(p, 1)
	first := o.Begin(start)
	return o, first, o.Err()
}

// Feasible returns a new point: the projection of from on the domain of h. A nil from stands for the null model.
func (o *Oracle) Feasible(from *problem.Point) *Point {
	p := o.NewPoint(nil)
	if from == nil {
		from = &problem.Point{Intercept: o.Null.Intercept}
		p.known, p.value = hasImage|hasValue, o.Null.Value
		floats.AddConst(from.Intercept, p.image)
		copy(p.slopes, o.Null.Slopes)
		if !o.Intercept && o.Loss != nil {
			p.known |= hasGradient
			copy(p.grad, o.Null.Gradient)
		}
	}
	from.Scatter(p.X)
	if o.Intercept {
		p.X[o.Cols] = from.Intercept
	}
	if !problem.Finite(o.PenaltyAt(p)) { // as its step shrinks, a prox tends to the projection on the domain
		o.Prox(p, slices.Clone(p.X), nil, 1e-100)
	}
	return p
}

// Begin returns o.Feasible(from) with its value and gradient computed, for a method to start from. It must be called before
// a method runs, and records a fault if the loss is not finite there.
func (o *Oracle) Begin(from *problem.Point) *Point {
	start := o.Feasible(from)
	o.Gradient(start)
	if !problem.Finite(o.Value(start)) {
		o.Fail(message.New(diagnostic.InvalidValue, "the loss is not finite at the start"))
	}
	if o.Quadratic {
		o.anchor, o.curved = o.NewPoint(start), o.NewPoint(nil)
	}
	return start
}

// Refresh recomputes the value and the gradient at p from the data, unless they already came from it. The gradient of a
// quadratic f is carried from point to point by linear updates, in which rounding errors build up. For any other f, Refresh
// does nothing.
func (o *Oracle) Refresh(p *Point) {
	if !o.Quadratic {
		return
	}
	o.evaluate(p)
	if p.has(hasGradient) {
		o.anchor.Set(p)
	}
}

// Export returns p as a problem.Point, which shares p's variables.
func (o *Oracle) Export(p *Point) problem.Point {
	x, intercept := o.split(p.X)
	return problem.Point{X: x, Intercept: intercept}
}

// Moduli returns the moduli of strong convexity of f and of h, in the metric. It uses the given values, and works out the
// modulus of a built-in penalty if none is given.
func (o *Oracle) Moduli(given core.Convexity) (loss, penalty float64) {
	matrix := o.Matrix()
	switch {
	case given.Penalty != nil:
		penalty = *given.Penalty
	case o.H != nil && (!o.Intercept || o.Quadratic && matrix != nil):
		penalty = o.H.Modulus(o.M, func(j int) bool { return matrix != nil && o.Sizes[j] == 0 })
	}
	return given.Loss, penalty
}

// Stopped reports whether a loop inside a step should give up at once, because of a fault or because Halt says so.
func (o *Oracle) Stopped() bool { return o.Err() != nil || o.Halt != nil && o.Halt() }
