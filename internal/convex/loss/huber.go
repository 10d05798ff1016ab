package loss

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func Huber(s convex.Sample, delta float64) (Loss, error) {
	if !(delta > 0) || math.IsInf(delta, 0) {
		return nil, fmt.Errorf("the Huber threshold is %v, but must be positive and finite", delta)
	}
	l, err := newRowLoss(kernel.Huber, s)
	if err != nil {
		return nil, err
	}
	l.rows.Below, l.rows.Above = delta, delta
	return huber{l}, nil
}

type huber struct{ rowLoss }

var (
	_ convex.Regression = huber{}
	_ convex.Smooth     = huber{}
)

// BestConstant finds the root of the slope, which is piecewise linear, by Newton
// steps within a shrinking bracket.
func (l huber) BestConstant() (float64, error) {
	b, delta := l.mean(), l.rows.Above
	lo, hi := b, b
	for _, y := range l.rows.Y {
		lo, hi = min(lo, y), max(hi, y)
	}
	ends := l.rows.Ranks.Each(lo, hi)
	lo, hi = floats.Min(ends[0]), floats.Max(ends[1])
	for range 2200 { // bisection alone would be done by then
		var slope, gross, curvature float64
		for i, w := range l.rows.W {
			pull := min(max(b-l.rows.Y[i], -delta), delta)
			if slope, gross = slope+w*pull, gross+w*math.Abs(pull); math.Abs(pull) < delta {
				curvature += w
			}
		}
		sums := []float64{slope, gross, curvature}
		l.rows.Ranks.Sum(sums)
		if slope, gross, curvature = sums[0], sums[1], sums[2]; slope > 0 {
			hi = b
		} else {
			lo = b
		}
		next := b - slope/curvature
		if next != b && !(lo < next && next < hi) {
			next = lo/2 + hi/2
		}
		if math.Abs(slope) <= 4*convex.Epsilon*gross || next <= lo || next >= hi {
			break
		}
		b = next
	}
	return b, nil
}

func (l huber) Shifted(b float64) convex.Loss { return huber{l.shifted(b)} }
func (l huber) Balance(theta []float64)       { l.shrinkHeavierSide(theta) }
func (huber) Bend(_, shift float64) float64   { return shift * shift / 2 }

func (l huber) Box(i int) (lower, upper float64) {
	return -l.rows.W[i] * l.rows.Below, l.rows.W[i] * l.rows.Above
}

func (l huber) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	for i, w := range l.rows.W {
		if d := slopes[i] - s*theta[i]; w > 0 {
			r := z[i] - l.rows.Y[i]
			sum += d * (d/w/2 + (r - min(max(r, -l.rows.Below), l.rows.Above)))
		}
	}
	return l.total(sum)
}

// Curvatures at full caution are those of the quadratic that bounds the loss above.
func (l huber) Curvatures(dst, z, _ []float64, caution float64) {
	for i, w := range l.rows.W {
		if dst[i] = w; math.Abs(z[i]-l.rows.Y[i]) > l.rows.Above {
			dst[i] *= caution * l.rows.Above / math.Abs(z[i]-l.rows.Y[i])
		}
	}
}

func (l huber) CurvatureScale(null float64) float64 { return min(1, l.rows.Above/null*l.rows.Above/2) }
