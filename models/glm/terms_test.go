package glm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/sparse"
)

// allLosses is the package's table of losses. A test leaves one out only by a property, such as those below, so that
// a new loss is tested by default.
var allLosses = func() (losses []glm.Loss) {
	for _, name := range glm.LossNames() {
		losses = append(losses, glm.Loss(name))
	}
	return losses
}()

// isSmooth reports whether a loss has a gradient everywhere, which FISTA needs.
func isSmooth(loss glm.Loss) bool { return slices.Contains(loss.Methods(), "fista") }

// comparesRows reports whether a loss ranks rows against each other, so that it is no sum of one term for each row.
func comparesRows(loss glm.Loss) bool { return slices.Contains(loss.Measures(), glm.Concordance) }

// hasManyOutputs reports whether a row has a linear predictor for each class or response.
func hasManyOutputs(loss glm.Loss) bool {
	return glm.Options{Loss: loss, GroupClasses: true}.Check() == nil
}

// lossesOverRows are the sums of one term for each row. Only those can be shared among ranks.
var lossesOverRows = slices.DeleteFunc(slices.Clone(allLosses), comparesRows)

// hasExactLambdaMax reports whether some coefficient enters just below λ_max. A nonsmooth loss has many subgradients where
// rows are tied at its kink, as a whole class is for the hinge. λ_max comes from one of them, and is then an upper bound.
func hasExactLambdaMax(loss glm.Loss) bool {
	return isSmooth(loss) || !slices.Contains(loss.Measures(), glm.ErrorRate)
}

// iterativeMethod returns a method that takes many short steps, and so can be stopped far from the optimum.
func iterativeMethod(loss glm.Loss) solvers.Method {
	if isSmooth(loss) {
		return testkit.Must(solvers.MethodByName("fista", nil))
	}
	return testkit.Must(solvers.MethodByName("subgradient", nil))
}

// mayLackGap reports whether a model may be certified by a residual. A loss that compares rows has no
// gap if any column is unpenalised, since its dual points cannot be projected.
func mayLackGap(o glm.Options, m *glm.Model) bool {
	return m.Lambda == 0 || comparesRows(o.Loss) && slices.Contains(o.Factors, 0)
}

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
		case glm.Poisson, glm.Tweedie, glm.NegativeBinomial:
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

// drawTerms returns a small problem with any loss, and any mix of factors, bounds and groups.
func drawTerms(t *rapid.T) (*mat.Dense, []float64, glm.Options) { return drawTermsOf(t, allLosses...) }

