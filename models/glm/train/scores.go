package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// Score is a measure over all the held-out rows, for the model and for the null model, which has an intercept alone.
type Score struct {
	// Name is "rmse", "r2", "mae", "deviance", "concordance", "auc", "accuracy" or "log_loss".
	Name  string  `json:"name"`
	Model float64 `json:"model"`
	Null  float64 `json:"null"`
}

// ResponseScores are the scores of one response of a multi-task model.
type ResponseScores struct {
	Response string  `json:"response"`
	Scores   []Score `json:"scores"`
}

// addScores sets the result's scores. It leaves them out if the context ends before the null model is fitted.
func (r *Result) addScores(ctx context.Context, y []float64, options glm.CVOptions) error {
	cv, with := r.CV, options.Options
	if r.Scores = []Score{}; cv.Folds == 0 {
		return nil
	}
	null, err := validateNull(ctx, y, cv, options)
	if err != nil || null.Status == core.Interrupted || null.Status == core.TimeLimit {
		return err
	}
	with.Weights = r.Weights
	if familyOf(cv.Model).IsSurvival() {
		with.Survival.Strata = withinFolds(with.Survival.Strata, cv.FoldOf)
	}
	if r.Scores, err = compare(cv.Model, cv.HeldOut, null.HeldOut, y, with); err != nil || cv.Model.Responses == nil {
		return err
	}
	for k, response := range append([][]float64{y}, with.OtherResponses...) {
		only := func(p *glm.Prediction) *glm.Prediction {
			return &glm.Prediction{Values: p.Links[k], Links: p.Links[k : k+1]}
		}
		scores, err := compare(&glm.Model{Loss: glm.Squared}, only(cv.HeldOut), only(null.HeldOut), response, glm.Options{Weights: r.Weights})
		if err != nil {
			return err
		}
		r.ResponseScores = append(r.ResponseScores, ResponseScores{cv.Model.Responses[k], scores})
	}
	r.averageRSquared()
	return nil
}

// familyOf returns the family of a fitted model's loss.
func familyOf(m *glm.Model) *loss.Family {
	family, _ := loss.Named(string(m.Loss))
	return family
}

// averageRSquared sets the R² of several responses to the mean of each response's own R². The R² of their summed squares would hide the
// responses whose numbers are small.
func (r *Result) averageRSquared() {
	isRSquared := func(s Score) bool { return s.Name == "r2" }
	var sum, count float64
	for _, response := range r.ResponseScores {
		if at := slices.IndexFunc(response.Scores, isRSquared); at >= 0 {
			sum, count = sum+response.Scores[at].Model, count+1
		}
	}
	if at := slices.IndexFunc(r.Scores, isRSquared); at >= 0 && count > 0 {
		r.Scores[at].Model = sum / count
	}
}

// compare scores the predictions of a model and of the null model. It leaves out the scores that are not finite.
func compare(model *glm.Model, predicted, null *glm.Prediction, y []float64, with glm.Options) ([]Score, error) {
	own, base := model.NewScorer(), model.NewScorer()
	if err := cmp.Or(own.AddWith(predicted, y, with), base.AddWith(null, y, with)); err != nil {
		return nil, err
	}
	var scores []Score
	add := func(name string, measure glm.Measure, transform func(float64) float64) {
		scores = append(scores, Score{name, transform(own.Score(measure)), transform(base.Score(measure))})
	}
	same := func(v float64) float64 { return v }
	family := familyOf(model)
	if family.IsSurvival() {
		add("concordance", glm.Concordance, same)
	} else if model.Classes == nil {
		add("rmse", glm.SquaredError, math.Sqrt)
		add("r2", glm.SquaredError, func(v float64) float64 { return 1 - v/base.Score(glm.SquaredError) })
		add("mae", glm.AbsoluteError, same)
	} else {
		scores = append(scores, Score{"auc", own.Score(glm.AUC), 0.5})
		add("accuracy", glm.ErrorRate, func(v float64) float64 { return 1 - v })
	}
	if predicted.Probabilities != nil {
		add("log_loss", glm.Deviance, func(v float64) float64 { return v / 2 })
	} else if !family.DevianceIsSquaredError {
		add("deviance", glm.Deviance, same)
	}
	return slices.DeleteFunc(scores, func(s Score) bool { return s.Model-s.Model+s.Null-s.Null != 0 }), nil
}

// validateNull fits the same folds to a column of zeros. It takes no class weights, since the scores take none: a null
// model that was fitted with them would be far easier to beat than the classes' own shares are.
func validateNull(ctx context.Context, y []float64, cv *glm.CVResult, given glm.CVOptions) (*glm.CVResult, error) {
	m := cv.Model
	null := spec.Specification{Loss: spec.Loss{Name: string(m.Loss), Parameters: m.Parameters(), Own: m.OwnLoss}, NoIntercept: given.NoIntercept}
	options := glm.CVOptions{FoldOf: cv.FoldOf, HeldOut: true, AllowRareClasses: true}
	options.Options, options.Lambdas = given.WithSpecification(null), []float64{1}
	options.Names, options.Start, options.Solver = nil, nil, solvers.Settings{Backend: given.Solver.Backend}
	if given.FoldTimes != nil {
		options.FoldOf, options.FoldTimes, options.Folds = nil, given.FoldTimes, given.Folds
	}
	return glm.CrossValidate(ctx, mat.NewDense(len(y), 1, nil), y, options)
}

// heldOutWeights returns the rows' weights, with 0 for the rows that no fold's model predicted.
func heldOutWeights(cv *glm.CVResult, options glm.CVOptions) []float64 {
	weights, skipped := slices.Repeat([]float64{1}, len(cv.FoldOf)), map[int]bool{}
	copy(weights, options.Weights)
	if options.FoldTimes != nil {
		skipped[0] = true
	}
	for _, fold := range cv.Skipped {
		skipped[fold] = true
	}
	for i, fold := range cv.FoldOf {
		if skipped[fold] {
			weights[i] = 0
		}
	}
	return weights
}

// withinFolds returns strata that are split by fold, since the linear predictors of two folds' models cannot be compared.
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
