package dualcd_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/dualcd"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// The solver's dual point and its x must prove each other optimal, on every kernel. The certifier shares no code with it.
func TestItsOwnDualPointCertifiesEveryLossAndRidgePenalty(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random := testkit.Draw(t)
			a, y, w := random.Matrix(60, 21, 0.5), random.Signs(60), random.Positive(60)
			w[7] = 0
			var data mat.Matrix = a
			if rapid.Bool().Draw(t, "sparse") {
				data = testkit.Must(sparse.From(a))
			}
			losses := []core.Loss{
				testkit.Must(core.Hinge(y, w)), testkit.Must(core.SquaredHinge(y, w)), testkit.Must(core.Squared(y, w)),
				testkit.Must(core.Huber(y, w, 0.3)), testkit.Must(core.Quantile(y, w, 0.3)), testkit.Must(core.Logistic(y, w)),
			}
			penalties := []core.Separable{core.L2(1), {L2: random.Positive(21)}, {L1: []float64{0.05}, L2: []float64{1}, Lower: []float64{-0.1}}}
			p := testkit.Must(problem.New(core.Problem{
				Matrix: data, Intercept: rapid.Bool().Draw(t, "intercept"),
				Loss: losses[rapid.IntRange(0, 5).Draw(t, "loss")], Penalty: penalties[rapid.IntRange(0, 2).Draw(t, "penalty")],
			}, backend(1)))
			all := make([]int32, 21)
			for j := range all {
				all[j] = int32(j)
			}
			s := enginetest.Subproblem(p, all, 1)
			solver := dualcd.Route.New(s)
			s.SetLambda(3)
			solver.Improve(t.Context(), inner.Goal{Gap: 0.1}) // which leaves Σθ far from 0
			for _, lambda := range []float64{1, 0.3} {
				s.SetLambda(lambda)
				outcome := solver.Improve(t.Context(), inner.Goal{Gap: 1e-11})
				for tries := 0; outcome.Unfinished != nil && tries < 100; tries++ { // on so small a problem it soon asks to give way
					outcome = solver.Improve(t.Context(), *outcome.Unfinished)
				}
				v := certify.New(p, lambda, 1e-8, nil).Certify([]certify.Candidate{{Point: s.Point(), Lambda: lambda, Dual: outcome.Dual}})[0]
				if v.Status != core.Optimal {
					t.Fatalf("after %d sweeps, the gap is %g", outcome.Steps, v.Certificate.Gap)
				}
			}
		})
	})
}
