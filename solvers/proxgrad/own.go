package proxgrad

import "github.com/reprise-opt/reprise/internal/engine/oracle"

// Step describes a step of FISTA that has passed the line search, for a restart rule made by [NewRestart]. The rule must
// not change the slices, or keep them after it returns. If the problem has an intercept, it is the last entry of each
// slice.
type Step struct {
	// Trial is the new point: the proximal gradient step from Extrapolated. Current is the iterate before Trial, and
	// Previous is the iterate before Current.
	Previous, Current, Extrapolated, Trial []float64
	// Metric holds each variable's weight in the problem's inner product, ⟨a, b⟩ = Σ Metric_j·a_j·b_j.
	Metric []float64
	// Age counts the steps since the last restart, including this one. Restarts counts the restarts so far.
	Age, Restarts int

	oracle *oracle.Oracle
	points step
}

// Objectives returns the objective F at Current and at Trial.
func (s Step) Objectives() (current, trial float64) {
	return s.oracle.Objective(s.points.current), s.oracle.Objective(s.points.trial)
}

// NewRestart returns a rule that restarts FISTA whenever fires returns true. fires is called once for each step. FISTA with
// this rule reports the given name as its own.
func NewRestart(name string, fires func(Step) bool) Restart { return &ownRestart{name, fires} }

// ownRestart is the Restart that NewRestart returns.
type ownRestart struct {
	title string
	test  func(Step) bool
}

func (r *ownRestart) name() string { return r.title }

func (r *ownRestart) fires(o *oracle.Oracle, s step) bool {
	return r.test(Step{
		Previous: s.previous.X, Current: s.current.X, Extrapolated: s.extrapolated.X, Trial: s.trial.X,
		Metric: o.M, Age: s.age, Restarts: s.restarts, oracle: o, points: s,
	})
}
