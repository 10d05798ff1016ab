package newton_test

import (
	"context"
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

var routes = []*inner.Route{newton.OnGram, newton.OnColumns, newton.ByQuasiNewton}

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

// polled counts a solver's work, since each step of a Newton finish asks whether to stop. It ends the work at a limit.
type polled struct {
	context.Context
	left int
}

func (p *polled) Err() error {
	if p.left--; p.left < 0 {
		return context.Canceled
	}
	return nil
}

// Every third column is the mean of the two before it, so a Gram matrix in single precision is indefinite.
func TestDependentColumnsTakeFewSteps(t *testing.T) {
	const rows, cols = 600, 120
	random, columns := testkit.Seeded(5), make([]int32, cols)
	a := random.Matrix(rows, cols, 1)
	for j := range cols {
		columns[j] = int32(j)
		for i := 0; j%3 == 2 && i < rows; i++ {
			a.Set(i, j, (a.At(i, j-1)+a.At(i, j-2))/2)
		}
	}
	p := testkit.Must(problem.New(core.Problem{Matrix: a, Loss: testkit.Must(core.Squared(random.Vector(rows), nil)), Penalty: core.L1(1)}, blas.Backend{}))
	for _, lambda := range []float64{1e-2, 1e-3, 1e-4} {
		work := &polled{t.Context(), 1000}
		if outcome := newton.OnGram.New(enginetest.Subproblem(p, columns, lambda)).Improve(work, inner.Goal{Gap: 1e-12}); work.left < 0 || outcome.Gap > 1e-12 {
			t.Errorf("at λ = %v, the gap is %v with %d steps left", lambda, outcome.Gap, work.left)
		}
	}
}
