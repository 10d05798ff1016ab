package design

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Strata is a matrix whose rows fall into strata, for a loss that compares rows only within a stratum.
type Strata struct {
	// Mean and Spread are each column's weighted mean and standard deviation over all the rows.
	Mean, Spread []float64
	// Within is each column's standard deviation about the means of the strata.
	Within []float64

	data    *shard.Matrix
	rows    [][]int   // the rows of each stratum, in rising order
	weights []float64 // the weight of each row
}

// MeasureStrata measures the columns of a, over all the rows and within the strata. Rows with the same number in strata
// are in the same stratum. The rows' weights must sum to 1. It does not check the entries.
func MeasureStrata(a *shard.Matrix, strata []int, weights []float64) *Strata {
	s := &Strata{Mean: make([]float64, a.Cols), Spread: make([]float64, a.Cols), Within: make([]float64, a.Cols), data: a, rows: rowsByStratum(strata), weights: weights}
	between := make([]float64, a.Cols) // each column's variance between the strata
	seen := make([]float64, a.Cols)    // the weight of the strata merged into each column so far
	// merge adds one stratum's mean to the running mean and variance of column j (West 1979).
	merge := func(j int, weight, mean float64) {
		step := mean - s.Mean[j]
		seen[j] += weight
		s.Mean[j] += step * (weight / seen[j])
		between[j] += weight * step * (mean - s.Mean[j])
	}
	total := 0.0
	s.each(func(_ []int, m *stratumMoments) {
		total += m.weight
		for _, j := range m.columns {
			merge(j, m.weight, m.mean[j])
			s.Within[j] += m.weight * m.variance[j]
		}
	})
	for j, within := range s.Within {
		if absent := total - seen[j]; absent > 0 { // the strata in which the column has no entry
			merge(j, absent, 0)
		}
		s.Spread[j], s.Within[j] = math.Sqrt(within+between[j]), math.Sqrt(within)
	}
	return s
}

// rowsByStratum returns the rows of each stratum in rising order, given the stratum of each row.
func rowsByStratum(strata []int) (groups [][]int) {
	order := make([]int, len(strata))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, k int) int { return cmp.Compare(strata[i], strata[k]) })
	for from, to := 0, 0; from < len(order); from = to {
		for to < len(order) && strata[order[to]] == strata[order[from]] {
			to++
		}
		groups = append(groups, order[from:to])
	}
	return groups
}

// Centred returns a copy of the matrix less each stratum's means, or nil if no column differs more between the strata
// than within them. Such a difference means nothing to the loss, but would dominate the column's products.
//
// A sparse column is centred only in the strata where its mean exceeds its spread. In such a stratum, rows with over
// half of the weight already have an entry, so the copy stays sparse.
func (s *Strata) Centred() *shard.Matrix {
	differs := false
	for j, within := range s.Within {
		differs = differs || s.Spread[j] > math.Sqrt2*within
	}
	switch {
	case !differs:
		return nil
	case s.data.Sparse():
		return s.centredSparse()
	}
	a := s.data
	centred := blas64.General{Rows: a.Rows, Cols: a.Cols, Stride: a.Cols, Data: pages.Make[float64](a.Rows * a.Cols)}
	var buffer []float64
	s.each(func(rows []int, m *stratumMoments) {
		for _, i := range rows {
			a.DoRow(i, &buffer, func(j int, v float64) { centred.Data[i*a.Cols+j] = v - m.centre(j) })
		}
	})
	return shard.OfDense(centred)
}

// centredSparse does the work of Centred for sparse data.
func (s *Strata) centredSparse() *shard.Matrix {
	type entry struct {
		column int
		value  float64
	}
	a := s.data
	// For each row, the columns that are centred in its stratum, in rising order, with their means.
	centres := make([][]entry, a.Rows)
	s.each(func(rows []int, m *stratumMoments) {
		var own []entry
		for _, j := range m.columns {
			if m.mean[j]*m.mean[j] > m.variance[j] {
				own = append(own, entry{j, m.centre(j)})
			}
		}
		slices.SortFunc(own, func(a, b entry) int { return a.column - b.column })
		for _, i := range rows {
			centres[i] = own
		}
	})
	var buffer []float64
	centred := kernel.CSR{Rows: a.Rows, Cols: a.Cols, Start: []int{0}, Column: make([]int32, 0, a.Entries()), Value: make([]float64, 0, a.Entries())}
	put := func(j int, v float64) {
		if v != 0 {
			centred.Column, centred.Value = append(centred.Column, int32(j)), append(centred.Value, v)
		}
	}
	for i, left := range centres { // left is the row's centred columns that are still to come
		a.DoRow(i, &buffer, func(j int, v float64) {
			for ; len(left) > 0 && left[0].column < j; left = left[1:] {
				put(left[0].column, -left[0].value)
			}
			if len(left) > 0 && left[0].column == j {
				v, left = v-left[0].value, left[1:]
			}
			put(j, v)
		})
		for _, centre := range left {
			put(centre.column, -centre.value)
		}
		centred.Start = append(centred.Start, len(centred.Column))
	}
	return shard.OfSparse(centred)
}

// stratumMoments holds the weighted means and variances of the columns in one stratum. Its vectors have a value for
// every column of the matrix, which is 0 for a column that is not listed in columns.
type stratumMoments struct {
	// weight is the total weight of the stratum's rows.
	weight float64
	// columns lists the columns that have an entry in some row of positive weight.
	columns        []int
	mean, variance []float64
	// storedWeight gives each column the total weight of the rows that have been added to its mean so far.
	storedWeight []float64
}

// centre returns the mean of column j, or 0 if a NaN or an infinity in the column has spoilt the mean. Centring then
// leaves the other entries finite, so that a later check can name the row at fault.
func (m *stratumMoments) centre(j int) float64 {
	if math.IsNaN(m.mean[j]) || math.IsInf(m.mean[j], 0) {
		return 0
	}
	return m.mean[j]
}

// each measures the strata in turn, and calls visit with each stratum's rows and moments. The moments are valid only
// during the call. The time is proportional to the number of entries, however many columns there are.
func (s *Strata) each(visit func(rows []int, m *stratumMoments)) {
	cols := s.data.Cols
	m := &stratumMoments{mean: make([]float64, cols), variance: make([]float64, cols), storedWeight: make([]float64, cols)}
	for _, rows := range s.rows {
		s.measure(m, rows)
		visit(rows, m)
		for _, j := range m.columns {
			m.mean[j], m.variance[j], m.storedWeight[j] = 0, 0, 0
		}
		m.weight, m.columns = 0, m.columns[:0]
	}
}

// measure fills the empty m with the moments of the given rows. It uses running means (West 1979), which are exact for
// a column that is constant in the stratum.
func (s *Strata) measure(m *stratumMoments, rows []int) {
	var weight float64
	var buffer []float64
	add := func(j int, v float64) {
		if m.storedWeight[j] == 0 {
			m.columns = append(m.columns, j)
		}
		step := v - m.mean[j]
		m.storedWeight[j] += weight
		m.mean[j] += step * (weight / m.storedWeight[j])
		m.variance[j] += weight * step * (v - m.mean[j])
	}
	for _, i := range rows {
		weight = s.weights[i]
		if weight > 0 {
			m.weight += weight
			s.data.DoRow(i, &buffer, add)
		}
	}
	for _, j := range m.columns {
		weight = m.weight - m.storedWeight[j] // the weight of the zeros that are not stored
		if weight > 0 {
			add(j, 0)
		}
		m.variance[j] /= m.weight
	}
}
