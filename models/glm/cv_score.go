package glm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// scoringBatch is the most linear predictors, and the most coefficients, that the scoring of a fold holds at once.
const scoringBatch = 1 << 21

// eachModel calls use with the linear predictors of each model in turn, on some rows of the matrix. It stops early if the context ends.
func (v *validation) eachModel(ctx context.Context, matrix *shard.Matrix, rows []int, models []*Model, use func(predictors [][]float64)) {
	outputs := v.whole.model.outputs()
	size := max(1, scoringBatch/outputs/max(1, len(rows), len(models[len(models)-1].Coefficients)))
	for batch := range slices.Chunk(models, size) {
		if ctx.Err() != nil {
			return
		}
		for predictors := range slices.Chunk(v.linearPredictors(matrix, rows, batch), outputs) {
			use(predictors)
		}
	}
}

func (v *validation) linearPredictors(matrix *shard.Matrix, rows []int, models []*Model) [][]float64 {
	return linearPredictors(v.whole.settings.solver.Backend.Kernels(), matrix, rows, v.whole.data.Offsets, models)
}

// score returns the models' scores on a fold, over all the ranks. It returns no scores if the context ends first.
func (v *validation) score(ctx context.Context, f fold, matrix *shard.Matrix, models []*Model) (scores foldScores, err error) {
	if v.scoresPartialLikelihood() {
		return v.scorePartialLikelihood(ctx, f, matrix, models)
	}
	g, measure := v.whole.data.Ranks, v.result.Measure
	heldOut := &observed{model: &v.whole.model} // for a rank that has none of the fold's rows
	if len(f.rows) > 0 {
		if heldOut, err = v.whole.model.observe(v.whole.data.Subset(f.rows)); err != nil {
			return scores, err
		}
	}
	scores.weight = g.Total(heldOut.weight)
	v.eachModel(ctx, matrix, f.rows, models, func(predictors [][]float64) {
		var score float64
		if measure == AUC && g != nil {
			score = areaUnderCurve(slices.Concat(ranks.Gather(g, heldOut.appendRanked(nil, predictors[0]))...))
		} else if len(f.rows) > 0 {
			score = heldOut.score(measure, predictors) * (heldOut.weight / scores.weight) // this rank's part of the mean
		}
		scores.values = append(scores.values, score)
	})
	if len(scores.values) < len(models) {
		return foldScores{weight: scores.weight}, nil
	}
	if measure != AUC {
		g.Sum(scores.values)
	}
	if measure.comparesPairs() && math.IsNaN(scores.values[0]) { // as for a fold of one class
		scores.weight = 0
	}
	return scores, nil
}

// scoresPartialLikelihood reports whether the measure is the deviance of a survival model, which is no mean over rows.
func (v *validation) scoresPartialLikelihood() bool {
	return v.whole.family.IsSurvival() && v.result.Measure == Deviance
}

// scorePartialLikelihood scores a model by how much the fold's rows add to the deviance of the rows that the model was fitted to (Verweij
// and van Houwelingen 1993), since a small fold has hardly any risk sets of its own. The scores are
// totals, and their weight is the weight of the fold's events: see perEvent.
func (v *validation) scorePartialLikelihood(ctx context.Context, f fold, matrix *shard.Matrix, models []*Model) (scores foldScores, err error) {
	rows := v.whole.data.Sample
	withoutFold, withFold := rows, rows
	withoutFold.Weights = f.trainingWeights(rows)
	withFold.Weights = slices.Clone(withoutFold.Weights)
	for _, i := range f.rows {
		withFold.Weights[i] = 1
		if rows.Weights != nil {
			withFold.Weights[i] = rows.Weights[i]
		}
		scores.weight += withFold.Weights[i] * rows.Events[i]
	}
	training, err := v.whole.model.observe(withoutFold)
	if err != nil {
		return scores, err
	}
	all, err := v.whole.model.observe(withFold)
	if err != nil {
		return scores, err
	}
	// The saturated model's part depends on the ties alone. It would not move the curve, but it would widen the curve's standard error.
	saturated := func(o *observed) float64 { return 2 * o.weight * o.loss.(loss.PartialLikelihood).Saturated() }
	constant := saturated(all) - saturated(training)
	v.eachModel(ctx, matrix, allRows(len(rows.Y)), models, func(predictors [][]float64) {
		added := all.weight*all.score(Deviance, predictors) - training.weight*training.score(Deviance, predictors)
		scores.values = append(scores.values, added-constant)
	})
	if len(scores.values) < len(models) {
		scores.values = nil
	}
	return scores, nil
}

// perEvent turns the total deviances of a Cox model's folds into deviances for each event, as glmnet gives them. A fold with no event
// is pooled with the next fold that has an event, since its censored rows still count against a model that expected them to fail.
func perEvent(totals []foldScores) (means []foldScores) {
	last := len(totals) - 1
	for last >= 0 && totals[last].weight == 0 {
		last--
	}
	var pooled []float64
	// The folds after the last one with an event come first, so that every fold has a next.
	for _, fold := range slices.Concat(totals[last+1:], totals[:last+1]) {
		if pooled == nil {
			pooled = make([]float64, len(fold.values))
		}
		floats.Add(pooled, fold.values)
		if fold.weight > 0 {
			floats.Scale(1/fold.weight, pooled)
			means = append(means, foldScores{weight: fold.weight, values: pooled})
			pooled = nil
		}
	}
	return means
}

// predictHeldOut sets the result's HeldOut. It predicts each fold that was not skipped by that fold's model at the given positions among the blends and the λs.
func (v *validation) predictHeldOut(t *trial, blend, lambda int) (err error) {
	all := make([][]float64, v.whole.model.outputs())
	for class := range all {
		all[class] = make([]float64, len(v.whole.data.Y))
	}
	for n, f := range v.folds {
		if !v.isScored(n) {
			continue
		}
		matrix := v.whole.data.matrix
		if f.features != nil {
			matrix = f.features()
		}
		model := t.paths[n+1].models[blend][lambda]
		for class, predictors := range v.linearPredictors(matrix, f.rows, []*Model{model}) {
			for at, i := range f.rows {
				all[class][i] = predictors[at]
			}
		}
	}
	v.result.HeldOut, err = v.whole.model.predictFrom(all)
	return err
}
