// Package alm runs the proximal point loops of package ipp on the dual of
//
//	minimise f(x) + h(x) subject to Cx = d.
//
// A proximal step of length ρ on the dual is one minimisation of the augmented
// Lagrangian, which package acg carries out. The augmented Lagrangian methods differ only in their Rule and Options. In
// this package λ stands for the Lagrange multipliers.
package alm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/methods/acg"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Stage holds the parameters of one subproblem.
type Stage struct {
	// Rho is ρ, the weight of ‖Cx − d‖²/2 and the length of the dual step.
	Rho float64
	// ProxWeight is the weight of ‖x − x_k‖²/2, where x_k solved the last subproblem.
	ProxWeight float64
	// Anchor is γ_p, the weight of ‖x − x_0‖²/2, where x_0 is the start of the whole run.
	Anchor float64
	// Damping is γ_d, the weight of ‖λ − λ_0‖²/2 in the dual. Changing it restarts the accelerated loop.
	Damping float64
	// The subproblem counts as solved when the norm of the gradient mapping is at most Target + Share·√(Rho·L_f)·‖Cx − d‖.
	Target, Share float64
}

// History tells a Rule about the subproblems so far. It is all zeros before the first one.
type History struct {
	// Solved counts the subproblems that have been solved.
	Solved int
	// Steps counts the inner steps that the last subproblem took.
	Steps int
	// After the last subproblem, Excess is ‖Cx − d‖, Moved is ‖x − x_0‖, and MultipliersMoved is ‖λ − λ_0‖.
	Excess, Moved, MultipliersMoved float64
}

// Rule returns the parameters of the next subproblem.
type Rule func(History) Stage

// Options choose the forms of the inner and the outer loop.
type Options struct {
	// Curvature is L_f, the Lipschitz constant of ∇f, or an estimate of it.
	Curvature float64
	// Fixed says that Curvature is a true bound, so that the inner steps need no line search.
	Fixed bool
	// Accelerated puts momentum on the multipliers.
	Accelerated bool
	// Restart applies gradient restart in both loops.
	Restart bool
}

// Start begins a run from start and from the problem's starting multipliers. The problem must have Equalities.
func Start(o *oracle.Oracle, start *oracle.Point, options Options, rule Rule) oracle.Run {
	first := o.Equalities.Start
	d := &dual{
		Options: options, rule: rule, plain: o, lagrangian: o.Augment(), point: o.NewPoint(start),
		multipliers: slices.Clone(first), previous: slices.Clone(first), at: slices.Clone(first), slope: make([]float64, len(first)),
	}
	d.first = d.lagrangian.NewPoint(nil)
	copy(d.first.X, start.X)
	d.stage = rule(History{})
	d.acg = acg.New(d.lagrangian.Oracle, d.first, core.LineSearch{Lipschitz: d.lipschitz(), Fixed: options.Fixed}, core.Convexity{Penalty: new(0.0)})
	if options.Accelerated {
		d.accelerated = ipp.NewAccelerated(d, first, d.stage.Damping)
	} else {
		d.unaccelerated = ipp.NewPlain(d, first)
	}
	return d
}

// dual is the oracle.Run of an augmented Lagrangian method. It is also the ipp.Inner that solves the subproblems of its own
// outer loop.
type dual struct {
	Options
	rule       Rule
	plain      *oracle.Oracle // the oracle of f + h, without the constraints
	lagrangian *oracle.Augmented
	acg        *acg.Run // the inner loop
	// The outer loop is one of these two, and the other is nil.
	unaccelerated *ipp.Plain
	accelerated   *ipp.Accelerated

	stage    Stage
	history  History
	steps    int  // the inner steps of the current subproblem
	overshot bool // whether the last dual step ran against the momentum

	first        *oracle.Point // x_0, as a point of the lagrangian
	point        *oracle.Point // the current answer, as a point of the plain oracle
	multipliers  []float64     // λ̃ + ρ(Cx − d), the multipliers that go with the answer
	at, previous []float64     // λ̂, the end of the last dual step, and the end of the step before
	slope        []float64     // Cx − d, and then the dual's slope u once the subproblem is solved
}

