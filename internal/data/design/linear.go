package design

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Design is a map B from variables to a loss's arguments: a Matrix or a MultiClass. Its
// methods are described on Matrix.
type Design interface {
	Dims() (rows, cols int)
	Stored() *stored.Matrix
	Height() int
	Sizes() []float64
	RawSize(j int32) float64
	Sparse() bool
	Entries() int
	Count(columns []int32) int
	Imbalance(j int32, r []float64, least float64) float64

	Mul(z, x []float64, shift float64)
	MulTrans(g, r []float64) float64
	MulTransMany(g, r [][]float64)
	Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums

	// Pack returns a copy of none of the columns, to be filled by Change.
	Pack(layout Layout) Packed
}

// Packed is some columns of a Design: a Subset or a MultiClassSubset. Its methods are
// described on Subset.
type Packed interface {
	Width() int
	Change(kept, added []int32)
	Release()

	Mul(z, x []float64, shift float64)
	MulTrans(g, r []float64) float64
	Gradient(g []float64, pass kernel.Pass) kernel.Sums
	Gram(dst blas64.General, from int, w []float64, total float64, cross []float64)
}

// Pack is NewSubset.
func (m *Matrix) Pack(layout Layout) Packed { return m.NewSubset(layout) }

// Width returns the number of columns.
func (s *Subset) Width() int { return len(s.Columns) }
