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

// dualStep tries to back a small residual with a duality gap, and reports whether it could. It takes one Newton step on the
// dual point theta, as the projector does, to cancel the gradient on the variables that can move. If the step stays well
// inside the domain of the loss's conjugate, then a minimiser exists, and the loss's slack at the new dual point bounds the
// error in the objective.
//
// gradient and scale are the results of r.movable, and budget is the largest gap that would meet the tolerance.
//
// On tall dense data the step is first confined to a sample of the rows. That makes the step longer and the bound looser,
// but it saves a pass, and the error of a point with a small residual is as a rule far below the tolerance.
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
	input := dualStepInput{theta: theta, weights: weights, gradient: gradient, scale: scale, unit: unit}
	subset, canSample := r.whole.(*design.Subset)
	sampleSize := 8 * float64(r.Cols+16)
	worthSampling := canSample && r.Height > 4*sampleSize && !r.Features.Sparse() && (!r.Quadratic || !r.Features.HasGram())
	if worthSampling {
		var rows []int32
		var sampleWeights []float64
		design.SampleRows(weights, sampleSize*float64(r.Rows)/r.Height, func(i int, _ float64) {
			rows, sampleWeights = append(rows, int32(i)), append(sampleWeights, weights[i])
		})
		sample := subset.TakeRows(rows, nil)
		defer sample.Release()
		gap, ok = r.stepOn(sample, rows, sampleWeights, input)
		if ok && gap <= budget {
			return gap, true
		}
	}
	input.accuracy = budget * unit * r.Null.Curvature
	return r.stepOn(r.whole, nil, weights, input)
}

// dualStepInput is what a dual Newton step starts from, whichever rows it is taken on.
type dualStepInput struct {
	theta           []float64 // the dual point before the step
	weights         []float64 // the dualWeights of theta, for every row
	unit            float64   // the unit of those weights
	gradient, scale []float64 // the results of residual.movable
	accuracy        float64   // passed to solveOn
}

// stepOn takes the dual Newton step on the listed rows, or on all of them if rows is nil, and returns the gap after it.
// columns and weights are the matrix and the dual weights restricted to those rows.
func (r *residual) stepOn(columns design.Packed, rows []int32, weights []float64, s dualStepInput) (gap float64, ok bool) {
	d, decrement, solved := r.solveOn(columns, weights, s.gradient, s.scale, s.accuracy)
	if !solved || r.Quadratic {
		// The conjugate of squared loss is finite everywhere, and the Newton decrement gives its slack exactly.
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

// solveOn solves the Newton system BᵀWB·d = gradient, where B is the matrix of the given columns and W has the weights on
// its diagonal.
// Variables whose scale is 0 are held at 0. It returns d, with the intercept first, and the Newton decrement gradient·d.
//
// If the columns are nearly dependent, it sets r.singular and refines d by conjugate gradients, until at most accuracy of
// the decrease can remain. It fails if that does not converge, or if accuracy is 0.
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
		j := (i + r.Cols) % (r.Cols + 1) // the intercept is first in the system, and last in the oracle's vectors
		switch {
		case j == r.Dim() || scale[j] == 0 || j < r.Cols && r.Sizes[j] == 0:
			system.Diagonal[i] = 0
		case diagonal > 0:
			b[i], movable = gradient[j], append(movable, int32(i))
		case gradient[j] != 0: // no row can move to cancel this entry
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
		// The system's remaining residual must be mere rounding. It can be more if every row that could cancel an entry has
		// its dual value at the edge of the domain.
		slopeScale := r.SlopeScale(r.Null.Value)
		for i, left := range last.Residual {
			isRounding := left == 0 || left*left <= 1e-24*system.Diagonal[i]*slopeScale*slopeScale
			if last.Count == mostSteps || !r.Quadratic && !isRounding {
				return nil, 0, false
			}
		}
	}
	return d, floats.Dot(b, d), true
}

// slackAfter applies the step u to a copy of theta, as moveDual does, and returns the loss's slack there. inside reports
// whether every entry kept at least half of its distance from the edge of the conjugate's domain. The slack should be used
// only if it did.
func (r *residual) slackAfter(theta, weights, u []float64, unit float64) (slack float64, inside bool) {
	stepped, after := slices.Clone(theta), make([]float64, len(theta))
	moveDual(r.Problem, stepped, weights, u)
	unitAfter := dualWeights(r.Problem, after, stepped)
	inside = true
	for i, weight := range weights {
		inside = inside && after[i]*unitAfter >= weight*unit/2 && (r.Classes > 1 || weight == 0 || math.Abs(u[i]) < unit)
	}
	return r.Loss.Slack(r.Image(r.at), r.Slopes(r.at), stepped, 1), r.Ranks.All(inside)
}
