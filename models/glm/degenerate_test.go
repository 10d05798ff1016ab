package glm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// everyLoss is everyWay on the sample, with a response for each loss.
func everyLoss(t *testing.T, test func(t *testing.T, fit fitFunc, a *mat.Dense, y []float64, o glm.Options)) {
	for _, loss := range allLosses {
		t.Run(string(loss), func(t *testing.T) {
			everyWay(t, func(t *testing.T, fit fitFunc) {
				a, _ := sample()
				y := respond(testkit.Seeded(2), a, loss)
				test(t, fit, a, y, completed(glm.Options{Loss: loss}, y))
			})
		})
	}
}

func TestUselessColumnsUnderEveryLoss(t *testing.T) {
	everyLoss(t, func(t *testing.T, fit fitFunc, a *mat.Dense, y []float64, o glm.Options) {
		sameFit(t, fit(withColumn(a, mat.Col(nil, 0, a)), y, o), fit(a, y, o))
		o.Standardize, o.Weights = true, testkit.Seeded(1).Positive(30)
		got := fit(withColumn(withColumn(a, make([]float64, 30)), slices.Repeat([]float64{0.1}, 30)), y, o)
		if sameFit(t, got, fit(a, y, o)); got.Coefficients[len(got.Coefficients)-1].Index >= 4 {
			t.Errorf("the coefficients are %v", got.Coefficients)
		}
	})
}

func TestLambdaMaxGivesTheNullModelUnderEveryLoss(t *testing.T) {
	everyLoss(t, func(t *testing.T, fit fitFunc, a *mat.Dense, y []float64, o glm.Options) {
		for _, ratio := range []float64{1, 50} {
			for _, o.Positive = range []bool{false, true} {
				o.LambdaRatio = &ratio
				if model := fit(a, y, o); model.Coefficients != nil || model.Iterations > 0 || math.Abs(objective(a, y, o, model)-model.NullObjective) > 1e-14 {
					t.Errorf("at %v of λ_max: %+v", ratio, model)
				}
			}
		}
	})
}

func TestTimestampsUnderEveryLoss(t *testing.T) {
	everyLoss(t, func(t *testing.T, fit fitFunc, a *mat.Dense, y []float64, o glm.Options) {
		far := mat.DenseCopyOf(a)
		for i := range y {
			far.Set(i, 1, a.At(i, 1)+1e9)
			a.Set(i, 1, far.At(i, 1)-1e9)
		}
		o.L1Ratio, o.Solver.Tolerance = new(0.5), 1e-10
		testkit.AllNear(t, "slopes", fit(far, y, o).Vector(), fit(a, y, o).Vector(), 1e-4)
	})
}

func TestNoPenaltyIsTheLimitOfASmallRidgeUnderEveryLoss(t *testing.T) {
	everyLoss(t, func(t *testing.T, fit fitFunc, a *mat.Dense, y []float64, o glm.Options) {
		o.Lambda, o.L1Ratio, o.Solver.Tolerance = new(1e-9), new(0.0), 1e-10
		ridge := fit(a, y, o)
		o.Lambda = new(0.0)
		testkit.Near(t, "objective", fit(a, y, o).Objective, ridge.Objective, 1e-7)
	})
}

func TestAToleranceBelowRoundingEndsWithTheBestPoint(t *testing.T) {
	everyLoss(t, func(t *testing.T, fit fitFunc, a *mat.Dense, y []float64, o glm.Options) {
		want := fit(a, y, o)
		o.Solver.Tolerance = 1e-16
		got := testkit.Must(glm.Fit(t.Context(), a, y, o))
		crawled := isSmooth(o.Loss) && got.Iterations > 50 // a nonsmooth loss counts first-order steps, which come in thousands
		if got.Status != core.Optimal && got.Status != core.Stalled || crawled || got.Objective > want.Objective+1e-14 {
			t.Errorf("got %+v", got.Report)
		}
	})
}

func TestFaultsInTheRowsUnderEveryLoss(t *testing.T) {
	everyLoss(t, func(t *testing.T, _ fitFunc, a *mat.Dense, y []float64, o glm.Options) {
		fault := func(phrases ...string) {
			t.Helper()
			_, err := glm.Fit(t.Context(), a, y, o)
			testkit.ErrorWith(t, err, phrases...)
			_, err = glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: o}})
			testkit.ErrorWith(t, err, phrases...)
		}
		o.Weights = make([]float64, len(y))
		fault("weights of all 30 rows are 0")
		o.Weights[3], o.Weights[7] = 1, -1
		fault("weight of row 7", "is -1")
		if o.Weights[7] = 0; slices.Contains(o.Loss.Measures(), glm.ErrorRate) {
			fault("every row outside the class", "has weight 0")
		}
		o.Weights = nil
		for value, phrase := range map[float64]string{math.Inf(1): "is +Inf in row 5", 1e200: "too large to square"} {
			a.Set(5, 2, value)
			fault("column 2", phrase)
		}
		y[9] = math.NaN()
		fault("response of row 9", "NaN")
	})
}

func TestManySeparableClassesAreUnbounded(t *testing.T) {
	a, y := mat.NewDense(6, 1, []float64{0, 1, 2, 3, 4, 5}), []float64{0, 0, 1, 1, 2, 2}
	if model := testkit.Must(glm.Fit(t.Context(), a, y, glm.Options{Loss: glm.Multinomial, Lambda: new(0.0)})); model.Status != core.Unbounded {
		t.Errorf("got %+v", model.Report)
	}
}

// With an indicator for one group, each group's rate is its counts over its exposure.
func TestPoissonRatesHaveAClosedForm(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, y, offset := mat.NewDense(4, 1, []float64{0, 0, 1, 1}), []float64{0, 3, 5e6, 7e6}, []float64{0, math.Log(5), math.Log(2), 0}
		model := fit(a, y, glm.Options{Loss: glm.Poisson, Offset: offset, Factors: []float64{0}, Lambda: new(1.0)})
		testkit.AllNear(t, "the second group's means", testkit.Must(model.Predict(a, offset)).Values[2:], []float64{8e6, 4e6}, 10)
		testkit.Near(t, "the first group's rate", math.Exp(model.Intercept), 0.5, 1e-3)
	})
}
