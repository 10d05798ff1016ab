package qp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// scaled is a program in other units. Value k of the original program is units[k] times value k of the scaled program,
// and the original objective is objectiveScale times the scaled objective. All the factors are powers of two, so scaling
// causes no rounding.
type scaled struct {
	*program
	units          []float64
	objectiveScale float64
}

// unscaled returns p as a scaled program whose factors are all 1.
func unscaled(p *program) *scaled { return &scaled{p, slices.Repeat([]float64{1}, p.n+p.m), 1} }

// toOriginal sets dst to the point of the original program that corresponds to from, a point of the scaled one.
func (s *scaled) toOriginal(dst, from point) {
	floats.MulTo(dst.x, from.x, s.units[:s.n])
	floats.Scale(s.objectiveScale, floats.DivTo(dst.w, from.w, s.units))
}

// toScaled returns the point of the scaled program that corresponds to a point of the original.
func (s *scaled) toScaled(original point) point {
	p := s.newPoint()
	floats.DivTo(p.x, original.x, s.units[:s.n])
	floats.Scale(1/s.objectiveScale, floats.MulTo(p.w, original.w, s.units))
	return p
}

// equilibrate returns a scaled copy of a program. The rows and columns of its A and P have similar sizes (Ruiz 2001), and
// its typical bound and typical cost are near 1.
func equilibrate(given *program) *scaled {
	own := *given
	own.p.value, own.a.value = slices.Clone(own.p.value), slices.Clone(own.a.value)
	own.q, own.lower, own.upper = slices.Clone(own.q), slices.Clone(own.lower), slices.Clone(own.upper)
	s, n := unscaled(&own), own.n
	factors, diagonal := make([]float64, n+s.m), s.p.diagonal()
	curvature := cmp.Or(median(slices.Clone(diagonal)), 1)

	var empty []int // the values of the rows with no entries, whose bounds say nothing about the size of x
	// Scale the rows first, so that their original units do not affect the scaling of the columns.
	for i := range s.m {
		_, values := s.a.row(i)
		if len(values) == 0 {
			empty = append(empty, n+i)
		}
		s.units[n+i] = cmp.Or(maxAbs(values), 1)
	}
	for range 6 {
		// Only the diagonal of P is needed, since no entry of a semidefinite matrix exceeds its largest diagonal entry.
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

	// Equilibration leaves one common factor free. Choose it, as length, from the typical bound, cost and curvature.
	sizes := slices.Concat(floats.DivTo(factors, s.lower, s.units), s.upper)
	floats.Div(sizes[n+s.m:], s.units)
	for _, k := range empty {
		sizes[k], sizes[n+s.m+k] = 0, 0
	}
	cost := median(floats.MulTo(factors[:n], s.q, s.units[:n]))
	floats.Mul(diagonal, floats.MulTo(factors[:n], s.units[:n], s.units[:n]))
	if 2*floats.Count(func(d float64) bool { return d > 0 }, diagonal) < n {
		clear(diagonal) // most variables have no curvature
	}
	curvature = median(diagonal)
	length := cmp.Or(median(slices.Concat(sizes[n:n+s.m], sizes[2*n+s.m:])), median(sizes))
	if curvature > 0 && cost > 0 && (length == 0 || length > 10*cost/curvature && s.originIsFeasible()) {
		length = cost / curvature // the bounds are far off, and the objective sets the scale
	}
	length = cmp.Or(length, 1)
	for k, unit := range s.units {
		s.units[k] = powerOfTwo(unit * length)
	}
	for _, k := range empty {
		s.units[k] = powerOfTwo(cmp.Or(median([]float64{s.lower[k], s.upper[k]}), 1))
	}
	s.objectiveScale = powerOfTwo(cmp.Or(max(cost, curvature*length)*length, 1))
	s.apply()
	return s
}

// originIsFeasible reports whether x = 0 meets every bound.
func (p *program) originIsFeasible() bool {
	return floats.Max(p.lower) <= 0 && floats.Min(p.upper) >= 0
}

// powerOfTwo returns the power of two that is nearest to v on a log scale.
func powerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v / math.Sqrt2)
	return math.Ldexp(1, exponent)
}

// apply rescales the program's matrices, costs and bounds in place, by s.units and s.objectiveScale.
func (s *scaled) apply() {
	for i := range s.n + s.m {
		a, row, factor := &s.p, i, s.units[i]/s.objectiveScale
		if i >= s.n {
			a, row, factor = &s.a, i-s.n, 1/s.units[i]
		}
		columns, values := a.row(row)
		for k, j := range columns {
			values[k] *= factor * s.units[j]
		}
	}
	floats.Mul(s.q, s.units[:s.n])
	floats.Scale(1/s.objectiveScale, s.q)
	floats.Div(s.lower, s.units)
	floats.Div(s.upper, s.units)
}
