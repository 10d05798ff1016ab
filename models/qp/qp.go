// Package qp solves convex quadratic and linear programs, and certifies the
// answer on the problem as it was given.
package qp

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// Problem is a quadratic program. formats.ReadQPFile reads one from a file.
type Problem = core.QP

// Settings say how to solve a problem and when to stop. The zero value is ready
// to use.
type Settings struct {
	// Method is auto if nil. Those of package solvers/lagrange run as
	// published, with no scaling and no Newton steps.
	Method solvers.Method
	// Backend does the arithmetic of the gradient steps, and of the dense blocks of each factorisation.
	Backend blas.Backend
	// Tolerance bounds each of the Relative residuals. The default is 1e-6.
	Tolerance float64
	// MaxIterations is a million if 0, and TimeLimit is 0 for none.
	MaxIterations int
	TimeLimit     time.Duration
	// Start is a warm start, such as the Point of a like problem's Result.
	// Any of its slices may be nil.
	Start Point
	// Progress, if set, is called with the best residuals so far, on the
	// goroutine that called Solve.
	Progress func(iteration int, relative Residuals)
}

// Point is the variables and their multipliers. At a solution,
//
//	Px + Linear + AᵀMultipliers + BoundMultipliers = 0,
//
// and a multiplier is positive only at an upper bound, and negative only at a
// lower one. With Maximize, that holds for the negated objective.
type Point struct{ X, Multipliers, BoundMultipliers []float64 }

// Residuals measure how far a point is from optimal.
type Residuals struct {
	// Primal is the worst violation of a row's bounds. X keeps to its own.
	Primal float64
	// Dual is the largest entry, in size, of the sum in Point's equation.
	Dual float64
	// Gap is at least the distance between the primal and dual objectives.
	Gap float64
}

func (r Residuals) worst() float64 {
	if worst := max(r.Primal, r.Dual, r.Gap); !math.IsNaN(worst) {
		return worst
	}
	return math.Inf(1)
}

// Result is the best point that a solve found, and the evidence for its Status.
type Result struct {
	Status core.Status
	Point
	Objective float64
	// Residuals are in the problem's units. Relative, which the tolerance
	// bounds, measures each row and column by its own size, and the gap by the
	// objective's.
	Residuals, Relative Residuals

	// Ray proves a Status of Infeasible or Unbounded. For the first it weighs
	// the rows so that their sum cannot be met within the bounds on x; it is
	// nil if a lower bound is simply above its upper bound. For the second it
	// is a direction from the feasible X along which the objective improves
	// for ever.
	Ray []float64
	// Indefinite reports that P is not quite semidefinite, by no more than
	// 1e-4 of its diagonal. Optimal then means a stationary point.
	Indefinite bool

	Method string
	// Iterations counts gradient steps and factorisations.
	Iterations int
}

// Solve solves a problem. It changes none of its arguments, and is safe to call
// from many goroutines. An error means bad input, such as a P that is clearly
// indefinite. Every other ending is a Status.
func Solve(ctx context.Context, problem Problem, settings Settings) (*Result, error) {
	return workers.Guard(func() (*Result, error) { return solveProgram(ctx, problem, settings) })
}

func solveProgram(ctx context.Context, problem Problem, settings Settings) (*Result, error) {
	limits, err := drive.Limits{
		Tolerance: settings.Tolerance, MaxIterations: settings.MaxIterations, TimeLimit: settings.TimeLimit, Pace: drive.Erratic,
	}.WithDefaults()
	if err != nil {
		return nil, err
	}
	ctx, cancel := limits.Context(ctx)
	defer cancel()
	settings.Tolerance = limits.Tolerance
	s := &search{Settings: settings, stopped: func() bool { return ctx.Err() != nil }}
	result := &Result{Method: "auto"}
	if s.Method != nil {
		if err := checkMethod(s.Method); err != nil {
			return nil, err
		}
		result.Method = s.Method.Name()
	}
	if s.given, err = newProgram(problem); err != nil {
		return nil, err
	}
	start, err := s.given.startAt(settings.Start)
	if err != nil {
		return nil, err
	}
	if result.Indefinite, err = s.given.checkConvex(s.Backend.Kernels(), s.stopped); err != nil {
		return nil, err
	}
	s.begin(start)

	strategy := s.auto
	if result.Method != "auto" {
		strategy = s.published
	}
	next, stop := iter.Pull(func(yield func(struct{}) bool) {
		s.pause = func() bool { return yield(struct{}{}) }
		strategy(start)
	})
	defer stop()
	s.resume = next
	result.Status, result.Iterations = limits.Run(ctx, s)
	if s.err != nil {
		return nil, s.err
	}
	n := s.given.n
	result.Point = Point{X: s.best.x, Multipliers: s.best.w[n:], BoundMultipliers: s.best.w[:n:n]}
	result.Objective, result.Residuals, result.Relative, result.Ray = s.verdict.objective, s.verdict.absolute, s.verdict.relative, s.ray
	if problem.Maximize {
		result.Objective = 0 - result.Objective
	}
	return result, nil
}

func checkMethod(method solvers.Method) error {
	if names := solvers.EqualityMethodNames(); !slices.Contains(names, method.Name()) {
		return fmt.Errorf("the method %s cannot take constraints: choose one of %s", method.Name(), strings.Join(names, ", "))
	}
	if err := method.Check(); err != nil {
		return fmt.Errorf("%s: %w", method.Name(), err)
	}
	return nil
}
