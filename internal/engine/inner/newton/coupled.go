package newton

import (
	"context"

	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// This file is for a convex.Coupled loss, such as Cox loss, whose Hessian in the linear predictor is not diagonal.
// The quadratic models start from the diagonal, which is cheap, and as a rule close. The diagonal is far too steep where a few
// rows dominate each risk set, or where a column follows the time. The steps then crawl, and the solver turns to the whole Hessian.

// coupledProduct returns a function that multiplies by the loss's whole Hessian in the linear predictor, at the
// point. It returns nil unless the loss is coupled.
func (p *point) coupledProduct() func(dst, u []float64) {
	if p.coupled == nil {
		return nil
	}
	return func(dst, u []float64) { p.coupled.HessianTimes(dst, p.linearPredictor, u, p.damping.amount) }
}

// wholeHessianTime is the time to compute the whole Hessian on the working set, by a product for each column.
func wholeHessianTime(sub *inner.Subproblem) float64 {
	return float64(len(sub.X)) * (sub.Costs.Pass(sub.Entries) + sub.Costs.Gradient(sub.Entries))
}

// diagonalWatch adds up the time that a coupled loss has spent on slow steps in one call of Improve.
type diagonalWatch struct{ slowTime float64 }

// provesTooSlow notes a step that multiplied the gap by contraction. It reports whether the slow steps have
// now cost as much as the whole Hessian would.
func (w *diagonalWatch) provesTooSlow(p *point, contraction float64) bool {
	const slow = 0.3
	sub := p.sub
	if p.coupled == nil || sub.WholeHessian || contraction < slow {
		return false
	}
	if !sub.Costs.AffordsGram(float64(len(sub.X))) {
		return false
	}
	w.slowTime += stepTime(sub)
	return w.slowTime >= wholeHessianTime(sub)
}

// computeWhole sets the matrix to the whole Hessian of a coupled loss, from every row and in double precision.
// If the solve is cancelled, the columns that are left get only a typical diagonal entry.
func (h *gramHessian) computeWhole(ctx context.Context) {
	sub := h.sub
	h.singlePrecision = false
	h.sampling = 1
	whole := hessian.Hessian{Problem: sub.Problem, Columns: h.point.columns, Coupled: h.point.coupledProduct()}
	unit := make([]float64, len(sub.X))
	for i := range unit {
		row := kernel.Row(h.matrix, i)
		if i == 0 || ctx.Err() == nil {
			unit[i] = 1
			whole.Apply(row, unit)
			unit[i] = 0
		} else {
			size := sub.Sizes[sub.Columns[i-1]]
			clear(row)
			row[i] = sub.Null.Curvature * size * size
		}
		for j, entry := range row[:i] { // make the matrix symmetric to the last bit
			h.matrix.Data[j*h.matrix.Stride+i] = entry
		}
	}
}
