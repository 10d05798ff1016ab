// Package newton is the inner solver for smooth losses: proximal Newton steps with a line search
// (Lee, Sun and Saunders 2014). Each step minimises a quadratic model of the loss, plus the penalty.
//
// The solver has four parts. A point is the loss and its derivatives at X. A model proposes the next X, and
// owns its Hessian: how that is held, its precision, and when it is refreshed. A lineSearch moves towards
// the proposal, and progress tracks the duality gap and says when to stop.
//
// Unless a comment says otherwise, a vector has an entry for each entry of the subproblem's X, and so
// starts with the intercept.
package newton

import (
	"context"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

type solver struct {
	sub      *inner.Subproblem
	point    *point
	model    model
	search   lineSearch
	progress progress
	diagonal diagonalWatch
	// trial is the point that the model proposes. Between steps it is scratch space.
	trial []float64
}

func newSolver(p *point, m model) *solver {
	return &solver{sub: p.sub, point: p, model: m, search: lineSearch{point: p}, progress: progress{contraction: 1}}
}

func (r *solver) Packed() design.Packed { return r.point.columns }

func (r *solver) Change(kept, added []int32) {
	r.point.columns.Change(kept, added)
	r.model.change(kept)
	r.point.forget()
}

func (r *solver) Release() {
	r.point.columns.Release()
	r.model.release()
}

func (r *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	r.begin(ctx, goal)
	r.progress.begin(goal, r.point.estimateGap(r.trial))
	forecast := r.iterate(ctx, goal.Attempts == 0)

	outcome := inner.Outcome{Gap: r.progress.gap, Forecast: forecast, Steps: r.progress.steps, Restarts: r.model.end()}
	outcome.ByGram = r.point.evaluatesByGram() && sharesGramWithCertifier(r.sub)
	if r.progress.givesWay {
		goal.Gap, goal.Reduction = r.progress.goal, 0
		outcome.Unfinished, outcome.IllConditioned = &goal, true
	}
	return outcome
}

// begin prepares every part for the current columns and λ, and leaves the point evaluated at X.
func (r *solver) begin(ctx context.Context, goal inner.Goal) {
	n := len(r.sub.X)
	r.trial = pages.Resize(r.trial, n)
	r.point.resize(n)
	r.search.resize(n)
	r.diagonal = diagonalWatch{}
	evaluated := r.model.begin(ctx, goal)
	if !evaluated && !r.point.isAtX() {
		r.point.evaluate()
	}
}

// iterate takes Newton steps until progress ends. It reports whether the gap after the last step is only a forecast.
func (r *solver) iterate(ctx context.Context, firstAttempt bool) (forecast bool) {
	progress := &r.progress
	for ; progress.continues() && ctx.Err() == nil; progress.steps++ {
		r.point.damp(progress.gap)
		reduction := r.model.reduction(progress.target)
		progress.advice = r.model.minimise(ctx, r.trial, progress.target, reduction)

		if firstAttempt && progress.expectsGoal(reduction) && r.mayForecast(ctx) {
			copy(r.sub.X, r.trial)
			progress.recordForecast(reduction)
			return true
		}

		decrease, moved := r.search.towards(r.trial)
		if !moved {
			progress.recordFailure()
			if r.model.discardHessian() {
				continue
			}
			break
		}
		contraction := progress.recordStep(r.point.estimateGap(r.trial), decrease, r.point.value)
		r.model.learn(r.search.step, r.search.gradientChange, contraction)
		if r.diagonal.provesTooSlow(r.point, contraction) {
			r.useWholeHessian()
		}
		if !r.sub.HasGap && r.point.separatesClasses() {
			break
		}
	}
	return false
}

// mayForecast reports whether a last step may go without its line search and evaluation, which would read
// the data just before the certifier does.
func (r *solver) mayForecast(ctx context.Context) bool {
	if r.sub.Disabled.Has(inner.Forecasts) || !r.sub.HasGap {
		return false
	}
	return !r.progress.givesWay && !r.point.evaluatesByGram() && ctx.Err() == nil
}

// useWholeHessian moves from the diagonal of a coupled loss's Hessian to the whole of it. Only a Gram
// matrix can hold that, so any other model gives way.
func (r *solver) useWholeHessian() {
	r.sub.WholeHessian = true
	if gram, ok := r.model.(*gramModel); ok {
		gram.hessian.discard()
	} else {
		r.progress.givesWay = true
	}
}

// sharesGramWithCertifier reports whether the Hessian of a least-squares problem should be the Gram matrix that
// the problem itself keeps, from which the certifier can compute the gap without reading the data.
func sharesGramWithCertifier(sub *inner.Subproblem) bool {
	return sub.Whole && (sub.Costs.Lambdas > 1 || !sub.HasGap)
}

// isLeastSquares reports whether the loss is exactly quadratic, in one response or in several.
func isLeastSquares(sub *inner.Subproblem) bool { return sub.Quadratic || sub.MultiTask }
