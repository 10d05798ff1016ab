package loss

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Poisson is the loss μ − y + y·log(y/μ), with μ = exp(z + offset). That is half the deviance of a count y.
var Poisson = Family{
	Name:     "poisson",
	InDomain: func(y float64) bool { return y >= 0 },
	Domain:   message.New(diagnostic.InvalidValue, "Poisson loss takes no negative counts"),
	Mean:     math.Exp, Scale: logOfMean, Separation: exactlyFittedZero,
	rows: poissonRows, native: kernel.Poisson, build: newPoisson,
}

// poissonZeroScale is a position in kernel.Loss.Parameters. A count of 0 has no logarithm, so its row measures μ
// against this parameter instead, which is the mean count, or 1 if every count is 0.
const poissonZeroScale = 0

func newPoisson(rows rowLoss, in inputs) (convex.Loss, error) {
	l := poisson{rows, rows.mean()}
	l.rows.Root = make([]float64, l.Dim())
	l.rows.Parameters[poissonZeroScale] = cmp.Or(l.meanCount, 1)
	for i, y := range l.rows.Y {
		if y < 1e-30*l.meanCount { // its share of the loss is below rounding, and μ/y could overflow
			l.rows.Y[i] = 0
		}
		l.rows.Root[i] = math.Log(l.scale(i))
	}
	if in.offset() != nil {
		floats.Sub(l.rows.Root, in.offset())
	}
	return l, nil
}

// poisson is the Poisson loss. Root_i is the linear predictor at which the mean of row i equals scale(i).
type poisson struct {
	rowLoss
	meanCount float64 // the weighted mean of the counts
}

var (
	_ convex.Regression = poisson{}
	_ convex.Smooth     = poisson{}
)

// scale returns the count of row i or, if that count is 0, the parameter that stands in for it. The row's mean is
// scale(i)·exp(z_i − Root_i).
func (l poisson) scale(i int) float64 {
	if l.rows.Y[i] == 0 {
		return l.rows.Parameters[poissonZeroScale]
	}
	return l.rows.Y[i]
}

// BestConstant returns the constant at which the means have the same total as the counts. It measures from the least
// Root, so that nothing overflows and a perfect fit is exact.
func (l poisson) BestConstant() (float64, error) {
	if l.meanCount == 0 {
		return 0, message.New(diagnostic.InsufficientData, "every count is 0, so Poisson loss has no best intercept")
	}
	anchor := math.Inf(1)
	for i, w := range l.rows.W {
		if w > 0 {
			anchor = min(anchor, l.rows.Root[i])
		}
	}
	anchor = floats.Min(l.rows.Ranks.Each(anchor)[0])
	var total, excess float64 // the sum of the means over the sum of the counts, and that ratio less 1
	for i, w := range l.rows.W {
		if w > 0 {
			mean := w * (l.scale(i) / l.meanCount) * math.Exp(anchor-l.rows.Root[i])
			total += mean
			excess += mean - w*(l.rows.Y[i]/l.meanCount)
		}
	}
	total, excess = l.rows.Ranks.Totals(total, excess)
	if total < 0.5 {
		return anchor - math.Log(total), nil
	}
	return anchor - math.Log1p(excess), nil
}

func (l poisson) Shifted(b float64) convex.Loss { return poisson{l.shiftedRoots(b), l.meanCount} }

func (l poisson) CurvatureScale(float64) float64 { return l.rows.Parameters[poissonZeroScale] }

func (l poisson) Box(i int) (lower, upper float64) {
	if l.rows.W[i] == 0 {
		return 0, 0
	}
	return -l.rows.W[i] * l.rows.Y[i], math.Inf(1)
}

// leastAccurateLog is the least u for which adding 1 to a slope of exp(u) − 1 recovers enough digits of exp(u).
const leastAccurateLog = -8

// Slack is the Kullback–Leibler divergence of the means y + sθ/w from the model's means.
func (l poisson) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		mean := w*l.rows.Y[i] + slopes[i] // w times the model's mean
		d := s*theta[i] - slopes[i]
		u := z[i] - l.rows.Root[i]
		switch {
		case u >= leastAccurateLog && u <= kernel.Steepest && 10*math.Abs(d) < mean: // as for nearly every row
			sum += convex.SmallDivergence(mean, d)
		case w == 0:
			continue
		case u > kernel.Steepest:
			return l.total(math.Inf(1))
		case u < leastAccurateLog: // the mean, as a sum, is mostly rounding
			sum += w * l.scale(i) * convex.LogDivergence(u, d/(w*l.scale(i)))
		default:
			sum += convex.Divergence(mean, d)
		}
	}
	return l.total(sum)
}

// Curvatures sets each row's weighted mean. Damping adds curvature where the mean is below the count, and the loss is
// nearly linear.
func (l poisson) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = max(0, w*l.rows.Y[i]+slopes[i]) + damping/2*max(0, -slopes[i])
	}
}

// poissonRows computes the loss y·(exp(u) − 1 − u) and its slopes, with u = z − Root_i. Where y is 0, the loss is
// exp(u) times the parameter poissonZeroScale. Beyond kernel.Steepest, exp is replaced by its tangent.
func poissonRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		u := z[i] - rows.Root[i]
		capped := min(u, kernel.Steepest)
		if y == 0 {
			slopes[i] = rows.W[i] * rows.Parameters[poissonZeroScale] * math.Exp(capped)
			sums.Value += slopes[i] * (1 + (u - capped))
		} else {
			excess := math.Expm1(capped)
			slopes[i] = rows.W[i] * y * excess
			sums.Value += rows.W[i] * y * (excess - capped + excess*(u-capped))
		}
		sums.Slope += slopes[i]
	}
	return sums
}

// Margins sets a positive margin where the direction lowers the mean of a count of 0. The loss of any other count rises
// in both directions.
func (l poisson) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		dst[i] = -math.Ceil(w) * u[i]
		if l.rows.Y[i] > 0 {
			dst[i] = -math.Abs(dst[i])
		}
	}
}
