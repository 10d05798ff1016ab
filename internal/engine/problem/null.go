package problem

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
)

// Null is the null model: x = 0, with the best intercept if the loss is built in.
type Null struct {
	Intercept float64
	// Value is the loss there. Objective is the same, unless that is no scale for a tolerance.
	Value, Objective float64
	// Slopes is the loss's gradient, and Gradient is Bᵀ times that, if the loss is built in.
	Slopes, Gradient []float64
	// Curvature is a typical sum of the rows' second derivatives.
	Curvature float64
}

func (p *Problem) findNull() error {
	null := &p.Null
	if p.Intercept && p.Loss != nil {
		best, err := p.Loss.BestConstant()
		if err != nil {
			return err
		}
		if regression, ok := p.Loss.(convex.Regression); ok {
			p.Loss, p.centre = regression.Shifted(best), best
		} else {
			null.Intercept = best
		}
	}
	z := slices.Repeat([]float64{null.Intercept}, p.Rows)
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

// SetNullObjective sets the scale of the tolerance. It is for a copy of a shared problem.
func (p *Problem) SetNullObjective(objective float64) {
	p.Null.Objective, p.Null.Curvature = objective, 1
	if smooth, ok := p.Loss.(convex.Smooth); ok {
		p.Null.Curvature = smooth.CurvatureScale(objective)
	}
}

// SlopeScale returns a large gradient for a column of size 1, where the loss has this value.
func (p *Problem) SlopeScale(value float64) float64 {
	if p.Piecewise() != nil {
		return 1
	}
	return math.Sqrt(2*math.Abs(value)) * math.Sqrt(p.Null.Curvature)
}

// LambdaMax returns the least λ at which no penalised variable moves, given the gradient at the
// model of an infinite λ. It overwrites the gradient.
func (p *Problem) LambdaMax(gradient []float64) float64 {
	rounding := 16 * convex.Epsilon * p.SlopeScale(p.Null.Value)
	for j, size := range p.Sizes {
		if !(math.Abs(gradient[j]) > rounding*size) { // which would give a λ that no gap can resolve
			gradient[j] = 0
		}
	}
	return p.Penalty.LambdaMax(gradient)
}
