package newton

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// tasksModel is multi-task least squares, whose responses all share the Gram matrix of the columns. Its state
// is the change in the gradient, one response after another.
type tasksModel struct {
	*solver
	subset   *design.MultiClassSubset
	h        blas64.General // nil until it is needed
	at       []slot         // for each variable
	diagonal []float64
	spent    float64 // on this descent

	// held has each response's changes to the window's columns, which are added to the state together.
	held          []float64
	window, used  int
	sums, changes [][]float64
}

// slot is a variable's row of h, and its response.
type slot struct{ row, task int }

const windowWidth = 12

func (m *tasksModel) change([]int32)                  { m.h.Data = nil }
func (m *tasksModel) learn(_, _ []float64, _ float64) {}
func (m *tasksModel) discardHessian() bool            { return false }
func (m *tasksModel) release()                        {}

func (m *tasksModel) complete() {
	if m.h.Data != nil {
		return
	}
	m.h, m.at, m.diagonal = m.subset.ColumnGram(m.loss.Kernel().W), m.at[:0], m.diagonal[:0]
	for n, j := range m.Columns {
		row := m.subset.GramRow(n)
		m.at, m.diagonal = append(m.at, slot{row, m.subset.Class(n)}), append(m.diagonal, max(m.h.Data[row*m.h.Stride+row], 1e-13*m.Sizes[j]*m.Sizes[j]))
		if m.Sizes[j] == 0 {
			m.diagonal[n] = 1
		}
	}
	m.held = pages.Resize(m.held, m.Classes*windowWidth)
	clear(m.held)
}

// evaluate sets the slope at x, and returns the loss.
func (m *tasksModel) evaluate() float64 {
	m.complete()
	m.setNullSlope(m.slope)
	n := m.h.Rows
	x, product := make([]float64, m.Classes*n), make([]float64, m.Classes*n)
	for k, at := range m.at {
		x[at.task*n+at.row] = m.X[k+1]
	}
	for k := range m.Classes {
		m.Kernels.Combine(product[k*n:][:n], m.h, x[k*n:][:n])
	}
	value := m.Null.Value + m.Kernels.Dot(m.slope, m.X) + m.Kernels.Dot(product, x)/2
	for k, at := range m.at {
		m.slope[k+1] += product[at.task*n+at.row]
	}
	return value
}

func (m *tasksModel) minimise(reduction float64) {
	m.complete()
	m.spent = 0
	m.descend(m, 1, m.diagonal, nil, m.Classes*m.h.Rows, reduction)
}

func (m *tasksModel) sweep(s kernel.Sweep, state []float64) float64 {
	return m.sweepBlocks(m, s, state)
}

func (m *tasksModel) slopesAt(slopes []float64, which []int32, state []float64) {
	for k, n := range which {
		at := m.at[n]
		slope, entries := m.slope[n+1]+state[at.task*m.h.Rows+at.row], m.h.Data[at.row*m.h.Stride+m.window:][:m.used]
		for l, change := range m.held[at.task*windowWidth:][:len(entries)] {
			slope += change * entries[l]
		}
		slopes[k] = slope
	}
}

func (m *tasksModel) move(state []float64, which []int32, changes []float64) {
	for k, n := range which {
		at := m.at[n]
		if m.used == 0 || at.row < m.window || at.row >= m.window+windowWidth {
			m.flush(state)
			m.window = at.row
		}
		m.held[at.task*windowWidth+at.row-m.window] += changes[k]
		m.used = max(m.used, at.row-m.window+1)
	}
}

func (m *tasksModel) flush(state []float64) {
	for k, n := 0, m.h.Rows; k < m.Classes && m.used > 0; k += kernel.MostVectors {
		m.sums, m.changes = m.sums[:0], m.changes[:0]
		for task := k; task < min(m.Classes, k+kernel.MostVectors); task++ {
			m.sums, m.changes = append(m.sums, state[task*n:][:n]), append(m.changes, m.held[task*windowWidth:][:m.used])
		}
		m.Kernels.DenseAddMulTransMany(m.sums, kernel.Block(m.h, m.window, m.window+m.used, 0, n), m.changes)
	}
	clear(m.held)
	m.window, m.used = 0, 0
}

// value follows every sweep, and so leaves nothing held.
func (m *tasksModel) value(x, state []float64) (sum float64) {
	m.flush(state)
	for n, at := range m.at {
		sum += (x[n] - m.X[n+1]) * (m.slope[n+1] + state[at.task*m.h.Rows+at.row]/2)
	}
	return sum
}

// between gives way to the Hessian of all the variables, once its Newton finish would have paid.
func (m *tasksModel) between(_, _ []float64) (jumped, done bool) {
	k := float64(len(m.X))
	m.spent += cost.GramSweep(k, float64(m.h.Rows)) + 40*k
	m.outgrown = m.Without&inner.Handover == 0 && k < m.Costs.MaxGram() && m.spent > 3*cost.Refactor(k, k, 0)+30*k*k+2*m.Costs.Gram(k, m.Entries)
	return false, m.outgrown
}
