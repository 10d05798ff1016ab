package newton

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

func (r *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	r.ctx, r.restarts, r.crawled = ctx, 0, 0
	r.begin(goal)
	if r.gram != nil && !r.Quadratic && len(r.Lambdas) > 1 {
		defer func() { r.trail.add(waypoint{r.Lambda, r.value, slices.Clone(r.measured), slices.Clone(r.slope)}) }()
	}
	const mostSteps, patience = 100, 4
	gap, steps := r.estimate(), 0
	goal.Gap, goal.Reduction = max(goal.Gap, goal.Reduction*gap), 0
	for idle, lowest := 0, gap; (gap > goal.Gap || r.repeats) && steps < mostSteps && idle < patience && !r.outgrown && ctx.Err() == nil; steps++ {
		r.damping, r.flattest = min(1, gap/r.value), 1e-12*min(1, max(gap, r.value)/r.Null.Objective)
		r.gap, r.goal, r.repeats = gap, goal.Gap, false
		reduction := r.reduction()
		r.model.minimise(reduction)
		if forecast := gap * max(r.gain, reduction); forecast < goal.Gap && r.mayForecast(goal) {
			copy(r.X, r.trial)
			r.gain *= 1.1 // so that it is measured again now and then
			return inner.Outcome{Gap: forecast, Steps: steps + 1, Restarts: r.restarts, Unmeasured: true}
		}
		fell, moved := r.search()
		idle++
		if !moved {
			retry := r.model.discardHessian()
			if !retry {
				break
			}
			continue
		}
		before := gap
		gap = r.estimate()
		r.gain = max(gap/before, min(r.gain, 0.3)/3)
		r.model.learn(r.step, r.turn, gap/before)
		r.watchDiagonal(gap / before)
		if gap < 0.9*lowest || fell > 1e-13*r.value {
			idle = 0
		}
		lowest = min(lowest, gap)
		if !r.HasGap && r.separates() {
			break
		}
	}
	outcome := inner.Outcome{Gap: gap, Steps: steps, Restarts: r.restarts, ByGram: r.fromGram() && r.sharesGram()}
	if r.outgrown {
		outcome.Unfinished = &goal
	}
	return outcome
}

// reduction returns how well to minimise the next model.
func (r *solver) reduction() float64 {
	if least := r.leastReduction(); least < 0.1 && !r.modelIsExact() && !r.MultiTask {
		return least
	}
	return min(0.3, max(r.leastReduction(), 0.5*r.goal/r.gap))
}

// leastReduction is not far below the model's own error, unless sweeps cost nothing beside a pass.
func (r *solver) leastReduction() float64 {
	switch k := float64(len(r.X)); {
	case r.modelIsExact() || r.MultiTask:
		return 1e-9
	case r.gram != nil && r.Costs.Measure(r.Entries) > 10*cost.GramSweep(k, k/2):
		return 1e-3
	}
	return 0.1
}

// mayForecast reports whether a last step can go unmeasured, since the certificate will measure it anyway.
func (r *solver) mayForecast(goal inner.Goal) bool {
	return r.Without&inner.Forecasts == 0 && r.HasGap && goal.Attempts == 0 && r.gain < 0.3 && !r.outgrown && !r.fromGram() && !r.refines && r.ctx.Err() == nil
}

