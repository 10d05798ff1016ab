package lbfgs

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// totals are sums over the variables for a step d.
type totals struct {
	linear float64 // the gradient times d, plus the rise in the penalty
	square float64 // dᵀMd
}

// minimisation is one call of Minimise.
//
// For a vector α with an entry for each row of W, let d(α) be the proximal step from x in the metric σM, with the gradient g + Wᵀα.
// That step minimises the model if Kα + W·d(α) = 0. This small system is piecewise linear, and is solved by Newton's method
// (Becker, Fadili and Ochs 2019).
type minimisation struct {
	*Model
	trial, x, gradient []float64
	penalty            *kernel.Separable
	// used is the rows of W that are in use, and gathered is their entries for the coupled variables.
	used, gathered blas64.General
}

// Minimise sets trial to about the minimiser of the model plus a penalty, where the model is expanded about x and has the given gradient
// there. The penalty's ridge terms are ignored. Minimise returns the decrease that the model predicts, which is 0 if no step from x
// lowers the model. If Newton's method fails, the model drops its steps, and is minimised in the metric alone.
func (m *Model) Minimise(ctx context.Context, trial, x, gradient []float64, penalty *kernel.Separable) (decrease float64) {
	run := minimisation{Model: m, trial: trial, x: x, gradient: gradient, penalty: penalty}
	m.coupled.begin(x, penalty, m.scale)
	if len(m.order) > 0 {
		if decrease = run.solve(ctx); decrease > 0 {
			return decrease
		}
		m.forget()
	}
	run.used, run.gathered = blas64.General{}, blas64.General{}
	sums := run.step(ctx, nil, nil)
	return max(0, -sums.linear-m.scale*sums.square/2)
}

// solve runs Newton's method, and returns the decrease in the model at its last point. That is not positive if the method failed.
func (r *minimisation) solve(ctx context.Context) (decrease float64) {
	const mostSteps = 8
	// The method stops when its next correction is this small beside the step, as squared lengths in the metric.
	const accuracy = 1e-3
	n := 2 * len(r.order)
	r.used = kernel.Block(r.w, 0, n, 0, r.w.Cols)
	size := len(r.coupled.variables)
	r.gatheredData = pages.Resize(r.gatheredData, n*size)
	r.gathered = blas64.General{Rows: n, Cols: size, Stride: size, Data: r.gatheredData}
	for k := range n {
		r.coupled.gather(kernel.Row(r.gathered, k), kernel.Row(r.w, k))
	}
	k := r.middle()
	alpha, image := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	var residual, correction, solved mat.VecDense
	var jacobian mat.Dense
	var coupledProducts blas64.General
	for range mostSteps {
		sums := r.step(ctx, alpha.RawVector().Data, image.RawVector().Data)
		if solved.SolveVec(k, image) != nil {
			return 0
		}
		decrease = -sums.linear - (r.scale*sums.square-mat.Dot(image, &solved))/2

		// The derivative of W·d(α) is −W·M⁻¹·Wᵀ/σ, on the free variables.
		if coupledProducts.Data == nil || r.coupled.changedFreeSet {
			coupledProducts = newMatrix(n, n)
			r.coupled.addInverseProducts(coupledProducts, r.gathered)
		}
		response := mat.NewDense(n, n, nil)
		for i := range n {
			floats.AddTo(response.RawRowView(i), kernel.Row(coupledProducts, i), kernel.Row(r.freeProducts, i)[:n])
		}
		response.Scale(1/r.scale, response)
		jacobian.Sub(k, response)
		residual.MulVec(k, alpha)
		residual.AddVec(&residual, image)
		if correction.SolveVec(&jacobian, &residual) != nil {
			return decrease
		}
		if decrease > 0 && mat.Inner(&correction, response, &correction) <= accuracy*r.scale*sums.square {
			break
		}
		alpha.SubVec(alpha, &correction)
	}
	return decrease
}

// step sets trial to x + d(α), and image to W·d(α).
func (r *minimisation) step(ctx context.Context, alpha, image []float64) totals {
	r.eachChunk(func(own *share, lo, hi int) { r.stepOnChunk(own, alpha, lo, hi) })
	own := &r.shares[0]
	floats.Add(r.freeProducts.Data, own.flips.Data)
	copy(image, kernel.Row(own.sums, 0))

	b := &r.coupled
	if len(b.variables) == 0 {
		return own.totals
	}
	b.gather(b.linear, r.gradient)
	if len(alpha) > 0 {
		r.set.Combine(b.linear, r.gathered, alpha)
	}
	floats.Scale(1/r.scale, b.linear)
	b.minimise(ctx)
	b.scatter(r.trial, b.x)
	d := floats.SubTo(b.gradient, b.x, b.origin)
	for k := range image {
		image[k] += r.set.Dot(kernel.Row(r.gathered, k), d)
	}
	for k, n := range b.variables {
		own.linear += r.gradient[n]*d[k] + r.penalty.L1[n]*(math.Abs(b.x[k])-math.Abs(b.origin[k]))
	}
	own.square += r.set.Dot(d, b.image)
	return own.totals
}

// stepOnChunk does the work of step for the variables [lo, hi), and leaves the coupled variables at x.
func (r *minimisation) stepOnChunk(own *share, alpha []float64, lo, hi int) {
	x, trial, gradient, inverse := r.x[lo:hi], r.trial[lo:hi], r.gradient[lo:hi], r.inverse[lo:hi]
	l1, lower, upper := r.penalty.L1[lo:hi], r.penalty.Lower[lo:hi], r.penalty.Upper[lo:hi]
	shifted, d := own.a[:hi-lo], own.b[:hi-lo]
	copy(shifted, gradient)
	w := kernel.Block(r.w, 0, len(alpha), lo, hi)
	if len(alpha) > 0 {
		r.set.Combine(shifted, w, alpha)
	}
	r.set.Prox(trial, x, shifted, 1/r.scale, inverse, kernel.Separable{L1: l1, Lower: lower, Upper: upper})

	weights, rise := r.weights[lo:hi], 0.0
	for n, v := range trial {
		d[n] = v - x[n]
		rise += l1[n] * (math.Abs(v) - math.Abs(x[n]))
		// This is activeset.IsFree, without the branches, which would be mispredicted.
		isFree := (kernel.Bit(v != 0) | kernel.Bit(l1[n] == 0)) & kernel.Bit(lower[n] < v) & kernel.Bit(v < upper[n])
		if weight := float64(isFree) * inverse[n]; weight != weights[n] {
			own.flip(weight-weights[n], w, n)
			weights[n] = weight
		}
	}
	own.linear += r.set.Dot(gradient, d) + rise
	own.square += r.set.DiffDot(trial, x, trial, x, r.diagonal[lo:hi])
	for k := range alpha {
		kernel.Row(own.sums, 0)[k] += r.set.Dot(kernel.Row(w, k), d)
	}
}

// flip adds t·vvᵀ to the share's flips, where v is column n of w.
func (own *share) flip(t float64, w blas64.General, n int) {
	v := own.column[:w.Rows]
	for k := range v {
		v[k] = w.Data[k*w.Stride+n]
	}
	for k, entry := range v {
		floats.AddScaled(kernel.Row(own.flips, k)[:len(v)], t*entry, v)
	}
}
