package glm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// pick returns the entries of v at some positions, or nil for a nil v.
func pick[T any](v []T, positions []int) (picked []T) {
	for n := 0; v != nil && n < len(positions); n++ {
		picked = append(picked, v[positions[n]])
	}
	return picked
}

func upTo(n int) (all []int) {
	for i := range n {
		all = append(all, i)
	}
	return all
}

// pickOfEach returns some rows of each column.
func pickOfEach(columns [][]float64, rows []int) (picked [][]float64) {
	for _, column := range columns {
		picked = append(picked, append([]float64{}, pick(column, rows)...))
	}
	return picked
}

// predict applies a model to a matrix with the offsets in some options.
func predict(m *glm.Model, a mat.Matrix, o glm.Options) *glm.Prediction {
	if o.Offsets != nil {
		return testkit.Must(m.PredictWithOffsets(a, o.Offsets))
	}
	return testkit.Must(m.Predict(a, o.Offset))
}

// rearranged returns the problem on some rows and columns, in the given order.
func rearranged(a *mat.Dense, y []float64, o glm.Options, rows, cols []int) (*mat.Dense, []float64, glm.Options) {
	var values []float64
	for _, i := range rows {
		values = append(values, pick(a.RawRowView(i), cols)...)
	}
	o.Weights, o.Offset = pick(o.Weights, rows), pick(o.Offset, rows)
	s := &o.Survival
	s.Events, s.Entry, s.Strata = pick(s.Events, rows), pick(s.Entry, rows), pick(s.Strata, rows)
	o.OtherResponses, o.Offsets = pickOfEach(o.OtherResponses, rows), pickOfEach(o.Offsets, rows)
	o.Factors, o.Lower, o.Upper, o.Groups = pick(o.Factors, cols), pick(o.Lower, cols), pick(o.Upper, cols), pick(o.Groups, cols)
	return mat.NewDense(len(rows), len(cols), values), pick(y, rows), o
}

// sameFit compares what does not depend on which of several minimisers was found.
func sameFit(t testkit.T, got, want *glm.Model) {
	t.Helper()
	if hasExactLambdaMax(want.Loss) {
		testkit.Near(t, "λ_max", got.LambdaMax, want.LambdaMax, 1e-5*want.LambdaMax)
	}
	testkit.Near(t, "null objective", got.NullObjective, want.NullObjective, 1e-12)
	testkit.Near(t, "objective", got.Objective, want.Objective, 1e-9)
}

// drawPinned is drawTerms with λ itself given, so that it cannot follow a wrong λ_max.
func drawPinned(t *rapid.T) (*mat.Dense, []float64, glm.Options, *glm.Model) {
	a, y, options := drawTerms(t)
	model := fit(t, a, y, options)
	if model.Lambda == 0 {
		t.Skip("no column pulls")
	}
	options.Lambda, options.LambdaRatio = &model.Lambda, nil
	return a, y, options, model
}

func TestOrderAndStorageChangeNothingForAnyLossAndPenalty(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options, want := drawPinned(t)
		order := rapid.Permutation(upTo(want.Columns)).Draw(t, "columns")
		b, shuffled, moved := rearranged(a, y, options, rapid.Permutation(upTo(want.Rows)).Draw(t, "rows"), order)
		got := fit(t, eitherStorage(t, b), shuffled, moved)
		sameFit(t, got, want)
		for k, c := range got.Coefficients {
			got.Coefficients[k].Index = order[c.Index]
		}
		testkit.Near(t, "objective, with the columns put back", objective(a, y, options, got), want.Objective, 1e-9)
		if want.L1Ratio < 1 && options.Factors == nil { // which has one minimiser
			testkit.AllNear(t, "coefficients", got.Vector(), want.Vector(), 1e-3)
		}
	})
}

func TestWholeWeightsAreRepeatedRowsInTheFitAndTheScores(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options, first := drawPinned(t)
		if options.Survival.Ties == glm.Efron { // which takes the copies of a row for tied events, and a weight for one event
			options.Survival.Ties = glm.Breslow
		}
		options.Weights = slices.Repeat([]float64{1}, len(y))
		rows := upTo(len(y))
		for i := 6; i < len(y); i++ {
			options.Weights[i] = float64(rapid.IntRange(0, 3).Draw(t, "weight"))
			rows = append(slices.DeleteFunc(rows, func(k int) bool { return k == i }), slices.Repeat([]int{i}, int(options.Weights[i]))...)
		}
		b, repeated, plain := rearranged(a, y, options, rows, upTo(first.Columns))
		plain.Weights = nil
		model := fit(t, eitherStorage(t, a), y, options)
		sameFit(t, fit(t, eitherStorage(t, b), repeated, plain), model)
		weighted, long := model.NewScorer(), model.NewScorer()
		testkit.Must(0, weighted.AddWith(predict(model, a, options), y, options))
		testkit.Must(0, long.AddWith(predict(model, b, plain), repeated, plain))
		for _, measure := range model.Loss.Measures() {
			testkit.Near(t, string(measure), weighted.Score(measure), long.Score(measure), 1e-11)
		}
	})
}

