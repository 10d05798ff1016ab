// Package acg is Algorithm 1 of Liang (2025), as the inner solver of the methods
// that have two loops.
package acg

import (
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Run minimises ψ = φ + (Tether/2)‖· − Origin‖². A modulus of h is counted as
// part of the smooth g, which changes none of the steps. Its fields are to read.
type Run struct {
	Search *oracle.Search
	Tether float64

	Origin, Best, Leader *oracle.Point // x_0, y_j, x_j
	Objective            float64       // ψ(y_j)
	Guarantee            float64       // A_j
	Model                float64       // Γ_j(x_0), which with x_j fixes all of Γ_j

	oracle            *oracle.Oracle
	lossMu, penaltyMu float64
	mixed, trial      *oracle.Point // x̃_j, ỹ_{j+1}
	stepped           *oracle.Point // whichever of Best and trial holds ỹ_{j+1}
	centre            []float64
}

// New starts a run, with options that have been checked.
func New(o *oracle.Oracle, start *oracle.Point, search core.LineSearch, moduli core.Convexity) *Run {
	r := &Run{
		oracle: o, Search: o.NewSearch(search, start), centre: make([]float64, o.Dim()),
		Origin: o.NewPoint(start), Best: o.NewPoint(nil), Leader: o.NewPoint(nil), mixed: o.NewPoint(nil), trial: o.NewPoint(nil),
	}
	r.lossMu, r.penaltyMu = o.Moduli(moduli)
	r.Search.Above(r.lossMu)
	r.Reset(0, r.Origin)
	return r
}

// Reset starts afresh from a point, tethered to Origin, which the caller may
// have moved. Model is valid only if the point is Origin.
func (r *Run) Reset(tether float64, from *oracle.Point) {
	o := r.oracle
	o.Look(from)
	r.Best.Set(from)
	r.Leader.Set(r.Best)
	r.Tether, r.Guarantee, r.Model, r.stepped = tether, 0, 0, r.Best
	r.Objective = o.Objective(r.Best) + tether/2*o.Distance2(r.Best, r.Origin)
}

// Modulus returns that of ψ.
func (r *Run) Modulus() float64 { return r.lossMu + r.penaltyMu + r.Tether }

// Mapping returns the last step's point, and the norm of the gradient mapping
// that led to it.
func (r *Run) Mapping() (stepped *oracle.Point, norm float64) {
	return r.stepped, (r.Search.L + r.Tether) * math.Sqrt(r.oracle.Distance2(r.stepped, r.mixed))
}

// Overshot reports whether the last step ran against the momentum, which is
// the test of gradient restart.
func (r *Run) Overshot() bool {
	before := r.trial
	if r.stepped == r.trial {
		before = r.Best
	}
	return r.oracle.Inner(r.stepped, before, r.mixed, r.stepped) > 0
}

// Step advances one iteration.
func (r *Run) Step() {
	o, mu := r.oracle, r.Modulus()
	for r.Search.Begin(); !o.Stopped(); {
		excess := r.Search.L - r.lossMu                              // the paper's L
		weight := ipp.Weight((1+mu*r.Guarantee)/excess, r.Guarantee) // (3)
		share := weight / (r.Guarantee + weight)
		o.Lerp(r.mixed, r.Best, r.Leader, share)
		if !o.InDomain(r.mixed) {
			r.Leader.Set(r.Best)
			r.Guarantee = 0
			continue
		}
		stiffness := r.Search.L + r.Tether
		o.Kernels.Lerp(r.centre, r.mixed.X, r.Origin.X, r.Tether/stiffness)
		o.Prox(r.trial, r.centre, o.Gradient(r.mixed), 1/stiffness) // (4)
		o.Look(r.trial)
		if r.Search.Accepts(r.trial, r.mixed) {
			r.update(excess, weight, share)
			return
		}
	}
}

func (r *Run) update(excess, weight, share float64) {
	o, mu := r.oracle, r.Modulus()
	objective := o.Objective(r.trial)
	if r.Tether > 0 { // only a subproblem's stopping test needs the model
		away := o.Distance2(r.trial, r.Origin)
		objective += r.Tether / 2 * away
		cut := objective - o.Divergence(r.trial, r.mixed) + r.lossMu/2*o.Distance2(r.trial, r.mixed) + // (7)
			excess*o.Inner(r.mixed, r.trial, r.Origin, r.trial) + mu/2*away // (8)
		r.Model += share * (cut - r.Model) // (9)
	}
	total := r.Guarantee + weight
	o.Lerp(r.Leader, r.Best, r.trial, (excess+mu)*weight/(1+mu*total)) // (6)
	r.stepped = r.trial
	if !oracle.Rises(objective, r.Objective) { // (5)
		r.Best, r.trial, r.Objective = r.trial, r.Best, objective
	}
	r.Guarantee = ipp.Limit(total, mu)
}

// State returns where the run stands.
func (r *Run) State() oracle.State {
	return oracle.State{Point: r.Best, StepSize: 1 / r.Search.L, Guarantee: r.Guarantee}
}
