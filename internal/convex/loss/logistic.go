package loss

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Logistic is log(1 + exp(−yz)).
var Logistic = Family{
	Response: TwoClasses, Probabilities: true, rows: logisticRows, native: kernel.Logistic,
	build: func(l rowLoss, _ Parameters) (convex.Loss, error) { return logistic{l}, nil },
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
		if wq == wp {
			continue
		}
		if wq > wp {
			sum += convex.Divergence(wp, wq-wp) + convex.Divergence(w/(1+math.Exp(-l.rows.Y[i]*z[i])), wp-wq)
			continue
		}
		shrink := (wp - wq) / wp // 1 − ratio
		if wp <= 0.999*w && shrink < 0.1 && wp-wq < 0.1*(w-wp) {
			// The χ² bound, which saves two logarithms. It is about twice a
			// term that is already of second order.
			sum += shrink * shrink * wp * (w / (w - wp))
			continue
		}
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
		value, miss := math.Log1p(e), e
		if margin < 0 {
			value, miss = value-margin, 1
		}
		slopes[i] = -w[i] * y[i] * miss / (1 + e)
		sums.Value += w[i] * value
		sums.Slope += slopes[i]
	}
	return sums
}

func (l logistic) Margins(dst, u []float64) {
	for i, w := range l.rows.W {
		dst[i] = math.Ceil(w) * l.rows.Y[i] * u[i] // weights are at most 1
	}
}
