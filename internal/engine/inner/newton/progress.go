package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// target is the estimated duality gap at the current point, and the gap to reach.
type target struct{ gap, goal float64 }

// reduction returns the factor by which a minimisation should reduce the violation of optimality: enough
// to pass the goal, but no less than least.
func (t target) reduction(least float64) float64 { return min(0.3, max(least, 0.5*t.goal/t.gap)) }

// progress tracks the gap from step to step, and says when a call of Improve should stop.
type progress struct {
	target
	advice // from the last minimisation
	// contraction is a cautious estimate of the factor by which a step multiplies the gap. It carries over
	// from one call to the next.
	contraction float64

	steps     int     // in this call
	idleSteps int     // in a row, that lowered neither the gap nor the objective
	lowestGap float64 // in this call
}

// begin starts a call of Improve from a point with this gap.
func (p *progress) begin(goal inner.Goal, gap float64) {
	p.target = target{gap: gap, goal: max(goal.Gap, goal.Reduction*gap)}
	p.steps, p.idleSteps = 0, 0
	p.lowestGap = gap
}

// continues reports whether another step should be taken.
func (p *progress) continues() bool {
	const mostSteps, mostIdleSteps = 100, 4
	wantsStep := p.gap > p.goal || p.repeats
	return wantsStep && !p.givesWay && p.steps < mostSteps && p.idleSteps < mostIdleSteps
}

// recordStep notes a step that led to this gap, and lowered the objective by decrease. value is the loss after
// the step. It returns the factor by which the step multiplied the gap.
func (p *progress) recordStep(gap, decrease, value float64) (contraction float64) {
	contraction = gap / p.gap
	p.contraction = max(contraction, min(p.contraction, 0.3)/3)
	p.idleSteps++
	if gap < 0.9*p.lowestGap || decrease > 1e-13*value {
		p.idleSteps = 0
	}
	p.gap = gap
	p.lowestGap = min(p.lowestGap, gap)
	return contraction
}

// recordFailure notes a step whose line search did not move.
func (p *progress) recordFailure() { p.idleSteps++ }

// forecast returns the gap to expect after a step whose model was minimised with this reduction.
func (p *progress) forecast(reduction float64) float64 { return p.gap * max(p.contraction, reduction) }

// expectsGoal reports whether the steps converge quickly, and the next is forecast to meet the goal.
func (p *progress) expectsGoal(reduction float64) bool {
	return p.forecast(reduction) < p.goal && p.contraction < 0.3
}

// recordForecast notes a step that was taken without an evaluation.
func (p *progress) recordForecast(reduction float64) {
	p.gap = p.forecast(reduction)
	p.contraction *= 1.1 // so that a step is evaluated again now and then
	p.steps++
}

// estimateGap returns roughly the duality gap on the subproblem, computed as if the loss were quadratic.
// The estimate only steers the solver. It overwrites scratch, which is as long as X.
func (p *point) estimateGap(scratch []float64) float64 {
	sub := p.sub
	if !sub.HasGap {
		return p.estimateResidual(scratch) * sub.Null.Objective * 0.6
	}
	penalty, x, gradient := sub.ColumnTerms.Simplest(), sub.X[1:], p.gradient[1:]

	// A feasible dual point has a gradient of 0 for the intercept and for the unpenalised columns.
	infeasibility := math.Abs(p.gradient[0])
	if len(sub.Unpenalised) > 0 {
		gradient = scratch[1:]
		copy(gradient, p.gradient[1:])
	}
	for _, j := range sub.Unpenalised {
		n := int(sub.Position[j])
		if sub.Sizes[j] > 0 && penalty.Distance(n, x[n], -gradient[n]) > 0 {
			infeasibility += math.Abs(gradient[n]) / sub.Sizes[j]
		}
		gradient[n] = 0
	}
	if _, hasUnits := p.loss.(convex.Regression); hasUnits && infeasibility > 0 {
		infeasibility *= sub.SlopeScale(sub.Null.Objective) / sub.Null.Curvature
	}

	var conjugate convex.Conjugate = penalty
	if ridge, ok := sub.Blocks().AsRidge(sub.Lambda); ok && sub.Whole {
		conjugate = ridge
	}
	_, gap := convex.LeastGap(conjugate, x, gradient, func(scale float64) float64 {
		if loss, ok := p.loss.(convex.Entropic); ok {
			return loss.LastSlack(scale)
		}
		return (1 - scale) * (1 - scale) * p.value
	})
	return gap + infeasibility
}

// estimateResidual returns roughly the relative residual that the certifier would find, for a problem
// with no duality gap. It overwrites scratch, which is as long as X.
func (p *point) estimateResidual(scratch []float64) float64 {
	sub, subgradient := p.sub, scratch[1:]
	sub.ColumnTerms.Simplest().Residual(subgradient, sub.X[1:], p.gradient[1:])
	square := p.gradient[0] * p.gradient[0]
	for n, j := range sub.Columns {
		if size := sub.Sizes[j]; size > 0 {
			square += subgradient[n] / size * (subgradient[n] / size)
		}
	}
	scale := sub.SlopeScale(sub.Null.Objective)
	if p.isClassifier() {
		scale = sub.Ranks.Total(floats.Norm(p.slopes, 1))
	}
	return math.Sqrt(square) / oracle.PositiveOr(scale, 1)
}
