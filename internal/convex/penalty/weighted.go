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

// block is the positions [from, to).
type block struct{ from, to int }

// WeightedProx works on the sizes of the variables, which keep the signs of their forces. A block's positions are its ranks.
func (p *Sorted) WeightedProx(dst, force, stiffness []float64) {
	clear(dst)
	if len(force) == 0 {
		return
	}
	entries := p.above(force, p.Weights[len(force)-1])
	p.blocks = append(p.blocks[:0], block{0, bestPrefix(entries, p.Weights)}) // the variables that rise above 0
	for len(p.blocks) > 0 {
		b := p.blocks[len(p.blocks)-1]
		p.blocks = p.blocks[:len(p.blocks)-1]
		own, weights := entries[b.from:b.to], p.Weights[b.from:b.to]
		var netForce, totalStiffness float64
		for k, e := range own {
			netForce, totalStiffness = netForce+(math.Abs(force[e.index])-weights[k]), totalStiffness+stiffness[e.index]
		}
		level := netForce / totalStiffness
		for k, e := range own {
			own[k].size = math.Abs(force[e.index]) - stiffness[e.index]*level
		}
		slices.SortFunc(own, func(a, b sizedEntry) int { return cmp.Compare(b.size, a.size) })
		if rising := bestPrefix(own[:max(len(own)-1, 0)], weights); rising > 0 {
			p.blocks = append(p.blocks, block{b.from, b.from + rising}, block{b.from + rising, b.to})
			continue
		}
		for _, e := range own {
			dst[e.index] = math.Copysign(max(level, 0), force[e.index])
		}
	}
}

// bestPrefix returns the number of leading entries whose sizes most exceed as many weights, or 0 if none do.
func bestPrefix(entries []sizedEntry, weights []float64) (count int) {
	var gain, best float64
	for k, e := range entries {
		if gain += e.size - weights[k]; !(gain <= best) {
			count, best = k+1, gain
		}
	}
	return count
}

// WeightedProx solves for the positive variables, and then for the negative ones. A block is a run of neighbours.
func (p *Fused) WeightedProx(dst, force, stiffness []float64) {
	clear(dst)
	n := len(force)
	p.pull, p.gains, p.rises = slices.Grow(p.pull[:0], n)[:n], slices.Grow(p.gains[:0], n)[:n], slices.Grow(p.rises[:0], n)[:n]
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
				netPull, totalStiffness = netPull+p.pull[j], totalStiffness+stiffness[j]
			}
			level := netPull / totalStiffness
			if p.findRising(b, stiffness, level); slices.Contains(p.rises[b.from:b.to], !p.rises[b.from]) {
				p.split(b)
				continue
			}
			for j := b.from; j < b.to; j++ {
				dst[j] = sign * max(level, 0)
			}
		}
	}
}

// findRising marks the variables of a block that gain most by rising above a level, less Fusion for each pair of neighbours
// that this parts. It is a minimum cut of a chain, by dynamic programming.
func (p *Fused) findRising(b block, stiffness []float64, level float64) {
	carried := 0.0
	for j := b.from; j < b.to; j++ {
		p.gains[j] = p.pull[j] - stiffness[j]*level + carried
		carried = min(max(p.gains[j], -p.Fusion), p.Fusion)
	}
	threshold := 0.0
	for j := b.to - 1; j >= b.from; j-- {
		if p.rises[j], threshold = p.gains[j] > threshold, p.Fusion; p.rises[j] {
			threshold = -p.Fusion
		}
	}
}

// split adds the runs of a block that rise and those that do not to the blocks. Each pair of neighbours that it
// parts then pulls the higher one down and the lower one up.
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
		p.blocks, from = append(p.blocks, block{from, j}), j
	}
	if from < b.to {
		p.blocks = append(p.blocks, block{from, b.to})
	}
}
