// Package acg implements the accelerated composite gradient method (ACG), Algorithm 1 of Liang (2025). It runs on its own
// as proxpoint.ACG, and solves the subproblems of the methods that have two loops. Equation numbers refer to that paper.
package acg

import (
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Run minimises ψ = φ + (ProxWeight/2)‖· − Origin‖², where φ = f + h is the oracle's objective. Any strong convexity of h
// is counted as part of the paper's smooth function g, which changes none of the steps.
//
// The outer loop may change the exported points and Search between steps. It should only read the other fields.
type Run struct {
	Search *oracle.Search
	// ProxWeight is the weight of the proximal term, 1/λ in a subproblem, or 0 for none.
	ProxWeight float64

	Origin    *oracle.Point // x_0, the centre of the proximal term
	Best      *oracle.Point // y_j, the point with the lowest ψ so far
	Leader    *oracle.Point // x_j, which minimises the estimate function
	Objective float64       // ψ(y_j)
	Guarantee float64       // A_j, the sum of the steps' weights
	Model     float64       // Γ_j(x_0), which with x_j determines the whole lower model Γ_j

	oracle            *oracle.Oracle
	lossMu, penaltyMu float64       // the moduli of strong convexity of f and h
	mixed             *oracle.Point // x̃_j, where the gradient is taken
	trial             *oracle.Point // ỹ_{j+1}, the proximal step from x̃_j
	stepped           *oracle.Point // whichever of Best and trial holds the last accepted ỹ_{j+1}
	centre            []float64     // scratch space for the argument of the prox
}

// New returns a run from start, with no proximal term. The options must have been checked.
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

// Reset drops the momentum and starts again from a point, with a new weight for the proximal term. The caller may have
// moved Origin first. Model is valid afterwards only if the point is Origin.
func (r *Run) Reset(proxWeight float64, from *oracle.Point) {
	o := r.oracle
	o.Look(from)
	r.Best.Set(from)
	r.Leader.Set(r.Best)
	r.ProxWeight = proxWeight
	r.Guarantee, r.Model = 0, 0
	r.stepped = r.Best
	r.Objective = o.Objective(r.Best) + proxWeight/2*o.Distance2(r.Best, r.Origin)
}

// Modulus returns the modulus of strong convexity of ψ.
func (r *Run) Modulus() float64 { return r.lossMu + r.penaltyMu + r.ProxWeight }

// Mapping returns the last step's point, and the norm of the gradient mapping
// that led to it.
func (r *Run) Mapping() (stepped *oracle.Point, norm float64) {
	return r.stepped, (r.Search.L + r.ProxWeight) * math.Sqrt(r.oracle.Distance2(r.stepped, r.mixed))
}

// Overshot reports whether the last step ran against the momentum, which is the test for a gradient restart.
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
		paperL := r.Search.L - r.lossMu                              // the paper's L leaves out the modulus
		weight := ipp.Weight((1+mu*r.Guarantee)/paperL, r.Guarantee) // (3)
		share := weight / (r.Guarantee + weight)
		o.Lerp(r.mixed, r.Best, r.Leader, share)
		if !o.InDomain(r.mixed) {
			r.Leader.Set(r.Best)
			r.Guarantee = 0
			continue
		}
		stiffness := r.Search.L + r.ProxWeight
		o.Kernels.Lerp(r.centre, r.mixed.X, r.Origin.X, r.ProxWeight/stiffness)
		o.Prox(r.trial, r.centre, o.Gradient(r.mixed), 1/stiffness) // (4)
		o.Look(r.trial)
		if r.Search.Accepts(r.trial, r.mixed) {
			r.update(paperL, weight, share)
			return
		}
	}
}

// update finishes an iteration whose trial point has passed the line search. weight is the step's a_j, and share is
// a_j/A_{j+1}.
func (r *Run) update(paperL, weight, share float64) {
	o, mu := r.oracle, r.Modulus()
	objective := o.Objective(r.trial)
	if r.ProxWeight > 0 { // only a subproblem's stopping test needs the model
		away := o.Distance2(r.trial, r.Origin)
		objective += r.ProxWeight / 2 * away
		cut := objective - o.Divergence(r.trial, r.mixed) + r.lossMu/2*o.Distance2(r.trial, r.mixed) + // (7)
			paperL*o.Inner(r.mixed, r.trial, r.Origin, r.trial) + mu/2*away // (8)
		r.Model += share * (cut - r.Model) // (9)
	}
	total := r.Guarantee + weight
	o.Lerp(r.Leader, r.Best, r.trial, (paperL+mu)*weight/(1+mu*total)) // (6)
	r.stepped = r.trial
	if !oracle.Rises(objective, r.Objective) { // (5)
		r.Best, r.trial = r.trial, r.Best
		r.Objective = objective
	}
	r.Guarantee = ipp.Limit(total, mu)
}

// State returns the best point so far, the last step length and the guarantee.
func (r *Run) State() oracle.State {
	return oracle.State{Point: r.Best, StepSize: 1 / r.Search.L, Guarantee: r.Guarantee}
}
