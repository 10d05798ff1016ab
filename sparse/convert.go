package sparse

import (
	"runtime"
	"slices"

	bowman "github.com/james-bowman/sparse"
	spblas "github.com/james-bowman/sparse/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// From returns a as a Matrix, without changing a. It takes any mat.Matrix. From the types of james-bowman/sparse, their
// transposes and any other mat.NonZeroDoer, it reads only the stored entries, and checks that they are in range. The
// result may share a's values. The errors have the same codes as the errors of [New].
func From(a mat.Matrix) (*Matrix, error) {
	switch a := a.(type) {
	case *Matrix:
		return a, nil
	case *bowman.CSR:
		return fromCompressed(a.RawMatrix())
	case *bowman.CSC:
		transpose, err := fromCompressed(a.RawMatrix())
		if err != nil {
			fault := message.Wrap("reading columns as rows: %w", err)
			fault.Row, fault.Index = nil, fault.Row // a row of the transpose is a column of a
			return nil, fault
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

// fromCompressed converts the compressed rows of james-bowman/sparse, and narrows their column indices.
func fromCompressed(a *spblas.SparseMatrix) (*Matrix, error) {
	if err := checkColumns(a.J); err != nil {
		return nil, err
	}
	column := make([]int32, len(a.Ind))
	for k, j := range a.Ind {
		if j < 0 || j >= a.J {
			return nil, message.New(diagnostic.InvalidValue, "sparse matrix: entry %d is in column %d, of %d columns", k, j, a.J)
		}
		column[k] = int32(j)
	}
	return New(a.I, a.J, a.Indptr, column, a.Data)
}

// fromEntries builds a matrix from the entries that each visits, in any order. It calls each twice: once to count the
// entries of every row, and once to place them.
func fromEntries(rows, cols int, each func(fn func(i, j int, v float64))) (*Matrix, error) {
	err := checkColumns(cols)
	start := make([]int, rows+1)
	each(func(i, j int, _ float64) {
		if i >= 0 && i < rows && j >= 0 && j < cols {
			start[i+1]++
		} else if err == nil {
			err = message.New(diagnostic.InvalidValue, "sparse matrix: the entry (%d, %d) is outside %d × %d", i, j, rows, cols)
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

// Compact returns m without the columns that have no stored entry. Column n of the result is column kept[n] of m. The
// time and memory depend on the number of entries, however wide m is.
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
