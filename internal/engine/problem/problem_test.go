package problem_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestTheNullModelAndLambdaMaxHaveClosedForms(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := enginetest.NewOrthogonal(testkit.Draw(t), 30, 6)
		p := o.Prepare(o.Matrix)
		testkit.Near(t, "null objective", p.Null.Objective, o.Objective(nil, 0), 1e-13)
		testkit.AllNear(t, "sizes", p.Sizes, o.Spread, 1e-12)
		testkit.AllNear(t, "gradient", p.Null.Gradient, floats.ScaleTo(make([]float64, 6), -1, o.Covariance), 1e-12)
		testkit.Near(t, "lambda max", p.LambdaMax(slices.Clone(p.Null.Gradient)), o.LambdaMax(), 1e-12)

		positive := testkit.Must(penalty.NewBlocks(kernel.Separable{L1: []float64{2}, Lower: []float64{0}}, penalty.Groups{}, 6))
		testkit.Near(t, "lambda max of x ≥ 0", p.WithPenalty(positive).LambdaMax(slices.Clone(p.Null.Gradient)), max(0, floats.Max(o.Covariance))/2, 1e-12)

		x := o.Solution(0)
		intercepts, _ := p.Intercepts(problem.Point{X: x})
		testkit.Near(t, "intercept", intercepts[0], stat.Mean(o.Y, nil)-floats.Dot(o.Mean, x), 1e-10)
	})
}

func TestTheNullModelOfClassesIsTheirLogOdds(t *testing.T) {
	a, y := testkit.Seeded(1).Matrix(6, 2, 1), []float64{0, 1, 1, 2, 2, 2}
	classes := testkit.Must(loss.Multinomial.New(loss.Sample{Y: y}, loss.Parameters{Intercept: true}))
	p := testkit.Must(problem.New(core.Problem{Matrix: a, Intercept: true, Loss: classes}, blas.Backend{}))
	intercepts, _ := p.Intercepts(problem.Point{})
	common := math.Log(6) / 3
	testkit.AllNear(t, "intercepts", intercepts, []float64{-common, math.Ln2 - common, math.Log(3) - common}, 1e-15)

	x, given := append(testkit.Seeded(2).Vector(6), 0, 0, 0), []float64{1, -3, 2}
	intercepts, moved := p.Intercepts(*testkit.Must(p.Import(x, given)))
	testkit.AllNear(t, "intercepts there and back", intercepts, given, 1e-14)
	testkit.AllNear(t, "rounding", moved, make([]float64, 3), 1e-14)
}

func TestRoundingALargeInterceptIsMeasured(t *testing.T) {
	a := mat.NewDense(2, 1, []float64{0x1p60, 0x1p60 + 512})
	p := testkit.Must(problem.New(core.Problem{Matrix: a, Intercept: true, Loss: testkit.Must(core.Squared([]float64{0, 6}, nil))}, blas.Backend{}))
	// The exact intercept is 3 − (2⁶⁰ + 256), and float64 numbers are 256 apart there.
	intercepts, moved := p.Intercepts(problem.Point{X: []float64{1}})
	testkit.AllNear(t, "intercept and its move", append(intercepts, moved...), []float64{-(0x1p60 + 256), -3}, 0)
}

type embedded struct{ core.Separable }

func TestAPointerToABuiltInPenaltyIsBuiltInButAnEmbeddedOneIsNot(t *testing.T) {
	for _, c := range []struct {
		penalty core.Penalty
		builtIn bool
	}{{core.L1(1), true}, {new(core.L1(1)), true}, {nil, true}, {(*core.Separable)(nil), true}, {embedded{core.L1(1)}, false}} {
		p := testkit.Must(problem.New(core.Problem{Loss: testkit.Must(core.Squared([]float64{1}, nil)), Penalty: c.penalty}, blas.Backend{}))
		if p.BuiltIn() != c.builtIn {
			t.Errorf("%T: built in is %v", c.penalty, p.BuiltIn())
		}
	}
}
