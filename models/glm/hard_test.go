package glm_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

type fitFunc func(a *mat.Dense, y []float64, options glm.Options) *glm.Model

// everyWay runs test dense and sparse, on each back end, to a tight tolerance.
func everyWay(t *testing.T, test func(t *testing.T, fit fitFunc)) {
	for _, backend := range testkit.Backends(1) {
		for _, isSparse := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/sparse=%t", backend.Name(), isSparse), func(t *testing.T) {
				test(t, func(a *mat.Dense, y []float64, options glm.Options) *glm.Model {
					t.Helper()
					options.Solver.Backend = backend
					if options.Solver.Tolerance == 0 {
						options.Solver.Tolerance = 1e-12
					}
					if isSparse {
						return fit(t, testkit.Must(sparse.From(a)), y, options)
					}
					return fit(t, a, y, options)
				})
			})
		}
	}
}

// sample returns 30 rows of 4 columns, and a response for each loss.
func sample() (a *mat.Dense, responses [][]float64) {
	random := testkit.Seeded(5)
	return random.Matrix(30, 4, 0.8), [][]float64{random.Vector(30), random.Signs(30)}
}

func withColumn(a *mat.Dense, column []float64) *mat.Dense {
	var wider mat.Dense
	wider.Augment(a, mat.NewVecDense(len(column), column))
	return &wider
}

func TestConstantResponse(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, _ := sample()
		for _, value := range []float64{0, 0.1, -1e9} {
			for _, lambda := range []*float64{nil, new(0.1)} {
				model := fit(a, slices.Repeat([]float64{value}, 30), glm.Options{Lambda: lambda})
				if model.Intercept != value || model.Coefficients != nil || model.Iterations != 0 {
					t.Errorf("for the response %v: %+v", value, model)
				}
			}
		}
	})
}

func TestEmptyAndConstantColumnsAreAsIfAbsent(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		wider := withColumn(withColumn(a, make([]float64, 30)), slices.Repeat([]float64{0.1}, 30))
		weights := testkit.Seeded(1).Positive(30)
		for _, y := range responses {
			for _, options := range []glm.Options{{}, {Lambda: new(0.0)}, {Standardize: true, Weights: weights}} {
				got, want := fit(wider, y, options), fit(a, y, options)
				testkit.AllNear(t, "the extra coefficients", got.Vector()[4:], []float64{0, 0}, 0)
				testkit.AllNear(t, "the others", got.Vector()[:4], want.Vector(), 1e-9)
			}
		}
	})
}

func TestOnlyConstantColumns(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		y := append(slices.Repeat([]float64{2}, 12), slices.Repeat([]float64{1}, 10)...)
		for _, value := range []float64{0, 3.3} {
			model := fit(mat.NewDense(22, 2, slices.Repeat([]float64{value}, 44)), y, glm.Options{})
			testkit.AllNear(t, "model", append(model.Vector(), model.Intercept), []float64{0, 0, math.Log(1.2)}, 1e-14)
			testkit.AllNear(t, "classes", model.Classes, []float64{1, 2}, 0)
		}
	})
}

func TestAResponseOrthogonalToEveryColumn(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a := mat.NewDense(12, 2, slices.Repeat([]float64{0.1, 0.3, 0.1, 0.7, 0.9, 0.3, 0.9, 0.7}, 3))
		for _, loss := range []glm.Loss{glm.Squared, glm.Logistic} {
			if model := fit(a, slices.Repeat([]float64{0.3, 0.4, 0.4, 0.3}, 3), glm.Options{Loss: loss}); model.Coefficients != nil {
				t.Errorf("%s: %+v", loss, model)
			}
		}
	})
}

func TestOneRowAndOneColumn(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		row := mat.NewDense(1, 3, []float64{1, -4, 2})
		model := fit(row, []float64{3}, glm.Options{Lambda: new(2.0), NoIntercept: true})
		testkit.AllNear(t, "one row", model.Vector(), []float64{0, -(12.0 - 2) / 16, 0}, 1e-9)
		model = fit(row, []float64{3}, glm.Options{Lambda: new(2.0)})
		testkit.AllNear(t, "one row and an intercept", append(model.Vector(), model.Intercept), []float64{0, 0, 0, 3}, 0)

		// The covariance is 2, the variance 2/3, and the means 2 and 4.
		model = fit(mat.NewDense(3, 1, []float64{1, 2, 3}), []float64{1, 4, 7}, glm.Options{Lambda: new(1.0), L1Ratio: new(0.5)})
		slope := (2 - 0.5) / (2.0/3 + 0.5)
		testkit.AllNear(t, "one column", append(model.Vector(), model.Intercept), []float64{slope, 4 - 2*slope}, 1e-5)
	})
}

