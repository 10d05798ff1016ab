package newton_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

var routes = []*inner.Route{newton.OnGram, newton.OnColumns}

func TestEachRouteSolvesOnChangingColumns(t *testing.T) {
	for _, route := range routes {
		t.Run(route.Name, func(t *testing.T) { enginetest.CheckRoute(t, route) })
	}
}

// With one indicator for each of some groups of rows, the fitted probabilities are the groups' shares of
// positive rows, less λ over the group's share of all the rows.
func TestEachRouteShrinksProportions(t *testing.T) {
	const groups, each, lambda = 3, 10, 0.02
	a, y := mat.NewDense(groups*each, groups, nil), slices.Repeat([]float64{-1}, groups*each)
	for i := range y {
		a.Set(i, i/each, 1)
		if i%each < 7+i/each {
			y[i] = 1
		}
	}
	for _, route := range routes {
		for _, data := range []mat.Matrix{a, testkit.Must(sparse.From(a))} {
			p := testkit.Must(problem.New(core.Problem{Matrix: data, Loss: testkit.Must(core.Logistic(y, nil)), Penalty: core.L1(1)}, blas.Backend{}))
			s := enginetest.Subproblem(p, []int32{0, 1, 2}, lambda)
			outcome := route.New(s).Improve(t.Context(), inner.Goal{Gap: 1e-13})
			if outcome.Unfinished != nil {
				newton.OnGram.New(s).Improve(t.Context(), *outcome.Unfinished)
			}
			for g, x := range s.X[1:] {
				testkit.Near(t, route.Name, 1/(1+math.Exp(-x)), float64(7+g)/each-lambda*groups, 1e-8)
			}
		}
	}
}

func TestConjugateGradientsSolveARidge(t *testing.T) {
	o := enginetest.NewOrthogonal(testkit.Seeded(1), 40, 3)
	p := o.Prepare(o.Matrix)
	s := enginetest.Subproblem(p.WithPenalty(testkit.Must(penalty.NewBlocks(kernel.Separable{L2: []float64{1}}, penalty.Groups{}, 3))), []int32{0, 1, 2}, 0.3)
	newton.ByCG.New(s).Improve(t.Context(), inner.Goal{Gap: 1e-20})
	for j, c := range o.Covariance {
		testkit.Near(t, "coefficient", s.X[j+1], c/(o.Spread[j]*o.Spread[j]+0.3), 1e-10)
	}
}
