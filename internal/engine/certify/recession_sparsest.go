package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// simplify replaces the accepted ray d by a ray with fewer variables, if it finds one that separates at least as many rows.
// Columns are often dependent, as the levels of a factor are when there is an intercept. A ray can then include any
// multiple of a combination that moves no row, and would blame columns that have no part in the separation. held is the
// Hessian that d was found with.
func (r *recession) simplify(held *hessian.Hessian, d []float64) {
	all := hessian.Hessian{Problem: r.Problem, Columns: held.Columns, Weights: slices.Repeat(r.loss.Kernel().W, r.Classes)}
	var intercepts []int
	if r.Intercept {
		intercepts = append(intercepts, 0)
	}
	for n, j := range r.variables {
		if int(j) >= len(r.Features.Mean)*r.Classes {
			intercepts = append(intercepts, n+1)
		}
	}
	sparse := sparseEquivalent(all.Gram(blas64.General{}), d, intercepts)
	if sparse == nil {
		return
	}
	fixed := make([]bool, len(d))
	for i, v := range sparse {
		fixed[i] = v == 0 && !slices.Contains(intercepts, i)
	}
	countSeparated := func() float64 { return r.Ranks.Total(float64(floats.Count(positive, r.margins))) }
	ray, margins := r.ray, r.margins
	before := countSeparated()
	if r.searchHolding(held, sparse, fixed) == nil || countSeparated() < before || len(r.ray.Columns) >= len(ray.Columns) {
		r.ray, r.margins = ray, margins
	}
}

// sparseEquivalent returns a vector s with few non-zeros such that h·s = h·d, where h is a Gram matrix, or nil if it finds
// none. It does forward selection by a pivoted Cholesky factorisation, and selects the variables listed in first before any
// others.
func sparseEquivalent(h blas64.General, d []float64, first []int) []float64 {
	const mostChosen, negligible = 256, 1e-10
	// With the span of the chosen variables projected out, these hold each variable's inner product with d and its squared
	// norm.
	products, squares := make([]float64, len(d)), hessian.Diagonal(h)
	for i := range products {
		products[i] = floats.Dot(kernel.Row(h, i), d)
	}
	whole := floats.Dot(products, d)
	isIndependent := func(i int) bool { return squares[i] > negligible*h.Data[i*h.Stride+i] }
	var (
		chosen      []int
		factor      [][]float64 // a column for each chosen variable
		coordinates []float64   // the coordinate of d along each column of the factor
	)
	choose := func(i int) {
		column, pivot := slices.Clone(kernel.Row(h, i)), math.Sqrt(squares[i])
		for _, earlier := range factor {
			floats.AddScaled(column, -earlier[i], earlier)
		}
		floats.Scale(1/pivot, column)
		coordinate := products[i] / pivot
		floats.AddScaled(products, -coordinate, column)
		for k, entry := range column {
			squares[k] -= entry * entry
		}
		chosen, factor, coordinates = append(chosen, i), append(factor, column), append(coordinates, coordinate)
	}
	for _, i := range first {
		if isIndependent(i) {
			choose(i)
		}
	}
	for {
		best, gain := -1, negligible*whole
		for i, product := range products {
			if isIndependent(i) && product*product > gain*squares[i]*(1+1e-9) { // a near tie goes to the earlier variable
				best, gain = i, product*product/squares[i]
			}
		}
		if best < 0 {
			break
		}
		if len(chosen) >= mostChosen+len(first) {
			return nil
		}
		choose(best)
	}
	sparse := make([]float64, len(d))
	for n, i := range slices.Backward(chosen) {
		sparse[i] = (coordinates[n] - floats.Dot(factor[n], sparse)) / factor[n][i]
	}
	return sparse
}
