package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// measure sets the columns' means and spreads under the weights, and checks every entry. As a rule one pass over the
// data is enough, and measure then returns Bᵀr as well. It returns nil in place of Bᵀr if a column that is not constant
// had to be measured again.
func (m *Matrix) measure(weights, r []float64) ([]float64, error) {
	_, cols := m.Dims()
	m.Mean, m.Spread = make([]float64, cols), make([]float64, cols)
	product := make([]float64, cols)
	totals := []float64{m.set.Sum(r), float64(m.data.Rows), float64(m.data.Entries())}
	sums, centre := m.moments(weights, r)
	m.data.Ranks.Sum(totals, sums)
	total := totals[0]
	m.height, m.entries = int(totals[1]), int(totals[2])
	// Moment k of column j is at j·columnStride + k·momentStride.
	columnStride, momentStride := 1, cols
	if m.Sparse() {
		columnStride, momentStride = 4, 1
		m.totals = make([]int, cols)
		for j := range m.totals {
			m.totals[j] = int(sums[4*j+3])
		}
	}
	var inaccurate []int32
	for j := range cols {
		at := columnStride * j
		sum, square, cross := sums[at], sums[at+momentStride], sums[at+2*momentStride]
		varies := sums[at+3*momentStride] != 0
		variance := square - sum*sum
		origin := 0.0 // the value that the sums were taken about
		if centre != nil {
			origin = centre[j]
		}
		if nearLimits(origin) || varies && !accurateInOnePass(variance, square) {
			inaccurate = append(inaccurate, int32(j))
			continue
		}
		m.Mean[j], m.Spread[j] = origin+sum, math.Sqrt(variance)
		product[j] = cross + origin*total
		if m.centred {
			product[j] = cross - sum*total
		}
	}
	pages.Release(sums)
	if inaccurate == nil {
		return product, nil
	}
	err := m.measureInTwoPasses(inaccurate, weights)
	if slices.ContainsFunc(inaccurate, func(j int32) bool { return m.Size(int(j)) != 0 }) {
		product = nil
	}
	return product, err
}

// onePassMargin is the most cancellation that one pass may suffer, and the factor by which its results must clear the
// limits of the safe range.
const onePassMargin = 1e4

// nearLimits reports whether a value other than 0 is near or beyond the limits Smallest and Largest.
func nearLimits(v float64) bool {
	return math.Abs(v) > Largest/onePassMargin || v != 0 && math.Abs(v) < Smallest*onePassMargin
}

// accurateInOnePass reports whether a variance, found as the mean square less the squared mean, is safe from
// cancellation, underflow and overflow. It reports false for a NaN.
func accurateInOnePass(variance, meanSquare float64) bool {
	inRange := variance > Smallest*Smallest*onePassMargin && meanSquare < Largest*Largest/onePassMargin
	return inRange && variance*onePassMargin > meanSquare
}

// moments returns four sums for each column over this rank's rows, laid out as kernel.Statistics describes. Dense sums
// are taken about the row with the most weight, which it returns as the centre. Sparse sums are taken about 0, and the
// centre is nil. For sparse data it also sets m.counts.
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
			w, r := weights[b.Top:b.Bottom], r[b.Top:b.Bottom]
			if b.IsSparse() {
				m.set.AddSparseMoments(parts[k], b.Sparse, w, r)
			} else {
				m.set.AddDenseMoments(parts[k], b.Dense, centre, w, r)
			}
		})
		if m.Sparse() {
			m.counts[k] = m.entryCounts(k, parts[k])
		}
	}).Run()
	return addUp(parts), centre
}

// entryCounts returns the number of entries that each sparse column has in one thread's rows, given that thread's
// moments. An entry that is not finite may have turned its column's count into NaN. It then counts the entries again
// and corrects the moments, so that the column can still be copied and the entry reported.
func (m *Matrix) entryCounts(part int, moments []float64) []int32 {
	counts := make([]int32, len(m.Mean))
	spoilt := false
	for j := range counts {
		counts[j] = int32(moments[4*j+3])
		spoilt = spoilt || math.IsNaN(moments[4*j+3])
	}
	if !spoilt {
		return counts
	}
	clear(counts)
	cuts := m.products.Cuts()
	for i := cuts[part]; i < cuts[part+1]; i++ {
		for _, j := range m.data.Indices(i) {
			counts[j]++
		}
	}
	for j, count := range counts {
		moments[4*j+3] = float64(count)
	}
	return counts
}

// addUp adds the other vectors to the first one, releases them, and returns the first.
func addUp(parts [][]float64) []float64 {
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
		pages.Release(part)
	}
	return parts[0]
}

// measureInTwoPasses sets the means and spreads of the columns whose variance one pass loses to cancellation, overflow
// or underflow. It returns a *ColumnError for the first column that is not finite or is outside the safe range.
func (m *Matrix) measureInTwoPasses(columns []int32, weights []float64) error {
	part := m
	if 2*len(columns) <= len(m.Mean) { // a copy of so few columns is quicker to read than the whole matrix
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
		if size := m.Size(int(j)); varies && !inSafeRange(size) {
			return m.columnError(int(j), size)
		}
	}
	return nil
}
