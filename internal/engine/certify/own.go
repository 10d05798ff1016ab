package certify

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/message"
)

// ownPenalty adapts a user-defined penalty to convex.Conjugate. It is valid for one value of Aᵀθ, at which it has evaluated
// the conjugate.
type ownPenalty struct {
	core.DualPenalty
	faults           *problem.Faults
	conjugate, scale float64 // the results of DualPenalty.Conjugate at −Aᵀθ
}

// newOwnPenalty evaluates the conjugate of h at −grad, where grad is Aᵀθ. It records a fault if the result is out of range.
func newOwnPenalty(h core.DualPenalty, faults *problem.Faults, grad []float64) ownPenalty {
	p := ownPenalty{DualPenalty: h, faults: faults}
	p.conjugate, p.scale = h.Conjugate(floats.ScaleTo(make([]float64, len(grad)), -1, grad))
	if !(p.scale >= 0 && p.scale <= 1) || !problem.Finite(p.conjugate) {
		faults.Fail(message.New(diagnostic.InvalidValue, "the penalty's Conjugate returned the value %v and the scale %v", p.conjugate, p.scale))
	}
	return p
}

// Value returns the penalty at x, and records a fault if the user's function returns an invalid value.
func (p ownPenalty) Value(x []float64) float64 {
	value := p.DualPenalty.Value(x)
	p.faults.RequireValue("the penalty", value)
	return value
}

// Scales returns the scale that the user's Conjugate chose, as both of its results.
func (p ownPenalty) Scales([]float64) (feasible, cautious float64) { return p.scale, p.scale }

// Vanishes returns false, since nothing is known about the penalty along a ray.
func (ownPenalty) Vanishes([]float64) bool { return false }

// Slack returns the penalty's Fenchel–Young slack. The conjugate is known only at one scale, so any other s gives +Inf.
func (p ownPenalty) Slack(x, grad []float64, s float64) float64 {
	if s != p.scale {
		return math.Inf(1)
	}
	return convex.FenchelYoung(p.Value(x), p.conjugate, s, x, grad)
}
