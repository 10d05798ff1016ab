package numpy

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// compressor sorts entries into rows by counting. It is given them all twice, with makeRoom in between.
type compressor struct {
	// next has each row's count, and then where its next entry goes, after a first 0.
	next    []int
	placing bool
	truths  bool // whose sum is 1 at most
	index   []int32
	value   []float64
}

func (c *compressor) add(i int, j int32, v float64) {
	if at := c.next[i+1]; c.placing {
		c.index[at], c.value[at] = j, v
	}
	c.next[i+1]++
}

func (c *compressor) makeRoom() {
	total := 0
	for i, count := range c.next {
		c.next[i], total = total, total+count
	}
	c.placing, c.index, c.value = true, pages.Make[int32](total), pages.Make[float64](total)
}

// scan gives up the rows in batches that share its arrays. Entries in one place are added up, as SciPy does.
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
				if c.truths {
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
