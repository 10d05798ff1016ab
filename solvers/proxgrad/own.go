package proxgrad

import "github.com/reprise-opt/reprise/internal/engine/oracle"

// Step is what a restart rule sees of a step that has passed the line search. Its slices must not be changed or kept.
// They end with the intercept, if there is one.
type Step struct {
	// Trial is the proximal gradient step from Extrapolated. Current is the iterate before it, and Previous the one before that.
	Previous, Current, Extrapolated, Trial []float64
	// Metric weighs each variable in an inner product.
	Metric []float64
	// Age counts the steps since the last restart, this one included, and Restarts those so far.
	Age, Restarts int

	oracle *oracle.Oracle
	points step
}

// Objectives returns those at Current and at Trial.
func (s Step) Objectives() (current, trial float64) {
	return s.oracle.Objective(s.points.current), s.oracle.Objective(s.points.trial)
}

// NewRestart returns the rule that restarts whenever fires says so. FISTA then goes by its name.
func NewRestart(name string, fires func(Step) bool) Restart { return &ownRestart{name, fires} }

type ownRestart struct {
	title string
	test  func(Step) bool
}

func (r *ownRestart) name() string { return r.title }

func (r *ownRestart) fires(o *oracle.Oracle, s step) bool {
	return r.test(Step{s.previous.X, s.current.X, s.extrapolated.X, s.trial.X, o.M, s.age, s.restarts, o, s})
}
