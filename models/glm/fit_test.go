package glm_test

import (
	"context"
	"math"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

var tight = solvers.Settings{Tolerance: 1e-12}

// fit returns a model that must be optimal.
func fit(t testkit.T, a mat.Matrix, y []float64, options glm.Options) *glm.Model {
	t.Helper()
	model, err := glm.Fit(context.Background(), a, y, options)
	if err != nil {
		t.Fatalf("%v", err)
	}
	if model.Status != core.Optimal {
		t.Fatalf("not optimal: %+v", model.Report)
	}
	return model
}

// drawCase returns a small problem with any mix of options.
func drawCase(t *rapid.T) (*mat.Dense, []float64, glm.Options) {
	random := testkit.Draw(t)
	rows, cols := rapid.IntRange(4, 40).Draw(t, "rows"), rapid.IntRange(1, 30).Draw(t, "cols")
	a := random.Matrix(rows, cols, rapid.SampledFrom([]float64{0.3, 1}).Draw(t, "density"))
	options := glm.Options{
		Loss:        rapid.SampledFrom([]glm.Loss{glm.Squared, glm.Logistic}).Draw(t, "loss"),
		LambdaRatio: new(rapid.SampledFrom([]float64{0.01, 0.1, 0.7}).Draw(t, "ratio")),
		L1Ratio:     new(rapid.SampledFrom([]float64{1, 0.5, 0}).Draw(t, "alpha")),
		NoIntercept: rapid.Bool().Draw(t, "no intercept"),
		Standardize: rapid.Bool().Draw(t, "standardize"),
		Positive:    rapid.Bool().Draw(t, "positive"),
		Solver:      tight,
	}
	options.Solver.Backend = rapid.SampledFrom(testkit.Backends(1)).Draw(t, "backend")
	if rapid.Bool().Draw(t, "weights") {
		options.Weights = random.Positive(rows)
	}
	if options.Loss == glm.Logistic {
		return a, random.Signs(rows), options
	}
	return a, random.Vector(rows), options
}

func TestGapIsNeverBelowTheError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawCase(t)
		// Any model's objective bounds the optimum from above.
		best := fit(t, a, y, options)
		optimum := objective(a, y, options, best)
		testkit.Near(t, "objective", best.Objective, optimum, 1e-13)
		options.Solver.MaxIterations = rapid.IntRange(1, 60).Draw(t, "iterations")
		options.Solver.Method = testkit.Must(solvers.MethodByName(rapid.SampledFrom(solvers.MethodNames(nil)).Draw(t, "method"), nil))
		early := testkit.Must(glm.Fit(t.Context(), a, y, options))
		if excess := objective(a, y, options, early) - optimum; early.Certificate.Gap < excess {
			t.Fatalf("the gap %g is below the error %g", early.Certificate.Gap, excess)
		}
		if options.Positive && floats.Min(early.Vector()) < 0 {
			t.Fatalf("a coefficient is negative: %v", early.Coefficients)
		}
	})
}

func TestStorageAndOrderChangeNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawCase(t)
		before, yBefore := mat.DenseCopyOf(a), slices.Clone(y)
		want := fit(t, a, y, options)
		if !mat.Equal(a, before) || !slices.Equal(y, yBefore) {
			t.Fatal("the fit changed its input")
		}
		rows, cols := a.Dims()
		random := testkit.Draw(t)
		rowOrder, colOrder := random.Perm(rows), random.Perm(cols)
		shuffled, weights := mat.NewDense(rows, cols, nil), slices.Clone(options.Weights)
		for i, from := range rowOrder {
			if y[i] = yBefore[from]; weights != nil {
				weights[i] = options.Weights[from]
			}
			for j := range cols {
				shuffled.Set(i, j, a.At(from, colOrder[j]))
			}
		}
		options.Weights = weights
		got := fit(t, testkit.Must(sparse.From(shuffled)), y, options)
		testkit.Near(t, "λ_max", got.LambdaMax, want.LambdaMax, 1e-12*want.LambdaMax)
		testkit.Near(t, "objective", got.Objective, want.Objective, 2e-12*want.NullObjective)
	})
}

