package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// refine improves trial on its free variables by conjugate gradients on the data, with the factor as the
// preconditioner. goal is the duality gap to reach.
//
// A Gram matrix squares the columns' condition number, and so is blind to the flattest directions of nearly
// collinear columns. Those few directions are all that is left to find.
func (m *gramModel) refine(ctx context.Context, trial []float64, goal float64) advice {
	sub, terms := m.sub, separableTerms(m.sub)
	if m.point.evaluatesByGram() {
		m.point.onData = true
		m.point.evaluate()
	}
	m.finish.free.Compare(trial)
	m.finish.free.Update(trial, false)
	system := m.refinementSystem()

	// The right-hand side is minus the gradient of the model plus the penalty, at trial.
	rhs, step := m.scratchA, m.scratchB
	system.Apply(rhs, floats.SubTo(step, trial, sub.X))
	for _, n := range m.hessian.factor.Variables() {
		if n >= 0 {
			rhs[n] = -(rhs[n] + m.point.gradient[n] + terms.L2[n]*trial[n] + math.Copysign(terms.L1[n], trial[n]))
		}
	}
	const mostIterations = 50
	last := system.Solve(step, rhs, func(s hessian.Step) bool {
		return s.Hidden() <= 1e-6*goal || s.Count == mostIterations || ctx.Err() != nil
	})
	m.stepToBreakpoint(trial, step)
	// A long step along a flat direction magnifies the rounding in the old gradient. A second step removes that error.
	return advice{repeats: sub.Quadratic && last.Decrease > 1e-9*sub.Null.Objective}
}

// refinementSystem returns the Newton system at the point, as products with the data, on the variables of the factor.
func (m *gramModel) refinementSystem() *hessian.System {
	weights, _ := m.point.rowWeights()
	if !m.sub.Quadratic { // an outlier would multiply the floor
		m.point.curvaturesWithoutFloor(weights)
	}
	system := &m.refinement
	system.Columns = m.point.columns
	system.Weights = weights
	system.Coupled = m.point.coupledProduct()
	system.Ridge = m.sub.Terms.L2
	system.Factor = &m.hessian.factor
	system.Diagonal = pages.Resize(system.Diagonal, len(m.sub.X))
	clear(system.Diagonal)
	for _, n := range m.hessian.factor.Variables() {
		if n >= 0 {
			system.Diagonal[n] = m.hessian.diagonal[n]
		}
	}
	return system
}

// stepToBreakpoint adds step to x, or the part of step that takes the first variable exactly to a kink or a bound.
func (m *gramModel) stepToBreakpoint(x, step []float64) {
	terms := separableTerms(m.sub)
	length := 1.0
	for n, v := range x {
		if step[n] != 0 {
			length = min(length, (activeset.Breakpoint(terms, n, v, step[n])-v)/step[n])
		}
	}
	for n, v := range x {
		end := activeset.Breakpoint(terms, n, v, step[n])
		if step[n] != 0 && (end-v)/step[n] <= length {
			x[n] = end
		} else {
			x[n] += length * step[n]
		}
	}
}
