package glm_test

import (
	"cmp"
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
		z[i] = slices.Clone(intercepts)
		floats.AddConst(entry(options.Offset, i, 0), z[i])
		for k, offset := range options.Offsets {
			z[i][k] += offset[i]
		}
	}
	for _, c := range model.Coefficients {
		for i, v := range mat.Col(nil, c.Index, a) {
			z[i][c.Class] += v * c.Value
		}
	}
	if model.Loss == glm.Cox {
		return coxLoss(z, y, options) + model.Lambda*penalty(a, options, model)
	}
	terms := make([]float64, len(y))
	for i := range y {
		if options.Weights == nil || options.Weights[i] > 0 {
			terms[i] = rowLoss(model, y[i], z[i])
		}
		for k, other := range options.OtherResponses {
			terms[i] += rowLoss(model, other[i], z[i][k+1:])
		}
	}
	return stat.Mean(terms, options.Weights) + model.Lambda*penalty(a, options, model)
}

// coxLoss compares every event with every row. The weights in its logarithms are in units of the lightest event's.
func coxLoss(z [][]float64, times []float64, o glm.Options) (sum float64) {
	s, unit, total := o.Survival, math.Inf(1), 0.0
	for i := range times {
		if w := entry(o.Weights, i, 1); w > 0 && s.Events[i] == 1 {
			unit = min(unit, w)
		}
		total += entry(o.Weights, i, 1)
	}
	for i, time := range times {
		var risk, tiedRisk, tiedWeight, tied, earlier float64
		for j, stop := range times {
			if w := entry(o.Weights, j, 1); w > 0 && stop >= time && entry(s.Entry, j, -1) < time && (s.Strata == nil || s.Strata[i] == s.Strata[j]) {
				if risk += w * math.Exp(z[j][0]-z[i][0]); stop == time && s.Events[j] == 1 {
					tiedRisk, tiedWeight, tied = tiedRisk+w*math.Exp(z[j][0]-z[i][0]), tiedWeight+w, tied+1
					earlier += float64(min(1, max(0, i-j)))
				}
			}
		}
		if w := entry(o.Weights, i, 1); w > 0 && s.Events[i] == 1 {
			if s.Ties != glm.Breslow {
				risk -= earlier / tied * tiedRisk
			}
			sum += tiedWeight/tied*(math.Log(risk/unit)+z[i][0]) - w*z[i][0]
		}
	}
	return sum / total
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
	case glm.NegativeBinomial:
		theta := model.LossParameters["dispersion"]
		return y*(math.Log(max(y, 1e-300))-z) - (y+1/theta)*(math.Log1p(theta*y)-math.Log1p(theta*math.Exp(z)))
	case glm.Gamma:
		return y/math.Exp(z) - (math.Log(y) - z) - 1
	case glm.Tweedie:
		p := model.TweediePower
		return math.Pow(y, 2-p)/((1-p)*(2-p)) - y*math.Exp((1-p)*z)/(1-p) + math.Exp((2-p)*z)/(2-p)
	case glm.Binomial:
		return floats.LogSumExp([]float64{0, z}) - y*z - stat.Entropy([]float64{y, 1 - y})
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
		if p := entry(options.Factors, j, 1); p > 0 && p < math.Inf(1) && group >= 0 {
			sizes[group]++
		}
	}
	all, scaled := model.Vector(), make([]float64, model.Columns)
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
		if scaled[c.Index] = x; options.SlopeFDR > 0 {
			l1 = 0
		}
		key, across := [2]int{-1 - c.Index, c.Class}, options.GroupClasses || model.Loss == glm.MultiTask
		if sizes[key[0]] = 1; options.Groups != nil && options.Groups[c.Index] >= 0 {
			key[0] = options.Groups[c.Index]
		}
		if across {
			key[1] = 0
		}
		if key[0] >= 0 || across {
			norms[key], l1 = math.Hypot(norms[key], p*x), l1*options.GroupL1Ratio
		}
		sum += p * (l1*math.Abs(x) + (1-model.L1Ratio)*x*x/2)
	}
	for j, x := range scaled {
		sum += options.Fusion * math.Abs(x-scaled[max(0, j-1)])
	}
	slices.SortFunc(scaled, func(a, b float64) int { return cmp.Compare(math.Abs(b), math.Abs(a)) })
	for k := 0; options.SlopeFDR > 0 && k < len(scaled); k++ {
		sum += model.L1Ratio * math.Sqrt2 * math.Erfinv(1-float64(k+1)*options.SlopeFDR/float64(len(scaled))) * math.Abs(scaled[k])
	}
	for key, norm := range norms {
		sum += model.L1Ratio * (1 - options.GroupL1Ratio) * math.Sqrt(sizes[key[0]]) * norm
	}
	return sum
}
