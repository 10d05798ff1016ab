package glm

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// score returns the models' scores on a fold, over all the ranks.
func (v *validation) score(f fold, data *stored.Matrix, models []*Model) (scores foldScores, err error) {
	g, measure, outputs := v.options.ranks, v.result.Measure, v.model.outputs()
	if v.model.Loss == Cox && measure == Deviance {
		return v.scorePartialLikelihood(f, data, models)
	}
	held := &truth{}
	if len(f.rows) > 0 {
		if held, err = v.model.newTruth(pick(v.y, f.rows), v.options.onRows(f.rows)); err != nil {
			return scores, err
		}
	}
	scores.weight = g.Total(held.weight)
	const budget = 1 << 22 // for the links, and for the coefficients
	for batch := range slices.Chunk(models, max(1, budget/outputs/max(1, len(f.rows), len(models[len(models)-1].Coefficients)))) {
		for own := range slices.Chunk(links(v.options.Solver.Backend.Kernels(), data, f.rows, v.options.Offset, batch), outputs) {
			var score float64
			if measure == AUC && g != nil {
				score = areaUnderCurve(slices.Concat(ranks.Gather(g, held.rank(nil, own[0]))...))
			} else if len(f.rows) > 0 {
				score = held.score(measure, own) * (held.weight / scores.weight)
			}
			scores.values = append(scores.values, score)
		}
	}
	if measure != AUC {
		g.Sum(scores.values)
	}
	if (measure == AUC || measure == Concordance) && math.IsNaN(scores.values[0]) { // as for a fold of one class
		scores.weight = 0
	}
	return scores, nil
}

// scorePartialLikelihood takes what the fold's rows add to the deviance of the rows that the models were fitted to (Verweij
// and van Houwelingen 1993), since a small fold has hardly any risk sets of its own.
func (v *validation) scorePartialLikelihood(f fold, data *stored.Matrix, models []*Model) (scores foldScores, err error) {
	without, with := v.options.Options, v.options.Options
	without.Weights = f.trainingWeights(without.Weights, len(v.y))
	with.Weights = slices.Clone(without.Weights)
	for _, i := range f.rows {
		if with.Weights[i] = 1; v.options.Weights != nil {
			with.Weights[i] = v.options.Weights[i]
		}
		scores.weight += with.Weights[i]
	}
	some, err := v.model.newTruth(v.y, without)
	all, fault := v.model.newTruth(v.y, with)
	if err = cmp.Or(err, fault); err != nil {
		return scores, err
	}
	for batch := range slices.Chunk(models, max(1, 1<<22/max(len(v.y), len(models[len(models)-1].Coefficients)))) {
		for own := range slices.Chunk(links(v.options.Solver.Backend.Kernels(), data, allRows(len(v.y)), v.options.Offset, batch), 1) {
			scores.values = append(scores.values, (all.weight*all.score(Deviance, own)-some.weight*some.score(Deviance, own))/scores.weight)
		}
	}
	return scores, nil
}

// predictHeldOut uses the k-th model of each fold's path.
func (v *validation) predictHeldOut(t trial, k int) (err error) {
	all := make([][]float64, v.model.outputs())
	for class := range all {
		all[class] = make([]float64, len(v.y))
	}
	for n, f := range v.folds {
		data := v.whole.data
		if f.features != nil {
			data = f.features()
		}
		for class, own := range links(v.options.Solver.Backend.Kernels(), data, f.rows, v.options.Offset, t.models[n][k:k+1]) {
			for at, i := range f.rows {
				all[class][i] = own[at]
			}
		}
	}
	v.result.HeldOut, err = v.model.predictFrom(all)
	return err
}
