// Package kernel is the contract between the solvers and the two back ends. It says what each kernel computes, and how
// products are split among threads. Package blas implements the kernels in Go, and package cbridge in C.
//
// A slice of the wrong length is a bug in the caller, and kernels panic on it before they touch memory. Outputs may not
// overlap inputs unless a comment says that they may.
package kernel

import (
	"gonum.org/v1/gonum/blas/blas64"
)

// Pass describes one evaluation of a loss at z = A·X + Shift + Base, and receives its results.
type Pass struct {
	Loss  Loss
	X     []float64 // has an entry for each column
	Shift float64   // is added to every row
	Base  []float64 // has an entry for each row, or is nil for zeros

	Z      []float64 // receives z
	Slopes []float64 // receives w_i ℓ′(y_i, z_i)

	// Scratch is working storage, which Products provides for Rows that implement ScratchUser.
	Scratch []float64
}

// Slice returns the pass over rows [lo, hi).
func (p Pass) Slice(lo, hi int) Pass {
	p.Loss, p.Z, p.Slopes = p.Loss.Slice(lo, hi), p.Z[lo:hi], p.Slopes[lo:hi]
	if p.Base != nil {
		p.Base = p.Base[lo:hi]
	}
	return p
}

// Separable is the penalty Σ L1_j·|x_j| + L2_j·x_j²/2 on the box Lower ≤ x ≤ Upper. L2 may be nil for zeros. Lower and
// Upper may both be nil for no bounds.
type Separable struct {
	L1, L2       []float64
	Lower, Upper []float64
}

// Slice returns the penalty on the variables [lo, hi), which shares this penalty's vectors. All four vectors must be set.
func (p Separable) Slice(lo, hi int) Separable {
	return Separable{L1: p.L1[lo:hi], L2: p.L2[lo:hi], Lower: p.Lower[lo:hi], Upper: p.Upper[lo:hi]}
}

// CSR is a matrix in compressed rows: row i holds Value[k] in column
// Column[k] for Start[i] ≤ k < Start[i+1].
type CSR struct {
	Rows, Cols int
	Start      []int
	Column     []int32
	Value      []float64
	// Trusted says that the starts and the columns are known to be in range, so that the kernels need not call Check.
	Trusted bool
}

// Rows multiplies by the rows [lo, hi) of one matrix, on the calling thread. A vector with an entry for each row, such
// as z or r, has just hi − lo entries.
type Rows interface {
	// Mul sets z = Ax.
	Mul(z, x []float64, lo, hi int)
	// AddMulTrans adds Aᵀr to g.
	AddMulTrans(g, r []float64, lo, hi int)
	// AddGradient evaluates the pass, which fills in p.Z and p.Slopes, and adds Aᵀ·p.Slopes to g.
	AddGradient(g []float64, p Pass, lo, hi int) Sums
}

// ScratchUser is implemented by Rows whose AddGradient is faster with working storage.
type ScratchUser interface {
	// Scratch returns the length of Pass.Scratch that a pass over the rows [lo, hi) can use.
	Scratch(lo, hi int) int
}

// Set is the single-threaded kernels of one back end.
type Set interface {
	Stencils
	Statistics
	Level3
	Tiled
	Columnwise
	Coordinates
	Triangles
	// Loss sets slopes_i = w_i ℓ′(y_i, z_i), and returns the sums of the loss and of the slopes.
	Loss(slopes, z []float64, loss Loss) Sums
	// Prox sets dst_j to the prox of s_j·h_j at x_j − s_j·grad_j, where
	// s_j = step·scale_j. dst may be x.
	Prox(dst, x, grad []float64, step float64, scale []float64, h Separable)
	// Lerp sets dst = a + t(b − a). dst may be a or b.
	Lerp(dst, a, b []float64, t float64)
	// DiffDot returns Σ w_i (a_i − b_i)(c_i − d_i). A nil w counts as ones.
	DiffDot(a, b, c, d, w []float64) float64
	// AddWeighted adds t·a_i to each plain_i, and t·a_i·w_i to each weighted_i.
	AddWeighted(plain, weighted, a, w []float64, t float64)
	// Widen converts a to float64 in dst.
	Widen(dst []float64, a []float32)
	// Sum returns Σ a_i.
	Sum(a []float64) float64
	// Dot returns Σ a_i b_i.
	Dot(a, b []float64) float64
	// Dense returns the products of the dense matrix a, and shares its array.
	Dense(a blas64.General) Rows
	// CSR returns the products of the sparse matrix a, and shares its arrays.
	CSR(a CSR) Rows
	// AddGram adds AᵀA to the upper triangle of dst. It changes only the rows [lo, hi) of dst, so that threads can
	// share the triangle.
	AddGram(dst, a blas64.General, lo, hi int)
	// AddRowGram adds AAᵀ to the upper triangle of dst.
	AddRowGram(dst, a blas64.General)
}

// SameLength panics unless every slice has length n.
func SameLength(n int, vectors ...[]float64) {
	for _, v := range vectors {
		if len(v) != n {
			panic("kernel: vector of the wrong length")
		}
	}
}

// SameLengthOrNil panics unless every slice is nil or has length n.
func SameLengthOrNil(n int, vectors ...[]float64) {
	for _, v := range vectors {
		if v != nil {
			SameLength(n, v)
		}
	}
}
