package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Map is a linear map B in front of a loss.
type Map interface {
	// Mul sets z = Bx + shift.
	Mul(z, x []float64, shift float64)
	// MulTrans sets g = Bᵀr and returns Σ r_i.
	MulTrans(g, r []float64) float64
}

// Design is a Map whose entries are stored: a Matrix or a MultiClass. Its methods are described
// on Matrix.
type Design interface {
	Map
	Dims() (rows, cols int)
	Sizes() []float64
	RawSize(j int32) float64
	Count(columns []int32) int
	Imbalance(j int32, r []float64, least float64) float64
	MulTransMany(g, r [][]float64)
	Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums
	// Pack returns a copy of none of the columns, to be filled by Change.
	Pack(layout Layout) Packed
}

// Packed is some columns of a Design: a Subset or a MultiClassSubset. Its methods are
// described on Subset.
type Packed interface {
	Map
	Width() int
	Change(kept, added []int32)
	Release()
	Gradient(g []float64, pass kernel.Pass) kernel.Sums
	Gram(dst blas64.General, of GramOf)
}

// Pack is NewSubset.
func (m *Matrix) Pack(layout Layout) Packed { return m.NewSubset(layout) }

// Width returns the number of columns.
func (s *Subset) Width() int { return len(s.Columns) }

// Holds reports whether this package made packed, as a copy or Whole, from those columns of that design, in that order.
func Holds(packed Packed, design Design, columns []int32) bool {
	switch s := packed.(type) {
	case *Subset:
		return design == s.m && s.layout != InPlace && slices.Equal(columns, s.Columns)
	case *MultiClassSubset:
		return design == s.parent && slices.Equal(columns, s.variables)
	}
	return false
}
