package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// begin moves to the null model, or to the caller's start if its objective is lower. Each is first made feasible.
func (m *method) begin() {
	s := m.sub
	first := m.feasible(problem.Point{Intercept: s.Null.Intercept})
	if m.Start != nil {
		start := m.feasible(*m.Start)
		if m.objective(start) < m.objective(first) {
			first = start
			m.lambda = m.Lambdas[0]
		}
	}
	s.SetColumns(m.withWholeGroups(first.Columns))
	s.Load(first)
}

// feasible returns the nearest point that is within the bounds. The result lists its nonzero coefficients,
// and every unpenalised column.
func (m *method) feasible(point problem.Point) problem.Point {
	s, blocks := m.sub, m.sub.Blocks()
	x := m.thresholds // borrowed, since they are not yet in use
	clear(x)
	point.Scatter(x)
	columns := slices.Concat(s.Unpenalised, blocks.Forced)
	if point.X != nil {
		for j := range x {
			if s.Sizes[j] == 0 { // a constant column
				x[j] = 0
			} else if blocks.Term(int32(j)).Clamp(x[j]) != 0 {
				columns = append(columns, int32(j))
			}
		}
	}
	slices.Sort(columns)
	point.Columns = slices.Compact(columns)
	point.X = nil
	for _, j := range point.Columns {
		point.X = append(point.X, blocks.Term(j).Clamp(x[j]))
	}
	return point
}

// objective returns the objective of a point at the path's first λ.
func (m *method) objective(point problem.Point) float64 {
	s := m.sub
	if point.Intercept == s.Null.Intercept && !slices.ContainsFunc(point.X, func(v float64) bool { return v != 0 }) {
		return s.Null.Value
	}
	x := point.Scatter(make([]float64, s.Cols))
	linearPredictor, slopes := make([]float64, s.Rows), make([]float64, s.Rows)
	s.Map.Mul(linearPredictor, x, point.Intercept)
	return s.Evaluate(slopes, linearPredictor) + s.Penalty.At(m.Lambdas[0]).Value(x)
}

// solution is a copy of the subproblem's X, and the λ that it was solved for. x is nil if there is none.
type solution struct {
	x      []float64
	lambda float64
}

// moveTo sets the λ for a job's next attempt, and moves X to the best start that there is for it.
func (m *method) moveTo(j *job, lambda float64) {
	s, from, earlier := m.sub, m.lambda, m.earlier
	isRetry := j.goal.Attempts > 0
	if isRetry && from < j.lambda { // X has gone on to a later λ
		s.Load(j.lastOffer)
	}
	m.lambda = lambda
	s.SetLambda(lambda)
	m.earlier = solution{}
	if !isRetry && m.gainsByExtrapolation() {
		m.earlier = solution{x: slices.Clone(s.X), lambda: from}
		m.extrapolate(earlier, from, lambda)
	}
}

// extrapolate moves X, the solution at the λ from, along the line from an earlier solution, to predict the solution
// at the λ to. It does nothing unless the steps in λ are short and alike. No variable crosses a kink or leaves its bounds.
func (m *method) extrapolate(earlier solution, from, to float64) {
	s := m.sub
	if earlier.x == nil || !(to < from && from < earlier.lambda) {
		return
	}
	// The path of squared loss is piecewise linear in λ. Other paths are straighter in log λ.
	reach := (to - from) / (from - earlier.lambda)
	if !s.Quadratic {
		reach = math.Log(to/from) / math.Log(from/earlier.lambda)
	}
	if reach > 1.5 || to < 0.8*from {
		return
	}
	for n, x := range s.X {
		ahead := x + reach*(x-earlier.x[n])
		crossesKink := s.Terms.L1[n] > 0 && (ahead < 0) != (x < 0)
		if n > 0 && (x == 0 || crossesKink) {
			ahead = 0
		}
		s.X[n] = min(max(ahead, s.Terms.Lower[n]), s.Terms.Upper[n])
	}
}

// gainsByExtrapolation reports whether the inner solver would need a costly step to get as far as extrapolation does.
func (m *method) gainsByExtrapolation() bool {
	if m.route.Form == inner.ByGram {
		return !m.sub.Quadratic && !m.hasPiecewiseLoss()
	}
	return m.route.Form == inner.ByColumns || m.route.Form == inner.ByGradients
}
