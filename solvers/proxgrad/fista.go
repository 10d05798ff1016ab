package proxgrad

import (
	"errors"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// FISTA is the accelerated proximal gradient method of Beck and Teboulle
// (2009), whose error falls like 1/k². It is Algorithm 1 of Bao, Chen, Li and
// Shen (2025), and with a Restart rule their Algorithm 2.
//
// When the line search changes L, the momentum follows Scheinberg, Goldfarb
// and Bai (2014), which keeps the guarantee while steps grow.
type FISTA struct {
	LineSearch core.LineSearch
	// Damping, if not 0, is the r ≥ 2 of the momentum k/(k + r + 1), which then
	// replaces Nesterov's. A larger r puts off the oscillations.
	Damping float64
	// Monotone stays at the old point when a step raises the objective, and
	// uses that step only for its momentum. It does not go with a Restart.
	Monotone bool
	// Restart is nil for no restarts.
	Restart Restart
	// KeepStep keeps the step at which a restart fires, as O'Donoghue and
	// Candès (2015) do, and so saves a gradient. By default that step is
	// replaced with a plain one, which the proof of a linear rate needs.
	KeepStep bool
}

// Name returns "fista", "monotone-fista", or the name of the restart rule.
func (m FISTA) Name() string {
	switch {
	case m.Restart != nil:
		return m.Restart.name()
	case m.Monotone:
		return "monotone-fista"
	}
	return "fista"
}

// Check reports a bad parameter.
func (m FISTA) Check() error {
	if m.Damping != 0 && !(m.Damping >= 2 && m.Damping <= math.MaxFloat64) {
		return fmt.Errorf("the damping is %v, but must be at least 2, or 0 for Nesterov's momentum", m.Damping)
	}
	if m.Monotone && m.Restart != nil {
		return errors.New("choose a restart rule or the monotone form, not both")
	}
	if own, ok := m.Restart.(*ownRestart); ok && own.test == nil {
		return errors.New("the restart rule has no function")
	}
	if speed, ok := m.Restart.(SpeedRestart); ok && speed.MinSteps < 0 {
		return fmt.Errorf("the fewest steps between restarts is %d, but must be at least 1", speed.MinSteps)
	}
	return oracle.CheckSearch(m.LineSearch)
}

// Start begins a run for the driver.
func (m FISTA) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run { return m.start(o, start) }

func (m FISTA) start(o *oracle.Oracle, start *oracle.Point) *fista {
	return &fista{
		FISTA: m, oracle: o, search: o.NewSearch(m.LineSearch, start), ahead: o.NewPoint(nil),
		step: step{previous: o.NewPoint(start), current: o.NewPoint(start), extrapolated: o.NewPoint(start), trial: o.NewPoint(nil)},
	}
}

type fista struct {
	FISTA
	oracle *oracle.Oracle
	search *oracle.Search

	step
	ahead                 *oracle.Point // the next y, should the trial stand
	inertia, aheadInertia float64       // the β in extrapolated, and in ahead
	momentum              float64       // t_j, or 0 before the first step of a run
	declined              bool          // whether previous holds a step that was not taken
	guarantee             float64
}

func (r *fista) Step() {
	o := r.oracle
	momentum, ok := r.try()
	r.age++
	if ok && r.Restart != nil && r.Restart.fires(o, r.step) {
		r.restarts++
		r.reset()
		if !r.KeepStep {
			_, ok = r.try()
		}
		momentum = 0
	}
	if !ok {
		return
	}
	r.momentum, r.guarantee = momentum, momentum*momentum/r.search.L
	r.declined = r.Monotone && oracle.Rises(o.Objective(r.trial), o.Objective(r.current))
	if r.declined {
		r.previous, r.trial, r.inertia = r.trial, r.previous, math.NaN()
		return
	}
	r.previous, r.current, r.trial = r.current, r.trial, r.previous
	r.extrapolated, r.ahead, r.inertia = r.ahead, r.extrapolated, r.aheadInertia
}

func (r *fista) reset() { r.momentum, r.age = 0, 0 }

// try searches for an acceptable trial point, and returns its t_{j+1}.
func (r *fista) try() (momentum float64, ok bool) {
	o, search, accepted := r.oracle, r.search, r.search.L
	for search.Begin(); !o.Stopped(); {
		momentum, inertia := r.advance(r.momentum, search.L/accepted)
		if r.declined {
			inertia = -r.momentum / momentum
		}
		if inertia != r.inertia {
			o.Lerp(r.extrapolated, r.current, r.previous, -inertia) // (20)
			r.inertia = inertia
		}
		if !o.InDomain(r.extrapolated) {
			r.reset()
			continue
		}
		o.Step(r.trial, r.extrapolated, search.L)

		// Most trials stand, so the next y is formed at once: one pass over
		// the matrix then serves both this test and the next step.
		_, r.aheadInertia = r.advance(momentum, search.Next()/search.L)
		o.Extrapolate(r.ahead, r.trial, r.current, r.aheadInertia)
		if search.Accepts(r.trial, r.extrapolated) {
			return momentum, true
		}
	}
	return 0, false
}

// advance returns t_{j+1} and β = (t_j − 1)/t_{j+1}, when L grows by a factor.
// Both rules keep t_{j+1}² − t_{j+1} ≤ growth·t_j², which is (4).
func (m FISTA) advance(momentum, growth float64) (next, inertia float64) {
	next = (1 + math.Sqrt(1+4*growth*momentum*momentum)) / 2 // (5)
	if m.Damping != 0 {
		next = max(1, math.Sqrt(growth)*momentum+1/m.Damping) // (6)
	}
	return next, max(momentum-1, 0) / next
}

func (r *fista) State() oracle.State {
	return oracle.State{Point: r.current, StepSize: 1 / r.search.L, Restarts: r.restarts, Guarantee: r.guarantee}
}
