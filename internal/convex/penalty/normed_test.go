package penalty_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// drawNorm returns a sorted or a fused norm on n variables, which may be restricted to x ≥ 0.
func drawNorm(t *rapid.T, random testkit.Random, n int) penalty.Norm {
	positive := rapid.Bool().Draw(t, "positive")
	if rapid.Bool().Draw(t, "fused") {
		return &penalty.Fused{L1: random.Positive(1)[0] / 2, Fusion: rapid.SampledFrom([]float64{0, 0.05, 0.5, 50}).Draw(t, "fusion"), Positive: positive}
	}
	weights := random.Positive(n)
	slices.Sort(weights)
	slices.Reverse(weights)
	return &penalty.Sorted{Weights: weights, Positive: positive}
}

// bruteDual returns the largest v·x over the norm's unit ball. Every vertex of that ball is a multiple of a vector of
// −1, 0 and 1, so it tries all those vectors.
func bruteDual(norm penalty.Norm, v []float64) (largest float64) {
	x := make([]float64, len(v))
	for code := range int(math.Pow(3, float64(len(v)))) {
		for j := range x {
			x[j] = float64(code%3 - 1)
			code /= 3
		}
		if value := norm.Value(x); value > 0 {
			largest = max(largest, floats.Dot(v, x)/value)
		}
	}
	return largest
}

// checkSubgradient fails unless v is a subgradient of the norm at x.
func checkSubgradient(t *rapid.T, norm penalty.Norm, x, v []float64) {
	t.Helper()
	if dual := bruteDual(norm, v); !(dual <= 1+1e-9) {
		t.Fatalf("the subgradient at %v has the dual norm %v", x, dual)
	}
	testkit.Near(t, "the product with the subgradient", floats.Dot(v, x), norm.Value(x), 1e-9)
}

func TestNormsAgainstBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, n := testkit.Draw(t), rapid.IntRange(1, 6).Draw(t, "length")
		norm, v := drawNorm(t, random, n), random.Vector(n)
		if rapid.Bool().Draw(t, "ties") {
			for j := range v {
				v[j] = math.Round(v[j])
			}
		}
		testkit.Near(t, "the dual norm", norm.Dual(v), bruteDual(norm, v), 1e-13)

		u, step, subgradient := make([]float64, n), random.Positive(1)[0], make([]float64, n)
		norm.Prox(u, v, step)
		floats.Scale(1/step, floats.SubTo(subgradient, v, u))
		checkSubgradient(t, norm, u, subgradient)

		stiffness := rapid.SliceOfN(rapid.SampledFrom([]float64{0.01, 1, 7, 1e4}), n, n).Draw(t, "stiffness")
		norm.WeightedProx(u, v, stiffness)
		floats.SubTo(subgradient, v, floats.MulTo(subgradient, stiffness, u))
		checkSubgradient(t, norm, u, subgradient)
	})
}

// The loss Σ metric_j·(x_j − target_j)²/2 is minimised with the penalty by one proximal step, which gives the true
// error of any other point.
func TestTheGapOfANormBoundsTheErrorAndClosesAtTheMinimiser(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, n := testkit.Draw(t), rapid.IntRange(1, 6).Draw(t, "length")
		norm, units, target := drawNorm(t, random, n), random.Positive(n), random.Vector(n)
		ridge := rapid.SampledFrom([]float64{0, 1e-6, 0.5}).Draw(t, "ridge")
		if fused, isFused := norm.(*penalty.Fused); isFused && ridge > 0 && rapid.Bool().Draw(t, "no L1 term") {
			fused.L1 = 0
		}
		sizes := rapid.SliceOfN(rapid.SampledFrom([]float64{1, 2, 10}), n, n).Draw(t, "sizes")
		floats.Mul(sizes, units)
		family, metric := penalty.Normed{Norm: norm, Ridge: ridge, Units: units}.ForColumns(sizes)

		lossAt := func(x []float64) (value float64, grad []float64) {
			excess := floats.SubTo(make([]float64, n), x, target)
			grad = floats.MulTo(make([]float64, n), metric, excess)
			return floats.Dot(grad, excess) / 2, grad
		}
		zero := make([]float64, n)
		null, atZero := lossAt(zero)
		minimiser := func(lambda float64) []float64 {
			x := make([]float64, n)
			family.At(lambda).Step(nil, x, zero, atZero, 1, nil)
			return x
		}
		if lambdaMax := family.LambdaMax(slices.Clone(atZero)); lambdaMax == 0 {
			testkit.AllNear(t, "the minimiser when λ_max is 0", minimiser(1e-9), zero, 0)
		} else if !math.IsInf(lambdaMax, 1) {
			testkit.AllNear(t, "the minimiser above λ_max", minimiser(lambdaMax*(1+1e-9)), zero, 0)
			if slices.Equal(minimiser(lambdaMax*0.999), zero) {
				t.Fatalf("nothing moves just below λ_max, which is %v", lambdaMax)
			}
		}

		lambda := rapid.SampledFrom([]float64{0.01, 0.3, 3}).Draw(t, "lambda")
		h := family.At(lambda)
		objectiveAndGap := func(x []float64) (objective, gap float64) {
			value, grad := lossAt(x)
			_, gap = convex.LeastGap(h, x, grad, func(s float64) float64 { return (1 - s) * (1 - s) * value })
			return value + h.Value(x), gap
		}
		best := minimiser(lambda)
		least, gap := objectiveAndGap(best)
		testkit.Near(t, "the gap at the minimiser", gap, 0, 1e-9*null)
		_, residual := lossAt(best)
		h.Residual(residual, best, residual)
		testkit.AllNear(t, "the residual at the minimiser", residual, zero, 1e-10)

		for _, distance := range []float64{1e-4, 0.1, 3} {
			x := floats.AddScaledTo(make([]float64, n), best, distance, random.Vector(n))
			for j := range x {
				if room := h.Distance(j, best[j], -1); best[j]-x[j] > room {
					if _, gap := objectiveAndGap(x); !math.IsInf(gap, 1) {
						t.Fatalf("the gap at %v, which is past a bound, is %v", x, gap)
					}
					x[j] = best[j] - room
				}
			}
			if objective, gap := objectiveAndGap(x); !(gap >= objective-least-1e-13*null && objective >= least-1e-13*null) || math.IsInf(gap, 1) {
				t.Fatalf("the gap is %v, but the error is %v", gap, objective-least)
			}
		}
	})
}

func TestAPositiveNormKeepsItsBoundWhenLambdaIsZero(t *testing.T) {
	for positive, want := range map[bool]float64{true: math.Inf(1), false: 0} {
		family := &penalty.Normed{Norm: &penalty.Fused{L1: 1, Fusion: 1, Positive: positive}, Units: []float64{1, 1}}
		if got := family.AtZero().At(0).Value([]float64{1, -1}); got != want {
			t.Errorf("with Positive %v, the penalty is %v, want %v", positive, got, want)
		}
	}
}
