package proxpoint

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// Subgradient is the proximal subgradient method, for a loss f that is Lipschitz continuous but need not be smooth. Its
// error falls like 1/√k, so it suits only loose tolerances. It returns the best point that it has visited, and the
// certificate's dual point is a weighted average of its subgradients.
type Subgradient struct {
	// Step, if not 0, is a fixed step λ in the problem's metric. With
	// subgradients no longer than M, the step ε/M² reaches an error of ε in
	// M²d0²/ε² steps. By default steps fall like 1/√k, from a scale that the
	// problem sets.
	Step float64
}

// Name returns "subgradient".
func (Subgradient) Name() string { return "subgradient" }

// Check returns an error if a parameter is out of range.
func (m Subgradient) Check() error { return checkAmount("step", m.Step) }

// checkAmount returns an error unless the named parameter is positive and finite, or 0 for its default.
func checkAmount(name string, v float64) error {
	if !(v >= 0 && v <= math.MaxFloat64) {
		return message.New(diagnostic.InvalidOption, "the %s is %v, but must be positive and finite", name, v)
	}
	return nil
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m Subgradient) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return &subgradient{
		Subgradient: m, record: newRecord(o, start), oracle: o, scale: o.NaturalStep(start),
		current: o.NewPoint(start), next: o.NewPoint(nil), dual: make([]float64, o.Rows),
	}
}

// record keeps the best point that a method has visited, and the lowest objective.
type record struct {
	best      *oracle.Point
	objective float64
}

func newRecord(o *oracle.Oracle, start *oracle.Point) record {
	return record{o.NewPoint(start), o.Objective(start)}
}

// consider makes p the best point, unless its objective is above the lowest by more than rounding.
func (r *record) consider(p *oracle.Point, objective float64) {
	if !oracle.Rises(objective, r.objective) {
		r.best.Set(p)
		r.objective = min(r.objective, objective)
	}
}

// subgradient is a run of Subgradient.
type subgradient struct {
	Subgradient
	record
	oracle        *oracle.Oracle
	current, next *oracle.Point
	dual          []float64 // the weighted average of the loss's slopes so far
	scale, steps  float64   // the default step is scale/√(steps + 1)
}

func (r *subgradient) stepSize() float64 {
	return cmp.Or(r.Subgradient.Step, r.scale/math.Sqrt(r.steps+1))
}

func (r *subgradient) Step() {
	o := r.oracle
	o.Step(r.next, r.current, 1/r.stepSize())
	// Later steps get more weight in the average, so that the early ones are forgotten.
	o.Kernels.Lerp(r.dual, r.dual, o.Slopes(r.current), 3/(r.steps+3))
	r.steps++
	o.Gradient(r.next)
	if !o.InDomain(r.next) {
		r.scale /= 2
		return
	}
	r.current, r.next = r.next, r.current
	r.consider(r.current, o.Objective(r.current))
}

func (r *subgradient) State() oracle.State {
	state := oracle.State{Point: r.best, StepSize: r.stepSize()}
	if r.steps > 0 {
		state.Dual = r.dual
	}
	return state
}
