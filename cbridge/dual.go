//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static rp_dual_sums dual_sweep(table k, rp_dual d, int32_t *order, ptrdiff_t n) { return k->dual_sweep(d, order, n); }
*/
import "C"

import (
	"unsafe"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// SweepDual runs one sweep of coordinate descent on the dual, over the rows in the given order.
func (k Kernels) SweepDual(d *kernel.Dual, order []int32) kernel.DualSums {
	d.Check(order)
	own := C.rp_dual{
		rows: (*C.rp_dual_row)(unsafe.Pointer(unsafe.SliceData(d.Rows))), x: first(d.X), v: first(d.V),
		centre: first(d.Centre), inverse: first(d.Inverse), h: cSeparable(d.Penalty), uniform: flag(d.Uniform), logistic: flag(d.Logistic),
		intercept: C.double(d.Intercept), intercept_step: C.double(d.InterceptStep), shrink: C.double(d.Shrink),
	}
	if d.Matrix.IsSparse() {
		own.sparse = cCSR(d.Matrix.Sparse)
	} else {
		own.dense = cDense(d.Matrix.Dense)
	}
	sums := C.dual_sweep(tables[k.index], own, (*C.int32_t)(unsafe.SliceData(order)), size(len(order)))
	d.Intercept = float64(sums.intercept)
	return kernel.DualSums{Kept: int(sums.kept), Gap: float64(sums.gap), Worst: float64(sums.worst), Ascent: float64(sums.ascent)}
}
