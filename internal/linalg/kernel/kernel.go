// Package kernel is the contract between the solvers and the two back ends:
// what a kernel computes, and how products are split among threads.
//
// Slices of the wrong length are a bug in the caller, and kernels panic on
// them before touching memory. Outputs may not overlap inputs unless stated.
package kernel

import (
	"gonum.org/v1/gonum/blas/blas64"
)

// Pass is one evaluation of a loss at z = Ax + Shift + Base.
type Pass struct {
	Loss  Loss
	X     []float64
	Shift float64
	Base  []float64 // nil for none

	Z      []float64 // receives z
	Slopes []float64 // receives w_i ℓ′(y_i, z_i)

	Scratch []float64 // set by Products, for Rows that are ScratchUsers
}

// Slice returns the pass over rows [lo, hi).
func (p Pass) Slice(lo, hi int) Pass {
	p.Loss, p.Z, p.Slopes = p.Loss.Slice(lo, hi), p.Z[lo:hi], p.Slopes[lo:hi]
	if p.Base != nil {
		p.Base = p.Base[lo:hi]
	}
	return p
}

// Separable is Σ L1_j|x_j| + L2_j x_j²/2 on Lower ≤ x ≤ Upper. L2 may be
// nil, and so may Lower and Upper together.
type Separable struct {
	L1, L2       []float64
	Lower, Upper []float64
}

// CSR is a matrix in compressed rows: row i holds Value[k] in column
// Column[k] for Start[i] ≤ k < Start[i+1].
type CSR struct {
	Rows, Cols int
	Start      []int
	Column     []int32
	Value      []float64
	// Trusted says that it is known to keep a kernel inside its arrays.
	Trusted bool
}

// Rows multiplies by the rows [lo, hi) of one matrix, on the calling thread.
// Vectors indexed by row hold just those rows.
type Rows interface {
	// Mul sets z = Ax.
	Mul(z, x []float64, lo, hi int)
	// AddMulTrans adds Aᵀr to g.
	AddMulTrans(g, r []float64, lo, hi int)
	// AddGradient carries out p and adds Aᵀ·p.Slopes to g.
	AddGradient(g []float64, p Pass, lo, hi int) Sums
}

// ScratchUser is Rows whose gradient is faster with working storage.
type ScratchUser interface {
	// Scratch returns how much to give a pass over the rows [lo, hi).
	Scratch(lo, hi int) int
}

// Set is the single-threaded kernels of one back end.
type Set interface {
	Stencils
	Statistics
	Level3
	Columnwise
	Coordinates
	Triangles
	// Loss sets slopes_i = w_i ℓ′(y_i, z_i).
	Loss(slopes, z []float64, loss Loss) Sums
	// Prox sets dst_j to the prox of s_j·h_j at x_j − s_j·grad_j, where
	// s_j = step·scale_j. dst may be x.
	Prox(dst, x, grad []float64, step float64, scale []float64, h Separable)
	// Lerp sets dst = a + t(b − a). dst may be a or b.
	Lerp(dst, a, b []float64, t float64)
	// DiffDot returns Σ w_i (a_i − b_i)(c_i − d_i). A nil w counts as ones.
	DiffDot(a, b, c, d, w []float64) float64
	// AddWeighted adds t·a to plain, and t·a∘w to weighted.
	AddWeighted(plain, weighted, a, w []float64, t float64)
	// Widen sets dst = a.
	Widen(dst []float64, a []float32)
	// Sum returns Σ a_i.
	Sum(a []float64) float64
	// Dot returns Σ a_i b_i.
	Dot(a, b []float64) float64
	// Dense returns the products of a, which it shares.
	Dense(a blas64.General) Rows
	// CSR does the same for a sparse matrix.
	CSR(a CSR) Rows
	// AddGram adds AᵀA to the upper triangle of dst, for the rows
	// [lo, hi) of dst alone.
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
