package glm_test

import (
	"context"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

func sameCurve(t testkit.T, got, want *glm.CVResult) {
	t.Helper()
	for k, p := range want.Points {
		testkit.AllNear(t, "λ, mean and error", []float64{got.Points[k].Lambda, got.Points[k].Mean, got.Points[k].SE}, []float64{p.Lambda, p.Mean, p.SE}, 1e-4)
	}
}

func TestSharingSavesReadsAndLeavesTheCurve(t *testing.T) {
	for _, loss := range []glm.Loss{glm.Squared, glm.Logistic} {
		a, y := planted(testkit.Seeded(3), 1200, 8, 1, loss)
		run := func(without inner.Techniques, threads int) (*glm.CVResult, int64) {
			o, file := glm.CVOptions{}, asFile(a, false, t.TempDir())
			o.Loss, o.Count, o.Standardize = loss, 30, true
			o.Solver.Tolerance, o.Solver.Method, o.Solver.Backend = 1e-10, plan.Auto{Disabled: without}, testkit.Must(blas.New("", threads))
			return validate(t, file, y, o), file.File.RowsRead.Load()
		}
		want, apart := run(inner.Lockstep|inner.Sharing, 1)
		got, together := run(0, 1)
		sameCurve(t, got, want)
		if loss == glm.Logistic { // whose fits apart read the file only in part, and then their own copies
			_, apart = run(inner.Lockstep|inner.Sharing|inner.Screening, 1)
		}
		if 3*together > 2*apart {
			t.Errorf("%s: %d rows were read, against %d without sharing", loss, together, apart)
		}
		got, _ = run(0, 3)
		sameCurve(t, got, want)
	}
}

func TestRanksGiveTheCurveOfOneProcess(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o, random, rows := glm.CVOptions{Folds: 4}, testkit.Draw(t), rapid.SampledFrom([]int{60, 400}).Draw(t, "rows")
		o.Loss, o.Solver.Tolerance = rapid.SampledFrom([]glm.Loss{glm.Squared, glm.Logistic}).Draw(t, "loss"), 1e-11
		o.Measure, o.Weights = rapid.SampledFrom(slices.DeleteFunc(o.Loss.Measures(), func(m glm.Measure) bool { return m == glm.ErrorRate })).Draw(t, "measure"), random.Positive(rows)
		o.Weights[5], o.Lambdas = 0, []float64{0.03, 0.01, 0.003}
		dense, y := planted(random, rows, 4, 1, o.Loss)
		a := eitherStorage(t, dense)
		want := validate(t, a, y, o)
		cuts := slices.Concat([]int{0}, slices.Sorted(slices.Values(drawCuts(t, rows))), []int{rows})
		all := make([]*glm.CVResult, len(cuts)-1)
		testkit.Must(0, testkit.OnRanks(len(all), func(g *ranks.Group) (err error) {
			lo, hi, own := cuts[g.Rank], cuts[g.Rank+1], o
			share := testkit.Must(shard.Of(a)).Slice(lo, hi)
			share.Ranks, own.Weights = g, o.Weights[lo:hi]
			all[g.Rank], err = glm.CrossValidate(context.Background(), share, y[lo:hi], own)
			return err
		}))
		for rank, got := range all {
			if !slices.Equal(got.FoldOf, want.FoldOf[cuts[rank]:cuts[rank+1]]) || !reflect.DeepEqual(got.Curves, all[0].Curves) || got.Status != want.Status {
				t.Fatalf("rank %d has %+v", rank, got)
			}
		}
		sameCurve(t, all[0], want)
	})
}
