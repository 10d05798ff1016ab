package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Map is the linear map B from the variables x to the argument z of a loss.
type Map interface {
	// Mul sets z = Bx + shift.
	Mul(z, x []float64, shift float64)
	// MulTrans sets g = Bᵀr and returns Σ r_i.
	MulTrans(g, r []float64) float64
}

// Design is a Map whose entries are stored: a Matrix or a MultiClass. Matrix documents each of the methods.
type Design interface {
	Map
	Dims() (rows, cols int)
	Sizes() []float64
	RawSize(j int32) float64
	Count(columns []int32) int
	Imbalance(j int32, r []float64, least float64) float64
	MulTransMany(g, r [][]float64)
	Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums
	// Pack returns an empty set of columns in the given layout, for Change to fill. The Whole layout of a Matrix starts
	// with all its columns instead.
	Pack(layout Layout) Packed
}

// Packed is some columns of a Design: a Subset or a MultiClassSubset. Subset documents each of the methods.
type Packed interface {
	Map
	Width() int
	Change(kept, added []int32)
	Release()
	Gradient(g []float64, pass kernel.Pass) kernel.Sums
	Gram(dst blas64.General, of GramOf)
}

// Pack returns the result of NewSubset as a Packed.
func (m *Matrix) Pack(layout Layout) Packed { return m.NewSubset(layout) }

// Width returns the number of columns in the subset.
func (s *Subset) Width() int { return len(s.Columns) }

// Holds reports whether packed consists of exactly the given columns of the design, in that order. It reports false for
// an InPlace subset, for a copy with rounded values, and for a Packed that another package made.
func Holds(packed Packed, design Design, columns []int32) bool {
	switch s := packed.(type) {
	case *Subset:
		isExactCopy := s.layout != InPlace && (s.sliced == nil || s.sliced.isExact())
		return design == s.m && isExactCopy && slices.Equal(columns, s.Columns)
	case *MultiClassSubset:
		return design == s.parent && slices.Equal(columns, s.variables)
	}
	return false
}
