// Package hessian is the second derivative of a loss on some columns, as a matrix or as a product.
// Its vectors start with the intercept, whether or not the problem has one.
package hessian

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Hessian is BᵀWB, where B is a column of ones followed by the Columns, and W is diagonal with the Weights. With
// several classes, the Weights of one row describe that row's block of W, as convex.MultiClass explains.
type Hessian struct {
	Problem *problem.Problem
	Columns design.Packed
	Weights []float64
	// Coupled, unless it is nil, sets dst = W·u for a loss whose W is not diagonal. Only Apply uses it. Adding a
	// constant does not change such a loss, so the intercept gets a typical curvature, which keeps the matrix regular.
	Coupled func(dst, u []float64)

	z, weighted, zeros []float64 // Bv, WBv and zeros, for Apply
}

// Apply sets dst to the Hessian times v.
func (h *Hessian) Apply(dst, v []float64) {
	if h.Coupled != nil {
		h.z, h.weighted = pages.Resize(h.z, h.Problem.Rows), pages.Resize(h.weighted, h.Problem.Rows)
		h.Columns.Mul(h.z, v[1:], 0)
		h.Coupled(h.weighted, h.z)
		h.Columns.MulTrans(dst[1:], h.weighted)
		dst[0] = h.Problem.Null.Curvature * v[0]
		return
	}
	n := len(h.Weights)
	h.z, h.weighted, h.zeros = pages.Resize(h.z, n), pages.Resize(h.weighted, n), pages.Resize(h.zeros, n)
	if h.Problem.Classes == 1 {
		pass := kernel.Pass{Loss: loss.SumOfSquares(h.Weights, h.zeros), X: v[1:], Shift: v[0], Z: h.z, Slopes: h.weighted}
		dst[0] = h.Columns.Gradient(dst[1:], pass).Slope
		return
	}
	h.Columns.Mul(h.z, v[1:], 0)
	h.weighClasses()
	h.Columns.MulTrans(dst[1:], h.weighted)
	dst[0] = 0
}

// weighClasses sets weighted = W·z for several classes. It subtracts each row's weighted mean over the classes
// before it multiplies by the weights, unless the loss is multi-task, whose responses do not interact.
func (h *Hessian) weighClasses() {
	n := len(h.Weights)
	rows := n / h.Problem.Classes
	for i := range rows {
		mean := 0.0
		if !h.Problem.MultiTask {
			var total, sum float64
			for at := i; at < n; at += rows {
				total += h.Weights[at]
				sum += h.Weights[at] * h.z[at]
			}
			mean = sum / max(total, 1e-300)
		}
		for at := i; at < n; at += rows {
			h.weighted[at] = h.Weights[at] * (h.z[at] - mean)
		}
	}
}

// Image returns the change in the linear predictors along the v of the last call of Apply, which is the Columns times v plus
// v's intercept. The next call of Apply overwrites the result. The intercept is left out if the loss couples rows, as Cox's does, or has several classes.
func (h *Hessian) Image() []float64 { return h.z }

// Gram stores the Hessian in dst, or in a new matrix if dst has the wrong size, and returns that matrix. The
// Columns must not have the layout design.ByColumns.
func (h *Hessian) Gram(dst blas64.General) blas64.General {
	n := h.Columns.Width() + 1
	if dst.Rows != n {
		stride := kernel.PaddedStride(n)
		dst = blas64.General{Rows: n, Cols: n, Stride: stride, Data: pages.Make[float64](n * stride)}
	}
	top := kernel.Row(dst, 0)
	if h.Problem.Classes == 1 {
		top[0] = h.Problem.Ranks.Total(h.Problem.Kernels.Sum(h.Weights))
	}
	h.Columns.Gram(kernel.Block(dst, 1, n, 1, n), design.GramOf{Weights: h.Weights, Total: top[0], Cross: top[1:]})
	for i, entry := range top {
		dst.Data[i*dst.Stride] = entry
	}
	return dst
}

// Diagonal returns a copy of a square matrix's diagonal.
func Diagonal(h blas64.General) []float64 {
	diagonal := make([]float64, h.Rows)
	for i := range diagonal {
		diagonal[i] = h.Data[i*h.Stride+i]
	}
	return diagonal
}

// OfSquares returns a multiple of the Hessian of a squared loss on all the columns, from the Gram matrix that
// the problem keeps. The columns are centred, so the intercept's row is 0 off the diagonal.
func OfSquares(p *problem.Problem, multiple float64) blas64.General {
	gram, n := p.Features.Gram(p.Loss.Kernel().W), p.Cols+1
	h := blas64.General{Rows: n, Cols: n, Stride: n, Data: pages.Make[float64](n * n)}
	h.Data[0] = multiple
	for i := range p.Cols {
		floats.ScaleTo(kernel.Row(h, i+1)[1:], multiple, kernel.Row(gram, i))
	}
	return h
}
