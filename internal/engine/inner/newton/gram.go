package newton

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// gramModel is the quadratic model whose Hessian is held as a matrix. The state of its descent is the
// model's gradient.
type gramModel struct {
	sweptModel
	hessian *gramHessian
	finish  newtonFinish
	// linear is the gradient of a squared loss at X = 0.
	linear []float64

	// forgiven counts the underestimates of the gap that came before the matrix was promoted to double precision.
	forgiven int
	// refines says that each minimisation ends with conjugate gradients on the data, which refinement holds.
	refines    bool
	refinement hessian.System

	trail trail // for predicting the solution at a path's next λ
	// These are scratch space. trial is used to predict the solution at the next λ.
	trial, scratchA, scratchB []float64
}

func onGram(sub *inner.Subproblem) inner.Solver {
	layout := design.ByRows
	onlyHessianReadsColumns := sub.Costs.SinglePrecision() && sub.Quadratic && sub.HasGap
	if onlyHessianReadsColumns && !sub.Whole {
		layout = design.InPlace
	}
	if sub.Costs.RepaysSlicing() && !sub.Whole {
		layout = design.Sliced
	}
	p := newPoint(sub, layout)
	m := &gramModel{sweptModel: newSweptModel(p), hessian: newGramHessian(p)}
	m.finish = newNewtonFinish(sub, m.hessian)
	m.refinement.Hessian = &hessian.Hessian{Problem: sub.Problem}
	if m.hessian.isExact() {
		p.byGram = m
	}
	if m.hessian.isSampled() {
		p.insistOnData()
	}
	m.change(nil)
	return newSolver(p, m)
}

func (m *gramModel) change(kept []int32) {
	n := len(m.sub.X)
	for _, v := range []*[]float64{&m.trial, &m.scratchA, &m.scratchB} {
		*v = pages.Resize(*v, n)
	}
	m.hessian.change(kept)
	m.finish.resize(n)
	m.trail.change(kept, n)
}

func (m *gramModel) release() { m.hessian.release() }

func (m *gramModel) begin(ctx context.Context, goal inner.Goal) (evaluated bool) {
	m.descent.begin()
	// The certifier would reject a path's answers at every λ, if single precision made the Gram matrix too inexact for the tolerance.
	if isPath := len(m.sub.Lambdas) > 1; isPath && m.hessian.isExact() && needsEveryDigit(goal, m.sub) && m.hessian.promoteToDouble() {
		m.forgiven = goal.Underestimates
		m.point.forget()
	}
	forgiven := m.forgiven
	if m.hessian.singlePrecision && m.hessian.isExact() && goal.Measured != nil {
		forgiven = 1 // since setLinearTerm corrects the error of single precision
	}
	distrusted := goal.Underestimates > forgiven
	if distrusted {
		m.point.insistOnData()
	}
	m.refines = distrusted && (goal.Attempts > 1 || !m.sub.HasGap)
	m.hessian.mayBorrow = !m.refines
	if m.point.evaluatesByGram() {
		m.setLinearTerm(ctx, goal.Measured)
	}
	return goal.Attempts == 0 && m.predict(ctx)
}

func (m *gramModel) end() (restarts int) {
	if !m.sub.Quadratic && len(m.sub.Lambdas) > 1 {
		m.trail.add(m.sub.Lambda, m.point)
	}
	return m.descent.restarts
}

// setLinearTerm sets the linear term of a squared loss. If the Hessian is in single precision, and the exact
// gradient at some point is given, the term is chosen to match that gradient. The Hessian's errors then matter only in
// proportion to the distance from that point.
func (m *gramModel) setLinearTerm(ctx context.Context, measured *inner.Measurement) {
	sub := m.sub
	m.linear = pages.Resize(m.linear, len(sub.X))
	nullGradient(m.linear, sub)
	if measured == nil || !m.hessian.singlePrecision {
		return
	}
	m.hessian.complete(ctx)
	m.point.forget()
	for n, j := range sub.Columns {
		m.linear[n+1] = measured.Slope(j)
	}
	sub.Gather(m.scratchA, measured.At)
	floats.Scale(-1, m.scratchA)
	m.hessian.addProduct(m.linear, m.scratchA)
}

// evaluate sets gradient to the gradient of a squared loss at X, and returns the loss.
func (m *gramModel) evaluate(gradient []float64) float64 {
	sub := m.sub
	m.hessian.complete(context.Background()) // the Gram matrix of a squared loss cannot be interrupted
	copy(gradient, m.linear)
	m.hessian.addProduct(gradient, sub.X)
	return sub.Null.Value + (sub.Kernels.Dot(m.linear, sub.X)+sub.Kernels.Dot(gradient, sub.X))/2
}

