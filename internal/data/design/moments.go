package design

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// The sizes between which squares, and sums of them, are safe in float64.
const (
	Smallest = 1e-140
	Largest  = 1e140
)

// deviations holds weighted sums over each column of d = entry − centre.
type deviations struct {
	sum, absolute, square []float64
	// The weight and number of rows of positive weight that store the
	// column. Dense rows store all, and do not count.
	weight, count []float64
}

func newDeviations(cols int) deviations {
	vector := func() []float64 { return make([]float64, cols) }
	return deviations{vector(), vector(), vector(), vector(), vector()}
}

func (s deviations) add(j int, w, d float64) {
	s.sum[j] += w * d
	s.absolute[j] += w * math.Abs(d)
	s.square[j] += w * d * d
}

func (s deviations) addRow(w float64, columns []int32, values, centre []float64) {
	if columns == nil {
		for j, v := range values {
			s.add(j, w, v-centre[j])
		}
		return
	}
	counts := math.Ceil(w) // weights are at most 1
	for k, j := range columns {
		s.add(int(j), w, values[k]-centre[j])
		s.weight[j] += w
		s.count[j] += counts
	}
}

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
	weighted := []float64{float64(floats.Count(func(w float64) bool { return w > 0 }, weights))}
	m.data.Ranks.Sum(total.sum, total.absolute, total.square, total.weight, total.count, weighted)
	if m.Sparse() {
		for j, absent := range m.absentWeights(total, weights, weighted[0]) { // the zeros that are not stored
			total.add(j, absent, -centre[j])
		}
	}
	return total
}

// absentWeights returns, for each column, the weight of the rows that do not
// store it. For a nearly full column, 1 minus the rest would be mostly rounding.
func (m *Matrix) absentWeights(present deviations, weights []float64, weighted float64) []float64 {
	absent := make([]float64, len(present.weight))
	var nearlyFull []int32
	for j, weight := range present.weight {
		if weight < 0.99 {
			absent[j] = 1 - weight
		} else if present.count[j] < weighted {
			nearlyFull = append(nearlyFull, int32(j))
		}
	}
	if nearlyFull == nil {
		return absent
	}
	sums := make([]float64, len(nearlyFull))
	for i, w := range weights {
		for n, j := range nearlyFull {
			if _, found := slices.BinarySearch(m.data.Indices(i), j); !found {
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

// heaviestRow returns every entry of the row with the most weight.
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

// NetAndGross returns Σ r_i c_ij and Σ |r_i c_ij| for each column, where c is A, centred under the weights |r| if the
// matrix is centred. It reads the stored entries, since an outlier can put the mean so far out that B has lost the other rows.
func (m *Matrix) NetAndGross(r []float64) (net, gross []float64) {
	net, gross = make([]float64, len(m.Mean)), make([]float64, len(m.Mean))
	centre, weights := make([]float64, len(m.Mean)), make([]float64, len(r))
	// setWeights gives the rows weights that sum to 1, in proportion to some part of r. It returns that part's sum.
	setWeights := func(part func(float64) float64) (total float64) {
		for i, v := range r {
			weights[i] = part(v)
		}
		total = m.data.Ranks.Total(floats.Sum(weights))
		for i := 0; total > 0 && i < len(weights); i++ {
			weights[i] /= total
		}
		return total
	}
	if m.centred && setWeights(math.Abs) > 0 {
		centre = m.means(weights)
	}
	for _, sign := range []float64{1, -1} {
		if total := setWeights(func(v float64) float64 { return max(0, sign*v) }); total > 0 {
			deviations := m.deviationsFrom(centre, weights)
			floats.AddScaled(net, sign*total, deviations.sum)
			floats.AddScaled(gross, total, deviations.absolute)
		}
	}
	return net, gross
}

// Imbalance returns Σ r_i c_i / Σ |r_i c_i| over the rows with |r_i| > least, where c is column j
// of A. A centred matrix measures it from the row with the largest |r_i|, since the
// mean may be so far out that the other rows' entries are lost beside it.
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
			product := v * (m.At(i, int(j)) - centre)
			net, gross = net+product, gross+math.Abs(product)
		}
	}
	m.data.CountRead(len(r))
	net, gross = m.data.Ranks.Totals(net, gross)
	if gross == 0 {
		return 0
	}
	return net / gross
}

// ColumnError is a fault in one column of the data.
type ColumnError struct {
	Column int
	Name   string // "" if unknown
	Cause  string
}

func (e *ColumnError) Error() string {
	if e.Name != "" {
		return fmt.Sprintf("column %q %s", e.Name, e.Cause)
	}
	return fmt.Sprintf("column %d (counting from 0) %s", e.Column, e.Cause)
}

func (m *Matrix) fault(j int, size float64) error {
	rows, _ := m.Dims()
	for i := range rows {
		if v := m.At(i, j); math.IsNaN(v) || math.IsInf(v, 0) {
			return &ColumnError{Column: j, Cause: fmt.Sprintf("is %v in row %d (counting from 0)", v, i)}
		}
	}
	return &ColumnError{Column: j, Cause: OutOfRange(size)}
}

// OutOfRange words the fault of values whose size is outside the safe range.
func OutOfRange(size float64) string {
	if size < Smallest {
		return fmt.Sprintf("has values too small to square (below %g): rescale it", Smallest)
	}
	return fmt.Sprintf("has values too large to square (above %g): rescale it", Largest)
}

// CheckResponse reports a response that varies, as its slopes at the null model
// show, by a size outside the safe range.
func CheckResponse(size float64, slopes []float64) error {
	varies := slices.ContainsFunc(slopes, func(r float64) bool { return r != 0 })
	if varies && !(size >= Smallest && size <= Largest) {
		return errors.New("the response " + OutOfRange(size))
	}
	return nil
}

// RowSizes sets each row's norm, √(Σ_j weights_j·a_ij²).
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
