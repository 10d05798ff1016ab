package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// grouping is the groups of the full problem. One joins or leaves the working set as a whole.
type grouping struct {
	penalty.Grouped         // at λ = 1
	of              []int32 // each variable's group, or −1
}

func (l *loop) group() {
	if l.Groups.Members == nil {
		return
	}
	l.grouping = &grouping{penalty.Grouped{Separable: penalty.Separable(l.Penalty), Groups: l.Groups}, slices.Repeat([]int32{-1}, len(l.l1))}
	l.l1 = slices.Clone(l.l1)
	for g, members := range l.Groups.Members {
		for _, j := range members {
			l.grouping.of[j], l.l1[j] = int32(g), 1 // see poolPulls
		}
	}
}

// mayMove reports whether a pull might move a group from 0 at λ. It ignores the bounds.
func (g *grouping) mayMove(members []int32, pull func(int32) float64, lambda float64) bool {
	square := 0.0
	for _, j := range members {
		excess := max(0, math.Abs(pull(j))-lambda*g.L1[j]) / (lambda * g.Weight[j])
		square += excess * excess
	}
	return !(square < 1-1e-9)
}

// gatherGroups adds the groups that can add to a gap, and counts those outside the
// working set that should not be at 0.
func (l *loop) gatherGroups(p *point, lambda float64, pull func(int32) float64) (missed int) {
	g := &l.gathered
	for _, members := range l.Groups.Members {
		inside := l.slot[members[0]] >= 0
		moved := inside && slices.ContainsFunc(members, func(j int32) bool { return p.x[l.slot[j]+1] != 0 })
		if !moved && !l.grouping.mayMove(members, pull, lambda) {
			continue
		}
		places := make([]int32, len(members))
		for k, j := range members {
			if places[k] = int32(len(g.x)); inside {
				l.gather(j, lambda, p.x[l.slot[j]+1], pull(j))
			} else {
				l.gather(j, lambda, 0, pull(j))
			}
		}
		if g.Members = append(g.Members, places); !inside && g.Level(places, g.pull) > 1 {
			missed++
		}
	}
	return missed
}

// poolPulls gives each member of a group the group's level as its pull, so that the
// choice of columns can treat it as any other. A level below least counts as 0.
func (l *loop) poolPulls(least float64) {
	for k, p := range l.points {
		if k < len(l.points)-1 && !p.failed {
			continue
		}
		for _, members := range l.Groups.Members {
			level := 0.0
			if l.grouping.mayMove(members, func(j int32) float64 { return p.pull[j] }, least) {
				level = l.grouping.Level(members, p.pull)
			}
			for _, j := range members {
				if p.pull[j] = level; l.grouping.Upper[j] > 0 {
					p.pull[j] = -level
				}
			}
		}
	}
}

// needWholeGroups extends the needed places to whole groups.
func (r *restricted) needWholeGroups(needed []bool) []bool {
	for _, places := range r.onColumns.Members {
		if slices.ContainsFunc(places, func(n int32) bool { return needed[n] }) {
			for _, n := range places {
				needed[n] = true
			}
		}
	}
	return needed
}

// wholeGroups extends some columns to whole groups.
func (l *loop) wholeGroups(added []int32) []int32 {
	if l.grouping == nil {
		return added
	}
	var whole []int32
	seen := map[int32]bool{}
	for _, j := range added {
		if g := l.grouping.of[j]; g < 0 {
			whole = append(whole, j)
		} else if !seen[g] {
			whole, seen[g] = append(whole, l.Groups.Members[g]...), true
		}
	}
	return whole
}

// placeGroups finds the groups of the working set.
func (r *restricted) placeGroups() {
	r.onColumns.Members = nil
	for _, j := range r.columns {
		if r.weight(j) == 0 || r.Groups.Members[r.grouping.of[j]][0] != j {
			continue
		}
		places := slices.Clone(r.Groups.Members[r.grouping.of[j]])
		for k, member := range places {
			places[k] = r.slot[member]
		}
		r.onColumns.Members = append(r.onColumns.Members, places)
	}
}
