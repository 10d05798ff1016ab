package kernel

import "fmt"

// Check reports the first fault that would send a kernel outside its arrays.
func (a CSR) Check() error {
	switch {
	case a.Rows < 0 || a.Cols < 0:
		return fmt.Errorf("the shape %d × %d is negative", a.Rows, a.Cols)
	case len(a.Start) != a.Rows+1:
		return fmt.Errorf("%d rows need %d row starts, not %d", a.Rows, a.Rows+1, len(a.Start))
	case len(a.Column) != len(a.Value):
		return fmt.Errorf("there are %d column indices but %d values", len(a.Column), len(a.Value))
	case a.Start[0] != 0 || a.Start[a.Rows] != len(a.Value):
		return fmt.Errorf("the row starts run from %d to %d, not from 0 to %d", a.Start[0], a.Start[a.Rows], len(a.Value))
	}
	for i := range a.Rows {
		if a.Start[i] > a.Start[i+1] || a.Start[i+1] > len(a.Value) {
			return fmt.Errorf("row %d runs from entry %d to entry %d, of %d", i, a.Start[i], a.Start[i+1], len(a.Value))
		}
		for _, j := range a.Column[a.Start[i]:a.Start[i+1]] {
			if j < 0 || int(j) >= a.Cols {
				return fmt.Errorf("row %d has an entry in column %d, of %d columns", i, j, a.Cols)
			}
		}
	}
	return nil
}

// Wide reports whether x and the gradient are too long to share a core's
// cache. Their scattered entries then cost more than the matrix does, and two
// passes that each touch one of them beat a fused pass that touches both.
func (a CSR) Wide() bool { return a.Cols > 1<<17 }

// Row returns the entries of row i.
func (a *CSR) Row(i int) (columns []int32, values []float64) {
	lo, hi := a.Start[i], a.Start[i+1]
	return a.Column[lo:hi:hi], a.Value[lo:hi:hi]
}

// Slice returns the rows [lo, hi) of a Trusted matrix.
func (a CSR) Slice(lo, hi int) CSR {
	a.Rows, a.Start = hi-lo, a.Start[lo:hi+1:len(a.Start)]
	return a
}

// Cuts divides the rows among threads.
func (a CSR) Cuts(threads int) []int {
	const entryCost, rowCost = 6, 24 // in dense entries
	return Split(a.Rows, a.Cols, threads, func(i int) int { return entryCost*(a.Start[i]-a.Start[0]) + rowCost*i })
}

// Products returns the threaded products of a.
func (a CSR) Products(set Set, threads int) *Products {
	return NewProducts(set, set.CSR(a), a.Cols, a.Cuts(threads))
}
