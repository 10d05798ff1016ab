package numpy

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// compressor sorts entries into compressed rows by a counting sort. It must be given all the entries twice:
// once to count them, and again, after makeRoom, to place them. Entries that are in compressed rows already are put straight into its fields.
type compressor struct {
	// next[0] is 0. While counting, next[i+1] is the number of entries in row i. While placing, it is where
	// the next entry of row i goes, and so at last it is where row i ends.
	next    []int
	placing bool
	// isBoolean says that the values are Booleans, whose sum is at most 1.
	isBoolean bool
	index     []int32
	value     []float64
}

// add counts or places the entry v in row i and column j.
func (c *compressor) add(i int, j int32, v float64) {
	if at := c.next[i+1]; c.placing {
		c.index[at], c.value[at] = j, v
	}
	c.next[i+1]++
}

// placeColumn places the entries of column j, which have been counted. It is add for a whole column, in a loop that is tight
// enough for the processor to overlap the cache misses.
func placeColumn[T int32 | int](c *compressor, j int32, rows []T, values []float64) {
	next, index, value := c.next[1:], c.index, c.value
	for k, i := range rows {
		at := next[i]
		index[at], value[at] = j, values[k]
		next[i] = at + 1
	}
}

// makeRoom ends the counting, and allocates the entries.
func (c *compressor) makeRoom() {
	total := 0
	for i, count := range c.next {
		c.next[i] = total
		total += count
	}
	c.placing = true
	c.index, c.value = pages.Make[int32](total), pages.Make[float64](total)
}

// array returns the matrix, whose batches share the compressor's arrays.
func (c *compressor) array(cols int) array.Array {
	const batchHeight = 1 << 12
	height := len(c.next) - 1
	return array.Array{
		Rows: height, Cols: cols,
		Scan:       func(use func(rows.Batch) error) error { return c.scan(batchHeight, use) },
		ScanAtOnce: func(use func(rows.Batch) error) error { return c.scan(max(height, 1), use) },
	}
}

// scan passes the rows to use, in batches of the given height. It sorts each row by column, drops zeros, and adds up entries with the
// same row and column, as SciPy does.
func (c *compressor) scan(batchHeight int, use func(rows.Batch) error) error {
	var sorter kernel.RowSorter
	from := 0
	for ends := range slices.Chunk(c.next[1:], batchHeight) {
		first, last := from, ends[len(ends)-1]
		b := rows.Batch{End: make([]int, len(ends))}
		kept := first // where the next row goes, which is before its own place once some entry has been dropped
		for i, end := range ends {
			index, value := c.index[from:end], c.value[from:end]
			if !isCanonical(index, value) {
				sorter.Sort(index, value)
				index, value = c.addUpRepeats(index, value)
			}
			if kept < from {
				copy(c.index[kept:], index)
				copy(c.value[kept:], value)
			}
			from, kept = end, kept+len(index)
			b.End[i] = kept - first
		}
		b.Index, b.Value = c.index[first:kept:last], c.value[first:kept:last]
		if err := use(b); err != nil {
			return err
		}
	}
	return nil
}

// isCanonical reports whether a row's columns rise strictly, and none of its values is 0.
func isCanonical(index []int32, value []float64) bool {
	previous := int32(-1)
	for k, v := range value[:len(index)] {
		if index[k] <= previous || v == 0 {
			return false
		}
		previous = index[k]
	}
	return true
}

// addUpRepeats adds up the entries of a sorted row that have the same column, and drops the sums that are 0. It works in place.
func (c *compressor) addUpRepeats(index []int32, value []float64) ([]int32, []float64) {
	kept := 0
	for k := 0; k < len(index); {
		j, sum := index[k], 0.0
		for ; k < len(index) && index[k] == j; k++ {
			sum += value[k]
		}
		if c.isBoolean {
			sum = min(sum, 1)
		}
		if sum != 0 {
			index[kept], value[kept] = j, sum
			kept++
		}
	}
	return index[:kept], value[:kept]
}
