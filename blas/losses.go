package blas

import (
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func (goSet) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums {
	kernel.SameLength(len(z), slopes)
	loss.Check(len(z))
	// Summing in blocks keeps rounding from growing with the number of rows.
	const block = 256
	var sums kernel.Sums
	for lo := 0; lo < len(loss.Y); lo += block {
		if hi := min(lo+block, len(loss.Y)); loss.Kind == kernel.Softmax {
			sums.Value += softmax(slopes, z, loss, lo, hi)
		} else {
			sums = sums.Plus(goLosses[loss.Kind](slopes[lo:hi], z[lo:hi], loss.Slice(lo, hi)))
		}
	}
	return sums
}

var goLosses = [...]func(slopes, z []float64, loss kernel.Loss) kernel.Sums{
	kernel.Squared:      squared,
	kernel.Logistic:     logistic,
	kernel.Hinge:        hinge,
	kernel.Pinball:      pinball,
	kernel.Huber:        huber,
	kernel.SquaredHinge: squaredHinge,
	kernel.Poisson:      poisson,
}

func squared(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	y, w := loss.Y, loss.W
	for i, at := range z {
		residual := at - y[i]
		slopes[i] = w[i] * residual
		sums.Value += 0.5 * slopes[i] * residual
		sums.Slope += slopes[i]
	}
	return sums
}

func logistic(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	y, w := loss.Y, loss.W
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

func hinge(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	for i, y := range loss.Y {
		if slopes[i] = 0; y*z[i] < 1 {
			slopes[i] = -loss.W[i] * y
		}
		sums = sums.Plus(kernel.Sums{Value: slopes[i] * (z[i] - y), Slope: slopes[i]})
	}
	return sums
}

func pinball(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	for i, y := range loss.Y {
		if slopes[i] = 0; z[i] < y {
			slopes[i] = -loss.W[i] * loss.Below
		} else if z[i] > y {
			slopes[i] = loss.W[i] * loss.Above
		}
		sums = sums.Plus(kernel.Sums{Value: slopes[i] * (z[i] - y), Slope: slopes[i]})
	}
	return sums
}

func huber(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	for i, y := range loss.Y {
		pull := clamp(z[i]-y, -loss.Below, loss.Above)
		slopes[i] = loss.W[i] * pull
		sums = sums.Plus(kernel.Sums{Value: slopes[i] * (z[i] - y - pull/2), Slope: slopes[i]})
	}
	return sums
}

func squaredHinge(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	for i, y := range loss.Y {
		lack := max(0, 1-y*z[i])
		slopes[i] = -2 * loss.W[i] * y * lack
		sums = sums.Plus(kernel.Sums{Value: loss.W[i] * lack * lack, Slope: slopes[i]})
	}
	return sums
}

func poisson(slopes, z []float64, loss kernel.Loss) (sums kernel.Sums) {
	for i, y := range loss.Y {
		u := z[i] - loss.Root[i]
		held := min(u, kernel.Steepest)
		if y == 0 {
			slopes[i] = loss.W[i] * loss.Unit * math.Exp(held)
			sums.Value += slopes[i] * (1 + (u - held))
		} else {
			excess := math.Expm1(held)
			slopes[i] = loss.W[i] * y * excess
			sums.Value += loss.W[i] * y * (excess - held + excess*(u-held))
		}
		sums.Slope += slopes[i]
	}
	return sums
}

// softmax sets the slopes of the rows [lo, hi), and returns their loss.
func softmax(slopes, z []float64, loss kernel.Loss, lo, hi int) (value float64) {
	n := len(loss.Y)
	for i := lo; i < hi; i++ {
		top, others, own := math.Inf(-1), 0.0, int(loss.Y[i])
		for k, root := range loss.Root {
			top = max(top, z[k*n+i]-root)
		}
		for k, root := range loss.Root {
			if slopes[k*n+i] = math.Exp(z[k*n+i] - root - top); k != own {
				others += slopes[k*n+i]
			}
		}
		e := slopes[own*n+i]
		slopes[own*n+i] = -others
		for k := range loss.Root {
			slopes[k*n+i] *= loss.W[i] / (e + others)
		}
		value += loss.W[i] * (math.Log1p(e-1+others) + (top - (z[own*n+i] - loss.Root[own])))
	}
	return value
}
