//go:build cgo && !purego

package cbridge

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// batch is the number of vectors that AddDenseBatch and AddSparseBatch take. Entry i of vector k is at batch·i + k.
const batch = 8

// AddDenseBatch adds Aᵀr to g, where g and r each hold eight interleaved vectors.
//
// Deprecated: This method is internal to Reprise, which no longer uses it. Use gonum's blas64.Gemm.
func (Kernels) AddDenseBatch(g []float64, a blas64.General, r []float64) {
	kernel.SameLength(batch*a.Cols, g)
	kernel.SameLength(batch*a.Rows, r)
	if a.Rows > 0 && a.Cols > 0 {
		vectors := func(v []float64) blas64.General {
			return blas64.General{Rows: len(v) / batch, Cols: batch, Stride: batch, Data: v}
		}
		blas64.Gemm(blas.Trans, blas.NoTrans, 1, a, vectors(r), 1, vectors(g))
	}
}

// AddSparseBatch adds Aᵀr to g for a sparse matrix, where g and r each hold eight interleaved vectors.
//
// Deprecated: This method is internal to Reprise, which no longer uses it. Multiply by the rows that sparse.Matrix.Row
// returns.
func (Kernels) AddSparseBatch(g []float64, a kernel.CSR, r []float64) {
	kernel.SameLength(batch*a.Cols, g)
	kernel.SameLength(batch*a.Rows, r)
	for i := range a.Rows {
		columns, values := a.Row(i)
		for k, j := range columns {
			floats.AddScaled(g[batch*int(j):][:batch], values[k], r[batch*i:][:batch])
		}
	}
}
