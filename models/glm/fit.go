// Package glm fits penalised linear models and classifiers, certifies them, chooses among
// them by cross-validation, and predicts with them. It solves
//
//	minimise  (1/W) Σ_i w_i ℓ(y_i, a_i·x + b)  +  λ Σ_j p_j (α|x_j| + (1 − α) x_j²/2)
//
// where W = Σ_i w_i. These are the λ and α of glmnet, and the alpha and
// l1_ratio of scikit-learn's ElasticNet. Package store saves and loads its models.
package glm

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/solve"
	"github.com/reprise-opt/reprise/internal/system/workers"
	"github.com/reprise-opt/reprise/solvers"
)

// Fit fits the response y to the rows of a, which may be any gonum matrix or
// one from james-bowman/sparse. It changes none of its arguments, and is safe
// to call from many goroutines.
//
// An error means bad input, too little memory, or a panic in any goroutine of the fit. A fit that ends early, as when ctx is cancelled,
// returns its best model with a Status other than core.Optimal.
func Fit(ctx context.Context, a mat.Matrix, y []float64, options Options) (*Model, error) {
	return guarded(a, func() (*Model, error) { return fit(ctx, a, y, options) })
}

// guarded runs some work on a matrix. A panic, in any goroutine of that work, comes back as an error, and so does a
// change to the file that the matrix is mapped from.
func guarded[T any](a mat.Matrix, work func() (T, error)) (T, error) {
	result, err := workers.Guard(work)
	if changed := shard.CheckUnchanged(a); changed != nil {
		var none T
		return none, changed
	}
	return result, err
}

func fit(ctx context.Context, a mat.Matrix, y []float64, options Options) (*Model, error) {
	ctx, cancel := options.startClock(ctx, a)
	defer cancel()
	f, err := prepare(ctx, a, y, options)
	if err != nil {
		return nil, err
	}
	defer f.release()
	models, err := f.solve(ctx, []float64{options.lambda(f.model.LambdaMax)}, &logged{})
	if err == nil {
		models, err = f.relax(ctx, models, options.blends(0))
	}
	if err != nil {
		return nil, err
	}
	f.addBaseline(models[0])
	return models[0], nil
}

// startClock moves the time limit into a context, so that it covers all the work. Ranks
// that share the matrix see it end together.
func (o *Options) startClock(ctx context.Context, a mat.Matrix) (context.Context, context.CancelFunc) {
	limits := drive.Limits{TimeLimit: max(o.Solver.TimeLimit, 0)}
	o.Solver.TimeLimit -= limits.TimeLimit
	ctx, cancel := limits.Context(ctx)
	return shard.RanksOf(a).Watch(ctx), cancel
}

// fitter is data that has been checked and measured, ready for any λ.
type fitter struct {
	options Options // resolved
	y       []float64
	data    *shard.Matrix
	columns *shard.Matrix    // the data, perhaps without its empty columns
	model   Model            // all that does not depend on λ
	kept    []int32          // the column behind each of the problem's, if empty ones were dropped
	problem *problem.Problem // whose penalty is that of α = 1
	// strata describes the columns of a Cox model with strata. centred, unless it is nil, is those columns less their means
	// in each stratum, and stands in for them in the problem.
	strata  *design.Strata
	centred *shard.Matrix
	// scheduler, unless it is nil, runs this fit in lockstep with other fits of the same columns.
	scheduler *lockstep.Scheduler
	// memory is the job's. A fold is given that of all the rows, in which its share has been reserved.
	memory *memoryBudget
	// base is the model of an infinite λ, or nil for the null model, and lambdaMax is for α = 1.
	base      *problem.Point
	lambdaMax float64
}

func prepare(ctx context.Context, a mat.Matrix, y []float64, options Options) (*fitter, error) {
	data, err := shard.Of(a)
	if err = cmp.Or(options.Check(), err); err != nil {
		return nil, err
	}
	if options, y, err = options.withoutTrials(y); err != nil {
		return nil, err
	}
	return (&fitter{data: data.WithOwnScratch()}).prepare(ctx, y, options)
}

// another returns a fitter that is yet to be prepared, for the same columns. The scheduler may be nil.
func (f *fitter) another(scheduler *lockstep.Scheduler) *fitter {
	return &fitter{data: f.data, columns: f.columns.WithOwnScratch(), scheduler: scheduler, kept: f.kept, centred: f.centred}
}

