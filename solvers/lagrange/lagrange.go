// Package lagrange provides augmented Lagrangian methods, which minimise f + h subject to a problem's Equalities, Cx = d.
// [IALM] and [IFALM] are from Burns and Liang (2026), and [LuZhou] and [LPALM] are the two methods that they compare with.
//
// You need this package only to choose one of these methods or its parameters yourself, for instance to compare methods.
// Without it, solvers.Solve and qp.Solve use an adaptive method that needs no tuning. Set a method as the Method of
// solvers.Settings or qp.Settings. The zero value of each method is ready to use.
//
// The loss f is smooth and convex, and L_f is the Lipschitz constant of its gradient. The penalty h is convex, and ρ is the
// weight of ‖Cx − d‖²/2 in the augmented Lagrangian. An iteration is one proximal gradient step, and a restart is one
// update of the multipliers.
//
// Our copy of the paper lacks its formulas, so the methods are reconstructed from its prose.
package lagrange

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/methods/alm"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// Schedule holds the parameters that IALM, IFALM and LuZhou share. Each of these methods solves a sequence of subproblems,
// and solves subproblem k to the accuracy ε_k = (7·First·Decay^k + ρε²/4)/8, where ε is the Accuracy. A field that is 0
// takes a default that suits the problem's scale.
type Schedule struct {
	// Weight sets ρ, as ρ‖C‖²/L_f. A larger weight makes fewer but longer subproblems. The default is 10.
	Weight float64
	// Accuracy is the target ε for both ‖Cx − d‖ and the norm of the Lagrangian's subgradient. By default it follows the
	// tolerance of the solve.
	Accuracy float64
	// Diameter is the diameter D of the domain of h, which the theory assumes to be bounded. By default it is guessed, and
	// the guess is raised if the iterates move further.
	Diameter float64
	// First is ε_0, the accuracy that the schedule starts from, in the objective's units. The default is L_f·D²/800.
	First float64
	// Decay is α, in (0, 1), the factor by which the accuracy tightens from one subproblem to the next. The default is 0.7,
	// or 0.85 for IFALM.
	Decay float64
	// Lipschitz is L_f. If it is given, the inner steps have the fixed length 1/(L_f + ρ‖C‖²), as in the theory. By default
	// a line search sets their length.
	Lipschitz float64
}

// check returns an error if a field is out of range.
func (s Schedule) check() error {
	if s.Decay >= 1 {
		return message.New(diagnostic.InvalidOption, "the decay is %v, but must be below 1", s.Decay)
	}
	return cmp.Or(checkPositive("weight", s.Weight), checkPositive("accuracy", s.Accuracy), checkPositive("diameter", s.Diameter),
		checkPositive("first accuracy", s.First), checkPositive("decay", s.Decay), checkPositive("Lipschitz constant", s.Lipschitz))
}

// checkPositive returns an error unless the named parameter is positive and finite, or 0 for its default.
func checkPositive(name string, v float64) error {
	if !(v >= 0) || math.IsInf(v, 0) {
		return message.New(diagnostic.InvalidOption, "the %s is %v, but must be positive and finite", name, v)
	}
	return nil
}

// plan is a Schedule with its defaults filled in.
type plan struct {
	Schedule
	curvature, rho float64 // L_f and ρ
	// The accuracy ε is kept separately for the subgradient and for Cx − d, because they have different units.
	dualAccuracy, primalAccuracy float64
	diameterIsGuess              bool // whether the user gave no Diameter
}

// plan fills in the schedule's defaults from the problem's scales at the start. decay is the method's default for Decay.
func (s Schedule) plan(o *oracle.Oracle, start *oracle.Point, decay float64) *plan {
	curvature, distance := o.Scales(start)
	curvature = cmp.Or(s.Lipschitz, curvature)
	norm2 := o.Equalities.Norm2
	p := &plan{Schedule: s, curvature: curvature, rho: cmp.Or(s.Weight, 10) * curvature / norm2, diameterIsGuess: s.Diameter == 0}
	p.Diameter, p.Decay = cmp.Or(s.Diameter, 10*distance), cmp.Or(s.Decay, decay)
	p.First = cmp.Or(s.First, curvature*p.Diameter*p.Diameter/800)
	// Aim well below the tolerance, because the certificate's own scales are not yet known and may be far smaller.
	length := 1e-4 * o.Tolerance * distance
	p.dualAccuracy, p.primalAccuracy = cmp.Or(s.Accuracy, curvature*length), cmp.Or(s.Accuracy, math.Sqrt(norm2)*length)
	return p
}

