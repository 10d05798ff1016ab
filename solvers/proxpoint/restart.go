package proxpoint

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/methods/acg"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// RestartACG is Algorithm 2: an accelerated proximal point method whose subproblems are solved by ACG. With a known modulus
// of strong convexity it takes the form given by Burns and Liang (2026), and converges linearly. An iteration is one step
// of ACG, and a restart is one solved subproblem.
type RestartACG struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
	// Convexity gives known moduli of strong convexity.
	Convexity core.Convexity
	// Reach is λL ≥ 1, the proximal step λ as a multiple of the gradient step 1/L. A subproblem takes about √Reach
	// iterations or more. The default is 300.
	Reach float64
}

// Name returns "restart-acg".
func (RestartACG) Name() string { return "restart-acg" }

// Check returns an error if a parameter is out of range.
func (m RestartACG) Check() error {
	if m.Reach != 0 && !(m.Reach >= 1 && m.Reach <= 1e15) {
		return message.New(diagnostic.InvalidOption, "the reach is %v, but must be between 1 and 1e15", m.Reach)
	}
	return ACG{m.LineSearch, m.Convexity}.Check()
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m RestartACG) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	inner := &acgSubproblems{
		acg: acg.New(o, start, m.LineSearch, m.Convexity), oracle: o, reach: cmp.Or(m.Reach, 300),
		outer: o.NewPoint(start), outerObjective: o.Objective(start), slope: make([]float64, o.Dim()),
	}
	return &restartACG{ipp.NewAccelerated(inner, start.X, inner.acg.Modulus()), inner}
}

// restartACG is a run of RestartACG: the outer loop and the solver of its subproblems.
type restartACG struct {
	*ipp.Accelerated
	inner *acgSubproblems
}

// State returns the better of the inner run's point and the outer loop's.
func (r *restartACG) State() oracle.State {
	state := r.inner.acg.State()
	if oracle.Rises(r.inner.oracle.Objective(state.Point), r.inner.outerObjective) {
		state.Point = r.inner.outer
	}
	state.Restarts, state.Guarantee = r.Solved, r.Guarantee
	return state
}

// acgSubproblems is the ipp.Inner that solves each subproblem by ACG.
type acgSubproblems struct {
	acg            *acg.Run
	oracle         *oracle.Oracle
	reach          float64
	outer          *oracle.Point // w_k, the best point that any subproblem has ended at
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
		// The centre is extrapolated, and has left the loss's domain. Start the steps from w_k instead.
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
		s.slope[j] = (r.Origin.X[j] - x) * (1/r.Guarantee + r.ProxWeight) // (19)
	}
	if objective := s.oracle.Objective(r.Best); !oracle.Rises(objective, s.outerObjective) {
		s.outer.Set(r.Best)
		s.outerObjective = objective
	}
	return ipp.Solution{Slope: s.slope, At: r.Leader.X, Best: s.outer.X}, true
}

// solved reports whether the subproblem passes the paper's stopping test (14), in the form that (18) gives it, with both
// sides divided by λ.
func (s *acgSubproblems) solved() bool {
	r := s.acg
	ratio := r.Guarantee * r.ProxWeight // A_j/λ
	if ratio >= 6 {
		return true // Proposition 2.8 proves that the test holds, even if rounding would make it fail
	}
	leaderDistance2 := s.oracle.Distance2(r.Leader, r.Origin)
	model := r.Model - (1/r.Guarantee+r.Modulus()/2)*leaderDistance2 // Γ_j(x_j)
	slack := r.Objective - model + oracle.Rounding(math.Max(math.Abs(r.Objective), math.Abs(r.Model)))
	return r.ProxWeight*leaderDistance2/(ratio*ratio)+2*slack <= 0.9*r.ProxWeight*s.oracle.Distance2(r.Best, r.Origin)
}
