package qp

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// matrix is a matrix in compressed sparse rows. The solver owns it, and so may rescale it. Its products are written in Go:
// they are cheap beside a factorisation, and in most programs too small to repay a call into C.
type matrix struct {
	start  []int   // row i has the entries from start[i] up to start[i+1]
	column []int32 // each entry's column, in increasing order within a row
	value  []float64
}

func (a *matrix) rows() int { return len(a.start) - 1 }

// row returns the columns and the values of the entries of row i, in the matrix's own storage.
func (a *matrix) row(i int) ([]int32, []float64) {
	lo, hi := a.start[i], a.start[i+1]
	return a.column[lo:hi], a.value[lo:hi]
}

// add appends an entry in column j to the row that is being built, unless v is 0. To build a matrix, begin with a start of
// {0}, and call endRow after each row.
func (a *matrix) add(j int, v float64) {
	if v != 0 {
		a.column, a.value = append(a.column, int32(j)), append(a.value, v)
	}
}

// endRow finishes the row that is being built.
func (a *matrix) endRow() { a.start = append(a.start, len(a.value)) }

// addRow appends several entries to the row that is being built. It does not finish the row.
func (a *matrix) addRow(columns []int32, values []float64) {
	a.column, a.value = append(a.column, columns...), append(a.value, values...)
}

// at returns entry (i, j).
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

// belowDiagonal calls visit for each entry below the diagonal. For a symmetric matrix it is an ldl.Entries.
func (a *matrix) belowDiagonal(visit func(i, j int32, v float64)) {
	for i := range int32(a.rows()) {
		for k := a.start[i]; k < a.start[i+1] && a.column[k] < i; k++ {
			visit(i, a.column[k], a.value[k])
		}
	}
}

// mul sets z = Ax.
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

// addMulTrans adds Aᵀy to g.
func (a *matrix) addMulTrans(g, y []float64) {
	for i, weight := range y {
		columns, values := a.row(i)
		for k, j := range columns {
			g[j] += weight * values[k]
		}
	}
}

// dot returns the product of row i with x, and the sum of the absolute values of that product's terms.
func (a *matrix) dot(i int, x []float64) (net, gross float64) {
	columns, values := a.row(i)
	for k, j := range columns {
		term := values[k] * x[j]
		net, gross = net+term, gross+math.Abs(term)
	}
	return net, gross
}

// addMulTransAndSizes adds Aᵀy to net, and adds the absolute values of the same terms to gross.
func (a *matrix) addMulTransAndSizes(net, gross, y []float64) {
	for i, weight := range y {
		columns, values := a.row(i)
		for k, j := range columns {
			net[j] += weight * values[k]
			gross[j] += math.Abs(weight * values[k])
		}
	}
}

// symmetrise returns an error unless the matrix is symmetric to within rounding. It then makes the matrix exactly
// symmetric, by averaging each entry with its mirror image.
func (a *matrix) symmetrise() error {
	diagonal := a.diagonal()
	// next[j] is where to look in row j for the mirror image of entry (i, j). Rows are sorted and i only grows, so it only
	// moves forward.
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
				return message.New(diagnostic.InvalidValue,
					"the matrix P is not symmetric: its entries (%d, %d) and (%d, %d) differ (give both triangles)", message.Index(i), j, j, i)
			}
			a.value[k] = 0
			if found {
				a.value[k], a.value[next[j]] = (v+mirror)/2, (v+mirror)/2
			}
		}
	}
	return nil
}
