package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/pages"
	"github.com/reprise-opt/reprise/internal/team"
)

// measure sets the columns' means and spreads, and checks every entry. As a rule
// one pass does it, and finds Bᵀr too. If not, the result is nil.
func (m *Matrix) measure(weights, r []float64) ([]float64, error) {
	_, cols := m.Dims()
	m.Mean, m.Spread = make([]float64, cols), make([]float64, cols)
	pull, total := make([]float64, cols), m.set.Sum(r)
	sums, centre := m.moments(weights, r)
	along, across := 4, 1
	if centre != nil {
		along, across = 1, cols
	}
	var doubtful []int32
	for j := range cols {
		at := along * j
		sum, square, pulled, varies := sums[at], sums[at+across], sums[at+2*across], sums[at+3*across] != 0
		variance, from := square-sum*sum, 0.0
		if centre != nil {
			from = centre[j]
		}
		const margin = 1e4
		if math.Abs(from) > Largest/margin || from != 0 && math.Abs(from) < Smallest*margin ||
			varies && !(variance*margin > square && variance > Smallest*Smallest*margin && square < Largest*Largest/margin) {
			doubtful = append(doubtful, int32(j))
			continue
		}
		m.Mean[j], m.Spread[j], pull[j] = from+sum, math.Sqrt(variance), pulled+from*total
		if m.centred {
			pull[j] = pulled - sum*total
		}
	}
	if pages.Release(sums); doubtful == nil {
		return pull, nil
	}
	err := m.measureWithCare(doubtful, weights)
	if slices.ContainsFunc(doubtful, func(j int32) bool { return m.Size(int(j)) != 0 }) {
		pull = nil
	}
	return pull, err
}

// moments returns the sums of the kernel for this storage, and the centre that
// it took if that is dense.
func (m *Matrix) moments(weights, r []float64) (sums, centre []float64) {
	cuts := m.products.Cuts()
	parts := make([][]float64, len(cuts)-1)
	a, isDense := m.storage.(dense)
	if isDense {
		_, centre = a.Row(floats.MaxIdx(weights))
	} else {
		m.counts = make([][]int32, len(parts))
	}
	team.New(len(parts), func(k int) {
		lo, hi := cuts[k], cuts[k+1]
		if parts[k] = pages.Make[float64](4 * len(m.Mean)); isDense {
			m.set.AddDenseMoments(parts[k], a.rows(lo, hi), centre, weights[lo:hi], r[lo:hi])
			return
		}
		m.set.AddSparseMoments(parts[k], m.compressed().Slice(lo, hi), weights[lo:hi], r[lo:hi])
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
		selected := m.Select(columns)
		part = &Matrix{Matrix: selected, storage: storageOf(selected)}
		part.products = part.storage.Products(m.backend)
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
