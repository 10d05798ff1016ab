package workset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// model is a quadratic that stands in for the loss near the current point. For
// squared loss it is the loss.
type model interface {
	// change follows a change of the working set, which kept these places.
	change(kept []int32)
	// minimise sets r.trial near to the minimiser of the model plus the penalty,
	// reducing the violation of optimality by the given factor.
	minimise(reduction float64)
	// learn takes a step and the change in slope that it caused. gain is the
	// factor by which the gap fell.
	learn(step, change []float64, gain float64)
	// doubt follows a step that failed. It reports whether the next may do better.
	doubt() bool
	release()
}

// restricted is the problem on the working set, solved by proximal Newton steps.
// Its vectors start with the intercept, which is held at 0 where it is not needed.
type restricted struct {
	*loop
	exact bool // whether the loss is quadratic

	columns  []int32
	mean     []float64
	entries  float64
	whole    bool
	kind     kind
	subset   design.Packed
	selected *stored.Matrix
	model    model

	penalty kernel.Separable
	unit    []float64 // 1 over a pull that counts as large
	// onColumns is the penalty without the intercept's place, and with the groups.
	onColumns penalty.Grouped

	x         []float64
	fresh     bool // whether the next four are those of x
	value     float64
	slope     []float64
	z, slopes []float64

	earlier           mark    // the answer before x
	sampling          int     // the step between the rows that the Hessian is from
	caution, flattest float64 // see weights
	reached           float64 // the estimate of the gap that solve ended with
	restarts          int

	trial, step, turn, origin, curvatures []float64
	descent                               descent
	blocks                                blocks
}

func (r *restricted) setPenalty(lambda float64) {
	h := &r.penalty
	for _, v := range []*[]float64{&h.L1, &h.L2, &h.Lower, &h.Upper, &r.unit, &r.slope, &r.trial, &r.step, &r.turn, &r.origin} {
		*v = pages.Resize(*v, len(r.x))
	}
	scale := r.pullScale(r.null)
	h.L1[0], h.L2[0], h.Lower[0], h.Upper[0], r.unit[0] = 0, 0, 0, 0, 1/scale
	if r.fitsIntercept() {
		h.Lower[0], h.Upper[0] = math.Inf(-1), math.Inf(1)
	}
	r.onColumns.Separable = penalty.Separable{L1: h.L1[1:], L2: h.L2[1:], Lower: h.Lower[1:], Upper: h.Upper[1:]}
	r.onColumns.Weight = pages.Resize(r.onColumns.Weight, len(r.columns))
	for n, j := range r.columns {
		t, weight := r.term(j), lambda*r.weight(j)
		r.onColumns.Weight[n] = weight
		n++
		h.L1[n], h.L2[n], h.Lower[n], h.Upper[n] = lambda*t.L1, lambda*t.L2, t.Lower, t.Upper
		switch size := r.sizes[j]; {
		case size == 0:
			h.Lower[n], h.Upper[n], r.unit[n] = t.Clamp(0), t.Clamp(0), 0
		case t.L1+weight > 0:
			r.unit[n] = 1 / max(h.L1[n]+weight, 1e-16*size*scale)
		default:
			r.unit[n] = 1 / (size * scale)
		}
	}
}

// pullScale returns a large pull on a column of size 1, where the loss has this value.
func (l *loop) pullScale(value float64) float64 {
	return math.Sqrt(2*math.Abs(value)) * math.Sqrt(l.stiffness)
}

// fromGram reports whether the loss is evaluated without the data.
func (r *restricted) fromGram() bool { return r.modelIsExact() && r.kind == byGram && !r.distrustsGram }

// fitsIntercept is false for squared loss, whose centring has settled it.
func (r *restricted) fitsIntercept() bool { return r.Intercept && !r.exact }

func (r *restricted) modelIsExact() bool { return r.exact && r.sampling <= 1 }

// costly reports whether accuracy on the working set costs more than a pass.
func (r *restricted) costly() bool {
	return (!r.exact || r.kind != byGram) && 10*r.costs.pass(r.entries) > r.costs.pass(r.costs.entries)
}

func (r *restricted) measure() {
	r.fresh = true
	if r.fromGram() {
		r.value = r.model.(*gramModel).evaluate()
		return
	}
	if rows, _ := r.Data.Dims(); r.z == nil {
		r.z, r.slopes = pages.Make[float64](rows), pages.Make[float64](rows)
	}
	var sums kernel.Sums
	if r.ranks.Agree(r.x); r.x[0] == r.nullIntercept && !slices.ContainsFunc(r.x[1:], func(v float64) bool { return v != 0 }) {
		clear(r.z)
		kernel.Offset(r.z, r.x[0], nil)
		sums = r.Data.Loss(r.slopes, r.z, r.loss.Kernel())
		r.setNullSlope()
	} else {
		sums = r.subset.Gradient(r.slope[1:], kernel.Pass{Loss: r.loss.Kernel(), X: r.x[1:], Shift: r.x[0], Z: r.z, Slopes: r.slopes})
	}
	if r.value, r.slope[0] = sums.Value, 0; r.fitsIntercept() {
		r.slope[0] = sums.Slope
	}
}

