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

// confirm checks a verdict whose residual meets the tolerance, for the ways in which a small residual can hide a large
// error in the objective. It raises the certificate to its bound on that error or, if it has no bound, to its estimate.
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
	gradient, scale, gainAtBounds := r.movable(v.gradient)
	gap, stepped := r.dualStep(theta, gradient, scale, r.tolerance*null-gainAtBounds)
	if stepped {
		c.Relative = max(c.Relative, ratio(gap+gainAtBounds, null))
		v.maxTolerance = 0 // a true bound needs no cap on the tolerance
		v.hasMinimiser = !r.singular
	} else if v.meets(r.tolerance) && !r.findRay(v) {
		tolerance := min(r.tolerance, cmp.Or(v.maxTolerance, r.tolerance))
		c.Relative = max(c.Relative, r.estimateError(theta, gradient, scale, tolerance)+ratio(gainAtBounds, null))
	}
	// Two cases have not yet been checked for outliers. A column with a far outlier is nearly constant on the other rows,
	// so the dual step takes it for a copy of the intercept. And with several classes, estimateError does not measure the
	// imbalance.
	mayHideOutlier := stepped && r.singular || !stepped && r.Classes > 1
	if mayHideOutlier && v.meets(r.tolerance) && objective > r.tolerance*null && r.flattensOut() {
		// In a column that varies more than this, a residual within separationLimit cannot hide a large error.
		const mostSpread = 1e-3
		imbalance := r.leastImbalance(theta, r.tolerance*null, r.Null.Curvature, mostSpread)
		if imbalance*imbalance > r.tolerance && !r.findRay(v) {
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

// movable works out which variables are free to move from r.at, given the loss's gradient there. It returns the shortest
// subgradient of the objective, and a copy of r.units with 0 for each variable that is held by a kink of the penalty or is
// at or near a bound. gainAtBounds bounds how far the objective can fall when the variables that are near a bound go all
// the way to it.
func (r *residual) movable(grad []float64) (shortest, scale []float64, gainAtBounds float64) {
	const near = 0.01 // a variable whose nearness is below this is treated as if it will reach its bound
	x, shortest, scale := r.at.X[:r.Cols], slices.Clone(grad), slices.Clone(r.units)
	r.H.Residual(shortest[:r.Cols], x, shortest[:r.Cols])
	for j, g := range shortest[:r.Cols] {
		if g == 0 && grad[j] != 0 {
			scale[j] = 0
		} else if r.nearness(j, g) < near {
			scale[j] = 0
			gainAtBounds += math.Abs(g) * r.H.Distance(j, x[j], -g)
		}
	}
	return shortest, scale, gainAtBounds
}

// estimateError estimates the error in the objective, relative to the null objective, at a point for which dualStep gave no
// bound. The estimate is the larger of the decrease that a Newton step predicts and the squared imbalance of the rows'
// terms. grad and scale are the results of r.movable, and grad is overwritten.
func (r *residual) estimateError(theta, grad, scale []float64, tolerance float64) float64 {
	objective, null, curvatures := r.Objective(r.at), r.Null.Objective, slices.Clone(r.Loss.Kernel().W)
	budget, unit, curvature := tolerance*null, null, r.Null.Curvature
	smooth, isSmooth := r.Loss.(convex.Smooth)
	_, isRobust := r.Loss.(convex.Robust)
	switch {
	case !isSmooth:
		// A nonsmooth loss has no curvatures, so the row weights w stand in. The predicted decrease is then half the
		// squared norm of the part of θ/w that the columns can explain, which has no units. Since the curvatures are a
		// guess, it is divided by 0.01 for safety.
		budget, unit = tolerance, 0.01
	case objective <= budget: // no objective is below 0, so the objective itself bounds the error
		return ratio(objective, null)
	case isRobust:
		// The slopes of a robust loss do not fade, so no rows are left out. Its curvature is 0 in the tails, so the row
		// weights stand in.
		budget = 0
		unit, curvature = null*curvature, 1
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

// furtherDecrease returns how far the objective falls along proximal gradient steps of growing length from r.at. This check
// is for a user-defined loss or penalty: the residual's scale comes from another point, where such a function may be far
// steeper.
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

// newtonDecrease estimates how far a Newton step would lower the loss. Nearly collinear columns can give a long, gentle
// descent that the gradient alone does not show. It runs conjugate gradients on the quadratic model with the given row
// curvatures, preconditioned by scale, which is 0 for the variables that cannot move.
//
// residual holds the gradient on entry, and is overwritten. typical is a typical sum of the curvatures.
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
		if coupled, ok := r.Loss.(convex.Coupled); ok {
			// The diagonal of a coupled loss's Hessian can overstate its curvature greatly, so use the true product.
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
		decrease += size / curvature * size / 2
		previous = size
	}
	return decrease
}

// leastImbalance measures how far the rows' terms in Aᵀθ are from cancelling. It returns the smaller of two results of
// imbalance, which explains the arguments: over all the rows, and without the rows whose loss has a derivative near 0.
func (r *residual) leastImbalance(theta []float64, budget, typical, mostSpread float64) float64 {
	ofAllRows := r.imbalance(theta, 0, typical, mostSpread)
	if ofAllRows == 0 {
		return 0
	}
	return min(ofAllRows, r.imbalance(theta, budget, typical, mostSpread))
}

// imbalance measures how well the rows' terms cancel in Aᵀθ. For each column it divides the entry of the shortest
// subgradient by the sum of the absolute values of the rows' terms, and it returns the largest such ratio. This exposes a
// far outlier, which inflates its column's size and so keeps the residual small long after its own slope has faded.
//
// If budget is positive, it leaves out rows with tiny slopes, whose absolute values add up to at most budget. That is
// needed when the classes are partly separable: the few rows of some column then fade together and keep one sign, so they
// never cancel. typical, a typical sum of the curvatures, sets what counts as tiny.
//
// It skips any column whose spread, with the rows weighted by their slopes, is over mostSpread times its size.
func (r *residual) imbalance(theta []float64, budget, typical, mostSpread float64) (worst float64) {
	weights, kept := r.Loss.Kernel().W, make([]float64, r.Rows)
	for faded, dropped := 0.01*typical, math.Inf(1); dropped > budget; faded /= 10 {
		dropped = 0
		copy(kept, theta)
		for i, slope := range theta {
			if budget > 0 && math.Abs(slope) < faded*weights[i%len(weights)] {
				kept[i] = 0
				dropped += math.Abs(slope)
			}
		}
		dropped = r.Ranks.Total(dropped)
	}
	net, gross := make([]float64, r.Cols), make([]float64, r.Cols)
	for class := range r.Classes {
		slopes := kept[class*len(weights):][:len(weights)]
		total := r.Ranks.Total(floats.Norm(slopes, 1))
		classNet, classGross := r.Features.NetAndGross(slopes)
		for column := range classNet {
			j := column*r.Classes + class
			net[j] = classNet[column]
			if classGross[column] <= mostSpread*total*r.Sizes[j] {
				gross[j] = classGross[column]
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
