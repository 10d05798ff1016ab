package certify

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/system/pages"
)

// constrained returns the worst of three relative residuals: of the equalities, of stationarity,
// and of the objective's first-order error |multipliers·(Cx − d)|.
func (r *residual) constrained(objective float64, multipliers []float64) float64 {
	const least = 1e-6 // where the solution is 0, x has no size of its own to measure by
	e, x, grad, null := r.Equalities, r.at.X[:r.Cols], r.Gradient(r.at), r.Null.Objective
	r.theta, r.product = pages.Resize(r.theta, len(e.Target)), pages.Resize(r.product, r.Dim())
	excess, total := r.theta, r.product
	e.Mul(excess, x, 0)
	floats.Sub(excess, e.Target)
	size, primal := math.Sqrt(r.WeightedSquares(x, r.M[:r.Cols])/float64(max(r.Cols, 1))), 0.0
	for i, target := range e.Target {
		scale := e.RowSizes[i] * max(size, least*r.extent)
		if target != 0 { // iterates that run away from clashing targets prove nothing
			scale = min(max(math.Abs(target), e.RowSizes[i]*size), math.Abs(target)/least)
		}
		primal = max(primal, ratio(math.Abs(excess[i]), scale))
	}

	clear(total)
	e.MulTrans(total[:r.Cols], multipliers)
	force := max(r.norm(grad), r.norm(total))
	floats.Add(total, grad)
	if r.mapped != nil && r.gradientSize == 0 && force > 0 && size > 0 {
		r.mappingStep = size / force // a constant loss gave no step to map by
	}
	dual := ratio(r.stationarity(total), max(force, 1e-3*r.gradientSize))
	worth := max(math.Abs(objective), math.Abs(floats.Dot(multipliers, e.Target)), least*max(math.Abs(null-objective), force*size, math.Abs(null)))
	return max(primal, dual, ratio(math.Abs(floats.Dot(multipliers, excess)), worth))
}
