package newton

import (
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// multiClassModel is the second-order expansion of a convex.MultiClass loss, held as columns
// and the rows' weights. Its state is the change in each score, and then each row's
// mean change under its weights. It works on the columns as they are held, and makes
// up for their offsets in the intercepts afterwards.
type multiClassModel struct {
	payback
	subset          *design.MultiClassSubset
	height          int
	zeros           []float64
	omega, inverse  []float64 // the weights, and 1 over each row's total
	shares, curved  []float64 // each weight over that total, and each score's own curvature
	linear, squares []float64 // the slope and the Hessian's diagonal
}

func (m *multiClassModel) change([]int32)                  {}
func (m *multiClassModel) learn(_, _ []float64, _ float64) {}
func (m *multiClassModel) discardHessian() bool            { return false }
func (m *multiClassModel) release()                        {}

// intercept returns the place of the intercept that goes with position n, which has an offset.
func (m *multiClassModel) intercept(n int) int32 {
	return m.Position[m.Design.(*design.MultiClass).Intercepts()+m.subset.Class(n)] + 1
}

func (m *multiClassModel) weigh() {
	m.omega, _ = m.weights()
	m.height = len(m.loss.Kernel().W)
	m.inverse, m.zeros = pages.Resize(m.inverse, m.height), pages.Resize(m.zeros, m.height)
	for i := range m.inverse {
		total := 0.0
		for at := i; at < len(m.omega); at += m.height {
			total += m.omega[at]
		}
		if m.inverse[i] = 1 / max(total, 1e-300); m.MultiTask { // so that every mean stays 0
			m.inverse[i] = 0
		}
	}
	m.shares, m.curved = pages.Resize(m.shares, len(m.omega)), pages.Resize(m.curved, len(m.omega))
	for from := 0; from < len(m.omega); from += m.height {
		for i, omega := range m.omega[from:][:m.height] {
			m.shares[from+i], m.curved[from+i] = omega*m.inverse[i], omega*(1+1e-15-omega*m.inverse[i])
		}
	}
	m.linear, m.squares = pages.Resize(m.linear, len(m.Columns)), pages.Resize(m.squares, len(m.Columns))
	for n, j := range m.Columns {
		rows, values := m.subset.Column(n)
		curved, square := m.curved[m.subset.Class(n)*m.height:][:m.height], 0.0
		if m.Costs.Sparse {
			for l, i := range rows {
				square += curved[i] * values[l] * values[l]
			}
		} else {
			square = m.Kernels.DiffDot(values, m.zeros, values, m.zeros, curved)
		}
		m.squares[n], m.linear[n] = square, m.slope[n+1]
		if m.Sizes[j] == 0 || square == 0 {
			m.squares[n] = 1
		}
		if offset := m.subset.Offset(n); offset != 0 {
			m.linear[n] += offset * m.slope[m.intercept(n)]
		}
	}
}

func (m *multiClassModel) minimise(reduction float64) {
	m.weigh()
	m.spent, m.blocks.order = 0, m.subset.ByClass() // so that one class's scores stay in the cache
	m.descend(m, 1, m.squares, nil, len(m.omega)+m.height, reduction)
	for n := range m.Columns {
		if offset := m.subset.Offset(n); offset != 0 {
			m.trial[m.intercept(n)] += offset * (m.trial[n+1] - m.X[n+1])
		}
	}
}

func (m *multiClassModel) sweep(s kernel.Sweep, state []float64) float64 {
	return m.sweepBlocks(m, s, state)
}

func (m *multiClassModel) slopesAt(slopes []float64, which []int32, state []float64) {
	for k, n := range which {
		rows, values := m.subset.Column(int(n))
		from := m.subset.Class(int(n)) * m.height
		omega, scores, means, slope := m.omega[from:][:m.height], state[from:][:m.height], state[len(m.omega):][:m.height], m.linear[n]
		if !m.Costs.Sparse {
			slopes[k] = slope + m.Kernels.DiffDot(values, m.zeros, scores, means, omega)
			continue
		}
		for l, i := range rows {
			slope += values[l] * omega[i] * (scores[i] - means[i])
		}
		slopes[k] = slope
	}
}

func (m *multiClassModel) move(state []float64, which []int32, changes []float64) {
	for k, n := range which {
		rows, values := m.subset.Column(int(n))
		from := m.subset.Class(int(n)) * m.height
		shares, scores, means := m.shares[from:][:m.height], state[from:][:m.height], state[len(m.omega):][:m.height]
		if !m.Costs.Sparse {
			m.Kernels.AddWeighted(scores, means, values, shares, changes[k])
			continue
		}
		for l, i := range rows {
			scores[i] += changes[k] * values[l]
			means[i] += changes[k] * values[l] * shares[i]
		}
	}
}

func (m *multiClassModel) value(x, state []float64) (sum float64) {
	means := state[len(m.omega):]
	for from := 0; from < len(m.omega); from += m.height {
		scores := state[from:][:m.height]
		sum += m.Kernels.DiffDot(scores, means, scores, means, m.omega[from:][:m.height]) / 2
	}
	for n, v := range x {
		sum += m.linear[n] * (v - m.X[n+1])
	}
	return sum
}
