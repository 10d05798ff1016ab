package numpy

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// compressor sorts entries into compressed rows by a counting sort. It must be given all the entries twice:
// once to count them, and again, after makeRoom, to place them.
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

// scan passes the rows to use, in batches that share the compressor's arrays. Entries with the same row and column are added
// up, as SciPy does.
func (c *compressor) scan(use func(rows.Batch) error) error {
	var sorter kernel.RowSorter
	from := 0
	for ends := range slices.Chunk(c.next[1:], 1<<12) {
		last := ends[len(ends)-1]
		b := rows.Batch{Index: c.index[from:from:last], Value: c.value[from:from:last]}
		for _, end := range ends {
			sorter.Sort(c.index[from:end], c.value[from:end])
			for from < end {
				j, sum := c.index[from], 0.0
				for ; from < end && c.index[from] == j; from++ {
					sum += c.value[from]
				}
				if c.isBoolean {
					sum = 1
				}
				b.Add(j, sum)
			}
			b.EndRow()
		}
		if err := use(b); err != nil {
			return err
		}
	}
	return nil
}
