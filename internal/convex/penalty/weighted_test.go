package penalty_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
	_ "github.com/reprise-opt/reprise/internal/testkit" // which fixes the seed
)

// u is the minimiser just when force − stiffness∘u is a subgradient of the norm at u: it is in the
// dual ball, and its product with u is the norm of u.
func TestWeightedProxMeetsItsOptimalityCondition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 30).Draw(t, "length")
		force := rapid.SliceOfN(rapid.Float64Range(-9, 9), n, n).Draw(t, "force")
		stiffness := rapid.SliceOfN(rapid.SampledFrom([]float64{1e-6, 0.3, 1, 7, 1e6}), n, n).Draw(t, "stiffness")
		weights := rapid.SliceOfN(rapid.Float64Range(0.1, 4), n, n).Draw(t, "weights")
		slices.Sort(weights)
		slices.Reverse(weights)
		fused := &penalty.Fused{L1: weights[n-1], Fusion: rapid.SampledFrom([]float64{0.01, 1, 5, 1e9}).Draw(t, "fusion")}
		for _, norm := range []penalty.Norm{&penalty.Sorted{Weights: weights}, fused} {
			u, subgradient := make([]float64, n), make([]float64, n)
			norm.WeightedProx(u, force, stiffness)
			for j := range u {
				subgradient[j] = force[j] - stiffness[j]*u[j]
			}
			if dual := norm.Dual(subgradient); !(dual <= 1+1e-9) {
				t.Fatalf("%T: the subgradient at %v has the dual norm %v", norm, u, dual)
			}
			if value, product := norm.Value(u), floats.Dot(subgradient, u); !(math.Abs(value-product) <= 1e-9*value) {
				t.Fatalf("%T: the norm of %v is %v, but its product with the subgradient is %v", norm, u, value, product)
			}
		}
	})
}
