package glm

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/solve"
	"github.com/reprise-opt/reprise/internal/spec"
)

// fitter is a resolved job whose data has been checked and measured, ready to be solved at any λ.
type fitter struct {
	job
	// model has the part of the job's models that does not depend on λ.
	model Model
	// problem is the prepared problem, with the penalty of α = 1.
	problem *problem.Problem
	// base is the solution for an infinite λ, or nil if that is the null model.
	base *problem.Point
	// lassoLambdaMax is λ_max for α = 1.
	lassoLambdaMax float64
	// strata describes the columns within the strata of a Cox model. It is nil if there are no strata.
	strata *design.Strata

	shared
}

// shared is the part of a fitter that the fits of a cross-validation take from the fit of all the rows. prepare fills in what is nil.
type shared struct {
	// columns is the data's matrix, perhaps without its empty columns. If any were dropped, column j is the data's column kept[j].
	columns *shard.Matrix
	kept    []int32
	// centred, unless it is nil, is those columns less their means in each stratum, and takes their place in the problem.
	centred *shard.Matrix
	memory  *memoryBudget
	// scheduler, unless it is nil, runs this fit in lockstep with other fits of the same columns.
	scheduler *lockstep.Scheduler
}

// prepare resolves a checked job and measures its data. The caller must release the fitter.
func prepare(ctx context.Context, j job) (*fitter, error) { return prepareSharing(ctx, j, shared{}) }

// prepareSharing is prepare for a job that shares some things with another fitter.
func prepareSharing(ctx context.Context, j job, with shared) (_ *fitter, err error) {
	f := &fitter{shared: with}
	if f.job, err = j.resolve(ctx); err != nil {
		return nil, err
	}
	if f.model, err = f.blankModel(); err != nil {
		return nil, err
	}
	builtLoss, err := f.newLoss(&f.model)
	if err != nil {
		return nil, err
	}
	sharesColumns := f.columns != nil
	f.columns = cmp.Or(f.columns, f.data.matrix).WithOwnScratch()
	if !sharesColumns {
		f.dropEmptyColumns()
	}
	if f.memory == nil {
		f.memory = newMemoryBudget(f.data.matrix, f.settings.memoryLimit)
		err = f.memory.reserve(f.memoryOfFit(), 1, "a fit of "+f.describeSize())
	}
	if err == nil {
		err = f.setProblem(ctx, f.measureStrata(builtLoss.Kernel().W, sharesColumns), builtLoss)
	}
	if err == nil {
		err = f.setAlpha(f.spec.Penalty.Alpha())
	}
	if err != nil {
		f.release()
		return nil, err
	}
	return f, nil
}

// dropEmptyColumns leaves out the columns with no entries, if the matrix is so sparse that they could be a large part of the work.
func (f *fitter) dropEmptyColumns() {
	entries := f.data.Ranks.Total(float64(f.columns.Entries()))
	if isVerySparse := f.columns.Sparse() && f.columns.Cols > int(entries)/8; isVerySparse && f.spec.Penalty.CanDropEmptyColumns() {
		f.columns, f.kept = f.columns.WithoutEmptyColumns()
	}
}

// setProblem measures the matrix, and finds the solution for an infinite λ.
func (f *fitter) setProblem(ctx context.Context, matrix *shard.Matrix, builtLoss convex.Loss) (err error) {
	// A loss that no constant changes is solved with an intercept all the same, because that centres the columns.
	unpenalised := core.Problem{Matrix: matrix, Loss: builtLoss, Intercept: !f.spec.NoIntercept || f.family.Relative}
	if f.problem, err = problem.New(unpenalised, f.settings.solver.Backend); err != nil {
		if fault, ok := errors.AsType[*design.ColumnError](err); ok {
			fault.Column = f.index(fault.Column)
			fault.Name = f.data.name(fault.Column)
		}
		return err
	}
	if f.scheduler != nil {
		f.problem.Features.RunInLockstep(f.scheduler)
	}
	f.problem.SpareMemory = f.memory.forSpeed
	if f.problem, err = f.penalised(1); err != nil || f.problem.Blocks() == nil {
		return err
	}
	f.base, f.lassoLambdaMax, err = solve.Base(ctx, f.problem)
	return err
}

// penalised returns the problem with the specification's penalty for an α.
func (f *fitter) penalised(alpha float64) (*problem.Problem, error) {
	outputs := f.model.outputs()
	h, err := f.spec.Penalty.Build(alpha, spec.Variables{
		Columns: len(f.problem.Features.Mean), Outputs: outputs, HasIntercepts: outputs > 1 && !f.spec.NoIntercept, Index: f.index, Unit: f.unit,
	})
	if err != nil {
		return nil, err
	}
	return f.problem.WithPenalty(h), nil
}

// setAlpha sets the α of the models to come, and their λ_max. Ridge has no λ_max, and takes the λ_max of a slight α.
func (f *fitter) setAlpha(alpha float64) error {
	const slightAlpha = 1e-3
	f.model.L1Ratio = alpha
	alpha = cmp.Or(alpha, slightAlpha)
	if f.problem.Blocks() != nil { // whose thresholds are all in proportion to α
		f.model.LambdaMax = f.lassoLambdaMax / alpha
		return nil
	}
	p, err := f.penalised(alpha)
	if err == nil {
		f.model.LambdaMax = p.LambdaMax(slices.Clone(p.Null.Gradient))
	}
	return err
}

// unit returns what the coefficients of the problem's column j are multiplied by in the penalty.
func (f *fitter) unit(j int) float64 {
	switch size, spread := f.problem.Features.Size(j), f.spread(j); {
	case !f.spec.Penalty.Standardize || size == 0:
		return 1
	case spread > 0:
		return spread
	default: // a constant column, with no intercept to absorb it
		return size
	}
}

// spread returns the standard deviation that the problem's column j is standardised by.
func (f *fitter) spread(j int) float64 {
	switch {
	case f.strata == nil:
		return f.problem.Features.Spread[j]
	case f.spec.Penalty.WithinStrata:
		return f.strata.Within[j]
	}
	return f.strata.Spread[j]
}

// index returns the position in the data of the problem's column j.
func (f *fitter) index(j int) int {
	if f.kept == nil {
		return j
	}
	return int(f.kept[j])
}

// place is the inverse of index. It reports false for an empty column that was dropped.
func (f *fitter) place(index int) (j int, present bool) {
	if f.kept == nil {
		return index, true
	}
	return slices.BinarySearch(f.kept, int32(index))
}

// release frees the copies of the data that are in scratch files. The fitter can then solve no more.
func (f *fitter) release() { f.columns.Scratch.Close() }
