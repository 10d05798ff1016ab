package newton

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// blocks is the working storage of sweepBlocks. Its vectors leave out the intercept.
type blocks struct {
	// stretch is, for each group, a multiple of the Hessian's diagonal that has bounded
	// the curvature of all its steps so far. A sweep that skips zeros also skips that check, since only
	// a stretch that is short by half could do harm.
	stretch []float64
	// round says, for each group, that its part of the Hessian is a multiple of the identity, and its penalty the same in every direction.
	round []bool
	// order is that of the variables in a sweep, or nil for their own.
	order                         []int32
	old, slope, linear, curvature []float64
	next                          []float64
	// For the variables of one block.
	lone [1]int32
	own  []float64
}

func (b *blocks) reset(groups [][]int32, n int) {
	b.own = pages.Resize(b.own, n+1)
	if groups == nil {
		return
	}
	for _, v := range []*[]float64{&b.old, &b.slope, &b.linear, &b.curvature, &b.next} {
		*v = pages.Resize(*v, n)
	}
	b.round = append(b.round[:0], make([]bool, len(groups))...)
	b.stretch = pages.Resize(b.stretch, len(groups))
	for g := range b.stretch {
		b.stretch[g] = 1
	}
}

// sweepBlocks is a sweep that minimises over each variable outside the groups, and takes
// a proximal gradient step in each group.
func (r *solver) sweepBlocks(q sweeper, s kernel.Sweep, state []float64) (worst float64) {
	h, before := &s.Penalty, len(s.X)-len(r.Columns)
	for n := range s.X {
		if r.blocks.order != nil {
			n = int(r.blocks.order[n])
		}
		old := s.X[n]
		if s.SkipZeros && old == 0 || n >= before && r.OnColumns.Weight[n-before] > 0 {
			continue
		}
		t := penalty.Term{L1: h.L1[n], L2: h.L2[n], Lower: h.Lower[n], Upper: h.Upper[n]}
		lone, own := r.blocks.lone[:], r.blocks.own[:1]
		lone[0] = int32(n - before)
		q.slopesAt(own, lone, state)
		s.X[n] = t.Minimise(s.Diagonal[n]*old-own[0], s.Diagonal[n])
		if own[0] = s.X[n] - old; own[0] != 0 {
			q.move(state, lone, own)
			worst = max(worst, math.Abs(s.X[n]-old)*(s.Diagonal[n]+t.L2)*s.Unit[n])
		}
	}
	for g, members := range r.OnColumns.Members {
		if !s.SkipZeros || slices.ContainsFunc(members, func(n int32) bool { return s.X[before+int(n)] != 0 }) {
			worst = max(worst, r.stepGroup(q, s, state, g))
		}
	}
	return worst
}

func (r *solver) stepGroup(q sweeper, s kernel.Sweep, state []float64, g int) (worst float64) {
	b, members, before := &r.blocks, r.OnColumns.Members[g], len(s.X)-len(r.Columns)
	x, diagonal, own := s.X[before:], s.Diagonal[before:], b.own[:len(members)]
	q.slopesAt(own, members, state)
	if b.round[g] {
		return r.shrinkGroup(q, s, state, members)
	}
	for k, n := range members {
		b.old[n], b.slope[n] = x[n], own[k]
	}
	for {
		for _, n := range members {
			b.curvature[n] = b.stretch[g] * diagonal[n]
			b.linear[n] = b.curvature[n]*b.old[n] - b.slope[n]
		}
		r.OnColumns.Minimise(members, b.next, b.linear, b.curvature)
		moved := false
		for k, n := range members {
			own[k], x[n], moved = b.next[n]-x[n], b.next[n], moved || b.next[n] != x[n]
		}
		if moved {
			q.move(state, members, own)
		}
		if s.SkipZeros || !moved {
			break
		}
		q.slopesAt(own, members, state)
		var modelled, seen float64
		for k, n := range members {
			d := x[n] - b.old[n]
			modelled, seen = modelled+d*b.curvature[n]*d, seen+d*(own[k]-b.slope[n])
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

// findRound is for MultiTask classes, whose variables of one column have no product with each other.
func (r *solver) findRound() {
	h, classes := &r.OnColumns, int32(r.Classes)
	for g, members := range h.Members {
		r.blocks.round[g] = !slices.ContainsFunc(members, func(n int32) bool {
			return r.Columns[n]/classes != r.Columns[members[0]]/classes || h.L1[n] > 0 || !math.IsInf(h.Lower[n], -1) || !math.IsInf(h.Upper[n], 1)
		})
	}
}

// shrinkGroup minimises over a round group, whose slopes are in r.blocks.own.
func (r *solver) shrinkGroup(q sweeper, s kernel.Sweep, state []float64, members []int32) float64 {
	before, first := len(s.X)-len(r.Columns), int(members[0])
	x, own, curvature, weight := s.X[before:], r.blocks.own[:len(members)], s.Diagonal[before+first], r.OnColumns.Weight[first]
	square, largest := 0.0, 0.0
	for k, n := range members {
		own[k] = curvature*x[n] - own[k]
		square += own[k] / weight * (own[k] / weight)
	}
	kept := max(0, 1-1/math.Sqrt(square))
	curvature += r.OnColumns.L2[first]
	for k, n := range members {
		next := own[k] * (kept / curvature)
		own[k], x[n] = next-x[n], next
		largest = max(largest, math.Abs(own[k]))
	}
	if largest > 0 {
		q.move(state, members, own)
	}
	if kept > 0 { // for the group's own curvature, as in stepGroup
		curvature /= kept
	}
	return largest * curvature * s.Unit[before+first]
}
