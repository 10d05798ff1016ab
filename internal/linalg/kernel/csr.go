package kernel

import (
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Check returns a diagnostic for the first fault that would send a kernel outside the matrix's arrays, or nil.
func (a CSR) Check() error {
	if len(a.Column) != len(a.Value) {
		return message.New(diagnostic.Mismatch, "there are %d column indices but %d values", len(a.Column), len(a.Value))
	}
	return a.CheckIndices()
}

// CheckIndices is Check for everything but the values.
func (a CSR) CheckIndices() error {
	entries := len(a.Column)
	switch {
	case a.Rows < 0 || a.Cols < 0:
		return message.New(diagnostic.InvalidValue, "the shape %d × %d is negative", a.Rows, a.Cols)
	case len(a.Start) != a.Rows+1:
		return message.New(diagnostic.Mismatch, "%d rows need %d row starts, not %d", a.Rows, a.Rows+1, len(a.Start))
	case a.Start[0] != 0 || a.Start[a.Rows] != entries:
		return message.New(diagnostic.Mismatch, "the row starts run from %d to %d, not from 0 to %d", a.Start[0], a.Start[a.Rows], entries)
	}
	for i := range a.Rows {
		if a.Start[i] > a.Start[i+1] || a.Start[i+1] > entries {
			return message.New(diagnostic.InvalidValue, "row %d runs from entry %d to entry %d, of %d", message.Row(i), a.Start[i], a.Start[i+1], entries)
		}
		for _, j := range a.Column[a.Start[i]:a.Start[i+1]] {
			if uint(j) >= uint(a.Cols) {
				return message.New(diagnostic.InvalidValue, "row %d has an entry in column %d, of %d columns", message.Row(i), j, a.Cols)
			}
		}
	}
	return nil
}

// Wide reports whether the matrix has so many columns that x and the gradient cannot share a core's cache. Reading
// their scattered entries then costs more than reading the matrix. Two passes that each touch one of the vectors are
// then faster than a fused pass that touches both.
func (a CSR) Wide() bool { return a.Cols > 1<<17 }

// Row returns the columns and the values of the entries in row i. They share the matrix's arrays.
func (a *CSR) Row(i int) (columns []int32, values []float64) {
	lo, hi := a.Start[i], a.Start[i+1]
	return a.Column[lo:hi:hi], a.Value[lo:hi:hi]
}

// Slice returns the rows [lo, hi), which share the matrix's arrays. The matrix must be Trusted, since a slice's Start
// need not begin at 0, and so would fail Check.
func (a CSR) Slice(lo, hi int) CSR {
	a.Rows, a.Start = hi-lo, a.Start[lo:hi+1:len(a.Start)]
	return a
}

// Cuts divides the rows among at most the given number of threads, as Split does.
func (a CSR) Cuts(threads int) []int {
	const entryCost, rowCost = 6, 24 // as multiples of the cost of a dense entry
	return Split(a.Rows, a.Cols, threads, func(i int) int { return entryCost*(a.Start[i]-a.Start[0]) + rowCost*i })
}

// Products returns the products Ax and Aᵀr of a, shared among at most the given number of threads.
func (a CSR) Products(set Set, threads int) *Products {
	return NewProducts(set, set.CSR(a), a.Cols, a.Cuts(threads))
}
