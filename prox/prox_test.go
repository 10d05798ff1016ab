package prox_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/prox"
	"github.com/reprise-opt/reprise/solvers"
)

const n = 9

// entry describes a penalty on n variables. outside measures how far w is from the domain of the penalty's conjugate, and
// conjugate is the conjugate's value within that domain. Both are computed from their definitions.
type entry struct {
	penalty            core.Penalty
	outside, conjugate func(w []float64) float64
}

func zero([]float64) float64 { return 0 }

func singular(w []float64) []float64 {
	var svd mat.SVD
	svd.Factorize(mat.NewDense(3, 3, w), mat.SVDNone)
	return svd.Values(nil)
}

func entries() map[string]entry {
	normal, weights := []float64{1, -2, 0, 3, 1, 1, 0, 2, -1}, []float64{2, 1.5, 1.5, 1, 0.7, 0.3, 0.3, 0.1, 0}
	runs := func(l1, fusion float64) func(w []float64) float64 {
		return func(w []float64) (worst float64) {
			for to := 1; to <= n; to++ {
				for from := range to {
					worst = max(worst, math.Abs(floats.Sum(w[from:to]))-l1*float64(to-from)-fusion*float64(min(from, 1)+min(n-to, 1)))
				}
			}
			return worst
		}
	}
	return map[string]entry{
		"box":     {prox.Box([]float64{0}, []float64{2}), zero, func(w []float64) float64 { return floats.Norm(w, 1) + floats.Sum(w) }},
		"L∞ ball": {prox.LInfBall(0.5), zero, func(w []float64) float64 { return 0.5 * floats.Norm(w, 1) }},
		"simplex": {prox.Simplex{Total: 2}, zero, func(w []float64) float64 { return 2 * slices.Max(w) }},
		"L1 ball": {prox.L1Ball{Radius: 2}, zero, func(w []float64) float64 { return 2 * max(slices.Max(w), -slices.Min(w)) }},
		"L2 ball": {prox.L2Ball{Radius: 2}, zero, func(w []float64) float64 { return 2 * math.Sqrt(floats.Dot(w, w)) }},
		"half-space": {prox.HalfSpace{Normal: normal, Bound: -1}, func(w []float64) float64 {
			return floats.Distance(w, floats.ScaleTo(make([]float64, n), max(0, w[0]), normal), 2)
		}, func(w []float64) float64 { return -w[0] }},
		"second-order cone": {prox.SecondOrderCone{}, func(w []float64) float64 { return floats.Norm(w[1:], 2) + w[0] }, zero},
		"semidefinite cone": {prox.SemidefiniteCone{Size: 3}, func(w []float64) float64 {
			var sum mat.Dense
			sum.Add(mat.NewDense(3, 3, w), mat.NewDense(3, 3, w).T())
			return floats.Sum(singular(sum.RawMatrix().Data)) + mat.Trace(&sum)
		}, zero},
		"group norm": {prox.GroupNorm{Groups: [][]int{{0, 1, 2, 3}, {8}, {4, 5, 6, 7}}, Weights: []float64{2, 0.5, 1}}, func(w []float64) float64 {
			return max(floats.Norm(w[:4], 2)-2, math.Abs(w[8])-0.5, floats.Norm(w[4:8], 2)-1)
		}, zero},
		"sorted L1": {prox.SortedL1{Weights: weights}, func(w []float64) (worst float64) {
			w, sum := slices.Clone(w), 0.0
			slices.SortFunc(w, func(a, b float64) int { return int(math.Copysign(1, math.Abs(b)-math.Abs(a))) })
			for k, v := range w {
				sum += math.Abs(v) - weights[k]
				worst = max(worst, sum)
			}
			return worst
		}, zero},
		"total variation": {prox.TotalVariation{Weight: 0.6}, runs(0, 0.6), zero},
		"fused":           {prox.Fused{L1: 0.2, Fusion: 0.6}, runs(0.2, 0.6), zero},
		"nuclear norm":    {prox.NuclearNorm{Rows: 3, Cols: 3, Weight: 0.8}, func(w []float64) float64 { return singular(w)[0] - 0.8 }, zero},
	}
}

