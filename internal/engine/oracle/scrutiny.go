package oracle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Confirm gives the verdict that a result is reported with. It trusts nothing
// that a method has cached, and is for the very intercept that Export gives.
// It may allocate.
func (o *Oracle) Confirm(p *Point, multipliers []float64, tolerance float64) Verdict {
	x, intercept := o.Export(p)
	exported := o.NewPoint(nil)
	o.Import(exported, x, intercept)
	o.ranks.Agree(exported.X)
	if o.equalities != nil {
		return o.certifyConstrained(exported, multipliers)
	}
	v := o.Certify(exported, nil)
	switch passes := v.Meets(tolerance); {
	case v.Certificate.Kind == core.Residual && passes:
		v.Certificate.Relative = max(v.Certificate.Relative, o.scrutinise(exported, min(tolerance, v.limit)))
	case v.Certificate.Kind == core.DualityGap && !passes && !slices.Equal(p.X, exported.X):
		// Rounding a large intercept harms the dual point far more than the
		// objective, and the dual point from before is as feasible as any.
		p.Changed()
		before := o.Certify(p, nil)
		if gap := before.Certificate.Gap + max(0, v.Objective-before.Objective); gap < v.Certificate.Gap {
			v.Certificate.Gap, v.Certificate.Relative = gap, ratio(gap, o.Null)
		}
	}
	return v
}

// scrutinise looks for the ways in which a small residual can hide a large
// error. It returns an estimate of that error, relative to the null objective.
func (o *Oracle) scrutinise(p *Point, tolerance float64) float64 {
	if !o.allBuiltIn() {
		objective := o.Objective(p)
		return ratio(o.furtherDecrease(p), max(math.Abs(objective), math.Abs(o.Null-objective)))
	}
	theta, curvatures, budget := p.slopes, make([]float64, o.rows), tolerance*o.Null
	unit, stiffness := o.Null, 1.0
	if loss, ok := o.builtIn.(convex.Smooth); ok {
		if o.Objective(p) <= budget { // and no objective is below 0
			return ratio(o.Objective(p), o.Null)
		}
		loss.Curvatures(curvatures, p.image, theta, 0)
		if stiffness = loss.CurvatureScale(o.Null); loss.Kernel().Native == kernel.Huber {
			copy(curvatures, loss.Kernel().W)
			budget, unit, stiffness = 0, o.Null*stiffness, 1 // its slopes do not fade, and its curvature can end
		}
	} else {
		// With the weights for curvatures, the decrease is half the square of
		// the part of θ/w that the columns can explain. It has no units.
		copy(curvatures, o.builtIn.Kernel().W)
		theta, budget, unit = o.intoBox(o.bestDual), tolerance, 1
	}
	grad := make([]float64, o.Dim())
	o.MulTrans(grad, theta)
	newton, toBounds := o.newtonDecrease(p, grad, curvatures, stiffness)
	estimate := ratio(newton, unit) + ratio(toBounds, o.Null)
	if !o.quadratic && o.matrix != nil {
		imbalance := min(o.imbalance(p, theta, 0, stiffness), o.imbalance(p, theta, budget, stiffness))
		estimate = max(estimate, imbalance*imbalance)
	}
	return estimate
}

// furtherDecrease returns how far ever longer steps from p bring the objective
// down. The residual's scale comes from another point, where the caller's own
// function may be far steeper.
func (o *Oracle) furtherDecrease(p *Point) float64 {
	first := o.Objective(p)
	lowest, step := first, o.mappingStep
	for k := 0; k < 60 && o.err == nil; k, step = k+1, 4*step {
		o.Step(o.mapped, p, 1/step)
		objective := o.Objective(o.mapped)
		if Rises(objective, lowest) {
			break
		}
		lowest = min(lowest, objective)
	}
	return max(0, first-lowest-Rounding(first))
}

// newtonDecrease runs conjugate gradients on the loss's quadratic model, over
// the variables that are free to move, and returns how far the model falls, and
// what the others can gain. Nearly collinear columns can hide a long, gentle
// slope from the gradient.
func (o *Oracle) newtonDecrease(p *Point, grad, curvatures []float64, stiffness float64) (decrease, toBounds float64) {
	const (
		mostSteps = 100
		near      = 0.01  // a variable this close to its bound is taken to go there
		flattest  = 1e-18 // below this share of the steepest curvature, a slope is rounding
	)
	residual, scale := slices.Clone(grad), slices.Clone(o.units)
	o.penalty.Residual(residual[:o.cols], p.X[:o.cols], residual[:o.cols])
	for j, r := range residual[:o.cols] {
		if r == 0 && grad[j] != 0 { // held by a bound or a kink
			scale[j] = 0
		} else if o.nearness(j, p.X[j], r) < near {
			scale[j], toBounds = 0, toBounds+math.Abs(r)*o.penalty.Room(j, p.X[j], -r)
		}
	}
	direction, bent, weighted := o.NewPoint(nil), make([]float64, o.Dim()), make([]float64, o.rows)
	previous, steepest := math.Inf(1), 0.0
	if o.fused() {
		steepest = stiffness // the curvature to expect along one variable, in o.units
	}
	for range min(2*o.Dim(), mostSteps) {
		size := o.weightedSquares(residual, scale)
		length := 0.0
		for j, r := range residual {
			if direction.X[j] = scale[j]*r + size/previous*direction.X[j]; scale[j] > 0 {
				length += direction.X[j] / scale[j] * direction.X[j]
			}
		}
		direction.Changed()
		floats.MulTo(weighted, curvatures, o.Image(direction))
		curvature := o.Total(floats.Dot(weighted, direction.image))
		if steepest = max(steepest, curvature/length); !(curvature/length > flattest*steepest) {
			break
		}
		o.MulTrans(bent, weighted)
		floats.AddScaled(residual, -size/curvature, bent)
		decrease, previous = decrease+size/curvature*size/2, size
	}
	return decrease, toBounds
}

// imbalance returns the largest share of the rows' pull on any column that does
// not cancel, leaving out well-classified rows whose slopes add up to less than
// budget. One far outlier sets its column's size, and so keeps the residual
// small, long after its own slope has faded.
//
// Leaving rows out is for classes that are separable in part. There some
// column's few rows all fade together, and pull one way for ever.
func (o *Oracle) imbalance(p *Point, theta []float64, budget, stiffness float64) float64 {
	weights, kept := o.builtIn.Kernel().W, make([]float64, o.rows)
	for faded, dropped := 0.01*stiffness, math.Inf(1); dropped > budget; faded /= 10 {
		dropped = 0
		for i, slope := range theta {
			if kept[i] = slope; budget > 0 && math.Abs(slope) < faded*weights[i] {
				kept[i], dropped = 0, dropped+math.Abs(slope)
			}
		}
		dropped = o.Total(dropped)
	}
	net, gross := o.matrix.NetAndGross(kept)
	o.violation(net, p)
	worst := 0.0
	for j := range net {
		if gross[j] > 0 {
			worst = max(worst, math.Abs(net[j])/gross[j])
		}
	}
	return worst
}
