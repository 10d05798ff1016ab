//go:build cgo && !purego

package cbridge

/*
#include "kernels.h"

static void tv_ascend(table k, rp_scanline row, rp_tv_step step) { k->tv_ascend(row, step); }
static void tv_descend(table k, rp_scanline row, rp_tv_step step) { k->tv_descend(row, step); }
static rp_tv_sums tv_gap(table k, rp_scanline row, double lambda) { return k->tv_gap(row, lambda); }
*/
import "C"

import "github.com/reprise-opt/reprise/internal/linalg/kernel"

// Ascend takes the dual step of denoising on one row.
func (k Kernels) Ascend(row kernel.Scanline, step kernel.TVStep) {
	C.tv_ascend(tables[k.index], cScanline(row), cStep(step))
}

// Descend takes the primal step of denoising on one row.
func (k Kernels) Descend(row kernel.Scanline, step kernel.TVStep) {
	C.tv_descend(tables[k.index], cScanline(row), cStep(step))
}

// TVGap returns one row's terms of the objective and of the duality gap of denoising.
func (k Kernels) TVGap(row kernel.Scanline, lambda float64) kernel.TVSums {
	s := C.tv_gap(tables[k.index], cScanline(row), C.double(lambda))
	return kernel.TVSums{Fit: float64(s.fit), Variation: float64(s.variation), Misfit: float64(s.misfit), Slack: float64(s.slack)}
}

func cScanline(s kernel.Scanline) C.rp_scanline {
	s.Check()
	return C.rp_scanline{
		width: size(len(s.Data)), data: first(s.Data), below: first(s.Below), above: first(s.Above),
		image: first(s.Image), lead: first(s.Lead), across: first(s.Across), down: first(s.Down),
	}
}

func cStep(s kernel.TVStep) C.rp_tv_step {
	return C.rp_tv_step{lambda: C.double(s.Lambda), dual: C.double(s.Dual), primal: C.double(s.Primal), momentum: C.double(s.Momentum)}
}
