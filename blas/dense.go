package blas

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Products returns the threaded products of a as Reprise's solvers take them.
//
// Deprecated: This method is internal to Reprise. Pass a *mat.Dense to a model or a solver, or multiply with gonum's
// mat.VecDense.MulVec.
func (b Backend) Products(a blas64.General) *kernel.Products {
	return kernel.NewProducts(b.Kernels(), b.Kernels().Dense(a), a.Cols, kernel.DenseCuts(a.Rows, a.Cols, b.Threads()))
}

// Gram returns AᵀA, computed on the back end's threads.
func (b Backend) Gram(a *mat.Dense) *mat.SymDense {
	raw := a.RawMatrix()
	n := raw.Cols
	if n == 0 {
		return &mat.SymDense{}
	}
	dst := blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}

	// Each thread takes a band of rows that holds an equal area of the triangle.
	const grain = 1 << 22 // the least rows × n² that is worth a thread
	parts := int(max(1, min(float64(b.Threads()), float64(raw.Rows)*float64(n)*float64(n)/grain)))
	cut := func(k int) int { return n - int(float64(n)*math.Sqrt(1-float64(k)/float64(parts))) }
	workers.NewPool(parts, func(k int) { b.Kernels().AddGram(dst, raw, cut(k), cut(k+1)) }).Run()
	return mat.NewSymDense(n, dst.Data)
}

// gemv implements the products Ax and Aᵀr of kernel.Rows for a dense matrix, by calling Dgemv in a BLAS library.
type gemv struct {
	library blas.Float64Level2
	a       blas64.General
}

func (d gemv) Mul(z, x []float64, lo, hi int) {
	a := rowRange(d.a, lo, hi)
	if a.Rows == 0 || a.Cols == 0 {
		clear(z) // BLAS would leave z as it was
		return
	}
	d.library.Dgemv(blas.NoTrans, a.Rows, a.Cols, 1, a.Data, a.Stride, x, 1, 0, z, 1)
}

func (d gemv) AddMulTrans(g, r []float64, lo, hi int) {
	if a := rowRange(d.a, lo, hi); a.Rows > 0 && a.Cols > 0 {
		d.library.Dgemv(blas.Trans, a.Rows, a.Cols, 1, a.Data, a.Stride, r, 1, 1, g, 1)
	}
}

// rowRange returns the rows [lo, hi) of a.
func rowRange(a blas64.General, lo, hi int) blas64.General {
	a.Rows, a.Data = hi-lo, a.Data[min(lo*a.Stride, len(a.Data)):]
	return a
}
