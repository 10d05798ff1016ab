//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static void tile_mul(table k, double *z, rp_tile a, double *x) { k->tile_mul(z, a, x); }
static void tile_mul_trans(table k, double *g, rp_tile a, double *r, _Bool squared) { k->tile_mul_trans(g, a, r, squared); }
*/
import "C"

import (
	"unsafe"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// TileAddMul adds Ax to z.
func (k Kernels) TileAddMul(z []float64, a *kernel.Tile, x []float64) {
	a.Check(len(z), len(x))
	C.tile_mul(tables[k.index], first(z), cTile(a), first(x))
}

// TileAddMulTrans adds Aᵀr to g. If squared is true, it uses the square of each entry of A.
func (k Kernels) TileAddMulTrans(g []float64, a *kernel.Tile, r []float64, squared bool) {
	a.Check(len(r), len(g))
	C.tile_mul_trans(tables[k.index], first(g), cTile(a), first(r), C._Bool(squared))
}

// cTile converts a for C.
func cTile(a *kernel.Tile) C.rp_tile {
	return C.rp_tile{
		slices: size(len(a.Start) - 1), start: (*C.ptrdiff_t)(unsafe.Pointer(unsafe.SliceData(a.Start))),
		order:  (*C.uint16_t)(unsafe.SliceData(a.Order)),
		narrow: (*C.uint16_t)(unsafe.SliceData(a.Narrow)), wide: (*C.int32_t)(unsafe.SliceData(a.Wide)),
		single: (*C.float)(unsafe.SliceData(a.Single)), value: first(a.Double),
	}
}
