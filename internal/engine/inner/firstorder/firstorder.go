// Package firstorder makes an inner solver of any first-order method. It needs no Cholesky factor, so it takes working
// sets of any size, and among MPI ranks a step costs one collective call.
package firstorder

import (
	"cmp"
	"context"
	"math"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Route returns the route that runs a first-order method on the working set. It is the planner's fallback, and does not
// compete with the other routes, so it has neither Supports nor Cost. With several classes the working set must be Whole.
func Route(method oracle.Method) *inner.Route {
	return &inner.Route{
		Name:       method.Name(),
		Form:       inner.ByProducts,
		FirstOrder: true,
		New:        func(s *inner.Subproblem) inner.Solver { return &solver{Subproblem: s, method: method} },
	}
}

type solver struct {
	*inner.Subproblem
	method oracle.Method
	// selected is a copy of the working set's columns, and restricted is the problem on that copy. Both are nil until needed.
	selected   *shard.Matrix
	restricted *problem.Problem
}

func (s *solver) Packed() design.Packed { return nil }
func (s *solver) Change(_, _ []int32)   { s.Release() }

func (s *solver) Release() {
	if s.selected != nil {
		s.Features.Release(s.selected)
	}
	s.selected, s.restricted = nil, nil
}

// Improve runs the method under the shared driver. It makes no estimate of the gap, and records any error in the problem's Faults.
func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	outcome := inner.Outcome{Gap: math.Inf(1)}
	if len(s.Columns) == 0 {
		return outcome
	}
	p, err := s.restrict()
	if err != nil {
		s.Fail(err)
		return outcome
	}
	path := drive.Path{
		Problem:  p,
		Lambdas:  []float64{1},
		Start:    &problem.Point{X: s.X[1:], Intercept: s.X[0]},
		Limits:   s.limits(goal),
		KeepDual: true,
	}
	path.Finished = func(solution drive.Solution) {
		for k, n := range solution.Columns { // from positions in the working set to columns of the matrix
			solution.Columns[k] = s.Columns[n]
		}
		s.Load(solution.Point)
		outcome.Steps, outcome.Restarts = solution.Iterations, solution.Restarts
		outcome.Dual = solution.Dual
	}
	s.Fail(path.SolveBy(ctx, s.method))
	return outcome
}

// limits turns a goal into the driver's limits. The steps are limited so that the columns outside the working set are
// looked at now and then, and that limit doubles with each attempt.
func (s *solver) limits(goal inner.Goal) drive.Limits {
	null := s.Null.Objective
	gap := max(goal.Gap, goal.Reduction*goal.Reduction*min(goal.LowestGap, null))
	limits := drive.Limits{Tolerance: cmp.Or(gap/null, drive.DefaultTolerance)}
	if s.Whole && s.Piecewise() != nil { // run to the end, because a new run would lose the dual iterate
		limits.MaxIterations = cmp.Or(goal.MaxSteps, drive.DefaultMaxIterations)
		return limits
	}
	const firstAttemptSteps = 4000
	limits.MaxIterations = min(firstAttemptSteps<<min(goal.Attempts, 19), cmp.Or(goal.MaxSteps, math.MaxInt))
	return limits
}

// restrict returns the subproblem as a problem of its own, whose penalty at λ = 1 is the subproblem's current penalty.
func (s *solver) restrict() (*problem.Problem, error) {
	var err error
	if s.Whole {
		s.restricted = s.Problem
	} else if s.restricted == nil {
		s.selected = s.Features.Select(s.Columns)
		s.restricted, err = s.On(s.selected)
	}
	blocks, penaltyErr := penalty.NewBlocks(kernel.Separable(s.ColumnTerms.Separable), s.ColumnTerms.Groups, len(s.Columns))
	return s.restricted.WithPenalty(blocks), cmp.Or(err, penaltyErr)
}
