package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// lineSearch backtracks from a trial point until the objective falls enough (Armijo's rule).
type lineSearch struct {
	point *point
	// After a search that moved, step is the change in X, and gradientChange is the change in the gradient.
	step, gradientChange []float64
	origin               []float64 // X before the search
}

func (l *lineSearch) resize(n int) {
	l.step = pages.Resize(l.step, n)
	l.gradientChange = pages.Resize(l.gradientChange, n)
	l.origin = pages.Resize(l.origin, n)
}

// towards moves X to trial, or part of the way there, and returns the decrease in the objective. If no step
// lowers the objective it leaves X as it was. Either way the point ends evaluated at X.
func (l *lineSearch) towards(trial []float64) (decrease float64, moved bool) {
	const mostTries, backtrack = 40, 0.4
	p, sub := l.point, l.point.sub
	oldValue := p.value
	oldGradient := l.gradientChange // which is not needed until a step is accepted
	copy(oldGradient, p.gradient)
	copy(l.origin, sub.X)
	copy(sub.X, trial)
	for range mostTries {
		floats.SubTo(l.step, sub.X, l.origin)
		linear := sub.Kernels.Dot(oldGradient, l.step) // the change in the loss, to first order
		rise := penaltyRise(sub, 0, sub.X, l.origin)
		noise := p.stepNoise(l.step)
		if !(linear+rise < noise) {
			break
		}
		p.evaluate()
		actual := p.value - oldValue
		if isLeastSquares(sub) || math.Abs(actual) < 1e-10*oldValue {
			// The trapezoid rule is exact for a quadratic, and sees changes too small to show in the values.
			actual = (linear + sub.Kernels.Dot(p.gradient, l.step)) / 2
		} else {
			noise = min(noise, 1e-10*oldValue) // a rise that shows in the values is not rounding
		}
		if actual+rise <= 1e-4*(linear+rise)+noise {
			floats.SubTo(l.gradientChange, p.gradient, oldGradient)
			return -actual - rise, true
		}
		sub.Kernels.Lerp(sub.X, l.origin, sub.X, backtrack)
	}
	copy(sub.X, l.origin)
	p.evaluate()
	return 0, false
}

// stepNoise returns the rounding error in the decrease that a step promises. Among dependent columns
// a step can be long and change nothing, and this error then hides a real decrease.
func (p *point) stepNoise(step []float64) float64 {
	sub := p.sub
	slopeScale, sum := sub.SlopeScale(p.value), 0.0
	for n, j := range sub.Columns {
		sum += math.Abs(step[n+1]) * (sub.Terms.L1[n+1] + sub.ColumnTerms.Weight[n] + slopeScale*sub.Sizes[j])
	}
	return 16 * convex.Epsilon * sum
}

// penaltyRise returns the penalty at x less the penalty at origin, summed term by term so that little cancels.
// first is 1 if x leaves out the intercept, and otherwise 0. origin always starts with the intercept.
func penaltyRise(sub *inner.Subproblem, first int, x, origin []float64) float64 {
	sum := sub.ColumnTerms.Rise(x[1-first:], origin[1:]) // of the groups
	l1, l2 := sub.Terms.L1[first:][:len(x)], sub.Terms.L2[first:][:len(x)]
	origin = origin[first:][:len(x)]
	for n, v := range x {
		sum += l1[n]*(math.Abs(v)-math.Abs(origin[n])) + l2[n]*(v-origin[n])*(v+origin[n])/2
	}
	return sum
}
