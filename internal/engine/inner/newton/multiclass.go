package newton

import (
	"context"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// multiClassModel is the second-order expansion of a convex.MultiClass loss, held as the columns and the rows' weights.
// A score is the linear predictor of one class in one row, and vectors of scores hold one class after another.
//
// The state of its descent is the change in each score, followed by each row's weighted mean of those changes.
// It sweeps the columns as they are stored, uncentred, and afterwards corrects the intercepts for their offsets.
type multiClassModel struct {
	sweptModel
	subset *design.MultiClassSubset
	meter  sweepMeter
	rows   int // of the data, and so the number of scores of one class

	// These have an entry for each score: its weight, that weight's share of its row's total, and its own curvature.
	weights, shares, curvatures []float64
	// These have an entry for each row. inverseTotals is 1 over the sum of the row's weights.
	inverseTotals, zeros []float64
	// These are the model's gradient at X and its Hessian's diagonal, by position in the working set.
	linear, diagonal []float64
}

// interceptOf returns the entry of X that holds the intercept of position n's class.
func (m *multiClassModel) interceptOf(n int) int32 {
	firstIntercept := m.sub.Design.(*design.MultiClass).Intercepts()
	return m.sub.Position[firstIntercept+m.subset.Class(n)] + 1
}

// weighScores sets the vectors for the scores and the rows, from the loss's curvature at the point.
func (m *multiClassModel) weighScores() {
	m.weights, _ = m.point.rowWeights()
	m.rows = len(m.point.loss.Kernel().W)
	m.inverseTotals, m.zeros = pages.Resize(m.inverseTotals, m.rows), pages.Resize(m.zeros, m.rows)
	for i := range m.inverseTotals {
		total := 0.0
		for at := i; at < len(m.weights); at += m.rows {
			total += m.weights[at]
		}
		m.inverseTotals[i] = 1 / max(total, 1e-300)
	}
	if m.sub.MultiTask { // whose responses do not interact, so that every row's mean must stay 0
		clear(m.inverseTotals)
	}
	m.shares, m.curvatures = pages.Resize(m.shares, len(m.weights)), pages.Resize(m.curvatures, len(m.weights))
	for from := 0; from < len(m.weights); from += m.rows {
		for i, weight := range m.weights[from:][:m.rows] {
			m.shares[from+i] = weight * m.inverseTotals[i]
			m.curvatures[from+i] = weight * (1 + 1e-15 - weight*m.inverseTotals[i])
		}
	}
}

// weighColumns sets linear and diagonal. It must follow weighScores.
func (m *multiClassModel) weighColumns() {
	sub, gradient := m.sub, m.point.gradient
	m.linear, m.diagonal = pages.Resize(m.linear, len(sub.Columns)), pages.Resize(m.diagonal, len(sub.Columns))
	for n, j := range sub.Columns {
		rows, values := m.subset.Column(n)
		curvatures := m.curvatures[m.subset.Class(n)*m.rows:][:m.rows]
		square := 0.0
		if sub.Costs.Sparse {
			for l, i := range rows {
				square += curvatures[i] * values[l] * values[l]
			}
		} else {
			square = sub.Kernels.DiffDot(values, m.zeros, values, m.zeros, curvatures)
		}
		m.diagonal[n] = square
		if sub.Sizes[j] == 0 || square == 0 {
			m.diagonal[n] = 1
		}
		m.linear[n] = gradient[n+1]
		if offset := m.subset.Offset(n); offset != 0 {
			m.linear[n] += offset * gradient[m.interceptOf(n)]
		}
	}
}

func (m *multiClassModel) minimise(ctx context.Context, trial []float64, _ target, reduction float64) advice {
	m.weighScores()
	m.weighColumns()
	m.meter.beginDescent()
	m.descent.blocks.order = m.subset.ByClass() // so that one class's scores stay in the cache
	setup := descentSetup{first: 1, diagonal: m.diagonal, stateSize: len(m.weights) + m.rows, shrinks: true}
	m.descent.run(ctx, trial, m, setup, reduction)
	for n := range m.sub.Columns {
		if offset := m.subset.Offset(n); offset != 0 {
			trial[m.interceptOf(n)] += offset * (trial[n+1] - m.sub.X[n+1])
		}
	}
	return advice{givesWay: m.meter.overBudget}
}

func (m *multiClassModel) sweep(s kernel.Sweep, state []float64) float64 {
	return m.descent.blocks.sweep(m, s, state)
}

func (m *multiClassModel) slopesAt(slopes []float64, positions []int32, state []float64) {
	means := state[len(m.weights):][:m.rows]
	for k, n := range positions {
		rows, values := m.subset.Column(int(n))
		from := m.subset.Class(int(n)) * m.rows
		weights, scores := m.weights[from:][:m.rows], state[from:][:m.rows]
		slope := m.linear[n]
		if !m.sub.Costs.Sparse {
			slopes[k] = slope + m.sub.Kernels.DiffDot(values, m.zeros, scores, means, weights)
			continue
		}
		for l, i := range rows {
			slope += values[l] * weights[i] * (scores[i] - means[i])
		}
		slopes[k] = slope
	}
}

func (m *multiClassModel) move(state []float64, positions []int32, changes []float64) {
	means := state[len(m.weights):][:m.rows]
	for k, n := range positions {
		rows, values := m.subset.Column(int(n))
		from := m.subset.Class(int(n)) * m.rows
		shares, scores := m.shares[from:][:m.rows], state[from:][:m.rows]
		if !m.sub.Costs.Sparse {
			m.sub.Kernels.AddWeighted(scores, means, values, shares, changes[k])
			continue
		}
		for l, i := range rows {
			scores[i] += changes[k] * values[l]
			means[i] += changes[k] * values[l] * shares[i]
		}
	}
}

func (m *multiClassModel) value(x, state []float64) (sum float64) {
	sub, means := m.sub, state[len(m.weights):]
	for from := 0; from < len(m.weights); from += m.rows {
		scores := state[from:][:m.rows]
		sum += sub.Kernels.DiffDot(scores, means, scores, means, m.weights[from:][:m.rows]) / 2
	}
	for n, v := range x {
		sum += m.linear[n] * (v - sub.X[n+1])
	}
	return sum
}

func (m *multiClassModel) afterSweep(context.Context, int, []float64, []float64) (jumped, done bool) {
	m.meter.addSweep(m.sub)
	return false, m.meter.overBudget
}
