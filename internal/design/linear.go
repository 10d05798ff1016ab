package design

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/kernel"
	"github.com/reprise-opt/reprise/internal/stored"
)

// Linear is a map B from variables to a loss's arguments: a Matrix or a Stack. Its
// methods are described on Matrix.
type Linear interface {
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

	// Hold returns a copy of none of the columns, to be filled by Change.
	Hold(layout Layout) Held
}

// Held is some columns of a Linear: a Subset or a StackSubset. Its methods are
// described on Subset.
type Held interface {
	Width() int
	Change(kept, added []int32)
	Release()

	Mul(z, x []float64, shift float64)
	MulTrans(g, r []float64) float64
	Gradient(g []float64, pass kernel.Pass) kernel.Sums
	Gram(dst blas64.General, from int, w []float64, total float64, cross []float64)
}

// Hold is NewSubset.
func (m *Matrix) Hold(layout Layout) Held { return m.NewSubset(layout) }

// Width returns the number of columns.
func (s *Subset) Width() int { return len(s.Columns) }
