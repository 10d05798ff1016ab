package glm

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/message"
)

// relax finishes the penalised models of a path. It returns the whole path relaxed with the first blend, then the whole path
// relaxed with the second blend, and so on. With no blends, it returns the path as it is.
func (f *fitter) relax(ctx context.Context, path []*Model, blends []float64) ([]*Model, error) {
	if blends == nil {
		f.centreLinearPredictors(path)
		return path, nil
	}
	relaxed := make([]*Model, len(blends)*len(path))
	var refit *Model
	var refitColumns []int32 // neighbouring models often have the same support, and then share a refit
	for k, m := range path {
		if columns := support(m); !slices.Equal(columns, refitColumns) {
			var err error
			if refit, err = f.refit(ctx, m, columns); err != nil {
				return nil, message.Wrap("in the relaxed fit at λ = %v: %w", m.Lambda, err)
			}
			refitColumns = columns
		}
		for n, blend := range blends {
			relaxed[n*len(path)+k] = blended(m, refit, blend)
		}
	}
	f.centreLinearPredictors(relaxed)
	return relaxed, nil
}

// support returns, in rising order, the columns that have a coefficient in the model.
func support(m *Model) (columns []int32) {
	for _, c := range m.Coefficients {
		columns = append(columns, int32(c.Index))
	}
	return slices.Compact(columns)
}

// refit fits the columns of a model's support again, with their bounds and no penalty. It returns nil if the model is not optimal,
// if the new fit has no minimum, or if there are so few rows that the new fit would pass through them all.
func (f *fitter) refit(ctx context.Context, m *Model, columns []int32) (*Model, error) {
	rows := f.problem.Ranks.Total(float64(floats.Count(func(w float64) bool { return w > 0 }, f.problem.Loss.Kernel().W)))
	if len(columns) == 0 || float64(len(columns)) > rows-3 || m.Status != core.Optimal {
		return nil, nil
	}
	if limit := limitOf(ctx); limit != "" { // the new fit stays where it would have started
		unmoved := *m
		unmoved.Status = limit
		return &unmoved, nil
	}
	places := make([]int32, len(columns))
	for n, index := range columns {
		j, _ := f.place(int(index))
		places[n] = int32(j)
	}
	j := f.job
	j.data.matrix, j.data.names = f.problem.Features.Select(places), nil
	defer f.problem.Features.Release(j.data.matrix)
	j.spec.Penalty = j.spec.Penalty.BoundsOnly(columns)
	j.spec.Relax, j.spec.Blend = false, nil
	j.settings.startFrom(onColumns(m, columns))
	j.settings.solver.Progress = nil

	refit, err := j.fit(ctx)
	if err != nil || refit.Status == core.Unbounded || refit.Status == core.Stalled {
		return nil, err
	}
	for k, c := range refit.Coefficients {
		refit.Coefficients[k].Index = int(columns[c.Index])
	}
	f.data.nameCoefficients(refit.Coefficients)
	return refit, nil
}

// onColumns returns a copy of a model for a matrix of some of its columns, which rise and include its support.
func onColumns(m *Model, columns []int32) *Model {
	narrow := *m
	narrow.Columns, narrow.Coefficients = len(columns), slices.Clone(m.Coefficients)
	for k, c := range m.Coefficients {
		narrow.Coefficients[k].Index, _ = slices.BinarySearch(columns, int32(c.Index))
	}
	return &narrow
}

// blended returns blend·penalised + (1 − blend)·refit. If a limit cut the refit short, the result has the refit's status. If the
// refit is nil, the result is the penalised model.
func blended(penalised, refit *Model, blend float64) *Model {
	m := *penalised
	m.Blend = &blend
	if refit == nil && len(m.Coefficients) > 0 {
		m.Blend = new(1.0)
	}
	if refit == nil || blend == 1 {
		return &m
	}
	m.Status = refit.Status
	m.Intercept = blend*m.Intercept + (1-blend)*refit.Intercept
	m.Intercepts = slices.Clone(m.Intercepts)
	for k, other := range refit.Intercepts {
		m.Intercepts[k] = blend*m.Intercepts[k] + (1-blend)*other
	}
	m.Coefficients = addScaled(addScaled(nil, blend, penalised.Coefficients), 1-blend, refit.Coefficients)
	return &m
}

// addScaled adds factor times some coefficients to a sum, which it keeps in order of index and then of class.
func addScaled(sum []Coefficient, factor float64, coefficients []Coefficient) []Coefficient {
	order := func(a, b Coefficient) int { return cmp.Or(a.Index-b.Index, a.Class-b.Class) }
	for _, c := range coefficients {
		c.Value *= factor
		if at, found := slices.BinarySearchFunc(sum, c, order); found {
			sum[at].Value += c.Value
		} else if c.Value != 0 {
			sum = slices.Insert(sum, at, c)
		}
	}
	return sum
}
