package loss

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Poisson is μ − y + y·log(y/μ), with μ = exp(z + offset): half the deviance.
var Poisson = Family{
	Name:     "poisson",
	InDomain: func(y float64) bool { return y >= 0 }, Domain: errors.New("Poisson loss takes no negative counts"),
	Mean: math.Exp, Scale: logOfMean, Separation: exactlyFittedZero,
	rows: poissonRows, native: kernel.Poisson, build: newPoisson,
}

// poissonZeroScale is a position in kernel.Loss.Parameters. A count of 0 has no logarithm, so its row measures μ
// against this parameter instead, which is the mean count, or 1 if every count is 0.
const poissonZeroScale = 0

func newPoisson(rows rowLoss, in inputs) (convex.Loss, error) {
	l := poisson{rows, rows.mean()}
	l.rows.Root = make([]float64, l.Dim())
	l.rows.Parameters[poissonZeroScale] = cmp.Or(l.count, 1)
	for i, y := range l.rows.Y {
		if y < 1e-30*l.count { // its share of the loss is below rounding, and μ/y could overflow
			l.rows.Y[i] = 0
		}
		l.rows.Root[i] = math.Log(l.scale(i))
	}
	if in.offset() != nil {
		floats.Sub(l.rows.Root, in.offset())
	}
	return l, nil
}

type poisson struct {
	rowLoss
	count float64 // the mean of y
}

var (
	_ convex.Regression = poisson{}
	_ convex.Smooth     = poisson{}
)

// scale returns the mean of row i at its root.
func (l poisson) scale(i int) float64 {
	if l.rows.Y[i] == 0 {
		return l.rows.Parameters[poissonZeroScale]
	}
	return l.rows.Y[i]
}

// BestConstant matches the total of the means to that of the counts. It works from
// the root of the largest mean, so that nothing overflows and a perfect fit is exact.
func (l poisson) BestConstant() (float64, error) {
	if l.count == 0 {
		return 0, message.New(diagnostic.InsufficientData, "every count is 0, so Poisson loss has no best intercept")
	}
	anchor, excess := math.Inf(1), 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			anchor = min(anchor, l.rows.Root[i])
		}
	}
	anchor = floats.Min(l.rows.Ranks.Each(anchor)[0])
	total := 0.0
	for i, w := range l.rows.W {
		if w > 0 {
			mean := w * (l.scale(i) / l.count) * math.Exp(anchor-l.rows.Root[i])
			total, excess = total+mean, excess+(mean-w*(l.rows.Y[i]/l.count))
		}
	}
	total, excess = l.rows.Ranks.Totals(total, excess)
	if total < 0.5 {
		return anchor - math.Log(total), nil
	}
	return anchor - math.Log1p(excess), nil
}

func (l poisson) Shifted(b float64) convex.Loss { return poisson{l.shiftedRoots(b), l.count} }

func (l poisson) CurvatureScale(float64) float64 { return l.rows.Parameters[poissonZeroScale] }

func (l poisson) Box(i int) (lower, upper float64) {
	if l.rows.W[i] == 0 {
		return 0, 0
	}
	return -l.rows.W[i] * l.rows.Y[i], math.Inf(1)
}

// Slack is the divergence of the means y + sθ/w from the model's.
func (l poisson) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		count, d, u := w*l.rows.Y[i], s*theta[i]-slopes[i], z[i]-l.rows.Root[i]
		switch {
		case u >= -8 && u <= kernel.Steepest && 10*math.Abs(d) < count+slopes[i]: // as for nearly every row
			sum += convex.SmallDivergence(count+slopes[i], d)
		case w == 0:
		case u > kernel.Steepest:
			return l.total(math.Inf(1))
		case u < -8: // count + slope would be mostly rounding
			sum += w * l.scale(i) * convex.LogDivergence(u, d/(w*l.scale(i)))
		default:
			sum += convex.Divergence(count+slopes[i], d)
		}
	}
	return l.total(sum)
}

func (l poisson) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = max(0, w*l.rows.Y[i]+slopes[i]) + damping/2*max(0, -slopes[i])
	}
}

// poissonRows is y·(exp(u) − 1 − u) or, where y is 0, Unit·exp(u), with u = z − Root_i.
func poissonRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		u := z[i] - rows.Root[i]
		held := min(u, kernel.Steepest)
		if y == 0 {
			slopes[i] = rows.W[i] * rows.Parameters[poissonZeroScale] * math.Exp(held)
			sums.Value += slopes[i] * (1 + (u - held))
		} else {
			excess := math.Expm1(held)
			slopes[i] = rows.W[i] * y * excess
			sums.Value += rows.W[i] * y * (excess - held + excess*(u-held))
		}
		sums.Slope += slopes[i]
	}
	return sums
}

// Margins is positive where a mean falls towards a count of 0.
func (l poisson) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		dst[i] = -math.Ceil(w) * u[i]
		if l.rows.Y[i] > 0 {
			dst[i] = -math.Abs(dst[i])
		}
	}
}
