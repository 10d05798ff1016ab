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
	rows    [][]int // of each stratum, in rising order
	weights []float64
}

// MeasureStrata is given any number for each row's stratum, and the rows' weights, which sum to 1. It does not check the entries.
func MeasureStrata(a *shard.Matrix, strata []int, weights []float64) *Strata {
	s := &Strata{Mean: make([]float64, a.Cols), Spread: make([]float64, a.Cols), Within: make([]float64, a.Cols), data: a, rows: rowsByStratum(strata), weights: weights}
	between, seen := make([]float64, a.Cols), make([]float64, a.Cols)
	merge := func(j int, weight, mean float64) { // West (1979)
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

// Centred returns a copy of the matrix less each stratum's means, or nil if no column differs more between the
// strata than within them. Such a difference means nothing to the loss, but would dominate the column's products.
//
// A sparse column is centred only in the strata where its mean exceeds its spread. Over half of its rows have an
// entry there, so the copy stays sparse.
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
	for i, left := range centres {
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

// stratumMoments describes the columns in one stratum. Its vectors have a value for every column of
// the matrix, which is 0 for a column that is not listed.
type stratumMoments struct {
	weight float64
	// columns lists those with an entry in some row that has weight.
	columns        []int
	mean, variance []float64
	// storedWeight is the weight of the rows that have an entry.
	storedWeight []float64
}

// centre returns the mean of a column, or 0 if a bad entry has spoilt it. That entry is then still the only bad one.
func (m *stratumMoments) centre(j int) float64 {
	if math.IsNaN(m.mean[j]) || math.IsInf(m.mean[j], 0) {
		return 0
	}
	return m.mean[j]
}

// each visits the strata in turn, in time proportional to the entries.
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

// measure updates running means (West 1979), which are exact for a column that is constant in the stratum.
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
		if weight = s.weights[i]; weight > 0 {
			m.weight += weight
			s.data.DoRow(i, &buffer, add)
		}
	}
	for _, j := range m.columns {
		if weight = m.weight - m.storedWeight[j]; weight > 0 { // of the zeros that are not stored
			add(j, 0)
		}
		m.variance[j] /= m.weight
	}
}
