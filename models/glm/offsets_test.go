package glm_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// Two classes with the offsets u and v are a logistic model with the offset v − u.
func TestOffsetsOfTwoClassesAreTheOffsetOfALogisticModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		a := random.Matrix(60, 4, 1)
		y, u, v := respond(random, a, glm.Logistic), random.Vector(60), random.Vector(60)
		difference := floats.SubTo(make([]float64, 60), v, u)
		logistic := fit(t, a, y, glm.Options{Loss: glm.Logistic, Offset: difference, Lambda: new(0.02), Solver: tight})
		multinomial := fit(t, a, y, glm.Options{Loss: glm.Multinomial, Offsets: [][]float64{u, v}, Lambda: new(0.02), Solver: tight})
		testkit.Near(t, "null objective", multinomial.NullObjective, logistic.NullObjective, 1e-12)
		testkit.Near(t, "λ_max", multinomial.LambdaMax, logistic.LambdaMax, 1e-10)
		got, want := testkit.Must(multinomial.PredictWithOffsets(a, [][]float64{u, v})), testkit.Must(logistic.Predict(a, difference))
		testkit.AllNear(t, "probabilities", got.Probabilities[1], want.Probabilities[1], 1e-4)

		probabilities := make([]float64, 2)
		testkit.Must(testkit.Must(multinomial.NewPredictor()).PredictWithOffsets(a.RawRowView(7), []float64{u[7], v[7]}, probabilities))
		testkit.Near(t, "one row's probability", probabilities[1], got.Probabilities[1][7], 1e-14)
		if _, err := multinomial.Predict(a, u); !errors.Is(err, diagnostic.Mismatch) {
			t.Fatalf("one offset for a model of two gives %v", err)
		}
	})
}

func TestOffsetsOfSeveralResponsesAreSubtractedFromThem(t *testing.T) {
	random := testkit.Seeded(3)
	a := random.Matrix(50, 6, 1)
	first, second := respond(random, a, glm.Squared), respond(random, a, glm.Squared)
	u, v := random.Vector(50), random.Vector(50)
	less := func(y, offset []float64) []float64 { return floats.SubTo(make([]float64, 50), y, offset) }
	validate := func(y []float64, o glm.Options) *glm.CVResult {
		o.Solver = tight
		return testkit.Must(glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: o, Count: 5}, Folds: 3}))
	}
	for _, offsets := range [][][]float64{{u, v}, {u}} {
		got := validate(first, glm.Options{OtherResponses: [][]float64{second}, Offsets: offsets})
		want := validate(less(first, u), glm.Options{OtherResponses: [][]float64{less(second, offsets[len(offsets)-1])}})
		testkit.AllNear(t, "coefficients", got.Model.Vector(), want.Model.Vector(), 1e-9)
		testkit.Near(t, "held-out error", got.Points[3].Mean, want.Points[3].Mean, 1e-9)
		predicted := testkit.Must(got.Model.PredictWithOffsets(a, offsets)).Links[1]
		testkit.AllNear(t, "predictions", less(predicted, offsets[len(offsets)-1]), testkit.Must(want.Model.Predict(a, nil)).Links[1], 1e-8)
	}
}

// The last class first appears in the last period, so every fold is fitted without that class and without its offset.
func TestFoldsThatLackAClassLeaveOutItsOffset(t *testing.T) {
	const rows = 90
	random := testkit.Seeded(5)
	y, times := make([]float64, rows), make([]float64, rows)
	offsets := [][]float64{make([]float64, rows), make([]float64, rows), make([]float64, rows)}
	for i := range y {
		y[i], times[i] = float64(1+i%2), float64(i)
		if i >= rows-4 {
			y[i] = 0
		}
		offsets[int(y[i])][i] = 2 * float64(min(i%5, 1)) // which gives the class away in four rows of five
	}
	o := glm.CVOptions{FoldTimes: times, Folds: 2, HeldOut: true}
	o.Loss, o.Offsets, o.Lambdas = glm.Multinomial, offsets, []float64{10}
	heldOut := testkit.Must(glm.CrossValidate(t.Context(), random.Matrix(rows, 2, 1), y, o)).HeldOut
	for i := 30; i < rows-4; i++ {
		if got := heldOut.Probabilities[int(y[i])][i]; i%5 > 0 && math.Abs(got-1/(1+math.Exp(-2))) > 0.02 {
			t.Fatalf("row %d has the probability %v for its own class", i, got)
		}
	}
}

// With orthonormal columns, the fit is the proximal map at the least-squares coefficients, which are 3, −2, 2.8 and 0.1.
func TestPositiveOrderedPenaltiesHaveTheirClosedForms(t *testing.T) {
	a := mat.NewDense(4, 4, []float64{2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2})
	y := []float64{6, -4, 5.6, 0.2}
	quantile := func(k float64) float64 { return math.Sqrt2 * math.Erfinv(1-k*0.2/4) }
	pooled := (3 - quantile(1) + 2.8 - quantile(2)) / 2 // since the two largest would otherwise change places
	for name, c := range map[string]struct {
		options glm.Options
		want    []float64
	}{
		"SLOPE":          {glm.Options{SlopeFDR: 0.2, Lambda: new(1.0)}, []float64{pooled, 0, pooled, 0}},
		"fused":          {glm.Options{Fusion: 2, Lambda: new(0.25)}, []float64{3 - 0.25 - 0.5, 0, 2.8 - 0.25 - 1, 0.1 - 0.25 + 0.5}},
		"SLOPE at λ = 0": {glm.Options{SlopeFDR: 0.2, Lambda: new(0.0)}, []float64{3, 0, 2.8, 0.1}},
		"fused at λ = 0": {glm.Options{Fusion: 2, Lambda: new(0.0)}, []float64{3, 0, 2.8, 0.1}},
	} {
		c.options.Positive, c.options.NoIntercept, c.options.Solver = true, true, tight
		testkit.AllNear(t, name, fit(t, a, y, c.options).Vector(), c.want, 1e-5)
		c.options.Solver.Start = slices.Repeat([]float64{-1}, 4)
		testkit.AllNear(t, name+", from a negative start", fit(t, a, y, c.options).Vector(), c.want, 1e-5)
	}
}
