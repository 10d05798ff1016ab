// Package design prepares a data matrix for the solvers. It checks the
// entries, measures the columns, and centres them without changing the data,
// copying it or making it dense.
//
// Where ranks share the rows, a vector over rows holds this rank's, and all else is
// summed over them all.
package design

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// remoteRatio is the most that a column's mean may exceed its spread and still
// be subtracted after the product, which loses that factor in accuracy.
const remoteRatio = 1 << 8

// Matrix is a data matrix A, with the products of B = A − 1·Meanᵀ if it is
// centred and of B = A if not. As a mat.Matrix it is A. It holds working
// storage, so it serves one goroutine at a time.
type Matrix struct {
	mat.Matrix
	// Mean and Spread are the columns' weighted means and standard deviations.
	Mean, Spread []float64

	// Product is Bᵀr, for the r that NewWithProduct was given.
	Product []float64

	height, entries int

	centred    bool
	backend    blas.Backend
	counts     [][]int32 // of a sparse column's entries in each thread's rows
	totals     []int     // and in all
	data       *shard.Matrix
	products   *kernel.Products
	multiplier multiplier // the products, or the scheduler that RunInLockstep was given
	set        kernel.Set

	// Columns that the products of A skip: those that are zero in B, and
	// remote ones, such as timestamps. A remote column has next to no zeros,
	// so it costs little to hold apart, centred exactly.
	void, remote   []int
	remoteProducts *kernel.Products

	masked, remotePart, base []float64

	gram blas64.General // of all the columns, once asked for
	// fold gives that instead, unless it is nil. gramSizes, unless they are nil, are the RawSizes that its rounding calls for.
	fold      *heldOut
	gramSizes []float64

	many  *shard.Many
	place []int32 // −1 for every column, between calls
}

type multiplier interface {
	Mul(z, x []float64)
	MulTrans(g, r []float64)
}

// New prepares a, whose rows have the given weights, which sum to 1.
func New(a mat.Matrix, weights []float64, centred bool, backend blas.Backend) (*Matrix, error) {
	return NewWithProduct(a, weights, nil, centred, backend)
}

// NewWithProduct is New that also sets Product, in the same pass, unless r is nil.
func NewWithProduct(a mat.Matrix, weights, r []float64, centred bool, backend blas.Backend) (*Matrix, error) {
	data, err := shard.Of(a)
	if err != nil {
		return nil, err
	}
	rows, cols := data.Dims()
	if rows != len(weights) {
		return nil, fmt.Errorf("the matrix has %d rows, but the response has %d", rows, len(weights))
	}
	if rows > math.MaxInt32 {
		return nil, fmt.Errorf("%d rows are more than the %d that one process can take: share them among ranks", rows, math.MaxInt32)
	}
	m := unmeasured(data, backend)
	m.centred = centred
	if r == nil {
		_, err = m.measure(weights, weights)
	} else {
		m.Product, err = m.measure(weights, r)
	}
	if err != nil {
		return nil, err
	}
	for j := range cols {
		if m.Size(j) == 0 {
			m.void = append(m.void, j)
		} else if m.isRemote(j) {
			m.remote = append(m.remote, j)
		}
	}
	m.masked = make([]float64, cols)
	if k := len(m.remote); k > 0 {
		apart := blas64.General{Rows: rows, Cols: k, Stride: k, Data: m.values().Make(rows * k)}
		for i := range rows {
			for n, j := range m.remote {
				apart.Data[i*k+n] = m.At(i, j) - m.Mean[j]
			}
		}
		m.remoteProducts = backend.Products(apart)
		m.remotePart, m.base = make([]float64, k), make([]float64, rows)
	}
	if r != nil && m.Product == nil {
		m.Product = make([]float64, cols)
		m.MulTrans(m.Product, r)
	}
	return m, nil
}

func unmeasured(data *shard.Matrix, backend blas.Backend) *Matrix {
	m := &Matrix{Matrix: data, data: data, backend: backend, set: backend.Kernels(), products: data.Products(backend)}
	m.multiplier = m.products
	return m
}

