package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// columnModel is the loss's second-order expansion, held as the columns times the square roots of the rows'
// weights. The intercept is eliminated by centring under those weights. The state of its descent is the
// weighted columns times the step, followed by one number that accounts for the centring.
type columnModel struct {
	sweptModel
	subset      *design.Subset
	quadratic   kernel.Columns
	diagonal    []float64 // of the Hessian, without the intercept
	rootWeights []float64 // for each row
	weighted    bool      // whether quadratic and diagonal are up to date
	meter       sweepMeter
	sweeps      *threadedSweeps
}

func onColumns(sub *inner.Subproblem) inner.Solver {
	p := newPoint(sub, design.ByColumns)
	if subset, ok := p.columns.(*design.MultiClassSubset); ok {
		return newSolver(p, &multiClassModel{sweptModel: newSweptModel(p), subset: subset})
	}
	sweeps := newThreadedSweeps(sub.Kernels, sub.Backend.Threads())
	return newSolver(p, &columnModel{sweptModel: newSweptModel(p), subset: p.columns.(*design.Subset), sweeps: sweeps})
}

func (m *columnModel) change([]int32) { m.weighted = false }

// learn keeps the weighted columns only for squared loss, whose weights do not depend on the point.
func (m *columnModel) learn(_, _ []float64, _ float64) { m.weighted = m.sub.Quadratic }

func (m *columnModel) release() { m.singleArrays().Release(m.quadratic.Single) }

// singleArrays returns the allocator for the copy of the columns in single precision.
func (m *columnModel) singleArrays() pages.Arrays[float32] {
	return pages.In[float32](m.sub.Features.Shard().Scratch)
}

// weigh builds the Hessian's part of the model from the rows' weights at the point.
func (m *columnModel) weigh() {
	sub, q := m.sub, &m.quadratic
	for _, v := range []*[]float64{&q.Scale, &q.Slope, &q.Mean, &m.diagonal} {
		*v = pages.Resize(*v, len(sub.Columns))
	}
	weights, total := m.point.rowWeights()
	q.Transpose = m.subset.Transpose()
	q.Total = total
	if sub.Quadratic && !sub.Costs.RepaysRounding(sub.Entries, m.meter.sweeps) && floats.Min(weights) == floats.Max(weights) {
		m.useColumnsAsStored(weights[0])
	} else {
		m.copyInSinglePrecision(weights)
	}
	for n, j := range sub.Columns {
		if sub.Sizes[j] == 0 { // a constant column takes no part
			q.Scale[n], q.Mean[n] = 0, 0
			m.diagonal[n] = 1
		}
	}
	m.weighted = true
}

// useColumnsAsStored builds the model with no weighted copy of the columns, for rows that all have the same weight.
func (m *columnModel) useColumnsAsStored(weight float64) {
	sub, q := m.sub, &m.quadratic
	m.release()
	q.Single = nil
	copy(q.Mean, m.subset.Offsets)
	for n, j := range sub.Columns {
		q.Scale[n] = math.Sqrt(weight)
		m.diagonal[n] = sub.Sizes[j] * sub.Sizes[j]
	}
}

// copyInSinglePrecision builds the model on a weighted copy of the columns. The means and the diagonal are
// computed from the rounded values, so that the model stays convex.
func (m *columnModel) copyInSinglePrecision(weights []float64) {
	sub, q := m.sub, &m.quadratic
	m.rootWeights = pages.Resize(m.rootWeights, len(weights))
	q.Single = m.singleArrays().Resize(q.Single, q.Entries()+1)
	for i, w := range weights {
		m.rootWeights[i] = math.Sqrt(w)
	}
	for n, j := range sub.Columns {
		q.Scale[n] = max(sub.Design.RawSize(j)*math.Sqrt(q.Total), 1e-300)
		if sub.Sizes[j] == 0 { // divide a constant column down to zeros, whatever its entries are
			q.Scale[n] = math.Inf(1)
		}
	}
	cuts := kernel.Split(len(sub.Columns), 0, sub.Backend.Threads(), func(n int) int { return 4 * q.First(n) })
	workers.NewPool(len(cuts)-1, func(part int) {
		sub.Kernels.WeighColumns(q, cuts[part], cuts[part+1], m.rootWeights, q.Mean, m.diagonal)
	}).Run()
	// The kernel has left each column's weighted sum in Mean, and its weighted sum of squares in diagonal, both before Scale.
	for n, scale := range q.Scale {
		sum, square := scale*q.Mean[n], scale*m.diagonal[n]*scale
		q.Mean[n] = 0
		if sub.Intercept {
			q.Mean[n] = sum / q.Total
		}
		m.diagonal[n] = max(square-sum*q.Mean[n], 1e-12*square, 1e-30*scale*scale)
	}
}