func (r *restricted) setNullSlope() {
	r.slope[0] = 0
	for n, j := range r.columns {
		r.slope[n+1] = r.Pull[j]
	}
}

// weights returns the loss's second derivatives at x, and the curvature that they give
// a column of ones. They have a floor, so that rows that are fitted well do not allow
// an endless step.
func (r *restricted) weights() ([]float64, float64) {
	w := r.loss.Kernel().W
	if r.exact {
		return w, 1
	}
	r.curvatures = pages.Resize(r.curvatures, len(r.z))
	r.loss.Curvatures(r.curvatures, r.z, r.slopes, r.caution)
	for own := range slices.Chunk(r.curvatures, max(len(w), 1)) {
		floats.AddScaled(own, r.flattest*r.stiffness, w)
	}
	if r.matrix == nil { // with p for the probabilities, the mean of p(1 − p)
		return r.curvatures, r.ranks.Total(floats.Norm(r.slopes, 1))/(2*r.costs.classes) + r.flattest
	}
	return r.curvatures, r.ranks.Total(r.Backend.Kernels().Sum(r.curvatures))
}

// estimate returns roughly the gap on the working set.
func (r *restricted) estimate() float64 {
	var h convex.Penalty = &r.onColumns
	if r.onColumns.Members == nil {
		h = &r.onColumns.Separable
	}
	x, slope, unbalanced := r.x[1:], r.slope[1:], math.Abs(r.slope[0])
	if r.projector != nil {
		slope = r.trial[1:]
		copy(slope, r.slope[1:])
		for _, j := range r.projector.Unpenalised {
			n := int(r.slot[j])
			if r.sizes[j] > 0 && h.Room(n, x[n], -slope[n]) > 0 {
				unbalanced += math.Abs(slope[n]) / r.sizes[j]
			}
			slope[n] = 0
		}
	}
	at := func(s float64) float64 { return (1-s)*(1-s)*r.value + h.Slack(x, slope, s) }
	feasible, cautious := h.Scales(slope)
	gap := at(feasible)
	if cautious < feasible {
		gap = min(gap, at(cautious))
	}
	if _, hasUnits := r.loss.(convex.Regression); hasUnits && unbalanced > 0 {
		unbalanced *= r.pullScale(r.null) / r.stiffness
	}
	return gap + unbalanced // for what making the dual point feasible will do
}

// solve goes on until the gap on the working set seems to be below want, or has
// fallen by the factor reduction, or stops falling.
func (r *restricted) solve(want, reduction float64) {
	if !r.fresh {
		r.measure()
	}
	const mostSteps, patience = 100, 4
	gap := r.estimate()
	defer func() { r.reached = gap }()
	want = max(want, reduction*gap)
	for steps, idle, lowest := 0, 0, gap; gap > want && steps < mostSteps && idle < patience && r.ctx.Err() == nil; steps++ {
		least := 0.1
		if r.sampling > 1 { // sweeps cost nothing beside a pass
			least = 1e-3
		} else if r.exact {
			least = 1e-9
		}
		r.caution, r.flattest = min(1, gap/r.value), 1e-12*min(1, max(gap, r.value)/r.null)
		r.model.minimise(min(0.3, max(least, 0.5*want/gap)))
		if !r.fresh { // the model gave way to another
			r.measure()
		}
		fell, moved := r.search()
		if !moved {
			if !r.model.doubt() {
				return
			}
			idle++
			continue
		}
		before := gap
		gap = r.estimate()
		if r.model.learn(r.step, r.turn, gap/before); gap < 0.9*lowest || fell > 1e-13*r.value {
			idle = 0
		} else {
			idle++
		}
		lowest = min(lowest, gap)
	}
}

// search moves x towards r.trial, as far as makes the objective fall. It leaves the
// step and the change in slope in r.
func (r *restricted) search() (fell float64, moved bool) {
	set, before := r.Backend.Kernels(), r.value
	copy(r.origin, r.x)
	copy(r.turn, r.slope)
	copy(r.x, r.trial)
	for range 40 {
		floats.SubTo(r.step, r.x, r.origin)
		linear, rise := set.Dot(r.turn, r.step), r.rise(0, r.x, r.origin)
		noise := r.stepNoise()
		if !(linear+rise < noise) {
			break
		}
		r.measure()
		actual := r.value - before
		if r.exact || math.Abs(actual) < 1e-10*before { // too small to see in the values
			actual = (linear + set.Dot(r.slope, r.step)) / 2
		}
		if actual+rise <= 1e-4*(linear+rise)+noise {
			floats.SubTo(r.turn, r.slope, r.turn)
			return -actual - rise, true
		}
		set.Lerp(r.x, r.origin, r.x, 0.4)
	}
	copy(r.x, r.origin)
	r.measure()
	return 0, false
}

// stepNoise is the rounding in the fall that a step promises. Among dependent columns
// a step can be long and change nothing, and this then hides a real gain.
func (r *restricted) stepNoise() (sum float64) {
	spread := r.pullScale(r.value)
	for n, j := range r.columns {
		sum += math.Abs(r.step[n+1]) * (r.penalty.L1[n+1] + r.onColumns.Weight[n] + spread*r.sizes[j])
	}
	return 16 * convex.Epsilon * sum
}
