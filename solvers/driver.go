// Package solvers runs a method on a core.Problem until the answer is
// certified. The methods are in its sub-packages, one for each family.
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

// Solve minimises a problem. An error means bad input, or a NaN or a panic from one of
// the caller's own functions. Every other ending is a Status in the result,
// with the best point so far: that includes limits and a cancelled context.
func Solve(ctx context.Context, given core.Problem, settings Settings) (core.Result, error) {
	return workers.Guard(func() (core.Result, error) { return solveProblem(ctx, given, settings) })
}

func solveProblem(ctx context.Context, given core.Problem, settings Settings) (result core.Result, err error) {
	engine, method := solve.Settings[Method, Progress](settings), cmp.Or[Method](settings.Method, plan.Auto{})
	limits, err := engine.Limits()
	if err = cmp.Or(err, checkConstraint(method, given), checkLoss(method, given.Loss)); err != nil {
		return result, err
	}
	ctx, cancel := limits.Context(ctx)
	defer cancel()
	p, err := problem.New(given, settings.Backend)
	if err != nil {
		return result, err
	}
	start, err := p.Import(settings.Start, []float64{settings.StartIntercept})
	if err = cmp.Or(p.SetMultipliers(settings.StartMultipliers), err); err != nil {
		return result, err
	}
	err = engine.Path(ctx, p, []float64{1}, start, func(s drive.Solution) {
		result = core.Result{X: s.Scatter(make([]float64, p.Cols)), Intercept: s.Intercepts[0], Multipliers: s.Multipliers, Report: s.Report}
		if s.Status == core.Unbounded {
			result.Ray = s.Ray.Scatter(make([]float64, p.Cols))
		}
	})
	return result, err
}
