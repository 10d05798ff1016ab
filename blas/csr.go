package blas

import (
	spblas "github.com/james-bowman/sparse/blas"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// goRows is the kernel.Rows of a sparse matrix on the Go back end. It multiplies with the kernels of
// james-bowman/sparse.
type goRows struct {
	csr    kernel.CSR
	column []int // a copy of csr.Column, since those kernels take int indices
}

func (goSet) CSR(a kernel.CSR) kernel.Rows {
	rows := &goRows{csr: a, column: make([]int, len(a.Column))}
	for k, j := range a.Column {
		rows.column[k] = int(j)
	}
	return rows
}

// slice returns the rows [lo, hi) as james-bowman/sparse takes them.
func (a *goRows) slice(lo, hi int) spblas.SparseMatrix {
	return spblas.SparseMatrix{I: hi - lo, J: a.csr.Cols, Indptr: a.csr.Start[lo : hi+1], Ind: a.column, Data: a.csr.Value}
}

func (a *goRows) Mul(z, x []float64, lo, hi int) {
	kernel.SameLength(a.csr.Cols, x) // the library's assembly code checks no bounds
	rows := a.slice(lo, hi)
	clear(z) // Dusmv adds
	spblas.Dusmv(false, 1, &rows, x, 1, z, 1)
}

func (a *goRows) AddMulTrans(g, r []float64, lo, hi int) {
	kernel.SameLength(a.csr.Cols, g)
	rows := a.slice(lo, hi)
	spblas.Dusmv(true, 1, &rows, r, 1, g, 1)
}

func (a *goRows) AddGradient(g []float64, p kernel.Pass, lo, hi int) kernel.Sums {
	const cachedEntries = 1 << 14
	block := 1 + cachedEntries/(len(a.column)/max(a.csr.Rows, 1)+1)
	if a.csr.Wide() {
		block = a.csr.Rows
	}
	return kernel.GradientInBlocks(a, block, g, p, lo, hi)
}
