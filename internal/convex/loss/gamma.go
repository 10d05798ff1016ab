package loss

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Gamma is y/μ − log(y/μ) − 1, with μ = exp(z + offset): half the deviance.
var Gamma = Family{
	Name:     "gamma",
	InDomain: func(y float64) bool { return y > 0 }, Domain: errors.New("Gamma loss takes only positive responses"),
	Mean: math.Exp, Scale: logOfMean,
	rows: gammaRows, native: kernel.Gamma, build: newGamma,
}

// gamma keeps in Root the z at which each row's mean is its response. With u = Root_i − z, the
// loss is exp(u) − 1 − u, and its conjugate needs θ_i ≤ w_i.
type gamma struct{ rowLoss }

func newGamma(l rowLoss, in inputs) (convex.Loss, error) {
	l.rows.Root = make([]float64, l.Dim())
	for i, y := range l.rows.Y {
		l.rows.Root[i] = math.Log(y)
	}
	if in.offset() != nil {
		floats.Sub(l.rows.Root, in.offset())
	}
	return gamma{l}, nil
}

func gammaRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, w := range rows.W {
		u := rows.Root[i] - z[i]
		held := min(u, kernel.Steepest)
		excess := math.Expm1(held)
		slopes[i] = -w * excess
		sums = sums.Plus(kernel.Sums{Value: w * (excess - held + excess*(u-held)), Slope: slopes[i]})
	}
	return sums
}

// BestConstant is the logarithm of the mean of exp(Root). It works from the largest, so that nothing
// overflows and a perfect fit is exact.
func (l gamma) BestConstant() (float64, error) {
	top, mean, excess := math.Inf(-1), 0.0, 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			top = max(top, l.rows.Root[i])
		}
	}
	top = floats.Max(l.rows.Ranks.Each(top)[0])
	for i, w := range l.rows.W {
		u := min(l.rows.Root[i]-top, 0)
		mean, excess = mean+w*math.Exp(u), excess+w*math.Expm1(u)
	}
	mean, excess = l.rows.Ranks.Totals(mean, excess)
	if mean < 0.5 {
		return top + math.Log(mean), nil
	}
	return top + math.Log1p(excess), nil
}

func (l gamma) Shifted(b float64) convex.Loss { return gamma{l.shiftedRoots(b)} }

func (l gamma) Box(i int) (lower, upper float64) {
	if l.rows.W[i] == 0 {
		return 0, 0
	}
	return math.Inf(-1), l.rows.W[i]
}

// Slack is the divergence of the ratios 1 − sθ/w from the model's y/μ.
func (l gamma) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		switch u := l.rows.Root[i] - z[i]; {
		case u >= -8 && u <= kernel.Steepest && 10*math.Abs(slopes[i]-s*theta[i]) < w-slopes[i]: // as for nearly every row
			sum += convex.SmallDivergence(w-slopes[i], slopes[i]-s*theta[i])
		case w == 0:
		case u > kernel.Steepest:
			return l.total(math.Inf(1))
		default:
			sum += w * convex.LogDivergence(u, (slopes[i]-s*theta[i])/w)
		}
	}
	return l.total(sum)
}

// Curvatures adds some, with damping, where the mean is too high and the loss nearly linear.
func (l gamma) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = max(0, w-slopes[i]) + damping/2*max(0, slopes[i])
	}
}
