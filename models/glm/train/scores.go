package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
)

// Score is a measure over all the held-out rows, for the model and for the null model, which has an intercept alone.
type Score struct {
	// Name is "rmse", "r2", "mae", "deviance", "concordance", "auc", "accuracy" or "log_loss".
	Name  string  `json:"name"`
	Model float64 `json:"model"`
	Null  float64 `json:"null"`
}

// score leaves out those that are not finite.
func score(ctx context.Context, data *formats.Dataset, r *Result, options glm.CVOptions) ([]Score, error) {
	cv, with := r.CV, options.Options
	if with.Weights = r.Weights; cv.Model.Loss == glm.Cox {
		with.Survival.Strata = withinFolds(with.Survival.Strata, cv.FoldOf)
	}
	null, err := validateNull(ctx, data, cv, options)
	if err != nil {
		return nil, err
	}
	own, base := cv.Model.NewScorer(), cv.Model.NewScorer()
	if err := cmp.Or(own.AddWith(cv.HeldOut, data.Response, with), base.AddWith(null.HeldOut, data.Response, with)); err != nil {
		return nil, err
	}
	var scores []Score
	add := func(name string, measure glm.Measure, transform func(float64) float64) {
		scores = append(scores, Score{name, transform(own.Score(measure)), transform(base.Score(measure))})
	}
	same := func(v float64) float64 { return v }
	if cv.Model.Loss == glm.Cox {
		add("concordance", glm.Concordance, same)
	} else if cv.Model.Classes == nil {
		add("rmse", glm.SquaredError, math.Sqrt)
		add("r2", glm.SquaredError, func(v float64) float64 { return 1 - v/base.Score(glm.SquaredError) })
		add("mae", glm.AbsoluteError, same)
	} else {
		scores = append(scores, Score{"auc", own.Score(glm.AUC), 0.5})
		add("accuracy", glm.ErrorRate, func(v float64) float64 { return 1 - v })
	}
	if cv.HeldOut.Probabilities != nil {
		add("log_loss", glm.Deviance, func(v float64) float64 { return v / 2 })
	} else if cv.Model.Loss != glm.Squared && cv.Model.Loss != glm.MultiTask {
		add("deviance", glm.Deviance, same)
	}
	return slices.DeleteFunc(scores, func(s Score) bool { return s.Model-s.Model+s.Null-s.Null != 0 }), nil
}

// validateNull fits the same folds to a column of zeros.
func validateNull(ctx context.Context, data *formats.Dataset, cv *glm.CVResult, given glm.CVOptions) (*glm.CVResult, error) {
	m, options := cv.Model, glm.CVOptions{FoldOf: cv.FoldOf, HeldOut: true}
	options.Lambdas, options.Options = []float64{1}, glm.Options{
		Loss: m.Loss, Quantile: given.Quantile, Offset: given.Offset, NoIntercept: given.NoIntercept, Labels: given.Labels,
		Weights: given.Weights, ClassWeights: given.ClassWeights, BalanceClasses: given.BalanceClasses,
		TweediePower: given.TweediePower, Trials: given.Trials, Survival: given.Survival, OtherResponses: given.OtherResponses,
	}
	if given.FoldTimes != nil {
		options.FoldOf, options.FoldTimes, options.Folds = nil, given.FoldTimes, given.Folds
	}
	if options.Solver.Backend = given.Solver.Backend; m.HuberDelta > 0 {
		options.HuberDelta = &m.HuberDelta
	}
	return glm.CrossValidate(ctx, mat.NewDense(len(data.Response), 1, nil), data.Response, options)
}

func heldOutWeights(data *formats.Dataset, cv *glm.CVResult) []float64 {
	weights := slices.Repeat([]float64{1}, len(data.Response))
	copy(weights, data.Weights)
	for i, fold := range cv.FoldOf {
		if data.FoldTimes != nil && fold == 0 {
			weights[i] = 0
		}
	}
	return weights
}

// withinFolds splits the strata, since the links of two folds' models cannot be compared.
func withinFolds(strata, foldOf []int) []int {
	numbers, split := map[[2]int]int{}, make([]int, len(foldOf))
	for i, fold := range foldOf {
		key := [2]int{fold, 0}
		if strata != nil {
			key[1] = strata[i]
		}
		if _, known := numbers[key]; !known {
			numbers[key] = len(numbers)
		}
		split[i] = numbers[key]
	}
	return split
}
