// Package solve is the engine's entry point: it plans, runs and certifies a prepared problem, for one λ or many.
package solve

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/workset"
)

// Settings has the same fields as solvers.Settings, which converts to it and documents them. Package solvers
// imports this package, so its Method and Progress types are passed in as type parameters.
type Settings[M oracle.Method, P ~progress] struct {
	Method           M
	WorkingSet       bool
	Backend          blas.Backend
	Tolerance        float64
	MaxIterations    int
	TimeLimit        time.Duration
	Start            []float64
	StartIntercept   float64
	StartMultipliers []float64
	CheckEvery       int
	Progress         func(P)
}

// progress is the underlying type of solvers.Progress.
type progress = struct {
	Iteration   int
	Elapsed     time.Duration
	Objective   float64
	Certificate core.Certificate
	Step        float64
	Gradients   int
	Restarts    int
	Guarantee   float64
	Iterate     core.Iterate `json:"-"`
}

// Limits returns the settings' tolerance and limits with their defaults filled in, or an error if one is invalid.
func (s Settings[M, P]) Limits() (drive.Limits, error) {
	return drive.Limits{Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, TimeLimit: s.TimeLimit, CheckEvery: s.CheckEvery}.WithDefaults()
}

// Path solves the problem for each of a falling sequence of λs, and passes each solution to finished. It begins at start,
// or at the null model if start is nil. The caller must have checked the method, and put the time limit on ctx.
func (s Settings[M, P]) Path(ctx context.Context, p *problem.Problem, lambdas []float64, start *problem.Point, finished func(drive.Solution)) error {
	limits, err := s.Limits()
	if err != nil {
		return err
	}
	path := drive.Path{Limits: limits, Problem: p, Lambdas: lambdas, Start: start, Finished: finished}
	if s.Progress != nil {
		began := time.Now()
		path.Progress = func(r core.Report, w drive.Work, at core.Iterate) {
			s.Progress(P{r.Iterations, time.Since(began), r.Objective, r.Certificate, w.StepSize, r.Gradients, r.Restarts, w.Guarantee, at})
		}
	}
	return run(ctx, path, cmp.Or[oracle.Method](s.Method, plan.Auto{}), s.WorkingSet)
}

// run solves a path. It divides the λs into parts that each have one choice of solver and one kind of certificate,
// and starts each part from the last solution of the part before.
func run(ctx context.Context, whole drive.Path, method oracle.Method, onWorkingSet bool) error {
	if blocks := whole.Problem.Blocks(); blocks != nil {
		if err := blocks.Check(whole.Lambdas[0]); err != nil {
			return err
		}
	}
	remaining, start := whole.Lambdas, whole.Start
	for len(remaining) > 0 {
		lambda := remaining[0]
		part := whole
		part.Problem, part.Start = withToleranceScale(withoutPenaltyAtZero(whole.Problem, lambda), lambda, start)
		part.Finished = func(s drive.Solution) {
			s.Method = method.Name()
			start = &s.Point
			remaining = remaining[1:]
			whole.Finished(s)
		}
		if err := solvePart(ctx, part, remaining, plan.For(part.Problem, lambda, method, onWorkingSet)); err != nil {
			return err
		}
	}
	return nil
}

// solvePart solves for as many of the first lambdas as the planner's choice can take in one run, and for at least one.
func solvePart(ctx context.Context, part drive.Path, lambdas []float64, choice plan.Choice) error {
	if choice.Method != nil {
		part.Lambdas = lambdas[:1]
		if ctx.Err() != nil { // no step will be taken, so one certifier can serve many λs
			part.Lambdas = lambdas[:countAlike(part.Problem, lambdas)]
		}
		return part.SolveBy(ctx, choice.Method)
	}
	part.Lambdas = lambdas[:countAlike(part.Problem, lambdas)]
	part.Pace = drive.Steady
	workingSet, release := workset.New(ctx, part.Problem, workset.Options{
		Lambdas:    part.Lambdas,
		Limits:     part.Limits,
		Start:      part.Start,
		Plan:       choice.Inner,
		Disabled:   choice.Disabled,
		CountSteps: choice.Named,
	})
	defer release()
	return part.Solve(ctx, workingSet)
}

// withoutPenaltyAtZero replaces a built-in penalty that does not suit a working set by its bounds alone if λ is 0,
// so that every solver can take the problem. Otherwise it returns the problem as it is.
func withoutPenaltyAtZero(p *problem.Problem, lambda float64) *problem.Problem {
	if lambda > 0 || p.Penalty == nil || p.Blocks() != nil {
		return p
	}
	return p.WithPenalty(p.Penalty.AtZero())
}

// countAlike counts the leading λs that one certifier can serve, because the same variables are unpenalised at all of them.
func countAlike(p *problem.Problem, lambdas []float64) int {
	hasGap, first := certify.HasGap(p, lambdas[0])
	if !hasGap { // a certifier of residuals serves only one λ
		return 1
	}
	differs := func(k int) bool {
		has, unpenalised := certify.HasGap(p, lambdas[k])
		return has != hasGap || (lambdas[k] == 0) != (lambdas[0] == 0) || len(unpenalised) != len(first)
	}
	if last := len(lambdas) - 1; last == 0 || !differs(last) {
		return len(lambdas)
	}
	return sort.Search(len(lambdas), differs)
}

// withToleranceScale returns the problem with a null objective that a relative tolerance can be measured against, and the
// point to start from. The loss at the null model is no such scale if it is infinite, because that model is outside the domain of the
// caller's loss, or if it is 0 while the model breaks a constraint. If the null model is already optimal, the start is dropped.
func withToleranceScale(p *problem.Problem, lambda float64, start *problem.Point) (*problem.Problem, *problem.Point) {
	if p.Null.Value != 0 && problem.Finite(p.Null.Value) {
		return p, start
	}
	scaled := *p
	o := oracle.New(p, lambda)
	null := o.Feasible(nil)
	switch {
	case !problem.Finite(o.Value(null)):
		scaled.SetNullObjective(o.Value(o.Feasible(start)))
	case slices.ContainsFunc(null.X[:p.Cols], func(v float64) bool { return v != 0 }):
		scaled.SetNullObjective(o.Objective(null))
	case p.BuiltIn() && p.Equalities == nil: // whose objective is never below 0
		start = nil
	}
	return &scaled, start
}
