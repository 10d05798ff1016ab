package sparse

import (
	"fmt"
	"runtime"
	"slices"

	bowman "github.com/james-bowman/sparse"
	spblas "github.com/james-bowman/sparse/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// From returns a as a Matrix, without changing it. It takes any mat.Matrix,
// and reads just the stored entries of the types in james-bowman/sparse and
// of their transposes, which it checks. The result may share a's values.
func From(a mat.Matrix) (*Matrix, error) {
	switch a := a.(type) {
	case *Matrix:
		return a, nil
	case *bowman.CSR:
		return fromCompressed(a.RawMatrix())
	case *bowman.CSC:
		transpose, err := fromCompressed(a.RawMatrix())
		if err != nil {
			return nil, fmt.Errorf("reading columns as rows: %w", err)
		}
		return From(transpose.T())
	case mat.Transpose:
		transpose, err := From(a.Matrix)
		if err != nil {
			return nil, err
		}
		if err := checkColumns(transpose.csr.Rows); err != nil {
			return nil, err
		}
		return &Matrix{transpose.csr.Transpose(runtime.GOMAXPROCS(0))}, nil
	}
	rows, cols := a.Dims()
	if stored, ok := a.(mat.NonZeroDoer); ok {
		return fromEntries(rows, cols, stored.DoNonZero)
	}
	return fromEntries(rows, cols, func(fn func(i, j int, v float64)) {
		for i := range rows {
			for j := range cols {
				if v := a.At(i, j); v != 0 {
					fn(i, j, v)
				}
			}
		}
	})
}

func fromCompressed(a *spblas.SparseMatrix) (*Matrix, error) {
	if err := checkColumns(a.J); err != nil {
		return nil, err
	}
	column := make([]int32, len(a.Ind))
	for k, j := range a.Ind {
		if j < 0 || j >= a.J {
			return nil, fmt.Errorf("sparse matrix: entry %d is in column %d, of %d columns", k, j, a.J)
		}
		column[k] = int32(j)
	}
	return New(a.I, a.J, a.Indptr, column, a.Data)
}

// fromEntries sorts entries into rows by counting, so it visits them twice.
func fromEntries(rows, cols int, each func(fn func(i, j int, v float64))) (*Matrix, error) {
	err := checkColumns(cols)
	start := make([]int, rows+1)
	each(func(i, j int, _ float64) {
		if i >= 0 && i < rows && j >= 0 && j < cols {
			start[i+1]++
		} else if err == nil {
			err = fmt.Errorf("sparse matrix: the entry (%d, %d) is outside %d × %d", i, j, rows, cols)
		}
	})
	if err != nil {
		return nil, err
	}
	for i := range rows {
		start[i+1] += start[i]
	}
	next := slices.Clone(start)
	column, value := make([]int32, start[rows]), make([]float64, start[rows])
	each(func(i, j int, v float64) {
		column[next[i]], value[next[i]] = int32(j), v
		next[i]++
	})
	return New(rows, cols, start, column, value)
}

// Compact returns m without its empty columns, and for each column left its
// index in m. Its time and memory follow the entries, however wide m is.
func (m *Matrix) Compact() (compact *Matrix, kept []int32) {
	kept = kernel.Used(m.csr.Column, m.csr.Cols)
	if len(kept) == m.csr.Cols {
		return m, kept
	}
	out := m.csr
	out.Cols, out.Column = len(kept), make([]int32, m.NNZ())
	kernel.Renumber(out.Column, m.csr.Column, kept, m.csr.Cols)
	return &Matrix{out}, kept
}
