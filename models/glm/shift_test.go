package glm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// The tests in this file record the same columns from other origins and in other units, which must change no prediction.

const (
	// A column that is 1e9 spreads from 0 leaves about seven digits in a linear predictor and in the intercept.
	shiftedObjectiveTolerance = 2e-6
	// A coefficient's error goes like the square root of the solver's tolerance.
	shiftedLinkTolerance = 1e-3
	// A nonsmooth loss is solved to a tolerance that is a thousand times looser.
	nonsmoothLinkTolerance = 3e-2
)

// coding records a value v as origin + unit·v.
type coding struct{ origin, unit float64 }

// drawOrigin returns a number of spreads to shift a column by.
func drawOrigin(t *rapid.T) float64 {
	return rapid.SampledFrom([]float64{0, 1e9, -1e9, 3, 200, -300, 1e4, 1e6}).Draw(t, "shift")
}

func drawCoding(t *rapid.T) coding {
	if rapid.Bool().Draw(t, "calendar") {
		year, date := coding{2010, 10}, coding{20240615, 100}
		seconds, milliseconds := coding{1.7e9, 60}, coding{1.7e12, 86400e3}
		return rapid.SampledFrom([]coding{year, date, seconds, milliseconds}).Draw(t, "coding")
	}
	unit := rapid.SampledFrom([]float64{1, -1, 1e-6, 1e6, -1e-6, -1e6, 0.03, 70}).Draw(t, "unit")
	return coding{drawOrigin(t) * unit, unit}
}

// recoded is one problem on two matrices: plain, whose columns are near 0 with a spread near 1, and moved.
type recoded struct {
	plain, moved *mat.Dense
	y            []float64
	options      glm.Options
	// differsByStratum says that each stratum has its own origins, so that only links within a stratum can be compared.
	differsByStratum bool
}

// drawUnmoved returns a problem with many more rows than columns, so that it has one minimiser even with no penalty.
// Its weights are all different, which leaves a nonsmooth loss no flat stretch at its minimum.
func drawUnmoved(t *rapid.T, loss glm.Loss) recoded {
	random := testkit.Draw(t)
	rows, cols := rapid.IntRange(80, 100).Draw(t, "rows"), rapid.IntRange(1, 4).Draw(t, "cols")
	a := random.Matrix(rows, cols, rapid.SampledFrom([]float64{0.5, 1}).Draw(t, "density"))
	y := respond(random, a, loss)
	o := glm.Options{Loss: loss, Standardize: true, Weights: random.Positive(rows)}
	o.L1Ratio = new(rapid.SampledFrom([]float64{1, 0.5}).Draw(t, "alpha"))
	o.Solver.Tolerance, o.Solver.Backend = 1e-10, rapid.SampledFrom(testkit.Backends(1)).Draw(t, "backend")
	if !isSmooth(loss) { // whose gap grows in proportion to the intercept's rounding, and not to its square
		o.Solver.Tolerance = 1e-7
	}
	return recoded{plain: a, moved: mat.DenseCopyOf(a), y: y, options: drawLossOptions(t, o, y)}
}

// recode sets an entry of the moved matrix. It rounds the plain entry to match, so that both hold the same information.
func (r recoded) recode(i, j int, c coding) {
	r.moved.Set(i, j, c.origin+c.unit*r.plain.At(i, j))
	r.plain.Set(i, j, (r.moved.At(i, j)-c.origin)/c.unit)
}

func (r recoded) recodeColumns(t *rapid.T) {
	for j := range r.plain.RawMatrix().Cols {
		c := drawCoding(t)
		for i := range r.y {
			r.recode(i, j, c)
		}
	}
}

// checkFit fits both matrices at a share of λ_max.
func (r recoded) checkFit(t *rapid.T, lambdaRatio float64) {
	o, moved := r.options, eitherStorage(t, r.moved)
	if o.LambdaRatio = &lambdaRatio; lambdaRatio == 0 {
		o.Solver.Tolerance = 0 // the default, since a residual cannot fall below the intercept's rounding
	}
	r.checkModels(t, moved, fit(t, moved, r.y, o), fit(t, r.plain, r.y, o))
}

func (r recoded) checkCrossValidation(t *rapid.T) {
	o, moved := glm.CVOptions{Folds: 3}, eitherStorage(t, r.moved)
	o.Options, o.Count, o.MinRatio = r.options, 3, 0.05
	got, want := validate(t, moved, r.y, o), validate(t, r.plain, r.y, o)
	scoreTolerance := shiftedLinkTolerance / 10 // a held-out score is a mean, in which most of the links' errors cancel
	if !isSmooth(o.Loss) {
		scoreTolerance = nonsmoothLinkTolerance / 10
	}
	for k, point := range want.Points {
		testkit.Near(t, "the curve's λ", got.Points[k].Lambda, point.Lambda, 1e-5*point.Lambda)
		testkit.Near(t, "the curve's score", got.Points[k].Mean, point.Mean, scoreTolerance*point.Mean)
	}
	if choseAnother := math.Abs(got.LambdaMin/want.LambdaMin-1) > 0.1; choseAnother {
		// Two λs can give the folds the same models. Rounding then chooses between them, but only if they tie.
		chosen := slices.IndexFunc(got.Points, func(p glm.CurvePoint) bool { return p.Lambda == got.LambdaMin })
		for _, point := range want.Points {
			if want.Points[chosen].Mean > point.Mean*(1+scoreTolerance) {
				t.Fatalf("λ = %v was chosen, but the curve is %v", got.LambdaMin, want.Points)
			}
		}
		return
	}
	r.checkModels(t, moved, got.Model, want.Model)
}

