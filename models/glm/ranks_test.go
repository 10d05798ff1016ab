package glm_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// onRanks gives each rank the rows up to its cut, and returns the models, which must be the same on
// all of them, and the rounds.
func onRanks(t testkit.T, a mat.Matrix, y []float64, o glm.PathOptions, cuts []int, prepare func(rank int, o *glm.PathOptions) context.Context) (models []*glm.Model, rounds int) {
	t.Helper()
	cuts, all := slices.Concat([]int{0}, slices.Sorted(slices.Values(cuts)), []int{len(y)}), make([][]*glm.Model, len(cuts)+1)
	err := testkit.OnRanks(len(all), func(g *ranks.Group) (err error) {
		rank, _ := g.Place()
		lo, hi, own, ctx := cuts[rank], cuts[rank+1], o, context.Background()
		rows := testkit.Must(shard.Of(a)).Slice(lo, hi)
		for _, side := range []*[]float64{&own.Weights, &own.Offset} {
			if *side != nil {
				*side = (*side)[lo:hi]
			}
		}
		own.OtherResponses, own.Offsets = pickOfEach(o.OtherResponses, upTo(hi)[lo:]), pickOfEach(o.Offsets, upTo(hi)[lo:])
		if rows.Ranks = g; prepare != nil {
			ctx = prepare(rank, &own)
		}
		if own.LambdaRatio == nil {
			all[rank], err = glm.Path(ctx, rows, y[lo:hi], own)
		} else {
			all[rank] = make([]*glm.Model, 1)
			all[rank][0], err = glm.Fit(ctx, rows, y[lo:hi], own.Options)
		}
		if g != nil && g.Leads() {
			rounds = g.Collectives
		}
		return err
	})
	if err != nil {
		t.Fatalf("%v", err)
	}
	for rank := range all {
		if !reflect.DeepEqual(all[rank], all[0]) {
			t.Fatalf("rank %d has other models than rank 0", rank)
		}
	}
	return all[0], rounds
}

func drawCuts(t *rapid.T, rows int) []int {
	return rapid.SliceOfN(rapid.OneOf(rapid.IntRange(0, rows), rapid.Just(rows)), 1, 3).Draw(t, "cuts")
}

// asFile returns a view as a mapped file gives, in which every copy goes to a scratch file.
func asFile(a mat.Matrix, single bool, folder string) *shard.Matrix {
	view := *testkit.Must(shard.Of(a))
	view.File, view.Scratch = &shard.File{}, &pages.Scratch{Folders: []string{folder}}
	if !single {
		return &view
	}
	narrowed := func(values []float64) (singles []float32) {
		for _, v := range values {
			singles = append(singles, float32(v))
		}
		return singles
	}
	if sparse, ok := view.Matrix.(*storage.CSR); ok {
		return view.With(&storage.CSR32{Pattern: sparse.Pattern, Values: narrowed(sparse.Values)})
	}
	dense := view.Matrix.(*storage.Dense)
	return view.With(&storage.Dense32{DenseShape: dense.DenseShape, Values: narrowed(dense.Values)})
}

// agree requires the same problem, a certificate, and an objective that holds on all the rows.
func agree(t testkit.T, a mat.Matrix, y []float64, o glm.Options, got, want *glm.Model) {
	t.Helper()
	if got.Status != want.Status || got.Rows != want.Rows || got.Certificate.Kind != want.Certificate.Kind || !slices.Equal(got.Classes, want.Classes) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	testkit.AllNear(t, "λ_max and δ", []float64{got.LambdaMax, got.HuberDelta}, []float64{want.LambdaMax, want.HuberDelta}, 1e-7*(want.LambdaMax+want.HuberDelta))
	testkit.Near(t, "null objective", got.NullObjective, want.NullObjective, 1e-13*want.NullObjective)
	testkit.Near(t, "objective", got.Objective, want.Objective, (o.Solver.Tolerance+1e-8)*want.NullObjective)
	if !o.BalanceClasses {
		testkit.Near(t, "objective from its definition", objective(a, y, o, got), got.Objective, 1e-10*want.NullObjective)
	}
}

func TestRanksAndFilesGiveTheModelOfOneProcess(t *testing.T) {
	folder := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		a, y, o := drawTerms(t)
		a.Apply(func(_, _ int, v float64) float64 { return float64(float32(v)) }, a)
		if o.Solver.Tolerance = 1e-9; rapid.Bool().Draw(t, "defaults") {
			o.HuberDelta, o.BalanceClasses = nil, slices.Contains(o.Loss.Measures(), glm.ErrorRate)
		}
		data := eitherStorage(t, a)
		want := fit(t, data, y, o)
		if storage := rapid.IntRange(0, 2).Draw(t, "storage"); storage > 0 {
			view := asFile(data, storage == 2, folder)
			defer view.Scratch.Close()
			data = view
			agree(t, a, y, o, fit(t, data, y, o), want)
		}
		if comparesRows(o.Loss) { // which ranks refuse
			return
		}
		got, _ := onRanks(t, data, y, glm.PathOptions{Options: o}, drawCuts(t, len(y)), nil)
		agree(t, a, y, o, got[0], want)
	})
}

