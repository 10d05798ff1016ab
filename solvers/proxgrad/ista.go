// Package proxgrad provides the proximal gradient method and its accelerated and restarted forms: [ISTA], [FISTA], [APG],
// [FixedRestart] and [AdaRES].
//
// You need this package only to choose one of these methods or its parameters yourself, for instance to compare methods, or
// to try a restart rule of your own with [NewRestart]. Set a method as the Method of solvers.Settings. The zero value of
// each method is ready to use.
//
// The methods minimise F = f + h, where the loss f is smooth and convex and the penalty h is convex. L is the Lipschitz
// constant of ∇f, or the line search's estimate of it, and T_L(y) is the proximal gradient step of length 1/L from y.
package proxgrad

import (
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// ISTA is the proximal gradient method, x ← T_L(x), as in Beck and Teboulle
// (2009). The objective never rises, and its error falls like 1/k.
type ISTA struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
}

// Name returns "ista".
func (ISTA) Name() string { return "ista" }

// Check returns an error if a parameter is out of range.
func (m ISTA) Check() error { return oracle.CheckSearch(m.LineSearch) }

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m ISTA) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return &ista{oracle: o, search: o.NewSearch(m.LineSearch, start), current: o.NewPoint(start), trial: o.NewPoint(nil)}
}

// ista is a run of ISTA.
type ista struct {
	oracle         *oracle.Oracle
	search         *oracle.Search
	current, trial *oracle.Point
	guarantee      float64 // the sum of the step lengths so far
}

func (r *ista) Step() {
	for r.search.Begin(); !r.oracle.Stopped(); {
		r.oracle.Step(r.trial, r.current, r.search.L)
		r.oracle.Gradient(r.trial) // one pass over the data serves both the descent test and the next step
		if r.search.Accepts(r.trial, r.current) {
			r.current, r.trial = r.trial, r.current
			r.guarantee += 1 / r.search.L
			return
		}
	}
}

func (r *ista) State() oracle.State {
	return oracle.State{Point: r.current, StepSize: 1 / r.search.L, Guarantee: r.guarantee}
}
