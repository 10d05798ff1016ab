package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/engine/inner/lbfgs"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// quasiNewton is the proximal quasi-Newton method, with a limited-memory BFGS model. Each step reads the working set's rows once, in
// order. So its speed does not depend on the rows' vectors fitting in the cache, and threads and ranks can share the rows.
//
// It counts the penalty's ridge terms as part of the smooth function.
type quasiNewton struct {
	sub     *inner.Subproblem
	point   *point
	model   *lbfgs.Model
	metrics metricMaker
	margins margins
	// penalty is the subproblem's penalty, with the L1 weights that the margins have lowered.
	penalty kernel.Separable
	// gradient is the gradient of the loss plus the ridge terms at X.
	gradient []float64
	// rejected counts the trial points in a row that did not lower the objective.
	rejected int
	// layout is the layout that was requested for the copy of the working set's columns.
	layout design.Layout
	// mustBeExact says that a goal has ruled out single precision.
	mustBeExact bool
	meter       sweepMeter
	// These are scratch space.
	trial, step, gradientChange, lossGradient []float64
}

func byQuasiNewton(sub *inner.Subproblem) inner.Solver {
	layout := quasiNewtonLayout(sub, false)
	p := newPoint(sub, layout)
	threads := sub.Backend.Threads()
	if sub.Ranks != nil { // which must all round alike, however many threads each has
		threads = 1
	}
	q := &quasiNewton{sub: sub, point: p, model: lbfgs.New(sub.Kernels, threads), metrics: newMetricMaker(p), layout: layout}
	q.resize(nil)
	return q
}

// quasiNewtonLayout returns the layout that suits the working set. mustBeExact rules out single precision.
func quasiNewtonLayout(sub *inner.Subproblem, mustBeExact bool) design.Layout {
	mayRound := sub.HasGap && !mustBeExact && !sub.Disabled.Has(inner.SinglePrecision)
	switch {
	case !sub.Costs.Sparse:
		return design.ByRows
	case mayRound && sub.Costs.RepaysRoundingRows(sub.Entries):
		return design.Rounded
	}
	return design.Sliced
}

// repack copies the working set's columns afresh, in a layout.
func (q *quasiNewton) repack(layout design.Layout) {
	q.point.columns.Release()
	q.point.columns, q.layout = q.sub.Pack(layout), layout
	q.point.forget()
}

func (q *quasiNewton) Packed() design.Packed { return q.point.columns }

func (q *quasiNewton) Change(kept, added []int32) {
	if layout := quasiNewtonLayout(q.sub, q.mustBeExact); layout == design.Rounded && q.layout != layout {
		q.repack(layout)
	} else {
		q.point.columns.Change(kept, added)
		q.point.forget()
	}
	q.resize(kept)
}

// resize follows a change of the working set, which now starts with the columns that were at the positions in kept.
func (q *quasiNewton) resize(kept []int32) {
	n := len(q.sub.X)
	q.point.resize(n)
	for _, v := range []*[]float64{&q.penalty.L1, &q.gradient, &q.trial, &q.step, &q.gradientChange, &q.lossGradient} {
		*v = pages.Resize(*v, n)
	}
	entries := make([]int32, 1+len(kept)) // of X, which start with the intercept
	for k, position := range kept {
		entries[1+k] = position + 1
	}
	q.model.Renumber(entries, n)
	q.metrics.change(entries)
	q.margins.change(entries, n)
}

func (q *quasiNewton) Release() {
	p := q.point
	p.columns.Release()
	q.model.Release()
	q.metrics.large.release()
	for _, v := range [][]float64{p.linearPredictor, p.slopes, p.curvatures} { // which on short rows are a fair share of the data
		pages.Drop(v)
	}
}

func (q *quasiNewton) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	sub, p := q.sub, q.point
	q.mustBeExact = q.mustBeExact || needsEveryDigit(goal, sub)
	if q.mustBeExact && q.layout == design.Rounded {
		q.repack(design.Sliced)
	}
	if !p.isAtX() {
		p.evaluate()
	}
	q.addRidge(q.gradient)
	q.penalty.Lower, q.penalty.Upper = sub.Terms.Lower, sub.Terms.Upper
	q.meter.beginDescent()
	outcome := inner.Outcome{Gap: p.estimateGap(q.trial)}
	q.margins.begin(outcome.Gap)
	stalled := q.iterate(ctx, loosened(goal), &outcome)
	if q.rejected > 0 { // the point's vectors for the rows belong to a trial
		p.forget()
		q.model.Restart(1)
		q.rejected = 0
	}
	if q.meter.overBudget || stalled && mayGiveWayToGram(sub) {
		outcome.Unfinished, outcome.IllConditioned = &goal, true
	}
	return outcome
}

// needsEveryDigit reports whether single precision has proved too inexact for the certifier, or is bound to.
func needsEveryDigit(goal inner.Goal, sub *inner.Subproblem) bool {
	const leastGap = 1e-7 // relative
	return goal.Underestimates > 0 || goal.Gap < leastGap*sub.Null.Objective
}

// loosened raises a goal of half the tolerance to nine tenths of it. The other half allows for an error in a solver's estimate of the
// gap. But this method's estimate is as a rule the certifier's own gap, and each factor of 2 costs it a few steps.
func loosened(goal inner.Goal) inner.Goal {
	if goal.Underestimates == 0 {
		goal.Gap *= 1.8
	}
	return goal
}

