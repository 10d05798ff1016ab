package workset

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/kernel"
	"github.com/reprise-opt/reprise/internal/pages"
)

// descent is the working storage of descend.
type descent struct{ x, state, lastX, lastState, ahead []float64 }

// sweeper is a quadratic that coordinate descent can work on. Its state is an
// affine function of x, so that both can be extrapolated.
type sweeper interface {
	sweep(s kernel.Sweep, state []float64) (violation float64)
	// between may improve x and the state, and may end the descent.
	between(x, state []float64) (jumped, done bool)
}

// descend minimises a quadratic plus the penalty over the places from first on,
// starting from r.x and the given state, or zeros, and ending in r.trial.
//
// It is FISTA with gradient restarts (O'Donoghue and Candès 2015), with a sweep of
// coordinate descent as its proximal step.
func (r *restricted) descend(q sweeper, first int, diagonal, state []float64, size int, reduction float64) {
	d, set, n, h := &r.descent, r.Backend.Kernels(), len(r.x)-first, r.penalty
	d.x, d.lastX, d.ahead = pages.Resize(d.x, n), pages.Resize(d.lastX, n), pages.Resize(d.ahead, n)
	d.state, d.lastState = pages.Resize(d.state, size), pages.Resize(d.lastState, size)
	copy(d.x, r.x[first:])
	clear(d.state[copy(d.state, state):])
	s := kernel.Sweep{
		Diagonal: diagonal, Unit: r.unit[first:],
		Penalty: kernel.Separable{L1: h.L1[first:], L2: h.L2[first:], Lower: h.Lower[first:], Upper: h.Upper[first:]},
	}
	target, lowest := 0.0, math.Inf(1)
	const mostSweeps = 2000
	for sweeps, run := 0, 0; ; sweeps++ {
		if knob("MOM", 1) > 0 && run > 1 && r.without&Momentum == 0 {
			reach := 1 + float64(run-1)/float64(run+2)
			set.Lerp(d.lastX, d.lastX, d.x, reach)
			set.Lerp(d.lastState, d.lastState, d.state, reach)
			d.x, d.lastX, d.state, d.lastState = d.lastX, d.x, d.lastState, d.state
		} else {
			copy(d.lastX, d.x)
			copy(d.lastState, d.state)
		}
		copy(d.ahead, d.x)
		s.X, s.Backward = d.x, false
		violation := q.sweep(s, d.state)
		if sweeps == 0 {
			target = max(reduction*violation, resolution(s))
		}
		if knob("SYM", 0) > 0 && violation > target {
			s.Backward = true
			violation = q.sweep(s, d.state)
		}
		if violation <= target || sweeps == mostSweeps || sweeps%8 == 7 && r.ctx.Err() != nil {
			break
		}
		if run++; r.without&Restarts == 0 && (violation > knob("RISE", 1)*lowest || set.DiffDot(d.ahead, d.x, d.x, d.lastX, diagonal) > 0) {
			lowest = violation
			run, r.restarts = 0, r.restarts+1
		}
		lowest = min(lowest, violation)
		jumped, done := q.between(d.x, d.state)
		if done {
			break
		}
		if jumped {
			run = 0
		}
	}
	copy(r.trial, r.x[:first])
	copy(r.trial[first:], d.x)
}

// resolution is the violation that rounding in x alone would leave.
func resolution(s kernel.Sweep) (most float64) {
	for j, x := range s.X {
		most = max(most, math.Abs(x)*(s.Diagonal[j]+s.Penalty.L2[j])*s.Unit[j])
	}
	return 4 * convex.Epsilon * most
}
