package newton

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// newtonFinish minimises a Gram model over its free variables with a Cholesky factor. A variable is free
// if it is at neither a kink nor a bound. Sweeps soon find which variables are free, but on ill-conditioned data
// they are slow to converge on them.
//
// In its methods x is the iterate of a descent, and gradient is the model's gradient at x. They update both.
type newtonFinish struct {
	sub     *inner.Subproblem
	hessian *gramHessian
	// sweepTime is the time of the sweeps since the last finish.
	sweepTime float64

	entering []int32 // the variables to add to the factor
	inFactor []bool
	// These are scratch space.
	residual, direction, origin, step []float64
	savedEntries                      []float64 // of the Hessian, while the groups' curvature is added to them
}

func (f *newtonFinish) resize(n int) {
	for _, v := range []*[]float64{&f.residual, &f.direction, &f.origin, &f.step} {
		*v = pages.Resize(*v, n)
	}
}

// isFree reports whether the separable penalty on entry n is smooth around the value x.
func isFree(terms *penalty.Grouped, n int, x float64) bool {
	atKink := x == 0 && terms.L1[n] != 0
	return !atKink && terms.Lower[n] < x && x < terms.Upper[n]
}

// breakpoint returns the first kink or bound that the free entry n meets, going from x in a direction.
func breakpoint(terms *penalty.Grouped, n int, x, direction float64) float64 {
	falls := direction < 0
	bound := terms.Upper[n]
	if falls {
		bound = terms.Lower[n]
	}
	headsForZero := falls != math.Signbit(x)
	reachesZero := falls == (bound < 0)
	if terms.L1[n] > 0 && headsForZero && reachesZero {
		return 0
	}
	return bound
}

// runNow runs the finish without waiting for any sweeps.
func (f *newtonFinish) runNow(ctx context.Context, x, gradient []float64) {
	f.sweepTime = math.Inf(1)
	f.runIfDue(ctx, x, gradient)
}

// runIfDue is called after each sweep. It runs the finish once the sweeps have cost about as much as the finish
// would, so that neither can waste much more than half the time. It reports whether it ran, or else whether
// it found that the Hessian must be computed again in double precision.
func (f *newtonFinish) runIfDue(ctx context.Context, x, gradient []float64) (ran, promoted bool) {
	sub, h := f.sub, f.hessian
	if sub.Disabled.Has(inner.NewtonFinish) {
		return false, false
	}
	if sub.ColumnTerms.Members != nil {
		return f.runOnGroupsIfDue(x, gradient), false
	}
	staying, leaving := f.compareWithFactor(x)
	free := staying + float64(len(f.entering))
	updateTime, afreshTime := cost.Refactor(free, free-staying, leaving), cost.Factorise(free)
	finishTime := min(updateTime, afreshTime)
	if !h.hasRidge { // beyond the rank, each extra variable takes a step of its own to remove
		finishTime += max(0, free-sub.Costs.Rows) * cost.Refactor(free, 0, 1)
	}
	f.sweepTime += cost.GramSweep(float64(len(x)), free) + 200
	if free == 0 || f.sweepTime*1.5 < finishTime {
		return false, false
	}
	f.sweepTime = 0
	f.updateFactor(x, afreshTime < updateTime)
	if h.singlePrecision && !h.factor.PivotsExceed(h.matrix, 1e-5) {
		// The columns are nearly dependent, and so single precision may leave the Hessian indefinite.
		return false, h.promoteToDouble()
	}
	f.minimise(ctx, x, gradient)
	return true, false
}

// compareWithFactor lists in f.entering the free variables that the factor lacks. Of the variables in the
// factor, it counts those that are still free and those that are not.
func (f *newtonFinish) compareWithFactor(x []float64) (staying, leaving float64) {
	terms := &f.sub.Terms
	f.inFactor = slices.Grow(f.inFactor[:0], len(x))[:len(x)]
	clear(f.inFactor)
	for _, n := range f.hessian.factor.Variables() {
		if n < 0 {
			continue
		}
		f.inFactor[n] = true
		if isFree(terms, int(n), x[n]) {
			staying++
		} else {
			leaving++
		}
	}
	f.entering = f.entering[:0]
	for n, v := range x {
		if !f.inFactor[n] && isFree(terms, n, v) {
			f.entering = append(f.entering, int32(n))
		}
	}
	return staying, leaving
}

// updateFactor makes the factor hold exactly the free variables, either afresh or by removing and adding
// rows. It must follow compareWithFactor at the same x.
func (f *newtonFinish) updateFactor(x []float64, afresh bool) {
	h, terms := f.hessian, &f.sub.Terms
	for row, n := range slices.Backward(h.factor.Variables()) {
		if n < 0 {
			continue
		}
		free := isFree(terms, int(n), x[n])
		if afresh && free {
			f.entering = append(f.entering, n)
		} else if !afresh && !free {
			h.factor.Remove(row)
		}
	}
	if afresh {
		h.factor.Reset()
	}
	// Small variables are the likeliest to leave, so they go last, where removal is cheapest.
	size := f.residual
	for _, n := range f.entering {
		size[n] = math.Abs(x[n]) * math.Sqrt(h.diagonal[n])
	}
	slices.SortFunc(f.entering, func(a, b int32) int { return cmp.Compare(size[b], size[a]) })
	h.factor.Append(h.matrix, terms.L2, f.entering)
}

// minimise minimises over the factor's variables with their signs fixed. A Newton step stops where a variable
// meets 0 or a bound, and the next step goes on without that variable.
func (f *newtonFinish) minimise(ctx context.Context, x, gradient []float64) {
	terms, factor := &f.sub.Terms, &f.hessian.factor
	residual, direction, origin := f.residual, f.direction, f.origin
	copy(origin, x)
	for n, v := range x {
		residual[n] = -(gradient[n] + terms.L2[n]*v + math.Copysign(terms.L1[n], v))
	}
	// Each step shrinks the residual evenly on the variables that stay, so only the share that is left need be kept.
	for left := 1.0; left > 0 && ctx.Err() == nil; {
		copy(direction, residual)
		factor.Solve(direction)
		length, descent := left, 0.0
		blockingRow, blockedAt := -1, 0.0
		for row, n := range factor.Variables() {
			if n < 0 {
				continue
			}
			d := direction[n]
			descent += d * residual[n]
			end := breakpoint(terms, int(n), origin[n], d)
			if math.Abs(end-x[n]) < length*math.Abs(d) {
				length = math.Abs((end - x[n]) / d)
				blockingRow, blockedAt = row, end
			}
		}
		if !(descent > 0) || math.IsInf(descent, 1) {
			factor.Reset()
			break
		}
		for _, n := range factor.Variables() {
			if n >= 0 {
				x[n] += length * direction[n]
			}
		}
		left -= length
		if blockingRow >= 0 {
			x[factor.Variables()[blockingRow]] = blockedAt
			factor.Remove(blockingRow)
		}
	}
	for n, v := range x {
		f.step[n] = v - origin[n]
	}
	f.hessian.addProduct(gradient, f.step)
}
