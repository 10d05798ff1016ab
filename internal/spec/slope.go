package spec

import (
	"fmt"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// slope is SLOPE (Bogdan and others 2015): α·Σ_k Φ⁻¹(1 − k·q/2p)·|x|_(k) over the p coefficients from the largest down, plus
// the ridge term of the elastic net. q is the false discovery rate.
var slope = kind{
	name:           "SLOPE",
	isChosen:       func(p Penalty) bool { return p.SlopeFDR != 0 },
	couplesColumns: true,

	check: func(p Penalty, manyOutputs bool) error {
		if !(p.SlopeFDR > 0 && p.SlopeFDR < 1) {
			return invalid("the false discovery rate is %v, but must be between 0 and 1", p.SlopeFDR)
		}
		return p.checkNorm("SLOPE", manyOutputs)
	},

	build: func(p Penalty, alpha float64, v Variables) (penalty.Family, error) {
		if alpha == 0 { // only the ridge term is left
			return elasticNet.build(p, alpha, v)
		}
		weights := make([]float64, v.Columns)
		for k := range weights {
			weights[k] = -alpha * distuv.UnitNormal.Quantile(float64(k+1)*p.SlopeFDR/float64(2*v.Columns))
		}
		norm := &penalty.Sorted{Weights: weights, Positive: p.Positive}
		return &penalty.Normed{Norm: norm, Ridge: 1 - alpha, Units: v.units()}, nil
	},

	describe: func(p Penalty, alpha float64) string {
		if alpha == 0 {
			return elasticNet.describe(p, alpha)
		}
		return fmt.Sprintf("SLOPE with q = %g and α = %g", p.SlopeFDR, alpha)
	},
}
