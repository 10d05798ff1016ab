package penalty

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
)

// Sorted is the sorted L1 norm of SLOPE (Bogdan and others 2015): Σ_k Weights_k·|x|_(k), where |x|_(k) is the kth
// largest |x_j|. The weights must not increase or be negative, and the first must be positive.
type Sorted struct {
	Weights []float64
	// Positive restricts the norm to x ≥ 0. A negative entry of v then counts as 0 in the proximal maps and in Dual.
	Positive bool

	// These fields are working storage.
	entries []sizedEntry
	pools   []pool
	blocks  []block
}

// sizedEntry is the position of an entry in a vector, with the size that it is sorted by.
type sizedEntry struct {
	size  float64
	index int
}

// pool is a run of entries that are neighbours in sorted order, and whose proximal map gives them all the size
// sum/count.
type pool struct {
	sum   float64
	count int
}

// meanIsAtMost reports whether the pool's mean is no more than the mean of another pool.
func (p pool) meanIsAtMost(other pool) bool {
	return p.sum*float64(other.count) <= other.sum*float64(p.count)
}

// size returns how far an entry of v pulls its variable from 0, in a direction that the variable may take.
func (p *Sorted) size(entry float64) float64 {
	if p.Positive {
		return max(entry, 0)
	}
	return math.Abs(entry)
}

// sortAbove returns the entries of v whose size exceeds least or is NaN, from the largest down. The result is valid
// until the next call.
func (p *Sorted) sortAbove(v []float64, least float64) []sizedEntry {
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
	for k, e := range p.sortAbove(x, 0) {
		sum += p.Weights[k] * e.size
	}
	return sum
}

// Prox subtracts the weights from the sorted sizes, and restores their order by pooling adjacent violators. An entry no
// larger than step times the least weight ends at 0, so it is left out of the sort.
func (p *Sorted) Prox(dst, v []float64, step float64) {
	clear(dst)
	if len(v) == 0 {
		return
	}
	entries := p.sortAbove(v, step*p.Weights[len(v)-1])
	p.pools = slices.Grow(p.pools[:0], len(v))
	for k, e := range entries {
		last := pool{e.size - step*p.Weights[k], 1}
		for n := len(p.pools) - 1; n >= 0 && p.pools[n].meanIsAtMost(last); n-- {
			last = pool{last.sum + p.pools[n].sum, last.count + p.pools[n].count}
			p.pools = p.pools[:n]
		}
		p.pools = append(p.pools, last)
	}
	for _, shared := range p.pools {
		if !(shared.sum <= 0) { // which lets a NaN through
			for _, e := range entries[:shared.count] {
				dst[e.index] = math.Copysign(shared.sum/float64(shared.count), v[e.index])
			}
		}
		entries = entries[shared.count:]
	}
}

// Dual returns the largest ratio, over k, of the sum of the k largest sizes to the sum of the first k weights.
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
	for k, e := range p.sortAbove(v, norm*p.Weights[len(v)-1]) { // no smaller entry can raise the ratio
		sizes += e.size
		weights += p.Weights[k]
		norm = max(norm, sizes/weights)
	}
	return norm * (1 + float64(4+len(p.entries))*convex.Epsilon)
}
