package newton

import (
	"math"

	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// runOnGroupsIfDue is runIfDue for a penalty with groups, and reports whether it moved x. A group norm's
// curvature changes with x, so each finish makes a new factor, which lasts for only a few steps.
func (f *newtonFinish) runOnGroupsIfDue(x, gradient []float64) (moved bool) {
	f.listFreeWithGroups(x)
	k, free := float64(len(x)), float64(len(f.entering))
	f.sweepTime += 2*cost.GramSweep(k, free) + 40*k
	if free == 0 || f.sweepTime < cost.Factorise(free) {
		return false
	}
	f.sweepTime = 0
	f.factorWithGroups(x[1:])
	defer f.hessian.factor.Reset()
	const mostSteps = 6
	lastDecrease := math.Inf(1)
	for range mostSteps {
		decrease := f.stepWithGroups(x, gradient)
		moved = moved || decrease > 0
		if !(decrease > 0 && decrease < lastDecrease/4) {
			break
		}
		lastDecrease = decrease
	}
	return moved
}

// listFreeWithGroups sets f.entering to the free variables that are in no group, or in a group that is not 0.
func (f *newtonFinish) listFreeWithGroups(x []float64) {
	terms, groups := separableTerms(f.sub), &f.sub.ColumnTerms
	f.entering = f.entering[:0]
	for n, v := range x {
		inGroup := n > 0 && groups.Weight[n-1] != 0
		if !inGroup && activeset.IsFree(terms, n, v) {
			f.entering = append(f.entering, int32(n))
		}
	}
	for _, members := range groups.Members {
		if groups.Norm(members, x[1:]) == 0 {
			continue
		}
		for _, n := range members {
			if activeset.IsFree(terms, int(n+1), x[n+1]) {
				f.entering = append(f.entering, n+1)
			}
		}
	}
}

// factorWithGroups factorises the Hessian of the model plus the group norms, on the variables in f.entering.
// It adds the norms' curvature to the matrix, and restores the matrix afterwards. x leaves out the intercept.
func (f *newtonFinish) factorWithGroups(x []float64) {
	h := f.hessian
	f.savedEntries = f.savedEntries[:0]
	f.eachGroupEntry(x, func(entry *float64, curvature float64) {
		f.savedEntries = append(f.savedEntries, *entry)
		*entry += curvature
	})
	h.factor.Reset()
	h.factor.Append(h.matrix, f.sub.Terms.L2, f.entering)
	restored := 0
	f.eachGroupEntry(x, func(entry *float64, _ float64) {
		*entry = f.savedEntries[restored]
		restored++
	})
}

// eachGroupEntry visits every entry of the matrix that joins two members of a nonzero group, with the group
// norm's second derivative for that pair. x leaves out the intercept.
func (f *newtonFinish) eachGroupEntry(x []float64, visit func(entry *float64, curvature float64)) {
	groups := &f.sub.ColumnTerms
	for _, members := range groups.Members {
		norm := groups.Norm(members, x)
		if !(norm > 0) {
			continue
		}
		for _, a := range members {
			row := kernel.Row(f.hessian.matrix, int(a+1))[1:]
			scale := groups.Weight[a] / norm
			for _, b := range members {
				projection := -(scale * x[a]) * (groups.Weight[b] / norm * x[b]) // off the group's direction
				if a == b {
					projection = max(0, 1+projection)
				}
				visit(&row[b], scale*groups.Weight[b]*projection)
			}
		}
	}
}

// stepWithGroups takes a Newton step, clipped at kinks and bounds and shortened until the objective falls.
// It returns the decrease, which is 0 if it did not move.
func (f *newtonFinish) stepWithGroups(x, gradient []float64) (decrease float64) {
	sub, terms, groups := f.sub, &f.sub.Terms, &f.sub.ColumnTerms
	direction, step := f.direction, f.step
	trial, gradientChange := f.origin, f.residual
	for n, v := range x {
		direction[n] = -(gradient[n] + terms.L2[n]*v + math.Copysign(terms.L1[n], v))
	}
	for _, members := range groups.Members {
		if norm := groups.Norm(members, x[1:]); norm > 0 {
			for _, n := range members {
				direction[n+1] -= groups.Weight[n] * (groups.Weight[n] * x[n+1] / norm)
			}
		}
	}
	f.hessian.factor.Solve(direction)
	for length := 1.0; length > 1e-3; length /= 4 {
		copy(trial, x)
		for _, n := range f.entering {
			trial[n] += length * direction[n]
			crossesKink := x[n] == 0 || (trial[n] < 0) != (x[n] < 0)
			if terms.L1[n] > 0 && crossesKink {
				trial[n] = 0
			}
			trial[n] = min(max(trial[n], terms.Lower[n]), terms.Upper[n])
		}
		f.zeroReversedGroups(trial[1:], x[1:])
		for n := range step {
			step[n] = trial[n] - x[n]
		}
		clear(gradientChange)
		f.hessian.addProduct(gradientChange, step)
		rise := penaltyRise(sub, 0, trial, x)
		rise += sub.Kernels.Dot(step, gradient) + sub.Kernels.Dot(step, gradientChange)/2
		if rise < 0 {
			copy(x, trial)
			for n, change := range gradientChange {
				gradient[n] += change
			}
			return -rise
		}
	}
	return 0
}

// zeroReversedGroups sets to 0 each group of trial that points away from the same group of x, since the step
// has taken it past 0. Both vectors leave out the intercept.
func (f *newtonFinish) zeroReversedGroups(trial, x []float64) {
	groups := &f.sub.ColumnTerms
	for _, members := range groups.Members {
		along, norm := 0.0, groups.Norm(members, x)
		for _, n := range members {
			along += groups.Weight[n] * x[n] / norm * (groups.Weight[n] * trial[n])
		}
		if along > 0 {
			continue
		}
		for _, n := range members {
			trial[n] = 0
		}
	}
}
