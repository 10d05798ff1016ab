package workset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// candidate is a column whose coefficient is 0, with its threshold.
type candidate struct {
	column    int32
	threshold float64
}

// choose sets the working set for a batch of λs, given by their indices. It returns the least λ that the set is
// likely to serve. A λ far below the last one has too many candidates, and is better reached in steps.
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
	needed, support := m.neededPositions(batch)
	mostAdded := m.mostAdded(support)
	isLarge := m.expectsLargeSupport(m.Lambdas[batch[len(batch)-1]])
	inOneStep := narrow || isLarge
	if inOneStep {
		mostAdded = s.Cols
	}
	const lowestStrongRule = 0.7 // as a share of the target
	slack := 1.0
	pathGoesOn := m.Lambdas[len(m.Lambdas)-1] < m.Lambdas[batch[0]]
	if s.Costs.Sparse && pathGoesOn && !m.needsTightSet() { // a change of sparse columns costs a pass, so make it last
		slack = 0.6
	}
	highest, highestLeftOut := m.rankCandidates(needed, mostAdded, lowestStrongRule*slack*m.Lambdas[batch[len(batch)-1]])
	if !inOneStep {
		deepestStep := 0.2 // as a share of the highest threshold
		if m.takesFewIterations() {
			deepestStep = 0.02
		}
		floor = min(deepestStep*highest, highestLeftOut, 0.8*m.lambda)
	}
	target := max(m.Lambdas[batch[0]], floor) // the least λ that this step will solve for
	for _, index := range batch {
		if m.Lambdas[index] >= floor {
			target = m.Lambdas[index]
		}
	}

	// The strong rule (Tibshirani and others 2012) supposes that a column's threshold rises no faster than λ falls.
	strongRule := min(max(2*target-min(m.lambda, highest), lowestStrongRule*target), 0.9*target)
	cut := slack * strongRule
	added := make([]int32, 0, len(m.candidates))
	urgent := false // whether a new column is likely to move at the target
	for _, c := range m.candidates {
		if c.threshold <= cut || len(batch) == 1 && m.isScreenedOut(c, target) {
			continue
		}
		if n := s.Position[c.column]; n >= 0 {
			needed[n] = true
			continue
		}
		added = append(added, c.column)
		mayMoveSoon := target < m.lambda && c.threshold > strongRule
		urgent = urgent || c.threshold > target || mayMoveSoon
	}
	if urgent || m.solver == nil {
		if isLarge {
			added = m.addWithinReach(needed, added, cut, target)
		}
		slices.Sort(added)
		m.needWholeGroups(needed)
		m.change(needed, m.withWholeGroups(added))
	}
	return floor
}

// addWithinReach marks as needed, or appends to added, each column whose threshold is at most cut, the strong rule's limit, but may
// yet rise to target, the λ that is about to be solved for.
//
// The strong rule gives every column the same slack. But a gradient changes in proportion to its column's size, and the sizes of sparse
// columns differ a thousandfold. So the frequent columns would otherwise leave and return, and each return costs a pass.
func (m *method) addWithinReach(needed []bool, added []int32, cut, target float64) []int32 {
	// The gradient of a column of size 1 is expected to change by the lesser of two amounts. One is a share of the sampling noise in the
	// gradient. The other is a share of the worst violation, which shows how far the point still has to go.
	const shareOfNoise, shareOfViolation = 0.25, 0.3
	s, l1 := m.sub, m.sub.Blocks().L1
	violation := 0.0
	for j, threshold := range m.thresholds {
		if threshold > target && l1[j] > 0 {
			violation = max(violation, (threshold-target)*l1[j]/s.Sizes[j])
		}
	}
	reach := min(shareOfNoise*s.SlopeScale(s.Null.Objective)/math.Sqrt(s.Height), shareOfViolation*violation)
	for j, threshold := range m.thresholds {
		if isWithinReach := l1[j] > 0 && (target-threshold)*l1[j] < reach*s.Sizes[j]; !isWithinReach || threshold > cut {
			continue
		}
		if n := s.Position[j]; n >= 0 {
			needed[n] = true
		} else {
			added = append(added, int32(j))
		}
	}
	return added
}

