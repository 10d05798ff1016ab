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

// The judge copies each fold's rows out, so nothing of the held-out ones can reach its fit.
func TestTheCurveIsThatOfSeparateFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options, first := drawPinned(t)
		options.L1Ratio, options.Factors = new(0.5), nil // so that each fit has one minimiser
		path := glm.PathOptions{Options: options, Lambdas: []float64{0.3, 0.05}}
		path.Lambda = nil
		got := validate(t, eitherStorage(t, a), y, glm.CVOptions{PathOptions: path, Folds: 3})
		for k, lambda := range path.Lambdas {
			var sum, total float64
			for fold := 1; fold <= 3; fold++ {
				held := slices.DeleteFunc(upTo(len(y)), func(i int) bool { return got.FoldOf[i] != fold })
				options.Lambda = &lambda
				b, response, own := rearranged(a, y, options, slices.DeleteFunc(upTo(len(y)), func(i int) bool { return got.FoldOf[i] == fold }), upTo(first.Columns))
				model := fit(t, b, response, own)
				b, response, own = rearranged(a, y, options, held, upTo(first.Columns))
				model.Lambda, own.Lower, own.Upper = 0, nil, nil
				for n := range held {
					sum, total = sum+entry(own.Weights, n, 1)*2*objective(b, response, own, model), total+entry(own.Weights, n, 1)
				}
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
	for _, loss := range []glm.Loss{glm.Squared, glm.Huber, glm.Poisson, glm.Absolute} {
		options, y := glm.CVOptions{FoldOf: slices.Repeat([]int{7, 8, 9}, 10)}, slices.Repeat([]float64{3}, 30)
		options.Loss, options.Count = loss, 5
		for _, y[0] = range []float64{3, 4} { // in all the data, and then without one fold
			for _, p := range validate(t, a, y, options).Points {
				if sum := p.Lambda + p.Mean + p.SE; math.IsNaN(sum) || math.IsInf(sum, 0) || y[0] == 3 && p.Mean+float64(p.NonZero) > 1e-20 {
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