func TestIdenticalColumns(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		twice := withColumn(a, mat.Col(nil, 0, a))
		for _, y := range responses {
			testkit.Near(t, "LASSO", fit(twice, y, glm.Options{}).Objective, fit(a, y, glm.Options{}).Objective, 1e-12)
			if x := fit(twice, y, glm.Options{L1Ratio: new(0.5)}).Vector(); x[0] == 0 || math.Abs(x[0]-x[4]) > 1e-6 {
				t.Errorf("the elastic net split them %v to %v", x[0], x[4])
			}
		}
	})
}

func TestUnitsChangeNothing(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		units := []float64{1e-100, 1, 1e100}
		for k, y := range responses {
			for _, ratio := range []float64{0, 0.1} {
				options := glm.Options{LambdaRatio: &ratio}
				want := fit(a, y, options)
				for _, columnUnit := range units {
					for _, responseUnit := range [][]float64{units, {1}}[k] {
						var scaled mat.Dense
						scaled.Scale(columnUnit, a)
						got := fit(&scaled, floats.ScaleTo(make([]float64, 30), responseUnit, y), options)
						x := got.Vector()
						floats.Scale(columnUnit/responseUnit, x)
						testkit.AllNear(t, "model", append(x, got.Intercept/responseUnit), append(want.Vector(), want.Intercept), 1e-9)
					}
				}
			}
		}
	})
}

func TestStandardizingUndoesEachColumnsUnit(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		units := []float64{1e-80, 1e-3, 7, 1e80}
		var scaled mat.Dense
		scaled.Mul(a, mat.NewDiagDense(4, units))
		for _, y := range responses {
			options := glm.Options{Standardize: true, L1Ratio: new(0.5)}
			x := fit(&scaled, y, options).Vector()
			floats.Mul(x, units)
			testkit.AllNear(t, "model", x, fit(a, y, options).Vector(), 1e-9)
		}
	})
}

func TestTimestamps(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		far := mat.DenseCopyOf(a)
		for i := range 30 {
			far.Set(i, 1, a.At(i, 1)+1e9)
			a.Set(i, 1, far.At(i, 1)-1e9)
		}
		options := glm.Options{L1Ratio: new(0.5)}
		for _, y := range responses {
			fit(far, y, glm.Options{})
			got, want := fit(far, y, options), fit(a, y, options)
			testkit.AllNear(t, "slopes", got.Vector(), want.Vector(), 1e-9)
			testkit.Near(t, "intercept", got.Intercept+1e9*got.Vector()[1], want.Intercept, 1e-6)
		}
		// An intercept near 1e9 is good to 1e-7, which the gap must own up to.
		y := slices.Clone(responses[0])
		floats.AddConst(1e9, y)
		options.Solver.Tolerance = 1e-11
		testkit.AllNear(t, "slopes of a far response", fit(a, y, options).Vector(), fit(a, responses[0], options).Vector(), 1e-6)
	})
}

func TestSignConstraintIgnoresTheWrongDirection(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a := mat.NewDense(4, 2, []float64{1, 1, 1, -1, -1, 1, -1, -1})
		model := fit(a, []float64{-4, -6, 6, 4}, glm.Options{Positive: true, LambdaRatio: new(0.25)}) // −5·first + second
		testkit.AllNear(t, "λ_max and the model", append(model.Vector(), model.LambdaMax), []float64{0, 0.75, 1}, 1e-9)
	})
}

func TestSeparableClassesAreUnbounded(t *testing.T) {
	check := func(t *testing.T, a mat.Matrix, y []float64) {
		for _, tolerance := range []float64{0.1, 1e-6} {
			model := testkit.Must(glm.Fit(t.Context(), a, y, glm.Options{Lambda: new(0.0), Solver: solvers.Settings{Tolerance: tolerance}}))
			if model.Status != core.Unbounded {
				t.Errorf("at the tolerance %g: %+v", tolerance, model.Report)
			}
		}
	}
	check(t, mat.NewDense(4, 1, []float64{0, 1, 1.001, 5}), []float64{0, 0, 1, 1})
	t.Run("by a hair, in real data", func(t *testing.T) {
		data := testkit.Must(formats.ReadFile(t.Context(), testkit.Data(t, "csv/breast_cancer.csv"), formats.Options{}))
		check(t, data.Matrix, data.Response)
	})
}

