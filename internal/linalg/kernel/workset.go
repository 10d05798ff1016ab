package kernel

import "gonum.org/v1/gonum/blas/blas64"

// Batch is how many λs one pass certifies.
const Batch = 8

// Strip is some rows of a matrix, in the field that suits it.
type Strip struct {
	Dense  blas64.General
	Sparse CSR
}

func (a *Strip) IsSparse() bool { return a.Sparse.Start != nil }

func (a *Strip) Dims() (rows, cols int) {
	if a.IsSparse() {
		return a.Sparse.Rows, a.Sparse.Cols
	}
	return a.Dense.Rows, a.Dense.Cols
}

// Row returns the entries of row i, with nil columns if it is dense.
func (a *Strip) Row(i int) (columns []int32, values []float64) {
	if a.IsSparse() {
		return a.Sparse.Row(i)
	}
	return nil, Row(a.Dense, i)
}

// Statistics is the kernels that read rows of a matrix once, for many results.
type Statistics interface {
	// AddDenseMoments adds Σ w·d, Σ w·d², Σ r·d and Σ |d| over each column, where
	// d = entry − centre, to the four quarters of sums.
	AddDenseMoments(sums []float64, a blas64.General, centre, w, r []float64)
	// AddSparseMoments adds Σ w·d, Σ w·d², Σ r·d and Σ 1 over the stored entries
	// d of column j to sums[4j:4j+4].
	AddSparseMoments(sums []float64, a CSR, w, r []float64)
	// ScaleRows sets dst_ij = √w_i·(a_ij − centre_j).
	ScaleRows(dst, a blas64.General, centre, w []float64)
}

// Sweep is one cycle of exact minimisations, a variable at a time, of a
// quadratic plus a penalty.
type Sweep struct {
	// SkipZeros lets a sweep on columns pass over the variables at 0.
	SkipZeros bool
	X         []float64
	Diagonal  []float64 // of the Hessian, positive
	Unit      []float64 // see Coordinates
	Penalty   Separable // with no nil part
}

// Check panics unless the lengths agree.
func (s Sweep) Check(n int) {
	SameLength(n, s.X, s.Diagonal, s.Unit, s.Penalty.L1, s.Penalty.L2, s.Penalty.Lower, s.Penalty.Upper)
}

// Coordinates is coordinate descent. A sweep returns the largest
// |change_j|·(Diagonal_j + L2_j)·Unit_j, which measures the violation of optimality.
type Coordinates interface {
	// SweepGram keeps up the gradient of the quadratic whose Hessian is h.
	SweepGram(s Sweep, h blas64.General, gradient []float64) float64
	// SweepDual minimises the dual over each of some rows in turn.
	SweepDual(d *Dual, order []int32) DualSums
	// RankTwo replaces the square matrix h by t·h + uuᵀ − vvᵀ.
	RankTwo(h blas64.General, t float64, u, v []float64)
	// Combine adds Σ weights_i·(row i of a) to dst, skipping zeros.
	Combine(dst []float64, a blas64.General, weights []float64)
}

// Triangles is what a Cholesky factor needs. R is the upper triangle of r.
type Triangles interface {
	// AddProduct adds t·AᵀB to dst.
	AddProduct(dst blas64.General, t float64, a, b blas64.General)
	// SolveTriangle replaces x by R⁻¹x, or by R⁻ᵀx.
	SolveTriangle(r blas64.General, x []float64, transposed bool)
	// Eliminate turns the columns of a band of rows, from the given one on, into
	// those of the factor. The band starts on the diagonal, and the rows above it
	// have been subtracted. Pivot i is kept from falling below least_i.
	Eliminate(band blas64.General, from int, least []float64)
	// RankOne makes R the factor of RᵀR ± vvᵀ, and spoils v. It reports false,
	// with R spoilt too, if that is not safely positive definite.
	RankOne(r blas64.General, v []float64, subtract bool) bool
}

// Block returns the rows [top, bottom) and the columns [left, right) of a.
func Block(a blas64.General, top, bottom, left, right int) blas64.General {
	a.Rows, a.Cols, a.Data = bottom-top, right-left, a.Data[min(top*a.Stride+left, len(a.Data)):]
	return a
}

// Row returns row i of a.
func Row(a blas64.General, i int) []float64 { return a.Data[i*a.Stride:][:a.Cols] }
