// Package storage holds the layouts that a data matrix can have in memory, behind one interface. There is
// one type for each layout: [Dense], [Dense32], [CSR], [CSR32] and [CSR8].
//
// A layout knows only its own arrays. Package shard adds where the arrays live and which process holds which rows.
package storage

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Matrix is a matrix in some layout. Its entries never change, so it is safe for many goroutines.
type Matrix interface {
	// Dims returns the numbers of rows and columns.
	Dims() (rows, cols int)
	// At returns the entry in row i and column j, which must both be in range.
	At(i, j int) float64
	// Costs says how large the matrix is, and what reading it involves.
	Costs() Costs
	// EntriesAbove returns the number of entries that are stored in the rows before row i.
	EntriesAbove(i int) int
	// Slice returns the rows [lo, hi) as a matrix that shares this matrix's arrays.
	Slice(lo, hi int) Matrix
	// CheckUnchanged returns an error if the arrays are mapped from a file that has been written to since.
	CheckUnchanged() error

	// Row returns the stored entries of row i, which the caller must not change. The columns rise, and are nil
	// for a dense row. A layout that does not store float64 values converts them into the buffer, which it may grow.
	Row(i int, buffer *[]float64) (columns []int32, values []float64)
	// Indices returns the columns that Row returns, without reading the values.
	Indices(i int) []int32
	// Whole returns all the rows as the float64 kernels take them, with no copy. It reports false if the layout
	// has to be converted first, as Blocks does.
	Whole() (rows kernel.Strip, ok bool)
	// Blocks calls visit for consecutive blocks of the rows [lo, hi), in float64. A block that is converted or
	// sparse is small enough to stay in the cache. A block lasts only for its visit.
	Blocks(set kernel.Set, lo, hi int, visit func(Block))

	// Products returns the products Ax and Aᵀr, shared among the back end's threads.
	Products(backend blas.Backend) *kernel.Products
	// Cuts divides the rows among at most the given number of threads. Thread k gets the rows [cuts[k], cuts[k+1]).
	Cuts(threads int) (cuts []int)

	// GatherColumns sets dst[i][n] to A[i][columns[n]] − centres[n], for every row i.
	GatherColumns(set kernel.Set, dst blas64.General, columns []int32, centres []float64)
	// GatherTransposed sets dst[n][i] to A[i][columns[n]] − centres[n], for every row i.
	GatherTransposed(set kernel.Set, dst blas64.General, columns []int32, centres []float64)
	// GatherRow sets dst[n] to A[i][columns[n]] − centres[n], for the one row i.
	GatherRow(dst []float64, i int, columns []int32, centres []float64)

	// UsedColumns returns, in rising order, the columns that have a stored entry.
	UsedColumns() []int32
	// KeepColumns returns the matrix with only the given columns, which rise and include all the UsedColumns.
	// Any new array comes from the scratch space.
	KeepColumns(kept []int32, scratch *pages.Scratch) Matrix
}

// Costs is what the planner and the memory budget need to know about a layout.
type Costs struct {
	// Entries is the number of stored entries, and Bytes is the size of all the arrays.
	Entries int
	Bytes   float64
	// Sparse says that only some entries are stored, so that the others cost nothing to read.
	Sparse bool
	// Converted says that the kernels cannot use the arrays as they are, because the values are not float64 or are not
	// stored row by row. Each read then converts them. It is true exactly when Whole reports false.
	Converted bool
}
