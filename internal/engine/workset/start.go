package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// begin moves to the null model, or to the start if that is better. Either is first made feasible.
func (m *method) begin() {
	s := m.sub
	null := m.feasible(problem.Point{Intercept: s.Null.Intercept})
	first := null
	if m.Start != nil {
		if start := m.feasible(*m.Start); m.objective(start) < m.objective(null) {
			first, m.lambda = start, m.Lambdas[0]
		}
	}
	s.SetColumns(m.wholeGroups(first.Columns))
	s.Load(first)
}

// feasible returns the nearest point within the bounds, on its support and the unpenalised columns.
func (m *method) feasible(point problem.Point) problem.Point {
	s, all := m.sub, m.thresholds // which are not in use yet
	clear(all)
	point.Scatter(all)
	columns := slices.Concat(s.Unpenalised, s.Blocks().Forced)
	for j := 0; point.X != nil && j < len(all); j++ {
		if s.Sizes[j] == 0 {
			all[j] = 0
		} else if s.Blocks().Term(int32(j)).Clamp(all[j]) != 0 {
			columns = append(columns, int32(j))
		}
	}
	slices.Sort(columns)
	point.Columns, point.X = slices.Compact(columns), nil
	for _, j := range point.Columns {
		point.X = append(point.X, s.Blocks().Term(j).Clamp(all[j]))
	}
	return point
}

func (m *method) objective(point problem.Point) float64 {
	s := m.sub
	if point.Intercept == s.Null.Intercept && !slices.ContainsFunc(point.X, func(v float64) bool { return v != 0 }) {
		return s.Null.Value
	}
	x, z := point.Scatter(make([]float64, s.Cols)), make([]float64, s.Rows)
	s.Map.Mul(z, x, point.Intercept)
	return s.Evaluate(make([]float64, s.Rows), z) + s.Penalty.At(m.Lambdas[0]).Value(x)
}

// mark is an answer on the working set, and the λ that it is for.
type mark struct {
	x      []float64
	lambda float64
}

// moveTo sets the λ for a job's next attempt, and the best start that there is for it.
func (m *method) moveTo(j *job, lambda float64) {
	s, from, tried := m.sub, m.lambda, j.goal.Attempts > 0
	if tried && from < j.lambda {
		s.Load(j.last)
	}
	m.lambda = lambda
	s.SetLambda(lambda)
	earlier := m.earlier
	m.earlier = mark{}
	if !tried && m.gainsByExtrapolation() {
		m.earlier = mark{slices.Clone(s.X), from}
		m.extrapolate(earlier, from, lambda)
	}
}

// extrapolate moves X, the answer for one λ, to where it and an earlier one point for the next. No
// variable crosses a kink or leaves its bounds.
func (m *method) extrapolate(earlier mark, from, to float64) {
	s := m.sub
	reach := (to - from) / (from - earlier.lambda)
	if !s.Quadratic {
		reach = math.Log(to/from) / math.Log(from/earlier.lambda)
	}
	if earlier.x == nil || !(to < from && from < earlier.lambda) || reach > 1.5 || to < 0.8*from {
		return
	}
	for n, x := range s.X {
		ahead := x + reach*(x-earlier.x[n])
		if n > 0 && (x == 0 || s.Terms.L1[n] > 0 && (ahead < 0) != (x < 0)) {
			ahead = 0
		}
		s.X[n] = min(max(ahead, s.Terms.Lower[n]), s.Terms.Upper[n])
	}
}

// gainsByExtrapolation reports whether the solver would otherwise need a step to get as far.
func (m *method) gainsByExtrapolation() bool {
	s, form := m.sub, m.route.Form
	return form == inner.ByColumns || form == inner.ByGram && !s.Quadratic && s.Piecewise() == nil
}
