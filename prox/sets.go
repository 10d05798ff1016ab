package prox

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Simplex is the constraint x ≥ 0 with Σ x_j = Total. A Total of 0 means 1.
type Simplex struct{ Total float64 }

func (s Simplex) total() float64 { return cmp.Or(s.Total, 1) }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (s Simplex) Check(variables int, equalSteps bool) error {
	if variables == 0 {
		return message.New(diagnostic.Mismatch, "a simplex needs a variable")
	}
	return cmp.Or(checkPositive("the simplex's total", s.total()), checkSteps("the simplex", equalSteps))
}

// Value returns 0 if x is in the set, to within rounding, and otherwise +Inf.
func (s Simplex) Value(x []float64) float64 {
	return indicator(max(math.Abs(floats.Sum(x)-s.total()), -floats.Min(x)), s.total())
}

// Prox sets dst to the Euclidean projection of v on the set. It ignores the steps.
func (s Simplex) Prox(dst, v, _ []float64) {
	copy(dst, v)
	ontoSimplex(dst, s.total())
}

// Conjugate implements [core.DualPenalty]. The value is the maximum of v·x over the set, and the scale is 1.
func (s Simplex) Conjugate(v []float64) (value, scale float64) { return s.total() * floats.Max(v), 1 }

// ontoSimplex projects x, in place, on the simplex with the given total. The projection subtracts a threshold from each
// entry and clamps at 0. The threshold is raised until the entries above it exceed it by the total (Michelot 1986). The
// largest entry is subtracted from x first, so that the total is not lost to rounding when the entries are much larger than
// it.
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

// L1Ball is the constraint Σ|x_j| ≤ Radius. Radius must be positive.
type L1Ball struct{ Radius float64 }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (b L1Ball) Check(_ int, equalSteps bool) error {
	return cmp.Or(checkPositive("the radius", b.Radius), checkSteps("the L1 ball", equalSteps))
}

// Value returns 0 if x is in the set, to within rounding, and otherwise +Inf.
func (b L1Ball) Value(x []float64) float64 { return indicator(floats.Norm(x, 1)-b.Radius, b.Radius) }

// Prox sets dst to the Euclidean projection of v on the set. It ignores the steps.
func (b L1Ball) Prox(dst, v, _ []float64) {
	for j, value := range v {
		dst[j] = math.Abs(value)
	}
	if floats.Sum(dst) > b.Radius {
		ontoSimplex(dst, b.Radius)
	}
	for j, value := range v {
		dst[j] = math.Copysign(dst[j], value) + 0 // adding 0 turns −0 into 0
	}
}

// Conjugate implements [core.DualPenalty]. The value is the maximum of v·x over the set, and the scale is 1.
func (b L1Ball) Conjugate(v []float64) (value, scale float64) {
	return b.Radius * floats.Norm(v, math.Inf(1)), 1
}

// L2Ball is the constraint ‖x‖ ≤ Radius, in the Euclidean norm. Radius must be positive.
type L2Ball struct{ Radius float64 }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (b L2Ball) Check(_ int, equalSteps bool) error {
	return cmp.Or(checkPositive("the radius", b.Radius), checkSteps("the L2 ball", equalSteps))
}

// Value returns 0 if x is in the set, to within rounding, and otherwise +Inf.
func (b L2Ball) Value(x []float64) float64 { return indicator(floats.Norm(x, 2)-b.Radius, b.Radius) }

// Prox sets dst to the Euclidean projection of v on the set. It ignores the steps.
func (b L2Ball) Prox(dst, v, _ []float64) { floats.ScaleTo(dst, min(1, b.Radius/floats.Norm(v, 2)), v) }

// Conjugate implements [core.DualPenalty]. The value is the maximum of v·x over the set, and the scale is 1.
func (b L2Ball) Conjugate(v []float64) (value, scale float64) { return b.Radius * floats.Norm(v, 2), 1 }

// HalfSpace is the constraint Normal·x ≤ Bound. Normal has an entry for each variable, and must not be all zeros.
type HalfSpace struct {
	Normal []float64
	Bound  float64
}

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (h HalfSpace) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkLength("the normal", len(h.Normal), variables), checkPositive("the normal's squared length", floats.Dot(h.Normal, h.Normal)),
		checkNotNegative("the size of the bound", math.Abs(h.Bound)), checkSteps("the half-space", equalSteps))
}

// Value returns 0 if x is in the set, to within rounding, and otherwise +Inf.
func (h HalfSpace) Value(x []float64) float64 {
	return indicator(floats.Dot(h.Normal, x)-h.Bound, floats.Norm(h.Normal, 2)*floats.Norm(x, 2))
}

// Prox sets dst to the projection of v on the set. Rounding can leave the first projection just outside, so a second,
// doubled correction moves it inside.
func (h HalfSpace) Prox(dst, v, _ []float64) {
	copy(dst, v)
	for _, reach := range [...]float64{1, 2} {
		floats.AddScaled(dst, reach*min(0, h.Bound-floats.Dot(h.Normal, dst))/floats.Dot(h.Normal, h.Normal), h.Normal)
	}
}

// SecondOrderCone is the constraint that the first variable is at least the Euclidean norm of the others.
type SecondOrderCone struct{}

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (SecondOrderCone) Check(variables int, equalSteps bool) error {
	if variables == 0 {
		return message.New(diagnostic.Mismatch, "a cone needs a variable")
	}
	return checkSteps("the second-order cone", equalSteps)
}

// Value returns 0 if x is in the set, to within rounding, and otherwise +Inf.
func (SecondOrderCone) Value(x []float64) float64 {
	return indicator(floats.Norm(x[1:], 2)-x[0], math.Abs(x[0]))
}

// Prox sets dst to the Euclidean projection of v on the set. It ignores the steps.
func (SecondOrderCone) Prox(dst, v, _ []float64) {
	norm := floats.Norm(v[1:], 2)
	switch {
	case norm <= v[0]:
		copy(dst, v)
	case norm <= -v[0]:
		clear(dst)
	default:
		dst[0] = (v[0] + norm) / 2
		floats.ScaleTo(dst[1:], dst[0]/norm, v[1:])
	}
}