func TestLambdaMaxIsTheThreshold(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawCase(t)
		options.L1Ratio, options.LambdaRatio = new(max(*options.L1Ratio, 0.2)), new(1.0)
		at := fit(t, a, y, options)
		if len(at.Coefficients) > 0 || at.Iterations > 0 || math.Abs(at.Objective-at.NullObjective) > 1e-15*at.NullObjective {
			t.Fatalf("at λ_max: %+v", at)
		}
		options.LambdaRatio = new(0.99)
		if below := fit(t, a, y, options); at.LambdaMax > 0 && len(below.Coefficients) == 0 {
			t.Fatalf("below λ_max: %+v", below)
		}
	})
}

func TestWholeWeightsAreRepeatedRows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawCase(t)
		rows, cols := a.Dims()
		options.Weights = make([]float64, rows)
		var values, repeatedY []float64
		for i := range rows {
			count := rapid.IntRange(0, 3).Draw(t, "count")
			if i == 0 || i == rows-1 {
				count++ // these two are of different classes
			}
			options.Weights[i] = float64(count)
			values = append(values, slices.Repeat(a.RawRowView(i), count)...)
			repeatedY = append(repeatedY, slices.Repeat(y[i:i+1], count)...)
		}
		got := fit(t, testkit.Must(sparse.From(a)), y, options)
		options.Weights = nil
		want := fit(t, mat.NewDense(len(repeatedY), cols, values), repeatedY, options)
		testkit.Near(t, "λ_max", got.LambdaMax, want.LambdaMax, 1e-12*want.LambdaMax)
		testkit.Near(t, "objective", got.Objective, want.Objective, 2e-12*want.NullObjective)
	})
}

func TestRidgeAndLeastSquaresMatchTheNormalEquations(t *testing.T) {
	const rows, cols = 30, 6
	random := testkit.Seeded(1)
	a, y := random.Matrix(rows, cols, 1), random.Vector(rows)
	for lambda, kind := range map[float64]core.CertificateKind{0: core.Residual, 0.3: core.DualityGap} {
		var withOnes, gram mat.Dense
		var moment, want mat.VecDense
		withOnes.Augment(a, mat.NewVecDense(rows, slices.Repeat([]float64{1}, rows)))
		gram.Mul(withOnes.T(), &withOnes)
		for j := range cols {
			gram.Set(j, j, gram.At(j, j)+rows*lambda)
		}
		moment.MulVec(withOnes.T(), mat.NewVecDense(rows, y))
		if err := want.SolveVec(&gram, &moment); err != nil {
			t.Fatal(err)
		}
		model := fit(t, a, y, glm.Options{Lambda: &lambda, L1Ratio: new(0.0), Solver: tight})
		testkit.AllNear(t, "model", append(model.Vector(), model.Intercept), want.RawVector().Data, 2e-6)
		if model.Certificate.Kind != kind {
			t.Errorf("λ = %v has the certificate %s", lambda, model.Certificate.Kind)
		}
	}
}

func TestWarmStartAtTheOptimumStopsAtOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawCase(t)
		stored := testkit.Must(sparse.From(a))
		cold := fit(t, stored, y, options)
		options.Solver.Start, options.Solver.StartIntercept = cold.Vector(), cold.Intercept
		if warm := fit(t, stored, y, options); warm.Iterations != 0 {
			t.Fatalf("took %d iterations", warm.Iterations)
		}
	})
}

func TestConcurrentFitsGiveTheSerialAnswer(t *testing.T) {
	random := testkit.Seeded(1)
	a := random.Matrix(600, 250, 1) // large enough for two threads
	var group sync.WaitGroup
	var fits []func()
	for _, stored := range []mat.Matrix{a, testkit.Must(sparse.From(a))} {
		for k, loss := range allLosses {
			backends, y := testkit.Backends(2), respond(random, a, loss)
			options := completed(glm.Options{Loss: loss, LambdaRatio: new(0.3), Solver: solvers.Settings{Backend: backends[k%len(backends)]}}, y)
			want := fit(t, stored, y, options)
			fits = append(fits, func() {
				if got, err := glm.Fit(t.Context(), stored, y, options); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("%s: got another model, or the error %v", loss, err)
				}
			})
		}
	}
	for k := range 64 {
		group.Go(fits[k%len(fits)])
	}
	group.Wait()
}

