// Package penalty implements the built-in penalties, with their proximal maps and the pieces of their duality gaps.
//
// A [Family] is a penalty for every λ. [Blocks] is the family of the penalties that are sums over variables and groups,
// such as the elastic net and the group LASSO. At one λ it gives a [Separable] or a [Grouped]. [Normed] is the family
// of any other [Norm], such as [Sorted] for SLOPE and [Fused] for the fused LASSO.
package penalty

import (
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Term is the penalty on one variable: L1·|x| + L2·x²/2, subject to Lower ≤ x ≤ Upper.
type Term struct{ L1, L2, Lower, Upper float64 }

// Broadcast returns the term of variable j. Each slice of p may hold a value for every variable, or one value for all
// of them, or be empty to leave that part out.
func Broadcast(p kernel.Separable, j int) Term {
	entry := func(part []float64, absent float64) float64 {
		if len(part) == 0 {
			return absent
		}
		return part[min(j, len(part)-1)]
	}
	return Term{entry(p.L1, 0), entry(p.L2, 0), entry(p.Lower, math.Inf(-1)), entry(p.Upper, math.Inf(1))}
}

// Value returns the term at x, which is +Inf outside the bounds.
func (t Term) Value(x float64) float64 {
	if x < t.Lower || x > t.Upper {
		return math.Inf(1)
	}
	return t.L1*math.Abs(x) + t.L2*x*x/2
}

// Clamp returns the value within the bounds that is nearest to x.
func (t Term) Clamp(x float64) float64 { return min(max(x, t.Lower), t.Upper) }

// Minimise returns the x that minimises the term plus curvature·x²/2 − linear·x.
func (t Term) Minimise(linear, curvature float64) float64 {
	return t.Clamp(shrink(linear, t.L1) / (curvature + t.L2))
}

// Reach returns how far x can go from 0 before it meets a bound: upwards if the direction is positive, and otherwise
// downwards. It is negative if that bound lies on the other side of 0.
func (t Term) Reach(direction float64) float64 {
	if direction > 0 {
		return t.Upper
	}
	return -t.Lower
}

// canLeave reports whether the bounds let x move in a direction, from the value within them that is nearest to 0.
func (t Term) canLeave(direction float64) bool {
	return t.Reach(direction) > max(0, math.Copysign(1, direction)*t.Clamp(0))
}

// isUnbounded reports whether x has no bound on the side that the sign of direction points to. It is false for a
// direction of 0.
func (t Term) isUnbounded(direction float64) bool {
	return direction > 0 && math.IsInf(t.Upper, 1) || direction < 0 && math.IsInf(t.Lower, -1)
}

// slack returns h(x) + h*(v) − v·x for the term h. It computes that as the rise of h(u) − v·u from its minimiser to x,
// which does not cancel.
func (t Term) slack(x, v float64) float64 {
	u := shrink(v, t.L1)
	if t.L2 > 0 {
		u /= t.L2
	} else if u != 0 {
		u = math.Copysign(math.Inf(1), u)
	}
	u = t.Clamp(u)
	if math.IsInf(u, 0) {
		return math.Inf(1)
	}
	return t.rise(u, x, v)
}

// rise returns the change in h(t) − v·t as t goes from u to x, for the term h. Both points must be within the bounds.
func (t Term) rise(u, x, v float64) float64 {
	return t.L1*(math.Abs(x)-math.Abs(u)) + (t.L2*(x+u)/2-v)*(x-u)
}

// shrink moves v towards 0 by the threshold, and stops at 0. That is soft thresholding.
func shrink(v, threshold float64) float64 {
	switch {
	case v > threshold:
		return v - threshold
	case v < -threshold:
		return v + threshold
	}
	return v - v // keeps a NaN
}

// Separable is a convex.Penalty that is a sum of one Term for each variable. L1 has an entry for every variable. So do
// the other slices, except that L2 may be nil, and Lower and Upper may be nil together. The values must have been
// checked, as by NewBlocks.
type Separable kernel.Separable

func (p *Separable) term(j int) Term {
	t := Term{L1: p.L1[j], Lower: math.Inf(-1), Upper: math.Inf(1)}
	if p.L2 != nil {
		t.L2 = p.L2[j]
	}
	if p.Lower != nil {
		t.Lower, t.Upper = p.Lower[j], p.Upper[j]
	}
	return t
}

func (p *Separable) Value(x []float64) float64 {
	sum := 0.0
	for j, v := range x {
		sum += p.term(j).Value(v)
	}
	return sum
}

func (p *Separable) Step(set kernel.Set, dst, x, grad []float64, step float64, scale []float64) {
	set.Prox(dst, x, grad, step, scale, kernel.Separable(*p))
}

func (p *Separable) Scales(grad []float64) (feasible, cautious float64) {
	feasible, cautious = 1, 1
	for j, g := range grad {
		// A gradient that is within L1, as it stands or at the feasible scale so far, can lower neither result.
		if !(math.Abs(g)*feasible*(1+1e-15) < p.L1[j] || math.Abs(g) <= p.L1[j]) {
			f, c := p.term(j).scales(g)
			feasible, cautious = min(feasible, f), min(cautious, c)
		}
	}
	return feasible, min(feasible, cautious)
}

// scales returns the results of Scales for one variable, whose gradient g exceeds L1 in size.
func (t Term) scales(g float64) (feasible, cautious float64) {
	// Rounding down keeps s·|g| from landing just above L1.
	s := math.Nextafter(t.L1/math.Abs(g), 0)
	feasible, cautious = 1, 1
	if t.L2 == 0 && t.isUnbounded(-g) {
		feasible = s
	}
	if t.L1 > 0 && t.Reach(-g) > 0 {
		cautious = s
	}
	return feasible, cautious
}

func (p *Separable) Slack(x, grad []float64, s float64) float64 {
	sum := 0.0
	for j, g := range grad {
		// The conversion stops a fused multiply-add from undoing the rounding in Scales.
		v, at := float64(-s*g), x[j]
		if math.Abs(v) <= p.L1[j] && (p.Lower == nil || p.Lower[j] <= 0 && p.Upper[j] >= 0) { // the usual case, in which h*(v) is 0
			if p.L2 != nil {
				v -= p.L2[j] * at / 2
			}
			sum += p.L1[j]*math.Abs(at) - v*at
		} else if at != 0 || !(math.Abs(v) <= p.L1[j]) {
			sum += p.term(j).slack(at, v)
		}
	}
	return sum
}

func (p *Separable) Residual(dst, x, grad []float64) {
	for j, at := range x {
		t := p.term(j)
		r := grad[j] + t.L2*at + math.Copysign(t.L1, at)
		if at == 0 {
			r = shrink(grad[j], t.L1)
		}
		if at <= t.Lower && r > 0 || at >= t.Upper && r < 0 { // a bound holds the variable
			r = 0
		}
		dst[j] = r
	}
}

func (p *Separable) Vanishes(x []float64) bool {
	for j, at := range x {
		t := p.term(j)
		if at != 0 && (t.L1 > 0 || t.L2 > 0 || !t.isUnbounded(at)) {
			return false
		}
	}
	return true
}

func (p *Separable) Modulus(metric []float64, skip func(j int) bool) float64 {
	modulus := math.Inf(1)
	for j, l2 := range p.L2 {
		if !skip(j) {
			modulus = min(modulus, l2/metric[j])
		}
	}
	if math.IsInf(modulus, 1) {
		return 0
	}
	return modulus
}

func (p *Separable) Distance(j int, x, sign float64) float64 {
	if sign > 0 {
		return p.term(j).Upper - x
	}
	return x - p.term(j).Lower
}
