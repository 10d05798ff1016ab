// Package inner is the contract between the working-set method and the solvers that it calls. A
// solver improves a point on some columns. It chooses neither the columns nor a status, and a
// mistake in it costs only time.
package inner

import (
	"context"

	"github.com/reprise-opt/reprise/internal/data/design"
)

// Solver works on one Subproblem, and keeps what it can from one call to the next.
type Solver interface {
	// Improve moves the Subproblem's X towards its minimiser, until the goal is met or progress ends.
	Improve(ctx context.Context, goal Goal) Outcome
	// Change follows a change of the columns, which kept those at some positions and added others.
	Change(kept, added []int32)
	// Packed returns its copy of the columns, or nil.
	Packed() design.Packed
	// Release frees its large arrays.
	Release()
}

// Goal says when Improve may stop.
type Goal struct {
	// Gap is the duality gap to reach on the Subproblem. A fall by the factor Reduction will also do.
	Gap, Reduction float64
	// Attempts counts the earlier calls for this λ, and Lowest is the least gap that was certified.
	Attempts int
	Lowest   float64
	// Misled counts the answers whose gap proved to be larger than the solver thought, as rounding in
	// a Gram matrix can make it.
	Misled int
	// Gradient, unless it is nil, gives an entry of the certifier's at X, for a quadratic loss.
	Gradient func(column int32) float64
	// MaxSteps is set where a first-order method's steps count as iterations.
	MaxSteps int
}

// Outcome is how Improve ended.
type Outcome struct {
	// Gap is its estimate, or +Inf.
	Gap             float64
	Steps, Restarts int
	// Unmeasured says that the Gap is only a forecast, since the certificate will measure the point anyway.
	Unmeasured bool
	// ByGram and Dual are those of certify.Candidate. The Dual is the caller's to keep.
	ByGram bool
	Dual   []float64
	// Unfinished, if not nil, is what is left of the goal. The solver is giving way to the planner's
	// next choice, which would by now have paid for itself.
	Unfinished *Goal
}

// Route is a kind of Solver.
type Route struct {
	Name string
	Form Form
	// FirstOrder says that its steps are those of a first-order method, and so may be very many.
	FirstOrder bool
	New        func(*Subproblem) Solver
}

// Form is what a solver's steps work on, which sets their cost.
type Form int

const (
	ByProducts Form = iota
	ByGram
	ByColumns
)

// Parts is a set of the techniques that a benchmark can leave out, to measure what they give.
type Parts int

const (
	Restarts Parts = 1 << iota
	Momentum
	NewtonFinish
	Screening // the working set itself
	WholeSet  // taking all the columns where a subset would save little
	Handover  // from one inner solver to another
	Shrinking // of a sweep, to the variables that are not 0
	Growth    // of the set, by more when it is full
	Batching
	Predictor
	Forecasts       // in place of the last measurement of a Newton solver
	SinglePrecision // for Hessians
	Lockstep        // of the folds of a cross-validation
	Sharing         // of Gram matrices and Hessians among them
)
