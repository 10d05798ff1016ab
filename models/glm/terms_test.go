package glm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/sparse"
)

var smoothLosses = []glm.Loss{glm.Squared, glm.Logistic, glm.Poisson, glm.Huber, glm.SquaredHinge, glm.Multinomial, glm.Gamma}

// respond returns a noisy response to the first two columns. Every class has at least two rows.
func respond(random testkit.Random, a *mat.Dense, loss glm.Loss) []float64 {
	rows, cols := a.Dims()
	y := random.Vector(rows)
	for i := range y {
		switch y[i] += math.Tanh(a.At(i, 0) - a.At(i, min(1, cols-1))/2); loss {
		case glm.Logistic, glm.SquaredHinge, glm.Hinge:
			if y[i] = math.Copysign(1, y[i]); i < 4 {
				y[i] = float64(i%2*2 - 1)
			}
		case glm.Multinomial:
			if y[i] = min(max(math.Round(y[i]), -1), 1); i < 6 {
				y[i] = float64(i%3 - 1)
			}
		case glm.Gamma:
			y[i] = math.Exp(y[i])
		case glm.Cox:
			y[i] = math.Ceil(4 * math.Exp(-y[i]))
		case glm.Binomial:
			if y[i] = min(max(math.Round(2*y[i]+2), 0), 4) / 4; i < 2 {
				y[i] = 0.5
			}
		case glm.Poisson, glm.Tweedie:
			if y[i] = math.Floor(math.Exp(y[i])); i < 2 {
				y[i] = float64(1 + i)
			}
		}
	}
	return y
}

// completed adds to some options what their loss needs beside the response y.
func completed(o glm.Options, y []float64) glm.Options {
	other := make([]float64, len(y))
	for i, v := range y {
		if other[i] = float64(min(1, (i+1)%4)); o.Loss == glm.MultiTask {
			other[i] += math.Sin(v)
		}
	}
	switch o.Loss {
	case glm.Cox:
		o.Survival.Events = other
	case glm.MultiTask:
		o.OtherResponses = [][]float64{other}
	}
	return o
}

func some[T any](t *rapid.T, label string, n int, choices ...T) []T {
	if rapid.Bool().Draw(t, "no "+label) {
		return nil
	}
	return rapid.SliceOfN(rapid.SampledFrom(choices), n, n).Draw(t, label)
}

// drawTerms returns a small problem with any smooth loss, and any mix of factors, bounds and groups.
func drawTerms(t *rapid.T) (*mat.Dense, []float64, glm.Options) {
	random, inf := testkit.Draw(t), math.Inf(1)
	rows, cols := rapid.IntRange(40, 70).Draw(t, "rows"), rapid.SampledFrom([]int{2, 5, 12, 90}).Draw(t, "cols")
	a := random.Matrix(rows, cols, rapid.SampledFrom([]float64{0.5, 1}).Draw(t, "density"))
	o := glm.Options{
		Loss:        rapid.SampledFrom(smoothLosses).Draw(t, "loss"),
		LambdaRatio: new(rapid.SampledFrom([]float64{0.02, 0.2, 0.7}).Draw(t, "ratio")),
		L1Ratio:     new(rapid.SampledFrom([]float64{1, 1, 0.5, 0}).Draw(t, "alpha")),
		NoIntercept: rapid.Bool().Draw(t, "no intercept"), Standardize: rapid.Bool().Draw(t, "standardize"),
		Factors: some(t, "factors", cols, 1, 0.3, 4, inf), Groups: some(t, "groups", cols, 0, 1, 2, 3, 4, 5, -1),
		Lower: some(t, "lower", cols, -inf, 0, -0.1), Upper: some(t, "upper", cols, inf, inf, 0.2, 0),
		GroupL1Ratio: rapid.SampledFrom([]float64{0, 0.4}).Draw(t, "group ratio"), Weights: some(t, "weights", rows, 1, 0.2, 3.0),
		Solver: solvers.Settings{Tolerance: 1e-11, Backend: rapid.SampledFrom(testkit.Backends(1)).Draw(t, "backend")},
	}
	if o.Factors != nil {
		clear(o.Factors[1:][:rapid.IntRange(0, min(3, cols-1)).Draw(t, "unpenalised")])
	}
	if o.Lower != nil && o.Upper == nil && o.Groups == nil && o.Factors == nil {
		o.Lower[cols-1] = 0.05
	}
	if o.Loss == glm.Poisson {
		o.Offset = some(t, "offset", rows, 0, 0.7, -1)
	}
	if o.Loss == glm.Huber {
		o.HuberDelta = new(rapid.SampledFrom([]float64{0.2, 1}).Draw(t, "delta"))
	}
	return a, respond(random, a, o.Loss), o
}

