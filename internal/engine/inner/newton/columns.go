package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// columnModel is the loss's second-order expansion, held as columns times the roots of the rows'
// weights. The intercept is eliminated by centring under those weights.
type columnModel struct {
	payback
	subset    *design.Subset
	quadratic kernel.Columns
	diagonal  []float64
	roots     []float64 // of the rows' weights
	known     bool      // whether those are up to date
}

// payback decides when a model on columns should give way to a Gram matrix.
type payback struct {
	*solver
	// regret is what a Gram matrix would have saved on the sweeps so far, and spent
	// is the time of those in this descent.
	regret, spent float64
}

func (m *columnModel) change([]int32)                  { m.known = false }
func (m *columnModel) learn(_, _ []float64, _ float64) { m.known = m.Quadratic }
func (m *columnModel) discardHessian() bool            { return false }

func (m *columnModel) release() {
	pages.In[float32](m.Features.Shard().Scratch).Release(m.quadratic.Single)
}

func (m *columnModel) weigh() {
	q, k := &m.quadratic, len(m.Columns)
	for _, v := range []*[]float64{&q.Scale, &q.Slope, &q.Mean, &m.diagonal} {
		*v = pages.Resize(*v, k)
	}
	weights, total := m.weights()
	q.Transpose, q.Total, m.known = m.subset.Transpose(), total, true
	if m.Quadratic && !m.Costs.RepaysRounding(m.Entries) && floats.Min(weights) == floats.Max(weights) { // and the columns will do as they are
		m.release()
		q.Single = nil
		copy(q.Mean, m.subset.Offsets)
		for n, j := range m.Columns {
			q.Scale[n], m.diagonal[n] = math.Sqrt(weights[0]), m.Sizes[j]*m.Sizes[j]
		}
	} else {
		m.weighColumns(weights)
	}
	for n, j := range m.Columns {
		if m.Sizes[j] == 0 {
			q.Scale[n], q.Mean[n], m.diagonal[n] = 0, 0, 1
		}
	}
}

// weighColumns rounds them to single precision. The means are those of what is left, so that the model stays convex.
func (m *columnModel) weighColumns(weights []float64) {
	q := &m.quadratic
	m.roots, q.Single = pages.Resize(m.roots, len(weights)), pages.In[float32](m.Features.Shard().Scratch).Resize(q.Single, q.Entries()+1)
	for i, w := range weights {
		m.roots[i] = math.Sqrt(w)
	}
	for n, j := range m.Columns {
		q.Scale[n] = max(m.Design.RawSize(j)*math.Sqrt(q.Total), 1e-300)
		if m.Sizes[j] == 0 { // whose entries may be anything
			q.Scale[n] = math.Inf(1)
		}
	}
	cuts := kernel.Split(len(m.Columns), 0, m.Backend.Threads(), func(n int) int { return 4 * q.First(n) })
	workers.NewPool(len(cuts)-1, func(part int) { m.Kernels.WeighColumns(q, cuts[part], cuts[part+1], m.roots, q.Mean, m.diagonal) }).Run()
	for n, scale := range q.Scale {
		sum, square := scale*q.Mean[n], scale*m.diagonal[n]*scale
		q.Mean[n] = 0
		if m.Intercept {
			q.Mean[n] = sum / q.Total
		}
		m.diagonal[n] = max(square-sum*q.Mean[n], 1e-12*square, 1e-30*scale*scale)
	}
}

func (m *columnModel) minimise(reduction float64) {
	if !m.known {
		m.weigh()
	}
	q, offsets := &m.quadratic, m.subset.Offsets
	for n := range q.Slope {
		q.Slope[n] = m.slope[n+1] + (offsets[n]-q.Mean[n])*m.slope[0]
	}
	m.spent = 0
	m.descend(m, 1, m.diagonal, nil, m.Rows+1, reduction)
	if m.FitsIntercept() {
		m.trial[0] -= m.slope[0] / q.Total
		for n, mean := range q.Mean {
			m.trial[0] -= (mean - offsets[n]) * (m.trial[n+1] - m.X[n+1])
		}
	}
}

func (m *columnModel) sweep(s kernel.Sweep, state []float64) float64 {
	return m.Kernels.SweepColumns(s, &m.quadratic, state)
}

func (m *columnModel) slopesAt(slopes []float64, which []int32, state []float64) {
	m.Kernels.ColumnSlopes(slopes, &m.quadratic, which, state)
}

func (m *columnModel) move(state []float64, which []int32, changes []float64) {
	m.Kernels.MoveColumns(state, &m.quadratic, which, changes)
}

func (m *columnModel) value(x, state []float64) float64 {
	q, image, shift := &m.quadratic, state[:m.Rows], state[m.Rows]
	sum := (m.Kernels.Dot(image, image) - shift*shift/q.Total) / 2
	for n, v := range x {
		sum += q.Slope[n] * (v - m.X[n+1])
	}
	return sum
}

// between gives way to a Gram matrix once one would have paid for itself, by its
// cheaper sweeps or by its Newton finish.
func (m *payback) between(_, _ []float64) (jumped, done bool) {
	k := float64(len(m.Columns))
	sweep, price := m.Costs.ColumnSweep(k, m.Entries), m.Costs.Gram(k, m.Entries)+2*m.Costs.Pass(m.Costs.Entries)
	if !m.Quadratic {
		price *= 3
	}
	if m.Classes > 1 && m.OnColumns.Members != nil { // whose finish needs a new factor each time
		price += 6 * cost.Refactor(k, k, 0)
	}
	m.spent, m.regret = m.spent+sweep, 0.98*m.regret+max(0, sweep-cost.GramSweep(k, k))
	m.outgrown = m.Without&inner.Handover == 0 && k < m.Costs.MaxGram() && (m.regret > price || m.spent > price+cost.Refactor(k, k, 0))
	return false, m.outgrown
}
