package glm_test

// The planner keeps the quasi-Newton method for large problems, so these tests force it on small ones.

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/plan"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

var quasiNewton = plan.Auto{Route: newton.ByQuasiNewton}

func drawSeparableTerms(t *rapid.T) (*mat.Dense, []float64, glm.Options) {
	isUnsuited := func(loss glm.Loss) bool { return !isSmooth(loss) || hasManyOutputs(loss) }
	a, y, options := drawTermsOf(t, slices.DeleteFunc(slices.Clone(allLosses), isUnsuited)...)
	options.Groups = nil
	return a, y, options
}

func TestQuasiNewtonStepsSolveEverySmoothLossAndSeparablePenalty(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawSeparableTerms(t)
		best := fit(t, a, y, options)
		if comparesRows(options.Loss) && best.Certificate.Kind != core.DualityGap {
			t.Skip("the checks that confirm a Cox model's residual need the last digits, which only Newton steps reach")
		}
		options.Solver.Method, options.Solver.Tolerance = quasiNewton, rapid.SampledFrom([]float64{1e-6, 1e-9}).Draw(t, "tolerance")
		got := fit(t, eitherStorage(t, a), y, options)
		testkit.Near(t, "objective", objective(a, y, options, got), best.Objective, 10*options.Solver.Tolerance*max(1, best.NullObjective))
		if got.Iterations > 0 && got.Solver != "working-set/quasi-newton" {
			t.Fatalf("the solver is %s", got.Solver)
		}
	})
}

// Under a log link, a step that is a little too long can raise the loss by many powers of ten.
func TestQuasiNewtonStepsRecoverFromAnOvershoot(t *testing.T) {
	const rows, cols = 1500, 300
	for seed := range uint64(4) {
		random := testkit.Seeded(seed)
		a, effects, y := mat.NewDense(rows, cols, nil), random.Vector(cols), make([]float64, rows)
		for i := range y {
			logMean := 4 * random.NormFloat64()
			for range 8 {
				j := int(math.Pow(cols+1, random.Float64())) - 1
				a.Set(i, j, random.Float64()*math.Pow(10, float64(j%7-3)))
				logMean += effects[j] * math.Tanh(a.At(i, j))
			}
			y[i] = math.Exp(logMean)
		}
		for _, loss := range []glm.Loss{glm.Poisson, glm.Gamma} {
			options := glm.PathOptions{Options: glm.Options{Loss: loss}, Count: 6, MinRatio: 0.003}
			options.Solver.Method, options.Solver.MaxIterations = quasiNewton, 10
			optimalPath(t, testkit.Must(sparse.From(a)), y, options)
		}
	}
}

// Only the second rank has values that single precision rounds, yet the ranks must make the same collective calls.
func TestQuasiNewtonStepsOnRanksGiveTheModelOfOneProcess(t *testing.T) {
	const rows, cols = 200, 30
	random := testkit.Seeded(1)
	a, y := random.Matrix(rows, cols, 0.2), random.Vector(rows)
	a.Apply(func(i, _ int, v float64) float64 {
		if i < rows/2 && v != 0 {
			return 1
		}
		return v
	}, a)
	options := glm.Options{LambdaRatio: new(0.2)}
	want := fit(t, a, y, options)
	// Only a working set with most of the entries is rounded, and only one that lacks some columns is offered to the certifier.
	options.Solver.Method, options.Solver.Tolerance = plan.Auto{Route: newton.ByQuasiNewton, Disabled: inner.WholeSet}, 1e-6
	got, _ := onRanks(t, testkit.Must(sparse.From(a)), y, glm.PathOptions{Options: options}, []int{rows / 2}, nil)
	agree(t, a, y, options, got[0], want)
}
