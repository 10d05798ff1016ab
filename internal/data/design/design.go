// Package design prepares a data matrix for the solvers. It checks the entries, measures the columns, and centres them
// without changing the data, copying it or making it dense.
//
// Throughout, A is the matrix as it is stored, and B is the matrix that the solvers see. B is A less each column's mean
// if the matrix is centred, and is A itself otherwise. A [Matrix] multiplies by all of B, a [Subset] by some of its
// columns, and a [MultiClass] applies B to the coefficients of several classes.
//
// Where MPI ranks share the rows, a vector with an entry for each row holds only this rank's rows. Every other result
// is summed over all the ranks, unless its comment says otherwise.
package design

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/data/lockstep"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
)

// largeMeanRatio is the largest ratio of a column's mean to its spread at which the mean is subtracted after a product.
// That subtraction multiplies the rounding error by the ratio, so a column beyond it is a large-mean column, and is
// centred in a copy.
const largeMeanRatio = 1 << 8

// Matrix is a data matrix A, with the products of B = A − 1·Meanᵀ if it is centred and of B = A if not. As a mat.Matrix
// it is A. It holds working storage, so it serves one goroutine at a time.
type Matrix struct {
	mat.Matrix
	// Mean and Spread are the columns' weighted means and standard deviations.
	Mean, Spread []float64

	// Product is Bᵀr, for the r that NewWithProduct was given.
	Product []float64

	// data is this rank's rows of A.
	data    *shard.Matrix
	centred bool
	// height and entries count the rows and the stored entries of all the ranks.
	height, entries int
	// For sparse data, counts[k][j] is the number of entries that column j has in thread k's rows, and totals[j] is the
	// number that it has on all the ranks.
	counts [][]int32
	totals []int

	backend blas.Backend
	set     kernel.Set // the back end's kernels
	// products multiplies by A, and many multiplies several vectors at once. many is nil until it is needed.
	products *kernel.Products
	many     *shard.Many
	// multiplier is products, or the scheduler that RunInLockstep was given.
	multiplier multiplier

	// The products of A skip two kinds of column. A constant column is all zeros in B. A large-mean column, such as a
	// timestamp, is centred exactly in a dense copy, which costs little since the column has next to no zeros.
	constant, largeMean []int
	// largeMeanProducts multiplies by the centred copy of the large-mean columns.
	largeMeanProducts *kernel.Products

	// These vectors are working storage for the products.
	masked        []float64 // x, with 0 on the skipped columns
	largeMeanPart []float64 // the entries of x or of the gradient for the large-mean columns
	base          []float64 // the large-mean columns' part of Bx, or nil if there are none

	// gram is the Gram matrix of all the columns. It is empty until Gram is called.
	gram blas64.General
	// fold is nil, or lets Gram use sums that the fits of a cross-validation share.
	fold *heldOut
	// gramSizes is nil, or holds the results of RawSize, enlarged to allow for the rounding in gram.
	gramSizes []float64

	// place is working storage for withPositions. Between calls it is −1 for every column.
	place []int32
}

// multiplier computes z = Ax and g = Aᵀr on this rank's rows.
type multiplier interface {
	Mul(z, x []float64)
	MulTrans(g, r []float64)
}

// New checks and measures the matrix a. There is one weight for each row, and the weights sum to 1. A column that is
// not finite, or is too large or too small to square, gives a *ColumnError.
func New(a mat.Matrix, weights []float64, centred bool, backend blas.Backend) (*Matrix, error) {
	return NewWithProduct(a, weights, nil, centred, backend)
}

