package newton

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// blocks is the working storage of sweepBlocks. Its vectors leave out the intercept.
type blocks struct {
	// stretch is, for each group, a multiple of the Hessian's diagonal that has bounded
	// the curvature of all its steps so far.
	stretch []float64
	// trusting skips that check, and the groups at 0. Only a stretch that is short by
	// half could do harm.
	trusting, nearlyDone          bool
	old, slope, linear, curvature []float64
	next                          []float64
}

func (b *blocks) reset(groups [][]int32, n int) {
	b.trusting = false
	if groups == nil {
		return
	}
	for _, v := range []*[]float64{&b.old, &b.slope, &b.linear, &b.curvature, &b.next} {
		*v = pages.Resize(*v, n)
	}
	b.stretch = pages.Resize(b.stretch, len(groups))
	for g := range b.stretch {
		b.stretch[g] = 1
	}
}

// sweepBlocks is a sweep that minimises over each variable outside the groups, and takes
// a proximal gradient step in each group.
func (r *solver) sweepBlocks(q sweeper, s kernel.Sweep, state []float64) (worst float64) {
	h, before := &s.Penalty, len(s.X)-len(r.Columns)
	for n, old := range s.X {
		if n >= before && r.OnColumns.Weight[n-before] > 0 {
			continue
		}
		t := penalty.Term{L1: h.L1[n], L2: h.L2[n], Lower: h.Lower[n], Upper: h.Upper[n]}
		s.X[n] = t.Minimise(s.Diagonal[n]*old-q.slopeAt(n, state), s.Diagonal[n])
		if s.X[n] != old {
			q.move(n, s.X[n]-old, state)
			worst = max(worst, math.Abs(s.X[n]-old)*(s.Diagonal[n]+t.L2)*s.Unit[n])
		}
	}
	for g, members := range r.OnColumns.Members {
		if !r.blocks.trusting || r.OnColumns.Norm(members, s.X[before:]) > 0 {
			worst = max(worst, r.stepGroup(q, s, state, g))
		}
	}
	return worst
}

func (r *solver) stepGroup(q sweeper, s kernel.Sweep, state []float64, g int) (worst float64) {
	b, members, before := &r.blocks, r.OnColumns.Members[g], len(s.X)-len(r.Columns)
	x, diagonal := s.X[before:], s.Diagonal[before:]
	for _, n := range members {
		b.old[n], b.slope[n] = x[n], q.slopeAt(before+int(n), state)
	}
	for {
		for _, n := range members {
			b.curvature[n] = b.stretch[g] * diagonal[n]
			b.linear[n] = b.curvature[n]*b.old[n] - b.slope[n]
		}
		r.OnColumns.Minimise(members, b.next, b.linear, b.curvature)
		for _, n := range members {
			if b.next[n] != x[n] {
				q.move(before+int(n), b.next[n]-x[n], state)
				x[n] = b.next[n]
			}
		}
		var modelled, seen float64
		for _, n := range members {
			if d := x[n] - b.old[n]; d != 0 && !b.trusting {
				modelled, seen = modelled+d*b.curvature[n]*d, seen+d*(q.slopeAt(before+int(n), state)-b.slope[n])
			}
		}
		if most := float64(len(members)); seen > 1.05*modelled && b.stretch[g] < most {
			b.stretch[g] = min(1.05*b.stretch[g]*seen/modelled, most)
			continue
		}
		break
	}
	// The group's own curvature across its direction shortens a step as a ridge would.
	norm := r.OnColumns.Norm(members, x)
	for _, n := range members {
		curvature, weight := b.curvature[n]+r.OnColumns.L2[n], r.OnColumns.Weight[n]
		if norm > 0 {
			curvature += weight / norm * weight
		}
		worst = max(worst, math.Abs(x[n]-b.old[n])*curvature*s.Unit[before+int(n)])
	}
	return worst
}
