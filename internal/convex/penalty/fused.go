package penalty

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Fused is the penalty of the fused LASSO (Tibshirani and others 2005): L1·Σ|x_j| + Fusion·Σ|x_{j+1} − x_j|. If L1 is 0
// it is only a seminorm, and Dual can be +Inf.
type Fused struct {
	L1, Fusion float64
	// Positive restricts the penalty to x ≥ 0. Each proximal map is then the positive part of the unrestricted one.
	Positive bool

	// The working storage of Prox.
	knots         []knot
	upper, raised []float64

	// The working storage of WeightedProx. pull has each variable's force, plus the parts of the penalty's slope that
	// are already known.
	pull, gains []float64
	rises       []bool
	blocks      []block
}

// knot is a point at which a piecewise linear function bends, with the changes in the function's slope and constant
// term there.
type knot struct{ at, slope, constant float64 }

func (p *Fused) Clone() Norm      { return &Fused{L1: p.L1, Fusion: p.Fusion, Positive: p.Positive} }
func (p *Fused) IsPositive() bool { return p.Positive }

var bothSigns = []float64{1, -1}

// signs returns the signs that the variables may take.
func (p *Fused) signs() []float64 {
	if p.Positive {
		return bothSigns[:1]
	}
	return bothSigns
}

// threshold moves a value towards 0 by an amount, and stops at 0. It gives 0 for a sign that the variables may not take.
func (p *Fused) threshold(value, amount float64) float64 {
	if p.Positive {
		return max(value-amount, 0)
	}
	return shrink(value, amount)
}

func (p *Fused) Value(x []float64) (sum float64) {
	if p.Positive && hasNegative(x) {
		return math.Inf(1)
	}
	for j, v := range x {
		sum += p.L1*math.Abs(v) + p.Fusion*math.Abs(v-x[max(j-1, 0)])
	}
	return sum
}

// Prox computes the proximal map exactly, in linear time. It takes the proximal map of the fusion term alone, and then
// applies soft thresholding (Friedman and others 2007).
func (p *Fused) Prox(dst, v []float64, step float64) {
	limit := step * p.Fusion
	if p.Positive {
		v = p.raiseTo(-2*limit, v)
	}
	// If the limit is at least the largest partial sum of v less its mean, then all the variables fuse at that mean.
	// That case is taken apart, because a huge limit would round v away in the dynamic programme.
	mean := floats.Sum(v) / float64(len(v))
	var partial, largest float64
	for _, value := range v {
		partial += value - mean
		largest = max(largest, math.Abs(partial))
	}
	if limit >= largest {
		for j := range dst {
			dst[j] = p.threshold(mean, step*p.L1)
		}
		return
	}
	p.fuse(dst, v, limit)
	for j, value := range dst {
		dst[j] = p.threshold(value, step*p.L1)
	}
}

// fuse sets dst to the u that minimises ‖u − v‖²/2 + limit·Σ|u_{j+1} − u_j|, by dynamic programming (Johnson 2013).
//
// The least cost of the variables up to j, as a function of u_j, has a derivative that is piecewise linear and increasing. The
// forward pass keeps the knots of that derivative in p.knots[first:end]. It finds where the derivative equals −limit and
// +limit, which are the ends of the interval in which u_j follows u_{j+1}. The backward pass clamps to those intervals.
func (p *Fused) fuse(dst, v []float64, limit float64) {
	n := len(v)
	p.knots = slices.Grow(p.knots[:0], 2*n)[:2*n]
	p.upper = slices.Grow(p.upper[:0], n)[:n]
	first, end := n, n
	for j := range n {
		edge := limit * float64(min(j, 1))      // the pull of the previous variable, which the first variable lacks
		reach := limit * float64(min(n-1-j, 1)) // the pull of the next variable, which the last variable lacks
		// low and high start as the lines that the derivative follows below and above all the knots.
		low, high := knot{0, 1, -edge - v[j]}, knot{0, 1, edge - v[j]}
		for ; first < end && low.slope*p.knots[first].at+low.constant < -reach; first++ {
			low.slope += p.knots[first].slope
			low.constant += p.knots[first].constant
		}
		for ; first < end && high.slope*p.knots[end-1].at+high.constant > reach; end-- {
			high.slope -= p.knots[end-1].slope
			high.constant -= p.knots[end-1].constant
		}
		dst[j] = (-reach - low.constant) / low.slope // the lower end, until the backward pass
		p.upper[j] = (reach - high.constant) / high.slope
		first--
		p.knots[first] = knot{dst[j], low.slope, low.constant + reach}
		p.knots[end] = knot{p.upper[j], -high.slope, reach - high.constant}
		end++
	}
	for j := n - 2; j >= 0; j-- {
		dst[j] = min(max(dst[j+1], dst[j]), p.upper[j])
	}
}

// raiseTo returns a copy of v in which no entry is below a floor. With Positive, an entry that its two neighbours cannot
// pull above 0 ends at 0 however low it is, and a very low one would only add its rounding to the other entries.
func (p *Fused) raiseTo(floor float64, v []float64) []float64 {
	p.raised = p.raised[:0]
	for _, value := range v {
		p.raised = append(p.raised, max(value, floor))
	}
	return p.raised
}

// Dual returns the largest ratio of v·x to the penalty of x. That ratio is reached at a run. Each round finds the run
// that most exceeds the ratio so far (Dinkelbach 1967).
func (p *Fused) Dual(v []float64) (norm float64) {
	for {
		best := p.bestRun(v, norm)
		next := best.sum / best.cost
		if math.IsNaN(best.sum) || math.IsInf(next, 1) {
			return next
		}
		if !(next > norm) {
			return norm * (1 + float64(4+len(v))*convex.Epsilon)
		}
		norm = next
	}
}

// run describes a vector x that is +1 or −1 on some neighbouring variables, and 0 on the rest.
type run struct {
	sum  float64 // v·x
	cost float64 // the penalty of x
}

// bestRun returns the run with the largest sum − ratio·cost, or the empty run if none is positive. It is Kadane's
// algorithm, with the cost of Fusion for each end of the run that is not an end of v.
func (p *Fused) bestRun(v []float64, ratio float64) (best run) {
	gain := func(r run) float64 { return r.sum - ratio*r.cost }
	for _, sign := range p.signs() {
		var open run // the best run that reaches the current variable, without the cost of ending there
		for j, value := range v {
			if fresh := (run{0, p.Fusion}); j > 0 && gain(fresh) > gain(open) {
				open = fresh
			}
			open = run{open.sum + sign*value, open.cost + p.L1}
			closed := run{open.sum, open.cost + p.Fusion*float64(min(len(v)-1-j, 1))}
			if !(gain(closed) <= gain(best)) {
				best = closed
			}
		}
	}
	return best
}
