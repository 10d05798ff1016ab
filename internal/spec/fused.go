package spec

import (
	"fmt"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// fused is the fused LASSO (Tibshirani and others 2005): the elastic net plus Fusion·Σ|x_{j+1} − x_j|.
var fused = kind{
	name:           "the fused LASSO",
	isChosen:       func(p Penalty) bool { return p.Fusion != 0 },
	couplesColumns: true,

	check: func(p Penalty, manyOutputs bool) error {
		if !isAmount(p.Fusion) {
			return invalid("the fusion is %v, but must be finite and not negative", p.Fusion)
		}
		return p.checkNorm("the fused LASSO", manyOutputs)
	},

	build: func(p Penalty, alpha float64, v Variables) (penalty.Family, error) {
		norm := &penalty.Fused{L1: alpha, Fusion: p.Fusion, Positive: p.Positive}
		return &penalty.Normed{Norm: norm, Ridge: 1 - alpha, Units: v.units()}, nil
	},

	describe: func(p Penalty, alpha float64) string {
		return fmt.Sprintf("fused LASSO with fusion %g and α = %g", p.Fusion, alpha)
	},
}
