package newton

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// columnModel is the loss's second-order expansion, held as columns and
// the rows' weights. The intercept is eliminated by centring under those weights.
type columnModel struct {
	payback
	subset         *design.Subset
	quadratic      kernel.Columns
	diagonal       []float64
	inverse, zeros []float64 // over the rows: 1/weight, and 0
	known          bool      // whether those are up to date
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
func (m *columnModel) release()                        {}

func (m *columnModel) weigh() {
	q, k := &m.quadratic, len(m.Columns)
	q.Transpose = m.subset.Transpose()
	q.Slope, q.Mean, m.diagonal = pages.Resize(q.Slope, k), pages.Resize(q.Mean, k), pages.Resize(m.diagonal, k)
	q.Weights, q.Total = m.weights()
	m.known = true
	if m.Quadratic {
		copy(q.Mean, m.subset.Offsets)
		for n, j := range m.Columns {
			m.diagonal[n] = m.Sizes[j] * m.Sizes[j]
		}
		q.Weight = q.Weights[0]
		if floats.Min(q.Weights) == floats.Max(q.Weights) {
			q.Weights = nil
		}
	} else if !m.Costs.Sparse {
		m.weighColumns(0, k)
	} else {
		cuts := q.Transpose.Cuts(m.Backend.Threads())
		workers.NewPool(len(cuts)-1, func(part int) { m.weighColumns(cuts[part], cuts[part+1]) }).Run()
	}
	if m.zeros == nil {
		m.zeros = make([]float64, q.Transpose.Cols)
	}
	m.inverse = pages.Resize(m.inverse, len(q.Weights))
	for i, w := range q.Weights {
		m.inverse[i] = 0
		if w > 1e-300 {
			m.inverse[i] = 1 / w
		}
	}
	for n, j := range m.Columns {
		if m.Sizes[j] == 0 {
			m.diagonal[n] = 1
		}
	}
}

func (m *columnModel) weighColumns(lo, hi int) {
	q := &m.quadratic
	for n := lo; n < hi; n++ {
		rows, values := m.subset.Column(n)
		sum, square, weights := 0.0, 0.0, q.Weights
		for i, v := range values {
			if rows != nil {
				i = int(rows[i])
			}
			sum, square = sum+weights[i]*v, square+weights[i]*v*v
		}
		q.Mean[n] = 0
		if m.Intercept {
			q.Mean[n] = sum / q.Total
		}
		m.diagonal[n] = max(square-sum*q.Mean[n], 1e-12*square)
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
	m.descend(m, 1, m.diagonal, nil, q.Transpose.Cols+1, reduction)
	if m.FitsIntercept() {
		m.trial[0] -= m.slope[0] / q.Total
		for n, mean := range q.Mean {
			m.trial[0] -= (mean - offsets[n]) * (m.trial[n+1] - m.X[n+1])
		}
	}
}

func (m *columnModel) sweep(s kernel.Sweep, state []float64) float64 {
	m.quadratic.State = state
	if !m.Costs.Sparse {
		return m.sweepBlocks(m, s, state)
	}
	return m.Kernels.SweepColumns(s, m.quadratic)
}

func (m *columnModel) slopeAt(n int, state []float64) float64 {
	q := &m.quadratic
	rows, values := m.subset.Column(n)
	slope := q.Slope[n] - q.Mean[n]*state[len(m.zeros)]
	if rows == nil {
		return slope + m.Kernels.Dot(values, state[:len(values)])
	}
	for l, i := range rows {
		slope += values[l] * state[i]
	}
	return slope
}

func (m *columnModel) move(n int, change float64, state []float64) {
	q := &m.quadratic
	rows, values := m.subset.Column(n)
	state[len(m.zeros)] += change * q.Mean[n] * q.Total
	switch {
	case rows == nil && q.Weights == nil:
		floats.AddScaled(state[:len(values)], change*q.Weight, values)
	case rows == nil:
		for i, w := range q.Weights[:len(values)] {
			state[i] += change * w * values[i]
		}
	case q.Weights == nil:
		for l, i := range rows {
			state[i] += change * q.Weight * values[l]
		}
	default:
		for l, i := range rows {
			state[i] += change * q.Weights[i] * values[l]
		}
	}
}

func (m *columnModel) value(x, state []float64) float64 {
	q, set := &m.quadratic, m.Kernels
	image, shift := state[:len(m.zeros)], state[len(m.zeros)]
	var square float64
	if q.Weights == nil {
		square = set.Dot(image, image) / q.Weight
	} else {
		square = set.DiffDot(image, m.zeros, image, m.zeros, m.inverse)
	}
	sum := (square - shift*shift/q.Total) / 2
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
	m.spent, m.regret = m.spent+sweep, 0.98*m.regret+max(0, sweep-cost.GramSweep(k, k))
	m.outgrown = k < m.Costs.MaxGram() && (m.regret > price || m.spent > price+cost.Refactor(k, k, 0))
	return false, m.outgrown
}
