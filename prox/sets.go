package prox

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Simplex is the constraint x ≥ 0 with Σ x_j = Total, which is 1 if left at 0.
type Simplex struct{ Total float64 }

func (s Simplex) total() float64 { return cmp.Or(s.Total, 1) }

// Check reports a fault in a problem's use of it.
func (s Simplex) Check(variables int, equalSteps bool) error {
	if variables == 0 {
		return errors.New("a simplex needs a variable")
	}
	return cmp.Or(checkPositive("the simplex's total", s.total()), checkSteps("the simplex", equalSteps))
}

// Value is 0 on the set, and +Inf elsewhere.
func (s Simplex) Value(x []float64) float64 {
	return within(max(math.Abs(floats.Sum(x)-s.total()), -floats.Min(x)), s.total())
}

// Prox projects on the set.
func (s Simplex) Prox(dst, v, _ []float64) {
	copy(dst, v)
	ontoSimplex(dst, s.total())
}

// Conjugate is the support function.
func (s Simplex) Conjugate(v []float64) (value, scale float64) { return s.total() * floats.Max(v), 1 }

// ontoSimplex raises a threshold to the mean excess of the entries above it, until none drops out (Michelot 1986).
// It works down from the largest entry, so that the total is not lost beside that.
func ontoSimplex(x []float64, total float64) {
	floats.AddConst(-floats.Max(x), x)
	threshold := -total
	for {
		sum, count := -total, 0.0
		for _, v := range x {
			if v > threshold {
				sum, count = sum+v, count+1
			}
		}
		if !(sum/count > threshold) {
			break
		}
		threshold = sum / count
	}
	for j, v := range x {
		x[j] = max(0, v-threshold)
	}
	floats.Scale(total/floats.Sum(x), x)
}

// L1Ball is the constraint Σ|x_j| ≤ Radius.
type L1Ball struct{ Radius float64 }

// Check reports a fault in a problem's use of it.
func (b L1Ball) Check(_ int, equalSteps bool) error {
	return cmp.Or(checkPositive("the radius", b.Radius), checkSteps("the L1 ball", equalSteps))
}

// Value is 0 on the set, and +Inf elsewhere.
func (b L1Ball) Value(x []float64) float64 { return within(floats.Norm(x, 1)-b.Radius, b.Radius) }

// Prox projects on the set.
func (b L1Ball) Prox(dst, v, _ []float64) {
	for j, value := range v {
		dst[j] = math.Abs(value)
	}
	if floats.Sum(dst) > b.Radius {
		ontoSimplex(dst, b.Radius)
	}
	for j, value := range v {
		dst[j] = math.Copysign(dst[j], value) + 0 // and not −0
	}
}

// Conjugate is the support function.
func (b L1Ball) Conjugate(v []float64) (value, scale float64) {
	return b.Radius * floats.Norm(v, math.Inf(1)), 1
}

// L2Ball is the constraint ‖x‖ ≤ Radius.
type L2Ball struct{ Radius float64 }

// Check reports a fault in a problem's use of it.
func (b L2Ball) Check(_ int, equalSteps bool) error {
	return cmp.Or(checkPositive("the radius", b.Radius), checkSteps("the L2 ball", equalSteps))
}

// Value is 0 on the set, and +Inf elsewhere.
func (b L2Ball) Value(x []float64) float64 { return within(floats.Norm(x, 2)-b.Radius, b.Radius) }

// Prox projects on the set.
func (b L2Ball) Prox(dst, v, _ []float64) { floats.ScaleTo(dst, min(1, b.Radius/floats.Norm(v, 2)), v) }

// Conjugate is the support function.
func (b L2Ball) Conjugate(v []float64) (value, scale float64) { return b.Radius * floats.Norm(v, 2), 1 }

// HalfSpace is the constraint Normal·x ≤ Bound.
type HalfSpace struct {
	Normal []float64
	Bound  float64
}

// Check reports a fault in a problem's use of it.
func (h HalfSpace) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkLength("the normal", len(h.Normal), variables), checkPositive("the normal's squared length", floats.Dot(h.Normal, h.Normal)),
		checkAmount("the size of the bound", math.Abs(h.Bound)), checkSteps("the half-space", equalSteps))
}

// Value is 0 on the set, and +Inf elsewhere.
func (h HalfSpace) Value(x []float64) float64 {
	return within(floats.Dot(h.Normal, x)-h.Bound, floats.Norm(h.Normal, 2)*floats.Norm(x, 2))
}

// Prox projects on the set. A second step removes what cancellation leaves of the first.
func (h HalfSpace) Prox(dst, v, _ []float64) {
	copy(dst, v)
	for _, reach := range [...]float64{1, 2} {
		floats.AddScaled(dst, reach*min(0, h.Bound-floats.Dot(h.Normal, dst))/floats.Dot(h.Normal, h.Normal), h.Normal)
	}
}

// SecondOrderCone is the constraint that the first variable is at least the norm of the others.
type SecondOrderCone struct{}

// Check reports a fault in a problem's use of it.
func (SecondOrderCone) Check(variables int, equalSteps bool) error {
	if variables == 0 {
		return errors.New("a cone needs a variable")
	}
	return checkSteps("the second-order cone", equalSteps)
}

// Value is 0 on the set, and +Inf elsewhere.
func (SecondOrderCone) Value(x []float64) float64 {
	return within(floats.Norm(x[1:], 2)-x[0], math.Abs(x[0]))
}

// Prox projects on the set.
func (SecondOrderCone) Prox(dst, v, _ []float64) {
	switch norm := floats.Norm(v[1:], 2); {
	case norm <= v[0]:
		copy(dst, v)
	case norm <= -v[0]:
		clear(dst)
	default:
		dst[0] = (v[0] + norm) / 2
		floats.ScaleTo(dst[1:], dst[0]/norm, v[1:])
	}
}
