package glm

import (
	"cmp"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// ordered reports whether the penalty depends on the order of the coefficients, by size or by place.
func (o Options) ordered() bool { return o.SlopeFDR > 0 || o.Fusion > 0 }

// orderedPenalty returns that of an α. Its ridge term alone is no such penalty, and gives nil.
func (f *fitter) orderedPenalty(alpha float64) *penalty.Normed {
	o, units := f.options, make([]float64, f.problem.Cols)
	if o.Fusion == 0 && (o.SlopeFDR == 0 || alpha == 0) || len(units) == 0 {
		return nil
	}
	for j := range units {
		units[j] = f.unit(j)
	}
	if o.Fusion > 0 {
		return &penalty.Normed{Norm: &penalty.Fused{L1: alpha, Fusion: o.Fusion}, Ridge: 1 - alpha, Units: units}
	}
	weights := make([]float64, len(units))
	for k := range weights {
		weights[k] = -alpha * distuv.UnitNormal.Quantile(float64(k+1)*o.SlopeFDR/float64(2*len(units)))
	}
	return &penalty.Normed{Norm: &penalty.Sorted{Weights: weights}, Ridge: 1 - alpha, Units: units}
}

func (f *fitter) setAlpha(alpha float64) {
	f.model.L1Ratio, f.model.LambdaMax = alpha, f.lambdaMax/cmp.Or(alpha, 1e-3)
	if h := f.orderedPenalty(cmp.Or(alpha, 1e-3)); h != nil && f.lambdaMax > 0 {
		f.model.LambdaMax = h.LambdaMax(f.problem.Null.Gradient)
	}
}
