package design

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// MulTransMany sets each g to Bᵀr for its r. There are at most kernel.Batch, and
// A is read once for all of them.
func (m *Matrix) MulTransMany(g, r [][]float64) {
	if len(r) < 3 {
		for k := range r {
			m.MulTrans(g[k], r[k])
		}
		return
	}
	const batch = kernel.Batch
	cuts := m.products.Cuts()
	if m.batches == nil {
		m.batches, m.woven = make([][]float64, len(cuts)-1), pages.Make[float64](batch*len(r[0]))
	}
	workers.NewPool(len(m.batches), func(part int) {
		lo, hi := cuts[part], cuts[part+1]
		m.batches[part] = pages.Resize(m.batches[part], batch*len(m.Mean))
		clear(m.batches[part])
		woven := m.woven[batch*lo : batch*hi]
		for i := range hi - lo {
			for k, vector := range r {
				woven[batch*i+k] = vector[lo+i]
			}
		}
		m.blocks(part, func(b stored.Block) {
			if own := m.woven[batch*b.Top : batch*b.Bottom]; m.Sparse() {
				m.set.AddSparseBatch(m.batches[part], b.Sparse, own)
			} else {
				m.set.AddDenseBatch(m.batches[part], b.Dense, own)
			}
		})
	}).Run()
	cols, parts := len(m.Mean), len(m.batches)
	workers.NewPool(parts, func(part int) { m.unweave(g, part*cols/parts, (part+1)*cols/parts) }).Run()
	for k := range g {
		m.centre(g[k], r[k], m.set.Sum(r[k]))
	}
	m.data.Ranks.Sum(g...)
}

// unweave adds up the threads' batches for the columns [lo, hi), and deals them to g.
func (m *Matrix) unweave(g [][]float64, lo, hi int) {
	const batch, cached = kernel.Batch, 256
	for from := lo; from < hi; from += cached {
		to := min(from+cached, hi)
		block := m.batches[0][batch*from : batch*to]
		for _, part := range m.batches[1:] {
			floats.Add(block, part[batch*from:batch*to])
		}
		for k := range g {
			for j, own := 0, g[k][from:to]; j < len(own); j++ {
				own[j] = block[batch*j+k]
			}
		}
	}
}

// MulMany is Mul for up to kernel.Batch vectors, for which it reads a subset's rows once.
func MulMany(packed Packed, z, x [][]float64, shifts []float64) {
	s, isSubset := packed.(*Subset)
	if !isSubset || len(x) < 3 || s.layout == ByColumns || s.layout == Whole && s.m.remote != nil {
		for k := range x {
			packed.Mul(z[k], x[k], shifts[k])
		}
		return
	}
	const batch, cached = kernel.Batch, 256
	woven, rows, cuts := make([]float64, batch*s.Width()), s.rows(), s.m.products.Cuts()
	var constants [batch]float64
	for k := range x {
		for n, j := range s.Columns {
			if s.m.Size(int(j)) > 0 {
				woven[batch*n+k] = x[k][n]
				constants[k] -= s.Offsets[n] * x[k][n]
			}
		}
		constants[k] += shifts[k]
	}
	workers.NewPool(len(cuts)-1, func(part int) {
		products := make([]float64, batch*cached)
		for top := cuts[part]; top < cuts[part+1]; top += cached {
			rows.Blocks(s.m.set, top, min(top+cached, cuts[part+1]), func(b stored.Block) {
				s.m.set.MulBatch(products[:batch*(b.Bottom-b.Top)], b.Strip, woven)
				for k := range z {
					for i, own := 0, z[k][b.Top:b.Bottom]; i < len(own); i++ {
						own[i] = products[batch*i+k] + constants[k]
					}
				}
			})
		}
	}).Run()
}
