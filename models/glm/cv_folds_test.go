package glm_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

func TestEveryFoldGetsARareClassOrEvent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, folds := testkit.Draw(t), rapid.IntRange(2, 5).Draw(t, "folds")
		var groups []int
		var rare []float64
		for group := range 30 { // only as many groups have the rare kind of row as there are folds
			for n := range 1 + random.IntN(8) {
				if groups, rare = append(groups, group), append(rare, 0); group < folds && (n == 0 || random.IntN(2) == 0) {
					rare[len(rare)-1] = 1
				}
			}
		}
		y, o := rare, glm.CVOptions{Folds: folds, Seed: new(random.Uint64())}
		if o.Lambdas = []float64{0.1}; rapid.Bool().Draw(t, "cox") {
			y, o.Survival.Events = random.Positive(len(rare)), rare
		}
		if rapid.Bool().Draw(t, "groups") {
			o.FoldGroups = groups
		}
		counts := make([]float64, folds)
		for i, fold := range validate(t, random.Matrix(len(y), 2, 1), y, o).FoldOf {
			counts[fold-1] += rare[i]
		}
		if slices.Min(counts) == 0 {
			t.Fatalf("the folds have %v of the rare rows", counts)
		}
	})
}

// In each case the first two of five stretches of time have nothing to learn from.
func TestFoldsThatCannotBeFittedAreSkipped(t *testing.T) {
	random := testkit.Seeded(1)
	a, times, late := random.Matrix(100, 2, 1), make([]float64, 100), make([]float64, 100)
	for i := range times {
		if times[i] = float64(i); i >= 40 {
			late[i] = float64(i % 2)
		}
	}
	for loss, cause := range map[glm.Loss]string{glm.Logistic: "only one class", glm.Poisson: "0", glm.Cox: "event"} {
		y, o := late, glm.CVOptions{Folds: 4, FoldTimes: times}
		if o.Loss, o.Count = loss, 3; loss == glm.Cox {
			y, o.Survival.Events = random.Positive(100), late
		}
		got := validate(t, a, y, o)
		if !slices.Equal(got.Skipped, []int{1, 2}) || got.Folds != 2 || got.Fits != 9 {
			t.Errorf("%s: %+v", loss, got)
		}
		testkit.Mentions(t, strings.Join(got.Warnings, "\n"), "folds 1, 2", cause)
	}
	late = make([]float64, 100)
	late[99] = 1
	_, err := glm.CrossValidate(t.Context(), a, late, glm.CVOptions{Folds: 4, FoldTimes: times})
	testkit.ErrorWith(t, err, "no fold can be fitted")
}

// The class 1 lies between the others, so that the folds which lack it number their classes differently.
func TestAFoldWithoutAClassPredictsTheOthersAsAFitToItsRowsDoes(t *testing.T) {
	random := testkit.Seeded(1)
	a, y, times := random.Matrix(90, 2, 1), make([]float64, 90), make([]float64, 90)
	for i := range y {
		if times[i] = float64(i); a.At(i, 0)+random.NormFloat64() > 0 {
			y[i] = 2
		}
	}
	y[80], y[85] = 1, 1
	o := glm.CVOptions{Folds: 2, FoldTimes: times, HeldOut: true}
	o.Loss, o.Lambdas, o.Solver = glm.Multinomial, []float64{0.02}, tight
	got := validate(t, a, y, o)
	testkit.Mentions(t, got.Warnings[0], "folds 1, 2", "such as 1")
	o.Lambda = &o.Lambdas[0]
	want := testkit.Must(fit(t, a.Slice(0, 60, 0, 2), y[:60], o.Options).Predict(a.Slice(60, 90, 0, 2), nil)).Probabilities
	for class, own := range [][]float64{want[0], make([]float64, 30), want[1]} {
		testkit.AllNear(t, "probabilities", got.HeldOut.Probabilities[class][60:], own, 1e-5)
	}
}

// Leaving out one row at a time gives many folds with no event.
func TestCensoredRowsCountInTheDevianceOfAFoldWithNoEvent(t *testing.T) {
	random := testkit.Seeded(1)
	a, times := random.Matrix(24, 2, 1), random.Positive(24)
	o := glm.CVOptions{Folds: 24}
	o.Options, o.Lambdas = completed(glm.Options{Loss: glm.Cox, Solver: tight}, times), []float64{0.05}
	got, total := validate(t, a, times, o), 0.0
	for i := range times {
		without := o.Options
		without.Weights, without.Lambda = slices.Repeat([]float64{1}, 24), &o.Lambdas[0]
		without.Weights[i] = 0
		model := fit(t, a, times, without)
		model.Lambda = 0
		total += 2 * (24*objective(a, times, o.Options, model) - 23*objective(a, times, without, model))
	}
	testkit.Near(t, "deviance for each event", got.Points[0].Mean, total/floats.Sum(o.Survival.Events), 1e-5)
}

