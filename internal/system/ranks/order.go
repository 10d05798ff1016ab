package ranks

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Heaviest finds the row with the most weight on all the ranks, and takes the first such row if there is a tie. It
// returns this rank's heaviest row, and whether that row is the one.
func Heaviest(weights []float64, g *Group) (row int, own bool) {
	most := -1.0
	for i, w := range weights {
		if w > most {
			row, most = i, w
		}
	}
	rank, _ := g.Place()
	return row, floats.MaxIdx(g.Each(most)[0]) == rank
}

// Crossing returns a weighted quantile of the values on all the ranks: the least value v for which the masses of the
// values up to v add up to at least the target. It finds the bits of v a byte at a time, so the ranks need not exchange
// any rows.
func Crossing(values, masses []float64, target float64, g *Group) float64 {
	const sign = 1 << 63
	var found uint64 // the leading bytes of the answer's key; keys are integers that sort as their values do
	for shift := 56; shift >= 0; shift -= 8 {
		sums := make([]float64, 256)
		for i, v := range values {
			bits := math.Float64bits(v)
			key := bits ^ (sign | -(bits >> 63))
			if key>>shift>>8 == found {
				sums[key>>shift&255] += masses[i]
			}
		}
		g.Sum(sums)
		// Take the first digit at which the masses reach the target, and take the earlier digits' masses off the target.
		last, left := 0, target
		for digit, mass := range sums {
			if mass > 0 {
				last, target = digit, left
				left -= mass
				if left <= 0 {
					break
				}
			}
		}
		found = found<<8 | uint64(last)
	}
	return math.Float64frombits(found ^ (sign | (found>>63 - 1)))
}