func (m *columnModel) minimise(ctx context.Context, trial []float64, _ target, reduction float64) advice {
	if !m.weighted {
		m.weigh()
	}
	sub, q, gradient, offsets := m.sub, &m.quadratic, m.point.gradient, m.subset.Offsets
	for n := range q.Slope {
		q.Slope[n] = gradient[n+1] + (offsets[n]-q.Mean[n])*gradient[0]
	}
	m.meter.beginDescent()
	m.descent.run(ctx, trial, m, descentSetup{first: 1, diagonal: m.diagonal, stateSize: sub.Rows + 1, shrinks: true}, reduction)
	if sub.FitsIntercept() { // recover the intercept that centring eliminated
		trial[0] -= gradient[0] / q.Total
		for n, mean := range q.Mean {
			trial[0] -= (mean - offsets[n]) * (trial[n+1] - sub.X[n+1])
		}
	}
	return advice{givesWay: m.meter.overBudget}
}

func (m *columnModel) sweep(s kernel.Sweep, state []float64) float64 {
	return m.sweeps.run(s, &m.quadratic, state)
}

func (m *columnModel) slopesAt(slopes []float64, positions []int32, state []float64) {
	m.sub.Kernels.ColumnSlopes(slopes, &m.quadratic, positions, state)
}

func (m *columnModel) move(state []float64, positions []int32, changes []float64) {
	m.sub.Kernels.MoveColumns(state, &m.quadratic, positions, changes)
}

func (m *columnModel) value(x, state []float64) float64 {
	sub, q := m.sub, &m.quadratic
	image, shift := state[:sub.Rows], state[sub.Rows]
	sum := (sub.Kernels.Dot(image, image) - shift*shift/q.Total) / 2
	for n, v := range x {
		sum += q.Slope[n] * (v - sub.X[n+1])
	}
	return sum
}

func (m *columnModel) afterSweep(context.Context, int, []float64, []float64) (jumped, done bool) {
	m.meter.addSweep(m.sub)
	return false, m.meter.overBudget
}

// sweepMeter decides when sweeps on columns, or quasi-Newton steps, should give way to a Gram matrix. They should once the matrix would
// have paid for itself, either by its cheaper sweeps or by its Newton finish.
type sweepMeter struct {
	// excessTime is the time that a Gram matrix would have saved on recent sweeps. Older sweeps fade from it.
	excessTime float64
	// descentTime is the time of the sweeps in the current descent.
	descentTime float64
	// sweeps counts all the sweeps or steps.
	sweeps     int
	overBudget bool
}

func (s *sweepMeter) beginDescent() { s.descentTime = 0 }

// addSweep counts one sweep on the columns. If there is no room for a Gram matrix, a long descent gives way to the quasi-Newton method.
func (s *sweepMeter) addSweep(sub *inner.Subproblem) {
	const longDescent = 100 // sweeps
	sweep := sub.Costs.ColumnSweep(sub.Size(), sub.Entries)
	s.add(sub, sweep)
	if !sub.Costs.AffordsGram(sub.Size()) && suitsQuasiNewton(sub) && !sub.Disabled.Has(inner.Handover) {
		s.overBudget = s.descentTime > longDescent*sweep
	}
}

// add counts a sweep or a step that took this time, and sets overBudget.
func (s *sweepMeter) add(sub *inner.Subproblem, time float64) {
	k, budget := sub.Size(), columnsBudget(sub)
	s.sweeps++
	s.descentTime += time
	s.excessTime = 0.98*s.excessTime + max(0, time-cost.GramSweep(k, k))
	gramWouldHavePaid := s.excessTime > budget || s.descentTime > budget+cost.Factorise(k)
	s.overBudget = gramWouldHavePaid && mayGiveWayToGram(sub)
}

// mayGiveWayToGram reports whether a Gram matrix of the working set can take over from a slow solver.
func mayGiveWayToGram(sub *inner.Subproblem) bool {
	return sub.Costs.AffordsGram(sub.Size()) && !sub.Disabled.Has(inner.Handover)
}
