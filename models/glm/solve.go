package glm

import (
	"cmp"
	"context"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/engine/solve"
	"github.com/reprise-opt/reprise/solvers"
)

// solve returns a model for each of the λs, which must not rise. It takes from the log the models that a checkpoint
// already has, and adds to the log the models that it fits.
func (f *fitter) solve(ctx context.Context, lambdas []float64, log *pathLog) ([]*Model, error) {
	models, err := log.recall(f, len(lambdas))
	if err != nil || len(models) == len(lambdas) {
		return models, err
	}
	if models != nil {
		f.settings.startFrom(models[len(models)-1])
	}
	p := f.problem
	if f.model.L1Ratio != 1 {
		if p, err = f.penalised(f.model.L1Ratio); err != nil {
			return nil, err
		}
	}
	start, err := f.startingPoint()
	if err != nil {
		return nil, err
	}
	left := lambdas[len(models):]
	if baseIsSolution := left[0] >= f.model.LambdaMax && f.model.L1Ratio > 0; start == nil || baseIsSolution {
		start = f.base // whose zeros are exact
	}
	var outOfMemory error
	err = f.solverSettings().Path(ctx, p, left, start, func(s drive.Solution) {
		model := f.modelOf(s, lambdas[len(models)])
		models = append(models, model)
		log.save(model)
		if outOfMemory = f.memory.keep(model); outOfMemory != nil {
			p.Fail(outOfMemory) // which ends the path
		}
	})
	if err = cmp.Or(outOfMemory, err); err != nil {
		return nil, err
	}
	return models, nil
}

// solverSettings returns the settings for the engine. Their progress reports show the iterate in the caller's columns.
func (f *fitter) solverSettings() solve.Settings[solvers.Method, solvers.Progress] {
	settings := f.settings.solver
	if report := settings.Progress; report != nil {
		settings.Progress = func(p solvers.Progress) {
			p.Iterate = &iterate{p.Iterate, f.kept, f.model.Columns, f.model.outputs()}
			report(p)
		}
	}
	return solve.Settings[solvers.Method, solvers.Progress](settings)
}

// modelOf returns the engine's solution at a λ as a Model.
func (f *fitter) modelOf(s drive.Solution, lambda float64) *Model {
	model := f.model
	model.Lambda, model.Report = lambda, s.Report
	if model.outputs() > 1 {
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

// coefficients returns a point's variables as coefficients of the caller's columns. It leaves out the variables that are intercepts.
func (f *fitter) coefficients(point problem.Point) (list []Coefficient) {
	outputs, columns := f.model.outputs(), len(f.problem.Features.Mean)
	list = slices.Grow(list, len(point.Columns))
	for n, variable := range point.Columns {
		column, class := int(variable), 0
		if outputs > 1 {
			column, class = column/outputs, column%outputs
		}
		if column < columns {
			index := f.index(column)
			list = append(list, Coefficient{Index: index, Name: f.data.name(index), Value: point.X[n], Class: class})
		}
	}
	return list
}
