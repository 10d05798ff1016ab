package newton

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// free reports whether the penalty is smooth around x in place n.
func (m *gramModel) free(n int, x float64) bool {
	h := &m.Terms
	return (x != 0 || h.L1[n] == 0) && h.Lower[n] < x && x < h.Upper[n]
}

// between runs the Newton finish once the sweeps have cost as much as it would, so
// that neither can waste more than half the time.
func (m *gramModel) between(x, gradient []float64) (jumped, done bool) {
	if m.Without&inner.NewtonFinish != 0 {
		return false, false
	}
	if m.OnColumns.Members != nil {
		return m.finishGroups(x, gradient), false
	}
	staying, leaving := m.survey(x)
	f := staying + float64(len(m.added))
	update, afresh := cost.Refactor(f, f-staying, leaving), cost.Refactor(f, f, 0)
	// Beyond the rank, each extra variable takes a step of its own to remove.
	excess := max(0, f-m.Costs.Rows) * cost.Refactor(f, 0, 1)
	if m.ridged {
		excess = 0
	}
	m.swept += cost.GramSweep(float64(len(x)), f) + 200
	if f == 0 || m.swept*1.5 < min(update, afresh)+excess {
		return false, false
	}
	m.swept = 0
	m.follow(x, afresh < update)
	if m.rough && !m.factor.PivotsExceed(m.h, 1e-5) { // dependent columns, on which single precision leaves the Hessian indefinite
		return false, m.sharpen()
	}
	m.finish(x, gradient)
	return true, false
}

// survey lists in m.added the free variables that the factor lacks, and counts those that it has.
func (m *gramModel) survey(x []float64) (staying, leaving float64) {
	m.inFactor = slices.Grow(m.inFactor[:0], len(x))[:len(x)]
	clear(m.inFactor)
	for _, n := range m.factor.Variables() {
		if n < 0 {
			continue
		}
		m.inFactor[n] = true
		if m.free(int(n), x[n]) {
			staying++
		} else {
			leaving++
		}
	}
	m.added = m.added[:0]
	for n, v := range x {
		if !m.inFactor[n] && m.free(n, v) {
			m.added = append(m.added, int32(n))
		}
	}
	return staying, leaving
}

// follow makes the factor that of the free variables.
func (m *gramModel) follow(x []float64, afresh bool) {
	for row, n := range slices.Backward(m.factor.Variables()) {
		switch {
		case n < 0:
		case afresh && m.free(int(n), x[n]):
			m.added = append(m.added, n)
		case !afresh && !m.free(int(n), x[n]):
			m.factor.Remove(row)
		}
	}
	if afresh {
		m.factor.Reset()
	}
	// The small ones are the likeliest to leave, which is cheapest from the end.
	for _, n := range m.added {
		m.u[n] = math.Abs(x[n]) * math.Sqrt(m.diagonal[n])
	}
	slices.SortFunc(m.added, func(a, b int32) int { return cmp.Compare(m.u[b], m.u[a]) })
	m.factor.Append(m.h, m.Terms.L2, m.added)
}

// finish minimises over the free variables with their signs fixed. A Newton step
// stops where a variable meets 0 or a bound, and the next goes on without it.
func (m *gramModel) finish(x, gradient []float64) {
	h, residual, direction, start := &m.Terms, m.u, m.v, m.step
	copy(start, x)
	for n, v := range x {
		residual[n] = -(gradient[n] + h.L2[n]*v + math.Copysign(h.L1[n], v))
	}
	for left := 1.0; left > 0 && m.ctx.Err() == nil; {
		copy(direction, residual)
		m.factor.Solve(direction)
		length, blocker, wall, descent := left, -1, 0.0, 0.0
		for row, n := range m.factor.Variables() {
			if n < 0 {
				continue
			}
			d, end := direction[n], m.wall(int(n), start[n], direction[n])
			descent += d * residual[n]
			if math.Abs(end-x[n]) < length*math.Abs(d) {
				length, blocker, wall = math.Abs((end-x[n])/d), row, end
			}
		}
		if !(descent > 0) || math.IsInf(descent, 1) {
			m.factor.Reset()
			break
		}
		for _, n := range m.factor.Variables() {
			if n >= 0 {
				x[n] += length * direction[n]
			}
		}
		left -= length
		if blocker >= 0 { // what is left of the residual is that share of it
			x[m.factor.Variables()[blocker]] = wall
			m.factor.Remove(blocker)
		}
	}
	for n, v := range x {
		start[n] = v - start[n]
	}
	m.Kernels.Combine(gradient, m.h, start)
}

// wall returns the first kink or bound that a free variable meets, going from x in a direction.
func (m *gramModel) wall(n int, x, direction float64) float64 {
	h, end := &m.Terms, m.Terms.Upper[n]
	if direction < 0 {
		end = h.Lower[n]
	}
	if h.L1[n] > 0 && (direction < 0) != math.Signbit(x) && (direction < 0) == (end < 0) {
		return 0
	}
	return end
}
