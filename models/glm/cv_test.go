package glm_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

func validate(t testkit.T, a mat.Matrix, y []float64, options glm.CVOptions) *glm.CVResult {
	t.Helper()
	result, err := glm.CrossValidate(context.Background(), a, y, options)
	if err != nil || result.Status != core.Optimal {
		t.Fatalf("got %+v and the error %v", result, err)
	}
	return result
}

// totalDeviance returns twice a model's loss on some rows, summed under their weights, and the sum of those weights.
func totalDeviance(a *mat.Dense, y []float64, o glm.Options, model glm.Model, rows []int) (deviance, weight float64) {
	a, y, o = rearranged(a, y, o, rows, upTo(model.Columns))
	model.Lambda, o.Lower, o.Upper = 0, nil, nil
	for i := range y {
		weight += entry(o.Weights, i, 1)
	}
	if !comparesRows(o.Loss) {
		return 2 * weight * objective(a, y, o, &model), weight
	}
	// The saturated model puts each event far above the rest of its risk set. Only the events' weights count.
	saturated, eventWeight := make([][]float64, len(y)), 0.0
	times := slices.Compact(slices.Sorted(slices.Values(y)))
	for i, event := range o.Survival.Events {
		saturated[i] = []float64{-100*float64(slices.Index(times, y[i])) + 50*event}
		eventWeight += event * entry(o.Weights, i, 1)
	}
	return 2 * weight * (objective(a, y, o, &model) - coxLoss(saturated, y, o)), eventWeight
}

// The judge copies each fold's rows out, so nothing of the held-out ones can reach its fit.
func TestTheCurveIsThatOfSeparateFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options, first := drawPinned(t)
		options.L1Ratio, options.Factors = new(0.5), nil // so that each fit has one minimiser
		// Weights that all differ leave a nonsmooth loss no flat stretch along the intercept either.
		if !isSmooth(options.Loss) {
			options.Weights = testkit.Draw(t).Positive(len(y))
		}
		path := glm.PathOptions{Options: options, Lambdas: []float64{0.3, 0.05}}
		path.Lambda = nil
		got := validate(t, eitherStorage(t, a), y, glm.CVOptions{PathOptions: path, Folds: 3})
		for k, lambda := range path.Lambdas {
			var sum, total float64
			for fold := 1; fold <= 3; fold++ {
				held := slices.DeleteFunc(upTo(len(y)), func(i int) bool { return got.FoldOf[i] != fold })
				options.Lambda = &lambda
				training := slices.DeleteFunc(upTo(len(y)), func(i int) bool { return got.FoldOf[i] == fold })
				b, response, own := rearranged(a, y, options, training, upTo(first.Columns))
				model := fit(t, b, response, own)
				deviance, weight := totalDeviance(a, y, options, *model, held)
				if comparesRows(options.Loss) { // whose score is what the held-out rows add to the others
					all, _ := totalDeviance(a, y, options, *model, upTo(len(y)))
					others, _ := totalDeviance(a, y, options, *model, training)
					deviance = all - others
				}
				sum, total = sum+deviance, total+weight
			}
			testkit.Near(t, "mean deviance", got.Points[k].Mean, sum/total, 1e-4*sum/total)
		}
		options.Lambda = &got.LambdaMin
		testkit.Near(t, "the refitted objective", got.Model.Objective, fit(t, a, y, options).Objective, 1e-9)
	})
}

func TestFoldsAreSeededAndStratifiedAndThreadsChangeNothing(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 103, 8, 1, glm.Logistic)
	run := func(seed uint64, threads int) *glm.CVResult {
		options := glm.CVOptions{Folds: 5, Seed: &seed}
		options.Count, options.Solver.Backend = 10, testkit.Must(blas.New("", threads))
		return validate(t, a, y, options)
	}
	got := run(1, 1)
	if !reflect.DeepEqual(got, run(1, 4)) || slices.Equal(got.FoldOf, run(2, 1).FoldOf) {
		t.Error("the result must follow the seed, and nothing else")
	}
	counts := map[float64][]int{-1: make([]int, 5), 1: make([]int, 5)}
	for i, fold := range got.FoldOf {
		counts[y[i]][fold-1]++
	}
	for class, each := range counts {
		if slices.Max(each)-slices.Min(each) > 1 {
			t.Errorf("the folds have %v rows of the class %v", each, class)
		}
	}
}

func TestTheBestOfSeveralRatiosIsChosen(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 60, 80, 1, glm.Squared)
	options := glm.CVOptions{L1Ratios: []float64{0, 1, 0.1}, OneSE: true}
	options.Count = 20
	got := validate(t, a, y, options)
	options.L1Ratios = nil
	if lasso := validate(t, a, y, options); len(got.Curves) != 3 || !reflect.DeepEqual(got.Curve, lasso.Curve) { // few columns matter
		t.Errorf("α is %v", got.L1Ratio)
	}
	if got.Model.Lambda != got.Lambda1SE || got.Lambda1SE <= got.LambdaMin {
		t.Errorf("the model's λ is %v, of %v and %v", got.Model.Lambda, got.LambdaMin, got.Lambda1SE)
	}
}

func TestAConstantResponseIsCrossValidated(t *testing.T) {
	a, _ := sample()
	for _, loss := range allLosses {
		// One class is an error, and equal times still leave the events to be told from the censored rows.
		if slices.Contains(loss.Measures(), glm.ErrorRate) || comparesRows(loss) {
			continue
		}
		constant := 3.0
		if loss.CheckResponse(constant) != nil { // as for a proportion
			constant = 0.5
		}
		options, y := glm.CVOptions{FoldOf: slices.Repeat([]int{7, 8, 9}, 10)}, slices.Repeat([]float64{constant}, 30)
		if options.Loss, options.Count = loss, 5; hasManyOutputs(loss) {
			options.OtherResponses = [][]float64{y}
		}
		for _, y[0] = range []float64{constant, constant * 4 / 3} { // in all the data, and then without one fold
			for _, p := range validate(t, a, y, options).Points {
				if sum := p.Lambda + p.Mean + p.SE; math.IsNaN(sum) || math.IsInf(sum, 0) || y[0] == constant && p.Mean+float64(p.NonZero) > 1e-20 {
					t.Errorf("%s: %+v", loss, p)
				}
			}
		}
	}
}

func TestFaultsInCrossValidation(t *testing.T) {
	a, responses := sample()
	rare := append([]float64{1}, make([]float64, 29)...)
	for phrase, c := range map[string]struct {
		y []float64
		o glm.CVOptions
	}{
		"at least 2":                  {responses[0], glm.CVOptions{Folds: 1}},
		"31 folds, but only 30 rows":  {responses[0], glm.CVOptions{Folds: 31}},
		"2 fold numbers for 30 rows":  {responses[0], glm.CVOptions{FoldOf: []int{1, 2}}},
		"at least two folds":          {responses[0], glm.CVOptions{FoldOf: make([]int, 30)}},
		`"auc" is not one of`:         {responses[0], glm.CVOptions{Measure: glm.AUC}},
		"AUC needs both classes":      {responses[1], glm.CVOptions{Measure: glm.AUC, Folds: 30}},
		"the class 1 is only in fold": {rare, glm.CVOptions{}},
	} {
		_, err := glm.CrossValidate(t.Context(), a, c.y, c.o)
		testkit.ErrorWith(t, err, phrase)
	}
}
