package glm

import (
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/message"
)

// startFrom replaces the warm start by a model, or by no warm start if the model is nil.
func (s *settings) startFrom(m *Model) { s.start, s.solver.Start = m, nil }

// startingPoint returns the warm start in the problem's variables, or nil if there is no warm start.
func (f *fitter) startingPoint() (*problem.Point, error) {
	model, err := f.startingModel()
	if model == nil || err != nil {
		return nil, err
	}
	x, outputs := make([]float64, f.problem.Cols), f.model.outputs()
	couplesColumns := f.spec.Penalty.CouplesColumns()
	for _, c := range model.Coefficients {
		// A column that does not vary has no effect on the loss, so its coefficient stays at 0 unless other columns can pull on it.
		if j, present := f.place(c.Index); present && (f.problem.Features.Size(j) > 0 || couplesColumns) {
			x[j*outputs+c.Class] = c.Value
		}
	}
	if outputs > 1 {
		return f.problem.Import(x, model.Intercepts)
	}
	return f.problem.Import(x, []float64{model.Intercept})
}

// startingModel returns the checked warm start as a model, although the caller may have given a vector. It returns nil if there is no warm start.
func (f *fitter) startingModel() (*Model, error) {
	vector, outputs := f.settings.solver.Start, f.model.outputs()
	if vector == nil {
		return f.settings.start, f.checkStart(f.settings.start)
	}
	if len(vector) != f.model.Columns*outputs {
		return nil, message.New(diagnostic.Mismatch, "the start has %d values for %d columns", len(vector), f.model.Columns*outputs)
	}
	model := &Model{Intercept: f.settings.solver.StartIntercept}
	for j, v := range vector {
		if v != 0 {
			model.Coefficients = append(model.Coefficients, Coefficient{Index: j / outputs, Class: j % outputs, Value: v})
		}
	}
	return model, nil
}

// checkStart returns an error for a model, which may be nil, that the fit cannot start from.
func (f *fitter) checkStart(start *Model) error {
	if start == nil {
		return nil
	}
	switch err := start.Check(); {
	case err != nil:
		return message.Wrap("the model to start from: %w", err)
	case start.Columns != f.model.Columns:
		return message.New(diagnostic.Mismatch, "the model to start from has %d columns, but the data has %d", start.Columns, f.model.Columns)
	case start.outputs() != f.model.outputs():
		return message.New(diagnostic.Mismatch, "the model to start from has %d coefficients for each column, but this one has %d", start.outputs(), f.model.outputs())
	}
	return nil
}

// iterate shows the solver's iterate in the layout of Model.Vector, with zeros for the empty columns that were dropped.
type iterate struct {
	core.Iterate
	kept             []int32
	columns, outputs int
}

func (i *iterate) X() []float64 {
	variables := i.Iterate.X()
	if i.kept == nil {
		return variables[:i.columns*i.outputs]
	}
	x := make([]float64, i.columns*i.outputs)
	for n, j := range i.kept {
		copy(x[int(j)*i.outputs:], variables[n*i.outputs:][:i.outputs])
	}
	return x
}
