package sparse

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Int8 is a sparse matrix of small whole numbers, such as counts or one-hot features. An entry takes 5 bytes, or 4 if all the stored
// entries are 1, where a Matrix takes 12. It is a mat.Matrix, which the solvers use with no copy. It never changes, so any number of
// goroutines may use it.
type Int8 struct {
	pattern kernel.CSR // without its values
	value   []int8
}

// NewInt8 returns the matrix whose row i holds value[k] in column column[k], for start[i] ≤ k < start[i+1]. If value is nil, every
// stored entry is 1. The columns of each row must rise strictly. NewInt8 keeps the slices, so the caller must not change them.
//
// The errors have the same codes as those of New. Columns out of order give diagnostic.InvalidValue.
func NewInt8(rows, cols int, start []int, column []int32, value []int8) (*Int8, error) {
	if err := checkColumns(cols); err != nil {
		return nil, err
	}
	if value != nil && len(value) != len(column) {
		return nil, message.New(diagnostic.Mismatch, "sparse matrix: there are %d column indices but %d values", len(column), len(value))
	}
	m := &Int8{pattern: kernel.CSR{Rows: rows, Cols: cols, Start: start, Column: column}, value: value}
	if err := m.pattern.CheckIndices(); err != nil {
		return nil, message.Wrap("sparse matrix: %w", err)
	}
	if i := firstUnsortedRow(m.pattern); i >= 0 {
		return nil, message.New(diagnostic.InvalidValue, "sparse matrix: the columns of row %d do not rise strictly", message.Row(i))
	}
	return m, nil
}

// Dims returns the numbers of rows and columns.
func (m *Int8) Dims() (rows, cols int) { return m.pattern.Rows, m.pattern.Cols }

// Arrays returns the slices that NewInt8 was given, which must not be changed.
func (m *Int8) Arrays() (start []int, column []int32, value []int8) {
	return m.pattern.Start, m.pattern.Column, m.value
}

// At returns one entry. Like any mat.Matrix, it panics outside the matrix.
func (m *Int8) At(i, j int) float64 {
	p := &m.pattern
	if i < 0 || i >= p.Rows || j < 0 || j >= p.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	if k, found := slices.BinarySearch(p.Column[p.Start[i]:p.Start[i+1]], int32(j)); found {
		return m.valueAt(p.Start[i] + k)
	}
	return 0
}

// valueAt returns the stored entry at position k.
func (m *Int8) valueAt(k int) float64 {
	if m.value == nil {
		return 1
	}
	return float64(m.value[k])
}

// T returns the transpose as a view.
func (m *Int8) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// DoNonZero calls fn for each stored entry, row by row.
func (m *Int8) DoNonZero(fn func(i, j int, v float64)) {
	p := &m.pattern
	for i := range p.Rows {
		for k := p.Start[i]; k < p.Start[i+1]; k++ {
			fn(i, int(p.Column[k]), m.valueAt(k))
		}
	}
}
