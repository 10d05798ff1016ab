package proxgrad

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// AdaRES restarts FISTA or APG at the period that is best for a guess μ of the quadratic growth constant. It halves the
// guess whenever the steps shrink more slowly than μ predicts. It is Algorithm 4 of Fercoq and Qu (2019), with the stricter
// test of their section 3.3. Their theorems assume a fixed L. With a line search, the test uses the current estimate of L.
type AdaRES struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
	// OverAPG restarts APG in place of FISTA.
	OverAPG bool
	// Mu, in (0, 1], is the first guess of the growth constant, as a multiple of L. The default is 0.1. A guess that is too
	// high is soon corrected, but one that is too low never is.
	Mu float64
}

// Name returns "adares".
func (AdaRES) Name() string { return "adares" }

// Check returns an error if a parameter is out of range.
func (m AdaRES) Check() error { return cmp.Or(checkMu(m.Mu), oracle.CheckSearch(m.LineSearch)) }

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m AdaRES) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	return &adares{
		scheme: startScheme(m.OverAPG, m.LineSearch, o, start), oracle: o, origin: o.NewPoint(start),
		mu: cmp.Or(m.Mu, 0.1), stages: make([]stage, 0, 64), // μ reaches minMu in fewer halvings, so Step never allocates
	}
}

// stage describes the periods that were run under one guess of μ. Its index is the paper's s.
type stage struct {
	entry   float64 // ‖x_{s,0} − x_{s−1,t}‖²_L, the squared length of the step that began the stage
	theta2  float64 // θ²_{K−1}, where K is the stage's period
	periods int     // t_s, the number of periods completed
}

// contraction returns α_s(μ), the factor by which one period of the stage shrinks the error if μ is the true growth
// constant.
func (s stage) contraction(mu float64) float64 { return min(s.theta2/mu, 1/(1+mu/(2*s.theta2))) }

// adares is a run of AdaRES. Line and equation numbers refer to Fercoq and Qu (2019).
type adares struct {
	scheme
	oracle *oracle.Oracle
	origin *oracle.Point // x_{s,t}, where this period began

	mu              float64 // the current guess
	stages          []stage
	steps, restarts int // steps counts the steps of the current period
}

func (r *adares) Step() {
	r.scheme.Step()
	state := r.scheme.State()
	r.steps++
	if r.steps == 1 {
		// The first step of a period is T(x_{s,t}), which is what line 13 tests.
		moved := r.oracle.Distance2(state.Point, r.origin) / state.StepSize
		if len(r.stages) == 0 || r.refutes(moved) {
			r.stages = append(r.stages, stage{entry: moved, theta2: lastTheta2(period(r.mu))})
			r.restart(state.Point) // lines 4 and 15
		}
	}
	if r.steps == period(r.mu) {
		r.stages[len(r.stages)-1].periods++
		r.restarts++
		r.restart(state.Point)
	}
}

// restart begins a new period at the current point, at.
func (r *adares) restart(at *oracle.Point) {
	r.reset()
	r.origin.Set(at)
	r.steps = 0
}

// refutes reports whether a step of the squared length moved is longer than the current guess of μ allows. If it is,
// refutes halves μ until the step is allowed, or until μ would fall below minMu.
func (r *adares) refutes(moved float64) bool {
	if r.stages[len(r.stages)-1].periods == 0 || r.mu/2 < minMu || moved <= r.bound(r.mu) {
		return false
	}
	r.mu /= 2
	for r.mu/2 >= minMu && moved > r.bound(r.mu) {
		r.mu /= 2
	}
	return true
}

// bound returns the largest squared step that the growth constant mu allows, which is the right side of (3.24). At the
// stage's own μ it equals the bound of line 13, with C_s from (3.23).
func (r *adares) bound(mu float64) float64 {
	last, least := r.stages[len(r.stages)-1], math.Inf(1)
	for _, s := range r.stages[:len(r.stages)-1] {
		least = min(least, s.entry) * math.Pow(s.contraction(mu), float64(s.periods))
	}
	return 16 / mu * last.theta2 / mu * math.Pow(last.contraction(mu), float64(last.periods-1)) * min(least, last.entry)
}

// lastTheta2 returns θ²_{K−1}, the square of the momentum parameter in the last step of a period of K steps.
func lastTheta2(period int) float64 {
	const exact = 10000 // from here on, 1/θ grows by ½ a step to within 3e-5
	inverse := 1.0
	for range min(period-1, exact) {
		inverse = (1 + math.Sqrt(1+4*inverse*inverse)) / 2
	}
	inverse += float64(max(period-1-exact, 0)) / 2
	return 1 / (inverse * inverse)
}

func (r *adares) State() oracle.State {
	state := r.scheme.State()
	state.Restarts = r.restarts
	return state
}
