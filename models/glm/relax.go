package glm

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
)

// blends returns the Blend if there is one, or else some others. It is nil if the fit is not to be relaxed.
func (o Options) blends(otherwise ...float64) []float64 {
	switch {
	case !o.Relax:
		return nil
	case o.Blend != nil:
		return []float64{*o.Blend}
	}
	return otherwise
}

// relax returns a path for each of some blends, one after another, or the given path if there are none.
func (f *fitter) relax(ctx context.Context, path []*Model, blends []float64) ([]*Model, error) {
	if blends == nil {
		f.centreLinks(path)
		return path, nil
	}
	relaxed := make([]*Model, len(blends)*len(path))
	var columns []int32
	var refit *Model
	for k, m := range path {
		if own := support(m); !slices.Equal(own, columns) {
			var err error
			if refit, err = f.refit(ctx, m, own); err != nil {
				return nil, fmt.Errorf("in the relaxed fit at λ = %v: %w", m.Lambda, err)
			}
			columns = own
		}
		for n, blend := range blends {
			relaxed[n*len(path)+k] = blended(m, refit, blend)
		}
	}
	f.centreLinks(relaxed)
	return relaxed, nil
}

// support returns the columns that have a coefficient.
func support(m *Model) (columns []int32) {
	for _, c := range m.Coefficients {
		columns = append(columns, int32(c.Index))
	}
	return slices.Compact(columns)
}

// refit has no penalty, but keeps the bounds. It is nil if there is no such fit, or only ones that pass through every row.
func (f *fitter) refit(ctx context.Context, m *Model, columns []int32) (*Model, error) {
	rows := f.problem.Ranks.Total(float64(floats.Count(func(w float64) bool { return w > 0 }, f.problem.Loss.Kernel().W)))
	if len(columns) == 0 || float64(len(columns)) > rows-3 || m.Status != core.Optimal {
		return nil, nil
	}
	if limit := limitOf(ctx); limit != "" { // so the second fit stays where it would start
		unmoved := *m
		unmoved.Status = limit
		return &unmoved, nil
	}
	o, start, places := f.options, *m, slices.Clone(columns)
	o.Lambda, o.LambdaRatio, o.Relax, o.Blend, o.Start, o.Solver.Start, o.Solver.Progress = new(0.0), nil, false, nil, &start, nil, nil
	o.Names, o.Factors, o.Groups, o.GroupL1Ratio, o.Lower, o.Upper, o.SlopeFDR, o.Fusion = nil, nil, nil, 0, nil, nil, 0, 0
	start.Columns, start.Coefficients = len(columns), slices.Clone(m.Coefficients)
	for k, c := range m.Coefficients {
		start.Coefficients[k].Index, _ = slices.BinarySearch(columns, int32(c.Index))
	}
	for n, j := range columns {
		if lower, upper := f.options.bounds(int(j)); len(f.options.Lower)+len(f.options.Upper) > 0 {
			o.Lower, o.Upper = append(o.Lower, lower), append(o.Upper, upper)
		}
		at, _ := f.place(int(j))
		places[n] = int32(at)
	}
	selected := f.problem.Features.Select(places)
	defer f.problem.Features.Release(selected)
	refit, err := Fit(ctx, selected, f.y, o)
	if err != nil || refit.Status == core.Unbounded || refit.Status == core.Stalled {
		return nil, err
	}
	for k, c := range refit.Coefficients {
		j := int(columns[c.Index])
		refit.Coefficients[k].Index, refit.Coefficients[k].Name = j, f.options.name(j)
	}
	return refit, nil
}

// blended takes the status of a refit that a limit cut short.
func blended(penalised, refit *Model, blend float64) *Model {
	m := *penalised
	if m.Blend = &blend; refit == nil && len(m.Coefficients) > 0 {
		m.Blend = new(1.0)
	}
	if refit == nil || blend == 1 {
		return &m
	}
	m.Status, m.Intercept, m.Intercepts, m.Coefficients = refit.Status, blend*m.Intercept+(1-blend)*refit.Intercept, slices.Clone(m.Intercepts), nil
	for k, other := range refit.Intercepts {
		m.Intercepts[k] = blend*m.Intercepts[k] + (1-blend)*other
	}
	order := func(a, b Coefficient) int { return cmp.Or(a.Index-b.Index, a.Class-b.Class) }
	for n, list := range [][]Coefficient{penalised.Coefficients, refit.Coefficients} {
		for _, c := range list {
			c.Value *= []float64{blend, 1 - blend}[n]
			if at, found := slices.BinarySearchFunc(m.Coefficients, c, order); found {
				m.Coefficients[at].Value += c.Value
			} else if c.Value != 0 {
				m.Coefficients = slices.Insert(m.Coefficients, at, c)
			}
		}
	}
	return &m
}