// NewWithProduct is like New, and also sets Product to Bᵀr unless r is nil. As a rule the product comes from the pass
// that measures the columns, and so costs no further read of the data.
func NewWithProduct(a mat.Matrix, weights, r []float64, centred bool, backend blas.Backend) (*Matrix, error) {
	data, err := shard.Of(a)
	if err != nil {
		return nil, err
	}
	rows, cols := data.Dims()
	if rows != len(weights) {
		return nil, message.New(diagnostic.Mismatch, "the matrix has %d rows, but the response has %d", rows, len(weights))
	}
	if rows > math.MaxInt32 {
		return nil, message.New(diagnostic.TooLarge, "%d rows are more than the %d that one process can take: share them among ranks", rows, math.MaxInt32)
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
	m.findSkippedColumns()
	if r != nil && m.Product == nil {
		m.Product = make([]float64, cols)
		m.MulTrans(m.Product, r)
	}
	return m, nil
}

// findSkippedColumns lists the constant and the large-mean columns, and makes the centred copy of the large-mean ones.
func (m *Matrix) findSkippedColumns() {
	rows, cols := m.data.Rows, m.data.Cols
	for j := range cols {
		switch {
		case m.totals != nil && m.totals[j] == 0: // a sparse column with no entries adds nothing to a product as it is
		case m.Size(j) == 0:
			m.constant = append(m.constant, j)
		case m.hasLargeMean(j):
			m.largeMean = append(m.largeMean, j)
		}
	}
	width := len(m.largeMean)
	if width == 0 {
		return
	}
	centred := blas64.General{Rows: rows, Cols: width, Stride: width, Data: m.values().Make(rows * width)}
	for i := range rows {
		for n, j := range m.largeMean {
			centred.Data[i*width+n] = m.data.At(i, j) - m.Mean[j]
		}
	}
	m.largeMeanProducts = m.backend.Products(centred)
	m.largeMeanPart = make([]float64, width)
	m.base = make([]float64, rows)
}

// unmeasured returns a Matrix that can read the data, but has no means or spreads yet.
func unmeasured(data *shard.Matrix, backend blas.Backend) *Matrix {
	m := &Matrix{Matrix: data, data: data, backend: backend, set: backend.Kernels(), products: data.Products(backend)}
	m.multiplier = m.products
	return m
}

// RunInLockstep makes the scheduler compute the matrix's products from now on, together with the products of other fits.
func (m *Matrix) RunInLockstep(scheduler *lockstep.Scheduler) { m.multiplier = scheduler }

// InLockstep reports whether the matrix shares its reads of the data with other fits.
func (m *Matrix) InLockstep() bool { return m.multiplier != multiplier(m.products) }

// hasLargeMean reports whether column j must be centred before a product, since centring it afterwards would lose too
// many digits.
func (m *Matrix) hasLargeMean(j int) bool {
	return m.centred && math.Abs(m.Mean[j]) > largeMeanRatio*m.Spread[j]
}

// Sizes returns the Size of every column. The caller must not change the result.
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

// RawSize returns the scale of the rounding errors in products with column j. That is the column's size as a subset
// stores it, which for sparse data is before centring. It may grow when Gram is first called, to allow for the rounding
// in the Gram matrix.
func (m *Matrix) RawSize(j int32) float64 {
	if m.gramSizes != nil {
		return m.gramSizes[j]
	}
	size := m.Size(int(j))
	if m.Sparse() && m.centred && size > 0 && !m.hasLargeMean(int(j)) {
		return size + math.Abs(m.Mean[j])
	}
	return size
}

// Mul sets z = Bx + shift.
func (m *Matrix) Mul(z, x []float64, shift float64) {
	x, shift = m.uncentre(x, shift)
	m.multiplier.Mul(z, x)
	kernel.Offset(z, shift, m.base)
}

// MulTrans sets g = Bᵀr and returns Σ r_i.
func (m *Matrix) MulTrans(g, r []float64) float64 {
	m.multiplier.MulTrans(g, r)
	return m.finishGradient(g, r, kernel.Sums{Slope: m.set.Sum(r)}).Slope
}

// Gradient evaluates the pass's loss at z = B·X + Shift, fills in the pass's Z and Slopes, and sets g = Bᵀ·Slopes. It
// returns the sums of the loss and of its slopes. The pass's Base is ignored.
func (m *Matrix) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	if m.InLockstep() {
		m.Mul(pass.Z, pass.X, pass.Shift)
		sums := m.products.Loss(pass.Slopes, pass.Z, pass.Loss)
		m.multiplier.MulTrans(g, pass.Slopes)
		return m.finishGradient(g, pass.Slopes, sums)
	}
	pass.X, pass.Shift = m.uncentre(pass.X, pass.Shift)
	pass.Base = m.base
	return m.finishGradient(g, pass.Slopes, m.products.Gradient(g, pass))
}

// Loss sets slopes to the derivatives of the loss at z. It returns the sums of the loss and of its slopes.
func (m *Matrix) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums {
	return m.reduce(m.products.Loss(slopes, z, loss), nil)
}

// uncentre rewrites a product with B as a product with A. It returns x′ and shift′, and sets m.base, such that Bx +
// shift = Ax′ + shift′ + m.base. The result x′ is valid until the next call.
func (m *Matrix) uncentre(x []float64, shift float64) ([]float64, float64) {
	if len(m.constant)+len(m.largeMean) > 0 {
		m.masked = append(m.masked[:0], x...)
		for _, j := range m.constant {
			m.masked[j] = 0
		}
		for n, j := range m.largeMean {
			m.largeMeanPart[n], m.masked[j] = x[j], 0
		}
		x = m.masked
	}
	if m.largeMean != nil {
		m.largeMeanProducts.Mul(m.base, m.largeMeanPart)
	}
	if m.centred {
		shift -= m.set.Dot(m.Mean, x)
	}
	return x, shift
}

// finishGradient turns this rank's g = Aᵀr into Bᵀr, and adds up g and the sums over the ranks. sums.Slope must be the
// sum of r on this rank.
func (m *Matrix) finishGradient(g, r []float64, sums kernel.Sums) kernel.Sums {
	m.centre(g, r, sums.Slope)
	return m.reduce(sums, g)
}

// centre turns g = Aᵀr into Bᵀr on this rank's rows, given the sum of r.
func (m *Matrix) centre(g, r []float64, sum float64) {
	if m.centred {
		floats.AddScaled(g, -sum, m.Mean)
	}
	for _, j := range m.constant {
		g[j] = 0
	}
	if m.largeMean != nil {
		m.largeMeanProducts.MulTrans(m.largeMeanPart, r)
		for n, j := range m.largeMean {
			g[j] = m.largeMeanPart[n]
		}
	}
}
