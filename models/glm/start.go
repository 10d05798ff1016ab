package glm

import (
	"fmt"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// start returns the caller's warm start in the solver's variables, or nil.
func (f *fitter) start() (*problem.Point, error) {
	model, classes := f.options.Start, f.model.outputs()
	if given := f.options.Solver.Start; given != nil {
		if len(given) != f.model.Columns*classes {
			return nil, fmt.Errorf("the start has %d values for %d columns", len(given), f.model.Columns*classes)
		}
		model = &Model{Intercept: f.options.Solver.StartIntercept}
		for j, v := range given {
			if v != 0 {
				model.Coefficients = append(model.Coefficients, Coefficient{Index: j / classes, Class: j % classes, Value: v})
			}
		}
	} else if model == nil {
		return nil, nil
	} else if err := f.checkStart(model); err != nil {
		return nil, err
	}
	x := make([]float64, f.problem.Cols)
	for _, c := range model.Coefficients {
		if j, present := f.place(c.Index); present && (f.problem.Features.Size(j) > 0 || f.options.Fusion > 0) {
			x[j*classes+c.Class] = c.Value
		}
	}
	if classes > 1 {
		return f.problem.Import(x, model.Intercepts)
	}
	return f.problem.Import(x, []float64{model.Intercept})
}

func (f *fitter) checkStart(start *Model) error {
	switch err := start.Check(); {
	case err != nil:
		return fmt.Errorf("the model to start from: %w", err)
	case start.Columns != f.model.Columns:
		return fmt.Errorf("the model to start from has %d columns, but the data has %d", start.Columns, f.model.Columns)
	case start.outputs() != f.model.outputs():
		return fmt.Errorf("the model to start from has %d coefficients for each column, but this one has %d", start.outputs(), f.model.outputs())
	}
	return nil
}

// iterate is the solver's, laid out as by Model.Vector.
type iterate struct {
	core.Iterate
	kept             []int32
	columns, outputs int
}

func (i *iterate) X() []float64 {
	own := i.Iterate.X()
	if i.kept == nil {
		return own[:i.columns*i.outputs]
	}
	x := make([]float64, i.columns*i.outputs)
	for n, j := range i.kept {
		copy(x[int(j)*i.outputs:], own[n*i.outputs:][:i.outputs])
	}
	return x
}
