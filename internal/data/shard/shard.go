// Package shard describes the rows of a data matrix that one process holds. A shard joins a layout from package storage with
// where its arrays live (in memory or in a mapped file) and with the MPI ranks that hold the other rows. Without MPI, the one
// shard is the whole matrix.
package shard

import (
	"reflect"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/sparse"
)

// Matrix is this process's rows of a data matrix. It is a mat.Matrix, and its entries never change.
// Make one with New, Of or With, and do not assign to its embedded storage.
type Matrix struct {
	storage.Matrix
	// Rows and Cols are the dimensions of the storage.
	Rows, Cols int
	// costs is a copy of the storage's Costs, so that loops over rows and columns can ask for them without a call.
	costs storage.Costs

	// Ranks are the processes that share the rows, or nil for one process.
	Ranks *ranks.Group
	// File is nil unless the storage is a mapped file.
	File *File
	// Scratch is where large copies of the data go, or nil for memory.
	Scratch *pages.Scratch
}

// File is what all the views of one mapped file share.
type File struct {
	// RowsRead counts the rows that have been read, over all the passes.
	RowsRead atomic.Int64
}

// Holder is a mat.Matrix that has a shard behind it: a Matrix, or a type that embeds a Matrix.
type Holder interface {
	Shard() *Matrix
}

// Shard returns the matrix itself.
func (m *Matrix) Shard() *Matrix { return m }

// New returns the shard of a single process, for storage in memory.
func New(a storage.Matrix) *Matrix { return Matrix{}.With(a) }

// OfDense returns a shard that shares the array of a.
func OfDense(a blas64.General) *Matrix { return New(storage.NewDense(a)) }

// OfSparse returns a shard that shares the arrays of a, whose rows must be sorted and in range.
func OfSparse(a kernel.CSR) *Matrix { return New(storage.NewCSR(a)) }

// Of returns any gonum matrix as a shard. It copies the entries unless the matrix is a Holder, a *mat.Dense,
// a *sparse.Matrix or a *sparse.Int8. A sparse type stays sparse.
func Of(a mat.Matrix) (*Matrix, error) {
	if isNil(a) {
		return nil, message.New(diagnostic.InsufficientData, "the matrix is nil")
	}
	if holder, ok := a.(Holder); ok {
		return holder.Shard(), nil
	}
	if narrow, ok := a.(*sparse.Int8); ok {
		rows, cols := narrow.Dims()
		start, column, values := narrow.Arrays()
		return New(&storage.CSR8{Pattern: storage.Pattern{Rows: rows, Cols: cols, Start: start, Column: column}, Values: values}), nil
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

// RanksOf returns the ranks that share the rows of a matrix, or nil if this process has all the rows.
func RanksOf(a mat.Matrix) *ranks.Group {
	if holder, ok := a.(Holder); ok && !isNil(a) {
		return holder.Shard().Ranks
	}
	return nil
}

// CheckUnchanged returns an error if the matrix is mapped from a file that has been written to since it was opened.
func CheckUnchanged(a mat.Matrix) error {
	if isNil(a) {
		return nil
	}
	switch a := a.(type) {
	case Holder:
		return a.Shard().CheckUnchanged()
	case *mat.Dense:
		return pages.CheckUnchanged(a.RawMatrix().Data)
	}
	return nil
}

// isNil reports whether a is nil, or holds a nil pointer.
func isNil(a mat.Matrix) bool {
	v := reflect.ValueOf(a)
	return a == nil || v.Kind() == reflect.Pointer && v.IsNil()
}

// isSparse reports whether a, or the matrix that it transposes, can list its stored entries.
func isSparse(a mat.Matrix) bool {
	if transpose, ok := a.(mat.Transpose); ok {
		return isSparse(transpose.Matrix)
	}
	_, ok := a.(mat.NonZeroDoer)
	return ok
}

// With returns a shard of other storage, which lives where this shard does and is shared among the same ranks.
func (m Matrix) With(a storage.Matrix) *Matrix {
	m.Matrix = a
	m.Rows, m.Cols = a.Dims()
	m.costs = a.Costs()
	return &m
}

// Sparse reports whether only some entries are stored.
func (m *Matrix) Sparse() bool { return m.costs.Sparse }

// Entries returns the number of stored entries.
func (m *Matrix) Entries() int { return m.costs.Entries }

// Slice returns a shard of the rows [lo, hi), which shares this shard's arrays.
func (m *Matrix) Slice(lo, hi int) *Matrix { return m.With(m.Matrix.Slice(lo, hi)) }

// WithOwnScratch returns a view whose Scratch is its own, so that closing that Scratch frees just the copies made from the view.
func (m Matrix) WithOwnScratch() *Matrix {
	if m.Scratch != nil {
		m.Scratch = &pages.Scratch{Folders: m.Scratch.Folders, Least: m.Scratch.Least}
	}
	return &m
}

// WithoutEmptyColumns returns the matrix without the columns that have no stored entry on any rank. Column n of the
// result is column kept[n] of m.
func (m *Matrix) WithoutEmptyColumns() (compact *Matrix, kept []int32) {
	kept = m.UsedColumns()
	if m.Ranks != nil {
		kept = kernel.Used(slices.Concat(ranks.Gather(m.Ranks, kept)...), m.Cols)
	}
	if len(kept) == m.Cols {
		return m, kept
	}
	return m.With(m.KeepColumns(kept, m.Scratch)), kept
}

// CountRead adds some rows to the count of rows read from a mapped file. Blocks and Products count their own rows.
func (m *Matrix) CountRead(rows int) {
	if m.File != nil {
		m.File.RowsRead.Add(int64(rows))
	}
}

// Blocks visits the rows [lo, hi) in order. Rows that are in memory and need no conversion come as one block. Any other
// rows come as storage.Matrix.Blocks describes.
func (m *Matrix) Blocks(set kernel.Set, lo, hi int, visit func(storage.Block)) {
	if whole, ok := m.Whole(); ok && m.File == nil {
		if lo < hi {
			visit(storage.Block{Top: lo, Bottom: hi, Strip: whole.Slice(lo, hi)})
		}
		return
	}
	m.Matrix.Blocks(set, lo, hi, visit)
	m.CountRead(hi - lo)
}

// Products returns the threaded products of this process's rows. A mapped file is read in blocks, which are counted.
func (m *Matrix) Products(backend blas.Backend) *kernel.Products {
	if m.File != nil {
		return storage.ProductsByBlocks(m, backend)
	}
	return m.Matrix.Products(backend)
}

// T returns the transpose, as mat.Matrix requires.
func (m *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// At returns the entry in row i and column j. Like gonum's matrices, it panics if either is out of range.
func (m *Matrix) At(i, j int) float64 {
	if i < 0 || i >= m.Rows || j < 0 || j >= m.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	return m.Matrix.At(i, j)
}

// DoNonZero calls fn for each stored entry, row by row.
func (m *Matrix) DoNonZero(fn func(i, j int, v float64)) {
	var buffer []float64
	for i := range m.Rows {
		m.DoRow(i, &buffer, func(j int, v float64) { fn(i, j, v) })
	}
}

// DoRow calls fn for each stored entry of row i, in order of column. It passes the buffer to Row, which may convert the
// values into it.
func (m *Matrix) DoRow(i int, buffer *[]float64, fn func(j int, v float64)) {
	columns, values := m.Row(i, buffer)
	for j, v := range values {
		if columns != nil {
			j = int(columns[j])
		}
		fn(j, v)
	}
}
