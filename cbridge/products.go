//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static int dense_gram(table k, rp_dense band, rp_dense a, rp_gram job) { return k->dense_gram(band, a, job); }
static void csr_gram(table k, rp_dense dst, rp_csr a, double *w, ptrdiff_t from) { k->csr_gram(dst, a, w, from); }
static void dense_mul_many(table k, rp_vectors z, rp_dense a, rp_vectors x) { k->dense_mul_many(z, a, x); }
static void dense_add_many(table k, rp_vectors g, rp_dense a, rp_vectors r) { k->dense_add_many(g, a, r); }
static void csr_mul_many(table k, rp_vectors z, rp_csr a, ptrdiff_t cols, double *x) { k->csr_mul_many(z, a, cols, x); }
static void csr_add_many(table k, double *g, rp_csr a, ptrdiff_t cols, rp_vectors r) { k->csr_add_many(g, a, cols, r); }
*/
import "C"

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// AddDenseGram adds the last rows of the job's weighted Gram matrix to band. It reports false if the data does not suit
// the job's precision.
func (k Kernels) AddDenseGram(band, a blas64.General, job *kernel.GramJob) bool {
	require(band.Rows <= a.Cols && band.Cols == a.Cols && a.Cols > 0 && len(job.Weights) == a.Rows)
	kernel.SameLength(a.Cols, job.Centre)
	kernel.SameLengthOrNil(a.Cols, job.Cross)
	if job.Precision != kernel.Double {
		kernel.SameLength(a.Cols, job.Scale, job.Unscale)
	}
	const widestPanel = 3 * 8
	job.Scratch = pages.Resize(job.Scratch, (C.RP_GRAM_ROWS+2)*(a.Cols+widestPanel))
	return C.dense_gram(tables[k.index], cDense(band), cDense(a), C.rp_gram{
		precision: C.int(job.Precision), centre: first(job.Centre), w: first(job.Weights),
		scale: first(job.Scale), unscale: first(job.Unscale), cross: first(job.Cross), scratch: first(job.Scratch),
	}) != 0
}

// AddSparseGram adds the rows of AᵀWA that are numbered from or higher to dst, where w is the diagonal of W.
func (k Kernels) AddSparseGram(dst blas64.General, a kernel.CSR, w []float64, from int) {
	require(from >= 0 && dst.Rows == a.Cols-from && dst.Cols == a.Cols && len(w) == a.Rows)
	C.csr_gram(tables[k.index], cDense(dst), cCSR(a), first(w), size(from))
}

// DenseMulMany sets z[k] = A·x[k] for every k.
func (k Kernels) DenseMulMany(z [][]float64, a blas64.General, x [][]float64) {
	require(len(z) == len(x))
	C.dense_mul_many(tables[k.index], cVectors(z, a.Rows), cDense(a), cVectors(x, a.Cols))
}

// DenseAddMulTransMany adds Aᵀ·r[k] to g[k] for every k.
func (k Kernels) DenseAddMulTransMany(g [][]float64, a blas64.General, r [][]float64) {
	require(len(g) == len(r))
	C.dense_add_many(tables[k.index], cVectors(g, a.Cols), cDense(a), cVectors(r, a.Rows))
}

// SparseMulMany sets each z[k] to A times the k-th of the vectors that are interleaved in x.
func (k Kernels) SparseMulMany(z [][]float64, a kernel.CSR, x []float64) {
	kernel.SameLength(kernel.Interleaved(len(z))*a.Cols, x)
	C.csr_mul_many(tables[k.index], cVectors(z, a.Rows), cCSR(a), size(a.Cols), first(x))
}

// SparseAddMulTransMany adds each Aᵀ·r[k] to the k-th of the vectors that are interleaved in g.
func (k Kernels) SparseAddMulTransMany(g []float64, a kernel.CSR, r [][]float64) {
	kernel.SameLength(kernel.Interleaved(len(r))*a.Cols, g)
	C.csr_add_many(tables[k.index], first(g), cCSR(a), size(a.Cols), cVectors(r, a.Rows))
}

// cVectors converts from 1 to kernel.MostVectors vectors for C. It panics unless they all have the given length.
func cVectors(vectors [][]float64, length int) (c C.rp_vectors) {
	require(len(vectors) > 0 && len(vectors) <= len(c.at))
	kernel.SameLength(length, vectors...)
	c.count = size(len(vectors))
	for k, v := range vectors {
		c.at[k] = first(v)
	}
	return c
}
