package qp

import (
	"fmt"
	"math"
	"slices"
)

// matrix is compressed rows that the solver owns, and so may rescale. Its
// products are in Go: beside a factorisation, or at the sizes of most programs,
// they would not repay a call into C.
type matrix struct {
	start  []int
	column []int32
	value  []float64
}

func (a *matrix) rows() int { return len(a.start) - 1 }

func (a *matrix) row(i int) ([]int32, []float64) {
	lo, hi := a.start[i], a.start[i+1]
	return a.column[lo:hi], a.value[lo:hi]
}

// add and endRow build a matrix whose start begins as {0}.
func (a *matrix) add(j int, v float64) {
	if v != 0 {
		a.column, a.value = append(a.column, int32(j)), append(a.value, v)
	}
}

func (a *matrix) endRow() { a.start = append(a.start, len(a.value)) }

func (a *matrix) addRow(columns []int32, values []float64) {
	a.column, a.value = append(a.column, columns...), append(a.value, values...)
}

func (a *matrix) at(i, j int) float64 {
	columns, values := a.row(i)
	if k, found := slices.BinarySearch(columns, int32(j)); found {
		return values[k]
	}
	return 0
}

func (a *matrix) diagonal() []float64 {
	d := make([]float64, a.rows())
	for i := range d {
		d[i] = a.at(i, i)
	}
	return d
}

// belowDiagonal is the ldl.Entries of a symmetric matrix.
func (a *matrix) belowDiagonal(visit func(i, j int32, v float64)) {
	for i := range int32(a.rows()) {
		for k := a.start[i]; k < a.start[i+1] && a.column[k] < i; k++ {
			visit(i, a.column[k], a.value[k])
		}
	}
}

func (a *matrix) mul(z, x []float64) {
	for i := range z {
		columns, values := a.row(i)
		sum := 0.0
		for k, j := range columns {
			sum += values[k] * x[j]
		}
		z[i] = sum
	}
}

func (a *matrix) addMulTrans(g, y []float64) {
	for i, weight := range y {
		columns, values := a.row(i)
		for k, j := range columns {
			g[j] += weight * values[k]
		}
	}
}

// dot returns row i's product with x, and the sum of its terms' sizes.
func (a *matrix) dot(i int, x []float64) (net, gross float64) {
	columns, values := a.row(i)
	for k, j := range columns {
		term := values[k] * x[j]
		net, gross = net+term, gross+math.Abs(term)
	}
	return net, gross
}

// addPulls adds Aᵀy to net, and the sizes of its terms to gross.
func (a *matrix) addPulls(net, gross, y []float64) {
	for i, weight := range y {
		columns, values := a.row(i)
		for k, j := range columns {
			net[j] += weight * values[k]
			gross[j] += math.Abs(weight * values[k])
		}
	}
}

// symmetrise refuses a matrix that is not symmetric to within rounding, and
// makes one that is exactly so.
func (a *matrix) symmetrise() error {
	diagonal := a.diagonal()
	// Rows are sorted, so each row's entries are met in order as mirror images.
	next := slices.Clone(a.start)
	for i := range a.rows() {
		for k := a.start[i]; k < a.start[i+1]; k++ {
			j := int(a.column[k])
			for next[j] < a.start[j+1] && int(a.column[next[j]]) < i {
				next[j]++
			}
			v, mirror := a.value[k], 0.0
			found := next[j] < a.start[j+1] && int(a.column[next[j]]) == i
			if found {
				mirror = a.value[next[j]]
			}
			if math.Abs(v-mirror) > 1e-10*math.Sqrt(math.Abs(diagonal[i]*diagonal[j])) {
				return fmt.Errorf("the matrix P is not symmetric: its entries (%d, %d) and (%d, %d) differ (give both triangles)", i, j, j, i)
			}
			a.value[k] = 0
			if found {
				a.value[k], a.value[next[j]] = (v+mirror)/2, (v+mirror)/2
			}
		}
	}
	return nil
}
