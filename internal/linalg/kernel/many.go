package kernel

import "gonum.org/v1/gonum/blas/blas64"

// MostVectors is the most vectors that one call of a kernel such as DenseMulMany can take.
const MostVectors = 16

// Interleaved returns the stride of count interleaved vectors, which is count rounded up to a multiple of 4. Entry j of
// vector k is at Interleaved(count)·j + k. The padding may hold any finite values.
func Interleaved(count int) int { return (count + 3) &^ 3 }

// Level3 is the kernels that do much arithmetic for each entry that they read, like level 3 of the BLAS.
type Level3 interface {
	// DenseMulMany sets z[k] = A·x[k], and DenseAddMulTransMany adds Aᵀ·r[k] to g[k], for every k.
	DenseMulMany(z [][]float64, a blas64.General, x [][]float64)
	DenseAddMulTransMany(g [][]float64, a blas64.General, r [][]float64)
	// SparseMulMany and SparseAddMulTransMany are the same products for a sparse matrix. The vectors in x and in g are
	// laid out as Interleaved describes.
	SparseMulMany(z [][]float64, a CSR, x []float64)
	SparseAddMulTransMany(g []float64, a CSR, r [][]float64)
	// AddDenseGram adds the last band.Rows rows of the job's matrix BᵀWB to band, up to and including the diagonal. It
	// reports false, and leaves band spoilt, if the job's Precision is SmallIntegers and the data does not qualify.
	AddDenseGram(band, a blas64.General, job *GramJob) bool
	// AddSparseGram adds the rows of AᵀWA that are numbered from or higher to dst, where w is the diagonal of W. If
	// both indices of an entry are at least from, each row of A adds its term to that entry or to the opposite one, but
	// not to both. The caller must add the two.
	AddSparseGram(dst blas64.General, a CSR, w []float64, from int)
}

// Precision is the least precision that a Gram matrix needs. A back end may give more.
type Precision int

const (
	// Double is the precision of float64.
	Double Precision = iota
	// Single leaves errors of about 1e-7 of the diagonal.
	Single
	// SmallIntegers is single precision for centred data that holds only small integers, whose sums are then exact. All
	// the entries of Unscale must be equal, and each row's weight must be their square or 0.
	SmallIntegers
)

// GramJob describes the Gram matrix BᵀWB, where B is A less a centre for each column, and W is diagonal.
type GramJob struct {
	Precision Precision
	// Centre has an entry for each column, and Weights is W's diagonal. Rows of weight 0 are not read.
	Centre, Weights []float64
	// Scale has a factor for each column of W^½·B that brings it within the range of single precision, and Unscale has
	// the reciprocals. Double uses neither, and SmallIntegers uses only Unscale.
	Scale, Unscale []float64
	// Cross has Bᵀ times the Weights added to it, unless it is nil. It must be nil for SmallIntegers.
	Cross []float64
	// Scratch is the kernel's working storage. The kernel grows it, and the caller may keep it for the next job.
	Scratch []float64
}
