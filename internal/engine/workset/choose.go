package workset

import (
	"math"
	"slices"
)

// candidate is a column at 0, with the λ below which its pull would move it.
type candidate struct {
	column int32
	level  float64
}

// choose sets the working set for a batch of jobs. It returns the least λ that the
// set is likely to do for: a λ far below the last one has too many columns that
// pull, and is better reached in steps.
func (l *loop) choose(batch []*job) (floor float64) {
	r := &l.sub
	if r.whole {
		return 0
	}
	lowest := batch[len(batch)-1].lambda
	l.poolPulls(lowest / 4)
	last := l.mergePulls()
	if !l.Always {
		r.sampling = l.costs.sampling(len(l.Lambdas))
		r.distrustsGram = r.distrustsGram || r.sampling > 1
	}
	narrow := !l.Always && l.costs.narrow(r.exact, len(l.Lambdas))
	if r.sampling > 1 || len(l.Penalty.L1) == 0 || l.Always && l.matrix == nil || l.without&Screening != 0 || narrow && r.exact && len(l.Lambdas) > 2 {
		r.takeAll()
		return 0
	}
	needed := r.needWholeGroups(l.supports(batch))
	support := 0
	for _, is := range needed {
		if is {
			support++
		}
	}
	room := max(l.costs.leastRoom(), support/2)
	if narrow {
		room = len(l.slot)
	}
	top, crowded := l.rank(last, needed, room, lowest/4)
	if !narrow {
		floor = min(0.4*top, crowded, 0.8*l.level)
	}

	target := max(batch[0].lambda, floor)
	for _, j := range batch {
		if j.lambda >= floor {
			target = j.lambda
		}
	}
	// The strong rule (Tibshirani and others 2012) supposes that a column's level
	// rises no faster than λ falls.
	cut := min(max(2*target-min(l.level, top), 0.7*target), 0.9*target)
	risk := cut
	if l.costs.sparse && len(batch) > 1 { // a change costs a pass, so make it last
		cut *= 0.6
	}
	var added []int32
	urgent := false
	for _, c := range l.candidates {
		switch n := l.slot[c.column]; {
		case c.level <= cut || len(batch) == 1 && l.screened(last, c.column, target):
		case n >= 0:
			needed[n] = true
		default:
			added, urgent = append(added, c.column), urgent || c.level > target || target < l.level && c.level > risk
		}
	}
	if urgent || r.subset == nil && r.selected == nil {
		slices.Sort(added)
		r.change(r.needWholeGroups(needed), l.wholeGroups(added))
	}
	return floor
}

// mergePulls returns the last point, having given it the pulls that made the other
// points of its round fail.
func (l *loop) mergePulls() *point {
	last := l.points[len(l.points)-1]
	for _, p := range l.points {
		if p == last || !p.failed {
			continue
		}
		for j, pull := range p.pull {
			size := math.Abs(pull)
			if size <= p.level*l.l1[j] || l.room(int32(j), pull) == 0 {
				continue
			}
			if size > math.Abs(last.pull[j]) || l.room(int32(j), last.pull[j]) == 0 {
				last.pull[j] = pull
			}
		}
	}
	return last
}

// supports marks the places in the working set that some warm start uses.
func (l *loop) supports(batch []*job) []bool {
	needed := make([]bool, len(l.sub.columns))
	for n := range needed {
		needed[n] = l.sub.x[n+1] != 0
	}
	if l.projector != nil {
		for _, j := range l.projector.Unpenalised {
			needed[l.slot[j]] = true
		}
	}
	for _, j := range batch {
		for _, column := range j.best.Columns {
			if n := l.slot[column]; n >= 0 && l.level < j.lambda {
				needed[n] = true
			}
		}
	}
	return needed
}

// screened reports whether the gap proves that a column is 0 at the λ that p was
// solved for (Fercoq, Gramfort and Salmon 2015), given a curvature of at most the usual.
func (l *loop) screened(p *point, j int32, lambda float64) bool {
	return p.level == lambda && l.weight(j) == 0 && p.scale*math.Abs(p.pull[j])+l.sizes[j]*math.Sqrt(2*p.gap)*math.Sqrt(l.stiffness) < lambda*l.l1[j]
}

// rank leaves in l.candidates the columns with the highest levels above least,
// other than the needed ones: at most room, and any with no L1 penalty. It returns
// the highest level, and one that no column left out for want of room is above.
func (l *loop) rank(p *point, needed []bool, room int, least float64) (top, crowded float64) {
	list, bounded := l.candidates[:0], len(l.Penalty.Lower)+len(l.Penalty.Upper) > 0
	var free []candidate
	l1 := l.l1[:len(p.pull)]
	for j, pull := range p.pull {
		if !(math.Abs(pull) > least*l1[j]) {
			continue
		}
		if n := l.slot[j]; n >= 0 && needed[n] || bounded && l.room(int32(j), pull) == 0 {
			continue
		}
		c := candidate{int32(j), math.Abs(pull) / l1[j]}
		if math.IsInf(c.level, 1) {
			free = append(free, c)
			continue
		}
		if list, top = append(list, c), max(top, c.level); len(list) > 3*room {
			crowded = partition(list, room)
			list, least = list[:room], crowded
		}
	}
	if len(list) > room {
		crowded = partition(list, room)
		list = list[:room]
	}
	l.candidates = append(list, free...)
	return top, crowded
}

// partition puts the k highest levels first, and returns the next (Hoare 1961).
func partition(list []candidate, k int) float64 {
	for lo, hi := 0, len(list)-1; lo < hi; {
		pivot, left, right := list[lo+(hi-lo)/2].level, lo, hi
		for left <= right {
			for list[left].level > pivot {
				left++
			}
			for list[right].level < pivot {
				right--
			}
			if left <= right {
				list[left], list[right] = list[right], list[left]
				left, right = left+1, right-1
			}
		}
		if right < k {
			lo = left
		}
		if k < left {
			hi = right
		}
	}
	return list[k].level
}