// lipschitz returns L_f + ρ‖C‖², the Lipschitz constant of the gradient of the augmented Lagrangian.
func (d *dual) lipschitz() float64 { return d.Curvature + d.stage.Rho*d.plain.Equalities.Norm2 }

// Step takes one inner step. If that solves the subproblem, it gets the next Stage from the rule.
func (d *dual) Step() {
	solved := d.history.Solved
	if d.accelerated == nil {
		d.unaccelerated.Step()
	} else {
		d.accelerated.Step()
	}
	if d.history.Solved == solved {
		return
	}
	before, lipschitz := d.stage, d.lipschitz()
	d.stage = d.rule(d.history)
	d.acg.Search.L *= d.lipschitz() / lipschitz
	stageChanged := d.stage.Damping != before.Damping || d.stage.Rho != before.Rho
	if d.accelerated != nil && (d.Restart && d.overshot || stageChanged) {
		d.accelerated.Restart(d.stage.Damping)
	}
}

// Lambda returns the length of the next proximal step on the dual, which is ρ.
func (d *dual) Lambda() float64 { return d.stage.Rho }

// Begin starts minimising the augmented Lagrangian whose multipliers are centre, from the last inner point.
func (d *dual) Begin(centre []float64, rho float64) {
	l, r, s := d.lagrangian, d.acg, d.stage
	copy(l.Multipliers, centre)
	l.Rho, d.steps = rho, 0
	from, _ := r.Mapping()
	// The proximal terms at x_k and at x_0 add up to a single one, whose centre lies between them.
	r.Origin.Set(from)
	if s.Anchor > 0 {
		l.Kernels.Lerp(r.Origin.X, from.X, d.first.X, s.Anchor/(s.Anchor+s.ProxWeight))
	}
	r.Origin.Changed()
	from.Changed()
	r.Reset(s.Anchor+s.ProxWeight, from)
}

// Work takes one step of ACG. If the subproblem is then solved, it returns the dual step and updates the history.
func (d *dual) Work() (ipp.Solution, bool) {
	l, r, s := d.lagrangian, d.acg, d.stage
	r.Step()
	d.steps++
	x, mapping := r.Mapping()
	l.Excess(d.slope, x)
	excess := floats.Norm(d.slope, 2)
	floats.AddScaledTo(d.multipliers, l.Multipliers, s.Rho, d.slope)

	// A rule's target can fall below rounding error, and an inner run would then never end.
	rounding := 8 * convex.Epsilon * (r.Search.L + r.ProxWeight) * l.Norm(x)
	if !(mapping <= max(s.Target+s.Share*math.Sqrt(s.Rho*d.Curvature)*excess, rounding)) {
		if d.Restart && r.Overshot() {
			r.Reset(r.ProxWeight, x)
		}
		return ipp.Solution{}, false
	}
	start, alignment := d.plain.Equalities.Start, 0.0
	d.at, d.previous = d.previous, d.at
	for i, centre := range l.Multipliers {
		d.at[i] = start[i] + (d.multipliers[i]-start[i])/(1+s.Damping*s.Rho) // λ̂
		d.slope[i] = (centre - d.at[i]) / s.Rho                              // u
		alignment += d.slope[i] * (d.at[i] - d.previous[i])
	}
	d.overshot = alignment > 0
	d.history = History{
		Solved: d.history.Solved + 1, Steps: d.steps,
		Excess: excess, Moved: math.Sqrt(l.Distance2(x, d.first)), MultipliersMoved: floats.Distance(d.at, start, 2),
	}
	return ipp.Solution{Slope: d.slope, At: d.at, Best: d.at}, true
}

// State returns the last inner point and its multipliers. Each solved subproblem counts as a restart.
func (d *dual) State() oracle.State {
	x, _ := d.acg.Mapping()
	copy(d.point.X, x.X)
	d.point.Changed()
	return oracle.State{Point: d.point, Multipliers: d.multipliers, StepSize: 1 / d.acg.Search.L, Restarts: d.history.Solved}
}
