package glm_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// planted returns data with a few useful columns, the second a copy of the first.
func planted(random testkit.Random, rows, cols int, density float64, loss glm.Loss) (*mat.Dense, []float64) {
	a, y := random.Matrix(rows, cols, density), random.Vector(rows)
	a.SetCol(1, mat.Col(nil, 0, a))
	for j, x := range random.Vector(min(cols, 10)) {
		floats.AddScaled(y, 2*x, mat.Col(nil, j, a))
	}
	for i := range y {
		if loss == glm.Logistic {
			y[i] = math.Copysign(1, y[i])
		}
	}
	y[0], y[1] = 1, -1
	return a, y
}

func optimalPath(t testkit.T, a mat.Matrix, y []float64, options glm.PathOptions) []*glm.Model {
	t.Helper()
	models := testkit.Must(glm.Path(context.Background(), a, y, options))
	for k, model := range models {
		if model.Status != core.Optimal {
			t.Fatalf("model %d: %+v", k, model.Report)
		}
	}
	return models
}

// The shapes lead the loop to each of its means. FISTA on all the columns is the judge.
func TestEveryModelOfAPathIsWithinItsGap(t *testing.T) {
	type shape struct {
		rows, cols int
		density    float64
	}
	shapes := []shape{{8, 400, 1}, {40, 300, 1}, {150, 400, 0.03}, {400, 150, 0.2}, {300, 20, 0.3}, {200, 130, 1}}
	fista := testkit.Must(solvers.MethodByName("gradient-restart", nil))
	rapid.Check(t, func(t *rapid.T) {
		random, s := testkit.Draw(t), rapid.SampledFrom(shapes).Draw(t, "shape")
		options := glm.PathOptions{
			Count: rapid.SampledFrom([]int{2, 5, 30}).Draw(t, "count"), MinRatio: 0.03,
			Options: glm.Options{
				Loss:        rapid.SampledFrom([]glm.Loss{glm.Squared, glm.Logistic}).Draw(t, "loss"),
				L1Ratio:     new(rapid.SampledFrom([]float64{1, 1, 0.5, 0.01}).Draw(t, "alpha")),
				NoIntercept: rapid.Bool().Draw(t, "no intercept"), Positive: rapid.Bool().Draw(t, "positive"),
			},
		}
		dense, y := planted(random, s.rows, s.cols, s.density, options.Loss)
		if rapid.Bool().Draw(t, "weights") {
			options.Weights = random.Positive(s.rows)
			options.Weights[2] = 0
		}
		if !options.NoIntercept && rapid.Bool().Draw(t, "a remote column") {
			column := mat.Col(nil, 2, dense)
			floats.AddConst(1e3, column)
			dense.SetCol(2, column)
		}
		var a mat.Matrix = dense
		if s.density < 1 {
			a = testkit.Must(sparse.From(dense))
		}
		options.Solver.Backend = rapid.SampledFrom(testkit.Backends(3)).Draw(t, "back end")
		options.Solver.Tolerance = rapid.SampledFrom([]float64{1e-3, 1e-10}).Draw(t, "tolerance")
		if rapid.IntRange(0, 5).Draw(t, "named") == 5 {
			options.Solver.Method, options.Solver.WorkingSet = fista, true
		}
		models := optimalPath(t, a, y, options)
		for _, model := range []*glm.Model{models[len(models)/2], models[len(models)-1]} {
			single := options.Options
			single.Lambda, single.Solver = &model.Lambda, solvers.Settings{Method: fista, Tolerance: 1e-11, Start: model.Vector(), StartIntercept: model.Intercept}
			value, rounding := objective(dense, y, single, model), 1e-12*model.NullObjective
			testkit.Near(t, "the reported objective", model.Objective, value, rounding)
			if excess := value - fit(t, a, y, single).Objective; excess > model.Certificate.Gap+rounding {
				t.Fatalf("the error is %g, but the gap is %g", excess, model.Certificate.Gap)
			}
		}
	})
}