// cheapSweepsReduction is the reduction for an inexact model whose sweeps cost next to nothing beside an evaluation.
const cheapSweepsReduction = 1e-3

// leastReduction returns the smallest factor by which a minimisation is asked to reduce the violation of optimality.
func (m *gramModel) leastReduction() float64 {
	sub, k := m.sub, float64(len(m.sub.X))
	switch {
	case m.hessian.isExact() || sub.MultiTask:
		return exactModelReduction
	case sub.Costs.Gradient(sub.Entries) > 10*cost.GramSweep(k, k/2) && m.hessian.sampleError() < 0.25:
		return cheapSweepsReduction
	}
	return inexactModelReduction
}

func (m *gramModel) reduction(t target) float64 {
	least := m.leastReduction()
	if least == cheapSweepsReduction { // stopping short would save nothing, however near the goal is
		return least
	}
	return t.reduction(least)
}

func (m *gramModel) minimise(ctx context.Context, trial []float64, t target, reduction float64) advice {
	sub, h := m.sub, m.hessian
	if m.refines {
		h.promoteToDouble()
	}
	h.complete(ctx)
	h.prepareDescent()
	hasGroups := sub.ColumnTerms.Members != nil

	// With no penalty the factor alone gives the step. Sweeps are spared, and so the step is the one of least norm.
	direct := !sub.HasGap && sub.HasSmoothPenalty()
	if direct {
		gradient := m.scratchA
		copy(trial, sub.X)
		copy(gradient, m.point.gradient)
		m.finish.runNow(ctx, trial, gradient)
	} else {
		setup := descentSetup{diagonal: h.diagonal, stateSize: len(sub.X), startState: m.point.gradient, shrinks: hasGroups}
		m.descent.run(ctx, trial, m, setup, reduction)
	}

	nearlyCollinear := func() bool { return direct && sub.Quadratic && h.factor.NearlySingular(h.matrix) }
	if m.refines && !hasGroups || nearlyCollinear() {
		return m.refine(ctx, trial, t.goal)
	}
	return advice{}
}

func (m *gramModel) learn(step, gradientChange []float64, contraction float64) {
	if !m.hessian.isExact() && !m.sub.MultiTask {
		m.hessian.update(step, gradientChange, contraction)
	} else if m.point.onData && contraction > 0.5 { // only rounding can make an exact Hessian so slow
		m.hessian.promoteToDouble()
	}
}

func (m *gramModel) discardHessian() bool { return m.hessian.replaceAfterFailure() }

func (m *gramModel) sweep(s kernel.Sweep, gradient []float64) float64 {
	return m.sub.Kernels.SweepGram(s, m.hessian.matrix, gradient)
}

func (m *gramModel) slopesAt(slopes []float64, positions []int32, gradient []float64) {
	for k, n := range positions {
		slopes[k] = gradient[n+1]
	}
}

func (m *gramModel) move(gradient []float64, positions []int32, changes []float64) {
	matrix := m.hessian.matrix
	if len(positions) > 2 && areConsecutive(positions) {
		from := int(positions[0]) + 1
		m.sub.Kernels.Combine(gradient, kernel.Block(matrix, from, from+len(positions), 0, matrix.Cols), changes)
		return
	}
	for k, n := range positions {
		if changes[k] != 0 {
			floats.AddScaled(gradient, changes[k], kernel.Row(matrix, int(n+1)))
		}
	}
}

func areConsecutive(positions []int32) bool {
	for k, n := range positions {
		if int(n-positions[0]) != k {
			return false
		}
	}
	return true
}

func (m *gramModel) value(x, gradient []float64) float64 {
	origin, originGradient := m.sub.X[:len(x)], m.point.gradient[:len(x)]
	sum := 0.0
	for n, v := range x {
		sum += (v - origin[n]) * (gradient[n] + originGradient[n])
	}
	return sum / 2
}

// afterSweep runs the Newton finish when it is due. It ends a descent that has dragged on in single precision,
// which may be what holds it back.
func (m *gramModel) afterSweep(ctx context.Context, sweep int, x, gradient []float64) (jumped, done bool) {
	jumped, done = m.finish.runIfDue(ctx, x, gradient)
	if !done && sweep == mostSweeps/10 {
		done = m.hessian.promoteToDouble()
	}
	return jumped, done
}
