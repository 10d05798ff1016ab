package solvers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// Oracle gives a method made by [NewMethod] access to a problem F = f + h, where the loss f is smooth and h is the penalty.
//
// The method sees each variable multiplied by the square root of its weight in the problem's metric, so it needs only plain
// Euclidean geometry. An intercept is one more variable, which comes last. No call allocates.
//
// A slice of the wrong length, or a point with a NaN or an infinity in it, ends the solve with an error. From then on Loss
// and Penalty return NaN, and Prox does nothing.
type Oracle struct {
	inner     *oracle.Oracle
	at        *oracle.Point // the last point that the method passed in, unscaled
	lastProx  *oracle.Point // the result of the last Prox, unscaled, or at first the start
	roots     []float64     // the square roots of the metric's weights
	lipschitz float64       // what Curvature returns
	step      float64       // the step of the last Prox, for progress reports
}

// Loss returns f(x), which is +Inf outside the domain of f. Unless grad is nil, it also sets grad to ∇f(x).
func (o *Oracle) Loss(grad, x []float64) float64 {
	if !o.load(x) || grad != nil && !o.hasRightLength(grad) {
		return math.NaN()
	}
	if grad != nil {
		floats.DivTo(grad, o.inner.Gradient(o.at), o.roots)
	}
	return o.inner.Value(o.at)
}

// Penalty returns h(x).
func (o *Oracle) Penalty(x []float64) float64 {
	if !o.load(x) {
		return math.NaN()
	}
	return o.inner.PenaltyAt(o.at)
}

// Prox sets dst, which may be v, to the u that minimises h(u) + ‖u − v‖²/(2·step).
func (o *Oracle) Prox(dst, v []float64, step float64) {
	o.step = step
	if o.load(v) && o.hasRightLength(dst) {
		o.inner.Prox(o.lastProx, o.at.X, nil, step)
		floats.MulTo(dst, o.lastProx.X, o.roots)
	}
}

// Curvature returns the curvature of f along a gradient step from the start. It is a first guess at the Lipschitz constant
// of ∇f for a line search, and not a bound.
func (o *Oracle) Curvature() float64 { return o.lipschitz }

// hasRightLength records a fault unless v has an entry for each variable. It returns false if the solve has any fault.
func (o *Oracle) hasRightLength(v []float64) bool {
	if len(v) != len(o.roots) {
		o.inner.Fail(message.New(diagnostic.Mismatch, "the method gave the oracle %d values for %d variables", len(v), len(o.roots)))
	}
	return o.inner.Err() == nil
}

// load sets o.at to the method's point x in the problem's units, and returns false if the solve has a fault. An entry that
// is unchanged since the last Prox gets the exact value that Prox computed, because scaling it and back could round it past
// a bound.
func (o *Oracle) load(x []float64) bool {
	if !o.hasRightLength(x) {
		return false
	}
	for j, root := range o.roots {
		o.at.X[j] = o.lastProx.X[j]
		if x[j] != o.lastProx.X[j]*root {
			o.at.X[j] = x[j] / root
		}
	}
	o.at.Changed()
	o.inner.RequireFinite("the method", x)
	return o.inner.Err() == nil
}

// NewMethod makes a Method for smooth losses from your own algorithm. Like a built-in method, it gets limits, certificates
// and progress reports from Solve, and can enter a Race.
//
// begin is called once for each solve, with the starting point in x, and returns the function step. Each call of step takes
// one iteration, leaves the current answer in that same x, and reports whether the method restarted. step never decides
// when to stop. Any loop inside it should end on a NaN, which the Oracle returns once the solve has failed.
func NewMethod(name string, begin func(o *Oracle, x []float64) (step func() (restarted bool))) Method {
	return &ownMethod{name, begin}
}

// ownMethod is the Method that NewMethod returns.
type ownMethod struct {
	name  string
	begin func(*Oracle, []float64) func() bool
}

func (m *ownMethod) Name() string { return m.name }

func (m *ownMethod) Check() error {
	if m.begin == nil {
		return message.New(diagnostic.MissingOption, "the method has no function")
	}
	return nil
}

func (m *ownMethod) Start(inner *oracle.Oracle, start *oracle.Point) oracle.Run {
	o := &Oracle{inner: inner, at: inner.NewPoint(nil), lastProx: inner.NewPoint(start), roots: slices.Clone(inner.M), lipschitz: inner.Curvature(start)}
	for j, weight := range o.roots {
		o.roots[j] = math.Sqrt(weight)
	}
	x := floats.MulTo(make([]float64, len(o.roots)), start.X, o.roots)
	return &ownRun{Oracle: o, x: x, advance: m.begin(o, x)}
}

// ownRun is one solve by an ownMethod. x is the slice in which the user's step function, advance, leaves its answer.
type ownRun struct {
	*Oracle
	x        []float64
	advance  func() bool
	restarts int
}

func (r *ownRun) Step() {
	if r.advance() {
		r.restarts++
	}
}

func (r *ownRun) State() oracle.State {
	r.load(r.x)
	return oracle.State{Point: r.at, StepSize: r.step, Restarts: r.restarts}
}
