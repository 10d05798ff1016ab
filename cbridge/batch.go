//go:build cgo && !purego

package cbridge

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// batch is how many vectors these methods take. Entry i of vector k is at batch·i + k.
const batch = 8

// AddDenseBatch adds Aᵀr to g, for eight interleaved vectors of each. It is kept for
// callers outside the module: the solvers use DenseAddMulTransMany.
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

// AddSparseBatch is AddDenseBatch for a sparse matrix.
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
