package solvers

import (
	"cmp"
	"context"
	"time"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/workset"
)

func (s Settings) method() Method { return cmp.Or[Method](s.Method, auto{}) }

func (s Settings) wantsWorkingSet() bool {
	_, isAuto := s.method().(auto)
	return isAuto || s.WorkingSet
}

// asPath returns the problem as a path of one λ, if it is of the kind that the
// working-set loop is for.
func asPath(problem core.Problem, settings Settings) (path workset.Problem, ok bool, err error) {
	loss, curved := problem.Loss.(convex.Smooth)
	penalty, separable := problem.Penalty.(core.Separable)
	if !settings.wantsWorkingSet() || !curved || !separable || problem.Matrix == nil ||
		problem.Operator != nil || problem.Metric != nil || problem.Equalities != nil || settings.StartMultipliers != nil {
		return path, false, nil
	}
	matrix, err := design.New(problem.Matrix, loss.Kernel().W, problem.Intercept, settings.Backend)
	return workset.Problem{Data: matrix, Intercept: problem.Intercept, Loss: problem.Loss, Penalty: penalty, Lambdas: []float64{1}}, true, err
}

func solveOne(ctx context.Context, path workset.Problem, settings Settings) (core.Result, error) {
	solutions, err := SolvePath(ctx, path, settings)
	if err != nil {
		return core.Result{}, err
	}
	s := solutions[0]
	_, cols := path.Data.Dims()
	return core.Result{X: s.Vector(cols), Intercept: s.Intercept, Report: s.Report}, nil
}

// SolvePath solves for each of a falling sequence of λs, for Reprise's other
// packages. Its types are internal. The time limit is for them all.
func SolvePath(ctx context.Context, path workset.Problem, settings Settings) ([]workset.Solution, error) {
	limits, err := settings.limits().WithDefaults()
	if err = cmp.Or(err, CheckMethod(settings.method(), path.Loss)); err != nil {
		return nil, err
	}
	ctx, cancel := limits.Context(ctx)
	defer cancel()
	if settings.TimeLimit = 0; !settings.wantsWorkingSet() || !path.Suits() {
		return solveInTurn(ctx, path, settings)
	}
	_, isAuto := settings.method().(auto)
	options := workset.Options{
		Backend: settings.Backend, Limits: limits, Start: settings.Start, StartIntercept: settings.StartIntercept, Always: !isAuto,
		Method: func(ctx context.Context, part workset.Part) (core.Result, error) {
			return solveWhole(ctx, part.Problem, Settings{
				Method: settings.Method, Backend: settings.Backend, Tolerance: part.Tolerance, MaxIterations: part.MaxIterations,
				Start: part.Start, StartIntercept: part.Intercept,
			})
		},
	}
	if began := time.Now(); settings.Progress != nil {
		options.Progress = func(r core.Report) {
			settings.Progress(Progress{
				Iteration: r.Iterations, Elapsed: time.Since(began), Objective: r.Objective, Certificate: r.Certificate,
				Gradients: r.Gradients, Restarts: r.Restarts,
			})
		}
	}
	if finished := path.Finished; finished != nil {
		path.Finished = func(s workset.Solution) {
			s.Method = settings.method().Name()
			finished(s)
		}
	}
	solutions, err := workset.Solve(ctx, path, options)
	for k := range solutions {
		solutions[k].Method = settings.method().Name()
	}
	return solutions, err
}

// solveInTurn starts each solve from the answer before it.
func solveInTurn(ctx context.Context, path workset.Problem, settings Settings) ([]workset.Solution, error) {
	solutions := make([]workset.Solution, len(path.Lambdas))
	for k, lambda := range path.Lambdas {
		result, err := solveWhole(ctx, path.At(lambda), settings)
		if err != nil {
			return nil, err
		}
		s := workset.Solution{Intercept: result.Intercept, Report: result.Report}
		for j, v := range result.X {
			if v != 0 {
				s.Columns, s.Values = append(s.Columns, int32(j)), append(s.Values, v)
			}
		}
		solutions[k], settings.Start, settings.StartIntercept = s, result.X, result.Intercept
		if path.Finished != nil {
			path.Finished(s)
		}
	}
	return solutions, nil
}
