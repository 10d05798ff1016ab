package shard

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Many multiplies this process's rows by several vectors. One read of the rows serves up to kernel.MostVectors of them.
// It holds working storage, so it serves one goroutine at a time.
type Many struct {
	a   *Matrix
	set kernel.Set
	// Thread k takes the rows [cuts[k], cuts[k+1]).
	cuts []int
	// shares[k] is thread k's working storage, for vectors with an entry for each column.
	shares [][]float64
}

// Many returns the products of the matrix with several vectors at once, shared among the back end's threads.
func (m *Matrix) Many(backend blas.Backend) *Many {
	cuts := m.Cuts(backend.Threads())
	return &Many{a: m, set: backend.Kernels(), cuts: cuts, shares: make([][]float64, len(cuts)-1)}
}

// each visits the blocks of the rows that belong to the thread numbered part. The vectors have an entry for each row,
// and visit gets their slices for the block's rows.
func (p *Many) each(part int, vectors [][]float64, visit func(b storage.Block, own [][]float64)) {
	own := make([][]float64, len(vectors))
	p.a.Blocks(p.set, p.cuts[part], p.cuts[part+1], func(b storage.Block) {
		for k, v := range vectors {
			own[k] = v[b.Top:b.Bottom]
		}
		visit(b, own)
	})
}

// Mul sets z[k] = A·x[k] for every k.
func (p *Many) Mul(z, x [][]float64) {
	for len(x) > kernel.MostVectors {
		p.Mul(z[:kernel.MostVectors], x[:kernel.MostVectors])
		z, x = z[kernel.MostVectors:], x[kernel.MostVectors:]
	}
	if p.a.Sparse() {
		p.interleave(x)
	}
	workers.NewPool(len(p.shares), func(part int) {
		p.each(part, z, func(b storage.Block, z [][]float64) {
			if b.IsSparse() {
				p.set.SparseMulMany(z, b.Sparse, p.shares[0])
			} else {
				p.set.DenseMulMany(z, b.Dense, x)
			}
		})
	}).Run()
}

// interleave copies the vectors to shares[0], laid out as kernel.Interleaved describes.
func (p *Many) interleave(x [][]float64) {
	width := kernel.Interleaved(len(x))
	p.shares[0] = pages.Resize(p.shares[0], width*p.a.Cols)
	for j := range p.a.Cols {
		to := p.shares[0][width*j:]
		for k := range x {
			to[k] = x[k][j]
		}
	}
}

// MulTrans sets g[k] = Aᵀ·r[k] for every k.
func (p *Many) MulTrans(g, r [][]float64) {
	for len(r) > kernel.MostVectors {
		p.MulTrans(g[:kernel.MostVectors], r[:kernel.MostVectors])
		g, r = g[kernel.MostVectors:], r[kernel.MostVectors:]
	}
	if p.a.Sparse() {
		p.sparseMulTrans(g, r)
	} else {
		p.denseMulTrans(g, r)
	}
}

// denseMulTrans does the work of MulTrans for at most kernel.MostVectors. The first thread writes to g, and the other
// threads' terms are added afterwards.
func (p *Many) denseMulTrans(g, r [][]float64) {
	cols := p.a.Cols
	shares := make([][][]float64, len(p.shares))
	workers.NewPool(len(shares), func(part int) {
		shares[part] = g
		if part > 0 {
			p.shares[part] = pages.Resize(p.shares[part], len(g)*cols)
			shares[part] = make([][]float64, len(g))
			for k := range g {
				shares[part][k] = p.shares[part][k*cols:][:cols]
			}
		}
		for _, v := range shares[part] {
			clear(v)
		}
		p.each(part, r, func(b storage.Block, r [][]float64) { p.set.DenseAddMulTransMany(shares[part], b.Dense, r) })
	}).Run()
	for _, share := range shares[1:] {
		for k, v := range share {
			floats.Add(g[k], v)
		}
	}
}

// sparseMulTrans does the work of MulTrans for at most kernel.MostVectors. Each thread first sums its rows into
// interleaved vectors. Each then takes a range of columns, adds up the threads' terms and copies the sums to g.
func (p *Many) sparseMulTrans(g, r [][]float64) {
	cols, parts, width := p.a.Cols, len(p.shares), kernel.Interleaved(len(r))
	workers.NewPool(parts, func(part int) {
		p.shares[part] = pages.Resize(p.shares[part], width*cols)
		clear(p.shares[part])
		p.each(part, r, func(b storage.Block, r [][]float64) { p.set.SparseAddMulTransMany(p.shares[part], b.Sparse, r) })
	}).Run()
	workers.NewPool(parts, func(part int) {
		const cached = 256 // columns whose sums stay in the cache
		for from, end := part*cols/parts, (part+1)*cols/parts; from < end; from += cached {
			to := min(from+cached, end)
			block := p.shares[0][width*from : width*to]
			for _, share := range p.shares[1:] {
				floats.Add(block, share[width*from:width*to])
			}
			for k := range g {
				for j, own := 0, g[k][from:to]; j < len(own); j++ {
					own[j] = block[width*j+k]
				}
			}
		}
	}).Run()
}
