// Package oracle is what a first-order method sees of a problem F = f + h at one λ: points that
// remember what is known about them, and the operations on those points.
//
// With an intercept, a point has one more variable than the problem, which comes last. Distances
// and steps are in the problem's metric M. Nothing allocates after New, Begin and NewPoint.
package oracle

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Oracle evaluates one problem, for one goroutine.
type Oracle struct {
	*problem.Problem
	// Gradients counts the products with Aᵀ so far.
	Gradients int
	// Tolerance is the one that the driver will stop at, for methods whose
	// parameters depend on it.
	Tolerance float64
	// Halt, if set, reports that the driver wants the current step abandoned.
	Halt func() bool

	// H is the built-in penalty at this λ, or nil for the caller's own.
	H convex.Penalty
	// M is the metric, and Inverse is 1/M. They must not be changed.
	M, Inverse []float64

	anchor, curved       *Point // for a quadratic f: a point known in full, and working storage
	zero, forward, steps []float64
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

// Of prepares a problem, and returns its oracle and the point to start from, given x or nil. It is
// for code that runs a method with a certificate of its own.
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

// Feasible returns the point of the domain of h that is nearest to one, or to the null model.
func (o *Oracle) Feasible(from *problem.Point) *Point {
	p := o.NewPoint(nil)
	if from == nil {
		from, p.known, p.value = &problem.Point{Intercept: o.Null.Intercept}, hasImage|hasValue, o.Null.Value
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

// Begin returns the point for a method to start from, which is the Feasible one.
func (o *Oracle) Begin(from *problem.Point) *Point {
	start := o.Feasible(from)
	o.Gradient(start)
	if !problem.Finite(o.Value(start)) {
		o.Fail(errors.New("the loss is not finite at the start"))
	}
	if o.Quadratic {
		o.anchor, o.curved = o.NewPoint(start), o.NewPoint(nil)
	}
	return start
}

// Refresh clears the rounding that builds up where a quadratic's gradient is carried from point to point.
func (o *Oracle) Refresh(p *Point) {
	if !o.Quadratic {
		return
	}
	o.evaluate(p)
	if p.has(hasGradient) {
		o.anchor.Set(p)
	}
}

// Export returns p in the problem's terms. It shares the variables.
func (o *Oracle) Export(p *Point) problem.Point {
	x, intercept := o.split(p.X)
	return problem.Point{X: x, Intercept: intercept}
}

// Moduli returns the moduli of strong convexity of f and of h.
func (o *Oracle) Moduli(given core.Convexity) (loss, penalty float64) {
	switch matrix := o.Matrix(); {
	case given.Penalty != nil:
		penalty = *given.Penalty
	case o.H != nil && (!o.Intercept || o.Quadratic && matrix != nil):
		penalty = o.H.Modulus(o.M, func(j int) bool { return matrix != nil && o.Sizes[j] == 0 })
	}
	return given.Loss, penalty
}

// Stopped reports whether a loop inside a step should give up at once.
func (o *Oracle) Stopped() bool { return o.Err() != nil || o.Halt != nil && o.Halt() }
