package certify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// confirm looks for the ways in which a small residual can hide a large error, and raises the
// certificate to its estimate of that error.
func (r *residual) confirm(v *Verdict) {
	objective, null, c := v.Objective, r.Null.Objective, &v.Certificate
	if !r.BuiltIn() {
		if v.meets(r.tolerance) {
			c.Relative = max(c.Relative, ratio(r.furtherDecrease(), max(math.Abs(objective), math.Abs(null-objective))))
		}
		return
	}
	theta := r.Slopes(r.at)
	if r.Piecewise() != nil {
		theta = r.bestTheta
	}
	gradient, scale, toBounds := r.movable(v.gradient)
	gap, stepped := r.dualStep(theta, gradient, scale, r.tolerance*null-toBounds)
	if stepped {
		c.Relative, v.loosest, v.attained = max(c.Relative, ratio(gap+toBounds, null)), 0, !r.singular
	} else if v.meets(r.tolerance) && !r.separated(v) {
		c.Relative = max(c.Relative, r.estimateError(theta, gradient, scale, min(r.tolerance, cmp.Or(v.loosest, r.tolerance)))+ratio(toBounds, null))
	}
	// An outlier's column is nearly constant on the other rows, so the dual step takes it for a copy of the intercept. And
	// estimateError does not weigh the rows' terms if there are many classes.
	mayHideOutlier := stepped && r.singular || !stepped && r.Classes > 1
	if mayHideOutlier && v.meets(r.tolerance) && objective > r.tolerance*null && r.flattensOut() {
		const mostSpread = 1e-3 // in a column that varies more, a residual of separationLimit leaves too little to hide
		imbalance := r.leastImbalance(theta, r.tolerance*null, r.Null.Curvature, mostSpread)
		if imbalance*imbalance > r.tolerance && !r.separated(v) {
			c.Relative = imbalance * imbalance
		}
	}
}

// flattensOut reports whether the slope of some row's loss fades to 0 as its linear predictor moves far out.
func (r *residual) flattensOut() bool {
	if _, recedes := r.Loss.(convex.Receding); recedes {
		return true
	}
	boxed, isBoxed := r.Loss.(convex.Boxed)
	flattens := false
	for i, w := range r.Loss.Kernel().W {
		if isBoxed && w > 0 {
			lower, upper := boxed.Box(i)
			flattens = flattens || lower == 0 || upper == 0
		}
	}
	return !r.Ranks.All(!flattens)
}

// movable returns the shortest subgradient, the weights of the residual's norm with 0 for the variables
// that a kink or a bound holds, and what those that are close to a bound can still gain.
func (r *residual) movable(grad []float64) (shortest, scale []float64, toBounds float64) {
	const near = 0.01 // a variable this close to its bound is taken to go there
	x, shortest, scale := r.at.X[:r.Cols], slices.Clone(grad), slices.Clone(r.units)
	r.H.Residual(shortest[:r.Cols], x, shortest[:r.Cols])
	for j, g := range shortest[:r.Cols] {
		if g == 0 && grad[j] != 0 {
			scale[j] = 0
		} else if r.nearness(j, g) < near {
			scale[j], toBounds = 0, toBounds+math.Abs(g)*r.H.Distance(j, x[j], -g)
		}
	}
	return shortest, scale, toBounds
}

// estimateError is for a point whose dualStep gave no bound. It is relative to the null objective.
func (r *residual) estimateError(theta, grad, scale []float64, tolerance float64) float64 {
	objective, null, curvatures := r.Objective(r.at), r.Null.Objective, slices.Clone(r.Loss.Kernel().W)
	budget, unit, curvature := tolerance*null, null, r.Null.Curvature
	smooth, isSmooth := r.Loss.(convex.Smooth)
	_, isRobust := r.Loss.(convex.Robust)
	switch {
	case !isSmooth:
		// With the weights for curvatures, the decrease is half the square of the part of θ/w that
		// the columns can explain. It has no units, and the curvature is a guess, hence the margin.
		budget, unit = tolerance, 0.01
	case objective <= budget: // and no objective is below 0
		return ratio(objective, null)
	case isRobust: // whose slopes do not fade, and whose curvature can end
		budget, unit, curvature = 0, null*curvature, 1
	default:
		curvatures = make([]float64, r.Rows)
		smooth.Curvatures(curvatures, r.Image(r.at), theta, 0)
	}
	estimate := ratio(r.newtonDecrease(grad, scale, curvatures, curvature), unit)
	if !r.Quadratic && r.Matrix() != nil {
		imbalance := r.leastImbalance(theta, budget, curvature, math.Inf(1))
		estimate = max(estimate, imbalance*imbalance)
	}
	return estimate
}

