package penalty

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Groups adds Σ_g ‖Weight∘x‖_g to a separable penalty (Yuan and Lin 2006; Simon and
// others 2013). A variable is in at most one group. Its Weight is positive if it is
// in one and 0 if not, and a member's bounds hold 0.
type Groups struct {
	Members [][]int32
	Weight  []float64
}

// Norm returns ‖Weight∘x‖ over some members. Its square might overflow.
func (g *Groups) Norm(members []int32, x []float64) float64 {
	largest, sum := 0.0, 0.0
	for _, j := range members {
		sum += g.Weight[j] * x[j] * (g.Weight[j] * x[j])
	}
	if sum > 1e-280 && sum < 1e280 {
		return math.Sqrt(sum)
	}
	sum = 0
	for _, j := range members {
		largest = max(largest, g.Weight[j]*math.Abs(x[j]))
	}
	if largest == 0 {
		return 0
	}
	for _, j := range members {
		share := g.Weight[j] * x[j] / largest
		sum += share * share
	}
	return largest * math.Sqrt(sum)
}

// Rise returns the change in the groups' norms from origin to x, without cancellation.
func (g *Groups) Rise(x, origin []float64) (rise float64) {
	for _, members := range g.Members {
		if both := g.Norm(members, x) + g.Norm(members, origin); both != 0 {
			for _, j := range members {
				rise += g.Weight[j] * (x[j] + origin[j]) / both * (g.Weight[j] * (x[j] - origin[j]))
			}
		}
	}
	return rise
}

// Threshold returns the least multiple of the penalty that keeps a group at 0 against a gradient.
func (p *Grouped) Threshold(members []int32, grad []float64) float64 {
	return p.threshold(members, grad, false)
}

// threshold counts the members that can move or, if unchecked is set, those that nothing
// else would stop. It is Newton's method on the convex ‖shrink(grad, λ·L1)/Weight‖ − λ.
func (p *Grouped) threshold(members []int32, grad []float64, unchecked bool) float64 {
	parts, largest := p.parts[:0], 0.0
	for _, j := range members {
		if t := p.term(int(j)); t.Reach(-grad[j]) > 0 && (!unchecked || t.L2 == 0 && t.open(-grad[j])) {
			parts = append(parts, part{linear: math.Abs(grad[j]) / p.Weight[j], rate: t.L1 / p.Weight[j]})
			largest = max(largest, parts[len(parts)-1].linear)
		}
	}
	p.parts = parts
	if !(largest > 0) {
		return largest
	}
	for lambda := 0.0; ; {
		var square, fall float64
		for _, m := range parts {
			if excess := (m.linear - lambda*m.rate) / largest; excess > 0 {
				square, fall = square+excess*excess, fall+excess*m.rate
			}
		}
		norm := math.Sqrt(square)
		next := lambda + (largest*norm-lambda)/(1+fall/norm)
		if !(next > lambda) {
			return lambda
		}
		if fall == 0 && lambda == 0 { // no L1 part
			return next
		}
		lambda = next
	}
}

// part is a member of a group, in units in which its weight is 1.
type part struct{ linear, rate, reach float64 }

// Minimise sets the members of x to the minimiser of the group's penalty plus
// Σ curvature·x²/2 − linear·x, and reports whether there is one. Nil curvatures are 0.
//
// Given the norm t, the group's term acts as a ridge of Weight²/t. So this is a search
// for the t that comes back as itself.
func (p *Grouped) Minimise(members []int32, x, linear, curvature []float64) bool {
	parts, atZero, unchecked, far := p.parts[:0], 0.0, 0.0, 0.0
	for _, j := range members {
		t, weight := p.term(int(j)), p.Weight[j]
		m := part{math.Abs(shrink(linear[j], t.L1)) / weight, t.L2 / weight / weight, weight * t.Reach(linear[j])}
		if curvature != nil {
			m.rate += curvature[j] / weight / weight
		}
		if m.reach == 0 || m.linear == 0 {
			m = part{0, 1, 1}
		}
		parts, atZero = append(parts, m), atZero+m.linear*m.linear
		if m.rate == 0 && math.IsInf(m.reach, 1) {
			unchecked += m.linear * m.linear
		} else {
			far += min(m.linear/m.rate, m.reach)
		}
	}
	norm := 0.0
	p.parts = parts
	if !(atZero <= 1) {
		if !(unchecked < 1) {
			return false
		}
		norm = fixedNorm(parts, far/math.Sqrt(1-unchecked))
	}
	for k, j := range members {
		x[j] = 0
		if norm > 0 && parts[k].linear > 0 {
			size := parts[k].linear / (parts[k].rate + 1/norm) / p.Weight[j]
			x[j] = p.term(int(j)).Clamp(math.Copysign(size, linear[j]))
		}
	}
	return true
}

// fixedNorm returns the t in (0, hi] at which the shares min(linear/(rate·t + 1), reach/t)
// have a norm of 1. The norm's inverse is nearly linear (Moré and Sorensen 1983).
func fixedNorm(parts []part, hi float64) float64 {
	lo, t := 0.0, 0.0
	for range 200 {
		var square, fall float64
		for _, m := range parts {
			share, decay := m.linear/(m.rate*t+1), m.rate/(m.rate*t+1)
			if share*t > m.reach {
				share, decay = m.reach/t, 1/t
			}
			square, fall = square+share*share, fall+share*share*decay
		}
		if square > 1 {
			lo = t
		} else {
			hi = t
		}
		next := t + (math.Sqrt(square)-1)*(square/fall)
		if math.Abs(square-1) <= 4*convex.Epsilon || math.Abs(next-t) <= 1e-9*t {
			if lo <= next && next <= hi {
				return next
			}
			return t
		}
		t = next
		if !(lo < t && t < hi) {
			t = hi / 4
			if lo > 0 {
				t = math.Sqrt(lo) * math.Sqrt(hi)
			}
		}
	}
	return t
}
