package certify

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/system/pages"
)

// constrained returns the relative residual of r.at for a problem with the equality constraints Cx = d. It is the largest
// of three ratios. They measure the violation of the constraints, the stationarity of the Lagrangian, and the first-order
// error that the violation causes in the objective, which is |multipliers·(Cx − d)|.
func (r *residual) constrained(objective float64, multipliers []float64) float64 {
	// Each scale has a floor of this share of a natural size, because a solution of 0 has no size of its own to measure by.
	const least = 1e-6
	e, x := r.Equalities, r.at.X[:r.Cols]
	grad, null := r.Gradient(r.at), r.Null.Objective
	r.theta, r.product = pages.Resize(r.theta, len(e.Target)), pages.Resize(r.product, r.Dim())

	excess := r.theta // Cx − d
	e.Mul(excess, x, 0)
	floats.Sub(excess, e.Target)
	typicalX := math.Sqrt(r.WeightedSquares(x, r.M[:r.Cols]) / float64(max(r.Cols, 1)))
	primal := 0.0
	for i, target := range e.Target {
		scale := e.RowSizes[i] * max(typicalX, least*r.extent)
		if target != 0 {
			// The scale is capped, or else iterates that diverge on inconsistent constraints would make any violation look
			// small.
			scale = min(max(math.Abs(target), e.RowSizes[i]*typicalX), math.Abs(target)/least)
		}
		primal = max(primal, ratio(math.Abs(excess[i]), scale))
	}

	lagrangianGrad := r.product // Cᵀ·multipliers, and then ∇f plus that
	clear(lagrangianGrad)
	e.MulTrans(lagrangianGrad[:r.Cols], multipliers)
	largerTerm := max(r.norm(grad), r.norm(lagrangianGrad))
	floats.Add(lagrangianGrad, grad)
	if r.mapped != nil && r.gradientSize == 0 && largerTerm > 0 && typicalX > 0 {
		r.mappingStep = typicalX / largerTerm // a constant loss suggests no step for the gradient mapping
	}
	dual := ratio(r.stationarity(lagrangianGrad), max(largerTerm, 1e-3*r.gradientSize))

	floor := least * max(math.Abs(null-objective), largerTerm*typicalX, math.Abs(null))
	objectiveScale := max(math.Abs(objective), math.Abs(floats.Dot(multipliers, e.Target)), floor)
	return max(primal, dual, ratio(math.Abs(floats.Dot(multipliers, excess)), objectiveScale))
}