// furtherDecrease returns how far ever longer steps bring the objective down. The residual's scale
// comes from another point, where the caller's own function may be far steeper.
func (r *residual) furtherDecrease() float64 {
	first := r.Objective(r.at)
	lowest, step := first, r.mappingStep
	for k := 0; k < 60 && r.Err() == nil; k, step = k+1, 4*step {
		r.Step(r.mapped, r.at, 1/step)
		objective := r.Objective(r.mapped)
		if oracle.Rises(objective, lowest) {
			break
		}
		lowest = min(lowest, objective)
	}
	return max(0, first-lowest-oracle.Rounding(first))
}

// newtonDecrease runs conjugate gradients on the loss's quadratic model, over the variables that are
// free to move, and returns how far the model falls. It spoils the gradient. Nearly collinear
// columns can hide a long, gentle slope from the gradient.
func (r *residual) newtonDecrease(residual, scale, curvatures []float64, typical float64) (decrease float64) {
	const mostSteps = 100
	direction, curved, weighted := r.NewPoint(nil), make([]float64, r.Dim()), make([]float64, r.Rows)
	previous, steepest := math.Inf(1), 0.0
	if r.Matrix() != nil {
		steepest = typical // the curvature to expect along one variable, in r.units
	}
	for range min(2*r.Dim(), mostSteps) {
		size, length := r.WeightedSquares(residual, scale), 0.0
		for j, g := range residual {
			direction.X[j] = scale[j]*g + size/previous*direction.X[j]
			if scale[j] > 0 {
				length += direction.X[j] / scale[j] * direction.X[j]
			}
		}
		direction.Changed()
		if coupled, ok := r.Loss.(convex.Coupled); ok { // whose diagonal can be far steeper than it is
			coupled.HessianTimes(weighted, r.Image(r.at), r.Image(direction), 0)
		} else {
			floats.MulTo(weighted, curvatures, r.Image(direction))
		}
		curvature := r.Ranks.Total(floats.Dot(weighted, r.Image(direction)))
		steepest = max(steepest, curvature/length)
		if !(curvature/length > hessian.Flattest*steepest) {
			break
		}
		r.MulTrans(curved, weighted)
		floats.AddScaled(residual, -size/curvature, curved)
		decrease, previous = decrease+size/curvature*size/2, size
	}
	return decrease
}

// leastImbalance is the lesser imbalance, of all the rows and of those whose slopes have not faded.
func (r *residual) leastImbalance(theta []float64, budget, typical, mostSpread float64) float64 {
	ofAllRows := r.imbalance(theta, 0, typical, mostSpread)
	if ofAllRows == 0 {
		return 0
	}
	return min(ofAllRows, r.imbalance(theta, budget, typical, mostSpread))
}

// imbalance returns the largest share of the rows' terms in any entry of Aᵀθ that does not cancel,
// leaving out well-classified rows whose slopes add up to less than budget. One far outlier sets its
// column's size, and so keeps the residual small, long after its own slope has faded.
//
// Leaving rows out is for classes that are separable in part. There some column's few rows all fade
// together, with one sign for ever.
//
// It skips a column whose spread, with the rows weighted by their slopes, is over mostSpread times its size.
func (r *residual) imbalance(theta []float64, budget, typical, mostSpread float64) (worst float64) {
	weights, kept := r.Loss.Kernel().W, make([]float64, r.Rows)
	for faded, dropped := 0.01*typical, math.Inf(1); dropped > budget; faded /= 10 {
		dropped = 0
		copy(kept, theta)
		for i, slope := range theta {
			if budget > 0 && math.Abs(slope) < faded*weights[i%len(weights)] {
				kept[i], dropped = 0, dropped+math.Abs(slope)
			}
		}
		dropped = r.Ranks.Total(dropped)
	}
	net, gross := make([]float64, r.Cols), make([]float64, r.Cols)
	for class := range r.Classes {
		slopes := kept[class*len(weights):][:len(weights)]
		total := r.Ranks.Total(floats.Norm(slopes, 1))
		ownNet, ownGross := r.Features.NetAndGross(slopes)
		for column := range ownNet {
			j := column*r.Classes + class
			if net[j] = ownNet[column]; ownGross[column] <= mostSpread*total*r.Sizes[j] {
				gross[j] = ownGross[column]
			}
		}
	}
	r.violation(net)
	for j := range net {
		if gross[j] > 0 {
			worst = max(worst, math.Abs(net[j])/gross[j])
		}
	}
	return worst
}
