package glm

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/workset"
	"github.com/reprise-opt/reprise/solvers"
)

// start returns the caller's warm start in the solver's variables, or nil.
func (f *fitter) start() (x []float64, intercept float64, err error) {
	model, classes := f.options.Start, f.model.outputs()
	if given := f.options.Solver.Start; given != nil {
		if len(given) != f.model.Columns*classes {
			return nil, 0, fmt.Errorf("the start has %d values for %d columns", len(given), f.model.Columns*classes)
		}
		model = &Model{Intercept: f.options.Solver.StartIntercept}
		for j, v := range given {
			if v != 0 {
				model.Coefficients = append(model.Coefficients, Coefficient{Index: j / classes, Class: j % classes, Value: v})
			}
		}
	} else if model == nil {
		return nil, 0, nil
	} else if err := f.checkStart(model); err != nil {
		return nil, 0, err
	}
	x = make([]float64, len(f.problem.Pull))
	for _, c := range model.Coefficients {
		j, present := c.Index, true
		if f.kept != nil {
			j, present = slices.BinarySearch(f.kept, int32(c.Index))
		}
		if present && f.matrix.Size(j) > 0 {
			x[j*classes+c.Class] = c.Value
		}
	}
	for k := 0; k < len(model.Intercepts) && !f.options.NoIntercept; k++ {
		own := make([]float64, len(f.matrix.Mean))
		for j := range own {
			own[j] = x[j*classes+k]
		}
		x[len(own)*classes+k] = design.Recentre(model.Intercepts[k], +1, f.problem.Loss.(convex.MultiClass).Bias(k), f.matrix.Mean, own)
	}
	return x, model.Intercept, nil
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

// exportIntercepts sets those of a multinomial model, from the variables that follow the
// columns'. Rounding them moves the scores, so the gap is widened to cover that.
func (f *fitter) exportIntercepts(model *Model, s workset.Solution) {
	classes := model.outputs()
	if model.Intercepts = make([]float64, classes); f.options.NoIntercept {
		return
	}
	centred, means, x := make([]float64, classes), make([][]float64, classes), make([][]float64, classes)
	for n, j := range s.Columns {
		if column, k := int(j)/classes, int(j)%classes; column == len(f.matrix.Mean) {
			centred[k] = s.Values[n]
		} else {
			means[k], x[k] = append(means[k], f.matrix.Mean[column]), append(x[k], s.Values[n])
		}
	}
	loss := f.problem.Loss.(convex.MultiClass)
	for k := range classes {
		model.Intercepts[k] = design.Recentre(centred[k], -1, loss.Bias(k), means[k], x[k])
	}
	common, moved := floats.Sum(model.Intercepts)/float64(classes), make([]float64, classes)
	for k := range classes {
		model.Intercepts[k] -= common
		moved[k] = design.Recentre(model.Intercepts[k], +1, loss.Bias(k), append(means[k], common), append(x[k], 1)) - centred[k]
	}
	// The loss's curvature is at most 1, so its slope in the intercepts is at most √(2·gap).
	if c, shift := &model.Certificate, floats.Norm(moved, 2); c.Kind == core.DualityGap {
		c.Gap += shift * (math.Sqrt(2*c.Gap) + shift/2)
		if c.Relative = c.Gap / model.NullObjective; model.Status == core.Optimal && c.Relative > cmp.Or(f.options.Solver.Tolerance, solvers.DefaultTolerance) {
			model.Status = core.Stalled
		}
	}
}