func (f *fitter) prepare(ctx context.Context, y []float64, options Options) (_ *fitter, err error) {
	data := f.data
	rows, entries := data.Ranks.Totals(float64(data.Rows), float64(data.Entries()))
	f.model.Rows, f.model.Columns, options.ranks = int(rows), data.Cols, data.Ranks
	if err := options.checkColumns(f.model.Columns); err != nil {
		return nil, err
	}
	if f.options, err = options.resolve(y); err != nil {
		return nil, err
	}
	if f.y = y; f.options.HuberAuto {
		delta, err := f.options.huberFromResiduals(ctx, data, y)
		if err != nil {
			return nil, err
		}
		f.options.HuberDelta, f.options.HuberAuto = &delta, false
	}
	loss, err := newLoss(&f.model, y, f.options)
	if err != nil {
		return nil, err
	}
	isFold := f.columns != nil
	if !isFold {
		f.columns = data
		if data.Sparse() && data.Cols > int(entries)/8 && !options.forcesCoefficients() && !options.ordered() {
			f.columns, f.kept = data.WithoutEmptyColumns()
		}
	}
	if f.memory == nil {
		f.memory = newMemoryBudget(data, options.MemoryLimit)
		if err := f.memory.reserve(f.memoryOfFit(), 1, "a fit of "+f.describeFit()); err != nil {
			f.release()
			return nil, err
		}
	}
	// A loss that no constant changes is solved with an intercept all the same, which centres the columns.
	matrix := f.measureStrata(loss.Kernel().W, isFold)
	if err := f.setProblem(ctx, core.Problem{Matrix: matrix, Intercept: !options.NoIntercept || f.model.Loss.entry().Relative, Loss: loss}); err != nil {
		f.release()
		return nil, err
	}
	f.setAlpha(options.alpha())
	return f, nil
}

func (f *fitter) setProblem(ctx context.Context, unpenalised core.Problem) (err error) {
	f.problem, err = problem.New(unpenalised, f.options.Solver.Backend)
	if fault, ok := errors.AsType[*design.ColumnError](err); ok {
		fault.Column, fault.Name = f.column(fault.Column)
	}
	if err == nil {
		if f.scheduler != nil {
			f.problem.Features.RunInLockstep(f.scheduler)
		}
		f.problem.SpareMemory = f.memory.forSpeed
		f.problem, err = f.penalised(1)
	}
	if err == nil {
		f.base, f.lambdaMax, err = solve.Base(ctx, f.problem)
	}
	return err
}

// release frees the copies that are in files. The fitter can then solve no more.
func (f *fitter) release() { f.columns.Scratch.Close() }

// column returns the index and name that the caller knows the matrix's column j by.
func (f *fitter) column(j int) (index int, name string) {
	if f.kept != nil {
		j = int(f.kept[j])
	}
	return j, f.options.name(j)
}

// place is the inverse of column. It reports false for an empty column that was dropped.
func (f *fitter) place(index int) (j int, present bool) {
	if f.kept == nil {
		return index, true
	}
	return slices.BinarySearch(f.kept, int32(index))
}

// solve fits a model for each of some λs, which must not rise, unless the log has it.
func (f *fitter) solve(ctx context.Context, lambdas []float64, log *logged) ([]*Model, error) {
	models, err := log.recall(f, len(lambdas))
	if err != nil || len(models) == len(lambdas) {
		return models, err
	}
	lambdas = lambdas[len(models):]
	if models != nil {
		f.options.Start, f.options.Solver.Start = models[len(models)-1], nil
	}
	p := f.problem
	if h := f.orderedPenalty(f.model.L1Ratio); h != nil {
		p = p.WithPenalty(h)
	} else if f.model.L1Ratio != 1 {
		p, err = f.penalised(f.model.L1Ratio)
	}
	start, fault := f.start()
	if err = cmp.Or(err, fault); err != nil {
		return nil, err
	}
	if start == nil || lambdas[0] >= f.model.LambdaMax && f.model.L1Ratio > 0 { // which has exact zeros
		start = f.base
	}
	settings := f.options.Solver
	if report := settings.Progress; report != nil {
		settings.Progress = func(p solvers.Progress) {
			p.Iterate = &iterate{p.Iterate, f.kept, f.model.Columns, f.model.outputs()}
			report(p)
		}
	}
	var tooMany error
	err = solve.Settings[solvers.Method, solvers.Progress](settings).Path(ctx, p, lambdas, start, func(s drive.Solution) {
		models, lambdas = append(models, f.export(s, lambdas[0])), lambdas[1:]
		log.save(models[len(models)-1])
		if tooMany = f.memory.keep(models[len(models)-1]); tooMany != nil {
			p.Fail(tooMany) // which ends the path
		}
	})
	if err = cmp.Or(tooMany, err); err != nil {
		return nil, err
	}
	return models, nil
}

func (f *fitter) export(s drive.Solution, lambda float64) *Model {
	model, classes := f.model, f.model.outputs()
	model.Lambda, model.Report = lambda, s.Report
	if classes > 1 {
		model.Intercepts = s.Intercepts
	} else {
		model.Intercept = s.Intercepts[0]
	}
	model.Coefficients = f.coefficients(s.Point)
	if s.Status == core.Unbounded {
		model.Separating = f.coefficients(*s.Ray)
	}
	return &model
}

// coefficients leaves out the variables that are the classes' intercepts.
func (f *fitter) coefficients(point problem.Point) (list []Coefficient) {
	classes, columns := f.model.outputs(), len(f.problem.Features.Mean)
	list = slices.Grow(list, len(point.Columns))
	for n, j := range point.Columns {
		column, class := int(j), 0
		if classes > 1 {
			column, class = column/classes, column%classes
		}
		if column < columns {
			index, name := f.column(column)
			list = append(list, Coefficient{index, name, point.X[n], class})
		}
	}
	return list
}