// mostAdded returns how many columns may join a working set of which support are needed.
func (m *method) mostAdded(support int) int {
	most := max(m.sub.Costs.MinAdded(), support/2)
	if m.takesFewIterations() {
		most = max(most, 2*int(m.sub.Costs.Rows))
	}
	nearlyFull := 5*support > 4*len(m.sub.Columns) // with hardly a column left at 0, the set is far too small
	if nearlyFull && !m.Disabled.Has(inner.Growth) {
		most = max(most, 5*support/2)
	}
	// A LASSO has a solution with no more non-zeros than rows, so dense columns far beyond that many only slow its solver.
	isLasso := len(m.sub.Blocks().Terms.L2) == 0 && m.sub.Blocks().Members == nil
	if rows := int(m.sub.Costs.Rows); isLasso && !m.sub.Costs.Sparse && support <= rows {
		most = min(most, max(5*rows/4-support, m.sub.Costs.MinAdded()))
	}
	return most
}

// takesFewIterations reports whether the working sets should be few and large. That suits only sweeps, which are cheap on spare columns.
func (m *method) takesFewIterations() bool {
	return m.sub.Costs.FavoursFewIterations() && m.mayTakeAll() && !m.hasPiecewiseLoss()
}

// expectsLargeSupport reports whether every candidate for a λ should join the working set at once. Sparse columns are nearly
// orthogonal, so most of the columns that would move do end in the support, unless there are too few rows for them. The most frequent
// columns enter first, so the smaller sets on the way would have nearly as many entries. Sweeps over columns that
// stay in the cache are the exception, since they gain much from the steps on the way.
func (m *method) expectsLargeSupport(lambda float64) bool {
	c := m.sub.Costs
	if c.ScatterFactor() == 1 || m.hasPiecewiseLoss() || !m.mayTakeAll() {
		return false
	}
	moving := m.countMoving(lambda)
	continuesWithoutGram := m.route != nil && m.route.Form != inner.ByGram && m.lambda < 2*lambda
	return moving < c.Rows && (continuesWithoutGram || !c.AffordsGram(moving))
}

// countMoving returns the number of columns whose threshold is above a λ.
func (m *method) countMoving(lambda float64) float64 {
	return float64(floats.Count(func(threshold float64) bool { return threshold > lambda }, m.thresholds))
}

// mayTakeAll reports whether the method may take all the columns merely to save time.
func (m *method) mayTakeAll() bool { return !m.CountSteps && !m.Disabled.Has(inner.WholeSet) }

// wantsAll reports whether no subset of the columns is worth trying. narrow says that the Gram matrix of all the columns is cheap.
func (m *method) wantsAll(narrow bool) bool {
	s := m.sub
	solutionIsDense := len(s.Blocks().Terms.L1) == 0 || m.Lambdas[0] == 0
	if solutionIsDense || m.Disabled.Has(inner.Screening) {
		return true
	}
	if !m.mayTakeAll() {
		return s.Classes > 1 // a first-order method takes all the classes' variables or none
	}
	if m.hasPiecewiseLoss() { // whose solves are too slow to repeat for a small saving
		return narrow
	}
	gramCertifiesPath := narrow && (s.Quadratic || s.MultiTask) && len(m.Lambdas) > 2
	return gramCertifiesPath || s.Costs.Lockstep || s.Costs.SampleBeatsWorkingSet()
}

// headsForAll reports whether a single fit on tall data, after a first attempt, still finds that most columns would
// move at its λ. Most of them will then be in the solution, and the steps on the way are wasted.
func (m *method) headsForAll() bool {
	s := m.sub
	if m.solver == nil || len(m.Lambdas) > 1 || !m.mayTakeAll() {
		return false
	}
	if s.Costs.Rows < 2*s.Costs.Cols || m.hasPiecewiseLoss() || s.Classes > 1 {
		return false
	}
	return m.countMoving(m.Lambdas[0]) > 0.7*s.Costs.Cols
}

