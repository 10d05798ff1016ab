// Package qp solves convex quadratic and linear programs,
//
//	minimise ½xᵀPx + qᵀx + c   subject to   l ≤ Ax ≤ u, and bounds on x,
//
// and certifies the answer by its residuals and duality gap on the problem as it was given, before any scaling.
//
// Use it when a problem has general linear inequalities. Describe the problem as a [Problem], or read one with
// formats.ReadQPFile, and call [Solve]. For penalised regression, package models/glm is simpler and faster.
package qp

import (
	"context"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// Problem is a quadratic program. formats.ReadQPFile reads one from a file.
type Problem = core.QP

// Settings say how to solve a problem and when to stop. The zero value is ready
// to use.
type Settings struct {
	// Method is the algorithm. If it is nil or "auto", the solver scales the problem and combines gradient, interior point
	// and active-set steps. A method from package solvers/lagrange runs as published, with no scaling and no Newton steps.
	Method solvers.Method
	// Backend does the arithmetic of the gradient steps, and of the dense blocks of each factorisation.
	Backend blas.Backend
	// Tolerance is the largest value that any of the Result's Relative residuals may have at an optimal point. 0 means
	// 1e-6.
	Tolerance float64
	// MaxIterations limits the number of iterations. 0 means a million.
	MaxIterations int
	// TimeLimit limits the elapsed time. 0 means no limit.
	TimeLimit time.Duration
	// Start is a warm start, such as the Point in the Result of a similar problem. Any of its slices may be nil.
	Start Point
	// Progress, if set, is called at each check with the relative residuals of the best point so far. It runs on the
	// goroutine that called Solve.
	Progress func(iteration int, relative Residuals)
}

// Point holds the variables X, a Lagrange multiplier for each row of A, and one for the bounds of each variable. At a
// solution,
//
//	Px + Linear + AᵀMultipliers + BoundMultipliers = 0,
//
// and a multiplier is positive only at an upper bound, and negative only at a
// lower one. With Maximize, that holds for the negated objective.
type Point struct{ X, Multipliers, BoundMultipliers []float64 }

// Residuals measure how far a point is from optimal.
type Residuals struct {
	// Primal is the largest violation of any row's bounds. The bounds on the variables are always met exactly.
	Primal float64
	// Dual is the largest absolute entry of Px + Linear + AᵀMultipliers + BoundMultipliers.
	Dual float64
	// Gap is an upper bound on the difference between the primal and the dual objective.
	Gap float64
}

// worst returns the largest of the three residuals, or +Inf if any of them is NaN.
func (r Residuals) worst() float64 {
	if worst := max(r.Primal, r.Dual, r.Gap); !math.IsNaN(worst) {
		return worst
	}
	return math.Inf(1)
}

// Result is the best point that a solve found, and the evidence for its Status.
type Result struct {
	// Status says why the solve ended.
	Status core.Status
	Point
	// Objective is the problem's objective at X, including its constant.
	Objective float64
	// Residuals are in the problem's own units. Relative holds the same residuals divided by their scales: each row and
	// each column by the size of its own terms, and the gap by the size of the objective. The tolerance applies to
	// Relative.
	Residuals, Relative Residuals

	// Ray is the proof of a Status of Infeasible or Unbounded, and is otherwise nil.
	//
	// For Infeasible, it has a weight for each row, such that no x within its bounds can satisfy the weighted sum of the
	// rows. It is nil if the cause is just a lower bound above its upper bound. For Unbounded, it is a direction from the
	// feasible point X along which the objective improves for ever.
	Ray []float64
	// Indefinite reports that P is slightly indefinite: adding at most 1e-4 of its diagonal makes it semidefinite. A Status
	// of Optimal then shows only that X is a stationary point.
	Indefinite bool

	// Method is the name of the method that ran.
	Method string
	// Iterations counts gradient steps and factorisations.
	Iterations int
}

// Solve solves a quadratic program. It changes none of its arguments, and is safe to call from many goroutines.
//
// It returns an error for bad input, such as a P that is clearly indefinite. Such an error holds a *diagnostic.Diagnostic,
// whose Row is a row of A and whose Index is a variable. Infeasibility, unboundedness, limits and cancellation are not
// errors: the result's Status reports them.
func Solve(ctx context.Context, problem Problem, settings Settings) (*Result, error) {
	return workers.Guard(func() (*Result, error) { return solveProgram(ctx, problem, settings) })
}

// solveProgram is Solve without the guard against panics.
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

	strategy := s.autoStrategy
	if result.Method != "auto" {
		strategy = s.publishedStrategy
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
	result.Objective = s.verdict.objective
	result.Residuals, result.Relative = s.verdict.absolute, s.verdict.relative
	result.Ray = s.ray
	if problem.Maximize {
		result.Objective = 0 - result.Objective // unlike a negation, this never gives −0
	}
	return result, nil
}

// checkMethod returns an error if the method cannot handle constraints, or has a bad parameter.
func checkMethod(method solvers.Method) error {
	if names := solvers.EqualityMethodNames(); !slices.Contains(names, method.Name()) {
		return message.New(diagnostic.InvalidOption, "the method %s cannot take constraints: choose one of %s", method.Name(), strings.Join(names, ", "))
	}
	if err := method.Check(); err != nil {
		return message.Wrap("%s: %w", method.Name(), err)
	}
	return nil
}
