package problem

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Null is the null model: x = 0, with the best intercept if the loss is built in.
type Null struct {
	// Intercept is the best b. It is 0 for a convex.Regression loss, which has absorbed its best constant.
	Intercept float64
	// Value is the loss of the null model. Objective is the scale that tolerances are relative to. It equals Value,
	// unless Value is 0 or infinite and SetNullObjective has replaced it.
	Value, Objective float64
	// Slopes is the gradient of the loss in the linear predictor. Gradient is Bᵀ·Slopes, and is set only if the loss is
	// built in.
	Slopes, Gradient []float64
	// Curvature is a typical sum of the rows' second derivatives.
	Curvature float64
}

// findNull sets p.Null, except for its Gradient, which needs the matrix. It shifts a convex.Regression loss by its best
// constant, and returns an error if the scale of the response is out of range.
func (p *Problem) findNull() error {
	null := &p.Null
	if p.Intercept && p.Loss != nil {
		best, err := p.Loss.BestConstant()
		if err != nil {
			return err
		}
		if regression, ok := p.Loss.(convex.Regression); ok {
			p.Loss = regression.Shifted(best)
			p.centre = best
		} else {
			null.Intercept = best
		}
	}
	z := slices.Repeat([]float64{null.Intercept}, p.Rows)
	defer pages.Drop(z)
	null.Slopes = make([]float64, p.Rows)
	null.Value = p.Evaluate(null.Slopes, z)
	p.SetNullObjective(null.Value)
	if piecewise := p.Piecewise(); piecewise != nil {
		if p.Intercept {
			piecewise.Settle(null.Slopes, z)
		}
		return design.CheckResponse(null.Value, null.Slopes)
	}
	if p.Loss == nil {
		return p.Err()
	}
	return design.CheckResponse(p.SlopeScale(null.Value), null.Slopes)
}

// SetNullObjective sets the scale that tolerances are relative to, and the typical curvature that follows from it. It
// changes the problem, so a caller that shares the problem must call it on a copy.
func (p *Problem) SetNullObjective(objective float64) {
	p.Null.Objective = objective
	p.Null.Curvature = 1
	if smooth, ok := p.Loss.(convex.Smooth); ok {
		p.Null.Curvature = smooth.CurvatureScale(objective)
	}
}

// SlopeScale returns how large the gradient in one variable can typically be, for a column of size 1, at a point where
// the loss has the given value. For squared loss, it is the root mean square of the residuals.
func (p *Problem) SlopeScale(value float64) float64 {
	if p.Piecewise() != nil {
		return 1
	}
	return math.Sqrt(2*math.Abs(value)) * math.Sqrt(p.Null.Curvature)
}

// LambdaMax returns the least λ at which no penalised variable moves, given the loss's gradient at the model that an
// infinite λ gives. It overwrites the gradient.
func (p *Problem) LambdaMax(gradient []float64) float64 {
	rounding := 16 * convex.Epsilon * p.SlopeScale(p.Null.Value)
	for j, size := range p.Sizes {
		if !(math.Abs(gradient[j]) > rounding*size) { // rounding alone would give a λ that no gap can resolve
			gradient[j] = 0
		}
	}
	return p.Penalty.LambdaMax(gradient)
}
