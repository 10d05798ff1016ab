//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static void dense_moments(table k, double *sums, rp_dense a, double *centre, double *w, double *r) { k->dense_moments(sums, a, centre, w, r); }
static void csr_moments(table k, double *sums, rp_csr a, double *w, double *r) { k->csr_moments(sums, a, w, r); }
static void dense_batch(table k, double *g, rp_dense a, double *r) { k->dense_batch(g, a, r); }
static void csr_batch(table k, double *g, rp_csr a, double *r) { k->csr_batch(g, a, r); }
static void dense_mul_batch(table k, double *z, rp_dense a, double *x) { k->dense_mul_batch(z, a, x); }
static void csr_mul_batch(table k, double *z, rp_csr a, double *x) { k->csr_mul_batch(z, a, x); }
static void scale_rows(table k, rp_dense dst, rp_dense a, double *centre, double *w) { k->scale_rows(dst, a, centre, w); }
static void csr_gram(table k, rp_dense dst, rp_csr a, double *w, ptrdiff_t from) { k->csr_gram(dst, a, w, from); }
static double sweep_gram(table k, rp_sweep s, rp_dense h, double *gradient) { return k->sweep_gram(s, h, gradient); }
static double sweep_columns(table k, rp_sweep s, rp_columns c) { return k->sweep_columns(s, c); }
static void combine(table k, double *dst, rp_dense a, double *weights) { k->combine(dst, a, weights); }
static void eliminate(table k, rp_dense band, ptrdiff_t from, double *lowest) { k->eliminate(band, from, lowest); }
static int rank_one(table k, rp_dense r, double *v, int subtract) { return k->rank_one(r, v, subtract); }
*/
import "C"

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// AddDenseMoments adds four sums over each column to sums.
func (k Kernels) AddDenseMoments(sums []float64, a blas64.General, centre, w, r []float64) {
	kernel.SameLength(4*a.Cols, sums)
	kernel.SameLength(a.Cols, centre)
	kernel.SameLength(a.Rows, w, r)
	C.dense_moments(tables[k.index], first(sums), cDense(a), first(centre), first(w), first(r))
}

// AddSparseMoments adds four sums over each column to sums.
func (k Kernels) AddSparseMoments(sums []float64, a kernel.CSR, w, r []float64) {
	kernel.SameLength(4*a.Cols, sums)
	kernel.SameLength(a.Rows, w, r)
	C.csr_moments(tables[k.index], first(sums), cCSR(a), first(w), first(r))
}

// AddDenseBatch adds Aᵀr to g, for a batch of each.
func (k Kernels) AddDenseBatch(g []float64, a blas64.General, r []float64) {
	kernel.SameLength(kernel.Batch*a.Cols, g)
	kernel.SameLength(kernel.Batch*a.Rows, r)
	C.dense_batch(tables[k.index], first(g), cDense(a), first(r))
}

// AddSparseBatch adds Aᵀr to g, for a batch of each.
func (k Kernels) AddSparseBatch(g []float64, a kernel.CSR, r []float64) {
	kernel.SameLength(kernel.Batch*a.Cols, g)
	kernel.SameLength(kernel.Batch*a.Rows, r)
	C.csr_batch(tables[k.index], first(g), cCSR(a), first(r))
}

// MulBatch sets z = Ax, for a batch of each.
func (k Kernels) MulBatch(z []float64, a kernel.Strip, x []float64) {
	rows, cols := a.Dims()
	kernel.SameLength(kernel.Batch*rows, z)
	kernel.SameLength(kernel.Batch*cols, x)
	if a.IsSparse() {
		C.csr_mul_batch(tables[k.index], first(z), cCSR(a.Sparse), first(x))
	} else {
		C.dense_mul_batch(tables[k.index], first(z), cDense(a.Dense), first(x))
	}
}

// ScaleRows centres and weights a copy of a.
func (k Kernels) ScaleRows(dst, a blas64.General, centre, w []float64) {
	require(dst.Rows == a.Rows && dst.Cols == a.Cols && len(centre) == a.Cols && len(w) == a.Rows)
	C.scale_rows(tables[k.index], cDense(dst), cDense(a), first(centre), first(w))
}

// AddSparseGram adds rows of a weighted Gram matrix to dst.
func (k Kernels) AddSparseGram(dst blas64.General, a kernel.CSR, w []float64, from int) {
	require(from >= 0 && dst.Rows == a.Cols-from && dst.Cols == a.Cols && len(w) == a.Rows)
	C.csr_gram(tables[k.index], cDense(dst), cCSR(a), first(w), size(from))
}

// SweepGram is a sweep of coordinate descent on a Gram matrix.
func (k Kernels) SweepGram(s kernel.Sweep, h blas64.General, gradient []float64) float64 {
	require(h.Rows == h.Cols && len(gradient) == h.Cols)
	return float64(C.sweep_gram(tables[k.index], cSweep(s, h.Rows), cDense(h), first(gradient)))
}

// SweepColumns is a sweep of coordinate descent on sparse columns.
func (k Kernels) SweepColumns(s kernel.Sweep, c kernel.Columns) float64 {
	c.Check()
	return float64(C.sweep_columns(tables[k.index], cSweep(s, c.Transpose.Rows), C.rp_columns{
		transpose: cCSR(c.Transpose), height: size(c.Transpose.Cols), slope: first(c.Slope), mean: first(c.Mean),
		weights: first(c.Weights), weight: C.double(c.Weight), total: C.double(c.Total), state: first(c.State),
	}))
}

// Combine adds a mix of the rows of a to dst.
func (k Kernels) Combine(dst []float64, a blas64.General, weights []float64) {
	require(len(dst) == a.Cols && len(weights) == a.Rows)
	C.combine(tables[k.index], first(dst), cDense(a), first(weights))
}

// Eliminate finishes a band of a Cholesky factor.
func (k Kernels) Eliminate(band blas64.General, from int, least []float64) {
	require(band.Rows <= band.Cols && from >= 0 && from <= band.Cols && len(least) == band.Rows)
	C.eliminate(tables[k.index], cDense(band), size(from), first(least))
}

// RankOne updates a Cholesky factor.
func (k Kernels) RankOne(r blas64.General, v []float64, subtract bool) bool {
	require(r.Rows == r.Cols && len(v) == r.Cols)
	return C.rank_one(tables[k.index], cDense(r), first(v), flag(subtract)) != 0
}

func cSweep(s kernel.Sweep, n int) C.rp_sweep {
	s.Check(n)
	return C.rp_sweep{x: first(s.X), diagonal: first(s.Diagonal), unit: first(s.Unit), h: cSeparable(s.Penalty)}
}

func flag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}

func require(shapesAgree bool) {
	if !shapesAgree {
		panic("cbridge: the shapes do not agree")
	}
}
