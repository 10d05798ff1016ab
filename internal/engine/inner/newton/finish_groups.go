package newton

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// finishGroups is the Newton finish where there are groups, and reports whether it moved x.
// A group's curvature changes with x, so the factor lasts for only a few steps.
func (m *gramModel) finishGroups(x, gradient []float64) (moved bool) {
	h := &m.OnColumns
	m.added = m.added[:0]
	for n, v := range x {
		if (n == 0 || h.Weight[n-1] == 0) && m.free(n, v) {
			m.added = append(m.added, int32(n))
		}
	}
	for _, members := range h.Members {
		if h.Norm(members, x[1:]) == 0 {
			continue
		}
		for _, n := range members {
			if m.free(int(n+1), x[n+1]) {
				m.added = append(m.added, n+1)
			}
		}
	}
	k, f := float64(len(x)), float64(len(m.added))
	m.swept += 2*cost.GramSweep(k, f) + 40*k
	if f == 0 || m.swept < cost.Refactor(f, f, 0) {
		return false
	}
	m.swept = 0
	m.factorGroups(x[1:])
	defer m.factor.Reset()
	const mostSteps = 6
	for steps, last := 0, math.Inf(1); steps < mostSteps; steps++ {
		fell := m.stepGroups(x, gradient)
		moved = moved || fell > 0
		if !(fell > 0 && fell < last/4) {
			break
		}
		last = fell
	}
	return moved
}

// factorGroups factors the Hessian of the model plus the groups, on m.added.
func (m *gramModel) factorGroups(x []float64) {
	h := &m.OnColumns
	each := func(change func(entry *float64, curvature float64)) {
		for _, members := range h.Members {
			norm := h.Norm(members, x)
			for _, a := range members {
				row, across := kernel.Row(m.h, int(a+1))[1:], h.Weight[a]/norm
				for k := 0; norm > 0 && k < len(members); k++ {
					b := members[k]
					share := -(across * x[a]) * (h.Weight[b] / norm * x[b])
					if a == b {
						share = max(0, 1+share)
					}
					change(&row[b], across*h.Weight[b]*share)
				}
			}
		}
	}
	m.saved = m.saved[:0]
	each(func(entry *float64, curvature float64) { m.saved, *entry = append(m.saved, *entry), *entry+curvature })
	m.factor.Reset()
	m.factor.Append(m.h, m.Terms.L2, m.added)
	saved := m.saved
	each(func(entry *float64, _ float64) { *entry, saved = saved[0], saved[1:] })
}

// stepGroups takes a Newton step, cut short at kinks and bounds and shortened until the
// objective falls. It returns that fall.
func (m *gramModel) stepGroups(x, gradient []float64) float64 {
	h, groups, direction, trial, bent := &m.Terms, &m.OnColumns, m.u, m.step, m.v
	for n, v := range x {
		direction[n] = -(gradient[n] + h.L2[n]*v + math.Copysign(h.L1[n], v))
	}
	for _, members := range groups.Members {
		if norm := groups.Norm(members, x[1:]); norm > 0 {
			for _, n := range members {
				direction[n+1] -= groups.Weight[n] * (groups.Weight[n] * x[n+1] / norm)
			}
		}
	}
	m.factor.Solve(direction)
	for length := 1.0; length > 1e-3; length /= 4 {
		copy(trial, x)
		for _, n := range m.added {
			trial[n] += length * direction[n]
			if h.L1[n] > 0 && (x[n] == 0 || (trial[n] < 0) != (x[n] < 0)) {
				trial[n] = 0
			}
			trial[n] = min(max(trial[n], h.Lower[n]), h.Upper[n])
		}
		m.dropReversed(trial[1:], x[1:])
		rise := m.rise(0, trial, x)
		for n := range m.turn {
			m.turn[n] = trial[n] - x[n]
		}
		clear(bent)
		m.Kernels.Combine(bent, m.h, m.turn)
		rise += m.Kernels.Dot(m.turn, gradient) + m.Kernels.Dot(m.turn, bent)/2
		if rise < 0 {
			copy(x, trial)
			for n, change := range bent {
				gradient[n] += change
			}
			return -rise
		}
	}
	return 0
}

// dropReversed sets to 0 the groups that a step has taken past it.
func (m *gramModel) dropReversed(trial, x []float64) {
	h := &m.OnColumns
	for _, members := range h.Members {
		along, norm := 0.0, h.Norm(members, x)
		for _, n := range members {
			along += h.Weight[n] * x[n] / norm * (h.Weight[n] * trial[n])
		}
		for k := 0; !(along > 0) && k < len(members); k++ {
			trial[members[k]] = 0
		}
	}
}
