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

// Tweedie is half the deviance of a response whose variance is proportional to μ to the TweediePower, with μ = exp(z +
// offset). The power 1 gives the Poisson loss, and the power 2 gives the Gamma loss.
var Tweedie = Family{
	Name: "tweedie", Parameters: []Parameter{TweediePower},
	InDomain: func(y float64) bool { return y >= 0 },
	Domain:   message.New(diagnostic.InvalidValue, "Tweedie loss takes no negative responses"),
	Mean:     math.Exp, Scale: logOfMean, Separation: exactlyFittedZero,
	rows: tweedieRows, native: kernel.Tweedie, build: newTweedie,
}

// TweediePower is the power of the mean in the variance of the Tweedie loss.
var TweediePower = Parameter{
	Name: "tweedie_power", Noun: "Tweedie power", Phrase: "with the power %g",
	Usage:   "the `power` of the mean in the variance, from 1 to 2, for the tweedie loss",
	Default: Number(1.5), InRange: func(power float64) bool { return power >= 1 && power <= 2 }, Range: "from 1 to 2",
}

// tweedie is the Tweedie loss for a power strictly between 1 and 2. With a = power − 1, b = 2 − power and u = z −
// Root_i, a row's loss is
//
//	Y_i·((exp(bu) − 1)/b + (exp(−au) − 1)/a)
//
// where Y holds the responses to the power b, and Root holds their logarithms less the offsets. For a response of 0,
// the mean response takes its place in Root, and the loss is exp(bu)/b times the parameter tweedieZeroScale.
type tweedie struct {
	rowLoss
	allZero bool // whether every response is 0
}

var (
	_ convex.Regression = tweedie{}
	_ convex.Receding   = tweedie{}
)

// The positions of the Tweedie loss's parameters in kernel.Loss.Parameters.
const (
	tweedieDecay     = iota // a = power − 1
	tweedieGrowth           // b = 2 − power
	tweedieZeroScale        // the mean response to the power b, which stands in for Y_i where the response is 0
)

func newTweedie(l rowLoss, in inputs) (convex.Loss, error) {
	power := in.Values[TweediePower.Name].Number
	sample := Sample{Y: l.rows.Y, Weights: l.rows.W, Offsets: in.Offsets, Ranks: l.rows.Ranks}
	switch power {
	case 1:
		return Poisson.New(sample, Parameters{})
	case 2:
		return Gamma.New(sample, Parameters{})
	}
	mean := l.mean()
	rows := &l.rows
	rows.Parameters[tweedieDecay] = power - 1
	rows.Parameters[tweedieGrowth] = 2 - power
	rows.Parameters[tweedieZeroScale] = math.Pow(cmp.Or(mean, 1), 2-power)
	rows.Root = make([]float64, l.Dim())
	for i, y := range rows.Y {
		rows.Root[i] = math.Log(cmp.Or(y, mean, 1))
		if y > 0 {
			rows.Y[i] = math.Exp(rows.Parameters[tweedieGrowth] * rows.Root[i])
		}
	}
	if in.offset() != nil {
		floats.Sub(rows.Root, in.offset())
	}
	return tweedie{l, mean == 0}, nil
}

// expExcess returns exp(v) − 1, and exp(v) − 1 − v. Beyond kernel.Steepest, exp is replaced by its tangent in the
// second result, and the first result stays constant.
func expExcess(v float64) (rise, overTangent float64) {
	capped := min(v, kernel.Steepest)
	if math.Abs(v) > 0.01 { // Exp is faster than Expm1, and loses at most four digits of overTangent here
		rise = math.Exp(capped) - 1
		return rise, rise - capped + rise*(v-capped)
	}
	overTangent = v * v * (1.0/2 + v*(1.0/6+v*(1.0/24+v*(1.0/120+v*(1.0/720+v/5040)))))
	return v + overTangent, overTangent
}

func tweedieRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	a, b := rows.Parameters[tweedieDecay], rows.Parameters[tweedieGrowth]
	for i, y := range rows.Y {
		u := z[i] - rows.Root[i]
		if y == 0 {
			capped := min(b*u, kernel.Steepest)
			slopes[i] = rows.W[i] * rows.Parameters[tweedieZeroScale] * math.Exp(capped)
			sums.Value += slopes[i] * (1 + (b*u - capped)) / b
		} else {
			up, upValue := expExcess(b * u)
			down, downValue := expExcess(-a * u)
			slopes[i] = rows.W[i] * y * (up - down)
			sums.Value += rows.W[i] * y * (upValue/b + downValue/a)
		}
		sums.Slope += slopes[i]
	}
	return sums
}

