package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// candidate is a column at 0, with the λ below which it would move.
type candidate struct {
	column    int32
	threshold float64
}

// choose sets the working set for a batch of λs. It returns the least λ that the set is likely to do
// for: a λ far below the last one has too many candidates, and is better reached in steps.
func (m *method) choose(batch []int) (floor float64) {
	s := m.sub
	if s.Whole {
		return 0
	}
	narrow := m.mayTakeAll() && s.Costs.Narrow(len(m.Lambdas))
	if m.wantsAll(narrow) || m.headsForAll() {
		m.takeAll()
		return 0
	}
	needed, support := m.supports(batch)
	most := max(s.Costs.MinAdded(), support/2)
	if 5*support > 4*len(s.Columns) && m.Without&inner.Growth == 0 { // with hardly a column left at 0, the set is far too small
		most = max(most, 5*support/2)
	}
	if narrow {
		most = s.Cols
	}
	top, crowded := m.rank(needed, most, m.Lambdas[batch[len(batch)-1]]/4)
	if !narrow {
		floor = min(0.2*top, crowded, 0.8*m.lambda)
	}
	target := max(m.Lambdas[batch[0]], floor)
	for _, index := range batch {
		if m.Lambdas[index] >= floor {
			target = m.Lambdas[index]
		}
	}
	// The strong rule (Tibshirani and others 2012) supposes that a column's threshold rises no
	// faster than λ falls.
	risk := min(max(2*target-min(m.lambda, top), 0.7*target), 0.9*target)
	cut := risk
	if s.Costs.Sparse && len(batch) > 1 { // a change costs a pass, so make it last
		cut *= 0.6
	}
	var added []int32
	urgent := false
	for _, c := range m.candidates {
		switch n := s.Position[c.column]; {
		case c.threshold <= cut || len(batch) == 1 && m.screened(c, target):
		case n >= 0:
			needed[n] = true
		default:
			added, urgent = append(added, c.column), urgent || c.threshold > target || target < m.lambda && c.threshold > risk
		}
	}
	if urgent || m.solver == nil {
		slices.Sort(added)
		m.change(m.needWholeGroups(needed), m.wholeGroups(added))
	}
	return floor
}

func (m *method) mayTakeAll() bool { return !m.CountSteps && m.Without&inner.WholeSet == 0 }

// wantsAll reports whether no subset of the columns is worth trying.
func (m *method) wantsAll(narrow bool) bool {
	s := m.sub
	if len(s.Blocks().Terms.L1) == 0 || m.Lambdas[0] == 0 || m.Without&inner.Screening != 0 {
		return true
	}
	if !m.mayTakeAll() {
		return s.Classes > 1
	}
	if s.Piecewise() != nil { // whose solves are too slow to repeat for a small saving
		return narrow
	}
	return s.Costs.Lockstep || s.Costs.Sampling() > 1 || narrow && (s.Quadratic || s.MultiTask) && len(m.Lambdas) > 2
}

// headsForAll reports whether a single fit, having had a first try, still finds that most columns would move at its λ.
// With rows enough, most of those will stay, and the steps on the way are wasted.
func (m *method) headsForAll() bool {
	s := m.sub
	if m.solver == nil || len(m.Lambdas) > 1 || !m.mayTakeAll() || s.Costs.Rows < 2*s.Costs.Cols || s.Piecewise() != nil || s.Classes > 1 {
		return false
	}
	moving := 0
	for _, threshold := range m.thresholds {
		if threshold > m.Lambdas[0] {
			moving++
		}
	}
	return float64(moving) > 0.7*s.Costs.Cols
}

// supports marks the positions in the working set that some warm start uses, and counts them.
func (m *method) supports(batch []int) (needed []bool, count int) {
	s := m.sub
	needed = make([]bool, len(s.Columns))
	for n := range needed {
		// A linear program has many dual solutions, so one that loses columns may go round in circles.
		needed[n] = s.X[n+1] != 0 || s.Piecewise() != nil && m.jobs[batch[0]].goal.Attempts > 0 && m.lambda == m.Lambdas[batch[0]]
	}
	for _, j := range s.Unpenalised {
		needed[s.Position[j]] = true
	}
	for _, index := range batch {
		j := &m.jobs[index]
		for k := 0; m.lambda < j.lambda && k < len(j.last.X); k++ {
			if n := s.Position[j.last.Columns[k]]; n >= 0 && j.last.X[k] != 0 {
				needed[n] = true
			}
		}
	}
	for _, is := range m.needWholeGroups(needed) {
		if is {
			count++
		}
	}
	return needed, count
}

// screened reports whether the last gap proves that a column is 0 at a λ (Fercoq, Gramfort and
// Salmon 2015), given a curvature of at most the usual.
func (m *method) screened(c candidate, lambda float64) bool {
	s, f := m.sub, m.feedback
	l1, radius := s.Blocks().L1[c.column], s.Sizes[c.column]*s.SlopeScale(f.Certificate.Gap)
	return s.Piecewise() == nil && m.attempts[len(m.attempts)-1].lambda == lambda && s.Blocks().GroupWeight(c.column) == 0 && f.Scale*c.threshold*l1+radius < lambda*l1
}

// rank leaves in m.candidates the columns with the highest thresholds above least, other than the
// needed ones: at most so many, and any with no L1 penalty. It returns the highest threshold, and
// one that no column left out by that limit is above.
func (m *method) rank(needed []bool, most int, least float64) (top, crowded float64) {
	list := m.candidates[:0]
	var always []candidate
	for j, threshold := range m.thresholds {
		if !(threshold > least) || m.sub.Position[j] >= 0 && needed[m.sub.Position[j]] {
			continue
		}
		if math.IsInf(threshold, 1) {
			always = append(always, candidate{int32(j), threshold})
			continue
		}
		list, top = append(list, candidate{int32(j), threshold}), max(top, threshold)
		if len(list) > 3*most {
			crowded = partition(list, most)
			list, least = list[:most], crowded
		}
	}
	if len(list) > most {
		crowded = partition(list, most)
		list = list[:most]
	}
	m.candidates = append(list, always...)
	return top, crowded
}

// partition puts the k highest thresholds first, and returns the next (Hoare 1961).
func partition(list []candidate, k int) float64 {
	for lo, hi := 0, len(list)-1; lo < hi; {
		pivot, left, right := list[lo+(hi-lo)/2].threshold, lo, hi
		for left <= right {
			for list[left].threshold > pivot {
				left++
			}
			for list[right].threshold < pivot {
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
	return list[k].threshold
}
