package loss

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// Binomial is the loss y·log(y/p) + (1 − y)·log((1 − y)/(1 − p)), where z + offset is the log odds of p. That is half
// the deviance of a proportion y.
var Binomial = Family{
	Name: "binomial", Takes: Trials, ImpliedBy: Trials,
	InDomain: func(y float64) bool { return y >= 0 && y <= 1 },
	Domain:   message.Wrap("binomial loss takes proportions, from 0 to 1 (%s names the column that counts of successes are out of)", message.Option("Trials")),
	Mean:     func(z float64) float64 { return 1 / (1 + math.Exp(-z)) }, LogOdds: true, Scale: "the log odds", Separation: separableRows,
	rows: binomialRows, native: kernel.Binomial, build: newBinomial,
}

// AsProportions returns the sample with its counts of successes turned into proportions, and its trials multiplied into
// the weights. A sample with no Trials is returned as it is.
func (s Sample) AsProportions() (Sample, error) {
	if s.Trials == nil {
		return s, nil
	}
	if len(s.Trials) != len(s.Y) || s.Weights != nil && len(s.Weights) != len(s.Y) {
		return s, message.New(diagnostic.Mismatch, "there are %d trials and %d weights for %d responses", len(s.Trials), len(s.Weights), len(s.Y))
	}
	proportions, weights := make([]float64, len(s.Y)), slices.Clone(s.Trials)
	for i, trials := range s.Trials {
		successes := s.Y[i]
		switch {
		case !(trials >= 0) || math.IsInf(trials, 0) || !(successes >= 0):
			return s, message.New(diagnostic.InvalidValue, "row %d (counting from 0) has %v successes in %v trials, but neither may be negative", message.Row(i), successes, trials)
		case successes > trials:
			return s, message.New(diagnostic.InvalidValue, "row %d (counting from 0) has more successes than trials: %v in %v", message.Row(i), successes, trials)
		}
		if s.Weights != nil {
			weights[i] *= s.Weights[i]
		}
		proportions[i] = successes / cmp.Or(trials, 1)
	}
	s.Y, s.Weights, s.Trials = proportions, weights, nil
	return s, nil
}

// binomial is the Binomial loss. Its Root holds minus the offsets.
type binomial struct {
	rowLoss
	meanY float64 // the weighted mean of the proportions
}

var (
	_ convex.Regression = binomial{}
	_ convex.Receding   = binomial{}
)

// binomialEntropy is the position in kernel.Loss.Parameters of the responses' mean entropy. The log loss cannot fall
// below that entropy, and subtracting it leaves half the deviance.
const binomialEntropy = 0

func newBinomial(l rowLoss, in inputs) (convex.Loss, error) {
	l.rows.Root = make([]float64, l.Dim())
	if in.offset() != nil {
		floats.Sub(l.rows.Root, in.offset())
	}
	entropy := 0.0
	for i, y := range l.rows.Y {
		if y > 0 && y < 1 {
			entropy -= l.rows.W[i] * (y*math.Log(y) + (1-y)*math.Log1p(-y))
		}
	}
	l.rows.Parameters[binomialEntropy] = l.total(entropy)
	return binomial{l, l.mean()}, nil
}

// probabilitiesOf returns the probabilities p and q = 1 − p that have the given log odds, each accurate to its last
// digit. It also returns e = exp(−|odds|).
func probabilitiesOf(odds float64) (p, q, e float64) {
	e = math.Exp(-math.Abs(odds))
	p = 1 / (1 + e)
	if odds < 0 {
		return e * p, p, e
	}
	return p, e * p, e
}

func binomialRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		odds := z[i] - rows.Root[i]
		p, q, e := probabilitiesOf(odds)
		slopes[i] = rows.W[i] * ((1-y)*p - y*q)
		sums.Value += rows.W[i] * (math.Log1p(e) + max((1-y)*odds, -y*odds) - rows.Parameters[binomialEntropy])
		sums.Slope += slopes[i]
	}
	return sums
}

func (l binomial) logOddsOfMean() float64 { return math.Log(l.meanY / (1 - l.meanY)) }

