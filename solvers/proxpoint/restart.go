package proxpoint

import (
	"cmp"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/methods/acg"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// RestartACG is Algorithm 2: an accelerated proximal point loop whose
// subproblems ACG solves. With a known modulus it takes the form of Burns and
// Liang (2026), and converges linearly. An iteration is one step of ACG, and a
// restart is one subproblem.
type RestartACG struct {
	LineSearch core.LineSearch
	Convexity  core.Convexity
	// Reach is λL ≥ 1: the proximal step λ as a multiple of the gradient step.
	// A subproblem takes about √Reach steps or more. The default is 300.
	Reach float64
}

// Name returns "restart-acg".
func (RestartACG) Name() string { return "restart-acg" }

// Check reports a bad parameter.
func (m RestartACG) Check() error {
	if m.Reach != 0 && !(m.Reach >= 1 && m.Reach <= 1e15) {
		return fmt.Errorf("the reach is %v, but must be between 1 and 1e15", m.Reach)
	}
	return ACG{m.LineSearch, m.Convexity}.Check()
}

// Start begins a run for the driver.
func (m RestartACG) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	inner := &acgSubproblems{
		acg: acg.New(o, start, m.LineSearch, m.Convexity), oracle: o, reach: cmp.Or(m.Reach, 300),
		outer: o.NewPoint(start), outerObjective: o.Objective(start), slope: make([]float64, o.Dim()),
	}
	return &restartACG{ipp.NewAccelerated(inner, start.X, inner.acg.Modulus()), inner}
}

type restartACG struct {
	*ipp.Accelerated
	inner *acgSubproblems
}

func (r *restartACG) State() oracle.State {
	state := r.inner.acg.State()
	if oracle.Rises(r.inner.oracle.Objective(state.Point), r.inner.outerObjective) {
		state.Point = r.inner.outer
	}
	state.Restarts, state.Guarantee = r.Solved, r.Guarantee
	return state
}

type acgSubproblems struct {
	acg            *acg.Run
	oracle         *oracle.Oracle
	reach          float64
	outer          *oracle.Point // w_k
	outerObjective float64
	slope          []float64 // u_k
}

func (s *acgSubproblems) Lambda() float64 { return s.reach / s.acg.Search.L }

func (s *acgSubproblems) Begin(centre []float64, lambda float64) {
	r := s.acg
	copy(r.Origin.X, centre)
	r.Origin.Changed()
	r.Reset(1/lambda, r.Origin) // (12)
	if !s.oracle.InDomain(r.Origin) {
		// The centre can lie outside the loss's domain, but the steps cannot.
		r.Best.Set(s.outer)
		r.Leader.Set(s.outer)
	}
}

func (s *acgSubproblems) Work() (ipp.Solution, bool) {
	r := s.acg
	r.Step()
	if r.Guarantee == 0 || !s.solved() {
		return ipp.Solution{}, false
	}
	for j, x := range r.Leader.X {
		s.slope[j] = (r.Origin.X[j] - x) * (1/r.Guarantee + r.Tether) // (19)
	}
	if objective := s.oracle.Objective(r.Best); !oracle.Rises(objective, s.outerObjective) {
		s.outer.Set(r.Best)
		s.outerObjective = objective
	}
	return ipp.Solution{Slope: s.slope, At: r.Leader.X, Best: s.outer.X}, true
}

// solved is the test (14), through (18), divided by λ.
func (s *acgSubproblems) solved() bool {
	r := s.acg
	ratio := r.Guarantee * r.Tether // A_j/λ
	if ratio >= 6 {
		return true // by Proposition 2.8, even where rounding hides it
	}
	led := s.oracle.Distance2(r.Leader, r.Origin)
	model := r.Model - (1/r.Guarantee+r.Modulus()/2)*led // Γ_j(x_j)
	slack := r.Objective - model + oracle.Rounding(math.Max(math.Abs(r.Objective), math.Abs(r.Model)))
	return r.Tether*led/(ratio*ratio)+2*slack <= 0.9*r.Tether*s.oracle.Distance2(r.Best, r.Origin)
}
