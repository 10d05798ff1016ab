package penalty

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Sorted is the Norm Σ_k Weights_k·|x|_(k), from the largest entry down (Bogdan and others 2015).
// The weights do not rise, and the first is positive.
type Sorted struct {
	Weights []float64
	// Positive restricts the norm to x ≥ 0. A negative entry of v then counts as 0 in the proximal maps and in Dual.
	Positive bool

	entries []sizedEntry
	pools   []pool
	blocks  []block
}

type sizedEntry struct {
	size  float64
	index int
}

// pool is neighbours in that order, which share one value.
type pool struct {
	sum   float64
	count int
}

// size returns how far an entry of v pulls its variable from 0, in a direction that the variable may take.
func (p *Sorted) size(entry float64) float64 {
	if p.Positive {
		return max(entry, 0)
	}
	return math.Abs(entry)
}

// above lists the entries over some size, from the largest down.
func (p *Sorted) above(v []float64, least float64) []sizedEntry {
	p.entries = slices.Grow(p.entries[:0], len(v))
	for j, value := range v {
		if size := p.size(value); !(size <= least) {
			p.entries = append(p.entries, sizedEntry{size, j})
		}
	}
	slices.SortFunc(p.entries, func(a, b sizedEntry) int { return cmp.Compare(b.size, a.size) })
	return p.entries
}

func (p *Sorted) Clone() Norm      { return &Sorted{Weights: p.Weights, Positive: p.Positive} }
func (p *Sorted) IsPositive() bool { return p.Positive }

func (p *Sorted) Value(x []float64) (sum float64) {
	if p.Positive && hasNegative(x) {
		return math.Inf(1)
	}
	for k, e := range p.above(x, 0) {
		sum += p.Weights[k] * e.size
	}
	return sum
}

// Prox pools adjacent violators. What is below the least weight ends at 0, and needs no sorting.
func (p *Sorted) Prox(dst, v []float64, step float64) {
	clear(dst)
	if len(v) == 0 {
		return
	}
	entries := p.above(v, step*p.Weights[len(v)-1])
	p.pools = slices.Grow(p.pools[:0], len(v))
	for k, e := range entries {
		last := pool{e.size - step*p.Weights[k], 1}
		for n := len(p.pools) - 1; n >= 0 && p.pools[n].sum*float64(last.count) <= last.sum*float64(p.pools[n].count); n-- {
			last, p.pools = pool{last.sum + p.pools[n].sum, last.count + p.pools[n].count}, p.pools[:n]
		}
		p.pools = append(p.pools, last)
	}
	for _, shared := range p.pools {
		for k := 0; k < shared.count && !(shared.sum <= 0); k++ {
			dst[entries[k].index] = math.Copysign(shared.sum/float64(shared.count), v[entries[k].index])
		}
		entries = entries[shared.count:]
	}
}

// Dual is the largest ratio of the sum of the k largest entries to that of the first k weights.
func (p *Sorted) Dual(v []float64) (norm float64) {
	if len(v) == 0 {
		return 0
	}
	for _, value := range v {
		norm = max(norm, p.size(value)/p.Weights[0])
	}
	if math.IsNaN(norm) {
		return norm
	}
	var sizes, weights float64
	for k, e := range p.above(v, norm*p.Weights[len(v)-1]) { // no smaller entry can raise the ratio
		sizes, weights = sizes+e.size, weights+p.Weights[k]
		norm = max(norm, sizes/weights)
	}
	return norm * (1 + float64(4+len(p.entries))*convex.Epsilon)
}