// estimate returns roughly the gap on the Subproblem, as if the loss were quadratic. It only steers.
func (r *solver) estimate() float64 {
	if !r.HasGap {
		return r.residual() * r.Null.Objective * 0.6
	}
	h, x, slope, infeasible := r.OnColumns.Simplest(), r.X[1:], r.slope[1:], math.Abs(r.slope[0])
	if len(r.Unpenalised) > 0 {
		slope = r.trial[1:]
		copy(slope, r.slope[1:])
	}
	for _, j := range r.Unpenalised {
		n := int(r.Position[j])
		if r.Sizes[j] > 0 && h.Distance(n, x[n], -slope[n]) > 0 {
			infeasible += math.Abs(slope[n]) / r.Sizes[j]
		}
		slope[n] = 0
	}
	var conjugate convex.Conjugate = h
	if ridge, ok := r.Blocks().AsRidge(r.Lambda); ok && r.Whole {
		conjugate = ridge
	}
	_, gap := convex.LeastGap(conjugate, x, slope, func(s float64) float64 {
		if loss, ok := r.loss.(convex.Entropic); ok {
			return loss.LastSlack(s)
		}
		return (1 - s) * (1 - s) * r.value
	})
	if _, hasUnits := r.loss.(convex.Regression); hasUnits && infeasible > 0 {
		infeasible *= r.SlopeScale(r.Null.Objective) / r.Null.Curvature
	}
	return gap + infeasible // for what making the dual point feasible will do
}

// residual is about what the certifier's would be.
func (r *solver) residual() float64 {
	shortest, square := r.trial[1:], r.slope[0]*r.slope[0]
	r.OnColumns.Simplest().Residual(shortest, r.X[1:], r.slope[1:])
	for n, j := range r.Columns {
		if size := r.Sizes[j]; size > 0 {
			square += shortest[n] / size * (shortest[n] / size)
		}
	}
	scale := r.SlopeScale(r.Null.Objective)
	if r.classifies() {
		scale = r.Ranks.Total(floats.Norm(r.slopes, 1))
	}
	return math.Sqrt(square) / oracle.PositiveOr(scale, 1)
}

// classifies reports whether every term of the loss can fall for ever.
func (r *solver) classifies() bool {
	_, recedes := r.loss.(convex.Receding)
	_, regresses := r.loss.(convex.Regression)
	return recedes && !regresses
}

// separates reports whether X puts every row in its class, after which there is nothing to converge to.
func (r *solver) separates() bool {
	if !r.classifies() || r.value > r.Null.Value/2 {
		return false
	}
	r.curvatures = pages.Resize(r.curvatures, r.Rows)
	r.loss.(convex.Receding).Margins(r.curvatures, r.z)
	return r.Ranks.All(!slices.ContainsFunc(r.curvatures, func(margin float64) bool { return margin < 0 }))
}

// search moves x towards r.trial, as far as makes the objective fall. It leaves the
// step and the change in slope in r.
func (r *solver) search() (fell float64, moved bool) {
	set, before := r.Kernels, r.value
	copy(r.origin, r.X)
	copy(r.turn, r.slope)
	copy(r.X, r.trial)
	for range 40 {
		floats.SubTo(r.step, r.X, r.origin)
		linear, rise := set.Dot(r.turn, r.step), r.rise(0, r.X, r.origin)
		noise := r.stepNoise()
		if !(linear+rise < noise) {
			break
		}
		r.measure()
		actual := r.value - before
		if r.Quadratic || r.MultiTask || math.Abs(actual) < 1e-10*before { // too small to see in the values
			actual = (linear + set.Dot(r.slope, r.step)) / 2
		} else {
			noise = min(noise, 1e-10*before) // a rise that the values show is no rounding
		}
		if actual+rise <= 1e-4*(linear+rise)+noise {
			floats.SubTo(r.turn, r.slope, r.turn)
			return -actual - rise, true
		}
		set.Lerp(r.X, r.origin, r.X, 0.4)
	}
	copy(r.X, r.origin)
	r.measure()
	return 0, false
}

// stepNoise is the rounding in the fall that a step promises. Among dependent columns
// a step can be long and change nothing, and this then hides a real gain.
func (r *solver) stepNoise() (sum float64) {
	spread := r.SlopeScale(r.value)
	for n, j := range r.Columns {
		sum += math.Abs(r.step[n+1]) * (r.Terms.L1[n+1] + r.OnColumns.Weight[n] + spread*r.Sizes[j])
	}
	return 16 * convex.Epsilon * sum
}
