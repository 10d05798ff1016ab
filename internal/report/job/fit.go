package job

import (
	"cmp"
	"slices"
	"time"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
	"github.com/reprise-opt/reprise/solvers"
)

// Fit is one fitted model.
type Fit struct {
	*glm.Model
	Data *Data
	// Options are the options that the model was fitted with.
	Options glm.Options
	// Seconds is how long the solve took. For a model of a path or a cross-validation, it is the time of the whole job.
	Seconds float64
	// Trace has the solver's progress at each iteration, if that was recorded.
	Trace []solvers.Progress

	// stored is the model with the contents of its file, or nil until that is first needed.
	stored *store.Model
}

// Stored returns the model with the contents of its file.
func (f *Fit) Stored() *store.Model {
	if f.stored == nil {
		f.stored = store.New(f.Model, f.Data.Set, f.Options)
	}
	return f.stored
}

// Tolerance returns the tolerance that the solver worked to.
func (f *Fit) Tolerance() float64 {
	return cmp.Or(f.Options.Solver.Tolerance, solvers.DefaultTolerance)
}

// Outputs returns the number of linear predictors that the model has: 1, or one for each class or response.
func (f *Fit) Outputs() int { return max(1, len(f.Intercepts)) }

// Path is the models of a regularisation path, from the largest λ to the smallest. It is never empty.
type Path []*Fit

// NewPath describes the models of a path that took the given time in all.
func NewPath(models []*glm.Model, data *Data, options glm.Options, seconds float64) Path {
	path := make(Path, len(models))
	for k, model := range models {
		path[k] = &Fit{Model: model, Data: data, Options: options, Seconds: seconds}
	}
	return path
}

// Uncertified returns the models whose status is not optimal.
func (p Path) Uncertified() []*Fit {
	return slices.DeleteFunc(slices.Clone(p), func(f *Fit) bool { return f.Status == core.Optimal })
}

// WasInterrupted reports whether the solve of any model was interrupted.
func (p Path) WasInterrupted() bool {
	return slices.ContainsFunc(p, func(f *Fit) bool { return f.Status == core.Interrupted })
}

// Race is fits of one problem by one method or more, in the order that they ran.
type Race []*Fit

// Winner returns the fit that was certified soonest. If no fit was certified, it returns the fit that came closest.
func (r Race) Winner() *Fit {
	entrants := make([]solvers.Entrant, len(r))
	for k, fit := range r {
		entrants[k].Report = fit.Report
		entrants[k].Elapsed = time.Duration(fit.Seconds * float64(time.Second))
	}
	return r[solvers.Winner(entrants)]
}

// Status returns the winner's status. It returns core.Interrupted instead if no fit was certified and the last was
// interrupted, since that method might have won.
func (r Race) Status() core.Status {
	status := r.Winner().Status
	if status != core.Optimal && r[len(r)-1].Status == core.Interrupted {
		return core.Interrupted
	}
	return status
}
