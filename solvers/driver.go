package solvers

import (
	"cmp"
	"context"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/solve"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Solve minimises a problem, and returns the best point found with its status and certificate.
//
// It returns an error for bad input, and if one of the caller's own functions returns NaN or panics. An error about the
// problem or the settings holds a *diagnostic.Diagnostic. Reaching a limit or a cancelled context is not an error: the
// result then has the best point so far, and its Status says why the solve ended.
func Solve(ctx context.Context, given core.Problem, settings Settings) (core.Result, error) {
	return workers.Guard(func() (core.Result, error) { return solveProblem(ctx, given, settings) })
}

// solveProblem is Solve without the guard against panics.
func solveProblem(ctx context.Context, given core.Problem, settings Settings) (result core.Result, err error) {
	engine := solve.Settings[Method, Progress](settings)
	method := cmp.Or[Method](settings.Method, plan.Auto{})
	limits, err := engine.Limits()
	err = cmp.Or(err, checkConstraint(method, given), checkLoss(method, given.Loss))
	if err != nil {
		return result, err
	}
	ctx, cancel := limits.Context(ctx)
	defer cancel()
	p, err := problem.New(given, settings.Backend)
	if err != nil {
		return result, err
	}
	start, err := p.Import(settings.Start, []float64{settings.StartIntercept})
	err = cmp.Or(p.SetMultipliers(settings.StartMultipliers), err)
	if err != nil {
		return result, err
	}
	// The problem's penalty already includes its weight, so this is a path of one λ, which is 1.
	err = engine.Path(ctx, p, []float64{1}, start, func(s drive.Solution) {
		result = core.Result{X: s.Scatter(make([]float64, p.Cols)), Intercept: s.Intercepts[0], Multipliers: s.Multipliers, Report: s.Report}
		if s.Status == core.Unbounded {
			result.Ray = s.Ray.Scatter(make([]float64, p.Cols))
		}
	})
	return result, err
}