// checkFitOrCrossValidation takes a penalised fit, a fit with no penalty, or a cross-validation.
func (r recoded) checkFitOrCrossValidation(t *rapid.T) {
	switch rapid.SampledFrom([]string{"penalised", "unpenalised", "cross-validated"}).Draw(t, "job") {
	case "penalised":
		r.checkFit(t, rapid.SampledFrom([]float64{0.02, 0.4}).Draw(t, "ratio"))
	case "unpenalised":
		r.checkFit(t, 0)
	default:
		r.checkCrossValidation(t)
	}
}

// checkModels compares a model of the moved matrix, in some storage, with a model of the plain one.
func (r recoded) checkModels(t *rapid.T, moved mat.Matrix, got, want *glm.Model) {
	testkit.Near(t, "objective", got.Objective, want.Objective, shiftedObjectiveTolerance*want.NullObjective)
	gotRows, wantRows := predict(got, moved, r.options), predict(want, r.plain, r.options)
	switch {
	case comparesRows(want.Loss):
		r.checkSurvival(t, got, want, gotRows.Links[0], wantRows.Links[0])
	case wantRows.Probabilities != nil: // which, unlike the links of many classes, are unique
		testkit.AllNear(t, "probabilities", slices.Concat(gotRows.Probabilities...), slices.Concat(wantRows.Probabilities...), shiftedLinkTolerance)
	case !isSmooth(want.Loss):
		testkit.AllNear(t, "links", gotRows.Links[0], wantRows.Links[0], nonsmoothLinkTolerance)
	default:
		testkit.AllNear(t, "links", slices.Concat(gotRows.Links...), slices.Concat(wantRows.Links...), shiftedLinkTolerance)
	}
}

func (r recoded) checkSurvival(t *rapid.T, got, want *glm.Model, gotLinks, wantLinks []float64) {
	if !r.differsByStratum {
		testkit.AllNear(t, "links", gotLinks, wantLinks, shiftedLinkTolerance)
	}
	for i, time := range r.y {
		stratum := 0
		if strata := r.options.Survival.Strata; strata != nil {
			stratum = strata[i]
		}
		testkit.Near(t, "link in the stratum", got.LinkInStratum(gotLinks[i], stratum), want.LinkInStratum(wantLinks[i], stratum), shiftedLinkTolerance)
		testkit.Near(t, "survival", got.SurvivalAt(gotLinks[i], stratum, time), want.SurvivalAt(wantLinks[i], stratum, time), shiftedLinkTolerance)
	}
}

func TestOriginsAndUnitsChangeNoPredictionUnderEveryLoss(t *testing.T) {
	for _, loss := range allLosses {
		t.Run(string(loss), rapid.MakeCheck(func(t *rapid.T) {
			r := drawUnmoved(t, loss)
			r.recodeColumns(t)
			r.checkFitOrCrossValidation(t)
		}))
	}
}

// drawUnmovedCox may leave the first column unpenalised, and may relax the fit.
func drawUnmovedCox(t *rapid.T) recoded {
	r := drawUnmoved(t, glm.Cox)
	if rapid.Bool().Draw(t, "unpenalised column") {
		r.options.Factors = slices.Repeat([]float64{1}, r.plain.RawMatrix().Cols)
		r.options.Factors[0] = 0
	}
	if r.options.Relax = rapid.Bool().Draw(t, "relax"); r.options.Relax {
		r.options.Blend = new(0.25)
	}
	return r
}

func TestOriginsAndUnitsChangeNoRelaxedOrPartlyPenalisedCoxModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := drawUnmovedCox(t)
		r.recodeColumns(t)
		r.checkFitOrCrossValidation(t)
	})
}

func TestEachStratumMayHaveItsOwnOrigin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, random := drawUnmovedCox(t), testkit.Draw(t)
		strata, standardize := make([]int, len(r.y)), rapid.Bool().Draw(t, "standardize")
		for i := range strata {
			strata[i] = random.IntN(3)
		}
		r.options.Survival.Strata, r.differsByStratum = strata, true
		r.options.Standardize, r.options.Survival.StandardizeWithinStrata = standardize, standardize
		for j := range r.plain.RawMatrix().Cols {
			origins, unit := []float64{drawOrigin(t), drawOrigin(t), drawOrigin(t)}, drawCoding(t).unit
			if !standardize { // the penalty then depends on the unit's size
				unit = math.Copysign(1, unit)
			}
			for i, stratum := range strata {
				r.recode(i, j, coding{origins[stratum] * unit, unit})
			}
		}
		r.checkFitOrCrossValidation(t)
	})
}

// With no penalty, adding one number to a column's coefficients for all the classes changes no probability. A solver may
// drift that way, and a timestamp then gives the intercepts a huge common part, which must cost them no digits.
func TestACommonShiftOfTheClassesCostsTheInterceptsNoDigits(t *testing.T) {
	random := testkit.Seeded(1)
	a := random.Matrix(90, 1, 1)
	y := respond(random, a, glm.Multinomial)
	a.Apply(func(_, _ int, v float64) float64 { return v + 1e9 }, a)
	options := glm.Options{Loss: glm.Multinomial, Lambda: new(0.0)}
	options.Solver.Start = fit(t, a, y, options).Vector()
	for class := range options.Solver.Start {
		options.Solver.Start[class] += 1e4
	}
	fit(t, a, y, options)
}
