// Package lbfgs is a limited-memory BFGS model of a smooth function, and its minimisation with an L1 penalty and bounds. The model's
// Hessian is, in the compact form of Byrd, Nocedal and Schnabel (1994),
//
//	B = σM − WᵀK⁻¹W,
//
// where M is a Metric and σ is its scale. For each of the last few steps s, which changed the gradient by y, W has the rows Ms and y.
// K is a small matrix of their inner products.
package lbfgs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// memory is the number of steps that a model remembers.
const memory = 5

// Model is the quadratic model. SetMetric must be called before it is used.
type Model struct {
	set     kernel.Set
	threads int

	// diagonal is M's diagonal and inverse is 1 over that, except that both are 0 for the coupled variables.
	diagonal, inverse []float64
	coupled           coupled
	// scale is σ.
	scale float64

	// steps has a row for each step s, scaled so that sᵀMs = 1. Rows 2i and 2i + 1 of w belong to step i.
	steps, w blas64.General
	// order lists the rows of steps that are in use, oldest first.
	order []int
	// products[i][k] is the inner product of step i with row k of w.
	products blas64.General

	// weights is inverse for the variables that were free at the last minimiser, and is otherwise 0. freeProducts is W·diag(weights)·Wᵀ.
	weights      []float64
	freeProducts blas64.General

	// shares divides the variables among the threads.
	shares []share
	// gatheredData is the storage of minimisation.gathered.
	gatheredData []float64
}

// share is one thread's range of the variables, with its terms of the sums over them.
type share struct {
	lo, hi int
	// These are scratch space for one chunk of the variables.
	a, b     []float64
	products [3][2 * memory]float64
	column   [2 * memory]float64
	// sums has a few vectors, each with an entry for each row of W. flips is the change in Model.freeProducts.
	sums, flips blas64.General
	totals
}

// chunk is the number of variables whose entries of W stay in the cache between two products.
const chunk = 1024

// New returns a model that remembers no steps.
func New(set kernel.Set, threads int) *Model {
	return &Model{set: set, threads: threads, scale: 1, products: newMatrix(memory, 2*memory), freeProducts: newMatrix(2*memory, 2*memory)}
}

func newMatrix(rows, cols int) blas64.General {
	stride := kernel.PaddedStride(cols)
	return blas64.General{Rows: rows, Cols: cols, Stride: stride, Data: pages.Make[float64](rows * stride)}
}

// Release frees the model's large arrays.
func (m *Model) Release() {
	pages.Release(m.steps.Data)
	pages.Release(m.w.Data)
}

// Renumber changes the variables. There are now count of them, and the first few are the old variables in kept, which rise. The model takes
// the steps to have left the gradient of the others as it was. SetMetric must be called next.
func (m *Model) Renumber(kept []int32, count int) {
	oldSteps, oldW := m.steps, m.w
	m.steps.Cols, m.w.Cols = count, count
	if count > m.steps.Stride {
		m.steps, m.w = newMatrix(memory, count), newMatrix(2*memory, count)
		defer pages.Release(oldSteps.Data)
		defer pages.Release(oldW.Data)
	}
	carry := func(to, from []float64) {
		for n, old := range kept {
			to[n] = from[old]
		}
		clear(to[len(kept):])
	}
	for _, i := range m.order {
		carry(kernel.Row(m.steps, i), kernel.Row(oldSteps, i))
		carry(kernel.Row(m.w, 2*i+1), kernel.Row(oldW, 2*i+1))
	}
	cuts := kernel.Split(count, 0, m.threads, func(n int) int { return 4 * memory * n })
	m.shares = m.shares[:0]
	for k, hi := range cuts[1:] {
		m.shares = append(m.shares, share{
			lo: cuts[k], hi: hi, a: make([]float64, chunk), b: make([]float64, chunk), sums: newMatrix(3, 2*memory), flips: newMatrix(2*memory, 2*memory),
		})
	}
}

// SetMetric replaces the metric, and keeps the steps. The model shares the matrices of the metric's blocks, so the caller must call SetMetric
// again after changing them. free says which variables are likely to be free at the next minimiser, which only saves time.
func (m *Model) SetMetric(metric Metric, free func(n int) bool) {
	count := len(metric.Diagonal)
	m.coupled.reset(m.set, metric)
	m.diagonal = append(m.diagonal[:0], metric.Diagonal...)
	m.inverse, m.weights = pages.Resize(m.inverse, count), pages.Resize(m.weights, count)
	for n, d := range m.diagonal {
		m.inverse[n], m.weights[n] = 1/d, 0
		if free(n) {
			m.weights[n] = m.inverse[n]
		}
	}
	for _, n := range m.coupled.variables {
		m.diagonal[n], m.inverse[n], m.weights[n] = 0, 0, 0
	}
	order := m.order
	m.order = nil
	for _, i := range order {
		if !m.remember(i) { // a step on variables that have left
			m.forget()
			return
		}
	}
}

// Learn adds a step, and the change that it made to the gradient, in place of the oldest step. It ignores a step along which the
// curvature is not positive and finite. If that curvature and the metric's curvature differ by a factor of 1e12, it drops all the steps.
func (m *Model) Learn(step, gradientChange []float64) {
	curvature := m.set.Dot(step, gradientChange)
	if !(curvature > 0) || math.IsInf(curvature, 1) {
		return
	}
	i := len(m.order)
	if i == memory {
		i = m.order[0]
		m.order = slices.Delete(m.order, 0, 1)
	}
	copy(kernel.Row(m.steps, i), step)
	copy(kernel.Row(m.w, 2*i+1), gradientChange)
	if !m.remember(i) {
		m.forget()
	}
}

