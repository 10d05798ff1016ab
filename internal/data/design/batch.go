package design

import (
	"gonum.org/v1/gonum/floats"
)

// fewestBatched is the fewest vectors for which one read of the matrix beats a read for each.
const fewestBatched = 2

// MulTransMany sets each g to Bᵀr for its r, and reads A once for several of them.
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

// MulMany is Mul for several vectors, for which it reads a subset's rows once.
func MulMany(packed Packed, z, x [][]float64, shifts []float64) {
	s, isSubset := packed.(*Subset)
	if !isSubset || len(x) < fewestBatched || s.layout == ByColumns || s.layout == InPlace || s.layout == Whole && !s.m.ignorable(x) {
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

// ignorable reports whether some vectors are 0 on the columns that the products of A must skip.
func (m *Matrix) ignorable(vectors [][]float64) bool {
	for _, x := range vectors {
		for _, skipped := range [][]int{m.void, m.remote} {
			for _, j := range skipped {
				if x[j] != 0 {
					return false
				}
			}
		}
	}
	return true
}
