package solvers

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Oracle is what the caller's own method sees of a problem F = f + h, where f is smooth.
//
// Each variable is multiplied by the root of its weight in the problem's metric, so a method needs only plain Euclidean
// geometry. Any intercept is one more variable, which comes last. No call allocates.
type Oracle struct {
	inner     *oracle.Oracle
	at, other *oracle.Point
	roots     []float64
	lipschitz float64
	step      float64 // of the last Prox
}

// Loss returns f(x), which is +Inf outside its domain, and sets grad to its gradient unless that is nil.
func (o *Oracle) Loss(grad, x []float64) float64 {
	if !o.load(x) || grad != nil && !o.fits(grad) {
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
	if o.step = step; o.load(v) && o.fits(dst) {
		o.inner.Prox(o.other, o.at.X, nil, step)
		floats.MulTo(dst, o.other.X, o.roots)
	}
}

// Curvature returns that of f along the first step. It is a guess to start a line search from, and no bound.
func (o *Oracle) Curvature() float64 { return o.lipschitz }

func (o *Oracle) fits(v []float64) bool {
	if len(v) != len(o.roots) {
		o.inner.Fail(fmt.Errorf("the method gave the oracle %d values for %d variables", len(v), len(o.roots)))
	}
	return o.inner.Err() == nil
}

// load takes the last result of Prox as it was before scaling, whose rounding could take it past a bound.
func (o *Oracle) load(x []float64) bool {
	if !o.fits(x) {
		return false
	}
	for j, root := range o.roots {
		if o.at.X[j] = o.other.X[j]; x[j] != o.other.X[j]*root {
			o.at.X[j] = x[j] / root
		}
	}
	o.at.Changed()
	o.inner.RequireFinite("the method", x)
	return o.inner.Err() == nil
}

// NewMethod returns the caller's own method for smooth losses. It gets the driver, the certificate, the progress reports and races as any other does.
//
// begin is called once for each solve, with the start in x. It returns a function that takes one step, leaves the answer so far in that
// same x, and reports whether it restarted. That function never decides when to stop, and any loop in it should end on a NaN, which
// the Oracle gives once the solve has failed.
func NewMethod(name string, begin func(o *Oracle, x []float64) (step func() (restarted bool))) Method {
	return &ownMethod{name, begin}
}

type ownMethod struct {
	name  string
	begin func(*Oracle, []float64) func() bool
}

func (m *ownMethod) Name() string { return m.name }

func (m *ownMethod) Check() error {
	if m.begin == nil {
		return errors.New("the method has no function")
	}
	return nil
}

func (m *ownMethod) Start(inner *oracle.Oracle, start *oracle.Point) oracle.Run {
	o := &Oracle{inner: inner, at: inner.NewPoint(nil), other: inner.NewPoint(start), roots: slices.Clone(inner.M), lipschitz: inner.Curvature(start)}
	for j, weight := range o.roots {
		o.roots[j] = math.Sqrt(weight)
	}
	x := floats.MulTo(make([]float64, len(o.roots)), start.X, o.roots)
	return &ownRun{Oracle: o, x: x, advance: m.begin(o, x)}
}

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
