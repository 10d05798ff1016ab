// Package alm runs the proximal point loops of package ipp on the dual of
//
//	minimise f(x) + h(x) subject to Cx = d.
//
// A proximal step of length ρ on the dual is one minimisation of the augmented
// Lagrangian, which ACG does. The methods differ only in their Rule.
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

// Stage is the parameters of one subproblem.
type Stage struct {
	Rho float64
	// Tether weighs ‖x − x_k‖²/2, and Anchor weighs ‖x − x_0‖²/2.
	Tether, Anchor float64
	// Damping is γ_d, which weighs ‖λ − λ_0‖²/2 in the dual. A change of it
	// restarts the accelerated loop.
	Damping float64
	// The subproblem is solved when the gradient mapping is at most
	// Target + Share·√(Rho·L_f)·‖Cx − d‖.
	Target, Share float64
}

// History is what a Rule may know of the subproblems so far.
type History struct {
	Solved int
	// Steps counts the last one's inner steps.
	Steps int
	// Excess is ‖Cx − d‖ after it, Moved is ‖x − x_0‖, and Strayed is ‖λ − λ_0‖.
	Excess, Moved, Strayed float64
}

// Rule gives each subproblem's parameters.
type Rule func(History) Stage

// Options choose the loops.
type Options struct {
	// Curvature is L_f. Fixed says that it is a true bound, which spares the line search.
	Curvature float64
	Fixed     bool
	// Accelerated puts momentum on the multipliers.
	Accelerated bool
	// Restart applies gradient restart in both loops.
	Restart bool
}

// Start begins a run.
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
		d.fast = ipp.NewAccelerated(d, first, d.stage.Damping)
	} else {
		d.slow = ipp.NewPlain(d, first)
	}
	return d
}

// dual is the run, and the inner solver of its loop.
type dual struct {
	Options
	rule       Rule
	plain      *oracle.Oracle
	lagrangian *oracle.Augmented
	acg        *acg.Run
	slow       *ipp.Plain
	fast       *ipp.Accelerated

	stage   Stage
	history History
	steps   int
	overran bool // whether the last dual step ran against its momentum

	first, point *oracle.Point // x_0, and the answer as the plain oracle knows it
	multipliers  []float64     // λ̃ + ρ(Cx − d), for the answer
	at, previous []float64     // λ̂, and the one before
	slope        []float64
}

func (d *dual) lipschitz() float64 { return d.Curvature + d.stage.Rho*d.plain.Equalities.Norm2 }

func (d *dual) Step() {
	solved := d.history.Solved
	if d.fast == nil {
		d.slow.Step()
	} else {
		d.fast.Step()
	}
	if d.history.Solved == solved {
		return
	}
	before, lipschitz := d.stage, d.lipschitz()
	d.stage = d.rule(d.history)
	d.acg.Search.L *= d.lipschitz() / lipschitz
	if d.fast != nil && (d.Restart && d.overran || d.stage.Damping != before.Damping || d.stage.Rho != before.Rho) {
		d.fast.Restart(d.stage.Damping)
	}
}

func (d *dual) Lambda() float64 { return d.stage.Rho }

func (d *dual) Begin(centre []float64, rho float64) {
	l, r, s := d.lagrangian, d.acg, d.stage
	copy(l.Multipliers, centre)
	l.Rho, d.steps = rho, 0
	from, _ := r.Mapping()
	// The two proximal terms make one, centred between x_k and x_0.
	r.Origin.Set(from)
	if s.Anchor > 0 {
		l.Kernels.Lerp(r.Origin.X, from.X, d.first.X, s.Anchor/(s.Anchor+s.Tether))
	}
	r.Origin.Changed()
	from.Changed()
	r.Reset(s.Anchor+s.Tether, from)
}

func (d *dual) Work() (ipp.Solution, bool) {
	l, r, s := d.lagrangian, d.acg, d.stage
	r.Step()
	d.steps++
	x, mapping := r.Mapping()
	l.Excess(d.slope, x)
	excess := floats.Norm(d.slope, 2)
	floats.AddScaledTo(d.multipliers, l.Multipliers, s.Rho, d.slope)

	// The schedules go below rounding, where a run would never end.
	rounding := 8 * convex.Epsilon * (r.Search.L + r.Tether) * l.Norm(x)
	if !(mapping <= max(s.Target+s.Share*math.Sqrt(s.Rho*d.Curvature)*excess, rounding)) {
		if d.Restart && r.Overshot() {
			r.Reset(r.Tether, x)
		}
		return ipp.Solution{}, false
	}
	start, against := d.plain.Equalities.Start, 0.0
	d.at, d.previous = d.previous, d.at
	for i, centre := range l.Multipliers {
		d.at[i] = start[i] + (d.multipliers[i]-start[i])/(1+s.Damping*s.Rho) // λ̂
		d.slope[i] = (centre - d.at[i]) / s.Rho                              // u
		against += d.slope[i] * (d.at[i] - d.previous[i])
	}
	d.overran = against > 0
	d.history = History{
		Solved: d.history.Solved + 1, Steps: d.steps,
		Excess: excess, Moved: math.Sqrt(l.Distance2(x, d.first)), Strayed: floats.Distance(d.at, start, 2),
	}
	return ipp.Solution{Slope: d.slope, At: d.at, Best: d.at}, true
}

func (d *dual) State() oracle.State {
	x, _ := d.acg.Mapping()
	copy(d.point.X, x.X)
	d.point.Changed()
	return oracle.State{Point: d.point, Multipliers: d.multipliers, StepSize: 1 / d.acg.Search.L, Restarts: d.history.Solved}
}
