package glm_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// In standard units, the answer is that of the pseudo-inverse.
func TestDependentColumnsGetTheLeastSquaresSolutionOfLeastNorm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, rows := testkit.Draw(t), rapid.SampledFrom([]int{6, 80}).Draw(t, "rows")
		var a mat.Dense
		a.Mul(random.Matrix(rows, 4, 1), random.Matrix(4, 9, 1))
		y, standard, spreads := random.Vector(rows), mat.NewDense(rows, 9, nil), make([]float64, 9)
		for j := range spreads {
			column := mat.Col(nil, j, &a)
			floats.Scale(math.Pow(10, float64(j-4)), column)
			a.SetCol(j, column)
			floats.AddConst(-stat.Mean(column, nil), column)
			spreads[j] = floats.Norm(column, 2)
			standard.SetCol(j, floats.ScaleTo(column, 1/spreads[j], column))
		}
		var svd mat.SVD
		var want mat.VecDense
		svd.Factorize(standard, mat.SVDThin)
		svd.SolveVecTo(&want, mat.NewVecDense(rows, y), 4)
		got := fit(t, eitherStorage(t, &a), y, glm.Options{Loss: glm.Squared, Lambda: new(0.0)}).Vector()
		floats.Mul(got, spreads)
		testkit.AllNear(t, "standardised coefficients", got, want.RawVector().Data, 1e-3*mat.Norm(&want, 2))
	})
}

// Shifting the years changes no model, and makes the problem an easy one.
func TestPowersOfYearsUnderEveryLoss(t *testing.T) {
	random := testkit.Seeded(1)
	raw, shifted := mat.NewDense(300, 3, nil), mat.NewDense(300, 3, nil)
	for i := range 300 {
		year := float64(1960 + random.IntN(60))
		raw.SetRow(i, []float64{year, year * year, year * year * year})
		year = (year - 1990) / 30
		shifted.SetRow(i, []float64{year, year * year, year * year * year})
	}
	for _, name := range glm.LossNames() {
		o := glm.Options{Loss: glm.Loss(name), Lambda: new(0.0), Solver: solvers.Settings{MaxIterations: 8}}
		y := respond(random, shifted, o.Loss)
		if o = completed(o, y); o.Loss == glm.Cox {
			o.Solver.MaxIterations = 40
		}
		for _, data := range []mat.Matrix{raw, testkit.Must(sparse.From(raw))} {
			t.Run(name, func(t *testing.T) {
				want := fit(t, shifted, y, o)
				testkit.Near(t, "objective", fit(t, data, y, o).Objective, want.Objective, 1e-6*want.NullObjective)
			})
		}
	}
}

// The outlier's row is fitted perfectly at any positive slope, so the optimum is that of the other rows.
func TestAnOutlierInAFreeColumnDoesNotStall(t *testing.T) {
	a, y := mat.NewDense(9, 2, []float64{-3, 1, -2, 0, -1, 2, 1, 1, 2, 0, 3, 2, 4, 1, -4, 2, 0, 1}), []float64{0, 0, 1, 0, 1, 1, 1, 0, 1}
	for _, loss := range []glm.Loss{glm.Logistic, glm.SquaredHinge, glm.Hinge, glm.Multinomial} {
		for _, lambda := range []float64{0, 0.05} {
			t.Run(fmt.Sprint(loss, lambda), func(t *testing.T) {
				o := glm.Options{Loss: loss, Lambda: &lambda, Factors: []float64{0, 1}, Solver: solvers.Settings{MaxIterations: 100}}
				a.Set(8, 0, 100)
				want := fit(t, a, y, o).Objective
				a.Set(8, 0, 3e7)
				testkit.Near(t, "objective", fit(t, a, y, o).Objective, want, 2e-6)
			})
		}
	}
}

func TestATinyLambdaIsCertified(t *testing.T) {
	random := testkit.Seeded(1)
	a := random.Matrix(200, 12, 1)
	for _, name := range glm.LossNames() {
		y := respond(random, a, glm.Loss(name))
		for _, ratio := range []float64{1e-9, 1e-11, 1e-13, 1e-16, 1e-30} {
			t.Run(fmt.Sprint(name, ratio), func(t *testing.T) {
				o := completed(glm.Options{Loss: glm.Loss(name), LambdaRatio: new(0.0), Solver: solvers.Settings{MaxIterations: 30}}, y)
				want := fit(t, a, y, o).Objective
				o.LambdaRatio = &ratio
				testkit.Near(t, "objective", fit(t, a, y, o).Objective, want, 2e-6)
			})
		}
	}
}

func TestAForcedCoefficientOfAnEmptyColumnCostsOnlyItsPenalty(t *testing.T) {
	a := mat.NewDense(3, 2, []float64{1, 0, 2, 0, 3, 0})
	models := optimalPath(t, a, []float64{1, 2, 3}, glm.PathOptions{Options: glm.Options{Lower: []float64{0, 0.1}}, Lambdas: []float64{9, 3, 1}})
	testkit.Near(t, "objective", models[2].Objective, 1.0/3+0.1, 1e-12)
}

// The penalty is slight beside some columns and not beside others.
func TestATinyLambdaIsCertifiedOnColumnsOfManySizes(t *testing.T) {
	for seed := range uint64(40) {
		random := testkit.Seeded(seed)
		a := random.Matrix(30, 5, 1)
		y := respond(random, a, glm.Squared)
		a.Apply(func(_, j int, v float64) float64 { return v * []float64{1e-4, 1e3, 1e-2, 1, 1e4}[j] }, a)
		for _, loss := range []glm.Loss{glm.Squared, glm.Absolute} {
			fit(t, a, y, glm.Options{Loss: loss, Lambda: new(1e-8), Solver: solvers.Settings{Tolerance: 1e-8}})
		}
	}
}

func TestGroupsChangeNothingWithoutAPenalty(t *testing.T) {
	random := testkit.Seeded(1)
	a := random.Matrix(50, 4, 1)
	y := respond(random, a, glm.Squared)
	for _, bounds := range [][]float64{nil, {0.3}} {
		o := glm.PathOptions{Options: glm.Options{Upper: bounds, Solver: tight}, Lambdas: []float64{0.1, 0}}
		if bounds != nil {
			o.Lower = []float64{-0.3}
		}
		want := optimalPath(t, a, y, o)[1]
		o.Groups = []int{0, 0, 1, 1}
		testkit.Near(t, "objective", optimalPath(t, a, y, o)[1].Objective, want.Objective, 1e-10)
	}
}
