package proxgrad

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// scheme is a run of FISTA or APG. Its reset method drops the momentum and keeps the current point.
type scheme interface {
	oracle.Run
	reset()
}

// startScheme starts a run of APG if overAPG is set, and otherwise a run of FISTA.
func startScheme(overAPG bool, search core.LineSearch, o *oracle.Oracle, start *oracle.Point) scheme {
	if overAPG {
		return APG{search}.start(o, start)
	}
	return FISTA{LineSearch: search}.start(o, start)
}

// period returns K(μ), the number of steps that cut the error by a factor of e² for the growth constant μ·L. It is (2.13)
// of Fercoq and Qu (2019).
func period(mu float64) int { return int(math.Ceil(2*math.E/math.Sqrt(mu) - 1)) }

// minMu is the smallest μ that is allowed. It keeps a period within an int32.
const minMu = 1e-16

// checkMu returns an error unless mu is 0, for the default, or between minMu and 1.
func checkMu(mu float64) error {
	if mu != 0 && !(mu >= minMu && mu <= 1) {
		return message.New(diagnostic.InvalidOption, "mu is %v, but is relative to L, so must be between %g and 1", mu, minMu)
	}
	return nil
}

// FixedRestart restarts FISTA or APG at a fixed period. It is FixedRES,
// Algorithm 3 of Fercoq and Qu (2019). If F grows quadratically away from its
// minimisers, as the LASSO does, any period converges linearly.
type FixedRestart struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
	// OverAPG restarts APG in place of FISTA.
	OverAPG bool
	// Period is the number of steps between restarts. The default is 100.
	Period int
	// Mu, in (0, 1], is an alternative to Period. It sets the period that is best for a quadratic growth constant of Mu·L,
	// which is ⌈2e/√Mu − 1⌉.
	Mu float64
}

// Name returns "fixed-restart".
func (FixedRestart) Name() string { return "fixed-restart" }

// Check returns an error if a parameter is out of range.
func (m FixedRestart) Check() error {
	switch {
	case m.Period < 0:
		return message.New(diagnostic.InvalidOption, "the period is %d, but must be at least 1", m.Period)
	case m.Period != 0 && m.Mu != 0:
		return message.New(diagnostic.InvalidOption, "give a period or mu, not both")
	}
	return cmp.Or(checkMu(m.Mu), oracle.CheckSearch(m.LineSearch))
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m FixedRestart) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	r := &fixedRestart{scheme: startScheme(m.OverAPG, m.LineSearch, o, start), period: cmp.Or(m.Period, 100)}
	if m.Mu != 0 {
		r.period = period(m.Mu)
	}
	return r
}

// fixedRestart is a run of FixedRestart.
type fixedRestart struct {
	scheme
	period, steps int
}

func (r *fixedRestart) Step() {
	r.scheme.Step()
	r.steps++
	if r.steps%r.period == 0 {
		r.reset()
	}
}

func (r *fixedRestart) State() oracle.State {
	state := r.scheme.State()
	state.Restarts = r.steps / r.period
	return state
}
