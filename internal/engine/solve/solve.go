// Package solve is the engine's entrance: it plans, runs and certifies a prepared problem, for one λ or many.
package solve

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"time"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/workset"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Settings is solvers.Settings, which converts to it. That package imports this one, so its Method
// and its Progress are type parameters.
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

// Limits checks those of the settings, and fills in their defaults.
func (s Settings[M, P]) Limits() (drive.Limits, error) {
	return drive.Limits{Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, TimeLimit: s.TimeLimit, CheckEvery: s.CheckEvery}.WithDefaults()
}

// Path solves for each of a falling sequence of λs, from a start or nil, and passes each solution to
// finished. ctx carries the time limit, and the method has been checked.
func (s Settings[M, P]) Path(ctx context.Context, p *problem.Problem, lambdas []float64, start *problem.Point, finished func(drive.Solution)) error {
	limits, err := s.Limits()
	if err != nil {
		return err
	}
	path := drive.Path{Limits: limits, Problem: p, Lambdas: lambdas, Start: start, Finished: finished}
	if began := time.Now(); s.Progress != nil {
		path.Progress = func(r core.Report, w drive.Work, at core.Iterate) {
			s.Progress(P{r.Iterations, time.Since(began), r.Objective, r.Certificate, w.StepSize, r.Gradients, r.Restarts, w.Guarantee, at})
		}
	}
	return run(ctx, path, cmp.Or[oracle.Method](s.Method, plan.Auto{}), s.WorkingSet)
}

// run divides a path among the planner's choices. Each part starts from the answer before it.
func run(ctx context.Context, whole drive.Path, method oracle.Method, onWorkingSet bool) (err error) {
	if blocks := whole.Problem.Blocks(); blocks != nil {
		err = blocks.Check(whole.Lambdas[0])
	}
	for left, start := whole.Lambdas, whole.Start; err == nil && len(left) > 0; {
		part := whole
		part.Problem, part.Start = scaled(withoutNorm(whole.Problem, left[0]), left[0], start)
		part.Finished = func(s drive.Solution) {
			s.Method, start, left = method.Name(), &s.Point, left[1:]
			whole.Finished(s)
		}
		choice := plan.For(part.Problem, left[0], method, onWorkingSet)
		if choice.Method != nil {
			if part.Lambdas = left[:1]; ctx.Err() != nil { // no step will be taken, so one certifier can serve them all
				part.Lambdas = left[:alike(part.Problem, left)]
			}
			err = part.SolveBy(ctx, choice.Method)
			continue
		}
		part.Lambdas, part.Pace = left[:alike(part.Problem, left)], drive.Steady
		workingSet, release := workset.New(ctx, part.Problem, workset.Options{
			Lambdas: part.Lambdas, Limits: part.Limits, Start: part.Start, Plan: choice.Inner, Without: choice.Without, CountSteps: choice.Named,
		})
		err = part.Solve(ctx, workingSet)
		release()
	}
	return err
}

// withoutNorm gives a problem whose penalty is not in blocks none at all where λ is 0, so that every solver can take it.
func withoutNorm(p *problem.Problem, lambda float64) *problem.Problem {
	if lambda > 0 || p.Penalty == nil || p.Blocks() != nil {
		return p
	}
	none, _ := penalty.NewBlocks(kernel.Separable{}, penalty.Groups{}, p.Cols) // which has no weight to be wrong
	return p.WithPenalty(none)
}

// alike counts the first λs at which the same variables are unpenalised.
func alike(p *problem.Problem, lambdas []float64) int {
	hasGap, first := certify.HasGap(p, lambdas[0])
	if !hasGap { // and a residual is for one λ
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

// scaled gives the tolerance a scale where the null objective is none: where it is 0 but breaks a
// constraint, or is outside the domain of the caller's loss. It also drops a start that is not needed.
func scaled(p *problem.Problem, lambda float64, start *problem.Point) (*problem.Problem, *problem.Point) {
	if p.Null.Value != 0 && problem.Finite(p.Null.Value) {
		return p, start
	}
	own, o := *p, oracle.New(p, lambda)
	if null := o.Feasible(nil); !problem.Finite(o.Value(null)) {
		own.SetNullObjective(o.Value(o.Feasible(start)))
	} else if slices.ContainsFunc(null.X[:p.Cols], func(v float64) bool { return v != 0 }) {
		own.SetNullObjective(o.Objective(null))
	} else if p.BuiltIn() && p.Equalities == nil { // whose objective is never below 0
		start = nil
	}
	return &own, start
}
