package qp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// scaled is a program in other units. Value k of the original is units[k] times
// that of this one, and the original's objective is worth times this one's. All
// are powers of two, so that scaling rounds nothing.
type scaled struct {
	*program
	units []float64
	worth float64
}

func unscaled(p *program) *scaled { return &scaled{p, slices.Repeat([]float64{1}, p.n+p.m), 1} }

// restore turns a point of s into one of the original, and adopt does the reverse.
func (s *scaled) restore(dst, from point) {
	floats.MulTo(dst.x, from.x, s.units[:s.n])
	floats.Scale(s.worth, floats.DivTo(dst.w, from.w, s.units))
}

func (s *scaled) adopt(original point) point {
	p := s.newPoint()
	floats.DivTo(p.x, original.x, s.units[:s.n])
	floats.Scale(1/s.worth, floats.MulTo(p.w, original.w, s.units))
	return p
}

// equilibrate brings the rows and columns of A and P to a like size (Ruiz 2001),
// and the usual bound and cost near 1.
func equilibrate(given *program) *scaled {
	own := *given
	own.p.value, own.a.value = slices.Clone(own.p.value), slices.Clone(own.a.value)
	own.q, own.lower, own.upper = slices.Clone(own.q), slices.Clone(own.lower), slices.Clone(own.upper)
	s, n := unscaled(&own), own.n
	factors, diagonal := make([]float64, n+s.m), s.p.diagonal()
	curvature := cmp.Or(median(slices.Clone(diagonal)), 1)

	var empty []int // rows, whose bounds say nothing of x
	// Rows first, so that their units have no say in the columns'.
	for i := range s.m {
		_, values := s.a.row(i)
		if len(values) == 0 {
			empty = append(empty, n+i)
		}
		s.units[n+i] = cmp.Or(largest(values), 1)
	}
	for range 6 {
		// No entry of a semidefinite P exceeds the largest on its diagonal.
		clear(factors)
		for j, d := range diagonal {
			factors[j] = d / curvature * s.units[j] * s.units[j]
		}
		for i := range s.m {
			columns, values := s.a.row(i)
			for k, j := range columns {
				size := math.Abs(values[k]) * s.units[j] / s.units[n+i]
				if size > factors[j] {
					factors[j] = size
				}
				if size > factors[n+i] {
					factors[n+i] = size
				}
			}
		}
		for k, size := range factors {
			if root := math.Sqrt(cmp.Or(size, 1)); k < n {
				s.units[k] /= root
			} else {
				s.units[k] *= root
			}
		}
	}

	sizes := slices.Concat(floats.DivTo(factors, s.lower, s.units), s.upper)
	floats.Div(sizes[n+s.m:], s.units)
	for _, k := range empty {
		sizes[k], sizes[n+s.m+k] = 0, 0
	}
	cost := median(floats.MulTo(factors[:n], s.q, s.units[:n]))
	floats.Mul(diagonal, floats.MulTo(factors[:n], s.units[:n], s.units[:n]))
	if 2*floats.Count(func(d float64) bool { return d > 0 }, diagonal) < n {
		clear(diagonal) // the usual variable has no curvature
	}
	curvature = median(diagonal)
	length := cmp.Or(median(slices.Concat(sizes[n:n+s.m], sizes[2*n+s.m:])), median(sizes))
	if curvature > 0 && cost > 0 && (length == 0 || length > 10*cost/curvature && s.holdsOrigin()) {
		length = cost / curvature // the bounds are far off, and the objective sets the scale
	}
	length = cmp.Or(length, 1)
	for k, unit := range s.units {
		s.units[k] = powerOfTwo(unit * length)
	}
	for _, k := range empty {
		s.units[k] = powerOfTwo(cmp.Or(median([]float64{s.lower[k], s.upper[k]}), 1))
	}
	s.worth = powerOfTwo(cmp.Or(max(cost, curvature*length)*length, 1))
	s.apply()
	return s
}

func (p *program) holdsOrigin() bool {
	return floats.Max(p.lower) <= 0 && floats.Min(p.upper) >= 0
}

func powerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v / math.Sqrt2)
	return math.Ldexp(1, exponent)
}

func (s *scaled) apply() {
	for i := range s.n + s.m {
		a, row, factor := &s.p, i, s.units[i]/s.worth
		if i >= s.n {
			a, row, factor = &s.a, i-s.n, 1/s.units[i]
		}
		columns, values := a.row(row)
		for k, j := range columns {
			values[k] *= factor * s.units[j]
		}
	}
	floats.Mul(s.q, s.units[:s.n])
	floats.Scale(1/s.worth, s.q)
	floats.Div(s.lower, s.units)
	floats.Div(s.upper, s.units)
}
