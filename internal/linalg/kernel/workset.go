package kernel

import "gonum.org/v1/gonum/blas/blas64"

// Batch is the number of vectors that are multiplied in one pass over the data, when certifying several λs or classes.
const Batch = 8

// Strip is some consecutive rows of a matrix, which may be dense or sparse. Only one of its fields is set.
type Strip struct {
	Dense  blas64.General
	Sparse CSR
}

// IsSparse reports whether the rows are in the field Sparse.
func (a *Strip) IsSparse() bool { return a.Sparse.Start != nil }

// Slice returns the strip's rows [lo, hi), which share its arrays. The indices of a sparse strip must
// already have been checked, which its field Trusted records: see CSR.Slice.
func (a *Strip) Slice(lo, hi int) Strip {
	if a.IsSparse() {
		return Strip{Sparse: a.Sparse.Slice(lo, hi)}
	}
	return Strip{Dense: Block(a.Dense, lo, hi, 0, a.Dense.Cols)}
}

// Dims returns the numbers of rows and columns.
func (a *Strip) Dims() (rows, cols int) {
	if a.IsSparse() {
		return a.Sparse.Rows, a.Sparse.Cols
	}
	return a.Dense.Rows, a.Dense.Cols
}

// Row returns the columns and the values of the entries in row i. The columns are nil if the strip is dense.
func (a *Strip) Row(i int) (columns []int32, values []float64) {
	if a.IsSparse() {
		return a.Sparse.Row(i)
	}
	return nil, Row(a.Dense, i)
}

// Statistics is the kernels that measure and scale the columns of a matrix, in one read of its rows.
type Statistics interface {
	// AddDenseMoments adds Σ w·d, Σ w·d², Σ r·d and Σ |d| over each column j to entry j of the four quarters of sums.
	// Here d is an entry less centre[j], and the vectors w and r have an entry for each row.
	AddDenseMoments(sums []float64, a blas64.General, centre, w, r []float64)
	// AddSparseMoments adds Σ w·d, Σ w·d², Σ r·d and Σ 1 over the stored entries
	// d of column j to sums[4j:4j+4]. An entry that is not finite may turn all four into NaN.
	AddSparseMoments(sums []float64, a CSR, w, r []float64)
	// ScaleRows sets dst_ij = √w_i·(a_ij − centre_j).
	ScaleRows(dst, a blas64.General, centre, w []float64)
}

// Sweep describes one cycle of coordinate descent on a quadratic plus a penalty. The cycle minimises exactly over each
// variable in turn.
type Sweep struct {
	// SkipZeros makes SweepColumns pass over the variables that are 0.
	SkipZeros bool
	// X holds the variables, which the sweep updates.
	X []float64
	// Diagonal is the diagonal of the quadratic's Hessian, which must be positive.
	Diagonal []float64
	// Unit scales each variable's violation of optimality, as Coordinates describes.
	Unit []float64
	// Penalty must have all four of its vectors.
	Penalty Separable
}

// Slice returns the sweep over the variables [lo, hi), which shares this sweep's vectors.
func (s Sweep) Slice(lo, hi int) Sweep {
	s.X, s.Diagonal, s.Unit, s.Penalty = s.X[lo:hi], s.Diagonal[lo:hi], s.Unit[lo:hi], s.Penalty.Slice(lo, hi)
	return s
}

// Check panics unless every vector has length n.
func (s Sweep) Check(n int) {
	SameLength(n, s.X, s.Diagonal, s.Unit, s.Penalty.L1, s.Penalty.L2, s.Penalty.Lower, s.Penalty.Upper)
}

// Coordinates is the kernels of coordinate descent, and the updates of its Hessian and gradient. A sweep over the
// primal variables returns the largest |change_j|·(Diagonal_j + L2_j)·Unit_j, which measures the violation of
// optimality.
type Coordinates interface {
	// SweepGram runs one sweep on the quadratic whose Hessian is h. It updates s.X, and the quadratic's gradient at
	// s.X.
	SweepGram(s Sweep, h blas64.General, gradient []float64) float64
	// SweepDual optimises the dual variable of each row in the order, one at a time. It may permute the order.
	SweepDual(d *Dual, order []int32) DualSums
	// RankTwo replaces the square matrix h by t·h + uuᵀ − vvᵀ.
	RankTwo(h blas64.General, t float64, u, v []float64)
	// Combine adds Σ weights_i·(row i of a) to dst, skipping zeros.
	Combine(dst []float64, a blas64.General, weights []float64)
}

// Triangles is the kernels that a Cholesky factorisation needs. R stands for the upper triangle of the argument r.
type Triangles interface {
	// AddProduct adds t·AᵀB to dst.
	AddProduct(dst blas64.General, t float64, a, b blas64.General)
	// SolveTriangle replaces x by R⁻¹x, or by R⁻ᵀx if transposed is true.
	SolveTriangle(r blas64.General, x []float64, transposed bool)
	// Eliminate turns a band of rows of a symmetric matrix into rows of its factor. The band's first entry is on the
	// diagonal, and the terms from the factor's rows above the band must have been subtracted. The band's columns
	// before the column from belong to the factor already. Pivot i is raised to least[i], if it is smaller, before its
	// root is taken.
	Eliminate(band blas64.General, from int, least []float64)
	// RankOne makes R the factor of RᵀR + vvᵀ, or of RᵀR − vvᵀ if subtract is true, and overwrites v. It reports false,
	// and leaves R spoilt, if the new matrix is not safely positive definite.
	RankOne(r blas64.General, v []float64, subtract bool) bool
}

// Block returns the rows [top, bottom) and the columns [left, right) of a, which share its array.
func Block(a blas64.General, top, bottom, left, right int) blas64.General {
	a.Rows, a.Cols, a.Data = bottom-top, right-left, a.Data[min(top*a.Stride+left, len(a.Data)):]
	return a
}

// PaddedStride returns a stride for rows of n entries. It is an odd multiple of 8, since a power of two would collide in the cache.
func PaddedStride(n int) int { return (n+7)&^7 | 8 }

// Row returns row i of a.
func Row(a blas64.General, i int) []float64 { return a.Data[i*a.Stride:][:a.Cols] }
