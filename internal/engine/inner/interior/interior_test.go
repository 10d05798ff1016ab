package interior_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/interior"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// With an indicator for each group of rows, each coefficient is a quantile of its group: the level falls
// by λ over the group's share of the rows, and a bound clips the answer.
func TestEachGroupGetsItsShrunkenQuantile(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const groups, tau, lambda, upper = 3, 0.7, 0.0123, 10.4
		each := rapid.SampledFrom([]int{11, 1501}).Draw(t, "rows in a group") // the second is solved in bands
		a, y := mat.NewDense(groups*each, groups, nil), testkit.Draw(t).Vector(groups*each)
		for i := range y {
			a.Set(i, i/each, 1)
			y[i] += []float64{-0.44, 5, 10}[i/each]
		}
		var data mat.Matrix = a
		if rapid.Bool().Draw(t, "sparse") {
			data = testkit.Must(sparse.From(a))
		}
		given := core.Problem{Matrix: data, Loss: testkit.Must(core.Quantile(y, nil, tau)), Penalty: core.Separable{L1: []float64{1}, Upper: []float64{upper}}}
		s := enginetest.Subproblem(testkit.Must(problem.New(given, blas.Backend{})), []int32{2}, lambda)
		solver := interior.Route.New(s)
		solver.Improve(t.Context(), inner.Goal{Gap: 1e-12})
		s.SetColumns([]int32{2, 0, 1})
		solver.Change([]int32{0}, []int32{0, 1})
		s.SetLambda(lambda)
		solver.Improve(t.Context(), inner.Goal{Gap: 1e-13})
		for n, g := range s.Columns {
			sorted := slices.Sorted(slices.Values(y[int(g)*each:][:each]))
			above, below := sorted[int((tau-lambda*groups)*float64(each))], sorted[int((tau+lambda*groups)*float64(each))]
			want := min(max(above, 0)+min(below, 0), upper)
			testkit.Near(t, "coefficient", s.X[n+1], want, 1e-6)
			if (want == 0 || want == upper) && s.X[n+1] != want {
				t.Fatalf("%g should be exactly %g", s.X[n+1], want)
			}
		}
	})
}

// Second attempts at several λs of a batch are not one λ failing again and again.
func TestItDoesNotGiveWayOverSecondAttempts(t *testing.T) {
	random := testkit.Seeded(1)
	hinge := testkit.Must(core.Hinge(random.Signs(40), nil))
	p := testkit.Must(problem.New(core.Problem{Matrix: random.Matrix(40, 3, 1), Intercept: true, Loss: hinge, Penalty: core.L1(1)}, testkit.Backends(1)[0]))
	s := enginetest.Subproblem(p, []int32{0, 1, 2}, 1)
	solver := interior.Route.New(s)
	for _, lambda := range []float64{0.04, 0.03, 0.02, 0.01} {
		s.SetLambda(lambda)
		if solver.Improve(t.Context(), inner.Goal{Gap: 1e-7, Attempts: 1, Underestimates: 1}).Unfinished != nil {
			t.Fatalf("it gave way at λ = %g", lambda)
		}
	}
}
