package rpd

import "math"

// mostWatchedColumns bounds the memory of roundingErrors. In data with more columns, hardly any column is
// free of zeros, and a column that has a zero has a range that dwarfs its rounding errors.
const mostWatchedColumns = 1 << 20

// roundingErrors records, for each column, what rounding to float32 does to its stored values.
type roundingErrors []struct {
	low, high    float64 // the range of the values
	largestError float64
	count        int
}

// add updates each column's range and largest rounding error with a row's values. The row's columns must rise, or be nil
// for a dense row.
func (r roundingErrors) add(columns []int32, values []float64) {
	for j, v := range values {
		if columns != nil {
			j = int(columns[j])
		}
		if j >= len(r) {
			return
		}
		c := &r[j]
		c.count++
		if c.count == 1 {
			c.low, c.high = v, v
		}
		c.low, c.high = min(c.low, v), max(c.high, v)
		c.largestError = max(c.largestError, math.Abs(v-float64(float32(v))))
	}
}

// ImpreciseColumns returns the columns in which float32 moved a value by more than a thousandth of the column's range.
func (w *Writer) ImpreciseColumns() (columns []int) {
	for j, c := range w.rounding {
		isFull := c.count == w.Rows
		if isFull && c.high > c.low && c.largestError > 1e-3*(c.high-c.low) {
			columns = append(columns, j)
		}
	}
	return columns
}
