package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// measure sets the columns' means and spreads, and checks every entry. As a rule
// one pass does it, and finds Bᵀr too. If not, the result is nil.
func (m *Matrix) measure(weights, r []float64) ([]float64, error) {
	_, cols := m.Dims()
	m.Mean, m.Spread = make([]float64, cols), make([]float64, cols)
	product, totals := make([]float64, cols), []float64{m.set.Sum(r), float64(m.data.Rows), float64(m.data.Entries())}
	sums, centre := m.moments(weights, r)
	m.data.Ranks.Sum(totals, sums)
	total, along, across := totals[0], 1, cols
	m.height, m.entries = int(totals[1]), int(totals[2])
	if m.Sparse() {
		along, across, m.totals = 4, 1, make([]int, cols)
		for j := range m.totals {
			m.totals[j] = int(sums[4*j+3])
		}
	}
	var inaccurate []int32
	for j := range cols {
		at := along * j
		sum, square, cross, varies := sums[at], sums[at+across], sums[at+2*across], sums[at+3*across] != 0
		variance, from := square-sum*sum, 0.0
		if centre != nil {
			from = centre[j]
		}
		const margin = 1e4
		if math.Abs(from) > Largest/margin || from != 0 && math.Abs(from) < Smallest*margin ||
			varies && !(variance*margin > square && variance > Smallest*Smallest*margin && square < Largest*Largest/margin) {
			inaccurate = append(inaccurate, int32(j))
			continue
		}
		m.Mean[j], m.Spread[j], product[j] = from+sum, math.Sqrt(variance), cross+from*total
		if m.centred {
			product[j] = cross - sum*total
		}
	}
	pages.Release(sums)
	if inaccurate == nil {
		return product, nil
	}
	err := m.measureWithCare(inaccurate, weights)
	if slices.ContainsFunc(inaccurate, func(j int32) bool { return m.Size(int(j)) != 0 }) {
		product = nil
	}
	return product, err
}

// moments returns the sums of the kernel for this storage, and the centre that
// it took if that is dense.
func (m *Matrix) moments(weights, r []float64) (sums, centre []float64) {
	parts := make([][]float64, m.parts())
	if m.Sparse() {
		m.counts = make([][]int32, len(parts))
	} else {
		centre = m.heaviestRow(weights)
	}
	workers.NewPool(len(parts), func(k int) {
		parts[k] = pages.Make[float64](4 * len(m.Mean))
		m.blocks(k, func(b storage.Block) {
			if w, r := weights[b.Top:b.Bottom], r[b.Top:b.Bottom]; m.Sparse() {
				m.set.AddSparseMoments(parts[k], b.Sparse, w, r)
			} else {
				m.set.AddDenseMoments(parts[k], b.Dense, centre, w, r)
			}
		})
		if !m.Sparse() {
			return
		}
		m.counts[k] = make([]int32, len(m.Mean))
		for j := range m.counts[k] {
			m.counts[k][j] = int32(parts[k][4*j+3])
		}
	}).Run()
	return addUp(parts), centre
}

func addUp(parts [][]float64) []float64 {
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
		pages.Release(part)
	}
	return parts[0]
}

// measureWithCare takes two passes over the columns whose variance one pass
// loses to cancellation, overflow or underflow.
func (m *Matrix) measureWithCare(columns []int32, weights []float64) error {
	part := m
	if 2*len(columns) <= len(m.Mean) {
		part = unmeasured(m.Select(columns), m.backend)
		defer m.Release(part.data)
	}
	means := part.means(weights)
	about := part.deviationsFrom(means, weights)
	for n, j := range columns {
		if part == m {
			n = int(j)
		}
		m.Mean[j], m.Spread[j] = means[n], math.Sqrt(about.square[n])
		varies := about.absolute[n] != 0 || !m.centred && means[n] != 0
		if size := m.Size(int(j)); varies && !(size >= Smallest && size <= Largest) {
			return m.fault(int(j), size)
		}
	}
	return nil
}