// neededPositions marks the positions of the working set that must stay in it for a batch of λs, and counts them.
// They are the unpenalised columns and the support of each warm start, in whole groups.
func (m *method) neededPositions(batch []int) (needed []bool, count int) {
	s, first := m.sub, &m.jobs[batch[0]]
	// A linear program has many dual solutions, so one that loses columns between attempts may go round in circles.
	keepsAll := m.hasPiecewiseLoss() && first.goal.Attempts > 0 && m.lambda == first.lambda
	needed = make([]bool, len(s.Columns))
	for n := range needed {
		needed[n] = keepsAll || s.X[n+1] != 0
	}
	for _, column := range s.Unpenalised {
		needed[s.Position[column]] = true
	}
	for _, index := range batch {
		j := &m.jobs[index]
		if m.lambda >= j.lambda { // the job will start from X, and not from its last offer
			continue
		}
		for k, x := range j.lastOffer.X {
			if n := s.Position[j.lastOffer.Columns[k]]; n >= 0 && x != 0 {
				needed[n] = true
			}
		}
	}
	m.needWholeGroups(needed)
	for _, isNeeded := range needed {
		if isNeeded {
			count++
		}
	}
	return needed, count
}

// isScreenedOut is the gap-safe test (Fercoq, Gramfort and Salmon 2015). It reports whether the last gap shows that a
// candidate is 0 in the solution at lambda, if the loss's curvature is at most its usual value.
func (m *method) isScreenedOut(c candidate, lambda float64) bool {
	s := m.sub
	gapIsForLambda := m.attempts[len(m.attempts)-1].lambda == lambda
	if !gapIsForLambda || m.hasPiecewiseLoss() || s.Blocks().GroupWeight(c.column) != 0 {
		return false
	}
	l1 := s.Blocks().L1[c.column]
	radius := s.Sizes[c.column] * s.SlopeScale(m.feedback.Certificate.Gap)
	return m.feedback.Scale*c.threshold*l1+radius < lambda*l1
}

// rankCandidates sets m.candidates to the columns, other than the needed ones, with the highest thresholds above least.
// It takes no more than most of them, and in addition every column whose threshold is infinite because it has no L1 term.
// It returns the highest finite threshold, and a bound on the thresholds that the limit left out, which is 0 if there are none.
func (m *method) rankCandidates(needed []bool, most int, least float64) (highest, highestLeftOut float64) {
	list, position := m.candidates[:0], m.sub.Position
	if most >= len(m.thresholds) { // so the list is never pruned, and may be long
		list = slices.Grow(list, int(m.countMoving(least)))
	}
	var unlimited []candidate
	for j, threshold := range m.thresholds {
		if !(threshold > least) || position[j] >= 0 && needed[position[j]] {
			continue
		}
		c := candidate{column: int32(j), threshold: threshold}
		if math.IsInf(threshold, 1) {
			unlimited = append(unlimited, c)
			continue
		}
		list = append(list, c)
		highest = max(highest, threshold)
		if len(list) > 3*most { // prune now and then, so that the list stays short
			highestLeftOut = selectHighest(list, most)
			list = list[:most]
			least = highestLeftOut
		}
	}
	if len(list) > most {
		highestLeftOut = selectHighest(list, most)
		list = list[:most]
	}
	m.candidates = append(list, unlimited...)
	return highest, highestLeftOut
}

// selectHighest moves the k candidates with the highest thresholds to the front of the list, in no particular
// order, and returns the next highest threshold. It is quickselect (Hoare 1961).
func selectHighest(list []candidate, k int) float64 {
	for lo, hi := 0, len(list)-1; lo < hi; {
		pivot := list[lo+(hi-lo)/2].threshold
		left, right := lo, hi
		for left <= right {
			for list[left].threshold > pivot {
				left++
			}
			for list[right].threshold < pivot {
				right--
			}
			if left <= right {
				list[left], list[right] = list[right], list[left]
				left++
				right--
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
