// Package solvers runs a method on a core.Problem until the answer is
// certified. The methods are in its sub-packages, one for each family.
package solvers

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Solve minimises a problem. An error means bad input, or a NaN from one of
// the caller's own functions. Every other ending is a Status in the result,
// with the best point so far: that includes limits and a cancelled context.
func Solve(ctx context.Context, problem core.Problem, settings Settings) (core.Result, error) {
	if path, ok, err := asPath(problem, settings); err != nil {
		return core.Result{}, err
	} else if ok {
		return solveOne(ctx, path, settings)
	}
	return solveWhole(ctx, problem, settings)
}

// solveWhole runs the method on all the variables.
func solveWhole(ctx context.Context, problem core.Problem, settings Settings) (core.Result, error) {
	d := driver{began: time.Now(), Settings: settings}
	limits, err := settings.limits().WithDefaults()
	if err != nil {
		return core.Result{}, err
	}
	d.Tolerance, limits.Patient = limits.Tolerance, aimOf(problem.Loss) == nonsmooth || problem.Equalities != nil
	d.Method = settings.method()
	if err := cmp.Or(checkConstraint(d.Method, problem), checkLoss(d.Method, problem.Loss)); err != nil {
		return core.Result{}, err
	}
	ctx, cancel := limits.Context(ctx)
	defer cancel()
	if d.oracle, err = oracle.New(problem, d.Backend); err != nil {
		return core.Result{}, err
	}
	defer d.oracle.Release()
	if err := d.oracle.SetMultipliers(d.StartMultipliers); err != nil {
		return core.Result{}, err
	}
	start, err := d.oracle.Begin(d.Start, d.StartIntercept)
	if err != nil {
		return core.Result{}, err
	}
	d.oracle.Tolerance = d.Tolerance
	d.oracle.Halt = func() bool { return ctx.Err() != nil }
	d.run = d.Method.Start(d.oracle, start)
	d.best = start // the method has its own copy

	result := d.result(limits.Run(ctx, &d))
	if err := d.oracle.Err(); err != nil {
		return core.Result{}, fmt.Errorf("iteration %d: %w", result.Iterations, err)
	}
	return result, nil
}

type driver struct {
	Settings
	began  time.Time
	oracle *oracle.Oracle
	run    oracle.Run

	// The best point checked so far. It is confirmed once its verdict has
	// been recomputed from the numbers that the caller will get.
	best        *oracle.Point
	multipliers []float64
	verdict     oracle.Verdict
	confirmed   bool
}

func (d *driver) Step()      { d.run.Step() }
func (d *driver) Err() error { return d.oracle.Err() }

func (d *driver) Check(iteration int) drive.Reading {
	state := d.run.State()
	v := d.oracle.CertifyState(state)
	if d.Progress != nil && d.oracle.Err() == nil {
		d.Progress(Progress{
			Iteration: iteration, Elapsed: time.Since(d.began), Objective: v.Objective, Certificate: v.Certificate,
			Step: state.StepSize, Gradients: d.oracle.Gradients, Restarts: state.Restarts, Guarantee: state.Guarantee,
		})
	}
	decisive := v.Meets(d.Tolerance) || v.Unbounded
	reading := drive.Reading{Objective: v.Objective, Relative: v.Certificate.Relative}
	improves := better(v, d.verdict)
	if d.oracle.Equalities() != nil { // an objective is low just because its point is infeasible
		reading.Objective, improves = math.NaN(), v.Certificate.Relative <= d.verdict.Certificate.Relative
	}
	if iteration == 0 || decisive || improves {
		d.best.Set(state.Point)
		d.multipliers = append(d.multipliers[:0], state.Multipliers...)
		d.verdict, d.confirmed = v, false
	}
	if decisive {
		reading.Status = d.confirm()
	}
	return reading
}

// better compares objectives, and certificates where those tie within rounding.
func better(v, than oracle.Verdict) bool {
	if math.Abs(v.Objective-than.Objective) <= 4*oracle.Rounding(v.Objective) {
		return v.Certificate.Relative <= than.Certificate.Relative
	}
	return v.Objective < than.Objective
}

// confirm recomputes the best point's verdict, and returns the status that it proves.
func (d *driver) confirm() core.Status {
	if !d.confirmed {
		d.verdict, d.confirmed = d.oracle.Confirm(d.best, d.multipliers, d.Tolerance), true
	}
	switch {
	case d.verdict.Unbounded:
		return core.Unbounded
	case d.verdict.Meets(d.Tolerance):
		return core.Optimal
	}
	return ""
}

func (d *driver) result(status core.Status, iterations int) core.Result {
	if proved := d.confirm(); proved != "" {
		status = proved
	}
	x, intercept := d.oracle.Export(d.best)
	return core.Result{
		X: slices.Clone(x), Intercept: intercept, Multipliers: d.multipliers,
		Report: core.Report{
			Status: status, Certificate: d.verdict.Certificate, Objective: d.verdict.Objective, NullObjective: d.oracle.Null,
			Method: d.Method.Name(), Iterations: iterations, Gradients: d.oracle.Gradients, Restarts: d.run.State().Restarts,
		},
	}
}
