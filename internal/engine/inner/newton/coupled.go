package newton

import (
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// This file is for a convex.Coupled loss, such as Cox loss. The quadratic models start from the diagonal of its Hessian, which is
// cheap, and as a rule close. It is far too steep where a few rows dominate each risk set, or where a column
// follows the time. The steps then crawl, and the solver turns to the whole Hessian.

// hessianTimes returns the product with the loss's whole Hessian at X, or nil unless the loss is coupled.
func (r *solver) hessianTimes() func(dst, u []float64) {
	if r.coupled == nil {
		return nil
	}
	return func(dst, u []float64) { r.coupled.HessianTimes(dst, r.z, u, r.damping) }
}

// wholeHessianTime is the time to make the whole Hessian on the working set, by a product for each column.
func (r *solver) wholeHessianTime() float64 {
	return float64(len(r.X)) * (r.Costs.Pass(r.Entries) + r.Costs.Measure(r.Entries))
}

// watchDiagonal follows a step that multiplied the gap by gain. It calls for the whole Hessian once the slow
// steps at this λ have cost as much as that would.
func (r *solver) watchDiagonal(gain float64) {
	const slow = 0.3
	k := float64(len(r.X))
	if r.coupled == nil || r.WholeHessian || gain < slow || k >= r.Costs.MaxGram() {
		return
	}
	r.crawled += r.Costs.Measure(r.Entries) + 8*cost.GramSweep(k, k/2)
	if r.crawled < r.wholeHessianTime() {
		return
	}
	r.WholeHessian = true
	if r.gram == nil {
		r.outgrown = true
	} else {
		r.gram.discard()
	}
}

// computeWhole sets h to the whole Hessian. It stops short if the solve is cancelled, and leaves the other variables uncoupled.
func (m *gramModel) computeWhole() {
	m.rough, m.sampling = false, 1
	h, unit := hessian.Hessian{Problem: m.Problem, Columns: m.packed, Coupled: m.hessianTimes()}, make([]float64, len(m.X))
	for i := range unit {
		row := kernel.Row(m.h, i)
		if unit[i] = 1; i == 0 || m.ctx.Err() == nil {
			h.Apply(row, unit)
		} else {
			clear(row)
			row[i] = m.Null.Curvature * m.Sizes[m.Columns[i-1]] * m.Sizes[m.Columns[i-1]]
		}
		unit[i] = 0
		for j, entry := range row[:i] { // which makes it symmetric to the last bit
			m.h.Data[j*m.h.Stride+i] = entry
		}
	}
}