func TestStoppingEarlyKeepsTheCurveUpToWhereItTurned(t *testing.T) {
	for _, ratios := range [][]float64{{1}, {1, 0.9}} {
		random := testkit.Seeded(2)
		a := random.Matrix(60, 50, 1)
		y, o := random.Positive(60), glm.CVOptions{Folds: 5, L1Ratios: ratios}
		o.Options, o.Count = completed(glm.Options{Loss: glm.Cox, Solver: tight}, y), 24
		whole := validate(t, a, y, o)
		o.StopEarly = true
		got := validate(t, a, y, o)
		if len(got.Points) > 18 || len(got.Path) != len(got.Points) || got.Fits != 6*len(ratios)*len(got.Points) || got.LambdaMin != whole.LambdaMin {
			t.Fatalf("%d fits of %d λs chose %v, and not %v", got.Fits, len(got.Points), got.LambdaMin, whole.LambdaMin)
		}
		for k, point := range got.Points {
			testkit.Near(t, "mean", point.Mean, whole.Points[k].Mean, 1e-3*point.Mean)
		}
	}
}

// The response is the difference of two columns that are nearly equal, and so enter late. Noise columns raise the curve before then.
func TestStoppingEarlyWaitsForColumnsThatMatterOnlyTogether(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		a, y := random.Matrix(100, rapid.IntRange(30, 80).Draw(t, "columns"), 1), random.Vector(100)
		apart := rapid.SampledFrom([]float64{0.1, 0.03}).Draw(t, "how far apart")
		for i := range y {
			a.Set(i, 1, a.At(i, 0)+apart*y[i])
		}
		o := glm.CVOptions{Folds: 10, StopEarly: true}
		o.Count = 12
		got := validate(t, a, y, o)
		if last := got.Points[len(got.Points)-1].Mean; last > 0.1 {
			t.Fatalf("after %d λs, the squared error is %v", len(got.Points), last)
		}
	})
}

func TestACancelledValidationStartsNoMoreFolds(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 60, 80, 1, glm.Squared)
	for paths, scored := range map[int]int{1: 0, 2: 1, 4: 3} { // the first path is fitted to all the rows
		ctx, cancel := context.WithCancel(t.Context())
		o := glm.CVOptions{HeldOut: true, Progress: func(done, _ int) {
			if done == paths {
				cancel()
			}
		}}
		o.Count, o.Solver.Backend = 5, testkit.Must(blas.New("", 1))
		got := testkit.Must(glm.CrossValidate(ctx, a, y, o))
		if got.Status != core.Interrupted || got.Folds != scored || len(got.Skipped) != 10-scored || got.Fits != 55 || got.Uncertified != 5*(10-scored) {
			t.Errorf("after %d paths: %+v", paths, got)
		}
		if math.IsNaN(got.Points[0].Mean) != (scored == 0) || got.Warnings == nil {
			t.Errorf("after %d paths, the curve is %v, and the warnings are %q", paths, got.Points, got.Warnings)
		}
		cancel()
	}
}

func TestACancelledValidationChoosesAmongTheFinishedRatios(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 60, 80, 1, glm.Logistic)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := glm.CVOptions{Folds: 3}
	o.Count, o.Solver.Backend = 5, testkit.Must(blas.New("", 1))
	want := validate(t, a, y, o)
	o.L1Ratios, o.Progress = []float64{1, 0.5, 0.2}, func(done, _ int) {
		if done == 6 { // halfway through the second α
			cancel()
		}
	}
	got := testkit.Must(glm.CrossValidate(ctx, a, y, o))
	if got.Status != core.Interrupted || len(got.Curves) != 1 || !slices.Equal(got.Points, want.Points) || got.Fits != 60 || got.Uncertified != 30 {
		t.Errorf("got %+v", got)
	}
}

// The λs that a limit leaves get the last model, with a gap that is bounded without another look at the rows.
func TestTheGapsOfACancelledPathStillHold(t *testing.T) {
	for _, name := range glm.LossNames() {
		for _, alpha := range []float64{1, 0.5} {
			random := testkit.Seeded(1)
			a := random.Matrix(50, 8, 1)
			y := respond(random, a, glm.Loss(name))
			o := glm.PathOptions{Options: completed(glm.Options{Loss: glm.Loss(name), L1Ratio: &alpha}, y), Count: 30, MinRatio: 0.01}
			best := optimalPath(t, a, y, o)
			ctx, cancel := context.WithCancel(t.Context())
			o.Solver.Progress = func(p solvers.Progress) {
				if p.Iteration > 0 {
					cancel()
				}
			}
			for k, m := range testkit.Must(glm.Path(ctx, a, y, o)) {
				if gap := m.Certificate.Gap; !(gap >= m.Objective-best[k].Objective && gap < 10*m.NullObjective) || k == 29 && m.Status != core.Interrupted {
					t.Fatalf("%s, λ %d: %+v, above the optimum %v", name, k, m.Report, best[k].Objective)
				}
			}
			cancel()
		}
	}
}
