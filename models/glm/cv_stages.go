package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file ends a cross-validation early, for CVOptions.StopEarly. The costly models are those with nearly as many columns
// as the rows can support, and as a rule they are far past the best λ. Smaller models are cheap, and their curve may
// yet fall again, as when two correlated columns matter only together. So a path ends only among the large models.

// stages returns the number of λs that have been fitted at the end of each stage.
func (v *validation) stages() (ends []int) {
	count := len(v.trials[0].lambdas)
	if v.options.StopEarly && float64(v.model.Columns) >= v.largeModel() {
		const stages = 8
		for end, step := count/4, max(1, count/stages); end < count; end += step {
			ends = append(ends, max(end, 1))
		}
	}
	return slices.Compact(append(ends, count))
}

// largeModel returns the number of columns from which a model is large: a quarter of the rows, or of the events of a Cox model.
func (v *validation) largeModel() float64 {
	if events := v.options.Survival.Events; events != nil {
		return floats.Sum(events) / 4
	}
	return float64(v.model.Rows) / 4
}

// hasTurned reports whether every curve has reached large models, and has clearly risen from its best score.
func (v *validation) hasTurned() bool {
	const standardErrors = 2
	for _, t := range v.trials {
		if !v.options.StopEarly || float64(len(support(t.paths[0].last))) < v.largeModel() {
			return false
		}
		for blend := range t.paths[0].models {
			curve, least, _ := v.curve(t, blend)
			best, last, measure := curve.Points[least], curve.Points[v.reached-1], v.result.Measure
			if clearlyWorse := measure.cost(last.Mean) > measure.cost(best.Mean)+standardErrors*best.SE; !clearlyWorse {
				return false
			}
		}
	}
	return true
}
