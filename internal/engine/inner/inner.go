// Package inner is the contract between the working-set method and the solvers that it calls. An inner
// solver improves a point on a given set of columns. It chooses neither the columns nor the status of
// the fit, so a mistake in it costs time and never gives a wrong answer.
package inner

import (
	"context"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Solver works on one Subproblem. It keeps its copy of the columns, its Hessian and the like from one
// call to the next.
type Solver interface {
	// Improve moves the Subproblem's X towards its minimiser, until the goal is met or progress ends.
	Improve(ctx context.Context, goal Goal) Outcome
	// Change tells the solver that the Subproblem's columns have changed. The new columns are the
	// old ones at the positions in kept, followed by the columns of the matrix in added.
	Change(kept, added []int32)
	// Packed returns the solver's copy of the columns, or nil if it has none that the certifier can use.
	Packed() design.Packed
	// Release frees the solver's large arrays. The solver is not used afterwards.
	Release()
}

// Goal says when Improve may stop, and how earlier attempts have fared.
type Goal struct {
	// Gap is the duality gap to reach on the Subproblem.
	Gap float64
	// Reduction, unless it is 0, also lets Improve stop once the gap has fallen by about this factor.
	Reduction float64
	// Attempts counts the earlier calls of Improve for this λ.
	Attempts int
	// LowestGap is the least gap that the certifier has found at this λ, or +Inf before the first.
	LowestGap float64
	// Underestimates counts the answers, at any λ of the path, whose certified gap was larger than the
	// solver's own estimate. Rounding in a Gram matrix is the usual cause.
	Underestimates int
	// Measured, unless it is nil, is the last gradient that the certifier computed from the data. It is set only for a quadratic loss.
	Measured *Measurement
	// MaxSteps, unless it is 0, limits the steps of a first-order method. It is set where those steps
	// count as the iterations of the fit.
	MaxSteps int
}

// Measurement is the loss's gradient at a point whose non-zero coefficients are all in the working set.
type Measurement struct {
	At problem.Point
	// Slope returns the gradient's entry for a column of the matrix.
	Slope func(column int32) float64
}

// Outcome describes how a call of Improve ended.
type Outcome struct {
	// Gap is the solver's estimate of the duality gap on the Subproblem, or +Inf if it has none.
	Gap float64
	// Forecast says that Gap was extrapolated from earlier steps. The solver did not evaluate its
	// last point, because the certifier is about to.
	Forecast bool
	// Steps counts the solver's iterations, and Restarts counts the times that it reset its momentum.
	Steps, Restarts int
	// ByGram and Dual are passed to the certifier in the certify.Candidate fields of the same names.
	// The caller may keep Dual.
	ByGram bool
	Dual   []float64
	// Unfinished, unless it is nil, says that the solver gives way: it has failed, or has used up
	// its budget. The next solver that the planner picks should pursue this goal.
	Unfinished *Goal
	// IllConditioned says that the solver gives way because a Gram matrix would have been faster.
	IllConditioned bool
}

// Techniques is a set of optimisations. A benchmark disables them one at a time, to measure what each gives.
type Techniques int

const (
	// Restarts resets the momentum of coordinate descent when the objective rises.
	Restarts Techniques = 1 << iota
	// Momentum extrapolates between sweeps of coordinate descent.
	Momentum
	// NewtonFinish solves for the nonzero variables with a Cholesky factor, between sweeps.
	NewtonFinish
	// Screening solves on a working set, in place of all the columns.
	Screening
	// WholeSet takes all the columns where a working set would save little.
	WholeSet
	// Handover lets a slow inner solver give way to another.
	Handover
	// Shrinking lets most sweeps skip the variables that are 0.
	Shrinking
	// Growth enlarges the working set faster when nearly all its variables are nonzero.
	Growth
	// Batching solves for several λs on one working set, and certifies them in one pass.
	Batching
	// Predictor takes the first Newton step at a new λ without reading the data.
	Predictor
	// Forecasts skips the evaluation after a Newton step that is expected to be the last.
	Forecasts
	// SinglePrecision computes Hessians in single precision.
	SinglePrecision
	// Lockstep moves the folds of a cross-validation down the path together.
	Lockstep
	// Sharing lets the folds of a cross-validation use each other's Gram matrices and Hessians.
	Sharing
)

// Has reports whether the set holds a technique.
func (t Techniques) Has(technique Techniques) bool { return t&technique != 0 }
