package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Gamma is the loss y/μ − log(y/μ) − 1, with μ = exp(z + offset). That is half the deviance of a positive response y.
var Gamma = Family{
	Name:     "gamma",
	InDomain: func(y float64) bool { return y > 0 },
	Domain:   message.New(diagnostic.InvalidValue, "Gamma loss takes only positive responses"),
	Mean:     math.Exp, Scale: logOfMean,
	rows: gammaRows, native: kernel.Gamma, build: newGamma,
}

// gamma is the Gamma loss. Root_i is the linear predictor at which the mean of row i equals its response. With u =
// Root_i − z, the row's loss is exp(u) − 1 − u, and its conjugate is finite for θ_i ≤ w_i.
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

// gammaRows computes the loss and its slopes on a block of rows. Beyond kernel.Steepest, exp is replaced by its
// tangent.
func gammaRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, w := range rows.W {
		u := rows.Root[i] - z[i]
		capped := min(u, kernel.Steepest)
		excess := math.Expm1(capped)
		slopes[i] = -w * excess
		sums = sums.Plus(kernel.Sums{Value: w * (excess - capped + excess*(u-capped)), Slope: slopes[i]})
	}
	return sums
}

// BestConstant returns the logarithm of the mean of exp(Root). It measures from the largest Root, so that nothing
// overflows and a perfect fit is exact.
func (l gamma) BestConstant() (float64, error) {
	top := math.Inf(-1)
	for i, w := range l.rows.W {
		if w > 0 {
			top = max(top, l.rows.Root[i])
		}
	}
	top = floats.Max(l.rows.Ranks.Each(top)[0])
	var mean, excess float64 // the mean of exp(Root − top), and that mean less 1
	for i, w := range l.rows.W {
		u := min(l.rows.Root[i]-top, 0)
		mean += w * math.Exp(u)
		excess += w * math.Expm1(u)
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

// Slack is the Kullback–Leibler divergence of the ratios 1 − sθ/w from the model's ratios y/μ.
func (l gamma) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		ratio := w - slopes[i] // w times y/μ
		d := slopes[i] - s*theta[i]
		u := l.rows.Root[i] - z[i]
		switch {
		case u >= leastAccurateLog && u <= kernel.Steepest && 10*math.Abs(d) < ratio: // as for nearly every row
			sum += convex.SmallDivergence(ratio, d)
		case w == 0:
			continue
		case u > kernel.Steepest:
			return l.total(math.Inf(1))
		default:
			sum += w * convex.LogDivergence(u, d/w)
		}
	}
	return l.total(sum)
}

// Curvatures sets w·y/μ for each row. Damping adds curvature where the mean is above the response, and the loss is
// nearly linear.
func (l gamma) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = max(0, w-slopes[i]) + damping/2*max(0, slopes[i])
	}
}
