package prox

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// NuclearNorm is Weight times the sum of the singular values of a matrix, whose entries are the variables, row by row.
type NuclearNorm struct {
	Rows, Cols int
	Weight     float64
}

// Check reports a fault in a problem's use of it.
func (p NuclearNorm) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkShape(p.Rows, p.Cols, variables), checkPositive("the weight", p.Weight), checkSteps("the nuclear norm", equalSteps))
}

func checkShape(rows, cols, variables int) error {
	return cmp.Or(checkPositive("a side of the matrix", float64(min(rows, cols))), checkLength("the matrix", rows*cols, variables))
}

// finite guards the decompositions, which may never end otherwise.
func finite(x []float64) bool { return floats.Sum(x)*0 == 0 }

func (p NuclearNorm) singularValues(x []float64) []float64 {
	var svd mat.SVD
	if !finite(x) || !svd.Factorize(mat.NewDense(p.Rows, p.Cols, x), mat.SVDNone) {
		return []float64{math.NaN()}
	}
	return svd.Values(nil)
}

// Value returns the penalty at x.
func (p NuclearNorm) Value(x []float64) float64 { return p.Weight * floats.Sum(p.singularValues(x)) }

// Prox shrinks the singular values.
func (p NuclearNorm) Prox(dst, v, steps []float64) {
	var svd mat.SVD
	if !finite(v) || !svd.Factorize(mat.NewDense(p.Rows, p.Cols, v), mat.SVDThin) {
		dst[0] = math.NaN()
		return
	}
	var left, right mat.Dense
	svd.UTo(&left)
	svd.VTo(&right)
	compose(dst, &left, &right, svd.Values(nil), steps[0]*p.Weight)
}

// compose sets dst to left·D·rightᵀ, where D has the values' excess over a threshold.
func compose(dst []float64, left, right *mat.Dense, values []float64, threshold float64) {
	var scaled mat.Dense
	scaled.Apply(func(_, k int, v float64) float64 { return v * max(0, values[k]-threshold) }, left)
	mat.NewDense(left.RawMatrix().Rows, right.RawMatrix().Rows, dst).Mul(&scaled, right.T())
}

// Conjugate is as on core.DualPenalty.
func (p NuclearNorm) Conjugate(v []float64) (value, scale float64) {
	return conjugateOfNorm(p.singularValues(v)[0]/p.Weight, 4*(p.Rows+p.Cols))
}

// SemidefiniteCone is the constraint that the variables, row by row, are a symmetric Size × Size matrix with no negative eigenvalue.
type SemidefiniteCone struct{ Size int }

// Check reports a fault in a problem's use of it.
func (c SemidefiniteCone) Check(variables int, equalSteps bool) error {
	return cmp.Or(checkShape(c.Size, c.Size, variables), checkSteps("the semidefinite cone", equalSteps))
}

func (c SemidefiniteCone) symmetric(x []float64) []float64 {
	mean := slices.Clone(x)
	for at := range x {
		mean[at] = (x[at] + x[at%c.Size*c.Size+at/c.Size]) / 2
	}
	return mean
}

// Value is 0 on the set, and +Inf elsewhere.
func (c SemidefiniteCone) Value(x []float64) float64 {
	var eigen mat.EigenSym
	mean := c.symmetric(x)
	if !finite(x) || !eigen.Factorize(mat.NewSymDense(c.Size, mean), false) {
		return math.NaN()
	}
	return within(max(-eigen.Values(nil)[0], floats.Distance(x, mean, 2)), floats.Norm(x, 2))
}

// Prox projects on the set.
func (c SemidefiniteCone) Prox(dst, v, _ []float64) {
	var eigen mat.EigenSym
	if !finite(v) || !eigen.Factorize(mat.NewSymDense(c.Size, c.symmetric(v)), true) {
		dst[0] = math.NaN()
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	compose(dst, &vectors, &vectors, eigen.Values(nil), 0)
}
