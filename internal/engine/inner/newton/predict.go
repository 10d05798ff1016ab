package newton

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// waypoint is the last point that was evaluated for one λ of a path. Its gradient is NaN for the columns
// that joined the working set later.
type waypoint struct {
	lambda, value float64
	x, gradient   []float64
}

// trail is the waypoints of the last three λs, the latest first.
type trail []waypoint

// add records a copy of a point as the waypoint for lambda.
func (t *trail) add(lambda float64, p *point) {
	earlier := *t
	if len(earlier) > 0 && lambda > earlier[0].lambda { // a second attempt at an earlier λ
		return
	}
	if len(earlier) > 0 && lambda == earlier[0].lambda {
		earlier = earlier[1:]
	}
	latest := waypoint{lambda: lambda, value: p.value, x: slices.Clone(p.x), gradient: slices.Clone(p.gradient)}
	*t = slices.Insert(earlier[:min(len(earlier), 2)], 0, latest)
}

// change lays the waypoints out for a new X of length n, whose columns start with the columns that were at the positions
// in kept.
func (t trail) change(kept []int32, n int) {
	for k, old := range t {
		x, gradient := make([]float64, n), slices.Repeat([]float64{math.NaN()}, n)
		x[0], gradient[0] = old.x[0], old.gradient[0]
		for to, from := range kept {
			x[to+1], gradient[to+1] = old.x[from+1], old.gradient[from+1]
		}
		t[k].x, t[k].gradient = x, gradient
	}
}

// predict takes the first step to a new λ of a path from the model alone, and evaluates the point where the step ends.
// Often a single corrector step is then left. If the step does not lower the objective, X returns to the last waypoint.
// predict reports false, and does nothing, if there is no recent waypoint to start from.
func (m *gramModel) predict(ctx context.Context) bool {
	if !m.canPredict() {
		return false
	}
	sub, p, last := m.sub, m.point, m.trail[0]
	m.hessian.complete(ctx)
	m.predictGradient(p.gradient)
	m.minimise(ctx, m.trial, target{}, m.leastReduction())
	copy(sub.X, m.trial)
	p.evaluate()
	if !(p.value-last.value+penaltyRise(sub, 0, sub.X, last.x) <= 0) {
		copy(sub.X, last.x)
		p.evaluate()
		return true
	}
	m.hessian.rescale()
	step := floats.SubTo(m.scratchA, sub.X, last.x)
	gradientChange := floats.SubTo(m.scratchB, p.gradient, last.gradient)
	m.learn(step, gradientChange, 0)
	return true
}

// canPredict reports whether the last waypoint is for a slightly larger λ, on the same working set.
func (m *gramModel) canPredict() bool {
	sub := m.sub
	if sub.Disabled.Has(inner.Predictor) || sub.Quadratic || m.point.x == nil || len(m.trail) == 0 {
		return false
	}
	last := m.trail[0]
	isNear := sub.Lambda < last.lambda && sub.Lambda > 0.7*last.lambda
	return isNear && !floats.HasNaN(last.gradient)
}

// errorWeights has, for each length of the trail, the weights that extrapolate the model's errors between
// its waypoints to the next step: a constant from one error, and a line from two.
var errorWeights = [][]float64{2: {1}, 3: {2, -1}}

// predictGradient sets gradient to the model's gradient at X, expanded about the last waypoint, plus the
// error that the model is expected to make on the step to the current λ.
func (m *gramModel) predictGradient(gradient []float64) {
	last, oldest := m.trail[0], m.trail[len(m.trail)-1]
	difference, modelError := m.scratchA, m.scratchB
	copy(gradient, last.gradient)
	m.hessian.addProduct(gradient, floats.SubTo(difference, m.sub.X, last.x))
	length := math.Log(last.lambda / m.sub.Lambda)
	for k, weight := range errorWeights[len(m.trail)] {
		to, from := m.trail[k], m.trail[k+1]
		floats.SubTo(modelError, to.gradient, from.gradient)
		m.hessian.addProduct(modelError, floats.SubTo(difference, from.x, to.x))
		weight *= min(1.5, length/math.Log(from.lambda/to.lambda))
		for n, e := range modelError {
			if !math.IsNaN(oldest.gradient[n]) {
				gradient[n] += weight * e
			}
		}
	}
}
