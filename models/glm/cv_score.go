package glm

import (
	"cmp"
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

// eachLinks gives use the linear predictors of each model in turn, on some rows. It stops early if the context ends.
func (v *validation) eachLinks(ctx context.Context, data *shard.Matrix, rows []int, models []*Model, use func(links [][]float64)) {
	outputs := v.model.outputs()
	size := max(1, scoringBatch/outputs/max(1, len(rows), len(models[len(models)-1].Coefficients)))
	for batch := range slices.Chunk(models, size) {
		if ctx.Err() != nil {
			return
		}
		for own := range slices.Chunk(links(v.options.Solver.Backend.Kernels(), data, rows, v.options.Offset, batch), outputs) {
			use(own)
		}
	}
}

// score returns the models' scores on a fold, over all the ranks. It returns no scores if the context ends first.
func (v *validation) score(ctx context.Context, f fold, data *shard.Matrix, models []*Model) (scores foldScores, err error) {
	g, measure := v.options.ranks, v.result.Measure
	if v.scoresPartialLikelihood() {
		return v.scorePartialLikelihood(ctx, f, data, models)
	}
	held := &truth{}
	if len(f.rows) > 0 {
		if held, err = v.model.newTruth(pick(v.y, f.rows), v.options.onRows(f.rows)); err != nil {
			return scores, err
		}
	}
	scores.weight = g.Total(held.weight)
	v.eachLinks(ctx, data, f.rows, models, func(own [][]float64) {
		var score float64
		if measure == AUC && g != nil {
			score = areaUnderCurve(slices.Concat(ranks.Gather(g, held.rank(nil, own[0]))...))
		} else if len(f.rows) > 0 {
			score = held.score(measure, own) * (held.weight / scores.weight)
		}
		scores.values = append(scores.values, score)
	})
	if len(scores.values) < len(models) {
		return foldScores{weight: scores.weight}, nil
	}
	if measure != AUC {
		g.Sum(scores.values)
	}
	if (measure == AUC || measure == Concordance) && math.IsNaN(scores.values[0]) { // as for a fold of one class
		scores.weight = 0
	}
	return scores, nil
}

func (v *validation) scoresPartialLikelihood() bool {
	return v.model.Loss == Cox && v.result.Measure == Deviance
}

// scorePartialLikelihood takes what the fold's rows add to the deviance of the rows that the models were fitted to (Verweij
// and van Houwelingen 1993), since a small fold has hardly any risk sets of its own. Its scores are
// totals, and their weight is the weight of the fold's events: see perEvent.
func (v *validation) scorePartialLikelihood(ctx context.Context, f fold, data *shard.Matrix, models []*Model) (scores foldScores, err error) {
	without, with := v.options.Options, v.options.Options
	without.Weights = f.trainingWeights(without.Weights, len(v.y))
	with.Weights = slices.Clone(without.Weights)
	for _, i := range f.rows {
		if with.Weights[i] = 1; v.options.Weights != nil {
			with.Weights[i] = v.options.Weights[i]
		}
		scores.weight += with.Weights[i] * with.Survival.Events[i]
	}
	some, err := v.model.newTruth(v.y, without)
	all, fault := v.model.newTruth(v.y, with)
	if err = cmp.Or(err, fault); err != nil {
		return scores, err
	}
	// The saturated model's part depends on the ties alone. It would not move the curve, but it would widen its standard error.
	saturated := func(t *truth) float64 { return 2 * t.weight * t.loss.(loss.PartialLikelihood).Saturated() }
	constant := saturated(all) - saturated(some)
	v.eachLinks(ctx, data, allRows(len(v.y)), models, func(own [][]float64) {
		scores.values = append(scores.values, all.weight*all.score(Deviance, own)-some.weight*some.score(Deviance, own)-constant)
	})
	if len(scores.values) < len(models) {
		scores.values = nil
	}
	return scores, nil
}

// perEvent turns the total deviances of a Cox model's folds into deviances for each event, as glmnet gives them. A fold with no event
// is pooled with the next fold that has one, since its censored rows still count against a model that expected them to fail.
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
		if floats.Add(pooled, fold.values); fold.weight > 0 {
			floats.Scale(1/fold.weight, pooled)
			means, pooled = append(means, foldScores{weight: fold.weight, values: pooled}), nil
		}
	}
	return means
}

// predictHeldOut predicts each fold that was not skipped, by its model at the given positions among the blends and the λs.
func (v *validation) predictHeldOut(t *trial, blend, lambda int) (err error) {
	all := make([][]float64, v.model.outputs())
	for class := range all {
		all[class] = make([]float64, len(v.y))
	}
	for n, f := range v.folds {
		if !v.isScored(n) {
			continue
		}
		data := v.whole.data
		if f.features != nil {
			data = f.features()
		}
		for class, own := range links(v.options.Solver.Backend.Kernels(), data, f.rows, v.options.Offset, t.paths[n+1].models[blend][lambda:][:1]) {
			for at, i := range f.rows {
				all[class][i] = own[at]
			}
		}
	}
	v.result.HeldOut, err = v.model.predictFrom(all)
	return err
}
