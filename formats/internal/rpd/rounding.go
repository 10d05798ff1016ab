package rpd

import "math"

// watched bounds the memory of a rounding. Columns beyond it are next to never full, and
// a column with a 0 in it has a range that dwarfs its rounding.
const watched = 1 << 20

// rounding follows what float32 does to each column.
type rounding []struct {
	low, high, worst float64
	count            int
}

func (r rounding) add(columns []int32, values []float64) {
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
		c.low, c.high, c.worst = min(c.low, v), max(c.high, v), max(c.worst, math.Abs(v-float64(float32(v))))
	}
}

// Blurred returns the columns in which float32 moved a value by over a thousandth of their range.
func (w *Writer) Blurred() (columns []int) {
	for j, c := range w.rounding {
		if c.count == w.Rows && c.high > c.low && c.worst > 1e-3*(c.high-c.low) {
			columns = append(columns, j)
		}
	}
	return columns
}
