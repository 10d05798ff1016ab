package newton

import (
	"context"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// tasksModel is multi-task least squares, whose responses all share the Gram matrix of the columns. The state of
// its descent is the change in the gradient, one response after another.
type tasksModel struct {
	sweptModel
	subset *design.MultiClassSubset
	gram   blas64.General // its Data is nil until complete is called
	// These are indexed by position in the working set.
	slots    []slot
	diagonal []float64

	pending     pendingMoves
	descentTime float64 // of the sweeps in the current descent
	overBudget  bool
}

// slot locates a variable: its row of the Gram matrix, and its response.
type slot struct{ row, task int }

// windowWidth is the most rows of the Gram matrix whose moves are added to the state together.
const windowWidth = 12

// pendingMoves holds the changes to the variables in a window of consecutive rows of the Gram matrix. Adding them
// to the state together reads those rows once for several responses.
type pendingMoves struct {
	changes        []float64 // windowWidth of them for each response
	firstRow, rows int       // the part of the window that is in use
	// These are the arguments of the kernel that adds the changes, kept to spare allocations.
	states, factors [][]float64
}

func onTasks(sub *inner.Subproblem) inner.Solver {
	p := newPoint(sub, design.ByRows)
	m := &tasksModel{sweptModel: newSweptModel(p), subset: p.columns.(*design.MultiClassSubset)}
	p.byGram = m
	return newSolver(p, m)
}

func (m *tasksModel) change([]int32) { m.gram.Data = nil }

// complete computes the working set's Gram matrix, and each variable's slot in it and curvature, unless they are up to date.
func (m *tasksModel) complete() {
	if m.gram.Data != nil {
		return
	}
	sub := m.sub
	m.gram = m.subset.ColumnGram(m.point.loss.Kernel().W)
	m.slots, m.diagonal = m.slots[:0], m.diagonal[:0]
	for n, j := range sub.Columns {
		row, size := m.subset.GramRow(n), sub.Sizes[j]
		curvature := max(m.gram.Data[row*m.gram.Stride+row], 1e-13*size*size)
		if size == 0 {
			curvature = 1
		}
		m.slots = append(m.slots, slot{row: row, task: m.subset.Class(n)})
		m.diagonal = append(m.diagonal, curvature)
	}
	m.pending.changes = pages.Resize(m.pending.changes, sub.Classes*windowWidth)
	clear(m.pending.changes)
}

// stateIndex returns a variable's index in a vector that is laid out like the state.
func (m *tasksModel) stateIndex(s slot) int { return s.task*m.gram.Rows + s.row }

// evaluate sets gradient to the loss's gradient at X, and returns the loss.
func (m *tasksModel) evaluate(gradient []float64) float64 {
	m.complete()
	sub, n := m.sub, m.gram.Rows
	nullGradient(gradient, sub)
	x, product := make([]float64, sub.Classes*n), make([]float64, sub.Classes*n)
	for k, s := range m.slots {
		x[m.stateIndex(s)] = sub.X[k+1]
	}
	for task := range sub.Classes {
		sub.Kernels.Combine(product[task*n:][:n], m.gram, x[task*n:][:n])
	}
	value := sub.Null.Value + sub.Kernels.Dot(gradient, sub.X) + sub.Kernels.Dot(product, x)/2
	for k, s := range m.slots {
		gradient[k+1] += product[m.stateIndex(s)]
	}
	return value
}

func (m *tasksModel) minimise(ctx context.Context, trial []float64, _ target, reduction float64) advice {
	m.complete()
	m.descentTime = 0
	setup := descentSetup{first: 1, diagonal: m.diagonal, stateSize: m.sub.Classes * m.gram.Rows, shrinks: true}
	m.descent.run(ctx, trial, m, setup, reduction)
	return advice{givesWay: m.overBudget}
}

func (m *tasksModel) sweep(s kernel.Sweep, state []float64) float64 {
	return m.descent.blocks.sweep(m, s, state)
}

func (m *tasksModel) slopesAt(slopes []float64, positions []int32, state []float64) {
	pending, gradient := &m.pending, m.point.gradient
	for k, n := range positions {
		s := m.slots[n]
		slope := gradient[n+1] + state[m.stateIndex(s)]
		entries := m.gram.Data[s.row*m.gram.Stride+pending.firstRow:][:pending.rows]
		for l, change := range pending.changes[s.task*windowWidth:][:len(entries)] {
			slope += change * entries[l]
		}
		slopes[k] = slope
	}
}

func (m *tasksModel) move(state []float64, positions []int32, changes []float64) {
	pending := &m.pending
	for k, n := range positions {
		s := m.slots[n]
		inWindow := pending.rows > 0 && s.row >= pending.firstRow && s.row < pending.firstRow+windowWidth
		if !inWindow {
			m.flush(state)
			pending.firstRow = s.row
		}
		pending.changes[s.task*windowWidth+s.row-pending.firstRow] += changes[k]
		pending.rows = max(pending.rows, s.row-pending.firstRow+1)
	}
}

// flush adds the pending moves to the state, and empties the window.
func (m *tasksModel) flush(state []float64) {
	pending, tasks, n := &m.pending, m.sub.Classes, m.gram.Rows
	for first := 0; first < tasks && pending.rows > 0; first += kernel.MostVectors {
		pending.states, pending.factors = pending.states[:0], pending.factors[:0]
		for task := first; task < min(tasks, first+kernel.MostVectors); task++ {
			pending.states = append(pending.states, state[task*n:][:n])
			pending.factors = append(pending.factors, pending.changes[task*windowWidth:][:pending.rows])
		}
		window := kernel.Block(m.gram, pending.firstRow, pending.firstRow+pending.rows, 0, n)
		m.sub.Kernels.DenseAddMulTransMany(pending.states, window, pending.factors)
	}
	clear(pending.changes)
	pending.firstRow, pending.rows = 0, 0
}

// value also flushes the pending moves. The descent calls it after every sweep, before it extrapolates the state.
func (m *tasksModel) value(x, state []float64) (sum float64) {
	m.flush(state)
	origin, gradient := m.sub.X, m.point.gradient
	for n, s := range m.slots {
		sum += (x[n] - origin[n+1]) * (gradient[n+1] + state[m.stateIndex(s)]/2)
	}
	return sum
}

// afterSweep ends the descent, and gives way to the Hessian of all the variables, once that Hessian's Newton
// finish would have paid.
func (m *tasksModel) afterSweep(context.Context, int, []float64, []float64) (jumped, done bool) {
	sub, k := m.sub, float64(len(m.sub.X))
	m.descentTime += cost.GramSweep(k, float64(m.gram.Rows)) + 40*k
	m.overBudget = m.descentTime > tasksBudget(sub) && sub.Costs.AffordsGram(k) && !sub.Disabled.Has(inner.Handover)
	return false, m.overBudget
}
