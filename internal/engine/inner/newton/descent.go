package newton

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// descent is the working storage of descend.
type descent struct{ x, state, lastX, lastState []float64 }

// sweeper is a quadratic that coordinate descent can work on. Its state is an
// affine function of x, so that both can be extrapolated.
type sweeper interface {
	// sweep is for a penalty without groups.
	sweep(s kernel.Sweep, state []float64) (violation float64)
	// slopesAt and move take positions in the working set, with −1 for the intercept.
	slopesAt(slopes []float64, which []int32, state []float64)
	move(state []float64, which []int32, changes []float64)
	// value is the rise of the quadratic since the descent began.
	value(x, state []float64) float64
	// between may improve x and the state, and may end the descent.
	between(x, state []float64) (jumped, done bool)
}

// descend minimises a quadratic plus the penalty over the places from first on,
// starting from r.X and the given state, or zeros, and ending in r.trial.
//
// It is FISTA with function restarts (O'Donoghue and Candès 2015), with a sweep of
// coordinate descent as its proximal step. Momentum can make such sweeps diverge, so
// a step that raises the objective is also undone.
func (r *solver) descend(q sweeper, first int, diagonal, state []float64, size int, reduction float64) {
	d, set, n, h := &r.descent, r.Kernels, len(r.X)-first, r.Terms
	d.x, d.lastX = pages.Resize(d.x, n), pages.Resize(d.lastX, n)
	d.state, d.lastState = pages.Resize(d.state, size), pages.Resize(d.lastState, size)
	copy(d.x, r.X[first:])
	clear(d.state[copy(d.state, state):])
	s := kernel.Sweep{
		Diagonal: diagonal, Unit: r.unit[first:],
		Penalty: kernel.Separable{L1: h.L1[first:], L2: h.L2[first:], Lower: h.Lower[first:], Upper: h.Upper[first:]},
	}
	if r.blocks.reset(r.OnColumns.Members, len(r.Columns)); r.MultiTask {
		r.findRound()
	}
	target, last, nearlyDone := 0.0, 0.0, false
	const mostSweeps = 2000
	for sweeps, run := 0, 0; ; sweeps++ {
		if run > 1 && r.Without&inner.Momentum == 0 {
			reach := 1 + float64(run-1)/float64(run+3)
			set.Lerp(d.lastX, d.lastX, d.x, reach)
			set.Lerp(d.lastState, d.lastState, d.state, reach)
			d.x, d.lastX, d.state, d.lastState = d.lastX, d.x, d.lastState, d.state
		} else {
			copy(d.lastX, d.x)
			copy(d.lastState, d.state)
		}
		// Most sweeps of a long descent leave out what is at 0, but the last does not.
		s.X, s.SkipZeros = d.x, run > 2 && sweeps > 4 && sweeps%6 != 0 && !nearlyDone && (r.gram == nil || r.OnColumns.Members != nil) && r.Without&inner.Shrinking == 0
		var violation float64
		if r.OnColumns.Members == nil {
			violation = q.sweep(s, d.state)
		} else {
			violation = r.sweepBlocks(q, s, d.state)
		}
		if sweeps == 0 {
			target = max(reduction*violation, resolution(s))
		}
		value := q.value(d.x, d.state) + r.rise(first, d.x, r.X)
		run++
		if run > 2 && value > last && r.Without&inner.Restarts == 0 {
			d.x, d.lastX, d.state, d.lastState = d.lastX, d.x, d.lastState, d.state
			run, value, violation, r.restarts = 0, last, math.Inf(1), r.restarts+1
		}
		last, nearlyDone = value, violation <= target
		if violation <= target && !s.SkipZeros || sweeps == mostSweeps || sweeps%8 == 7 && r.ctx.Err() != nil {
			break
		}
		jumped, done := q.between(d.x, d.state)
		if done || sweeps == mostSweeps/10 && r.gram != nil && r.gram.sharpen() { // single precision may be what holds it back
			break
		}
		if jumped {
			run = 0
		}
	}
	copy(r.trial, r.X[:first])
	copy(r.trial[first:], d.x)
}

// resolution is the violation that rounding in x alone would leave.
func resolution(s kernel.Sweep) (most float64) {
	for j, x := range s.X {
		most = max(most, math.Abs(x)*(s.Diagonal[j]+s.Penalty.L2[j])*s.Unit[j])
	}
	return 4 * convex.Epsilon * most
}

// rise returns the change in the penalty on the places from first on. x starts there.
func (r *solver) rise(first int, x, origin []float64) (sum float64) {
	sum = r.OnColumns.Rise(x[1-first:], origin[1:])
	l1, l2, origin := r.Terms.L1[first:][:len(x)], r.Terms.L2[first:][:len(x)], origin[first:][:len(x)]
	for n, v := range x {
		sum += l1[n]*(math.Abs(v)-math.Abs(origin[n])) + l2[n]*(v-origin[n])*(v+origin[n])/2
	}
	return sum
}
