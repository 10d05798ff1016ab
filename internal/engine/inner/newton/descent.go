package newton

import (
	"context"
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// mostSweeps limits the sweeps of one descent.
const mostSweeps = 2000

// sweeper is a quadratic model that coordinate descent can work on. Beside the variables x it has a state, from
// which it reads its slopes. The state is an affine function of x, so that both can be extrapolated together.
type sweeper interface {
	// sweep minimises over each variable in turn, for a penalty without groups. It returns the largest
	// violation of optimality that it met.
	sweep(s kernel.Sweep, state []float64) (violation float64)
	// slopesAt sets slopes to the model's derivatives at some positions of the working set, where −1 is the intercept.
	slopesAt(slopes []float64, positions []int32, state []float64)
	// move updates the state for changes in the variables at some positions.
	move(state []float64, positions []int32, changes []float64)
	// value returns the model at x less the model at X, where the descent began.
	value(x, state []float64) float64
	// afterSweep is called between sweeps, which are numbered from 0. It reports whether it has improved x
	// and the state by other means, and whether the descent should end.
	afterSweep(ctx context.Context, sweep int, x, state []float64) (jumped, done bool)
}

// descentSetup describes a sweeper's variables and state to a descent.
type descentSetup struct {
	// first is the first entry of X that is a variable: 0, or 1 to leave the intercept as it is.
	first int
	// diagonal is the Hessian's diagonal on the variables.
	diagonal []float64
	// stateSize is the length of the state. startState is the state at X, or nil if that is all zeros.
	stateSize  int
	startState []float64
	// shrinks says that sweeps get cheaper by skipping the variables that are 0.
	shrinks bool
}

// descent minimises a sweeper plus the penalty.
//
// It is FISTA with function restarts (O'Donoghue and Candès 2015), with a sweep of coordinate descent as its
// proximal step. Momentum can make such sweeps diverge, so a sweep that raises the objective is also undone.
type descent struct {
	sub *inner.Subproblem
	// unit has, for each entry of X, 1 over a slope that counts as large. It makes violations of optimality comparable.
	unit []float64
	// x and state are the current iterate, and lastX and lastState are the iterate before it.
	x, state, lastX, lastState []float64
	blocks                     blockSweeps
	restarts                   int // since begin
}

// begin prepares for descents on the subproblem's current columns and λ.
func (d *descent) begin() {
	sub := d.sub
	d.restarts = 0
	d.unit = pages.Resize(d.unit, len(sub.X))
	scale := sub.SlopeScale(sub.Null.Objective)
	d.unit[0] = 1 / scale
	for n, j := range sub.Columns {
		size := sub.Sizes[j]
		threshold := sub.ColumnTerms.L1[n] + sub.ColumnTerms.Weight[n]
		switch {
		case size == 0:
			d.unit[n+1] = 0
		case threshold > 0:
			d.unit[n+1] = 1 / max(threshold, 1e-16*size*scale)
		default:
			d.unit[n+1] = 1 / (size * scale)
		}
	}
}

// run descends from X until the violation of optimality has fallen by the factor reduction, and puts the result in trial.
func (d *descent) run(ctx context.Context, trial []float64, model sweeper, setup descentSetup, reduction float64) {
	sub, first := d.sub, setup.first
	s := d.start(setup)
	shrinks := setup.shrinks && !sub.Disabled.Has(inner.Shrinking)
	var goal, lastObjective float64
	metGoal := false
	streak := 0 // the sweeps since the momentum was last reset
	for sweep := 0; ; sweep++ {
		d.extrapolate(streak)
		s.X = d.x
		// Most sweeps of a long descent skip the zeros, but every sixth visits them, and so does the last.
		isLong := streak > 2 && sweep > 4
		s.SkipZeros = shrinks && isLong && sweep%6 != 0 && !metGoal
		violation := d.sweep(model, s)
		if sweep == 0 {
			goal = max(reduction*violation, resolution(s))
		}

		objective := model.value(d.x, d.state) + penaltyRise(sub, first, d.x, sub.X)
		streak++
		if streak > 2 && objective > lastObjective && !sub.Disabled.Has(inner.Restarts) {
			d.swapIterates() // which undoes the sweep
			d.restarts++
			streak = 0
			violation = math.Inf(1)
		} else {
			lastObjective = objective
		}

		metGoal = violation <= goal
		converged := metGoal && !s.SkipZeros
		if converged || sweep == mostSweeps || sweep%8 == 7 && ctx.Err() != nil {
			break
		}
		jumped, done := model.afterSweep(ctx, sweep, d.x, d.state)
		if done {
			break
		}
		if jumped {
			streak = 0
		}
	}
	copy(trial, sub.X[:first])
	copy(trial[first:], d.x)
}

// start sets the iterate to X, and returns the arguments that all the sweeps share.
func (d *descent) start(setup descentSetup) kernel.Sweep {
	x, terms, first := d.sub.X[setup.first:], &d.sub.Terms, setup.first
	d.x, d.lastX = pages.Resize(d.x, len(x)), pages.Resize(d.lastX, len(x))
	d.state, d.lastState = pages.Resize(d.state, setup.stateSize), pages.Resize(d.lastState, setup.stateSize)
	copy(d.x, x)
	given := copy(d.state, setup.startState)
	clear(d.state[given:])
	d.blocks.reset(d.sub)
	return kernel.Sweep{
		Diagonal: setup.diagonal,
		Unit:     d.unit[first:],
		Penalty:  kernel.Separable{L1: terms.L1[first:], L2: terms.L2[first:], Lower: terms.Lower[first:], Upper: terms.Upper[first:]},
	}
}

// extrapolate saves the iterate as the last one, and adds the momentum that is due after a streak of sweeps.
func (d *descent) extrapolate(streak int) {
	if streak <= 1 || d.sub.Disabled.Has(inner.Momentum) {
		copy(d.lastX, d.x)
		copy(d.lastState, d.state)
		return
	}
	reach := 1 + float64(streak-1)/float64(streak+3)
	d.sub.Kernels.Lerp(d.lastX, d.lastX, d.x, reach)
	d.sub.Kernels.Lerp(d.lastState, d.lastState, d.state, reach)
	d.swapIterates()
}

func (d *descent) swapIterates() {
	d.x, d.lastX = d.lastX, d.x
	d.state, d.lastState = d.lastState, d.state
}

func (d *descent) sweep(model sweeper, s kernel.Sweep) (violation float64) {
	if d.sub.ColumnTerms.Members == nil {
		return model.sweep(s, d.state)
	}
	return d.blocks.sweep(model, s, d.state)
}

// resolution returns the violation of optimality that rounding in x alone would leave.
func resolution(s kernel.Sweep) float64 {
	largest := 0.0
	for j, x := range s.X {
		largest = max(largest, math.Abs(x)*(s.Diagonal[j]+s.Penalty.L2[j])*s.Unit[j])
	}
	return 4 * convex.Epsilon * largest
}
