package lanczos_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/lanczos"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// The tall case never forms the rows' Gram matrix in time, and the wide ones do.
func TestAPathOfRidgeFitsSolvesTheNormalEquations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, rows, cols := testkit.Draw(t), rapid.SampledFrom([]int{3, 25, 200}).Draw(t, "rows"), rapid.SampledFrom([]int{10, 300}).Draw(t, "cols")
		a, y, w, ridge := random.Matrix(rows, cols, 0.7), random.Vector(rows), random.Positive(rows), random.Positive(cols)
		if rapid.Bool().Draw(t, "uniform") {
			ridge = ridge[:1]
		}
		given := core.Problem{Matrix: a, Intercept: rapid.Bool().Draw(t, "intercept"), Loss: testkit.Must(core.Squared(y, w)), Penalty: core.Separable{L2: ridge}}
		p, lambdas := testkit.Must(problem.New(given, rapid.SampledFrom(testkit.Backends(2)).Draw(t, "backend"))), []float64{30, 1, 0.01}
		s, all := inner.NewSubproblem(p, lambdas), make([]int32, cols)
		for j := range all {
			all[j] = int32(j)
		}
		s.Whole = true
		s.SetColumns(all)
		solver := lanczos.Route.New(s)
		for _, lambda := range lambdas {
			s.SetLambda(lambda)
			solver.Improve(t.Context(), inner.Goal{Gap: 1e-24})
			z, gradient := make([]float64, rows), make([]float64, cols)
			p.Map.Mul(z, s.X[1:], 0)
			p.Evaluate(z, slices.Clone(z))
			p.Map.MulTrans(gradient, z)
			for j, g := range gradient {
				testkit.Near(t, "gradient", g+lambda*ridge[min(j, len(ridge)-1)]*s.X[j+1], 0, 1e-9)
			}
		}
	})
}
