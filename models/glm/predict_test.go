package glm_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

func TestPredictionsAndScoresByHand(t *testing.T) {
	// The odds of the class 2 are 3 to the power of the second column.
	model := &glm.Model{Loss: glm.Logistic, Classes: []float64{1, 2}, Columns: 2, Coefficients: []glm.Coefficient{{Index: 1, Value: math.Log(3)}}}
	a, y := mat.NewDense(4, 2, []float64{9, -1, 9, 1, 0, 1, 0, 2}), []float64{1, 1, 2, 2}
	for _, stored := range []mat.Matrix{a, testkit.Must(sparse.From(a))} {
		p, scorer := testkit.Must(model.Predict(stored, nil)), model.NewScorer()
		testkit.AllNear(t, "classes", p.Values, []float64{1, 2, 2, 2}, 0)
		testkit.AllNear(t, "probabilities", p.Probabilities[1], []float64{0.25, 0.75, 0.75, 0.9}, 1e-15)
		testkit.Must(0, scorer.Add(p, y, nil))
		for measure, want := range map[glm.Measure]float64{
			glm.ErrorRate: 0.25, glm.AUC: 3.5 / 4, glm.Deviance: -math.Log(0.75*0.25*0.75*0.9) / 2, glm.AbsoluteError: 2 * (0.25 + 0.75 + 0.25 + 0.1) / 4,
		} {
			testkit.Near(t, string(measure), scorer.Score(measure), want, 1e-15)
		}
		testkit.ErrorWith(t, scorer.Add(p, []float64{1, 1, 2, 3}, nil), "the response 3")
	}
	_, err := model.Predict(mat.NewDense(1, 3, nil), nil)
	testkit.ErrorWith(t, err, "3 columns, but the model has 2")
	_, err = model.Predict(mat.NewDense(1, 2, []float64{0, math.NaN()}), nil)
	testkit.ErrorWith(t, err, "row 0", "NaN")
}

// The intercepts have no penalty, so at the optimum each class's probabilities add up to its count.
func TestMultinomialProbabilitiesMatchTheClassCounts(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, _ := sample()
		y := respond(testkit.Seeded(2), a, glm.Multinomial)
		model := fit(a, y, glm.Options{Loss: glm.Multinomial})
		for k, probabilities := range testkit.Must(model.Predict(a, nil)).Probabilities {
			excess := 0.0
			for i, p := range probabilities {
				if excess += p; y[i] == model.Classes[k] {
					excess--
				}
			}
			testkit.Near(t, "excess", excess, 0, 1e-5)
		}
	})
}

func TestAModelWithAnEmptyListIsRefused(t *testing.T) {
	for _, m := range []glm.Model{{Loss: glm.Squared, Classes: []float64{}}, {Loss: glm.Squared, Intercepts: []float64{}}, {Loss: glm.MultiTask, Responses: []string{}, Intercepts: []float64{0}}} {
		if _, err := m.NewPredictor(); !errors.Is(err, diagnostic.Malformed) {
			t.Errorf("%+v gives %v", m, err)
		}
	}
}
