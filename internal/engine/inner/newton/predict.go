package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/inner"
)

// waypoint is the last point that was measured for a λ, and the slope there. That is NaN for columns that came later.
type waypoint struct {
	lambda, value float64
	x, slope      []float64
}

// trail is the waypoints of the last three λs, the latest first.
type trail []waypoint

func (t *trail) add(w waypoint) {
	if len(*t) > 0 && w.lambda > (*t)[0].lambda { // a second try at an earlier one
		return
	}
	if len(*t) > 0 && w.lambda == (*t)[0].lambda {
		*t = (*t)[1:]
	}
	*t = slices.Insert((*t)[:min(len(*t), 2)], 0, w)
}

// change follows a change of the working set, to n places.
func (t trail) change(kept []int32, n int) {
	for k, old := range t {
		x, slope := make([]float64, n), slices.Repeat([]float64{math.NaN()}, n)
		x[0], slope[0] = old.x[0], old.slope[0]
		for to, from := range kept {
			x[to+1], slope[to+1] = old.x[from+1], old.slope[from+1]
		}
		t[k].x, t[k].slope = x, slope
	}
}

// predict takes the first step to a new λ of a path from the model alone, and measures where it ends. The model's
// errors on the last two such steps are extrapolated to this one, so that often a single corrector step is left.
// It reports false, with nothing done, if there is no model to go by.
func (m *gramModel) predict() bool {
	if m.Without&inner.Predictor != 0 || m.Quadratic || m.measured == nil || len(m.trail) == 0 {
		return false
	}
	last := m.trail[0]
	if !(m.Lambda < last.lambda && m.Lambda > 0.7*last.lambda) || floats.HasNaN(last.slope) {
		return false
	}
	m.complete()
	copy(m.slope, last.slope)
	m.Kernels.Combine(m.slope, m.h, floats.SubTo(m.u, m.X, last.x))
	length := math.Log(last.lambda / m.Lambda)
	for k, share := range [][]float64{nil, nil, {1}, {2, -1}}[len(m.trail)] {
		to, from := m.trail[k], m.trail[k+1]
		floats.SubTo(m.v, to.slope, from.slope)
		m.Kernels.Combine(m.v, m.h, floats.SubTo(m.u, from.x, to.x))
		share *= min(1.5, length/math.Log(from.lambda/to.lambda))
		oldest := m.trail[len(m.trail)-1].slope
		for n, mistake := range m.v {
			if !math.IsNaN(oldest[n]) {
				m.slope[n] += share * mistake
			}
		}
	}
	m.minimise(m.leastReduction())
	copy(m.X, m.trial)
	m.measure()
	if !(m.solver.value-last.value+m.rise(0, m.X, last.x) <= 0) {
		copy(m.X, last.x)
		m.measure()
		return true
	}
	m.rescale()
	m.learn(floats.SubTo(m.step, m.X, last.x), floats.SubTo(m.turn, m.slope, last.slope), 0)
	return true
}

// rescale follows the mean curvature, which changes in most directions at once as a path goes on.
func (m *gramModel) rescale() {
	_, total := m.weights()
	if ratio := total / m.curvature; math.Abs(ratio-1) > 0.005 {
		clear(m.u)
		m.Kernels.RankTwo(m.h, ratio, m.u, m.u)
		m.factor.Scale(ratio)
		m.curvature = total
		if m.ridged {
			m.factor.Reset()
		}
	}
}
