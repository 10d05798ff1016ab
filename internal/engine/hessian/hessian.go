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

// Hessian is BᵀWB, with a column of ones before those of B. With several classes, a row's weights
// stand for its Hessian as convex.MultiClass describes.
type Hessian struct {
	Problem *problem.Problem
	Columns design.Packed
	Weights []float64
	// Coupled, unless it is nil, multiplies by W in Apply, for a loss whose W is not diagonal. No constant changes such
	// a loss, so the intercept gets a typical curvature of its own, which keeps the matrix regular.
	Coupled func(dst, u []float64)

	z, weighted, zeros []float64
}

// Apply sets dst = Hv. Image then returns Bv plus v's intercept, until the next call.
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
	for i, rows := 0, n/h.Problem.Classes; i < rows; i++ {
		total, sum := 0.0, 0.0
		for at := i; at < n && !h.Problem.MultiTask; at += rows {
			total, sum = total+h.Weights[at], sum+h.Weights[at]*h.z[at]
		}
		for at, mean := i, sum/max(total, 1e-300); at < n; at += rows {
			h.weighted[at] = h.Weights[at] * (h.z[at] - mean)
		}
	}
	h.Columns.MulTrans(dst[1:], h.weighted)
	dst[0] = 0
}

func (h *Hessian) Image() []float64 { return h.z }

// Gram sets dst to the matrix, and returns it. It makes dst anew if that has the wrong size. The
// Columns must not be ByColumns.
func (h *Hessian) Gram(dst blas64.General) blas64.General {
	n := h.Columns.Width() + 1
	if dst.Rows != n {
		stride := (n+7)&^7 | 8 // a power of two would collide in the cache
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

// Diagonal returns a copy of that of a matrix.
func Diagonal(h blas64.General) []float64 {
	diagonal := make([]float64, h.Rows)
	for i := range diagonal {
		diagonal[i] = h.Data[i*h.Stride+i]
	}
	return diagonal
}

// OfSquares returns a multiple of the matrix of a quadratic loss on all the columns, from the Gram
// matrix that the problem keeps. Centring has cleared the intercept's row.
func OfSquares(p *problem.Problem, multiple float64) blas64.General {
	gram, n := p.Features.Gram(p.Loss.Kernel().W), p.Cols+1
	h := blas64.General{Rows: n, Cols: n, Stride: n, Data: pages.Make[float64](n * n)}
	h.Data[0] = multiple
	for i := range p.Cols {
		floats.ScaleTo(kernel.Row(h, i+1)[1:], multiple, kernel.Row(gram, i))
	}
	return h
}