func TestACancelledFitStopsAtOnceWithItsBestPoint(t *testing.T) {
	random := testkit.Seeded(1)
	a := random.Matrix(60, 900, 1)
	for _, loss := range allLosses {
		for _, method := range []solvers.Method{testkit.Must(solvers.MethodByName("auto", nil)), iterativeMethod(loss)} {
			ctx, cancel := context.WithCancel(t.Context())
			y := respond(random, a, loss)
			options := completed(glm.Options{Loss: loss, LambdaRatio: new(0.002), Solver: tight}, y)
			optimum, seen := fit(t, a, y, options).Objective, []float64(nil)
			options.Solver.Method, options.Solver.CheckEvery = method, 1
			options.Solver.Progress = func(p solvers.Progress) {
				if seen = append(seen, p.Objective); p.Iteration == 2 {
					cancel()
				}
			}
			got := testkit.Must(glm.Fit(ctx, a, y, options))
			if cancel(); got.Status != core.Interrupted || got.Iterations > 3 || got.Objective > slices.Min(seen)+1e-14 || got.Objective-optimum > got.Certificate.Gap {
				t.Errorf("%s by %T: got %+v after %v", loss, method, got.Report, seen)
			}
			testkit.Near(t, "objective", got.Objective, objective(a, y, options, got), 1e-13)
		}
	}
}

func TestBadInput(t *testing.T) {
	column, y := mat.NewDense(3, 1, []float64{1, 2, 4}), []float64{0, 1, 1}
	gappy := func(v float64) mat.Matrix {
		return testkit.Must(sparse.New(3, 3, []int{0, 0, 1, 1}, []int32{2}, []float64{v}))
	}
	for phrase, c := range map[string]struct {
		a       mat.Matrix
		y       []float64
		options glm.Options
	}{
		"matrix is nil":                               {nil, y, glm.Options{}},
		"0 rows, but the response has 3":              {&mat.Dense{}, y, glm.Options{}},
		"3 rows, but the response has 2":              {column, y[:2], glm.Options{}},
		"column 2 (counting from 0) is NaN in row 1":  {gappy(math.NaN()), y, glm.Options{}},
		`column "c" is +Inf in row 1`:                 {gappy(math.Inf(1)), y, glm.Options{Names: []string{"a", "b", "c"}, Weights: []float64{1, 0, 1}}},
		"column 0 (counting from 0) is NaN in row 2":  {mat.NewDense(3, 1, []float64{1, 2, math.NaN()}), y, glm.Options{}},
		"has values too large":                        {gappy(1e200), y, glm.Options{}},
		"has values too small":                        {gappy(1e-200), y, glm.Options{}},
		"response has values too large":               {column, []float64{1e200, 0, 1}, glm.Options{}},
		"response has values too small":               {column, []float64{1e-200, 0, 2e-200}, glm.Options{}},
		"response of row 2":                           {column, []float64{0, 1, math.Inf(1)}, glm.Options{}},
		"one class only (1)":                          {column, []float64{1, 1, 1}, glm.Options{Loss: glm.Logistic}},
		"outside the class 1 has weight 0":            {column, y, glm.Options{Weights: y}},
		"more than two values":                        {column, []float64{0, 1, 2}, glm.Options{Loss: glm.Logistic}},
		"weight of row 1":                             {column, y, glm.Options{Weights: []float64{1, -1, 1}}},
		"2 names for 1 columns":                       {column, y, glm.Options{Names: []string{"a", "b"}}},
		"lambda is -1":                                {column, y, glm.Options{Lambda: new(-1.0)}},
		"not both":                                    {column, y, glm.Options{Lambda: new(1.0), LambdaRatio: new(1.0)}},
		"L1 ratio is 2":                               {column, y, glm.Options{L1Ratio: new(2.0)}},
		`unknown loss "cubic": choose one of squared`: {column, y, glm.Options{Loss: "cubic"}},
		"start has 3 values for 1":                    {column, y, glm.Options{Solver: solvers.Settings{Start: y}}},
	} {
		_, err := glm.Fit(t.Context(), c.a, c.y, c.options)
		testkit.ErrorWith(t, err, phrase)
	}
}

func TestImportsStayLight(t *testing.T) {
	imports := string(testkit.Must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	testkit.Mentions(t, imports, "gonum.org/v1/gonum/mat")
	for _, heavy := range []string{"cobra", "v1/plot", "klauspost", "ulikunitz", "x/text", "x/term", "rapid"} {
		if strings.Contains(imports, heavy) {
			t.Errorf("glm imports %s", heavy)
		}
	}
}
