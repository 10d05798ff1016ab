package glm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// robustSpread estimates a standard deviation from the median deviation or, if that is
// 0, from the mean one. It gives 1 for a constant.
func (o Options) robustSpread(y []float64) float64 {
	weights := slices.Repeat([]float64{1}, len(y))
	copy(weights, o.Weights)
	total := o.ranks.Total(floats.Sum(weights))
	half := total / 2 * (1 - 1e-10) // so that a tie goes to the lower median, in whatever order the weights are summed
	deviations, centre := make([]float64, len(y)), ranks.Crossing(y, weights, half, o.ranks)
	for i, v := range y {
		deviations[i] = math.Abs(v - centre)
	}
	return cmp.Or(1.4826*ranks.Crossing(deviations, weights, half, o.ranks), 1.2533*o.ranks.Total(floats.Dot(deviations, weights))/total, 1)
}

// huberFromResiduals alternates a lightly penalised fit with the robust scale of its residuals, until that settles. With few
// rows for the columns the penalty is heavier, since a fit that passes through every row would leave no residuals.
func (o Options) huberFromResiduals(ctx context.Context, data *shard.Matrix, y []float64) (float64, error) {
	rows := data.Ranks.Total(float64(data.Rows))
	pilot := Options{Loss: Huber, Weights: o.Weights, Offset: o.Offset, NoIntercept: o.NoIntercept, Standardize: true, LambdaRatio: new(0.001)}
	if pilot.Solver.Backend = o.Solver.Backend; rows < 3*float64(data.Cols) {
		pilot.LambdaRatio = new(0.2)
	}
	first := 1.345 * o.robustSpread(y)
	delta := first
	for range 20 {
		pilot.HuberDelta = &delta
		m, err := Fit(ctx, data, y, pilot)
		if err != nil {
			return 0, err
		}
		residuals := links(o.Solver.Backend.Kernels(), data, allRows(data.Rows), o.Offset, []*Model{m})[0]
		floats.Sub(residuals, y)
		next := max(1e-6*first, 1.345*o.robustSpread(residuals)*math.Sqrt(rows/max(rows-float64(len(m.Coefficients))-1, rows/4)))
		if floats.Max(data.Ranks.Each(floats.Norm(residuals, math.Inf(1)))[0]) == 0 || math.Abs(next-delta) < 0.02*delta {
			break
		}
		delta, pilot.Start = next, m
	}
	return delta, nil
}
