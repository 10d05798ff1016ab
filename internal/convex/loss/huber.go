package loss

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Huber is the loss whose slope is the residual z − y, clipped to within HuberDelta of 0. It is quadratic for a small
// residual, and linear for a large one.
var Huber = Family{
	Name: "huber", Parameters: []Parameter{HuberDelta},
	rows: huberRows, native: kernel.Huber, build: newHuber,
}

// HuberDelta is the threshold δ of the Huber loss. Its estimate, 1.345 standard deviations, keeps 95% of the efficiency
// of least squares on normal noise.
var HuberDelta = Parameter{
	Name: "huber_delta", Noun: "Huber threshold", Phrase: "with δ = %.6g",
	Usage:   "`δ` in the response's units for the huber loss, or auto to take it from the residuals (default: 1.345 robust standard deviations of the response)",
	InRange: isPositiveAndFinite, Range: "positive and finite",
	Estimate: func(s Sample) float64 { return 1.345 * s.robustSpread() },
}

func isPositiveAndFinite(v float64) bool { return v > 0 && !math.IsInf(v, 1) }

// robustSpread estimates the standard deviation of Y from its median absolute deviation or, if that is 0, from its
// mean absolute deviation. It returns 1 for a constant Y.
func (s Sample) robustSpread() float64 {
	weights := slices.Repeat([]float64{1}, len(s.Y))
	copy(weights, s.Weights)
	total := s.Ranks.Total(floats.Sum(weights))
	half := total / 2 * (1 - 1e-10) // so that a tie goes to the lower median, in whatever order the weights are summed
	median := ranks.Crossing(s.Y, weights, half, s.Ranks)
	deviations := make([]float64, len(s.Y))
	for i, y := range s.Y {
		deviations[i] = math.Abs(y - median)
	}
	fromMedian := 1.4826 * ranks.Crossing(deviations, weights, half, s.Ranks)
	fromMean := 1.2533 * s.Ranks.Total(floats.Dot(deviations, weights)) / total
	return cmp.Or(fromMedian, fromMean, 1)
}

// huberThreshold is the position of δ in kernel.Loss.Parameters.
const huberThreshold = 0

func newHuber(l rowLoss, in inputs) (convex.Loss, error) {
	l.rows.Parameters[huberThreshold] = in.Values[HuberDelta.Name].Number
	return huber{l}, nil
}

type huber struct{ rowLoss }

var _ convex.Robust = huber{}

func (huber) HasLinearTails() {}

// BestConstant finds the root of the slope, which is piecewise linear, by Newton
// steps within a shrinking bracket.
func (l huber) BestConstant() (float64, error) {
	b := l.mean()
	delta := l.rows.Parameters[huberThreshold]
	lo, hi := b, b
	for _, y := range l.rows.Y {
		lo, hi = min(lo, y), max(hi, y)
	}
	ends := l.rows.Ranks.Each(lo, hi)
	lo, hi = floats.Min(ends[0]), floats.Max(ends[1])
	const mostSteps = 2200 // enough for bisection alone to cross the whole range of a float64
	for range mostSteps {
		var slope, gross, curvature float64
		for i, w := range l.rows.W {
			clipped := min(max(b-l.rows.Y[i], -delta), delta)
			slope += w * clipped
			gross += w * math.Abs(clipped)
			if math.Abs(clipped) < delta {
				curvature += w
			}
		}
		sums := []float64{slope, gross, curvature}
		l.rows.Ranks.Sum(sums)
		slope, gross, curvature = sums[0], sums[1], sums[2]
		if slope > 0 {
			hi = b
		} else {
			lo = b
		}
		next := b - slope/curvature
		if next != b && !(lo < next && next < hi) {
			next = lo/2 + hi/2
		}
		isRounding := math.Abs(slope) <= 4*convex.Epsilon*gross
		if isRounding || next <= lo || next >= hi {
			break
		}
		b = next
	}
	return b, nil
}

func (l huber) Shifted(b float64) convex.Loss { return huber{l.shifted(b)} }

func (l huber) Box(i int) (lower, upper float64) {
	delta := l.rows.Parameters[huberThreshold]
	return -l.rows.W[i] * delta, l.rows.W[i] * delta
}

func (l huber) Slack(z, slopes, theta []float64, s float64) (sum float64) {
	delta := l.rows.Parameters[huberThreshold]
	for i, w := range l.rows.W {
		if d := slopes[i] - s*theta[i]; w > 0 {
			r := z[i] - l.rows.Y[i]
			sum += d * (d/w/2 + (r - min(max(r, -delta), delta)))
		}
	}
	return l.total(sum)
}

// Curvatures sets w_i within the threshold, and 0 beyond it if there is no damping. With full damping, a row beyond the
// threshold gets the curvature of the flattest parabola that touches its loss at z and lies above it everywhere.
func (l huber) Curvatures(dst, z, _ []float64, damping float64) {
	delta := l.rows.Parameters[huberThreshold]
	for i, w := range l.rows.W {
		dst[i] = w
		if math.Abs(z[i]-l.rows.Y[i]) > delta {
			dst[i] *= damping * delta / math.Abs(z[i]-l.rows.Y[i])
		}
	}
}

// CurvatureScale estimates the share of the weight that is within the threshold. That share is small if the null
// objective is large beside δ².
func (l huber) CurvatureScale(null float64) float64 {
	delta := l.rows.Parameters[huberThreshold]
	return min(1, delta/null*delta/2)
}

func huberRows(slopes, z []float64, rows kernel.Loss) (sums kernel.Sums) {
	delta := rows.Parameters[huberThreshold]
	for i, y := range rows.Y {
		clipped := min(max(z[i]-y, -delta), delta)
		slopes[i] = rows.W[i] * clipped
		sums = sums.Plus(kernel.Sums{Value: slopes[i] * (z[i] - y - clipped/2), Slope: slopes[i]})
	}
	return sums
}

func (huber) DualCurvature() float64 { return 1 }
