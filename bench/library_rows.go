package bench

import (
	spblas "github.com/james-bowman/sparse/blas"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// libraryRows multiplies by a sparse matrix with the routines of james-bowman/sparse, for BackendTiming.GoLibrary.
type libraryRows struct {
	csr    kernel.CSR
	column []int // a copy of csr.Column, since those routines take int indices
}

// libraryProducts returns the products of a by the library's routines, on the back end's threads.
func libraryProducts(a kernel.CSR, backend blas.Backend) *kernel.Products {
	rows := &libraryRows{csr: a, column: make([]int, len(a.Column))}
	for k, j := range a.Column {
		rows.column[k] = int(j)
	}
	return kernel.NewProducts(backend.Kernels(), rows, a.Cols, a.Cuts(backend.Threads()))
}

// slice returns the rows [lo, hi) as the library takes them.
func (a *libraryRows) slice(lo, hi int) *spblas.SparseMatrix {
	return &spblas.SparseMatrix{I: hi - lo, J: a.csr.Cols, Indptr: a.csr.Start[lo : hi+1], Ind: a.column, Data: a.csr.Value}
}

func (a *libraryRows) Mul(z, x []float64, lo, hi int) {
	clear(z) // Dusmv adds
	spblas.Dusmv(false, 1, a.slice(lo, hi), x, 1, z, 1)
}

func (a *libraryRows) AddMulTrans(g, r []float64, lo, hi int) {
	spblas.Dusmv(true, 1, a.slice(lo, hi), r, 1, g, 1)
}

func (a *libraryRows) AddGradient(g []float64, p kernel.Pass, lo, hi int) kernel.Sums {
	return kernel.GradientInBlocks(a, hi-lo, g, p, lo, hi)
}
