package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
)

// dualStep tries to back a small residual with a duality gap. It takes one Newton step in the dual,
// as the projector does, to cancel the gradient on the variables that can move. If that step stays well
// inside the conjugate's domain, a minimiser exists, and the slack at its end bounds the error.
//
// The step may be confined to a sample of the rows. That makes it longer and the bound looser, but
// takes no pass, and the error of a point with a small residual is as a rule far below the tolerance.
func (r *residual) dualStep(theta, gradient, scale []float64, budget float64) (gap float64, ok bool) {
	_, boxed := r.Loss.(convex.Boxed)
	if r.Design == nil || r.Cols > maxProjected || !boxed && r.Classes == 1 {
		return 0, false
	}
	if r.whole == nil {
		r.whole = packed(r.Problem, nil)
	}
	weights := make([]float64, r.Rows)
	unit := dualWeights(r.Problem, weights, theta)
	r.singular = false
	subset, plain := r.whole.(*design.Subset)
	if count := 8 * float64(r.Cols+16); plain && r.Height > 4*count && !r.Features.Sparse() && (!r.Quadratic || !r.Features.HasGram()) {
		var rows []int32
		var own []float64
		design.SampleRows(weights, count*float64(r.Rows)/r.Height, func(i int, _ float64) { rows, own = append(rows, int32(i)), append(own, weights[i]) })
		sample := subset.TakeRows(rows, nil)
		defer sample.Release()
		if gap, ok = r.stepOn(sample, rows, own, step{theta, weights, gradient, scale, unit, 0}); ok && gap <= budget {
			return gap, true
		}
	}
	return r.stepOn(r.whole, nil, weights, step{theta, weights, gradient, scale, unit, budget * unit * r.Null.Curvature})
}

// step is what a dualStep starts from. Its accuracy is that of solveOn.
type step struct {
	theta, weights, gradient, scale []float64
	unit, accuracy                  float64
}

// stepOn takes the step on some rows, or on all for nil, given their columns and their weights.
func (r *residual) stepOn(columns design.Packed, rows []int32, weights []float64, s step) (gap float64, ok bool) {
	d, decrement, solved := r.solveOn(columns, weights, s.gradient, s.scale, s.accuracy)
	if !solved || r.Quadratic { // whose conjugate has no edge, and whose slack is this
		return decrement / s.unit / 2, solved
	}
	u := make([]float64, len(weights))
	columns.Mul(u, d[1:], d[0])
	if columns != r.whole {
		spread := make([]float64, r.Rows)
		for n, i := range rows {
			spread[i] = u[n]
		}
		u = spread
	}
	return r.slackAfter(s.theta, s.weights, u, s.unit)
}

// solveOn returns the d with BᵀWB·d = gradient, and their product, on the variables whose scale is not 0. Unless the
// columns are clearly independent, it needs an accuracy to refine to, and must reach it.
func (r *residual) solveOn(columns design.Packed, weights, gradient, scale []float64, accuracy float64) (d []float64, decrement float64, ok bool) {
	system := hessian.System{Hessian: &hessian.Hessian{Problem: r.Problem, Columns: columns, Weights: weights}, Factor: &cholesky.Factor{Set: r.Kernels}}
	var h blas64.General
	if r.Quadratic && columns == r.whole {
		h = hessian.OfSquares(r.Problem, r.Ranks.Total(r.Kernels.Sum(weights)))
	} else {
		h = system.Gram(h)
	}
	b, d := make([]float64, h.Rows), make([]float64, h.Rows)
	system.Diagonal = hessian.Diagonal(h)
	var movable []int32
	for i, diagonal := range system.Diagonal {
		j := (i + r.Cols) % (r.Cols + 1) // since the oracle's intercept comes last
		switch {
		case j == r.Dim() || scale[j] == 0 || j < r.Cols && r.Sizes[j] == 0:
			system.Diagonal[i] = 0
		case diagonal > 0:
			b[i], movable = gradient[j], append(movable, int32(i))
		case gradient[j] != 0: // and no row can move to cancel it
			return nil, 0, false
		}
	}
	system.Factor.Append(h, d, movable)
	switch {
	case !system.Factor.NearlySingular(h):
		copy(d, b)
		system.Factor.Solve(d)
	case accuracy == 0:
		return nil, 0, false
	default:
		r.singular = true
		const mostSteps = 50
		last := system.Solve(d, b, func(s hessian.Step) bool { return s.Hidden() <= accuracy || s.Count == mostSteps })
		r.Gradients += last.Count
		// What is left must be rounding. It may not be where all the rows that could cancel it are at an edge.
		for i, left := range last.Residual {
			if last.Count == mostSteps || !r.Quadratic && left != 0 && !(left*left <= 1e-24*system.Diagonal[i]*r.SlopeScale(r.Null.Value)*r.SlopeScale(r.Null.Value)) {
				return nil, 0, false
			}
		}
	}
	return d, floats.Dot(b, d), true
}

// slackAfter returns the loss's slack after a step, unless that takes some entry halfway to an edge.
func (r *residual) slackAfter(theta, weights, u []float64, unit float64) (slack float64, inside bool) {
	moved, after := slices.Clone(theta), make([]float64, len(theta))
	moveDual(r.Problem, moved, weights, u)
	unitAfter := dualWeights(r.Problem, after, moved)
	inside = true
	for i, weight := range weights {
		inside = inside && after[i]*unitAfter >= weight*unit/2 && (r.Classes > 1 || weight == 0 || math.Abs(u[i]) < unit)
	}
	return r.Loss.Slack(r.Image(r.at), r.Slopes(r.at), moved, 1), r.Ranks.All(inside)
}