// drawTermsOf is drawTerms for one of some losses.
func drawTermsOf(t *rapid.T, losses ...glm.Loss) (*mat.Dense, []float64, glm.Options) {
	random, inf := testkit.Draw(t), math.Inf(1)
	rows, cols := rapid.IntRange(40, 70).Draw(t, "rows"), rapid.SampledFrom([]int{2, 5, 12, 90}).Draw(t, "cols")
	a := random.Matrix(rows, cols, rapid.SampledFrom([]float64{0.5, 1}).Draw(t, "density"))
	o := glm.Options{
		Loss:        losses[random.IntN(len(losses))], // evenly, whereas rapid favours the first few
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
	hasGroups := o.Groups != nil || o.Loss == glm.MultiTask // and a bound may not force a grouped coefficient
	if o.Lower != nil && o.Upper == nil && !hasGroups && o.Factors == nil {
		o.Lower[cols-1] = 0.05
	}
	t.Logf("the loss is %s", o.Loss)
	y := respond(random, a, o.Loss)
	return a, y, drawLossOptions(t, o, y)
}

// drawLossOptions is completed, with any mix of the options that belong to the loss.
func drawLossOptions(t *rapid.T, o glm.Options, y []float64) glm.Options {
	o = completed(o, y)
	if hasManyOutputs(o.Loss) && rapid.Bool().Draw(t, "an offset for each output") {
		outputs := 1 + len(o.OtherResponses)
		if outputs == 1 {
			outputs = len(slices.Compact(slices.Sorted(slices.Values(y))))
		}
		o.Offsets = rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom([]float64{0, 0.7, -1}), len(y), len(y)), outputs, outputs).Draw(t, "offsets")
	} else {
		o.Offset = some(t, "offset", len(y), 0, 0.7, -1)
	}
	switch o.Loss {
	case glm.Huber:
		o.HuberDelta = new(rapid.SampledFrom([]float64{0.2, 1}).Draw(t, "delta"))
	case glm.Quantile:
		o.Quantile = new(rapid.SampledFrom([]float64{0.3, 0.9}).Draw(t, "quantile"))
	case glm.Tweedie:
		o.TweediePower = new(rapid.SampledFrom([]float64{1.01, 1.5, 1.9}).Draw(t, "power"))
	case glm.NegativeBinomial:
		o.LossParameters = map[string]float64{"dispersion": rapid.SampledFrom([]float64{0.01, 0.5, 20}).Draw(t, "dispersion")}
	case glm.Cox:
		o.Survival.Ties = rapid.SampledFrom([]glm.Ties{glm.Efron, glm.Breslow}).Draw(t, "ties")
		o.Survival.Entry, o.Survival.Strata = some(t, "entry", len(y), 0, 0.5, 0.9), some(t, "strata", len(y), 3, -1)
		for i, share := range o.Survival.Entry {
			o.Survival.Entry[i] = math.Floor(share * y[i])
		}
	}
	return o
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
		if !mayLackGap(options, best) && best.Certificate.Kind != core.DualityGap {
			t.Fatalf("the certificate is a %s", best.Certificate.Kind)
		}
		options.Lambda, options.LambdaRatio = &best.Lambda, nil // since the λ_max of a nonsmooth loss may depend on the storage
		options.Solver.Tolerance, options.Solver.MaxIterations = rapid.SampledFrom([]float64{1e-2, 1e-4, 1e-9}).Draw(t, "tolerance"), 1
		if rapid.Bool().Draw(t, "named") {
			options.Solver.Method, options.Solver.WorkingSet = proxgrad.FISTA{Restart: proxgrad.GradientRestart{}}, rapid.Bool().Draw(t, "working set")
			if !isSmooth(options.Loss) {
				options.Solver.Method = iterativeMethod(options.Loss)
			}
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
			if !isSmooth(options.Loss) { // whose minimisers at λ_max itself fill a segment, with the model of a larger λ at one end
				options.LambdaRatio = new(2.0)
				above := fit(t, a, y, options)
				above.Lambda = first.Lambda
				testkit.Near(t, "objective at λ_max", first.Objective, objective(a, y, options, above), 2e-9*first.NullObjective)
				first = above
			}
			least := penalty(a, options, first)
			options.LambdaRatio, options.Solver.Tolerance = new(0.97), 1e-12
			below, forced := fit(t, a, y, options), slices.ContainsFunc(options.Lower, func(bound float64) bool { return bound > 0 })
			if least != 0 && !forced || hasExactLambdaMax(options.Loss) && !(penalty(a, options, below) > least) {
				t.Fatalf("the penalty is %g at λ_max, and %g just below", least, penalty(a, options, below))
			}
		}
	})
}

func TestAWarmStartFromTheOptimalModelStopsAtOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		options.Start, options.Solver.Tolerance = fit(t, a, y, options), 1e-8
		// The certificate of a nonsmooth loss needs a dual point too, which a model does not keep.
		if again := fit(t, eitherStorage(t, a), y, options); again.Iterations != 0 && again.Lambda > 0 && isSmooth(options.Loss) {
			t.Fatalf("it took %d iterations", again.Iterations)
		}
		options.Start.Columns++
		_, err := glm.Fit(t.Context(), a, y, options)
		testkit.ErrorWith(t, err, "the model to start from has", "columns")
	})
}
