package newton

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// solveDirectly sets the trial point by the factor alone.
func (m *gramModel) solveDirectly() {
	copy(m.trial, m.X)
	copy(m.turn, m.slope)
	m.swept = math.Inf(1)
	m.between(m.trial, m.turn)
}

// refine improves the trial point on its free variables by conjugate gradients on the data, with the
// factor as the preconditioner. A Gram matrix squares the columns' condition, and so is blind to
// the flattest directions of nearly collinear ones. Those few are all that is left to find.
func (m *gramModel) refine() {
	if m.fromGram() {
		m.onData = true
		m.measure()
	}
	m.survey(m.trial)
	m.follow(m.trial, false)
	weights, _ := m.weights()
	if !m.Quadratic { // with no floor, which an outlier would multiply
		m.loss.Curvatures(weights, m.z, m.slopes, m.damping)
	}
	s, h := &m.refinement, &m.Terms
	s.Hessian = cmp.Or(s.Hessian, &hessian.Hessian{Problem: m.Problem})
	s.Columns, s.Weights, s.Ridge, s.Factor, s.Diagonal = m.packed, weights, h.L2, &m.factor, pages.Resize(s.Diagonal, len(m.X))
	s.Coupled = m.hessianTimes()
	clear(s.Diagonal)
	b, d := m.u, m.v
	s.Apply(b, floats.SubTo(d, m.trial, m.X))
	for _, n := range m.factor.Variables() {
		if n >= 0 {
			b[n], s.Diagonal[n] = -(b[n] + m.slope[n] + h.L2[n]*m.trial[n] + math.Copysign(h.L1[n], m.trial[n])), m.diagonal[n]
		}
	}
	const mostSteps = 50
	last := s.Solve(d, b, func(step hessian.Step) bool {
		return step.Hidden() <= 1e-6*m.goal || step.Count == mostSteps || m.ctx.Err() != nil
	})
	// A long step along a flat direction magnifies the rounding in the old gradient, which a second removes.
	m.repeats = m.Quadratic && last.Decrease > 1e-9*m.Null.Objective
	length := 1.0
	for n, x := range m.trial {
		if d[n] != 0 {
			length = min(length, (m.wall(n, x, d[n])-x)/d[n])
		}
	}
	for n, x := range m.trial {
		if wall := m.wall(n, x, d[n]); d[n] != 0 && (wall-x)/d[n] <= length {
			m.trial[n] = wall
		} else {
			m.trial[n] += length * d[n]
		}
	}
}