// iterate takes steps until the goal is met or the budget is spent, and keeps the outcome's gap and steps up to date. It reports
// whether it stopped because progress had ended.
func (q *quasiNewton) iterate(ctx context.Context, goal inner.Goal, outcome *inner.Outcome) (stalled bool) {
	// The gap does not fall at every step, and near the end the objective's fall is lost in rounding.
	const mostSteps, mostIdleSteps = 2000, 40
	sub, p := q.sub, q.point
	lowestGap, idleSteps := outcome.Gap, 0
	var total, recent float64 // decreases in the objective: of all the steps, and of the last few
	for outcome.Gap > goal.Gap && !q.meter.overBudget && ctx.Err() == nil {
		if outcome.Steps == mostSteps || idleSteps == mostIdleSteps || !q.propose(ctx, outcome.Gap, goal.Gap) {
			return true
		}
		decrease := q.tryStep()
		q.metrics.record(q.step, q.gradientChange)
		q.meter.add(sub, sub.Costs.QuasiNewtonStep(sub.Size(), sub.Entries))
		outcome.Steps++
		idleSteps++
		if q.rejected > 0 {
			continue
		}
		outcome.Gap = p.estimateGap(q.trial)
		if outcome.Gap < 0.9*lowestGap || decrease > 1e-13*p.value {
			idleSteps = 0
		}
		lowestGap = min(lowestGap, outcome.Gap)
		q.margins.record(q.gradientChange, q.metrics.diagonal, target{gap: outcome.Gap, goal: goal.Gap})
		total += decrease
		recent = recent/2 + decrease
		// The error in the objective falls as the square of the error in the gradient, which is what chooses the next columns.
		if recent < goal.Reduction*goal.Reduction*total {
			break
		}
	}
	return false
}

// propose sets the trial point to the minimiser of the model, given the gap at X and the gap to reach. It reports false if the model
// has no lower point than X.
func (q *quasiNewton) propose(ctx context.Context, gap, goal float64) bool {
	if q.rejected == 0 { // otherwise the point's vectors for the rows belong to the last trial
		q.point.damp(gap)
		if metric, isNew := q.metrics.update(); isNew {
			q.model.SetMetric(metric, q.isFree)
		}
	}
	q.margins.lower(q.penalty.L1, q.sub, q.metrics.diagonal, q.point.value, goal)
	return q.model.Minimise(ctx, q.trial, q.sub.X, q.gradient, &q.penalty) > 0
}

func (q *quasiNewton) isFree(n int) bool {
	return activeset.IsFree(separableTerms(q.sub), n, q.sub.X[n])
}

// addRidge sets dst to the point's gradient plus the gradient of the ridge terms.
func (q *quasiNewton) addRidge(dst []float64) {
	floats.Add(floats.MulTo(dst, q.sub.Terms.L2, q.sub.X), q.point.gradient)
}

// tryStep evaluates the trial point, and has the model learn from it. If the objective has fallen enough, it moves X there and returns
// the decrease. Otherwise it leaves X as it was, and the model's next step makes use of what this one has shown.
func (q *quasiNewton) tryStep() (decrease float64) {
	const mostTries, backtrack = 30, 0.25
	p, oldValue := q.point, q.point.value
	change := q.moveToTrial()
	// A loss such as Poisson's can rise so steeply that a step says nothing of the curvature near X.
	for try := 0; try < mostTries && change.isWild; try++ {
		q.exchange()
		p.value = oldValue
		q.sub.Kernels.Lerp(q.trial, q.sub.X, q.trial, backtrack)
		change = q.moveToTrial()
	}
	q.model.Learn(q.step, q.gradientChange)
	if change.actual <= 1e-4*change.linear {
		q.addRidge(q.gradient)
		q.rejected = 0
		return -change.actual
	}
	q.exchange()
	p.value = oldValue
	q.rejected++
	if q.rejected > 2 { // fall back on ever shorter proximal gradient steps, one of which must lower the objective
		q.model.Restart(math.Pow(4, float64(q.rejected-2)))
	}
	return 0
}

// objectiveChange is the change in the objective along a step.
type objectiveChange struct {
	// linear is the change if the smooth function were linear.
	actual, linear float64
	// isWild says that the smooth function has risen far above its tangent, or is not finite.
	isWild bool
}

// moveToTrial exchanges X with the trial point, evaluates the point there, and sets the step and the change in the gradient.
func (q *quasiNewton) moveToTrial() objectiveChange {
	sub, p := q.sub, q.point
	oldValue := p.value
	floats.SubTo(q.step, q.trial, sub.X)
	var l1Rise, ridgeRise float64
	for n, x := range sub.X {
		l1Rise += q.penalty.L1[n] * (math.Abs(q.trial[n]) - math.Abs(x))
		ridgeRise += sub.Terms.L2[n] * q.step[n] * (q.trial[n] + x) / 2
	}
	linear := sub.Kernels.Dot(q.gradient, q.step)
	q.exchange()
	p.evaluate()
	q.addRidge(q.gradientChange)
	floats.Sub(q.gradientChange, q.gradient)
	actual := p.value - oldValue + ridgeRise
	if sub.Quadratic || math.Abs(actual) < 1e-10*oldValue {
		// The trapezoid rule is exact for a quadratic, and sees changes too small to show in the values.
		actual = linear + sub.Kernels.Dot(q.gradientChange, q.step)/2
		return objectiveChange{actual: actual + l1Rise, linear: linear + l1Rise}
	}
	return objectiveChange{actual: actual + l1Rise, linear: linear + l1Rise, isWild: !(actual-linear <= 10*math.Abs(linear))}
}

// exchange swaps X with the trial point, and the point's gradient with the spare one.
func (q *quasiNewton) exchange() {
	q.sub.X, q.trial = q.trial, q.sub.X
	q.point.gradient, q.lossGradient = q.lossGradient, q.point.gradient
}
