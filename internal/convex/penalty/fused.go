package penalty

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Fused is L1·Σ|x_j| + Fusion·Σ|x_{j+1} − x_j| (Tibshirani and others 2005). It is a Norm if L1 is positive.
type Fused struct {
	L1, Fusion float64
	// Positive restricts the penalty to x ≥ 0. Each proximal map is then the positive part of the unrestricted one.
	Positive bool

	knots         []knot
	upper, raised []float64

	// The working storage of WeightedProx. pull is each variable's force, with what the penalty is known to add to it.
	pull, gains []float64
	rises       []bool
	blocks      []block
}

// knot is where a piecewise linear function bends, with the changes in its slope and its constant.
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

// Prox is exact, in linear time: dynamic programming on the derivative of the cost so far (Johnson 2013), and then
// soft thresholding (Friedman and others 2007).
func (p *Fused) Prox(dst, v []float64, step float64) {
	n, limit := len(v), step*p.Fusion
	if p.Positive {
		v = p.raiseTo(-2*limit, v)
	}
	// Past the largest partial sum all are fused, and a larger limit would only round v away.
	mean, partial, largest := floats.Sum(v)/float64(n), 0.0, 0.0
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
	p.knots, p.upper = slices.Grow(p.knots[:0], 2*n)[:2*n], slices.Grow(p.upper[:0], n)[:n]
	for j, first, end := 0, n, n; j < n; j++ {
		edge, reach := limit*float64(min(j, 1)), limit*float64(min(n-1-j, 1))
		low, high := knot{0, 1, -edge - v[j]}, knot{0, 1, edge - v[j]}
		for ; first < end && low.slope*p.knots[first].at+low.constant < -reach; first++ {
			low.slope, low.constant = low.slope+p.knots[first].slope, low.constant+p.knots[first].constant
		}
		for ; first < end && high.slope*p.knots[end-1].at+high.constant > reach; end-- {
			high.slope, high.constant = high.slope-p.knots[end-1].slope, high.constant-p.knots[end-1].constant
		}
		dst[j], p.upper[j] = (-reach-low.constant)/low.slope, (reach-high.constant)/high.slope
		first, end = first-1, end+1
		p.knots[first], p.knots[end-1] = knot{dst[j], low.slope, low.constant + reach}, knot{p.upper[j], -high.slope, reach - high.constant}
	}
	for j := n - 2; j >= 0; j-- {
		dst[j] = min(max(dst[j+1], dst[j]), p.upper[j])
	}
	for j, value := range dst {
		dst[j] = p.threshold(value, step*p.L1)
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

// Dual is the largest ratio of a run's sum to the penalty on a run of ones there. Each round finds the run that
// most exceeds the ratio so far (Dinkelbach 1967).
func (p *Fused) Dual(v []float64) (norm float64) {
	type run struct{ sum, cost float64 }
	for {
		var best run
		gain := func(r run) float64 { return r.sum - norm*r.cost }
		for _, sign := range p.signs() {
			var open run
			for j, value := range v {
				if fresh := (run{0, p.Fusion}); j > 0 && gain(fresh) > gain(open) {
					open = fresh
				}
				open = run{open.sum + sign*value, open.cost + p.L1}
				if closed := (run{open.sum, open.cost + p.Fusion*float64(min(len(v)-1-j, 1))}); !(gain(closed) <= gain(best)) {
					best = closed
				}
			}
		}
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
