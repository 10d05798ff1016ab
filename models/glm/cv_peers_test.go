package glm_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// answersOfR is testdata/validation.json, which bench/peers/validation_fixtures.py makes.
type answersOfR struct {
	Rows   int
	Matrix []float64
	FoldOf []int
	Cases  []struct {
		Options              glm.PathOptions
		Response, Risks      []float64
		Curves               []struct{ Means, Errors []float64 }
		LambdaMin, Lambda1SE float64
		Blend                *float64
	}
}

func readAnswersOfR() (answers answersOfR, a *mat.Dense) {
	testkit.Must(0, json.Unmarshal(testkit.Must(os.ReadFile("testdata/validation.json")), &answers))
	return answers, mat.NewDense(answers.Rows, len(answers.Matrix)/answers.Rows, answers.Matrix)
}

func TestCoxCurvesAndTheChoiceOfBlendAgreeWithGlmnet(t *testing.T) {
	answers, a := readAnswersOfR()
	for n, want := range answers.Cases {
		if want.Curves == nil {
			continue
		}
		t.Run(fmt.Sprint(n, " ", want.Options.Loss), func(t *testing.T) {
			want.Options.Solver.Tolerance = 1e-12
			got := validate(t, a, want.Response, glm.CVOptions{PathOptions: want.Options, FoldOf: answers.FoldOf})
			for blend, curve := range want.Curves {
				for k, point := range got.Curves[blend].Points {
					// glmnet takes a blend of 0 as 0.00001.
					testkit.Near(t, "mean", point.Mean, curve.Means[k], 2e-5*curve.Means[k])
					testkit.Near(t, "standard error", point.SE, curve.Errors[k], 2e-5*curve.Means[k])
				}
			}
			testkit.Near(t, "the best λ", got.LambdaMin, want.LambdaMin, 1e-12)
			if want.Blend == nil {
				testkit.Near(t, "λ within a standard error", got.Lambda1SE, want.Lambda1SE, 1e-12)
			} else {
				testkit.Near(t, "the chosen blend", *got.Model.Blend, *want.Blend, 0)
			}
		})
	}
}

func TestRisksInStrataAgreeWithCoxph(t *testing.T) {
	answers, a := readAnswersOfR()
	want := answers.Cases[len(answers.Cases)-1]
	options := want.Options.Options
	options.Lambda, options.Solver.Tolerance = new(0.0), 1e-10
	model := fit(t, a, want.Response, options)
	var risks []float64
	for i, link := range testkit.Must(model.Predict(a, nil)).Links[0] {
		risks = append(risks, math.Exp(model.LinkInStratum(link, options.Survival.Strata[i])))
	}
	testkit.AllNear(t, "risks", risks, want.Risks, 1e-6)
}
