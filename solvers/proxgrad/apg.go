package proxgrad

import (
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// APG is Tseng's accelerated proximal gradient method, Algorithm 2 of Fercoq and Qu (2019), whose error falls like 1/k².
// Unlike FISTA, it takes gradients only at points that satisfy the constraints. But its answer is a weighted average of
// proximal steps, so coefficients that should be 0 may only be tiny.
type APG struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
}

// Name returns "apg".
func (APG) Name() string { return "apg" }

// Check returns an error if a parameter is out of range.
func (m APG) Check() error { return oracle.CheckSearch(m.LineSearch) }

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m APG) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run { return m.start(o, start) }

func (m APG) start(o *oracle.Oracle, start *oracle.Point) *apg {
	return &apg{
		oracle: o, search: o.NewSearch(m.LineSearch, start), current: o.NewPoint(start), leader: o.NewPoint(start),
		mixed: o.NewPoint(nil), trial: o.NewPoint(nil), trialLeader: o.NewPoint(nil),
	}
}

// apg is a run of APG. Line numbers refer to Algorithm 2 of Fercoq and Qu (2019).
type apg struct {
	oracle *oracle.Oracle
	search *oracle.Search

	current, trial      *oracle.Point // x_k, x_{k+1}
	leader, trialLeader *oracle.Point // z_k, z_{k+1}
	mixed               *oracle.Point // y_k
	guarantee           float64       // 1/(L·θ²_{k−1}), or 0 before the first step of a run
}

func (r *apg) Step() {
	o := r.oracle
	for r.search.Begin(); !o.Stopped(); {
		step := (1 + math.Sqrt(1+4*r.search.L*r.guarantee)) / (2 * r.search.L) // 1/(L·θ_k), by line 6
		theta := step / (r.guarantee + step)
		o.Lerp(r.mixed, r.current, r.leader, theta)                  // line 3
		o.Prox(r.trialLeader, r.leader.X, o.Gradient(r.mixed), step) // line 4
		if !o.InDomain(r.trialLeader) && r.guarantee > 0 {
			r.reset()
			continue
		}
		o.Look(r.trialLeader)
		o.Lerp(r.trial, r.current, r.trialLeader, theta) // line 5
		if r.search.Accepts(r.trial, r.mixed) {
			r.current, r.trial = r.trial, r.current
			r.leader, r.trialLeader = r.trialLeader, r.leader
			r.guarantee += step
			return
		}
	}
}

// reset drops the momentum.
func (r *apg) reset() {
	r.leader.Set(r.current)
	r.guarantee = 0
}

func (r *apg) State() oracle.State {
	return oracle.State{Point: r.current, StepSize: 1 / r.search.L, Guarantee: r.guarantee}
}