func (l binomial) BestConstant() (float64, error) {
	if l.meanY <= 0 || l.meanY >= 1 {
		return 0, message.New(diagnostic.InsufficientData, "every proportion is %v, so the loss has no best intercept", math.Round(l.meanY))
	}
	meanOffset := -l.total(floats.Dot(l.rows.W, l.rows.Root))
	return l.searchConstant(l.logOddsOfMean() - meanOffset), nil
}

// Shifted returns the loss z ↦ g(z + b). If b fits every row perfectly, the result uses the formula of
// aroundPerfectFit, because the rounding left by subtracting the entropy would otherwise be the whole of the loss.
func (l binomial) Shifted(b float64) convex.Loss {
	shifted := binomial{l.shiftedRoots(b), l.meanY}
	spread := 0.0 // which stays 0 only if the response is constant and there is no offset
	for i, w := range l.rows.W {
		spread += w * (math.Abs(l.rows.Y[i]-l.meanY) + math.Abs(l.rows.Root[i]))
	}
	if l.total(spread) == 0 && math.Abs(b-l.logOddsOfMean()) < 1e-12 {
		shifted.rows.Rows, shifted.rows.Native = aroundPerfectFit, kernel.GoOnly
		shifted.rows.Parameters[binomialEntropy] = 0
	}
	return shifted
}

// aroundPerfectFit computes the binomial loss and its slopes where z is the log odds less the log odds of y. The loss
// is then exactly 0 at z = 0.
func aroundPerfectFit(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	for i, y := range rows.Y {
		slopes[i] = 0
		if rows.W[i] > 0 {
			grown := math.Expm1(z[i])
			slopes[i] = rows.W[i] * y * (1 - y) / (1/grown + y)
			sums = sums.Plus(kernel.Sums{Value: rows.W[i] * max(0, math.Log1p(y*grown)-y*z[i]), Slope: slopes[i]})
		}
	}
	return sums
}

func (l binomial) CurvatureScale(float64) float64 { return cmp.Or(l.meanY*(1-l.meanY), 1) }

func (l binomial) Box(i int) (lower, upper float64) {
	return -l.rows.W[i] * l.rows.Y[i], l.rows.W[i] * (1 - l.rows.Y[i])
}

// Slack is the Kullback–Leibler divergence of the proportions y + sθ/w from the model's probabilities. It adds an
// allowance for the rounding that subtracting the entropy leaves in the loss.
func (l binomial) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		d := s*theta[i] - slopes[i]
		p := w*l.rows.Y[i] + slopes[i] // w times the model's probability
		variance := p * (w - p)
		isAccurate := variance > 1e-4*w*w // or else p or w − p is mostly rounding
		switch {
		case isAccurate && 10*math.Abs(d)*w < variance: // as for nearly every row
			sum += d * d * w / (2 * (variance - math.Abs(d)*w))
		case isAccurate:
			sum += convex.Divergence(p, d) + convex.Divergence(w-p, -d)
		case w > 0:
			odds := z[i] - l.rows.Root[i]
			tail := math.Log1p(math.Exp(-math.Abs(odds)))
			sum += w * (convex.LogDivergence(min(odds, 0)-tail, d/w) + convex.LogDivergence(min(-odds, 0)-tail, -d/w))
		}
	}
	return l.total(sum) + 8*convex.Epsilon*l.rows.Parameters[binomialEntropy]
}

func (l binomial) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = 0
		if w > 0 {
			y, miss := l.rows.Y[i], slopes[i]/w
			dst[i] = w * (max(0, (y+miss)*((1-y)-miss)) + damping/5*miss*miss)
		}
	}
}

// Margins sets a positive margin where the direction moves a probability towards a response of 0 or 1. The loss of any
// other response rises in both directions.
func (l binomial) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		dst[i] = -math.Ceil(w) * math.Abs(u[i])
		if y := l.rows.Y[i]; y == 0 || y == 1 {
			dst[i] = math.Ceil(w) * (2*y - 1) * u[i]
		}
	}
}
