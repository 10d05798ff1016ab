package lagrange

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// LPALM is the linearised proximal augmented Lagrangian method. It updates the multipliers after every proximal gradient
// step on the augmented Lagrangian, and each such step has the length 1/(L_f + ρ‖C‖²).
type LPALM struct {
	// Weight sets ρ, as ρ‖C‖²/L_f. The default is 1.
	Weight float64
	// Lipschitz is L_f. By default it is estimated at the start, and raised whenever a step fails the descent test.
	Lipschitz float64
}

// Name returns "lpalm".
func (LPALM) Name() string { return "lpalm" }

// Check returns an error if a parameter is out of range.
func (m LPALM) Check() error {
	return cmp.Or(checkPositive("weight", m.Weight), checkPositive("Lipschitz constant", m.Lipschitz))
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m LPALM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	curvature, e := m.Lipschitz, o.Equalities
	if curvature == 0 {
		curvature, _ = o.Scales(start)
	}
	l := o.Augment()
	r := &lpalm{
		lagrangian: l, point: o.NewPoint(start), current: l.NewPoint(nil), trial: l.NewPoint(nil),
		multipliers: slices.Clone(e.Start), slope: make([]float64, len(e.Start)),
	}
	copy(r.current.X, start.X)
	l.Rho = cmp.Or(m.Weight, 1) * curvature / e.Norm2
	r.search = l.NewSearch(core.LineSearch{Lipschitz: curvature + l.Rho*e.Norm2, Fixed: m.Lipschitz > 0}, r.current)
	r.search.Above(curvature + l.Rho*e.Norm2)
	r.Plain = ipp.NewPlain(r, e.Start)
	return r
}

// lpalm is a run of LPALM. It is also the ipp.Inner of its own loop on the dual, in which one step solves each subproblem.
type lpalm struct {
	*ipp.Plain
	lagrangian         *oracle.Augmented
	search             *oracle.Search
	point              *oracle.Point // the answer, as a point of the problem's own oracle
	current, trial     *oracle.Point // points of the lagrangian
	multipliers, slope []float64     // the updated multipliers, and d − Cx
}

// Lambda returns the length of the proximal step on the dual, which is ρ.
func (r *lpalm) Lambda() float64 { return r.lagrangian.Rho }

// Begin makes centre the multipliers of the augmented Lagrangian.
func (r *lpalm) Begin(centre []float64, _ float64) {
	copy(r.lagrangian.Multipliers, centre)
	r.lagrangian.Forget(r.current)
}

// Work takes one proximal gradient step on the augmented Lagrangian, and returns the resulting slope of the dual.
func (r *lpalm) Work() (ipp.Solution, bool) {
	l := r.lagrangian
	for r.search.Begin(); !l.Stopped(); {
		l.Step(r.trial, r.current, r.search.L)
		if r.search.Accepts(r.trial, r.current) {
			r.current, r.trial = r.trial, r.current
			l.Excess(r.slope, r.current)
			floats.AddScaledTo(r.multipliers, l.Multipliers, l.Rho, r.slope)
			floats.Scale(-1, r.slope)
			return ipp.Solution{Slope: r.slope}, true
		}
	}
	return ipp.Solution{}, false
}

func (r *lpalm) State() oracle.State {
	copy(r.point.X, r.current.X)
	r.point.Changed()
	return oracle.State{Point: r.point, Multipliers: r.multipliers, StepSize: 1 / r.search.L, Restarts: r.Solved}
}