// With orthonormal columns, the LASSO is soft thresholding.
func TestAPathOnOrthogonalColumnsHasAClosedForm(t *testing.T) {
	const n = 200
	y, a := testkit.Seeded(1).Vector(n), mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))
	models := optimalPath(t, a, y, glm.PathOptions{Options: glm.Options{NoIntercept: true, Solver: tight}})
	testkit.Near(t, "models", float64(len(models)), 100, 0)
	testkit.Near(t, "the first λ", models[0].Lambda, floats.Norm(y, math.Inf(1))/n, 1e-16)
	testkit.Near(t, "the last λ", models[99].Lambda/models[0].Lambda, 1e-4, 1e-16)
	for _, model := range models {
		want := make([]float64, n)
		for j, v := range y {
			want[j] = math.Copysign(max(0, math.Abs(v)-n*model.Lambda), v)
		}
		testkit.AllNear(t, "coefficients", model.Vector(), want, 1e-9)
	}
}

// A sample of the rows misses the one that holds a rare column's only value.
func TestTallDataWithARareColumn(t *testing.T) {
	testkit.Long(t)
	for _, loss := range []glm.Loss{glm.Squared, glm.Logistic} {
		a, y := planted(testkit.Seeded(2), 24000, 120, 1, loss)
		a.SetCol(50, make([]float64, len(y)))
		a.Set(1, 50, 1e4)
		options := glm.Options{Loss: loss, LambdaRatio: new(1e-3), Solver: solvers.Settings{Tolerance: 1e-10}}
		got := fit(t, a, y, options)
		options.Solver.Method = testkit.Must(solvers.MethodByName("gradient-restart", nil))
		testkit.Near(t, "objective", got.Objective, fit(t, a, y, options).Objective, 1e-10*got.NullObjective)
	}
}

func TestThreadsDoNotChangeAPath(t *testing.T) {
	testkit.Long(t)
	for _, density := range []float64{1, 0.1} {
		dense, y := planted(testkit.Seeded(3), 1500, 1600, density, glm.Logistic)
		var a mat.Matrix = dense
		if density < 1 {
			a = testkit.Must(sparse.From(dense))
		}
		for _, loss := range []glm.Loss{glm.Squared, glm.Logistic} {
			var objectives [2][]float64
			for k, threads := range []int{1, 3} {
				settings := solvers.Settings{Backend: testkit.Must(blas.New("", threads)), Tolerance: 1e-9}
				for _, model := range optimalPath(t, a, y, glm.PathOptions{Count: 20, MinRatio: 0.05, Options: glm.Options{Loss: loss, Solver: settings}}) {
					objectives[k] = append(objectives[k], model.Objective)
				}
			}
			testkit.AllNear(t, "objectives", objectives[1], objectives[0], 1e-9)
		}
	}
}

func TestACancelledPathKeepsItsModelsAndBoundsTheRest(t *testing.T) {
	a, y := planted(testkit.Seeded(4), 50, 300, 1, glm.Squared)
	whole := optimalPath(t, a, y, glm.PathOptions{Options: glm.Options{Solver: tight}})
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var options glm.PathOptions
	calls := 0
	options.Solver.Progress = func(solvers.Progress) {
		if calls++; calls == 20 {
			cancel()
		}
	}
	models := testkit.Must(glm.Path(ctx, a, y, options))
	if models[10].Status != core.Optimal || models[99].Status != core.Interrupted {
		t.Fatalf("the statuses are %s and %s", models[10].Status, models[99].Status)
	}
	for k, model := range models {
		testkit.Near(t, "objective", model.Objective, objective(a, y, options.Options, model), 1e-12)
		if excess := model.Objective - whole[k].Objective; excess > model.Certificate.Gap {
			t.Errorf("model %d is off by %g, with a gap of %g", k, excess, model.Certificate.Gap)
		}
	}
}

