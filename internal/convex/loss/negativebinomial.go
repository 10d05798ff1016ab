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

// NegativeBinomial is half the deviance of a count whose variance is μ + θμ², with μ = exp(z + offset):
//
//	y·log(y/μ) − (y + 1/θ)·log((1 + θy)/(1 + θμ)).
var NegativeBinomial = Family{
	Name: "negative-binomial", Parameters: []Parameter{dispersion},
	InDomain: func(y float64) bool { return y >= 0 },
	Domain:   message.New(diagnostic.InvalidValue, "negative binomial loss takes no negative counts"),
	Mean:     math.Exp, Scale: logOfMean, Separation: exactlyFittedZero,
	build: newNegativeBinomial,
}

// dispersion is the parameter θ in the variance μ + θμ². Its default is the same as in glum.
var dispersion = Parameter{
	Name: "dispersion", Noun: "dispersion", Phrase: "with the dispersion %g",
	Usage:   "`θ` in the variance μ + θμ², for the negative-binomial loss",
	Default: Number(1), InRange: func(theta float64) bool { return theta >= 1e-100 && theta <= 1e100 }, Range: "positive (from 1e-100 to 1e100)",
}

// negativeBinomial treats a row as a binomial observation of y successes and 1/θ failures, whose odds of success are θμ. The
// loss is the number of trials times the Kullback–Leibler divergence of the observed proportion from the model's probability.
//
// Root has the z at which a row's mean is its count. For a count of 0, it has the z at which the odds are 1.
type negativeBinomial struct {
	rowLoss
	// failures is 1/θ.
	failures  float64
	meanCount float64
	// meanOffset is the weighted mean of the offsets, and hasOffsets says whether there are any.
	meanOffset float64
	hasOffsets bool
}

var (
	_ convex.Regression = negativeBinomial{}
	_ convex.Smooth     = negativeBinomial{}
	_ convex.Boxed      = negativeBinomial{}
	_ convex.Receding   = negativeBinomial{}
)

func newNegativeBinomial(rows rowLoss, in inputs) (convex.Loss, error) {
	failures := 1 / in.Values[dispersion.Name].Number
	l := negativeBinomial{rowLoss: rows, failures: failures, meanCount: rows.mean()}
	l.rows.Root = make([]float64, l.Dim())
	for i, y := range l.rows.Y {
		if y < 1e-30*l.meanCount { // its share of the loss is below rounding, and its logarithm would cost z its digits
			l.rows.Y[i] = 0
		}
		l.rows.Root[i] = math.Log(cmp.Or(l.rows.Y[i], failures))
	}
	if offset := in.offset(); offset != nil {
		floats.Sub(l.rows.Root, offset)
		l.meanOffset, l.hasOffsets = l.total(floats.Dot(l.rows.W, offset)), true
	}
	l.rows.Rows = func(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
		for i, w := range rows.W {
			value, slope := negativeBinomialRow(rows.Y[i], failures, z[i]-rows.Root[i])
			slopes[i] = w * slope
			sums = sums.Plus(kernel.Sums{Value: w * value, Slope: slopes[i]})
		}
		return sums
	}
	return l, nil
}

// negativeBinomialRow returns the loss of one row and its slope, where u is z less the row's Root.
func negativeBinomialRow(successes, failures, u float64) (value, slope float64) {
	if successes == 0 {
		probability, _, tail := probabilitiesOf(u)
		return failures * (max(u, 0) + math.Log1p(tail)), failures * probability
	}
	// The loss is symmetric in the two outcomes. Working with the rarer outcome avoids cancellation, which would be
	// severe for a large count or a small θ.
	rarer, sign := successes, 1.0
	if successes > failures {
		rarer, sign = failures, -1
	}
	trials, v := successes+failures, sign*u
	share, growth := rarer/trials, math.Expm1(v)
	logOfRatio := math.Log1p(share * growth)
	if math.IsInf(growth, 1) {
		logOdds := v + math.Log(rarer) - math.Log(trials)
		logOfRatio = max(logOdds, 0) + math.Log1p(math.Exp(-math.Abs(logOdds)))
	}
	return max(0, trials*logOfRatio-rarer*v), sign * rarer * (1 - share) / (1/growth + share)
}

// BestConstant is the logarithm of the mean count, unless offsets call for a search.
func (l negativeBinomial) BestConstant() (float64, error) {
	if l.meanCount == 0 {
		return 0, message.New(diagnostic.InsufficientData, "every count is 0, so negative binomial loss has no best intercept")
	}
	if l.hasOffsets {
		return l.searchConstant(math.Log(l.meanCount) - l.meanOffset), nil
	}
	return math.Log(l.meanCount), nil
}

func (l negativeBinomial) Shifted(b float64) convex.Loss {
	l.rowLoss = l.shiftedRoots(b)
	return l
}

// CurvatureScale is the curvature of a row whose count and mean are both the mean count.
func (l negativeBinomial) CurvatureScale(float64) float64 {
	return cmp.Or(1/(1/l.meanCount+1/l.failures), 1)
}

// Box follows from the slope, which is the expected number of successes less the observed number.
func (l negativeBinomial) Box(i int) (lower, upper float64) {
	return -l.rows.W[i] * l.rows.Y[i], l.rows.W[i] * l.failures
}

// expected returns the successes and the failures that the model expects in row i, both times the row's weight, given the row's slope.
func (l negativeBinomial) expected(i int, slope float64) (successes, failures float64) {
	return l.rows.W[i]*l.rows.Y[i] + slope, l.rows.W[i]*l.failures - slope
}

// Slack is the divergence of the successes and the failures of the dual point sθ from the numbers that the model expects.
func (l negativeBinomial) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	const reliable = 1e-4 // an expected count below this share of the observed count is mostly rounding
	for i, w := range l.rows.W {
		if w == 0 {
			continue
		}
		y, d := l.rows.Y[i], s*theta[i]-slopes[i]
		successes, failures := l.expected(i, slopes[i])
		if successes > max(reliable*w*y, 1e-290) && failures > reliable*w*l.failures {
			sum += convex.Divergence(successes, d) + convex.Divergence(failures, -d)
			continue
		}
		logOdds := z[i] - l.rows.Root[i] + math.Log(cmp.Or(y, l.failures)) - math.Log(l.failures)
		logTrials := math.Log(y+l.failures) - math.Log1p(math.Exp(-math.Abs(logOdds)))
		sum += w * (convex.LogDivergence(logTrials+min(logOdds, 0), d/w) + convex.LogDivergence(logTrials-max(logOdds, 0), -d/w))
	}
	return l.total(sum)
}

// Curvatures adds some curvature, with damping, where the mean is far from the count and the loss is nearly linear.
func (l negativeBinomial) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = 0
		if w > 0 {
			successes, failures := l.expected(i, slopes[i])
			dst[i] = max(0, successes)*(max(0, failures)/(successes+failures)) + damping/4*math.Abs(slopes[i])
		}
	}
}

// Margins is the same as for Poisson loss: a term falls for ever only as the mean of a count of 0 goes to 0.
func (l negativeBinomial) Margins(dst, u []float64) { poisson{rowLoss: l.rowLoss}.Margins(dst, u) }