func eitherStorage(t *rapid.T, a *mat.Dense) mat.Matrix {
	if rapid.Bool().Draw(t, "sparse") {
		return testkit.Must(sparse.From(a))
	}
	return a
}

func TestTheGapHoldsForEveryLossAndPenalty(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		best := fit(t, eitherStorage(t, a), y, options)
		optimum := objective(a, y, options, best)
		testkit.Near(t, "objective", best.Objective, optimum, 1e-12)
		if best.Lambda > 0 && best.Certificate.Kind != core.DualityGap {
			t.Fatalf("the certificate is a %s", best.Certificate.Kind)
		}
		options.Solver.Tolerance, options.Solver.MaxIterations = rapid.SampledFrom([]float64{1e-2, 1e-4, 1e-9}).Draw(t, "tolerance"), 1
		if rapid.Bool().Draw(t, "named") {
			options.Solver.Method, options.Solver.WorkingSet = proxgrad.FISTA{Restart: proxgrad.GradientRestart{}}, rapid.Bool().Draw(t, "working set")
			options.Solver.MaxIterations = rapid.IntRange(1, 300).Draw(t, "iterations")
		}
		early := testkit.Must(glm.Fit(t.Context(), eitherStorage(t, a), y, options))
		if excess := objective(a, y, options, early) - optimum; early.Certificate.Gap < excess-1e-14 || excess < -best.Certificate.Gap-1e-14 {
			t.Fatalf("the objectives differ by %g, but the gaps are %g and %g", excess, early.Certificate.Gap, best.Certificate.Gap)
		}
	})
}

// The objective alone judges here: no small move may lower it.
func TestNoNearbyModelIsBetter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		best := fit(t, eitherStorage(t, a), y, options)
		optimum, x := objective(a, y, options, best), best.Vector()
		for range 10 {
			n, near := rapid.IntRange(0, len(x)-1).Draw(t, "variable"), *best
			moved := slices.Clone(x)
			moved[n] += rapid.SampledFrom([]float64{-1e-4, 1e-4}).Draw(t, "step")
			near.Coefficients = nil
			for k, v := range moved {
				if classes := len(x) / best.Columns; v != 0 {
					near.Coefficients = append(near.Coefficients, glm.Coefficient{Index: k / classes, Class: k % classes, Value: v})
				}
			}
			if other := objective(a, y, options, &near); other < optimum-1e-10 {
				t.Fatalf("moving variable %d gains %g", n, optimum-other)
			}
		}
	})
}

func TestPathsStartAtTheThresholdForEveryLossAndPenalty(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		options.LambdaRatio, options.Solver.Tolerance = nil, 1e-9
		models := optimalPath(t, eitherStorage(t, a), y, glm.PathOptions{Options: options, Count: 12, MinRatio: 0.03})
		if first := models[0]; *options.L1Ratio == 1 && first.Lambda > 0 {
			least := penalty(a, options, first)
			options.LambdaRatio, options.Solver.Tolerance = new(0.97), 1e-12
			if below := fit(t, a, y, options); least != 0 && floats.Max(options.Lower) <= 0 || !(penalty(a, options, below) > least) {
				t.Fatalf("the penalty is %g at λ_max, and %g just below", least, penalty(a, options, below))
			}
		}
	})
}

func TestAWarmStartFromTheOptimalModelStopsAtOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		options.Start, options.Solver.Tolerance = fit(t, a, y, options), 1e-8
		if again := fit(t, eitherStorage(t, a), y, options); again.Iterations != 0 && again.Lambda > 0 {
			t.Fatalf("it took %d iterations", again.Iterations)
		}
		options.Start.Columns++
		_, err := glm.Fit(t.Context(), a, y, options)
		testkit.ErrorWith(t, err, "the model to start from has", "columns")
	})
}