func TestAPathTakesAnyLossAndAnyLambdas(t *testing.T) {
	a, y := planted(testkit.Seeded(5), 40, 6, 1, glm.Squared)
	for _, loss := range allLosses {
		response := respond(testkit.Seeded(5), a, loss)
		options := completed(glm.Options{Loss: loss}, response)
		models := optimalPath(t, a, response, glm.PathOptions{Options: options, Lambdas: []float64{0.1, 0, 100, 0.1}})
		for k, lambda := range []float64{100, 0.1, 0.1, 0} {
			options.Lambda = &lambda
			want := fit(t, a, response, options)
			testkit.Near(t, string(loss)+"'s objective", models[k].Objective, want.Objective, 2e-6*want.NullObjective)
		}
	}
	for phrase, options := range map[string]glm.PathOptions{
		"not one lambda": {Options: glm.Options{Lambda: new(1.0)}},
		"is -1":          {Count: -1},
		"ratio is 2":     {MinRatio: 2},
		"not both":       {Count: 3, Lambdas: []float64{1}},
		"lambda is NaN":  {Lambdas: []float64{math.NaN()}},
	} {
		_, err := glm.Path(context.Background(), a, y, options)
		testkit.ErrorWith(t, err, phrase)
	}
}

func TestAnEmptyWorkingSet(t *testing.T) {
	dense := mat.NewDense(3, 4, []float64{1, 0, 2, 1, 0, 1, 1, 3, 2, 2, 0, 1})
	for _, a := range []mat.Matrix{dense, testkit.Must(sparse.From(dense))} {
		for _, y := range [][]float64{{1, 2, 4}, {2, 2, 2}, {0, 1, 1}} {
			for _, model := range optimalPath(t, a, y, glm.PathOptions{Lambdas: []float64{100, 50}}) {
				testkit.Near(t, "objective", model.Objective, model.NullObjective, 1e-15)
			}
		}
	}
}

// Between two λs, a column's pull can swing from the open side to the bound's.
func TestPositivePathsOnUnevenColumns(t *testing.T) {
	for seed := range uint64(20) {
		a, y := planted(testkit.Seeded(seed), 30, 60, 1, glm.Squared)
		a.Apply(func(_, j int, v float64) float64 { return v * math.Pow10(j%5-2) }, a)
		optimalPath(t, a, y, glm.PathOptions{Options: glm.Options{Positive: true}, Count: 10, MinRatio: 1e-5})
	}
}

func TestLogisticLossAtATinyLambda(t *testing.T) {
	for seed := range uint64(100) {
		a, y := planted(testkit.Seeded(seed), 50, 3, 1, glm.Logistic)
		fit(t, a, y, glm.Options{LambdaRatio: new(1e-9)})
	}
}

func TestAFarStartOnSeparableClasses(t *testing.T) {
	a, y := planted(testkit.Seeded(6), 4, 20, 1, glm.Logistic)
	options := glm.Options{Lambda: new(1e-10), Solver: solvers.Settings{MaxIterations: 100}}
	near := fit(t, a, y, options)
	options.Solver.Start, options.Solver.StartIntercept = near.Vector(), 1e5*near.Intercept
	floats.Scale(1e5, options.Solver.Start)
	testkit.Near(t, "objective", fit(t, a, y, options).Objective, near.Objective, 1e-6)
}

// One-hot columns make the Hessian singular, so that updates can tip it to indefinite.
func TestATightLogisticPathOnDependentColumns(t *testing.T) {
	testkit.Long(t)
	for _, name := range []string{"svm/a9a.svm.xz", "svm/mushrooms.svm.xz"} {
		data := testkit.Must(formats.ReadFile(context.Background(), testkit.Data(t, name), formats.Options{}))
		optimalPath(t, data.Matrix, data.Response, glm.PathOptions{Options: glm.Options{Solver: tight}})
	}
}