// RunInLockstep makes the scheduler compute the matrix's products from now on, together with the products of other fits.
func (m *Matrix) RunInLockstep(scheduler *lockstep.Scheduler) { m.multiplier = scheduler }

// InLockstep reports whether the matrix shares its reads of the data with other fits.
func (m *Matrix) InLockstep() bool { return m.multiplier != multiplier(m.products) }

func (m *Matrix) isRemote(j int) bool {
	return m.centred && math.Abs(m.Mean[j]) > remoteRatio*m.Spread[j]
}

// Sizes returns Size for every column. It must not be changed.
func (m *Matrix) Sizes() []float64 {
	if m.centred {
		return m.Spread
	}
	sizes := make([]float64, len(m.Mean))
	for j := range sizes {
		sizes[j] = m.Size(j)
	}
	return sizes
}

// Size returns the weighted root mean square of column j of B.
func (m *Matrix) Size(j int) float64 {
	if m.centred {
		return m.Spread[j]
	}
	return math.Hypot(m.Spread[j], m.Mean[j])
}

// RawSize returns the size of column j as a subset's products read it, which for sparse
// data is before centring. Their rounding is in proportion to it.
func (m *Matrix) RawSize(j int32) float64 {
	if m.gramSizes != nil {
		return m.gramSizes[j]
	}
	size := m.Size(int(j))
	if m.Sparse() && m.centred && size > 0 && !m.isRemote(int(j)) {
		return size + math.Abs(m.Mean[j])
	}
	return size
}

// Mul sets z = Bx + shift.
func (m *Matrix) Mul(z, x []float64, shift float64) {
	x, shift = m.split(x, shift)
	m.multiplier.Mul(z, x)
	kernel.Offset(z, shift, m.base)
}

// MulTrans sets g = Bᵀr and returns Σ r_i.
func (m *Matrix) MulTrans(g, r []float64) float64 {
	m.multiplier.MulTrans(g, r)
	return m.join(g, r, kernel.Sums{Slope: m.set.Sum(r)}).Slope
}

// Gradient is kernel.Products.Gradient for B. It sets the pass's Base itself.
func (m *Matrix) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	if m.InLockstep() {
		m.Mul(pass.Z, pass.X, pass.Shift)
		sums := m.products.Loss(pass.Slopes, pass.Z, pass.Loss)
		m.multiplier.MulTrans(g, pass.Slopes)
		return m.join(g, pass.Slopes, sums)
	}
	pass.X, pass.Shift = m.split(pass.X, pass.Shift)
	pass.Base = m.base
	return m.join(g, pass.Slopes, m.products.Gradient(g, pass))
}

// Loss is kernel.Products.Loss.
func (m *Matrix) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums {
	return m.reduce(m.products.Loss(slopes, z, loss), nil)
}

// split returns the x′ and shift′ with Bx + shift = Ax′ + shift′ + m.base.
func (m *Matrix) split(x []float64, shift float64) ([]float64, float64) {
	if len(m.void)+len(m.remote) > 0 {
		copy(m.masked, x)
		for _, j := range m.void {
			m.masked[j] = 0
		}
		for n, j := range m.remote {
			m.remotePart[n], m.masked[j] = x[j], 0
		}
		x = m.masked
	}
	if m.remote != nil {
		m.remoteProducts.Mul(m.base, m.remotePart)
	}
	if m.centred {
		shift -= m.set.Dot(m.Mean, x)
	}
	return x, shift
}

// join is centre, and then the sum over the ranks.
func (m *Matrix) join(g, r []float64, sums kernel.Sums) kernel.Sums {
	m.centre(g, r, sums.Slope)
	return m.reduce(sums, g)
}

// centre turns g = Aᵀr into Bᵀr on this rank's rows, given the sum of r.
func (m *Matrix) centre(g, r []float64, sum float64) {
	if m.centred {
		floats.AddScaled(g, -sum, m.Mean)
	}
	for _, j := range m.void {
		g[j] = 0
	}
	if m.remote != nil {
		m.remoteProducts.MulTrans(m.remotePart, r)
		for n, j := range m.remote {
			g[j] = m.remotePart[n]
		}
	}
}
