package penalty

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Groups is the penalty Σ_g ‖Weight∘x‖_g, the sum of a weighted Euclidean norm over each group (Yuan and Lin 2006;
// Simon and others 2013). It is added to a separable penalty. A variable is in at most one group. Its Weight is
// positive if it is in a group and 0 if it is not, and the bounds of a group's member must hold 0.
type Groups struct {
	Members [][]int32 // the variables of each group
	Weight  []float64 // for every variable
}

// Norm returns ‖Weight∘x‖ over the members of one group. It rescales the entries if their squares would overflow or
// underflow.
func (g *Groups) Norm(members []int32, x []float64) float64 {
	sum := 0.0
	for _, j := range members {
		sum += g.Weight[j] * x[j] * (g.Weight[j] * x[j])
	}
	if sum > 1e-280 && sum < 1e280 {
		return math.Sqrt(sum)
	}
	largest := 0.0
	for _, j := range members {
		largest = max(largest, g.Weight[j]*math.Abs(x[j]))
	}
	if largest == 0 {
		return 0
	}
	sum = 0
	for _, j := range members {
		share := g.Weight[j] * x[j] / largest
		sum += share * share
	}
	return largest * math.Sqrt(sum)
}

// Rise returns the change in the sum of the groups' norms from origin to x. It avoids the cancellation of subtracting
// one norm from another.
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

// Threshold returns the least multiple of the penalty that keeps the group with these members at 0, against the
// gradient of a loss.
func (p *Grouped) Threshold(members []int32, grad []float64) float64 {
	return p.threshold(members, grad, false)
}

// threshold returns the root λ of the convex function ‖shrink(grad, λ·L1)/Weight‖ − λ, by Newton's method. The norm is
// over the members that their bounds allow to move. If onlyUnrestrained is set, it also leaves out the members that a
// ridge term or a bound would stop in the end.
func (p *Grouped) threshold(members []int32, grad []float64, onlyUnrestrained bool) float64 {
	scaled := p.scaled[:0]
	largest := 0.0
	for _, j := range members {
		t := p.term(int(j))
		if t.Reach(-grad[j]) > 0 && (!onlyUnrestrained || t.L2 == 0 && t.isUnbounded(-grad[j])) {
			scaled = append(scaled, member{linear: math.Abs(grad[j]) / p.Weight[j], rate: t.L1 / p.Weight[j]})
			largest = max(largest, scaled[len(scaled)-1].linear)
		}
	}
	p.scaled = scaled
	if !(largest > 0) {
		return largest
	}
	for lambda := 0.0; ; {
		var square, fall float64
		for _, m := range scaled {
			if excess := (m.linear - lambda*m.rate) / largest; excess > 0 {
				square += excess * excess
				fall += excess * m.rate
			}
		}
		norm := math.Sqrt(square)
		next := lambda + (largest*norm-lambda)/(1+fall/norm)
		if !(next > lambda) {
			return lambda
		}
		if fall == 0 && lambda == 0 { // with no L1 term, the first step is exact
			return next
		}
		lambda = next
	}
}

// member describes a variable of a group, in units in which its group weight is 1.
type member struct {
	linear float64 // the size of the force that moves the variable away from 0
	rate   float64 // how fast that force fades: with λ in threshold, and with the variable in Minimise
	reach  float64 // the distance to the bound in the direction of the force
}

// Minimise sets the members' entries of x to the minimiser of their penalty plus Σ (curvature_j·x_j²/2 − linear_j·x_j).
// A nil curvature counts as zeros. It returns false, and leaves x alone, if that function has no minimiser.
//
// If the group's norm at the minimiser is t, then the norm acts on each member as a ridge term of Weight²/t. So
// Minimise searches for the t at which the ridge solution has the norm t.
func (p *Grouped) Minimise(members []int32, x, linear, curvature []float64) bool {
	scaled := p.scaled[:0]
	var (
		atZero       float64 // the squared norm of the force on the group at 0
		unrestrained float64 // the part of atZero from the members that no curvature or bound stops
		far          float64 // the sum of the distances at which the other members would stop without the group's norm
	)
	for _, j := range members {
		t := p.term(int(j))
		weight := p.Weight[j]
		m := member{linear: math.Abs(shrink(linear[j], t.L1)) / weight, rate: t.L2 / weight / weight, reach: weight * t.Reach(linear[j])}
		if curvature != nil {
			m.rate += curvature[j] / weight / weight
		}
		if m.reach == 0 || m.linear == 0 {
			m = member{linear: 0, rate: 1, reach: 1} // it stays at 0, and these values avoid 0/0
		}
		scaled = append(scaled, m)
		atZero += m.linear * m.linear
		if m.rate == 0 && math.IsInf(m.reach, 1) {
			unrestrained += m.linear * m.linear
		} else {
			far += min(m.linear/m.rate, m.reach)
		}
	}
	norm := 0.0
	p.scaled = scaled
	if !(atZero <= 1) {
		if !(unrestrained < 1) {
			return false
		}
		norm = solveForNorm(scaled, far/math.Sqrt(1-unrestrained))
	}
	for k, j := range members {
		x[j] = 0
		if norm > 0 && scaled[k].linear > 0 {
			size := scaled[k].linear / (scaled[k].rate + 1/norm) / p.Weight[j]
			x[j] = p.term(int(j)).Clamp(math.Copysign(size, linear[j]))
		}
	}
	return true
}

// solveForNorm returns the group's norm at the minimiser. That is the t in (0, hi] at which the vector of the shares
// min(linear/(rate·t + 1), reach/t) has the length 1. It applies Newton's method to the inverse of that length, which
// is nearly linear in t (Moré and Sorensen 1983).
func solveForNorm(scaled []member, hi float64) float64 {
	lo, t := 0.0, 0.0
	for range 200 {
		var square, fall float64
		for _, m := range scaled {
			share, decay := m.linear/(m.rate*t+1), m.rate/(m.rate*t+1)
			if share*t > m.reach {
				share, decay = m.reach/t, 1/t
			}
			square += share * share
			fall += share * share * decay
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
		if !(lo < t && t < hi) { // Newton's step has left the bracket, so bisect on a logarithmic scale
			t = hi / 4
			if lo > 0 {
				t = math.Sqrt(lo) * math.Sqrt(hi)
			}
		}
	}
	return t
}
