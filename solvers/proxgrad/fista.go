package proxgrad

import (
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// FISTA is the accelerated proximal gradient method of Beck and Teboulle
// (2009), whose error falls like 1/k². It is Algorithm 1 of Bao, Chen, Li and
// Shen (2025), and with a Restart rule their Algorithm 2.
//
// When the line search changes L, the momentum follows Scheinberg, Goldfarb
// and Bai (2014), which keeps the guarantee while steps grow.
type FISTA struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
	// Damping, if it is not 0, is the r ≥ 2 in the momentum k/(k + r + 1), which then replaces Nesterov's. A larger r
	// delays the oscillations.
	Damping float64
	// Monotone keeps the old point when a step would raise the objective, and uses that step only for its momentum. It
	// cannot be combined with a Restart.
	Monotone bool
	// Restart is the rule that says when to drop the momentum, or nil for no restarts.
	Restart Restart
	// KeepStep keeps the step at which a restart fires, as O'Donoghue and
	// Candès (2015) do, and so saves a gradient. By default that step is replaced with a step without momentum, which the
	// proof of a linear rate needs.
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

// Check returns an error if a parameter is out of range.
func (m FISTA) Check() error {
	if m.Damping != 0 && !(m.Damping >= 2 && m.Damping <= math.MaxFloat64) {
		return message.New(diagnostic.InvalidOption, "the damping is %v, but must be at least 2, or 0 for Nesterov's momentum", m.Damping)
	}
	if m.Monotone && m.Restart != nil {
		return message.New(diagnostic.InvalidOption, "choose a restart rule or the monotone form, not both")
	}
	if own, ok := m.Restart.(*ownRestart); ok && own.test == nil {
		return message.New(diagnostic.MissingOption, "the restart rule has no function")
	}
	if speed, ok := m.Restart.(SpeedRestart); ok && speed.MinSteps < 0 {
		return message.New(diagnostic.InvalidOption, "the fewest steps between restarts is %d, but must be at least 1", speed.MinSteps)
	}
	return oracle.CheckSearch(m.LineSearch)
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m FISTA) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run { return m.start(o, start) }

func (m FISTA) start(o *oracle.Oracle, start *oracle.Point) *fista {
	return &fista{
		FISTA: m, oracle: o, search: o.NewSearch(m.LineSearch, start), ahead: o.NewPoint(nil),
		step: step{previous: o.NewPoint(start), current: o.NewPoint(start), extrapolated: o.NewPoint(start), trial: o.NewPoint(nil)},
	}
}

// fista is a run of FISTA. Equation numbers refer to Bao, Chen, Li and Shen (2025).
type fista struct {
	FISTA
	oracle *oracle.Oracle
	search *oracle.Search

	step
	ahead                 *oracle.Point // the next extrapolated point y, if the trial point is accepted
	inertia, aheadInertia float64       // the coefficients β with which extrapolated and ahead were formed
	momentum              float64       // t_j, or 0 at the start and after a restart
	declined              bool          // whether previous holds a step that Monotone rejected
	guarantee             float64       // t_j²/L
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
		r.previous, r.trial = r.trial, r.previous
		r.inertia = math.NaN() // equal to no β, so the next step forms y afresh
		return
	}
	r.previous, r.current, r.trial = r.current, r.trial, r.previous
	r.extrapolated, r.ahead = r.ahead, r.extrapolated
	r.inertia = r.aheadInertia
}

// reset drops the momentum.
func (r *fista) reset() { r.momentum, r.age = 0, 0 }

// try runs the line search until r.trial passes the descent test, and returns the momentum t_{j+1} that goes with it. ok is
// false if the oracle stopped it first.
func (r *fista) try() (momentum float64, ok bool) {
	o, search := r.oracle, r.search
	accepted := search.L // the L of the last step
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

		// Most trial points are accepted, so form the next y now. One pass over the matrix then serves both the descent
		// test and the next step.
		_, r.aheadInertia = r.advance(momentum, search.Next()/search.L)
		o.Extrapolate(r.ahead, r.trial, r.current, r.aheadInertia)
		if search.Accepts(r.trial, r.extrapolated) {
			return momentum, true
		}
	}
	return 0, false
}

// advance returns the next momentum t_{j+1} and the extrapolation coefficient β = (t_j − 1)/t_{j+1}, given t_j and the
// factor by which L has grown since the last step. Both Nesterov's rule and the damped rule keep t_{j+1}² − t_{j+1} ≤
// growth·t_j², which is (4).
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
