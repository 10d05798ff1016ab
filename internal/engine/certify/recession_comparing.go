package certify

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// This file searches for directions of recession of a convex.Comparing loss, such as Cox's. Each term of such a loss
// involves many rows, so the search in recession.go, which holds single rows unchanged, does not apply.

// searchLargest tries directions made of the point's largest variables. It tries each of the first few alone, and each
// leading set of them together, both with their own values and with values of ±1, as suits the levels of a factor. Last it
// tries all the variables that no bound stops.
func (r *recession) searchLargest(point problem.Point) {
	const few = 8
	all := point.Scatter(make([]float64, r.Cols))
	var order []int
	for n, j := range r.variables {
		if all[j] != 0 && math.IsInf(r.Blocks().Term(j).Reach(all[j]), 1) {
			order = append(order, n)
		}
	}
	size := func(n int) float64 { return math.Abs(all[r.variables[n]]) * r.Sizes[r.variables[n]] }
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	found := func(chosen []int, signs bool) bool {
		d := make([]float64, 1+len(r.variables))
		for _, n := range chosen {
			d[n+1] = all[r.variables[n]]
			if signs {
				d[n+1] = math.Copysign(1, d[n+1])
			}
		}
		return r.recedesAlong(d)
	}
	for k := range min(few, len(order)) {
		if found(order[k:k+1], true) || k > 0 && (found(order[:k+1], true) || found(order[:k+1], false)) {
			return
		}
	}
	found(order, false)
}

// searchOrderedColumns tries the columns in which no event has a lower value than a row of its risk set, or no event has a
// higher value. It tries them all together, and then one at a time. Only differences between rows count, so shifting a
// column changes nothing.
func (r *recession) searchOrderedColumns(loss convex.Comparing) {
	above, below := r.compareRows(loss)
	together := make([]float64, 1+len(r.variables))
	var candidates []int
	for n, j := range r.variables {
		sign := 1.0
		if below[j] {
			sign = -1
		}
		if above[j] != below[j] && math.IsInf(r.Blocks().Term(j).Reach(sign), 1) {
			together[n+1] = sign
			candidates = append(candidates, n+1)
		}
	}
	if candidates == nil || r.recedesAlong(together) {
		return
	}
	// With entry times, a column can pass the comparisons without being a direction of recession, and spoil the sum.
	const mostTries = 32
	for _, at := range candidates[:min(len(candidates), mostTries)] {
		alone := make([]float64, len(together))
		alone[at] = together[at]
		if r.recedesAlong(alone) {
			return
		}
	}
}

// compareRows goes through the loss's pairs of an event and a row at risk. For each column, it reports whether the event
// has the higher value in some pair (above), and whether it has the lower value in some pair (below).
func (r *recession) compareRows(loss convex.Comparing) (above, below []bool) {
	data := r.Features.Shard()
	var buffer []float64
	above, below = make([]bool, r.Cols), make([]bool, r.Cols)
	difference := make([]float64, r.Cols)
	loss.Comparisons(func(event, atRisk int) {
		data.DoRow(event, &buffer, func(j int, v float64) { difference[j] += v })
		data.DoRow(atRisk, &buffer, func(j int, v float64) { difference[j] -= v })
		for _, i := range [...]int{event, atRisk} {
			data.DoRow(i, &buffer, func(j int, _ float64) {
				above[j], below[j] = above[j] || difference[j] > 0, below[j] || difference[j] < 0
				difference[j] = 0
			})
		}
	})
	return above, below
}

// recedesAlong checks the direction d on every row. If d is a direction of recession, it stores d as the ray and returns
// true.
func (r *recession) recedesAlong(d []float64) bool {
	margins, rising := r.marginsAlong(r.scatter(d), []float64{0})
	return rising == nil && r.accept(d, margins)
}