// forget drops all the steps.
func (m *Model) forget() { m.order = m.order[:0] }

// Restart drops all the steps, and sets the scale of the metric until the next step is learnt.
func (m *Model) Restart(scale float64) {
	m.forget()
	m.scale = scale
}

// remember makes step i the newest, given its rows s and y, and sets the scale from it. It reports false if the curvature along
// the step is not safely positive.
func (m *Model) remember(i int) bool {
	s, ms, y := kernel.Row(m.steps, i), kernel.Row(m.w, 2*i), kernel.Row(m.w, 2*i+1)
	floats.MulTo(ms, m.diagonal, s)
	m.coupled.multiply(ms, s)
	square, curvature := m.set.Dot(s, ms), m.set.Dot(s, y)
	if !(curvature > 1e-12*square && curvature < 1e12*square) {
		return false
	}
	for _, v := range [][]float64{s, ms, y} {
		floats.Scale(1/math.Sqrt(square), v)
	}
	m.order = append(m.order, i)

	// One read of W gives its products with s, and the two new rows of freeProducts.
	rows := 2 * (slices.Max(m.order) + 1)
	m.eachChunk(func(own *share, lo, hi int) {
		products := &own.products
		m.set.DenseMulMany([][]float64{products[0][:rows], products[1][:rows], products[2][:rows]}, kernel.Block(m.w, 0, rows, lo, hi), [][]float64{
			s[lo:hi], floats.MulTo(own.a[:hi-lo], m.weights[lo:hi], ms[lo:hi]), floats.MulTo(own.b[:hi-lo], m.weights[lo:hi], y[lo:hi]),
		})
		for k := range products {
			floats.Add(kernel.Row(own.sums, k)[:rows], products[k][:rows])
		}
	})
	sums := m.shares[0].sums
	copy(kernel.Row(m.products, i), kernel.Row(sums, 0))
	for k := range rows {
		for half := range 2 {
			product := kernel.Row(sums, 1+half)[k]
			kernel.Row(m.freeProducts, 2*i+half)[k], kernel.Row(m.freeProducts, k)[2*i+half] = product, product
		}
	}
	for _, older := range m.order[:len(m.order)-1] {
		own := kernel.Row(m.products, older)
		own[2*i], own[2*i+1] = kernel.Row(m.products, i)[2*older], m.set.Dot(kernel.Row(m.steps, older), y)
	}
	// This is yᵀM⁻¹y/sᵀy (Shanno and Phua 1978) on the diagonal part of M, and no less than the curvature along s.
	curvature /= square
	m.scale = max(kernel.Row(m.freeProducts, 2*i+1)[2*i+1]/curvature, curvature)
	return true
}

// eachChunk visits every chunk [lo, hi) of the variables, on the thread whose share it is in. It clears each share's sums first, and
// afterwards adds them up in the first share.
func (m *Model) eachChunk(visit func(own *share, lo, hi int)) {
	workers.NewPool(len(m.shares), func(k int) {
		own := &m.shares[k]
		clear(own.sums.Data)
		clear(own.flips.Data)
		own.totals = totals{}
		for lo := own.lo; lo < own.hi; lo += chunk {
			visit(own, lo, min(lo+chunk, own.hi))
		}
	}).Run()
	first := &m.shares[0]
	for _, own := range m.shares[1:] {
		floats.Add(first.sums.Data, own.sums.Data)
		floats.Add(first.flips.Data, own.flips.Data)
		first.linear += own.linear
		first.square += own.square
	}
}

// middle returns the matrix K. If the steps agree on one positive definite Hessian, as they do for a quadratic, it is the block
// BFGS update (Schnabel 1983), which matches the function along all the steps at once. Otherwise it is the usual sequence of updates.
func (m *Model) middle() *mat.Dense {
	count := len(m.order)
	sMs := func(i, j int) float64 { return kernel.Row(m.products, i)[2*j] }
	sy := func(i, j int) float64 { return kernel.Row(m.products, i)[2*j+1] }
	isBlock := isSymmetricAndDefinite(count, sy) && isSymmetricAndDefinite(count, sMs)
	k := mat.NewDense(2*count, 2*count, nil)
	for age, i := range m.order {
		for otherAge, j := range m.order {
			k.Set(2*i, 2*j, sMs(i, j)/m.scale)
			switch {
			case isBlock || i == j:
				k.Set(2*i+1, 2*j+1, -(sy(i, j)+sy(j, i))/2)
			case age > otherAge:
				k.Set(2*i, 2*j+1, sy(i, j)/m.scale)
				k.Set(2*j+1, 2*i, sy(i, j)/m.scale)
			}
		}
	}
	return k
}

// isSymmetricAndDefinite reports whether a matrix with a positive diagonal is nearly symmetric, and is positive definite by a margin that
// its asymmetry could not undo.
func isSymmetricAndDefinite(n int, at func(i, j int) float64) bool {
	scaled, asymmetry := mat.NewSymDense(n, nil), 0.0
	for i := range n {
		for j := range i {
			size := 2 * math.Sqrt(at(i, i)*at(j, j))
			scaled.SetSym(i, j, (at(i, j)+at(j, i))/size)
			asymmetry = max(asymmetry, math.Abs(at(i, j)-at(j, i))/size)
		}
	}
	for i := range n {
		scaled.SetSym(i, i, 1-1e-6-asymmetry)
	}
	var factor mat.Cholesky
	return factor.Factorize(scaled)
}
