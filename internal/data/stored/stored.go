// Package stored is the one view that the solvers have of data: dense or sparse, in double or
// single precision, in memory or in a mapped file, and whole or one rank's rows.
package stored

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/sparse"
)

// Matrix is a mat.Matrix of this process's rows. It never changes.
type Matrix struct {
	Rows, Cols int
	// Start is nil for a dense matrix, whose rows are Stride apart. Otherwise it and Column
	// are those of a Trusted kernel.CSR with sorted rows, although Start may not begin at 0.
	Start  []int
	Column []int32
	Stride int
	// The entries are in one of these.
	Value  []float64
	Single []float32

	Ranks *ranks.Group
	File  *File // nil in memory
	// Scratch is for large copies of the data.
	Scratch *pages.Scratch
	// Lockstep is nil unless the view is from InLockstep.
	Lockstep *Lockstep
	// Without, unless it is nil, says that the features were learnt from the rows, as a mean that fills in is. It returns
	// a function that makes them as they would be if some rows, in rising order, had been held out, or nil if that changes nothing.
	Without func(heldOut []int) func() *Matrix
}

// File is what the views of a mapped file share.
type File struct {
	// RowsRead counts them over all the passes.
	RowsRead atomic.Int64
}

// Of returns a view of a, copying it only if it is not a Matrix, a *mat.Dense or a
// *sparse.Matrix. Sparse types stay sparse.
func Of(a mat.Matrix) (*Matrix, error) {
	if v := reflect.ValueOf(a); a == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, errors.New("the matrix is nil")
	}
	if own, ok := a.(*Matrix); ok {
		return own, nil
	}
	if rows, cols := a.Dims(); rows == 0 || cols == 0 || isSparse(a) {
		compressed, err := sparse.From(a)
		if err != nil {
			return nil, err
		}
		return OfSparse(compressed.Compressed()), nil
	}
	dense, ok := a.(*mat.Dense)
	if !ok {
		dense = mat.DenseCopyOf(a)
	}
	return OfDense(dense.RawMatrix()), nil
}

// CheckUnchanged reports that the file which a matrix is mapped from has been written to since.
func CheckUnchanged(a mat.Matrix) error {
	if m, ok := a.(*Matrix); ok && m != nil {
		return cmp.Or(pages.CheckUnchanged(m.Value), pages.CheckUnchanged(m.Single))
	}
	if m, ok := a.(*mat.Dense); ok && m != nil {
		return pages.CheckUnchanged(m.RawMatrix().Data)
	}
	return nil
}

func isSparse(a mat.Matrix) bool {
	if transpose, ok := a.(mat.Transpose); ok {
		return isSparse(transpose.Matrix)
	}
	_, ok := a.(mat.NonZeroDoer)
	return ok
}

// OfDense and OfSparse return views of arrays in memory.
func OfDense(a blas64.General) *Matrix {
	return &Matrix{Rows: a.Rows, Cols: a.Cols, Stride: a.Stride, Value: a.Data}
}

func OfSparse(a kernel.CSR) *Matrix {
	return &Matrix{Rows: a.Rows, Cols: a.Cols, Start: a.Start, Column: a.Column, Value: a.Value}
}

// Sparse reports whether only some entries are stored.
func (m *Matrix) Sparse() bool { return m.Start != nil }

// Entries returns how many are.
func (m *Matrix) Entries() int {
	if m.Sparse() {
		return m.Start[m.Rows] - m.Start[0]
	}
	return m.Rows * m.Cols
}

// Bytes returns the size of its arrays.
func (m *Matrix) Bytes() float64 {
	each := 8
	if m.Single != nil {
		each = 4
	}
	if m.Sparse() {
		each += 4
	}
	return float64(each*m.Entries() + 8*len(m.Start))
}

// Apart returns a view with a Scratch of its own, whose Close frees every copy made from it.
func (m Matrix) Apart() *Matrix {
	if m.Scratch != nil {
		m.Scratch = &pages.Scratch{Folders: m.Scratch.Folders, Least: m.Scratch.Least}
	}
	return &m
}

