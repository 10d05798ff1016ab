package ranks

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Heaviest returns this rank's row of the most weight, and whether it is the first of all the ranks'.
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

// Crossing returns the least of the values at which the sum of their masses, from the lowest
// up, reaches a target. It finds the answer's bits a byte at a time, so no rows need move.
func Crossing(values, masses []float64, target float64, g *Group) float64 {
	const sign = 1 << 63
	var found uint64 // in an encoding whose order is that of the numbers
	for shift := 56; shift >= 0; shift -= 8 {
		sums := make([]float64, 256)
		for i, v := range values {
			bits := math.Float64bits(v)
			if key := bits ^ (sign | -(bits >> 63)); key>>shift>>8 == found {
				sums[key>>shift&255] += masses[i]
			}
		}
		g.Sum(sums)
		last, left := 0, target
		for digit, mass := range sums {
			if mass > 0 {
				last, target, left = digit, left, left-mass
				if left <= 0 {
					break
				}
			}
		}
		found = found<<8 | uint64(last)
	}
	return math.Float64frombits(found ^ (sign | (found>>63 - 1)))
}
