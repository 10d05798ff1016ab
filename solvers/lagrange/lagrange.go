// Package lagrange holds the augmented Lagrangian methods of Burns and Liang
// (2026), and the two that they compare with. They minimise f + h subject to a
// problem's Equalities, Cx = d. Pass one to solvers.Solve.
//
// Our copy of the paper lacks its formulas, so the methods are reconstructed
// from its prose. An iteration is one proximal gradient step, and a restart is
// one update of the multipliers.
package lagrange

import (
	"cmp"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/internal/engine/methods/alm"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Schedule is the parameters that the methods with two loops share. Subproblem
// k is solved to the accuracy ε_k = (7·First·Decay^k + ρε²/4)/8. The defaults
// come from the problem's own sizes.
type Schedule struct {
	// Weight is ρ‖C‖²/L_f. More makes fewer but longer subproblems. The
	// default is 10.
	Weight float64
	// Accuracy is the ε to reach in ‖Cx − d‖ and in the subgradient. By
	// default it follows the solve's tolerance.
	Accuracy float64
	// Diameter is that of the domain of h, which the theory needs to be
	// bounded. By default it is guessed, and raised as the iterates show more.
	Diameter float64
	// First is ε_0, in the objective's units. The default is L_f·D²/800.
	First float64
	// Decay is α in (0, 1). The default is 0.7, and 0.85 for IFALM.
	Decay float64
	// Lipschitz is L_f. It fixes the inner step at 1/(L_f + ρ‖C‖²), as the theory does. By default a line search sets that.
	Lipschitz float64
}

func (s Schedule) check() error {
	if s.Decay >= 1 {
		return fmt.Errorf("the decay is %v, but must be below 1", s.Decay)
	}
	return cmp.Or(amount("weight", s.Weight), amount("accuracy", s.Accuracy), amount("diameter", s.Diameter),
		amount("first accuracy", s.First), amount("decay", s.Decay), amount("Lipschitz constant", s.Lipschitz))
}

func amount(name string, v float64) error {
	if !(v >= 0) || math.IsInf(v, 0) {
		return fmt.Errorf("the %s is %v, but must be positive and finite", name, v)
	}
	return nil
}

// plan is a Schedule with its defaults filled in.
type plan struct {
	Schedule
	curvature, rho float64
	// ε for the subgradient and for Cx − d, which have different units.
	dualAccuracy, primalAccuracy float64
	guessed                      bool // whether Diameter is
}

func (s Schedule) plan(o *oracle.Oracle, start *oracle.Point, decay float64) *plan {
	curvature, distance := o.Scales(start)
	curvature, norm2 := cmp.Or(s.Lipschitz, curvature), o.Equalities.Norm2
	p := &plan{Schedule: s, curvature: curvature, rho: cmp.Or(s.Weight, 10) * curvature / norm2, guessed: s.Diameter == 0}
	p.Diameter, p.Decay = cmp.Or(s.Diameter, 10*distance), cmp.Or(s.Decay, decay)
	p.First = cmp.Or(s.First, curvature*p.Diameter*p.Diameter/800)
	// The certificate's scales are not known yet, and may be far below these.
	length := 1e-4 * o.Tolerance * distance
	p.dualAccuracy, p.primalAccuracy = cmp.Or(s.Accuracy, curvature*length), cmp.Or(s.Accuracy, math.Sqrt(norm2)*length)
	return p
}

func (p *plan) stage(h alm.History) alm.Stage {
	if p.guessed {
		p.Diameter = max(p.Diameter, 2*h.Moved)
	}
	const sigma = 0.25
	accuracy := (7*p.First*math.Pow(p.Decay, float64(h.Solved)) + sigma*p.rho*p.primalAccuracy*p.primalAccuracy) / 8
	return alm.Stage{Rho: p.rho, Tether: accuracy / (4 * p.Diameter * p.Diameter), Target: accuracy / (2 * p.Diameter)}
}

// IALM is the inexact augmented Lagrangian method, Algorithm 3: the plain
// proximal point loop on the dual, with a fixed ρ.
type IALM struct{ Schedule }

// Name returns "ialm".
func (IALM) Name() string { return "ialm" }

// Check reports a bad parameter.
func (m IALM) Check() error { return m.check() }

// Start begins a run for the driver.
func (m IALM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	p := m.plan(o, start, 0.7)
	return alm.Start(o, start, alm.Options{Curvature: p.curvature, Fixed: m.Lipschitz > 0}, p.stage)
}

// IFALM is the inexact fast augmented Lagrangian method, Algorithm 4: the
// accelerated loop on the dual. It perturbs the problem by about ε, to make it
// strongly convex and its dual strongly concave.
type IFALM struct {
	Schedule
	// Radius is R, a guess at the norm of the multipliers. It is doubled
	// whenever it proves too small. The default comes from the problem.
	Radius float64
	// Restart adds gradient restart to both loops, which the paper does not.
	Restart bool
}

// Name returns "ifalm".
func (IFALM) Name() string { return "ifalm" }

// Check reports a bad parameter.
func (m IFALM) Check() error { return cmp.Or(m.check(), amount("radius", m.Radius)) }

// Start begins a run for the driver.
func (m IFALM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	p := m.plan(o, start, 0.85)
	radius := cmp.Or(m.Radius, p.curvature*p.Diameter/math.Sqrt(o.Equalities.Norm2))
	return alm.Start(o, start, alm.Options{Curvature: p.curvature, Fixed: m.Lipschitz > 0, Accelerated: true, Restart: m.Restart}, func(h alm.History) alm.Stage {
		for radius < h.Strayed {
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
	// Schedule's Weight is the first subproblem's, and by default 1.
	Schedule
	// Growth, above 1, multiplies ρ after each subproblem. The default is 1.1.
	Growth float64
}

// Name returns "lu-zhou".
func (LuZhou) Name() string { return "lu-zhou" }

// Check reports a bad parameter.
func (m LuZhou) Check() error {
	if m.Growth != 0 && !(m.Growth > 1 && m.Growth <= 1000) {
		return fmt.Errorf("the growth is %v, but must be above 1 and at most 1000", m.Growth)
	}
	return m.check()
}

// Start begins a run for the driver.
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
