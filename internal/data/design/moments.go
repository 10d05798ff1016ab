package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// deviations holds Σ w·d, Σ w·|d| and Σ w·d² for each column, where d is an entry less the column's centre and w is its
// row's weight.
type deviations struct {
	sum, absolute, square []float64
	// For sparse data, weight and count give each column the total weight and the number of the rows that store an
	// entry in it. Rows of weight 0 are not counted. Both stay 0 for dense data.
	weight, count []float64
}

func newDeviations(cols int) deviations {
	vector := func() []float64 { return make([]float64, cols) }
	return deviations{vector(), vector(), vector(), vector(), vector()}
}

// add includes one deviation d of column j, whose weight is w.
func (s deviations) add(j int, w, d float64) {
	s.sum[j] += w * d
	s.absolute[j] += w * math.Abs(d)
	s.square[j] += w * d * d
}

// addRow includes the stored entries of a row whose weight is w. The columns are nil for a dense row.
func (s deviations) addRow(w float64, columns []int32, values, centre []float64) {
	if columns == nil {
		for j, v := range values {
			s.add(j, w, v-centre[j])
		}
		return
	}
	counts := math.Ceil(w) // 1 for a positive weight, since no weight is above 1
	for k, j := range columns {
		s.add(int(j), w, values[k]-centre[j])
		s.weight[j] += w
		s.count[j] += counts
	}
}

// deviationsFrom reads all the data, and returns each column's deviations from its centre. They include the zeros that
// sparse data does not store. The weights must sum to 1.
func (m *Matrix) deviationsFrom(centre, weights []float64) deviations {
	parts := make([]deviations, m.parts())
	workers.NewPool(len(parts), func(k int) {
		parts[k] = newDeviations(len(centre))
		m.blocks(k, func(b storage.Block) {
			for i := b.Top; i < b.Bottom; i++ {
				columns, values := b.Row(i)
				parts[k].addRow(weights[i], columns, values, centre)
			}
		})
	}).Run()
	total := parts[0]
	for _, part := range parts[1:] {
		floats.Add(total.sum, part.sum)
		floats.Add(total.absolute, part.absolute)
		floats.Add(total.square, part.square)
		floats.Add(total.weight, part.weight)
		floats.Add(total.count, part.count)
	}
	weightedRows := []float64{float64(floats.Count(func(w float64) bool { return w > 0 }, weights))}
	m.data.Ranks.Sum(total.sum, total.absolute, total.square, total.weight, total.count, weightedRows)
	if m.Sparse() {
		for j, absent := range m.absentWeights(total, weights, weightedRows[0]) { // the zeros that are not stored
			total.add(j, absent, -centre[j])
		}
	}
	return total
}

// absentWeights returns, for each column, the total weight of the rows that store no entry in it. weightedRows is the
// number of rows with a positive weight. As a rule the answer is 1 less the weight that is present. For a nearly full
// column that difference would be mostly rounding, so its absent weights are summed directly.
func (m *Matrix) absentWeights(present deviations, weights []float64, weightedRows float64) []float64 {
	absent := make([]float64, len(present.weight))
	var nearlyFull []int32
	for j, weight := range present.weight {
		if weight < 0.99 {
			absent[j] = 1 - weight
		} else if present.count[j] < weightedRows {
			nearlyFull = append(nearlyFull, int32(j))
		}
	}
	if nearlyFull == nil {
		return absent
	}
	sums := make([]float64, len(nearlyFull))
	for i, w := range weights {
		stored := m.data.Indices(i)
		for n, j := range nearlyFull {
			if _, found := slices.BinarySearch(stored, j); !found {
				sums[n] += w
			}
		}
	}
	m.data.CountRead(len(weights))
	m.data.Ranks.Sum(sums)
	for n, j := range nearlyFull {
		absent[j] = sums[n]
	}
	return absent
}

// heaviestRow returns the row with the most weight on any rank, as a dense vector.
func (m *Matrix) heaviestRow(weights []float64) []float64 {
	row := make([]float64, m.data.Cols)
	if i, own := ranks.Heaviest(weights, m.data.Ranks); own {
		var buffer []float64
		columns, values := m.data.Row(i, &buffer)
		if columns == nil {
			copy(row, values)
		}
		for k, j := range columns {
			row[j] = values[k]
		}
	}
	m.data.Ranks.Sum(row)
	return row
}

// means returns the columns' means under weights that sum to 1. Averaging
// differences from one row makes a constant column's mean exact.
func (m *Matrix) means(weights []float64) []float64 {
	means := m.heaviestRow(weights)
	floats.Add(means, m.deviationsFrom(means, weights).sum)
	return means
}

// NetAndGross returns Σ_i r_i·c_ij (net) and Σ_i |r_i·c_ij| (gross) for each column j. Here c is A, less its means
// under the weights |r| if the matrix is centred. It works from A and not from B, since an outlier can make a mean so
// large that subtracting it wipes out the other rows' entries.
func (m *Matrix) NetAndGross(r []float64) (net, gross []float64) {
	net, gross = make([]float64, len(m.Mean)), make([]float64, len(m.Mean))
	centre, weights := make([]float64, len(m.Mean)), make([]float64, len(r))
	// setWeights makes each row's weight proportional to part(r_i), with a sum of 1. It returns Σ part(r_i).
	setWeights := func(part func(float64) float64) (total float64) {
		for i, v := range r {
			weights[i] = part(v)
		}
		total = m.data.Ranks.Total(floats.Sum(weights))
		if total > 0 {
			for i := range weights {
				weights[i] /= total
			}
		}
		return total
	}
	if m.centred && setWeights(math.Abs) > 0 {
		centre = m.means(weights)
	}
	for _, sign := range []float64{1, -1} {
		total := setWeights(func(v float64) float64 { return max(0, sign*v) })
		if total > 0 {
			deviations := m.deviationsFrom(centre, weights)
			floats.AddScaled(net, sign*total, deviations.sum)
			floats.AddScaled(gross, total, deviations.absolute)
		}
	}
	return net, gross
}

// Imbalance measures how far the terms of column j's product with r are from cancelling. It returns Σ r_i·c_i / Σ
// |r_i·c_i| over the rows with |r_i| > least, or 0 if every term is 0. Here c is column j of A. For a centred matrix, c
// has the entry of the row with the largest |r_i| subtracted, and not the mean, which may be so large that subtracting
// it wipes out the other rows' entries.
func (m *Matrix) Imbalance(j int32, r []float64, least float64) float64 {
	var centre, net, gross float64
	if m.centred {
		sizes := make([]float64, len(r))
		for i, v := range r {
			sizes[i] = math.Abs(v)
		}
		if i, own := ranks.Heaviest(sizes, m.data.Ranks); own {
			centre = m.At(i, int(j))
		}
		centre = m.data.Ranks.Total(centre)
	}
	for i, v := range r {
		if math.Abs(v) > least {
			product := v * (m.data.At(i, int(j)) - centre)
			net += product
			gross += math.Abs(product)
		}
	}
	m.data.CountRead(len(r))
	net, gross = m.data.Ranks.Totals(net, gross)
	if gross == 0 {
		return 0
	}
	return net / gross
}

// RowSizes sets sizes[i] to the weightedRows norm of row i of A, √(Σ_j weights_j·a_ij²), for each of this rank's rows.
func (m *Matrix) RowSizes(sizes, weights []float64) {
	var buffer []float64
	for i := range sizes {
		columns, values := m.data.Row(i, &buffer)
		sum := 0.0
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			sum += weights[j] * v * v
		}
		sizes[i] = math.Sqrt(sum)
	}
}