func TestUnitsChangeNothingForAnyLossAndPenalty(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		options.L1Ratio = new(1.0) // a ridge has units of its own
		want, units := fit(t, a, y, options), []float64{1e-100, 1e-7, 1, 1e7, 1e100}
		column, response := rapid.SampledFrom(units).Draw(t, "column unit"), 1.0
		link, loss := 1.0, 1.0
		switch options.Loss {
		case glm.Squared, glm.Huber, glm.MultiTask:
			response = rapid.SampledFrom(units).Draw(t, "response unit")
			if link, loss = response, response*response; options.HuberDelta != nil {
				options.HuberDelta = new(*options.HuberDelta * response)
			}
		case glm.Absolute, glm.Quantile:
			response = rapid.SampledFrom(units).Draw(t, "response unit")
			link, loss = response, response
		case glm.Poisson, glm.Tweedie, glm.Gamma: // whose intercept takes up the logarithm of the unit
			if !options.NoIntercept {
				response = rapid.SampledFrom(units).Draw(t, "response unit")
			}
			variancePower := map[glm.Loss]float64{glm.Poisson: 1, glm.Tweedie: want.TweediePower, glm.Gamma: 2}[options.Loss]
			loss = math.Pow(response, 2-variancePower)
		case glm.Cox:
			response = rapid.SampledFrom(units).Draw(t, "response unit")
		}
		a.Scale(column, a)
		for _, values := range append([][]float64{y, options.Survival.Entry}, options.OtherResponses...) {
			floats.Scale(response, values)
		}
		for _, offset := range append(options.Offsets, options.Offset) {
			floats.Scale(link, offset)
		}
		floats.Scale(link/column, options.Lower)
		floats.Scale(link/column, options.Upper)
		got := fit(t, eitherStorage(t, a), y, options)
		testkit.Near(t, "objective", got.Objective/loss, want.Objective, 1e-5) // λ follows λ_max, which may itself come from a solve
	})
}

func TestAnInfiniteFactorLeavesAColumnOut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options, model := drawPinned(t)
		if options.Lower != nil {
			options.Lower[0] = min(options.Lower[0], 0)
		}
		options.Factors = append([]float64{math.Inf(1)}, slices.Repeat([]float64{1}, model.Columns-1)...)
		b, _, without := rearranged(a, y, options, upTo(len(y)), upTo(model.Columns)[1:])
		got := fit(t, eitherStorage(t, a), y, options)
		if sameFit(t, got, fit(t, b, y, without)); len(got.Coefficients) > 0 && got.Coefficients[0].Index == 0 {
			t.Fatalf("the column has the coefficient %v", got.Coefficients[0].Value)
		}
	})
}

func TestGroupsOfOneColumnAreTheLASSO(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options, model := drawPinned(t)
		options.Groups, options.Lower = nil, nil
		want := fit(t, a, y, options)
		options.Groups = upTo(model.Columns)
		sameFit(t, fit(t, eitherStorage(t, a), y, options), want)
	})
}

// A column of ones with no penalty is an intercept, so each checks the other's certificate.
func TestAFactorOfZeroLeavesAColumnFree(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, _ := sample()
		for _, loss := range glm.LossNames() {
			options := glm.Options{Loss: glm.Loss(loss), Lambda: new(0.02)}
			options.Solver.Tolerance = 1e-9
			y := respond(testkit.Seeded(2), a, options.Loss)
			options = completed(options, y)
			want := fit(a, y, options)
			options.NoIntercept, options.Factors = true, []float64{1, 1, 1, 1, 0}
			got := fit(withColumn(a, slices.Repeat([]float64{1}, len(y))), y, options)
			testkit.Near(t, loss, got.Objective, want.Objective, 2e-9*want.NullObjective)
			testkit.Near(t, loss+"'s λ_max", got.LambdaMax, want.LambdaMax, 1e-5)
		}
	})
}

func TestClassWeightsAreRowWeights(t *testing.T) {
	everyWay(t, func(t *testing.T, fit fitFunc) {
		a, _ := sample()
		for _, loss := range allLosses {
			if hasClasses := slices.Contains(loss.Measures(), glm.ErrorRate); !hasClasses {
				continue
			}
			y := respond(testkit.Seeded(2), a, loss)
			var given, balanced []float64
			for _, class := range y {
				given = append(given, map[float64]float64{-1: 1, 0: 1, 1: 5}[class])
				balanced = append(balanced, 1/float64(floats.Count(func(v float64) bool { return v == class }, y)))
			}
			sameFit(t, fit(a, y, glm.Options{Loss: loss, ClassWeights: map[float64]float64{1: 5}}), fit(a, y, glm.Options{Loss: loss, Weights: given}))
			sameFit(t, fit(a, y, glm.Options{Loss: loss, BalanceClasses: true}), fit(a, y, glm.Options{Loss: loss, Weights: balanced}))
		}
	})
}

// Half of the weight is on the rows up to 3, and then on those within 2 of it.
func TestHubersDefaultDeltaBreaksTiesOneWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var y, weights []float64
		for _, i := range rapid.Permutation(upTo(6)).Draw(t, "order") {
			y, weights = append(y, []float64{1, 2, 3, 10, 20, 30}[i]), append(weights, []float64{0.1, 0.2, 0.4, 0.3, 0.3, 0.1}[i])
		}
		floats.Scale(rapid.Float64Range(0.1, 10).Draw(t, "unit"), weights)
		model := fit(t, mat.NewDense(6, 1, y), y, glm.Options{Loss: glm.Huber, Weights: weights})
		testkit.Near(t, "δ", model.HuberDelta, 1.345*1.4826*2, 1e-12)
	})
}

func TestHuberTakesAnyUnitsByANamedMethod(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 30, 4, 1, glm.Squared)
	options := glm.Options{Loss: glm.Huber, Solver: solvers.Settings{Method: testkit.Must(solvers.MethodByName("fista", nil))}}
	want := fit(t, a, y, options)
	for _, unit := range []float64{1e-100, 1e100} {
		got := fit(t, a, floats.ScaleTo(make([]float64, len(y)), unit, y), options)
		testkit.Near(t, "objective", got.Objective/unit/unit, want.Objective, 2e-6*want.NullObjective)
	}
}