// Entry returns the one at a position in the arrays.
func (m *Matrix) Entry(k int) float64 {
	if m.Single != nil {
		return float64(m.Single[k])
	}
	return m.Value[k]
}

// Visited counts some rows that were read other than by Blocks.
func (m *Matrix) Visited(rows int) {
	if m.File != nil {
		m.File.RowsRead.Add(int64(rows))
	}
}

// Slice returns the rows [lo, hi).
func (m Matrix) Slice(lo, hi int) *Matrix {
	m.Rows = hi - lo
	if m.Sparse() {
		m.Start = m.Start[lo : hi+1]
	} else {
		m.Value, m.Single = m.Value[min(lo*m.Stride, len(m.Value)):], m.Single[min(lo*m.Stride, len(m.Single)):]
	}
	return &m
}

// Indices returns the columns of a sparse matrix's row i.
func (m *Matrix) Indices(i int) []int32 { return m.Column[m.Start[i]:m.Start[i+1]] }

// Row returns the stored entries of a row, with nil columns if it is dense. It may widen
// the values into the buffer.
func (m *Matrix) Row(i int, buffer *[]float64) (columns []int32, values []float64) {
	from, to := i*m.Stride, i*m.Stride+m.Cols
	if m.Sparse() {
		from, to, columns = m.Start[i], m.Start[i+1], m.Indices(i)
	}
	if m.Single == nil {
		return columns, m.Value[from:to]
	}
	*buffer = pages.Resize(*buffer, to-from)
	for k, v := range m.Single[from:to] {
		(*buffer)[k] = float64(v)
	}
	return columns, *buffer
}

// Compact returns a sparse matrix without the columns that are empty on every rank, and for
// each column left its index in m.
func (m Matrix) Compact() (compact *Matrix, kept []int32) {
	from, to := m.Start[0], m.Start[m.Rows]
	kept = kernel.Used(m.Column[from:to], m.Cols)
	if m.Ranks != nil {
		kept = kernel.Used(slices.Concat(ranks.Gather(m.Ranks, kept)...), m.Cols)
	}
	if len(kept) == m.Cols {
		return &m, kept
	}
	renumbered := pages.In[int32](m.Scratch).Make(to - from)
	kernel.Renumber(renumbered, m.Column[from:to], kept, m.Cols)
	m.Cols, m.Column, m.Start = len(kept), renumbered, rebase(nil, m.Start)
	if m.Single != nil {
		m.Single = m.Single[from:to]
	} else {
		m.Value = m.Value[from:to]
	}
	return &m, kept
}

// rebase returns the starts less the first, in dst if it has the room.
func rebase(dst, starts []int) []int {
	dst = pages.Resize(dst, len(starts))
	for i, start := range starts {
		dst[i] = start - starts[0]
	}
	return dst
}

// The methods of mat.Matrix.

func (m *Matrix) Dims() (rows, cols int) { return m.Rows, m.Cols }
func (m *Matrix) T() mat.Matrix          { return mat.Transpose{Matrix: m} }

func (m *Matrix) At(i, j int) float64 {
	if i < 0 || i >= m.Rows || j < 0 || j >= m.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	if !m.Sparse() {
		return m.Entry(i*m.Stride + j)
	}
	if k, found := slices.BinarySearch(m.Indices(i), int32(j)); found {
		return m.Entry(m.Start[i] + k)
	}
	return 0
}

// DoNonZero calls fn for each stored entry, row by row.
func (m *Matrix) DoNonZero(fn func(i, j int, v float64)) {
	for i := range m.Rows {
		m.DoRow(i, func(j int, v float64) { fn(i, j, v) })
	}
}

// DoRow calls fn for each stored entry of row i, in order of column.
func (m *Matrix) DoRow(i int, fn func(j int, v float64)) {
	if m.Sparse() {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			fn(int(m.Column[k]), m.Entry(k))
		}
		return
	}
	for j := range m.Cols {
		fn(j, m.Entry(i*m.Stride+j))
	}
}
