//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static double sweep_columns(table k, rp_sweep s, rp_columns c, double *state) { return k->sweep_columns(s, c, state); }
static void column_slopes(table k, double *slopes, rp_columns c, int32_t *which, ptrdiff_t count, double *state) { k->column_slopes(slopes, c, which, count, state); }
static void move_columns(table k, double *state, rp_columns c, int32_t *which, ptrdiff_t count, double *changes) { k->move_columns(state, c, which, count, changes); }
static void weigh_columns(table k, rp_columns c, ptrdiff_t lo, ptrdiff_t hi, double *roots, double *sums, double *squares) { k->weigh_columns(c, lo, hi, roots, sums, squares); }
static void gather_columns(table k, rp_dense dst, rp_dense a, int32_t *columns, double *centres) { k->gather_columns(dst, a, columns, centres); }
static void gather_transposed(table k, rp_dense dst, rp_dense a, int32_t *columns, double *centres) { k->gather_transposed(dst, a, columns, centres); }
static void filter_rows(table k, rp_filter to, rp_csr a) { k->filter_rows(to, a); }
static int scatter_columns(table k, rp_scatter to, rp_csr a, ptrdiff_t top) { return k->scatter_columns(to, a, top); }
*/
import "C"

import (
	"unsafe"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// SweepColumns runs one sweep of coordinate descent on the quadratic model c, and returns the largest violation of optimality.
func (k Kernels) SweepColumns(s kernel.Sweep, c *kernel.Columns, state []float64) float64 {
	columns := cColumns(c, len(state)-1)
	return float64(C.sweep_columns(tables[k.index], cSweep(s, len(c.Slope)), columns, first(state)))
}

// ColumnSlopes sets slopes[n] to the derivative of the model c in the variable which[n].
func (k Kernels) ColumnSlopes(slopes []float64, c *kernel.Columns, which []int32, state []float64) {
	kernel.SameLength(len(which), slopes)
	C.column_slopes(tables[k.index], first(slopes), cColumns(c, len(state)-1), cIndices(which, len(c.Slope)), size(len(which)), first(state))
}

// MoveColumns updates the state of the model c for a change of changes[n] in each variable which[n].
func (k Kernels) MoveColumns(state []float64, c *kernel.Columns, which []int32, changes []float64) {
	kernel.SameLength(len(which), changes)
	C.move_columns(tables[k.index], first(state), cColumns(c, len(state)-1), cIndices(which, len(c.Slope)), size(len(which)), first(changes))
}

// WeighColumns makes the weighted single-precision copy c.Single of the columns [lo, hi).
func (k Kernels) WeighColumns(c *kernel.Columns, lo, hi int, roots, sums, squares []float64) {
	kernel.SameLength(len(c.Slope), sums, squares)
	require(c.Single != nil && lo >= 0 && hi <= len(sums))
	C.weigh_columns(tables[k.index], cColumns(c, len(roots)), size(lo), size(hi), first(roots), first(sums), first(squares))
}

// GatherColumns sets dst[i][n] to a[i][columns[n]] − centres[n].
func (k Kernels) GatherColumns(dst, a blas64.General, columns []int32, centres []float64) {
	require(dst.Rows == a.Rows && dst.Cols == len(columns) && dst.Cols == len(centres))
	C.gather_columns(tables[k.index], cDense(dst), cDense(a), cIndices(columns, a.Cols), first(centres))
}

// GatherTransposed sets dst[n][i] to a[i][columns[n]] − centres[n].
func (k Kernels) GatherTransposed(dst, a blas64.General, columns []int32, centres []float64) {
	require(dst.Cols == a.Rows && dst.Rows == len(columns) && dst.Rows == len(centres))
	C.gather_transposed(tables[k.index], cDense(dst), cDense(a), cIndices(columns, a.Cols), first(centres))
}

// FilterRows copies the wanted entries of a's rows to the same rows of dst, from the position dst.Start[0] on.
func (k Kernels) FilterRows(dst, a kernel.CSR, f kernel.Filter) {
	rows := cCSR(a)
	kernel.SameLengthOrNil(a.Rows, f.Weights)
	require(len(f.Place) == a.Cols && 64*len(f.Wanted) >= a.Cols && len(dst.Start) == a.Rows+1)
	require(dst.Start[0] >= 0 && dst.Start[0]+a.Start[a.Rows]-a.Start[0] <= min(len(dst.Column), len(dst.Value)))
	C.filter_rows(tables[k.index], C.rp_filter{
		wanted: (*C.uint64_t)(unsafe.SliceData(f.Wanted)), place: (*C.int32_t)(unsafe.SliceData(f.Place)), weights: first(f.Weights),
		start: (*C.ptrdiff_t)(unsafe.Pointer(unsafe.SliceData(dst.Start))), column: (*C.int32_t)(unsafe.SliceData(dst.Column)), value: first(dst.Value),
	}, rows)
}

// ScatterColumns copies the wanted entries of a, a block that starts at row top, into a sparse transpose.
func (k Kernels) ScatterColumns(to kernel.Scatter, a kernel.CSR, top int) {
	require(len(to.Place) == a.Cols && 64*len(to.Wanted) >= a.Cols && len(to.Row) == len(to.Value))
	require(C.scatter_columns(tables[k.index], C.rp_scatter{
		wanted: (*C.uint64_t)(unsafe.SliceData(to.Wanted)), place: (*C.int32_t)(unsafe.SliceData(to.Place)),
		count: size(len(to.Next)), room: size(len(to.Row)), next: (*C.ptrdiff_t)(unsafe.Pointer(unsafe.SliceData(to.Next))),
		row: (*C.int32_t)(unsafe.SliceData(to.Row)), value: first(to.Value),
	}, cCSR(a), size(top)) != 0)
}

// cIndices returns the address of the indices. It panics unless they are all in [0, limit).
func cIndices(indices []int32, limit int) *C.int32_t {
	for _, j := range indices {
		require(j >= 0 && int(j) < limit)
	}
	return (*C.int32_t)(unsafe.SliceData(indices))
}

// cColumns converts c for C. It panics unless c's arrays agree, and its columns have the given height.
func cColumns(c *kernel.Columns, height int) C.rp_columns {
	count, cols := c.Transpose.Dims()
	kernel.SameLength(count, c.Scale, c.Slope, c.Mean)
	require(cols == height && (c.Single == nil || len(c.Single) >= c.Entries()))
	columns := C.rp_columns{
		count: size(count), height: size(height), scale: first(c.Scale), slope: first(c.Slope), mean: first(c.Mean),
		single: (*C.float)(unsafe.SliceData(c.Single)), total: C.double(c.Total),
	}
	if c.Transpose.IsSparse() {
		t := cCSR(c.Transpose.Sparse)
		columns.start, columns.row, columns.value = t.start, t.column, t.value
	} else {
		require(c.Transpose.Dense.Stride == height)
		columns.value = cDense(c.Transpose.Dense).data
	}
	return columns
}
