package penalty

import (
	"cmp"
	"math"
	"slices"
)

// This file has the proximal maps of Sorted and Fused in a diagonal metric. Each minimises
//
//	Σ_j (stiffness_j·u_j²/2 − force_j·u_j) + Norm(u).
//
// Both norms are built from submodular functions, so the decomposition algorithm solves that exactly (Groenevelt 1991;
// Bach 2013). It supposes that a block of variables shares one level, and finds the subset that gains most
// by rising above that level. If none gains, the block is solved. Otherwise it splits in two, and each part is solved on its own.

// block is a set of variables that may share one level, as the positions [from, to).
type block struct{ from, to int }

// WeightedProx solves for the sizes of the variables, and gives each variable the sign of its force. The positions of a
// block are ranks in the order of size.
func (p *Sorted) WeightedProx(dst, force, stiffness []float64) {
	clear(dst)
	if len(force) == 0 {
		return
	}
	entries := p.sortAbove(force, p.Weights[len(force)-1])
	p.blocks = append(p.blocks[:0], block{0, bestPrefix(entries, p.Weights)}) // the variables that rise above 0
	for len(p.blocks) > 0 {
		b := p.blocks[len(p.blocks)-1]
		p.blocks = p.blocks[:len(p.blocks)-1]
		inBlock, weights := entries[b.from:b.to], p.Weights[b.from:b.to]
		var netForce, totalStiffness float64
		for k, e := range inBlock {
			netForce += math.Abs(force[e.index]) - weights[k]
			totalStiffness += stiffness[e.index]
		}
		level := netForce / totalStiffness
		for k, e := range inBlock {
			inBlock[k].size = math.Abs(force[e.index]) - stiffness[e.index]*level
		}
		slices.SortFunc(inBlock, func(a, b sizedEntry) int { return cmp.Compare(b.size, a.size) })
		if rising := bestPrefix(inBlock[:max(len(inBlock)-1, 0)], weights); rising > 0 {
			p.blocks = append(p.blocks, block{b.from, b.from + rising}, block{b.from + rising, b.to})
			continue
		}
		for _, e := range inBlock {
			dst[e.index] = math.Copysign(max(level, 0), force[e.index])
		}
	}
}

// bestPrefix returns the k for which the sum of the first k sizes most exceeds the sum of the first k weights. It
// returns 0 if no such sum exceeds the weights.
func bestPrefix(entries []sizedEntry, weights []float64) (count int) {
	var gain, best float64
	for k, e := range entries {
		gain += e.size - weights[k]
		if !(gain <= best) {
			count, best = k+1, gain
		}
	}
	return count
}

// WeightedProx solves for the positive variables and then, if they are allowed, for the negative variables. A block is
// a run of neighbouring variables.
func (p *Fused) WeightedProx(dst, force, stiffness []float64) {
	clear(dst)
	n := len(force)
	p.pull = slices.Grow(p.pull[:0], n)[:n]
	p.gains = slices.Grow(p.gains[:0], n)[:n]
	p.rises = slices.Grow(p.rises[:0], n)[:n]
	for _, sign := range p.signs() {
		for j := range force {
			p.pull[j] = sign*force[j] - p.L1
		}
		p.findRising(block{0, n}, stiffness, 0)
		p.blocks = p.blocks[:0]
		p.split(block{0, n})
		p.blocks = slices.DeleteFunc(p.blocks, func(b block) bool { return !p.rises[b.from] })
		for len(p.blocks) > 0 {
			b := p.blocks[len(p.blocks)-1]
			p.blocks = p.blocks[:len(p.blocks)-1]
			var netPull, totalStiffness float64
			for j := b.from; j < b.to; j++ {
				netPull += p.pull[j]
				totalStiffness += stiffness[j]
			}
			level := netPull / totalStiffness
			p.findRising(b, stiffness, level)
			onlySomeRise := slices.Contains(p.rises[b.from:b.to], !p.rises[b.from])
			if onlySomeRise {
				p.split(b)
				continue
			}
			for j := b.from; j < b.to; j++ {
				dst[j] = sign * max(level, 0)
			}
		}
	}
}

// findRising sets p.rises for the subset of a block that gains most by rising above a level. A subset's gain is the sum
// of its net pulls at that level, less Fusion for each pair of neighbours that it separates. That is a minimum cut of a
// chain, which dynamic programming finds.
func (p *Fused) findRising(b block, stiffness []float64, level float64) {
	carried := 0.0
	for j := b.from; j < b.to; j++ {
		p.gains[j] = p.pull[j] - stiffness[j]*level + carried
		carried = min(max(p.gains[j], -p.Fusion), p.Fusion)
	}
	threshold := 0.0
	for j := b.to - 1; j >= b.from; j-- {
		p.rises[j] = p.gains[j] > threshold
		threshold = p.Fusion // the previous variable pays Fusion to differ from this one
		if p.rises[j] {
			threshold = -p.Fusion
		}
	}
}

// split cuts a block wherever p.rises changes, and appends the pieces to p.blocks. The order of the two neighbours at
// each cut is now known, so their fusion term becomes a constant pull: down on the higher variable, and up on the lower
// one.
func (p *Fused) split(b block) {
	from := b.from
	for j := b.from + 1; j < b.to; j++ {
		if p.rises[j] == p.rises[j-1] {
			continue
		}
		higher, lower := j, j-1
		if p.rises[j-1] {
			higher, lower = j-1, j
		}
		p.pull[higher] -= p.Fusion
		p.pull[lower] += p.Fusion
		p.blocks = append(p.blocks, block{from, j})
		from = j
	}
	if from < b.to {
		p.blocks = append(p.blocks, block{from, b.to})
	}
}
