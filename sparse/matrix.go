// Package sparse holds sparse matrices in compressed rows, checked once so that every kernel can trust them.
//
// You need this package only to build sparse data in your own program. Make a [Matrix] with [New] from three arrays, or
// with [From] from another matrix type, and pass it wherever Reprise takes a mat.Matrix, as glm.Fit does. Package
// formats builds one for you when it reads a sparse file.
//
// The models also take the types of james-bowman/sparse directly, and convert them on each call. A Matrix is a quarter
// smaller than those types, since its column indices take four bytes and not eight.
//
// Every error wraps a [diagnostic.Diagnostic], which gives the row at fault if there is one.
package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// MaxColumns is the most columns that a Matrix can have.
const MaxColumns = math.MaxInt32

// Matrix is a sparse matrix whose rows are sorted by column and name no
// column twice. It is a mat.Matrix. It never changes, so any number of
// goroutines may use it.
type Matrix struct{ csr kernel.CSR }

// New returns the matrix whose row i holds value[k] in column column[k], for start[i] ≤ k < start[i+1]. Rows may be
// unsorted, and entries with the same row and column are added together. New does not change the slices but may keep
// them, so the caller must not change them either.
//
// The error's code is diagnostic.Mismatch if the lengths of the arrays disagree, diagnostic.InvalidValue if the shape,
// a start or a column is out of range, and diagnostic.TooLarge if cols exceeds MaxColumns.
func New(rows, cols int, start []int, column []int32, value []float64) (*Matrix, error) {
	if err := checkColumns(cols); err != nil {
		return nil, err
	}
	csr := kernel.CSR{Rows: rows, Cols: cols, Start: start, Column: column, Value: value}
	if err := csr.Check(); err != nil {
		return nil, message.Wrap("sparse matrix: %w", err)
	}
	csr.Trusted = true
	m := &Matrix{csr}
	if firstUnsortedRow(csr) >= 0 {
		m = m.sortedCopy()
	}
	return m, nil
}

// checkColumns returns an error if a Matrix cannot have the given number of columns.
func checkColumns(cols int) error {
	if cols > MaxColumns {
		return message.New(diagnostic.TooLarge, "sparse matrix: %d columns are more than the limit of %d", cols, MaxColumns)
	}
	return nil
}

// firstUnsortedRow returns the first row whose columns do not rise strictly, or −1 if there is none. It does not read the values.
func firstUnsortedRow(a kernel.CSR) int {
	for i := range a.Rows {
		columns := a.Column[a.Start[i]:a.Start[i+1]]
		for k := 1; k < len(columns); k++ {
			if columns[k-1] >= columns[k] {
				return i
			}
		}
	}
	return -1
}

// sortedCopy returns a copy whose rows are sorted by column, with the entries in the same place added together.
func (m *Matrix) sortedCopy() *Matrix {
	out := m.csr
	out.Start = make([]int, 1, out.Rows+1)
	out.Column, out.Value = make([]int32, 0, m.NNZ()), make([]float64, 0, m.NNZ())
	var sorter kernel.RowSorter
	for i := range out.Rows {
		columns, values := m.Row(i)
		first := len(out.Value)
		// Sort a copy of the row in the spare capacity of the output, and then append it in place, merging as it goes.
		columns, values = append(out.Column, columns...)[first:], append(out.Value, values...)[first:]
		sorter.Sort(columns, values)
		for k, j := range columns {
			if last := len(out.Value) - 1; last >= first && j == out.Column[last] {
				out.Value[last] += values[k]
				continue
			}
			out.Column, out.Value = append(out.Column, j), append(out.Value, values[k])
		}
		out.Start = append(out.Start, len(out.Value))
	}
	return &Matrix{out}
}

// Dims returns the numbers of rows and columns.
func (m *Matrix) Dims() (rows, cols int) { return m.csr.Rows, m.csr.Cols }

// NNZ returns the number of stored entries.
func (m *Matrix) NNZ() int { return len(m.csr.Value) }

// Row returns the entries of row i in order of column. The slices are the
// matrix's own and must not be changed.
func (m *Matrix) Row(i int) (columns []int32, values []float64) { return m.csr.Row(i) }

// Compressed returns the arrays of m as Reprise's kernels take them.
//
// Deprecated: This method is internal to Reprise. Read the entries with [Matrix.Row] or [Matrix.DoNonZero].
func (m *Matrix) Compressed() kernel.CSR { return m.csr }

// At returns one entry. Like any mat.Matrix, it panics outside the matrix.
func (m *Matrix) At(i, j int) float64 {
	if i < 0 || i >= m.csr.Rows || j < 0 || j >= m.csr.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	columns, values := m.Row(i)
	if k, found := slices.BinarySearch(columns, int32(j)); found {
		return values[k]
	}
	return 0
}

// T returns the transpose as a view. For access by column, From(m.T()) makes
// a Matrix whose rows are the columns of m.
func (m *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// DoNonZero calls fn for each stored entry, row by row.
func (m *Matrix) DoNonZero(fn func(i, j int, v float64)) {
	for i := range m.csr.Rows {
		columns, values := m.Row(i)
		for k, j := range columns {
			fn(i, int(j), values[k])
		}
	}
}