func TestHashedFeaturesTakeNoMemory(t *testing.T) {
	const last = sparse.MaxColumns - 1
	a := testkit.Must(sparse.New(2, sparse.MaxColumns, []int{0, 1, 1}, []int32{last}, []float64{2}))
	model := fit(t, a, []float64{4, 0}, glm.Options{Loss: glm.Squared, Lambda: new(1.0), Solver: tight})
	if c := model.Coefficients; len(c) != 1 || c[0].Index != last || math.Abs(c[0].Value-1) > 1e-9 {
		t.Errorf("got %v", c)
	}
}

// With no penalty the certificate is a residual, and these are the problems on
// which a small one hides a large error.
func TestASmallResidualAloneIsNotOptimal(t *testing.T) {
	outlier := mat.NewDense(7, 1, []float64{1, 2, 3, 4, 5, 6, 99999999})
	for name, c := range map[string]struct {
		a       mat.Matrix
		y       []float64
		loss    glm.Loss
		optimum float64 // NaN if there is no minimiser
	}{
		"an outlier":                     {outlier, []float64{0, 0, 1, 0, 1, 1, 1}, glm.Logistic, 0.353998},
		"separable, an outlier":          {outlier, []float64{0, 0, 1, 1, 1, 1, 1}, glm.Logistic, math.NaN()},
		"hinge, an outlier":              {mat.NewDense(5, 1, []float64{-2, -1, 1, 2, 1e8}), []float64{0, 0, 1, 1, 1}, glm.Hinge, 0},
		"absolute, nearly equal columns": {mat.NewDense(4, 2, []float64{0, 1, 1e7, 1e7 + 9, 2e7, 2e7 + 9, 3e7, 3e7 + 1}), []float64{1, 9, 9, 1}, glm.Absolute, 0},
		"a thin margin":                  {mat.NewDense(5, 1, []float64{0, 1, 2, 2 + 1e-7, 9}), []float64{0, 0, 0, 1, 1}, glm.Logistic, math.NaN()},
		"nearly equal columns":           {mat.NewDense(4, 2, []float64{0, 1, 1e7, 1e7 + 9, 2e7, 2e7 + 9, 3e7, 3e7 + 1}), []float64{1, 9, 9, 1}, glm.Squared, 0},
	} {
		options := glm.Options{Loss: c.loss, Lambda: new(0.0), Solver: solvers.Settings{MaxIterations: 5000}}
		if model := testkit.Must(glm.Fit(t.Context(), c.a, c.y, options)); model.Status == core.Optimal {
			testkit.Near(t, name, model.Objective, c.optimum, 1e-5)
		}
	}
}

func TestTheSpreadOfANearlyFullColumn(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		// Two values give a standardised column whose covariance with itself is its spread.
		const light = 1e-13
		a, y := mat.NewDense(3, 1, []float64{1, 1, 0}), []float64{1, 1, 0}
		model := fit(a, y, glm.Options{Loss: glm.Squared, Standardize: true, Weights: []float64{0.3, 0.7, light}, Solver: solvers.Settings{Tolerance: 1e-6}})
		testkit.Near(t, "λ_max", model.LambdaMax, math.Sqrt(light), 1e-9*math.Sqrt(light))
	})
}

func TestAWarmStartDoesNotSpoilTheNullModel(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		warm := solvers.Settings{Start: []float64{1, 1, 1, 1}}
		for _, model := range []*glm.Model{
			fit(a, slices.Repeat([]float64{3}, 30), glm.Options{L1Ratio: new(0.0), Solver: warm}),
			fit(a, responses[0], glm.Options{LambdaRatio: new(1.0), Solver: warm}),
		} {
			if model.Coefficients != nil || model.Iterations != 0 {
				t.Errorf("got %+v", model)
			}
		}
	})
}

func TestNonsmoothLossesOnDegenerateData(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, responses := sample()
		loose := solvers.Settings{Tolerance: 1e-10}
		for loss, y := range map[glm.Loss][]float64{glm.Absolute: responses[0], glm.Quantile: responses[0], glm.Hinge: responses[1]} {
			for _, noIntercept := range []bool{false, true} {
				if model := fit(a, y, glm.Options{Loss: loss, LambdaRatio: new(1.0), NoIntercept: noIntercept}); model.Coefficients != nil || model.Iterations > 0 {
					t.Errorf("%s at λ_max: %+v", loss, model)
				}
			}
			options := glm.Options{Loss: loss, LambdaRatio: new(0.1), Solver: loose}
			want := fit(a, y, options)
			for _, unit := range []float64{1e-100, 1e100} {
				var scaled mat.Dense
				scaled.Scale(unit, withColumn(a, slices.Repeat([]float64{0.1}, 30)))
				responseUnit := map[bool]float64{true: 1, false: 1 / unit}[loss == glm.Hinge]
				got := fit(&scaled, floats.ScaleTo(make([]float64, 30), responseUnit, y), options)
				testkit.Near(t, "objective", got.Objective/responseUnit, want.Objective, 1e-9)
			}
		}
		model := fit(a, slices.Repeat([]float64{0.1}, 30), glm.Options{Loss: glm.Absolute})
		testkit.AllNear(t, "for a constant response, the model", append(model.Vector(), model.Intercept), []float64{0, 0, 0, 0, 0.1}, 0)
	})
}

