package certify

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// ownPenalty is the caller's own, as a convex.Conjugate for one gradient.
type ownPenalty struct {
	core.DualPenalty
	faults           *problem.Faults
	conjugate, scale float64
}

func newOwnPenalty(h core.DualPenalty, faults *problem.Faults, grad []float64) ownPenalty {
	p := ownPenalty{DualPenalty: h, faults: faults}
	p.conjugate, p.scale = h.Conjugate(floats.ScaleTo(make([]float64, len(grad)), -1, grad))
	if !(p.scale >= 0 && p.scale <= 1) || !problem.Finite(p.conjugate) {
		faults.Fail(fmt.Errorf("the penalty's Conjugate returned the value %v and the scale %v", p.conjugate, p.scale))
	}
	return p
}

func (p ownPenalty) Value(x []float64) float64 {
	value := p.DualPenalty.Value(x)
	p.faults.RequireValue("the penalty", value)
	return value
}

func (p ownPenalty) Scales([]float64) (feasible, cautious float64) { return p.scale, p.scale }
func (ownPenalty) Vanishes([]float64) bool                         { return false }

func (p ownPenalty) Slack(x, grad []float64, s float64) float64 {
	if s != p.scale {
		return math.Inf(1)
	}
	return convex.FenchelYoung(p.Value(x), p.conjugate, s, x, grad)
}

// judgeKinked evaluates the caller's nonsmooth loss at the offered points, and mixes its subgradients there.
// That gives an ε-subgradient at the point on trial, and both ε and what is left of it must be small.
func (r *residual) judgeKinked(v *Verdict, cuts []oracle.Cut) {
	z, value, slopes := r.Image(r.at), r.Value(r.at), make([]float64, r.Rows)
	v.Certificate.Relative = ratio(r.stationarity(v.gradient), r.gradientSize)
	r.theta, r.product = pages.Resize(r.theta, r.Rows), pages.Resize(r.product, r.Dim())
	clear(r.theta)
	var total, slack float64
	for _, cut := range cuts {
		if cut.Weight > 0 && len(cut.At) == len(z) {
			height := r.Evaluate(slopes, cut.At)
			for i, slope := range slopes {
				height += slope * (z[i] - cut.At[i])
			}
			floats.AddScaled(r.theta, cut.Weight, slopes)
			total, slack = total+cut.Weight, slack+cut.Weight*math.Abs(value-height)
		}
	}
	if total > 0 {
		floats.Scale(1/total, r.theta)
		r.MulTrans(r.product, r.theta)
		scale := max(math.Abs(r.Null.Objective), math.Abs(r.Null.Objective-v.Objective))
		v.Certificate.Relative = min(v.Certificate.Relative, max(ratio(slack/total, scale), ratio(r.stationarity(r.product), r.gradientSize)))
	}
}
