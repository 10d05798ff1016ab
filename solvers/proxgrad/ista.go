// Package proxgrad holds the proximal gradient method and its accelerated and
// restarted forms. They minimise F = f + h, for convex f and h, where f is
// smooth. Pass one to solvers.Solve.
//
// T_L(y) is the proximal gradient step of length 1/L from y.
package proxgrad

import (
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// ISTA is the proximal gradient method, x ← T_L(x), as in Beck and Teboulle
// (2009). The objective never rises, and its error falls like 1/k.
type ISTA struct {
	LineSearch core.LineSearch
}

// Name returns "ista".
func (ISTA) Name() string { return "ista" }

// Check reports a bad parameter.
func (m ISTA) Check() error { return oracle.CheckSearch(m.LineSearch) }

// Start begins a run for the driver.
func (m ISTA) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return &ista{oracle: o, search: o.NewSearch(m.LineSearch, start), current: o.NewPoint(start), trial: o.NewPoint(nil)}
}

type ista struct {
	oracle         *oracle.Oracle
	search         *oracle.Search
	current, trial *oracle.Point
	travelled      float64 // the sum of the steps
}

func (r *ista) Step() {
	for r.search.Begin(); !r.oracle.Stopped(); {
		r.oracle.Step(r.trial, r.current, r.search.L)
		r.oracle.Gradient(r.trial) // one pass serves this test and the next step
		if r.search.Accepts(r.trial, r.current) {
			r.current, r.trial = r.trial, r.current
			r.travelled += 1 / r.search.L
			return
		}
	}
}

func (r *ista) State() oracle.State {
	return oracle.State{Point: r.current, StepSize: 1 / r.search.L, Guarantee: r.travelled}
}
