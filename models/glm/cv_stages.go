package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file ends a cross-validation early, for CVOptions.StopEarly. Models with nearly as many columns as the rows can support are
// the costly models, and can predict absurdly. But a curve that has merely risen may yet fall far below where it began: two
// correlated columns that matter only together enter late, after noise has made the score several times worse. So a path
// ends only once its score is hopeless.

// hopeless is the factor by which most folds' scores must be worse than at the first λ, for the paths to end.
const hopeless = 10

// stages returns the number of λs that have been fitted at the end of each stage. Each stage starts its solvers
// afresh, so there is only one stage unless the data has enough columns for a score to become hopeless.
func (v *validation) stages() []int {
	count, informativeRows := len(v.trials[0].lambdas), float64(v.whole.model.Rows)
	if events := v.whole.data.Events; events != nil {
		informativeRows = floats.Sum(events)
	}
	measure := v.result.Measure
	isBounded := measure.comparesPairs() || measure == ErrorRate
	canOverfit := 4*float64(v.whole.model.Columns) >= informativeRows
	if !v.options.StopEarly || isBounded || count < 4 || !canOverfit {
		return []int{count}
	}
	return []int{count / 2, 3 * count / 4, count}
}

// hasTurned reports whether every curve is hopeless at the last λ that was reached.
func (v *validation) hasTurned() bool {
	for _, t := range v.trials {
		for blend := range t.paths[0].models {
			folds := v.scoredFolds(t, blend)
			all := len(folds)
			folds = slices.DeleteFunc(folds, func(f foldScores) bool { return f.values[0] > 0 && f.values[v.reached-1] >= hopeless*f.values[0] })
			if stillHopeful := len(folds); 2*stillHopeful >= all {
				return false
			}
		}
	}
	return true
}
