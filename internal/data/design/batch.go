package design

import (
	"gonum.org/v1/gonum/floats"
)

// fewestBatched is the fewest vectors for which one read of the matrix beats a read for each.
const fewestBatched = 2

// MulTransMany sets g[k] = Bᵀ·r[k] for every k. One read of A serves several of the vectors.
func (m *Matrix) MulTransMany(g, r [][]float64) {
	if len(r) < fewestBatched {
		for k := range r {
			m.MulTrans(g[k], r[k])
		}
		return
	}
	if m.many == nil {
		m.many = m.data.Many(m.backend)
	}
	m.many.MulTrans(g, r)
	for k := range g {
		m.centre(g[k], r[k], m.set.Sum(r[k]))
	}
	m.data.Ranks.Sum(g...)
}

// MulMany sets z[k] = B·x[k] + shifts[k] for every k, where B is the packed columns. If their layout allows it, one
// read of the rows serves several of the vectors.
func MulMany(packed Packed, z, x [][]float64, shifts []float64) {
	s, isSubset := packed.(*Subset)
	if !isSubset || !s.canBatch(x) {
		for k := range x {
			packed.Mul(z[k], x[k], shifts[k])
		}
		return
	}
	s.rows().Many(s.m.backend).Mul(z, x)
	for k := range x {
		floats.AddConst(shifts[k]-s.m.set.Dot(s.Offsets, x[k]), z[k])
	}
}

// canBatch reports whether one read of the subset's rows can multiply all the vectors, and would save time.
func (s *Subset) canBatch(vectors [][]float64) bool {
	if len(vectors) < fewestBatched {
		return false
	}
	return s.layout == ByRows || s.layout == Whole && s.m.zeroOnSkippedColumns(vectors)
}

// zeroOnSkippedColumns reports whether all the vectors are 0 on the constant and the large-mean columns, which the
// products of A must skip.
func (m *Matrix) zeroOnSkippedColumns(vectors [][]float64) bool {
	for _, x := range vectors {
		for _, skipped := range [][]int{m.constant, m.largeMean} {
			for _, j := range skipped {
				if x[j] != 0 {
					return false
				}
			}
		}
	}
	return true
}
