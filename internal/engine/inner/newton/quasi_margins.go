package newton

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// margins lowers the L1 weights that the quasi-Newton steps aim for, so that the duality gap closes sooner.
//
// The dual point is scaled until no column's gradient exceeds its weight, so the one worst column sets the gap. The errors in the
// gradient are very uneven: a few frequent or correlated columns have errors fifty times the typical one, step after step. A margin in
// proportion to each column's own errors absorbs them. The margins add Σ margin_j·|x_j| to the gap, which is little because those
// columns are few, and their effect on the objective is of second order.
type margins struct {
	// shares has, for each entry of X, its mean share of the squared change that a step makes in the gradient. Each change is divided by
	// the root of the entry's curvature. The mean is over this many steps, and favours the later ones.
	shares []float64
	steps  int

	// strength multiplies every margin. markedGap is the gap at the last step that had halved it, which was idleSteps ago.
	strength, markedGap float64
	idleSteps           int
}

// change follows a change of the working set. X now has count entries, and the first few are the old entries in kept.
func (m *margins) change(kept []int32, count int) { m.shares = carried(m.shares, kept, count) }

// carried returns a vector of count entries that starts with the entries of old that are listed in kept, and ends with zeros. old may be nil.
func carried(old []float64, kept []int32, count int) []float64 {
	v := make([]float64, count)
	if old != nil {
		for n, from := range kept {
			v[n] = old[from]
		}
	}
	return v
}

// begin starts a descent from a point with this gap.
func (m *margins) begin(gap float64) { m.strength, m.markedGap, m.idleSteps = 1, gap, 0 }

// record notes a step: the change that it made in the gradient, and how near the gap then is to the goal. diagonal is the Hessian's diagonal.
//
// Near the goal the margins stay as they are, or the steps would chase them. But uneven margins also break the ties among dependent
// columns, and the steps may then creep towards a far solution. So the margins shrink if the gap stops falling there.
func (m *margins) record(gradientChange, diagonal []float64, t target) {
	const (
		settled  = 30  // once the gap is within this multiple of the goal, the shares stay as they are
		near     = 300 // within this multiple, the margins may shrink
		patience = 6   // the steps in which the gap must halve, or they do shrink
	)
	m.idleSteps++
	if t.gap < m.markedGap/2 {
		m.markedGap, m.idleSteps = t.gap, 0
	}
	if m.markedGap > settled*t.goal {
		m.addShares(gradientChange, diagonal)
	}
	if m.idleSteps >= patience && m.markedGap < near*t.goal {
		m.strength, m.idleSteps = m.strength/4, 0
	}
}

func (m *margins) addShares(gradientChange, diagonal []float64) {
	total := 0.0
	for n, y := range gradientChange {
		total += y * y / diagonal[n]
	}
	if !(total > 0) || math.IsInf(total, 1) {
		return
	}
	m.steps++
	weight := 2 / float64(m.steps+1)
	for n, y := range gradientChange {
		m.shares[n] += weight * (y*y/(diagonal[n]*total) - m.shares[n])
	}
}

// lower sets l1 to the subproblem's L1 weights less their margins, for a gap to reach. loss is the loss at X.
func (m *margins) lower(l1 []float64, sub *inner.Subproblem, diagonal []float64, loss, goal float64) {
	const (
		marginsShare  = 0.6  // of the goal, that the margins may add to the gap
		scalingShare  = 0.3  // of the goal, that scaling the dual point may add
		harmShare     = 3e-5 // of the goal, that the margins may add to the objective, so that a loose tolerance keeps its accuracy
		largestMargin = 0.5  // as a share of the weight
	)
	weights, errors, evenShare := sub.Terms.L1, l1, 1/float64(len(l1))
	var penalty, weightedErrors float64
	for n, x := range sub.X {
		errors[n] = 0
		if weights[n] > 0 {
			errors[n] = math.Sqrt(diagonal[n] * (m.shares[n] + evenShare))
		}
		penalty += weights[n] * math.Abs(x)
		weightedErrors += errors[n] * math.Abs(x)
	}
	if !(weightedErrors > 0 && sub.HasGap) {
		copy(l1, weights)
		return
	}
	// Scaling the dual point gives every column a margin of the same share of its weight, at no cost to the objective. So each weight is
	// lowered only by the part of its margin that exceeds that share.
	perError, byScaling := m.strength*marginsShare*goal/weightedErrors, scalingShare*min(goal/penalty, math.Sqrt(goal/loss))
	wanted, harm := errors, 0.0
	for n, x := range sub.X {
		wanted[n] = min(max(perError*errors[n]-byScaling*weights[n], 0), largestMargin*weights[n])
		if x != 0 {
			harm += wanted[n] * wanted[n] / (2 * diagonal[n])
		}
	}
	allowed := 1.0
	if harm > harmShare*goal {
		allowed = math.Sqrt(harmShare * goal / harm)
	}
	for n, weight := range weights {
		l1[n] = weight - allowed*wanted[n]
	}
}