func TestAFitLeavesNoScratchFile(t *testing.T) {
	folder, random := t.TempDir(), testkit.Seeded(1)
	a := random.Matrix(30, 200, 0.02) // whose empty columns are dropped
	for i := range 30 {
		a.Set(i, 0, 1e9+random.NormFloat64())
	}
	o := glm.CVOptions{Folds: 2}
	o.Factors, o.Count, o.MinRatio = append([]float64{0}, slices.Repeat([]float64{1}, 199)...), 2, 0.5
	view, y := asFile(testkit.Must(sparse.From(a)), false, folder), random.Vector(30)
	testkit.Must(glm.Fit(t.Context(), view, y, glm.Options{Loss: glm.Quantile, Factors: o.Factors}))
	testkit.Must(glm.Path(t.Context(), view, y, o.PathOptions))
	testkit.Must(glm.CrossValidate(t.Context(), view, y, o))
	mapped, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Skip("this system does not list a process's mappings")
	}
	if left := bytes.Count(mapped, []byte(folder)); left > 0 {
		t.Errorf("%d scratch files are still mapped", left)
	}
}

func TestRanksTakeEveryLossAndMethod(t *testing.T) {
	random := testkit.Seeded(3)
	a := random.Matrix(80, 6, 0.7)
	for i := range 80 { // a constant, a timestamp, and a column that is nearly full
		a.SetRow(i, append(a.RawRowView(i)[:3:3], 2, 1e9+random.NormFloat64(), float64(min(i, 1)*1000)))
	}
	for _, loss := range allLosses {
		name, y := string(loss), respond(random, a, loss)
		for k, method := range loss.Methods() {
			if comparesRows(loss) { // which ranks refuse
				break
			}
			t.Run(name+" by "+method, func(t *testing.T) {
				o := completed(glm.Options{Loss: loss, Standardize: true, LambdaRatio: new([]float64{0, 0.1}[k%2]), Weights: random.Positive(80)}, y)
				o.Solver = solvers.Settings{Tolerance: 1e-5, MaxIterations: 400, Method: testkit.Must(solvers.MethodByName(method, nil)), WorkingSet: k%4 == 1}
				clear(o.Weights[70:])
				data := []mat.Matrix{a, testkit.Must(sparse.From(a))}[(k/2+len(name))%2]
				want := testkit.Must(glm.Fit(t.Context(), data, y, o))
				got, _ := onRanks(t, data, y, glm.PathOptions{Options: o}, []int{0, 31, 70}, nil)
				testkit.Near(t, "null objective", got[0].NullObjective, want.NullObjective, 1e-13)
				testkit.Near(t, "objective from its definition", objective(a, y, o, got[0]), got[0].Objective, 1e-6)
				if want.Status == core.Optimal {
					testkit.Near(t, "objective", got[0].Objective, want.Objective, 1e-4)
				} else {
					testkit.Near(t, "objective", got[0].Objective, want.Objective, 0.02*want.NullObjective)
				}
			})
		}
	}
}

func TestRanksTakeTensOfRounds(t *testing.T) {
	for _, c := range []struct {
		rows, cols int
		density    float64
	}{{2000, 1500, 0.02}, {300, 900, 1}, {40000, 300, 1}, {40, 4000, 0.001}} {
		for loss, most := range map[glm.Loss]int{glm.Squared: 60, glm.Logistic: 150} {
			t.Run(fmt.Sprint(c, loss), func(t *testing.T) {
				if c.rows > 2000 {
					testkit.Long(t)
				}
				a, y := planted(testkit.Seeded(1), c.rows, c.cols, c.density, loss)
				var data mat.Matrix = a
				if c.density < 1 {
					data = testkit.Must(sparse.From(a))
				}
				o := glm.Options{Loss: loss, LambdaRatio: new(0.1), Solver: solvers.Settings{Tolerance: 1e-6}}
				got, rounds := onRanks(t, data, y, glm.PathOptions{Options: o}, []int{c.rows / 3}, nil)
				if agree(t, a, y, o, got[0], fit(t, data, y, o)); rounds > most {
					t.Errorf("it took %d rounds", rounds)
				}
			})
		}
	}
}

func TestRanksFollowAPathAndStopTogether(t *testing.T) {
	for _, loss := range lossesOverRows {
		random := testkit.Seeded(2)
		a := random.Matrix(90, 200, 0.2)
		y, data := respond(random, a, loss), testkit.Must(sparse.From(a))
		o := glm.PathOptions{Options: completed(glm.Options{Loss: loss, Solver: solvers.Settings{Tolerance: 1e-8}}, y), Count: 30, MinRatio: 0.1}
		got, _ := onRanks(t, data, y, o, []int{20, 20}, nil)
		want := optimalPath(t, data, y, o)
		for k := range want {
			agree(t, a, y, o.Options, got[k], want[k])
		}
		got, _ = onRanks(t, data, y, o, []int{40}, func(rank int, own *glm.PathOptions) context.Context {
			ctx, cancel := context.WithCancel(t.Context())
			if t.Cleanup(cancel); rank == 1 {
				own.Solver.Progress = func(solvers.Progress) { cancel() }
			}
			return ctx
		})
		if last := got[29]; last.Status != core.Interrupted || last.Objective-want[29].Objective > last.Certificate.Gap || math.IsInf(last.Certificate.Gap, 0) {
			t.Errorf("%s: after a cancellation on one rank, got %+v", loss, last.Report)
		}
	}
}

func TestRanksThatDriftApartAreStopped(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 60, 20, 1, glm.Logistic)
	err := testkit.OnRanks(2, func(g *ranks.Group) error {
		rows := testkit.Must(shard.Of(a)).Slice(30*g.Rank, 30*g.Rank+30)
		rows.Ranks = g
		_, err := glm.Fit(t.Context(), rows, y[30*g.Rank:][:30], glm.Options{LambdaRatio: new(0.1 + 1e-13*float64(g.Rank))})
		return err
	})
	testkit.ErrorWith(t, err, "no longer hold the same model")
}