// stage returns the parameters of the next subproblem. It is the alm.Rule of IALM, on which the other methods build.
func (p *plan) stage(h alm.History) alm.Stage {
	if p.diameterIsGuess {
		p.Diameter = max(p.Diameter, 2*h.Moved)
	}
	const sigma = 0.25
	accuracy := (7*p.First*math.Pow(p.Decay, float64(h.Solved)) + sigma*p.rho*p.primalAccuracy*p.primalAccuracy) / 8
	return alm.Stage{Rho: p.rho, ProxWeight: accuracy / (4 * p.Diameter * p.Diameter), Target: accuracy / (2 * p.Diameter)}
}

// IALM is the inexact augmented Lagrangian method, Algorithm 3 of Burns and Liang (2026). It is the proximal point method
// on the dual problem, with a fixed ρ and no momentum.
type IALM struct{ Schedule }

// Name returns "ialm".
func (IALM) Name() string { return "ialm" }

// Check returns an error if a parameter is out of range.
func (m IALM) Check() error { return m.check() }

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m IALM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	p := m.plan(o, start, 0.7)
	return alm.Start(o, start, alm.Options{Curvature: p.curvature, Fixed: m.Lipschitz > 0}, p.stage)
}

// IFALM is the inexact fast augmented Lagrangian method, Algorithm 4 of Burns and Liang (2026). It is the accelerated
// proximal point method on the dual problem. It perturbs the problem by about ε, to make it strongly convex and its dual
// strongly concave.
type IFALM struct {
	Schedule
	// Radius is R, a guess at the distance from the starting multipliers to the optimal ones. It is doubled whenever it
	// proves too small. The default comes from the problem's scale.
	Radius float64
	// Restart adds gradient restart to both the inner and the outer loop. The paper has no restarts.
	Restart bool
}

// Name returns "ifalm".
func (IFALM) Name() string { return "ifalm" }

// Check returns an error if a parameter is out of range.
func (m IFALM) Check() error { return cmp.Or(m.check(), checkPositive("radius", m.Radius)) }

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m IFALM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	p := m.plan(o, start, 0.85)
	radius := cmp.Or(m.Radius, p.curvature*p.Diameter/math.Sqrt(o.Equalities.Norm2))
	return alm.Start(o, start, alm.Options{Curvature: p.curvature, Fixed: m.Lipschitz > 0, Accelerated: true, Restart: m.Restart}, func(h alm.History) alm.Stage {
		for radius < h.MultipliersMoved {
			radius *= 2
		}
		s := p.stage(h)
		s.Anchor, s.Damping = p.dualAccuracy/(2*p.Diameter), p.primalAccuracy/(4*radius) // γ_p, γ_d
		return s
	})
}

// LuZhou is the method of Lu and Zhou, as Burns and Liang describe it: IALM
// with a ρ that grows geometrically.
type LuZhou struct {
	// The Schedule's Weight sets the ρ of the first subproblem. Its default is 1 for this method.
	Schedule
	// Growth, above 1, multiplies ρ after each subproblem. The default is 1.1.
	Growth float64
}

// Name returns "lu-zhou".
func (LuZhou) Name() string { return "lu-zhou" }

// Check returns an error if a parameter is out of range.
func (m LuZhou) Check() error {
	if m.Growth != 0 && !(m.Growth > 1 && m.Growth <= 1000) {
		return message.New(diagnostic.InvalidOption, "the growth is %v, but must be above 1 and at most 1000", m.Growth)
	}
	return m.check()
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m LuZhou) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	m.Weight = cmp.Or(m.Weight, 1)
	p := m.plan(o, start, 0.7)
	return alm.Start(o, start, alm.Options{Curvature: p.curvature, Fixed: m.Lipschitz > 0}, func(h alm.History) alm.Stage {
		const most = 1e6 // beyond this, rounding in ρ(Cx − d) swamps the gradient
		s := p.stage(h)
		s.Rho *= min(math.Pow(cmp.Or(m.Growth, 1.1), float64(h.Solved)), most)
		return s
	})
}
