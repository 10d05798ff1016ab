package memory

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// GMM is the gradient method with memory, Algorithm 2.1 with (2.62) to (2.64). After each proximal gradient step, it looks
// for a longer step along a convex combination of its cuts. The objective never rises, and its error falls like 1/k. The
// longer step is not a proximal one, so coefficients that should be 0 may only be tiny.
type GMM struct {
	// LineSearch controls the search for L. Its Increase and Decrease also control the search for the longer step.
	LineSearch core.LineSearch
	// Bundle is the method's memory.
	Bundle Bundle
	// Convexity gives the penalty's modulus of strong convexity, which the cuts and the guarantee use. The loss's modulus
	// is not used.
	Convexity core.Convexity
}

// Name returns "gmm".
func (GMM) Name() string { return "gmm" }

// Check returns an error if a parameter is out of range.
func (m GMM) Check() error {
	return cmp.Or(oracle.CheckSearch(m.LineSearch), m.Bundle.check(), oracle.CheckConvexity(m.Convexity, m.LineSearch))
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m GMM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	r := &gmm{
		model: m.Bundle.start(o), oracle: o, search: o.NewSearch(m.LineSearch, start),
		current: o.NewPoint(start), plain: o.NewPoint(nil), mixed: o.NewPoint(nil),
	}
	_, r.penaltyMu = o.Moduli(m.Convexity)
	return r
}

// gmm is a run of GMM.
type gmm struct {
	model
	oracle    *oracle.Oracle
	search    *oracle.Search
	penaltyMu float64

	current, plain, mixed *oracle.Point // x_k, x̃_{k+1}, and a candidate for x_{k+1}
	step, guarantee       float64       // a_k, A_k
}

func (r *gmm) Step() {
	o := r.oracle
	r.search.Begin()
	for accepted := false; !accepted; accepted = r.search.Accepts(r.plain, r.current) {
		if o.Stopped() {
			return
		}
		o.Step(r.plain, r.current, r.search.L)
		o.Measure(r.cut, r.plain, r.current)
	}
	stiffness := r.search.L + r.penaltyMu // 1/τ, (2.62)
	if r.Size == 1 || !r.searchBundle(stiffness) {
		// Take the proximal gradient step.
		r.step = 1 / stiffness
		r.plain, r.mixed = r.mixed, r.plain
	}
	floats.SubTo(r.cut[:o.Dim()], r.mixed.X, r.current.X)
	r.cuts.Recentre(r.cut)
	r.current, r.mixed = r.mixed, r.current
	r.guarantee += r.step
}

// searchBundle adds the cut of the proximal gradient step to the bundle, and searches for a longer step whose objective is
// below the bundle's bound. It reports whether it found one, which is then in r.mixed, with its length in r.step. It is
// lines 13 to 31 of Algorithm 2.1.
func (r *gmm) searchBundle(stiffness float64) bool {
	o := r.oracle
	slot := r.add(r.makeCut(o, r.plain, r.current, r.current, o.Objective(r.plain), stiffness, 0), 0)
	clear(r.weights)
	r.weights[slot] = 1
	increase, decrease := r.search.Rates()
	for r.step /= decrease; r.step >= 1/stiffness && !o.Stopped(); r.step /= increase {
		bound, _ := r.cuts.Maximise(r.weights, r.cuts.Values, r.step, r.InnerSteps)
		r.cuts.Mix(r.cut, r.weights)
		o.Move(r.mixed, r.current, -r.step, r.cut) // (2.24)
		penalty := o.PenaltyAt(r.mixed)
		if penalty > math.MaxFloat64 {
			continue
		}
		o.Gradient(r.mixed)
		if o.Value(r.mixed)+penalty < bound-oracle.Rounding(bound) { // (2.26)
			return true
		}
	}
	return false
}

func (r *gmm) State() oracle.State {
	return oracle.State{Point: r.current, StepSize: cmp.Or(r.step, 1/r.search.L), Guarantee: r.guarantee}
}