func TestEachMapIsAProx(t *testing.T) {
	for name, e := range entries() {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			random, h := testkit.Draw(t), e.penalty
			step, size := rapid.SampledFrom([]float64{0.1, 1, 4}).Draw(t, "step"), rapid.SampledFrom([]float64{0, 0.1, 1, 30}).Draw(t, "size")
			draw := func() (v, x []float64) {
				v, x = random.Vector(n), random.Vector(n)
				if floats.Scale(size, v); random.IntN(2) == 0 {
					v[2], v[3], v[5] = v[1], -v[1], 0 // ties
				}
				h.Prox(x, v, slices.Repeat([]float64{step}, n))
				return v, x
			}
			minus := func(a, b []float64) []float64 { return floats.SubTo(make([]float64, n), a, b) }
			v, x := draw()
			u, y := draw()
			slack := 1e-11 * (1 + size*size)

			// Moreau's identity: v minus its prox is a subgradient at the prox, so Fenchel's inequality holds with
			// equality.
			w := floats.ScaleTo(make([]float64, n), 1/step, minus(v, x))
			testkit.Near(t, "distance from the conjugate's domain", max(0, e.outside(w)), 0, slack)
			testkit.Near(t, "Fenchel's equality", h.Value(x)+e.conjugate(w), floats.Dot(w, x), slack)
			if floats.Dot(minus(x, y), minus(x, y)) > floats.Dot(minus(x, y), minus(v, u))+slack {
				t.Fatal("it is not firmly nonexpansive")
			}
			if h.Value(y) < h.Value(x)+floats.Dot(w, minus(y, x))-slack {
				t.Fatal("another point is better")
			}
			if dual, ok := h.(core.DualPenalty); ok {
				value, scale := dual.Conjugate(v)
				testkit.Near(t, "conjugate", value, e.conjugate(v), slack)
				if e.outside(floats.ScaleTo(w, scale, v)) > 0 || scale < 1 && e.outside(floats.ScaleTo(w, scale*(1+1e-9), v)) <= 0 {
					t.Fatalf("the scale %v is not the largest that is feasible", scale)
				}
			}
		}))
	}
}

func TestOnlyDecompositionsAllocate(t *testing.T) {
	testkit.Long(t) // since the race detector empties pools
	v, x, steps := testkit.Seeded(1).Vector(n), make([]float64, n), slices.Repeat([]float64{0.3}, n)
	for name, e := range entries() {
		if count := testing.AllocsPerRun(50, func() { e.penalty.Prox(x, v, steps); e.penalty.Value(x) }); count > 0 && name != "nuclear norm" && name != "semidefinite cone" {
			t.Errorf("%s allocates %v times", name, count)
		}
	}
}

func TestEachMapGivesACertifiedSolution(t *testing.T) {
	for name, e := range entries() {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			random := testkit.Draw(t)
			y := random.Vector(30)
			floats.Scale(6, y)
			problem := core.Problem{Matrix: random.Matrix(30, n, 1), Loss: testkit.Must(core.Squared(y, nil)), Penalty: e.penalty, Intercept: random.IntN(2) == 0}
			var seen []solvers.Progress
			best := testkit.Must(solvers.Solve(t.Context(), problem, solvers.Settings{Tolerance: 1e-9, CheckEvery: 1, Progress: func(p solvers.Progress) { seen = append(seen, p) }}))
			if _, dual := e.penalty.(core.DualPenalty); best.Status != core.Optimal || dual && best.Certificate.Kind != core.DualityGap {
				t.Fatalf("%+v", best.Report)
			}
			for _, p := range seen {
				if p.Certificate.Gap < p.Objective-best.Objective {
					t.Fatalf("the gap is below the error: %+v", p)
				}
			}
		}))
	}
}

func TestMisuseIsAnError(t *testing.T) {
	for cause, h := range map[string]core.Penalty{
		"matrix has 6 entries": prox.NuclearNorm{Rows: 2, Cols: 3, Weight: 1}, "radius is -1": prox.L2Ball{Radius: -1}, "must not rise": prox.SortedL1{Weights: []float64{1, 2}},
		"normal has 1": prox.HalfSpace{Normal: []float64{1}}, "variable 2": prox.GroupNorm{Groups: [][]int{{0, 2}}, Weights: []float64{1}}, "equal steps": prox.Simplex{},
	} {
		_, err := solvers.Solve(t.Context(), core.Problem{Loss: testkit.Must(core.Squared([]float64{1, 2}, nil)), Penalty: h, Metric: []float64{1, 2}}, solvers.Settings{})
		testkit.ErrorWith(t, err, cause)
	}
}

func TestAVastWeightFusesAllToTheirMean(t *testing.T) {
	got := make([]float64, 3)
	prox.Fused{L1: 0.5, Fusion: 1e18}.Prox(got, []float64{1, 2.5, 4}, []float64{1, 1, 1})
	testkit.AllNear(t, "x", got, []float64{2, 2, 2}, 1e-15)
}

func TestMisuseHasACode(t *testing.T) {
	problem := core.Problem{Loss: testkit.Must(core.Squared([]float64{1, 2}, nil)), Metric: []float64{1, 2}}
	for code, h := range map[diagnostic.Code]core.Penalty{
		diagnostic.InvalidOption: prox.L2Ball{Radius: -1},
		diagnostic.Mismatch:      prox.NuclearNorm{Rows: 2, Cols: 3, Weight: 1},
		diagnostic.Unsupported:   prox.Simplex{}, // the Metric is not constant
	} {
		problem.Penalty = h
		if _, err := solvers.Solve(t.Context(), problem, solvers.Settings{}); !errors.Is(err, code) {
			t.Errorf("%T: got %v, want the code %s", h, err, code)
		}
	}
	err := prox.GroupNorm{Groups: [][]int{{0, 1}, {1}}, Weights: []float64{1, 1}}.Check(2, true)
	if d, ok := errors.AsType[*diagnostic.Diagnostic](err); !ok || d.Index == nil || *d.Index != 1 {
		t.Errorf("a variable in two groups gives %#v", err)
	}
}
