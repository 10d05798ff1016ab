//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static void dense_moments(table k, double *sums, rp_dense a, double *centre, double *w, double *r) { k->dense_moments(sums, a, centre, w, r); }
static void csr_moments(table k, double *sums, rp_csr a, double *w, double *r) { k->csr_moments(sums, a, w, r); }
static void scale_rows(table k, rp_dense dst, rp_dense a, double *centre, double *w) { k->scale_rows(dst, a, centre, w); }
static double sweep_gram(table k, rp_sweep s, rp_dense h, double *gradient) { return k->sweep_gram(s, h, gradient); }
static void combine(table k, double *dst, rp_dense a, double *weights) { k->combine(dst, a, weights); }
static void rank_two(table k, rp_dense h, double t, double *u, double *v) { k->rank_two(h, t, u, v); }
static void eliminate(table k, rp_dense band, ptrdiff_t from, double *lowest) { k->eliminate(band, from, lowest); }
static int rank_one(table k, rp_dense r, double *v, int subtract) { return k->rank_one(r, v, subtract); }
*/
import "C"

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// AddDenseMoments adds Σ w·d, Σ w·d², Σ r·d and Σ |d| over each column to sums, where d is an entry less its centre.
func (k Kernels) AddDenseMoments(sums []float64, a blas64.General, centre, w, r []float64) {
	kernel.SameLength(4*a.Cols, sums)
	kernel.SameLength(a.Cols, centre)
	kernel.SameLength(a.Rows, w, r)
	C.dense_moments(tables[k.index], first(sums), cDense(a), first(centre), first(w), first(r))
}

// AddSparseMoments adds Σ w·d, Σ w·d², Σ r·d and Σ 1 over the stored entries d of each column to sums.
func (k Kernels) AddSparseMoments(sums []float64, a kernel.CSR, w, r []float64) {
	kernel.SameLength(4*a.Cols, sums)
	kernel.SameLength(a.Rows, w, r)
	C.csr_moments(tables[k.index], first(sums), cCSR(a), first(w), first(r))
}

// ScaleRows sets dst_ij = √w_i·(a_ij − centre_j).
func (k Kernels) ScaleRows(dst, a blas64.General, centre, w []float64) {
	require(dst.Rows == a.Rows && dst.Cols == a.Cols && len(centre) == a.Cols && len(w) == a.Rows)
	C.scale_rows(tables[k.index], cDense(dst), cDense(a), first(centre), first(w))
}

// SweepGram runs one sweep of coordinate descent on the quadratic whose Hessian is h, and updates its gradient. It
// returns the largest violation of optimality.
func (k Kernels) SweepGram(s kernel.Sweep, h blas64.General, gradient []float64) float64 {
	require(h.Rows == h.Cols && len(gradient) == h.Cols)
	return float64(C.sweep_gram(tables[k.index], cSweep(s, h.Rows), cDense(h), first(gradient)))
}

// Combine adds Σ weights_i·(row i of a) to dst.
func (k Kernels) Combine(dst []float64, a blas64.General, weights []float64) {
	require(len(dst) == a.Cols && len(weights) == a.Rows)
	C.combine(tables[k.index], first(dst), cDense(a), first(weights))
}

// RankTwo replaces h by t·h + uuᵀ − vvᵀ, as a BFGS update does.
func (k Kernels) RankTwo(h blas64.General, t float64, u, v []float64) {
	require(h.Rows == h.Cols && len(u) == h.Cols && len(v) == h.Cols)
	C.rank_two(tables[k.index], cDense(h), C.double(t), first(u), first(v))
}

// Eliminate turns a band of rows of a symmetric matrix into rows of its Cholesky factor.
func (k Kernels) Eliminate(band blas64.General, from int, least []float64) {
	require(band.Rows <= band.Cols && from >= 0 && from <= band.Cols && len(least) == band.Rows)
	C.eliminate(tables[k.index], cDense(band), size(from), first(least))
}

// RankOne updates the Cholesky factor r for the addition or the subtraction of vvᵀ. It reports false if the new matrix
// is not safely positive definite.
func (k Kernels) RankOne(r blas64.General, v []float64, subtract bool) bool {
	require(r.Rows == r.Cols && len(v) == r.Cols)
	return C.rank_one(tables[k.index], cDense(r), first(v), flag(subtract)) != 0
}

func cSweep(s kernel.Sweep, n int) C.rp_sweep {
	s.Check(n)
	return C.rp_sweep{x: first(s.X), diagonal: first(s.Diagonal), unit: first(s.Unit), h: cSeparable(s.Penalty), skip_zeros: flag(s.SkipZeros)}
}

// flag converts a Boolean for C.
func flag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}

// require panics unless the condition holds. It guards the C kernels, which check no bounds.
func require(shapesAgree bool) {
	if !shapesAgree {
		panic("cbridge: the shapes do not agree")
	}
}
