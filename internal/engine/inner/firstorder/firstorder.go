// Package firstorder makes an inner solver of any first-order method. It needs no factor, so it
// takes working sets of any size, and among ranks a step costs one collective call.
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

// Route returns the route through a method. The Subproblem's Design must be a plain matrix, or Whole.
func Route(method oracle.Method) *inner.Route {
	return &inner.Route{Name: method.Name(), FirstOrder: true, New: func(s *inner.Subproblem) inner.Solver { return &solver{Subproblem: s, method: method} }}
}

type solver struct {
	*inner.Subproblem
	method oracle.Method
	// restricted is the problem on the copy of the columns, once that is made.
	restricted *problem.Problem
	selected   *shard.Matrix
}

func (s *solver) Packed() design.Packed { return nil }
func (s *solver) Change(_, _ []int32)   { s.Release() }

func (s *solver) Release() {
	if s.selected != nil {
		s.Features.Release(s.selected)
	}
	s.selected, s.restricted = nil, nil
}

func (s *solver) Improve(ctx context.Context, goal inner.Goal) (outcome inner.Outcome) {
	outcome.Gap = math.Inf(1)
	if len(s.Columns) == 0 {
		return outcome
	}
	p, err := s.restrict()
	if err == nil {
		const patience = 2000 // steps, after which a look at the other columns is due
		null := s.Null.Objective
		limits := drive.Limits{
			Tolerance:     cmp.Or(max(goal.Gap, goal.Reduction*goal.Reduction*min(goal.Lowest, null))/null, drive.DefaultTolerance),
			MaxIterations: min(patience<<min(goal.Attempts+1, 20), cmp.Or(goal.MaxSteps, math.MaxInt)),
		}
		if s.Whole && s.Piecewise() != nil { // a new run would lose the dual iterate
			limits.MaxIterations = cmp.Or(goal.MaxSteps, drive.DefaultMaxIterations)
		}
		path := drive.Path{KeepDual: true, Limits: limits, Problem: p, Lambdas: []float64{1}, Start: &problem.Point{X: s.X[1:], Intercept: s.X[0]}}
		path.Finished = func(solution drive.Solution) {
			for k, n := range solution.Columns {
				solution.Columns[k] = s.Columns[n]
			}
			s.Load(solution.Point)
			outcome.Steps, outcome.Restarts, outcome.Dual = solution.Iterations, solution.Restarts, solution.Dual
		}
		err = path.SolveBy(ctx, s.method)
	}
	s.Fail(err)
	return outcome
}

// restrict returns the Subproblem as a problem of its own, at λ = 1.
func (s *solver) restrict() (*problem.Problem, error) {
	var err error
	if s.Whole {
		s.restricted = s.Problem
	} else if s.restricted == nil {
		s.selected = s.Features.Select(s.Columns)
		s.restricted, err = s.On(s.selected)
	}
	blocks, fault := penalty.NewBlocks(kernel.Separable(s.OnColumns.Separable), s.OnColumns.Groups, len(s.Columns))
	return s.restricted.WithPenalty(blocks), cmp.Or(err, fault)
}
