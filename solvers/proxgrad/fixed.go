package proxgrad

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// scheme is an accelerated run that can start afresh from where it stands.
type scheme interface {
	oracle.Run
	reset()
}

func startScheme(overAPG bool, search core.LineSearch, o *oracle.Oracle, start *oracle.Point) scheme {
	if overAPG {
		return APG{search}.start(o, start)
	}
	return FISTA{LineSearch: search}.start(o, start)
}

// period returns K(μ), (2.13): the steps that cut the error by e².
func period(mu float64) int { return int(math.Ceil(2*math.E/math.Sqrt(mu) - 1)) }

// leastMu keeps a period within an int32.
const leastMu = 1e-16

func checkMu(mu float64) error {
	if mu != 0 && !(mu >= leastMu && mu <= 1) {
		return fmt.Errorf("mu is %v, but is relative to L, so must be between %g and 1", mu, leastMu)
	}
	return nil
}

// FixedRestart restarts FISTA or APG at a fixed period. It is FixedRES,
// Algorithm 3 of Fercoq and Qu (2019). If F grows quadratically away from its
// minimisers, as the LASSO does, any period converges linearly.
type FixedRestart struct {
	LineSearch core.LineSearch
	// OverAPG restarts APG in place of FISTA.
	OverAPG bool
	// Period is the number of steps between restarts. The default is 100.
	Period int
	// Mu, in (0, 1], sets the best period for a growth constant of Mu·L
	// instead: ⌈2e/√Mu − 1⌉.
	Mu float64
}

// Name returns "fixed-restart".
func (FixedRestart) Name() string { return "fixed-restart" }

// Check reports a bad parameter.
func (m FixedRestart) Check() error {
	switch {
	case m.Period < 0:
		return fmt.Errorf("the period is %d, but must be at least 1", m.Period)
	case m.Period != 0 && m.Mu != 0:
		return errors.New("give a period or mu, not both")
	}
	return cmp.Or(checkMu(m.Mu), oracle.CheckSearch(m.LineSearch))
}

// Start begins a run for the driver.
func (m FixedRestart) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	r := &fixedRestart{scheme: startScheme(m.OverAPG, m.LineSearch, o, start), period: cmp.Or(m.Period, 100)}
	if m.Mu != 0 {
		r.period = period(m.Mu)
	}
	return r
}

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
