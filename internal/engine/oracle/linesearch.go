package oracle

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/message"
)

// Divergence returns the Bregman divergence f(x) − f(y) − ⟨∇f(y), x − y⟩, accurately even when x and y are close.
//
// Near a solution the values of f agree to rounding, so a descent test on their difference is useless: it either fails for
// ever or, if it is loosened, passes steps that are too long. The gradients still differ there, and the trapezoid rule on
// them is exact for a quadratic and accurate to third order otherwise.
func (o *Oracle) Divergence(x, y *Point) float64 {
	if o.Quadratic {
		return o.Kernels.DiffDot(o.Gradient(x), o.Gradient(y), x.X, y.X, nil) / 2
	}
	fx, fy := o.Value(x), o.Value(y)
	if !problem.Finite(fx) {
		return math.Inf(1)
	}
	trapezoid := o.Kernels.DiffDot(x.slopes, y.slopes, x.image, y.image, nil) / 2
	linear := o.Kernels.DiffDot(y.slopes, o.zero[:o.Rows], x.image, y.image, nil)
	trapezoid, linear = o.Ranks.Totals(trapezoid, linear)
	direct := fx - fy - linear
	if direct < 1e-10*(math.Abs(fx)+math.Abs(fy)) {
		return trapezoid
	}
	return min(direct, 2*trapezoid) // convexity bounds the divergence by twice the trapezoid, so any excess is rounding
}

// ErrNoStep is the fault of a line search whose step has shrunk to nothing.
var ErrNoStep error = message.New(diagnostic.InvalidValue, "the line search found no step: check that the loss is smooth and convex, "+
	"that its gradient and any modulus are right, and that bounds are in the penalty rather than the loss")

// Search is a backtracking line search for L, the Lipschitz constant of ∇f, whose reciprocal is the step length. For each
// step a method calls Begin, and then tries points until Accepts returns true.
type Search struct {
	// L is the estimate that is being tried or, between steps, the last one that was accepted.
	L float64

	oracle  *Oracle
	options core.LineSearch
	floor   float64 // the least L that will be tried
}

// CheckSearch returns an error if an option of the line search is out of range.
func CheckSearch(options core.LineSearch) error {
	switch {
	case !(options.Lipschitz >= 0) || !problem.Finite(options.Lipschitz):
		return message.New(diagnostic.InvalidOption, "the Lipschitz estimate is %v, but must be positive and finite", options.Lipschitz)
	case options.Fixed && options.Lipschitz == 0:
		return message.New(diagnostic.MissingOption, "a fixed step needs a Lipschitz constant")
	case options.Increase != 0 && !(options.Increase >= 1.01 && options.Increase <= 1000):
		return message.New(diagnostic.InvalidOption, "the line search's increase is %v, but must be between 1.01 and 1000", options.Increase)
	case options.Decrease != 0 && !(options.Decrease >= 0.001 && options.Decrease <= 1):
		return message.New(diagnostic.InvalidOption, "the line search's decrease is %v, but must be between 0.001 and 1", options.Decrease)
	}
	return nil
}

// CheckConvexity returns an error if a modulus of strong convexity is out of range, or contradicts the line search's fixed
// Lipschitz constant.
func CheckConvexity(moduli core.Convexity, search core.LineSearch) error {
	for _, mu := range []*float64{&moduli.Loss, moduli.Penalty} {
		if mu != nil && !(*mu >= 0 && problem.Finite(*mu)) {
			return message.New(diagnostic.InvalidOption, "a modulus of strong convexity is %v, but must be finite and not negative", *mu)
		}
	}
	if search.Fixed && moduli.Loss >= search.Lipschitz && moduli.Loss > 0 {
		return message.New(diagnostic.InvalidOption, "the loss's modulus is %v, but must be below its Lipschitz constant %v", moduli.Loss, search.Lipschitz)
	}
	return nil
}

// NewSearch returns a line search that starts at x. The options must have passed CheckSearch.
func (o *Oracle) NewSearch(options core.LineSearch, x *Point) *Search {
	options.Increase, options.Decrease = cmp.Or(options.Increase, 2), cmp.Or(options.Decrease, 0.9)
	s := &Search{L: options.Lipschitz, oracle: o, options: options}
	if s.L == 0 {
		s.L = o.Curvature(x)
	}
	s.floor = max(s.L*1e-60, 1e-300) // where f is flat every step passes, and L would otherwise fall to 0
	return s
}

// Above keeps every later trial's L above the given bound, such as the loss's modulus of strong convexity.
func (s *Search) Above(modulus float64) { s.floor = max(s.floor, 1.001*modulus) }

// Rates returns the factors by which the search raises and lowers L.
func (s *Search) Rates() (increase, decrease float64) { return s.options.Increase, s.options.Decrease }

// Next returns the L that the next step will try first.
func (s *Search) Next() float64 {
	if s.options.Fixed {
		return s.L
	}
	return max(s.L*s.options.Decrease, s.floor)
}

// Begin starts the search for a new step, by lowering L unless it is fixed.
func (s *Search) Begin() { s.L = s.Next() }

// Accepts reports whether the step from y to x passes the descent test for L.
// If it does not, L is raised for the next trial.
func (s *Search) Accepts(x, y *Point) bool {
	o := s.oracle
	if s.options.Fixed {
		if !o.InDomain(x) {
			o.Fail(message.New(diagnostic.InvalidOption, "the fixed step is too long: it left the loss's domain"))
		}
		return o.Err() == nil
	}
	// The slack is the size of a divergence made of rounding errors alone.
	divergence, distance := o.Divergence(x, y), o.Distance2(x, y)
	slack := 16 * convex.Epsilon * convex.Epsilon * math.Abs(o.Value(x))
	if problem.Finite(divergence) && (divergence <= s.L/2*distance*(1+1e-12)+slack || distance == 0) {
		return true
	}
	s.L *= s.options.Increase
	if math.IsInf(s.L, 1) {
		o.Fail(ErrNoStep)
	}
	return false
}

// NaturalStep returns a step length that suits the problem's units: the step along −∇f(x) at which the linear model of f
// has fallen by |f(x)|. If that is not positive and finite, it returns the step that moves by ‖x‖, or else 1.
func (o *Oracle) NaturalStep(x *Point) float64 {
	slope := o.WeightedSquares(o.Gradient(x), o.Inverse)
	step := math.Abs(o.Value(x)) / slope
	if !(step > 0 && problem.Finite(step)) {
		step = math.Sqrt(o.WeightedSquares(x.X, o.M) / slope)
	}
	if !(step > 0 && problem.Finite(step)) {
		return 1
	}
	return step
}

// Curvature estimates the Lipschitz constant L from the curvature of f along one proximal gradient step from x.
func (o *Oracle) Curvature(x *Point) float64 {
	step := o.NaturalStep(x)
	probe := o.NewPoint(nil)
	for trials := 0; trials < 40 && !o.Stopped(); trials++ {
		o.Step(probe, x, 1/step)
		divergence := o.Divergence(probe, x)
		if !problem.Finite(divergence) {
			step /= 16
			continue
		}
		// A loss may flatten or steepen far from x. So shorten the step until it is within a factor of the step that its
		// own curvature suggests.
		estimate := 2 * divergence / o.Distance2(probe, x)
		if !(estimate > 0 && problem.Finite(estimate)) {
			break
		}
		if estimate*step < 1e3 || o.Quadratic {
			return estimate
		}
		step = max(1/estimate, step/1e3)
	}
	return 1 / step
}
