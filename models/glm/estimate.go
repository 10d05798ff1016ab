package glm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/solvers"
)

// This file finds the parameters of a loss that depend on the scale of the data, such as the Huber threshold.

// estimateParameters returns the values of the loss's parameters, with an estimate for each parameter that is absent or loss.Auto.
func (j job) estimateParameters(ctx context.Context) (loss.Values, error) {
	values := j.spec.Loss.Parameters
	for _, p := range j.family.Parameters {
		switch value, given := values[p.Name]; {
		case !given:
			values = values.With(p.Name, loss.Number(p.Estimate(j.data.Sample)))
		case value == loss.Auto:
			estimate, err := j.estimateFromResiduals(ctx, p)
			if err != nil {
				return nil, err
			}
			values = values.With(p.Name, loss.Number(estimate))
		}
	}
	return values, nil
}

// estimateFromResiduals alternates a pilot fit with an estimate of the parameter from that fit's residuals, until the estimate settles.
func (j job) estimateFromResiduals(ctx context.Context, p loss.Parameter) (float64, error) {
	const mostRounds, settledChange = 20, 0.02
	data, pilot := j.data, j.pilot()
	rows := data.Ranks.Total(float64(data.matrix.Rows))
	fromResponse := p.Estimate(data.Sample)
	estimate := fromResponse
	for range mostRounds {
		pilot.spec.Loss.Parameters = j.spec.Loss.Parameters.With(p.Name, loss.Number(estimate))
		m, err := pilot.fit(ctx)
		if err != nil {
			return 0, err
		}
		residuals := data.Sample
		residuals.Y = linearPredictors(j.settings.solver.Backend.Kernels(), data.matrix, allRows(data.matrix.Rows), data.Offsets, []*Model{m})[0]
		floats.Sub(residuals.Y, data.Y)
		// A fit shrinks its own residuals, by about one degree of freedom for each coefficient.
		freedom := max(rows-float64(len(m.Coefficients))-1, rows/4)
		next := max(1e-6*fromResponse, p.Estimate(residuals)*math.Sqrt(rows/freedom))
		isPerfectFit := floats.Max(data.Ranks.Each(floats.Norm(residuals.Y, math.Inf(1)))[0]) == 0
		if isPerfectFit || math.Abs(next-estimate) < settledChange*estimate {
			break
		}
		estimate, pilot.settings.start = next, m
	}
	return estimate, nil
}

// pilot returns a lightly penalised LASSO with the job's loss and data. With few rows for each column the
// penalty is heavier, since a fit that passed through every row would leave no residuals.
func (j job) pilot() job {
	ratio := 0.001
	if rows := j.data.Ranks.Total(float64(j.data.matrix.Rows)); rows < 3*float64(j.data.matrix.Cols) {
		ratio = 0.2
	}
	return job{
		spec:     spec.Specification{Loss: j.spec.Loss, NoIntercept: j.spec.NoIntercept, Penalty: spec.Penalty{Standardize: true, LambdaRatio: &ratio}},
		data:     j.data,
		settings: settings{solver: solvers.Settings{Backend: j.settings.solver.Backend}},
	}
}