// The last row's loss is 0 at any positive slope, so the optimum is that of the other rows. Beside
// its value, their whole pull on the free column can pass for rounding.
func TestAnOutlierInAFreeColumnHidesNothing(t *testing.T) {
	testkit.Long(t)
	a, y := mat.NewDense(9, 2, []float64{-3, 1, -2, 0, -1, 2, 1, 1, 2, 0, 3, 2, 4, 1, -4, 2, 0, 1}), []float64{0, 0, 1, 0, 1, 1, 1, 0, 1}
	for _, loss := range []glm.Loss{glm.Logistic, glm.SquaredHinge, glm.Hinge, glm.Multinomial} {
		for _, noIntercept := range []bool{false, true} {
			options := glm.Options{Loss: loss, Lambda: new(0.05), Factors: []float64{0, 1}, NoIntercept: noIntercept, Solver: solvers.Settings{MaxIterations: 300}}
			a.Set(8, 0, 100)
			optimum := testkit.Must(glm.Fit(t.Context(), a, y, options)).Objective
			for _, outlier := range []float64{1e3, 1e15, 1e16, 1e17, 1e20, 1e30} {
				a.Set(8, 0, outlier)
				for _, data := range []mat.Matrix{a, testkit.Must(sparse.From(a))} {
					model := testkit.Must(glm.Fit(t.Context(), data, y, options))
					if model.Objective-optimum > model.Certificate.Gap+1e-12 || outlier == 1e3 && loss != glm.Hinge && model.Status != core.Optimal {
						t.Errorf("%s, no intercept %v, outlier %g: %s with a gap of %g, and the error is %g", loss, noIntercept, outlier, model.Status, model.Certificate.Gap, model.Objective-optimum)
					}
				}
			}
		}
	}
}

// withFarOutlier returns a problem with no penalty. Row 3 has the least response, or for Cox loss is censored, and is far below the
// other rows in the first column. If the loss flattens out, that row's term is 0 at the optimum of the others.
func withFarOutlier(loss glm.Loss, distance float64) (*mat.Dense, []float64, glm.Options) {
	random := testkit.Seeded(1)
	a := random.Matrix(80, 3, 1)
	y := respond(random, a, loss)
	if !comparesRows(loss) {
		y[3] = slices.Min(y)
	}
	a.Set(3, 0, -distance)
	return a, y, completed(glm.Options{Loss: loss, Lambda: new(0.0), Solver: solvers.Settings{MaxIterations: 10}}, y)
}

// The fit may stop short, since the centred column has lost most digits of the other rows, but it must then say so.
func TestAFarOutlierGivesNoFalseOptimumUnderEveryLoss(t *testing.T) {
	for _, loss := range allLosses {
		a, y, options := withFarOutlier(loss, 100)
		rival := testkit.Must(glm.Fit(t.Context(), a, y, options))
		for _, distance := range []float64{1e9, 1e14, 1e30} {
			a, y, options = withFarOutlier(loss, distance)
			model := testkit.Must(glm.Fit(t.Context(), a, y, options))
			if excess := model.Objective - objective(a, y, options, rival); model.Status == core.Optimal && excess > 1e-5 {
				t.Errorf("%s with an outlier of %g is optimal, but another model is better by %g", loss, distance, excess)
			}
		}
	}
}

func TestAFarOutlierDoesNotMakeACoxModelUnbounded(t *testing.T) {
	for _, distance := range []float64{1e14, 1e30} {
		a, y, options := withFarOutlier(glm.Cox, distance)
		y[3] = slices.Max(y) // so that the outlier is in every risk set
		if model := testkit.Must(glm.Fit(t.Context(), a, y, options)); model.Status == core.Unbounded {
			t.Errorf("an outlier of %g gives the direction %v", distance, model.Separating)
		}
	}
}
