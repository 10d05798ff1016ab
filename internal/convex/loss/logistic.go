package loss

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Logistic is the loss log(1 + exp(−yz)), for a label y of −1 or +1.
var Logistic = Family{
	Name: "logistic", Response: TwoClasses, LogOdds: true, Scale: "the log odds", Separation: separableRows,
	rows: logisticRows, native: kernel.Logistic, build: newLogistic,
}

// newLogistic returns the logistic loss. The logistic kernel takes no offset, so with an offset it returns the binomial
// loss of the responses 0 and 1, which is the same function.
func newLogistic(l rowLoss, in inputs) (convex.Loss, error) {
	if in.offset() == nil {
		return logistic{l}, nil
	}
	for i, label := range l.rows.Y {
		l.rows.Y[i] = (1 + label) / 2
	}
	l.rows.Rows, l.rows.Native = binomialRows, kernel.GoOnly
	return newBinomial(l, in)
}

type logistic struct{ rowLoss }

var _ convex.Receding = logistic{}

func (l logistic) BestConstant() (float64, error) {
	negative, positive, err := l.classWeights()
	return math.Log(positive / negative), err
}

func (l logistic) Box(i int) (lower, upper float64) { return l.againstLabel(i) }

// Slack is the Kullback–Leibler divergence of q = |sθ|/w from p = |slope|/w,
// the model's probability of the wrong class. With q = ratio·p, and
// p/(1 − p) = exp(−margin), a row's term is
//
//	q·log(ratio) + (1 − q)·log(1 + (1 − ratio)·exp(−margin)).
func (l logistic) Slack(z, slopes, theta []float64, s float64) float64 {
	sum := 0.0
	for i, w := range l.rows.W {
		wp, wq := math.Abs(slopes[i]), s*math.Abs(theta[i])
		d, both := wp-wq, wp+wq
		rest := w - wp // w times the probability of the right class
		if d >= 0 && d < 2*rest && 1000*rest >= w && both*rest > 1e-290 {
			// The usual case: q is below p, and rest is neither small beside d nor mostly rounding. The bound
			// log r ≤ 2(r − 1)/(r + 1) for r ≤ 1 then saves two logarithms, and is exact to second order.
			sum += d * (both + 2*rest) / (2 * both * rest) * d
			continue
		}
		if d == 0 {
			continue
		}
		if d < 0 {
			sum += convex.Divergence(wp, -d) + convex.Divergence(w/(1+math.Exp(-l.rows.Y[i]*z[i])), d)
			continue
		}
		shrink := d / wp // 1 − ratio
		if wq > 0 {
			sum += wq * logRatio(wq, wp)
		}
		if margin := l.rows.Y[i] * z[i]; margin > -30 {
			sum += (w - wq) * math.Log1p(shrink*math.Exp(-margin))
		} else {
			sum += (w - wq) * (math.Log(shrink+math.Exp(margin)) - margin)
		}
	}
	return l.total(sum)
}

// logRatio returns log(a/b) accurately, for 0 < a ≤ b.
func logRatio(a, b float64) float64 {
	if a < b/2 {
		return math.Log(a / b)
	}
	return math.Log1p((a - b) / b)
}

func (l logistic) Curvatures(dst, _, slopes []float64, damping float64) {
	for i, w := range l.rows.W {
		dst[i] = 0
		if w > 0 {
			dst[i] = math.Abs(slopes[i]) * (1 - (1-damping/5)*math.Abs(slopes[i])/w)
		}
	}
}

func logisticRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	y, w := rows.Y, rows.W
	for i, at := range z {
		margin := y[i] * at
		e := math.Exp(-math.Abs(margin))
		value := math.Log1p(e)
		miss := e // the probability of the wrong class, times 1 + e
		if margin < 0 {
			value -= margin
			miss = 1
		}
		slopes[i] = -w[i] * y[i] * miss / (1 + e)
		sums.Value += w[i] * value
		sums.Slope += slopes[i]
	}
	return sums
}

// Margins sets each row's margin to y_i·u_i, which is positive if the direction moves the row towards its own class.
func (l logistic) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		dst[i] = math.Ceil(w) * l.rows.Y[i] * u[i] // Ceil gives 1 for any row with weight, since no weight exceeds 1
	}
}
