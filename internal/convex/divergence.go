package convex

import "math"

// Divergence returns an upper bound on q·log(q/p) − q + p, where q = p + d and p ≥ 0. That is the generalised
// Kullback–Leibler divergence of q from p, and is the Fenchel–Young slack of an exponential whose slope is p at the
// dual point q.
//
// The formula would cancel for a small d, so SmallDivergence is used there. A q below 0, which only rounding can give,
// counts as 0.
func Divergence(p, d float64) float64 {
	switch q := p + d; {
	case d == 0:
		return 0
	case math.Abs(d) < 0.1*p:
		return SmallDivergence(p, d)
	case q <= 0:
		return p
	default:
		return q*math.Log(q/p) - d
	}
}

// SmallDivergence is Divergence for |d| < p/10. It takes no logarithm, and is at most a fifth too large.
func SmallDivergence(p, d float64) float64 { return d / (2*p + d - math.Abs(d)) * d }

// LogDivergence is Divergence given log p in place of p, for a p that may underflow.
func LogDivergence(logP, d float64) float64 {
	p := math.Exp(logP)
	if d < p+math.SmallestNonzeroFloat64 {
		return Divergence(p, d)
	}
	return (p+d)*(math.Log(p+d)-logP) - d
}

// FenchelYoung returns a penalty's slack h(x) + h*(v) − v·x at v = −s·grad, given value = h(x) and conjugate = h*(v).
// Those terms cancel, so it adds an allowance for their rounding. It returns +Inf if the sum is clearly negative, since
// the conjugate must then be wrong.
func FenchelYoung(value, conjugate, s float64, x, grad []float64) float64 {
	sum, gross := value+conjugate, math.Abs(value)+math.Abs(conjugate)
	for j, g := range grad {
		sum += s * g * x[j]
		gross += math.Abs(s * g * x[j])
	}
	allowance := (16 + math.Sqrt(float64(len(x)))) * Epsilon * gross
	if sum < -1e-6*gross {
		return math.Inf(1)
	}
	return max(0, sum) + allowance
}
