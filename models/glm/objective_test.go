package glm_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/reprise-opt/reprise/models/glm"
)

// objective is the package's formula, with none of its code.
func objective(a mat.Matrix, y []float64, options glm.Options, model *glm.Model) float64 {
	intercepts := model.Intercepts
	if intercepts == nil {
		intercepts = []float64{model.Intercept}
	}
	z := make([][]float64, len(y))
	for i := range z {
		if z[i] = slices.Clone(intercepts); options.Offset != nil {
			z[i][0] += options.Offset[i]
		}
	}
	for _, c := range model.Coefficients {
		for i, v := range mat.Col(nil, c.Index, a) {
			z[i][c.Class] += v * c.Value
		}
	}
	terms := make([]float64, len(y))
	for i := range y {
		if options.Weights == nil || options.Weights[i] > 0 {
			terms[i] = rowLoss(model, y[i], z[i])
		}
	}
	return stat.Mean(terms, options.Weights) + model.Lambda*penalty(a, options, model)
}

func rowLoss(model *glm.Model, y float64, scores []float64) float64 {
	z, r, margin := scores[0], math.Abs(y-scores[0]), -scores[0]
	if model.Classes != nil && y == model.Classes[1] {
		margin = z
	}
	switch model.Loss {
	case glm.Logistic:
		return floats.LogSumExp([]float64{0, -margin})
	case glm.Multinomial:
		return floats.LogSumExp(scores) - scores[slices.Index(model.Classes, y)]
	case glm.Poisson:
		return math.Exp(z) - y + y*(math.Log(max(y, 1e-300))-z)
	case glm.Gamma:
		return y/math.Exp(z) - (math.Log(y) - z) - 1
	case glm.Quantile:
		return max(model.Quantile*(y-z), (1-model.Quantile)*(z-y))
	case glm.Huber:
		return min(r, model.HuberDelta) * (r - min(r, model.HuberDelta)/2)
	case glm.SquaredHinge:
		return max(0, 1-margin) * max(0, 1-margin)
	case glm.Hinge:
		return max(0, 1-margin)
	case glm.Absolute:
		return r
	}
	return r * r / 2
}

func entry(values []float64, j int, absent float64) float64 {
	if values == nil {
		return absent
	}
	return values[min(j, len(values)-1)]
}

func penalty(a mat.Matrix, options glm.Options, model *glm.Model) (sum float64) {
	sizes, norms := map[int]float64{}, map[[2]int]float64{}
	for j, group := range options.Groups {
		if p := entry(options.Factors, j, 1); p > 0 && p < math.Inf(1) {
			sizes[group]++
		}
	}
	all := model.Vector()
	for n, x := range all {
		if j := n * model.Columns / len(all); x < entry(options.Lower, j, x) || x > entry(options.Upper, j, x) || options.Positive && x < 0 {
			return math.Inf(1)
		}
	}
	for _, c := range model.Coefficients {
		x, p, l1 := c.Value, entry(options.Factors, c.Index, 1), model.L1Ratio
		if spread := stat.PopStdDev(mat.Col(nil, c.Index, a), options.Weights); options.Standardize && spread > 0 {
			x *= spread
		}
		if options.Groups != nil && options.Groups[c.Index] >= 0 {
			key := [2]int{options.Groups[c.Index], c.Class}
			norms[key], l1 = math.Hypot(norms[key], p*x), l1*options.GroupL1Ratio
		}
		sum += p * (l1*math.Abs(x) + (1-model.L1Ratio)*x*x/2)
	}
	for key, norm := range norms {
		sum += model.L1Ratio * (1 - options.GroupL1Ratio) * math.Sqrt(sizes[key[0]]) * norm
	}
	return sum
}
