package prox

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// NuclearNorm is Weight times the sum of the singular values of the Rows × Cols matrix whose entries are the variables, row
// by row. It favours matrices of low rank. Weight must be positive.
type NuclearNorm struct {
	Rows, Cols int
	Weight     float64
}

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (p NuclearNorm) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkShape(p.Rows, p.Cols, variables), checkPositive("the weight", p.Weight), checkSteps("the nuclear norm", equalSteps))
}

// checkShape returns an error unless a rows × cols matrix is not empty, and has an entry for each variable.
func checkShape(rows, cols, variables int) error {
	return cmp.Or(checkPositive("a side of the matrix", float64(min(rows, cols))), checkLength("the matrix", rows*cols, variables))
}

// finite reports whether the sum of x is finite. A matrix must pass this test before it is decomposed, because a
// decomposition may never end on a NaN or an infinity.
func finite(x []float64) bool { return floats.Sum(x)*0 == 0 }

// singularValues returns the singular values of x, largest first, or a single NaN if they cannot be computed.
func (p NuclearNorm) singularValues(x []float64) []float64 {
	var svd mat.SVD
	if !finite(x) || !svd.Factorize(mat.NewDense(p.Rows, p.Cols, x), mat.SVDNone) {
		return []float64{math.NaN()}
	}
	return svd.Values(nil)
}

// Value returns the penalty at x.
func (p NuclearNorm) Value(x []float64) float64 { return p.Weight * floats.Sum(p.singularValues(x)) }

// Prox sets dst to the proximal map at v. It lowers each singular value by the step times Weight, but not below 0. If the
// decomposition fails, it sets dst[0] to NaN, which ends a solve with an error.
func (p NuclearNorm) Prox(dst, v, steps []float64) {
	var svd mat.SVD
	if !finite(v) || !svd.Factorize(mat.NewDense(p.Rows, p.Cols, v), mat.SVDThin) {
		dst[0] = math.NaN()
		return
	}
	var left, right mat.Dense
	svd.UTo(&left)
	svd.VTo(&right)
	thresholdSpectrum(dst, &left, &right, svd.Values(nil), steps[0]*p.Weight)
}

// thresholdSpectrum sets dst to left·D·rightᵀ, where D is diagonal with the entries max(0, values[k] − threshold).
func thresholdSpectrum(dst []float64, left, right *mat.Dense, values []float64, threshold float64) {
	var scaled mat.Dense
	scaled.Apply(func(_, k int, v float64) float64 { return v * max(0, values[k]-threshold) }, left)
	mat.NewDense(left.RawMatrix().Rows, right.RawMatrix().Rows, dst).Mul(&scaled, right.T())
}

// Conjugate implements [core.DualPenalty]. The value is 0, and the scale brings v into the unit ball of the dual norm.
func (p NuclearNorm) Conjugate(v []float64) (value, scale float64) {
	return conjugateOfNorm(p.singularValues(v)[0]/p.Weight, 4*(p.Rows+p.Cols))
}

// SemidefiniteCone is the constraint that the variables, row by row, form a symmetric Size × Size matrix with no negative
// eigenvalue.
type SemidefiniteCone struct{ Size int }

// Check returns an error if a parameter is out of range, or does not suit a problem with this number of variables.
// equalSteps says whether the problem gives every variable the same step. solvers.Solve calls Check first.
func (c SemidefiniteCone) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkShape(c.Size, c.Size, variables), checkSteps("the semidefinite cone", equalSteps))
}

// symmetric returns (X + Xᵀ)/2, where X is the matrix whose entries are x.
func (c SemidefiniteCone) symmetric(x []float64) []float64 {
	mean := slices.Clone(x)
	for at := range x {
		mean[at] = (x[at] + x[at%c.Size*c.Size+at/c.Size]) / 2
	}
	return mean
}

// Value returns 0 if x is in the set, to within rounding, and otherwise +Inf.
func (c SemidefiniteCone) Value(x []float64) float64 {
	var eigen mat.EigenSym
	mean := c.symmetric(x)
	if !finite(x) || !eigen.Factorize(mat.NewSymDense(c.Size, mean), false) {
		return math.NaN()
	}
	return indicator(max(-eigen.Values(nil)[0], floats.Distance(x, mean, 2)), floats.Norm(x, 2))
}

// Prox sets dst to the Euclidean projection of v on the set. It ignores the steps.
func (c SemidefiniteCone) Prox(dst, v, _ []float64) {
	var eigen mat.EigenSym
	if !finite(v) || !eigen.Factorize(mat.NewSymDense(c.Size, c.symmetric(v)), true) {
		dst[0] = math.NaN()
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	thresholdSpectrum(dst, &vectors, &vectors, eigen.Values(nil), 0)
}