// terms splits the slope of row i at z into rising − falling, where rising is the term in exp(bu) and falling is the
// term in exp(−au). It computes the smaller term, and gets the larger one from the slope.
func (l tweedie) terms(i int, z, slope float64) (rising, falling float64) {
	scale, u := l.rows.W[i]*l.rows.Y[i], z-l.rows.Root[i]
	switch {
	case scale == 0:
		return slope, 0
	case u > 0:
		falling = scale * math.Exp(-l.rows.Parameters[tweedieDecay]*u)
		return falling + slope, falling
	}
	rising = scale * math.Exp(l.rows.Parameters[tweedieGrowth]*u)
	return rising, rising - slope
}

// BestConstant has a closed form, because adding c to z multiplies the rising terms by exp(bc) and the falling terms by
// exp(−ac), and a + b = 1.
func (l tweedie) BestConstant() (float64, error) {
	if l.allZero {
		return 0, message.New(diagnostic.InsufficientData, "every response is 0, so Tweedie loss has no best intercept")
	}
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i, w := range l.rows.W {
		if w > 0 {
			lowest, highest = min(lowest, l.rows.Root[i]), max(highest, l.rows.Root[i])
		}
	}
	ends := l.rows.Ranks.Each(lowest, highest)
	anchor := floats.Min(ends[0])/2 + floats.Max(ends[1])/2 // the middle of the roots, so that neither term overflows
	a, b := l.rows.Parameters[tweedieDecay], l.rows.Parameters[tweedieGrowth]
	var rising, falling float64
	for i, w := range l.rows.W {
		if w > 0 {
			u := anchor - l.rows.Root[i]
			rising += w * cmp.Or(l.rows.Y[i], l.rows.Parameters[tweedieZeroScale]) * math.Exp(b*u)
			falling += w * l.rows.Y[i] * math.Exp(-a*u)
		}
	}
	rising, falling = l.rows.Ranks.Totals(rising, falling)
	return anchor + math.Log(falling/rising), nil
}

func (l tweedie) Shifted(b float64) convex.Loss { return tweedie{l.shiftedRoots(b), l.allZero} }

func (l tweedie) CurvatureScale(float64) float64 { return l.rows.Parameters[tweedieZeroScale] }

func (l tweedie) Box(i int) (lower, upper float64) {
	switch {
	case l.rows.W[i] == 0:
		return 0, 0
	case l.rows.Y[i] == 0:
		return 0, math.Inf(1)
	}
	return math.Inf(-1), math.Inf(1)
}

// Slack returns a bound, since the conjugate has no closed form. The conjugate of a sum is at most the sum of its
// terms' conjugates, however sθ is split between the terms. A split in proportion to their curvatures is exact to
// second order.
func (l tweedie) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	a, b := l.rows.Parameters[tweedieDecay], l.rows.Parameters[tweedieGrowth]
	for i, w := range l.rows.W {
		u, d := z[i]-l.rows.Root[i], s*theta[i]-slopes[i]
		// The row's curvature is at least min(a, b) times the larger of its two terms. A d that is small beside that
		// bound changes the curvature by less than 1%, so a parabola bounds the slack.
		least := min(a, b) * max(w*l.rows.Y[i], math.Abs(slopes[i]))
		if 1e3*math.Abs(d) < least && math.Abs(u) < kernel.Steepest {
			sum += 0.51 * d / least * d
			continue
		}
		if w == 0 {
			continue
		}
		rising, falling := l.terms(i, z[i], slopes[i])
		switch {
		case b*u > kernel.Steepest || l.rows.Y[i] > 0 && -a*u > kernel.Steepest:
			return l.total(math.Inf(1))
		case l.rows.Y[i] == 0:
			sum += convex.Divergence(rising, d) / b
		default:
			// The split of d is limited so that the dual points of both terms stay in their domains.
			ofRising := max(d*b*rising/(b*rising+a*falling), -rising, d-falling)
			sum += convex.Divergence(rising, ofRising)/b + convex.Divergence(falling, ofRising-d)/a
		}
	}
	return l.total(sum)
}

func (l tweedie) Curvatures(dst, z, slopes []float64, damping float64) {
	for i := range l.rows.W {
		rising, falling := l.terms(i, z[i], slopes[i])
		dst[i] = l.rows.Parameters[tweedieGrowth]*rising + l.rows.Parameters[tweedieDecay]*falling + damping/4*math.Abs(slopes[i])
	}
}

// Margins sets the same margins as the Poisson loss does, since only the loss of a response of 0 can keep falling.
func (l tweedie) Margins(dst, u []float64) { poisson{rowLoss: l.rowLoss}.Margins(dst, u) }
