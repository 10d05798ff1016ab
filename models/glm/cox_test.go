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
)

func unpenalisedCox(s glm.Survival) glm.Options {
	o := glm.Options{Survival: s, Lambda: new(0.0)}
	o.Solver.Tolerance = 1e-10
	return o
}

// Follow-up is often computed as a difference of two ages or dates, which rounds each tie in its own way.
func TestTimesThatDifferOnlyByRoundingAreTied(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, origin := testkit.Draw(t), rapid.SampledFrom([]float64{60, 2020, 19000}).Draw(t, "origin")
		a := random.Matrix(60, 2, 1)
		var exact, rounded, exactEntry, roundedEntry []float64
		for _, time := range respond(random, a, glm.Cox) {
			entry, start := math.Floor(time*random.Float64()), origin+float64(random.IntN(300))/10
			exact, rounded = append(exact, time/10), append(rounded, (start+time/10)-start)
			exactEntry, roundedEntry = append(exactEntry, entry/10), append(roundedEntry, (start+entry/10)-start)
		}
		events := completed(glm.Options{Loss: glm.Cox}, exact).Survival.Events
		wanted, given := unpenalisedCox(glm.Survival{Events: events, Entry: exactEntry}), unpenalisedCox(glm.Survival{Events: events, Entry: roundedEntry})
		want, got := fit(t, a, exact, wanted), fit(t, a, rounded, given)
		testkit.AllNear(t, "coefficients", got.Vector(), want.Vector(), 1e-8)
		p, wantScorer, gotScorer := testkit.Must(want.Predict(a, nil)), want.NewScorer(), want.NewScorer()
		testkit.Must(0, wantScorer.AddWith(p, exact, wanted))
		testkit.Must(0, gotScorer.AddWith(p, rounded, given))
		testkit.Near(t, "concordance", gotScorer.Score(glm.Concordance), wantScorer.Score(glm.Concordance), 1e-12)
	})
}

// Only the order of the times matters, so these all give one model. None of them has a tie.
func TestDistinctTimesStayDistinctOnAnyScale(t *testing.T) {
	random := testkit.Seeded(1)
	a, order := random.Matrix(50, 2, 1), random.Perm(50)
	var want []float64
	for name, timeOf := range map[string]func(rank float64) float64{
		"ranks":                       func(rank float64) float64 { return rank + 1 },
		"timestamps, a second apart":  func(rank float64) float64 { return 1.7e9 + rank },
		"tiny units":                  func(rank float64) float64 { return (rank + 1) * 1e-30 },
		"twenty orders of magnitude":  func(rank float64) float64 { return math.Pow(10, 0.4*rank) },
		"negative, with entry before": func(rank float64) float64 { return rank - 30 },
	} {
		var times []float64
		for _, rank := range order {
			times = append(times, timeOf(float64(rank)))
		}
		s := completed(glm.Options{Loss: glm.Cox}, times).Survival
		if slices.Min(times) < 0 {
			s.Entry = slices.Repeat([]float64{-31}, len(times))
		}
		if got := fit(t, a, times, unpenalisedCox(s)).Vector(); want == nil {
			want = got
		} else {
			testkit.AllNear(t, name, got, want, 1e-8)
		}
	}
}

// With about as many columns as rows, the small λs nearly order the events. The links then span thousands,
// and each risk set has one row that dominates it.
func TestAPathIsCertifiedDownToModelsThatOrderTheEvents(t *testing.T) {
	testkit.Long(t)
	random := testkit.Seeded(4)
	a := random.Matrix(120, 110, 1)
	times := random.Positive(120)
	o := glm.PathOptions{Options: completed(glm.Options{Loss: glm.Cox, Standardize: true}, times), Count: 25, MinRatio: 1e-7}
	o.Solver.MaxIterations = 20
	path := optimalPath(t, a, times, o)
	last := path[len(path)-1]
	if links := testkit.Must(last.Predict(a, nil)).Links[0]; slices.Max(links)-slices.Min(links) < 800 {
		t.Fatalf("the links span only %v, which exp can hold", slices.Max(links)-slices.Min(links))
	}
	testkit.Near(t, "objective", last.Objective, objective(a, times, o.Options, last), 1e-9)
}

// More columns separate than the search tries by their size, and none is 0 at the events.
func TestSeparatingColumnsAreFoundWhateverTheirShift(t *testing.T) {
	const rows, levels = 200, 12
	random := testkit.Seeded(2)
	a, times, events := random.Matrix(rows, levels+1, 1), random.Positive(rows), slices.Repeat([]float64{1}, rows)
	for i := range rows {
		for j := range levels {
			if a.Set(i, j, 2017); i == j {
				a.Set(i, j, 2018)
				times[i], events[i] = 2, 0
			}
		}
	}
	model := testkit.Must(glm.Fit(t.Context(), a, times, unpenalisedCox(glm.Survival{Events: events})))
	if model.Status != core.Unbounded || len(model.Separating) != levels {
		t.Fatalf("%+v, by %v", model.Report, model.Separating)
	}
}

func TestStandardizeTakesTheSpreadOverAllStrataUnlessToldOtherwise(t *testing.T) {
	// The column is ±1 about 0 in one stratum, and about 20 in the other.
	a, times := mat.NewDense(4, 1, []float64{1, -1, 21, 19}), []float64{1, 2, 1, 2}
	o := glm.Options{Survival: glm.Survival{Events: []float64{1, 1, 1, 1}, Strata: []int{0, 0, 1, 1}}}
	plain := fit(t, a, times, o).LambdaMax
	testkit.Near(t, "λ_max", plain, 0.5, 1e-12)
	o.Standardize = true
	testkit.Near(t, "standardised", fit(t, a, times, o).LambdaMax, plain/math.Sqrt(101), 1e-12)
	o.Survival.StandardizeWithinStrata = true
	testkit.Near(t, "standardised within the strata", fit(t, a, times, o).LambdaMax, plain, 1e-12)
}
