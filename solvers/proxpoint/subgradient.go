package proxpoint

import (
	"cmp"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Subgradient is the proximal subgradient method, for a Lipschitz f. Its error
// falls like 1/√k, so it suits only loose tolerances. It returns its best
// point, and its dual point is an average of its subgradients.
type Subgradient struct {
	// Step, if not 0, is a fixed step λ in the problem's metric. With
	// subgradients no longer than M, the step ε/M² reaches an error of ε in
	// M²d0²/ε² steps. By default steps fall like 1/√k, from a scale that the
	// problem sets.
	Step float64
}

// Name returns "subgradient".
func (Subgradient) Name() string { return "subgradient" }

// Check reports a bad parameter.
func (m Subgradient) Check() error { return checkAmount("step", m.Step) }

func checkAmount(name string, v float64) error {
	if !(v >= 0 && v <= math.MaxFloat64) {
		return fmt.Errorf("the %s is %v, but must be positive and finite", name, v)
	}
	return nil
}

// Start begins a run for the driver.
func (m Subgradient) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return &subgradient{
		Subgradient: m, record: newRecord(o, start), oracle: o, scale: o.NaturalStep(start),
		current: o.NewPoint(start), next: o.NewPoint(nil), dual: make([]float64, o.Rows),
	}
}

// record is the best point that a method has met.
type record struct {
	best      *oracle.Point
	objective float64
}

func newRecord(o *oracle.Oracle, start *oracle.Point) record {
	return record{o.NewPoint(start), o.Objective(start)}
}

func (r *record) offer(p *oracle.Point, objective float64) {
	if !oracle.Rises(objective, r.objective) {
		r.best.Set(p)
		r.objective = min(r.objective, objective)
	}
}

type subgradient struct {
	Subgradient
	record
	oracle        *oracle.Oracle
	current, next *oracle.Point
	dual          []float64
	scale, steps  float64
}

func (r *subgradient) stepSize() float64 {
	return cmp.Or(r.Subgradient.Step, r.scale/math.Sqrt(r.steps+1))
}

func (r *subgradient) Step() {
	o := r.oracle
	o.Step(r.next, r.current, 1/r.stepSize())
	// Weights that grow with k forget the early steps.
	o.Kernels.Lerp(r.dual, r.dual, o.Slopes(r.current), 3/(r.steps+3))
	r.steps++
	o.Gradient(r.next)
	if !o.InDomain(r.next) {
		r.scale /= 2
		return
	}
	r.current, r.next = r.next, r.current
	r.offer(r.current, o.Objective(r.current))
}

func (r *subgradient) State() oracle.State {
	state := oracle.State{Point: r.best, StepSize: r.stepSize()}
	if r.steps > 0 {
		state.Dual = r.dual
	}
	return state
}
