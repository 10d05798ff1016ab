package kernel

import "gonum.org/v1/gonum/blas/blas64"

// MostVectors is how many a product with several can take.
const MostVectors = 16

// Interleaved returns how far apart the entries of one vector are, where so many are interleaved: entry j
// of vector k is at Interleaved(count)·j + k. The places that are left over hold anything finite.
func Interleaved(count int) int { return (count + 3) &^ 3 }

// Level3 is the kernels that do much arithmetic for each entry that they read.
type Level3 interface {
	// DenseMulMany sets each z = Ax, and DenseAddMulTransMany adds Aᵀr to each g.
	DenseMulMany(z [][]float64, a blas64.General, x [][]float64)
	DenseAddMulTransMany(g [][]float64, a blas64.General, r [][]float64)
	// SparseMulMany and SparseAddMulTransMany do the same, with the vectors over columns Interleaved.
	SparseMulMany(z [][]float64, a CSR, x []float64)
	SparseAddMulTransMany(g []float64, a CSR, r [][]float64)
	// AddDenseGram adds the last rows of BᵀWB to band, up to the diagonal. It reports false, with
	// band spoilt, if the rows are not as the job's Precision needs them.
	AddDenseGram(band, a blas64.General, job *GramJob) bool
	// AddSparseGram adds the rows of AᵀWA from the given one on to dst. A row of
	// A adds its product of two of those columns to just one of the two places.
	AddSparseGram(dst blas64.General, a CSR, w []float64, from int)
}

// Precision is the least that a Gram matrix needs. A back end may give more.
type Precision int

const (
	Double Precision = iota
	// Single leaves errors of about 1e-7 of the diagonal.
	Single
	// Whole is Single for small whole numbers, which it adds up exactly. The rows' weights must
	// be 0 or the square of every Unscale.
	Whole
)

// GramJob describes BᵀWB, where B is A less a Centre from each column. Rows of weight 0 are not read.
type GramJob struct {
	Precision       Precision
	Centre, Weights []float64
	// Scale brings the columns of W^½·B within the range of single precision, and Unscale is 1 over it.
	Scale, Unscale []float64
	// Cross, unless it is nil, has BᵀW·1 added to it. It is not for Whole numbers.
	Cross []float64
	// Scratch is the kernel's own.
	Scratch []float64
}
