package solvers_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

var ownISTA = solvers.NewMethod("ialm", func(o *solvers.Oracle, x []float64) func() bool { // sharing a built-in method's name must not matter
	grad := make([]float64, len(x))
	return func() bool {
		o.Loss(grad, x)
		floats.AddScaled(x, -0.02, grad)
		o.Prox(x, x, 0.02)
		return false
	}
})

func TestOwnMethodsAndRulesTakeTheBuiltInSteps(t *testing.T) {
	ownGradient := proxgrad.NewRestart("own", func(s proxgrad.Step) bool {
		sum := 0.0
		for j, z := range s.Trial {
			sum += s.Metric[j] * (z - s.Current[j]) * (s.Extrapolated[j] - z)
		}
		return sum > 0
	})
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		problem := core.Problem{Matrix: random.Matrix(15, 6, 1), Loss: testkit.Must(core.Squared(random.Vector(15), nil)), Intercept: true}
		problem.Penalty = core.Separable{L1: []float64{0.02}, Upper: []float64{0.01}}
		var seen [][]float64
		settings := solvers.Settings{MaxIterations: 12, CheckEvery: 1, Tolerance: 1e-14, Progress: func(p solvers.Progress) {
			seen = append(seen, append(p.Iterate.X(), p.Iterate.Intercepts()...))
		}}
		for own, builtIn := range map[solvers.Method]solvers.Method{
			ownISTA:                              proxgrad.ISTA{LineSearch: core.LineSearch{Lipschitz: 50, Fixed: true}},
			proxgrad.FISTA{Restart: ownGradient}: proxgrad.FISTA{Restart: proxgrad.GradientRestart{}},
		} {
			seen = nil
			race := testkit.Must(solvers.Race(t.Context(), problem, settings, own, builtIn))
			testkit.AllNear(t, "iterates", slices.Concat(seen[:len(race[0].Trace)]...), slices.Concat(seen[len(race[0].Trace):]...), 1e-12)
			testkit.AllNear(t, "the answer", seen[slices.IndexFunc(race[0].Trace, func(p solvers.Progress) bool { return p.Objective == race[0].Objective })][:6], race[0].X, 1e-6)
		}
	})
}

func TestFaultsInOwnMethodsAreErrors(t *testing.T) {
	problem := core.Problem{Loss: testkit.Must(core.Squared([]float64{1, 2}, nil))}
	for cause, step := range map[string]func(o *solvers.Oracle, x []float64){
		"1 values for 2": func(o *solvers.Oracle, x []float64) { o.Loss(nil, x[:1]) }, "NaN": func(_ *solvers.Oracle, x []float64) { x[0] = math.NaN() },
	} {
		method := solvers.NewMethod("bad", func(o *solvers.Oracle, x []float64) func() bool { return func() bool { step(o, x); return false } })
		_, err := solvers.Solve(t.Context(), problem, solvers.Settings{Method: method})
		testkit.ErrorWith(t, err, cause)
	}
}

func TestAnOwnNonsmoothLossMatchesTheBuiltInOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := testkit.Draw(t)
		builtIn := testkit.Must(core.Absolute(random.Vector(25), nil))
		problem := core.Problem{Matrix: random.Matrix(25, 6, 1), Loss: builtIn, Intercept: random.IntN(2) == 0}
		problem.Penalty = rapid.SampledFrom([]core.Penalty{nil, core.L1(0.05), core.L2(0.1), core.NonNegative()}).Draw(t, "penalty")
		want := testkit.Must(solvers.Solve(t.Context(), problem, solvers.Settings{Tolerance: 1e-9}))
		problem.Loss = core.Nonsmooth(core.Function(25, builtIn.Evaluate))
		got := testkit.Must(solvers.Solve(t.Context(), problem, solvers.Settings{MaxIterations: 5000}))
		if got.Status != core.Optimal || got.Solver != "mpb" {
			t.Fatalf("%+v", got.Report)
		}
		testkit.Near(t, "objective", got.Objective, want.Objective, 1e-5)
		_, err := solvers.Solve(t.Context(), problem, solvers.Settings{Method: proxgrad.FISTA{}})
		testkit.ErrorWith(t, err, "needs a smooth loss")
	})
}

func TestARidgeTermDoesNotSlowTheBundleMethod(t *testing.T) {
	data := testkit.Must(formats.ReadFile(t.Context(), testkit.Data(t, "svm/heart_scale.svm.xz"), formats.Options{}))
	var counts []int
	for _, lambda := range []float64{0.02, 1, 30} {
		problem := core.Problem{Matrix: data.Matrix, Intercept: true, Loss: testkit.Must(core.Hinge(data.Response, nil)), Penalty: core.L2(lambda)}
		counts = append(counts, testkit.Must(solvers.Solve(t.Context(), problem, solvers.Settings{Method: proxpoint.MPB{}, Tolerance: 1e-8})).Iterations)
	}
	if t.Log(counts); slices.Max(counts) > counts[0] {
		t.Errorf("the iterations are %v", counts)
	}
}
