package glm

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// score returns the models' scores on a fold, over all the ranks.
func (v *validation) score(f fold, models []*Model) (scores foldScores, err error) {
	g, measure, outputs := v.options.ranks, v.result.Measure, v.model.outputs()
	held := &truth{}
	if len(f.rows) > 0 {
		if held, err = v.model.newTruth(f.pick(v.y), f.pick(v.options.Weights)); err != nil {
			return scores, err
		}
	}
	scores.weight = g.Total(held.weight)
	const budget = 1 << 22 // for the links, and for the coefficients
	for batch := range slices.Chunk(models, max(1, budget/outputs/max(1, len(f.rows), len(models[len(models)-1].Coefficients)))) {
		for own := range slices.Chunk(links(v.options.Solver.Backend.Kernels(), v.whole.data, f.rows, v.options.Offset, batch), outputs) {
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
	} else if math.IsNaN(scores.values[0]) { // as for a fold of one class
		scores.weight = 0
	}
	return scores, nil
}
