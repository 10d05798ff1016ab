package design

import (
	"math/bits"
	"slices"

	"github.com/reprise-opt/reprise/internal/data/sliced"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// slicedCopy is the copy of a subset in the Sliced layout. It numbers its columns in its own way: the frequent columns come first,
// so that their entries of x and of the gradient share cache lines. A column that leaves the subset stays in the copy, with x = 0,
// until enough have left to repay a new copy.
type slicedCopy struct {
	m        *Matrix
	mayRound bool
	matrix   *sliced.Matrix
	products *kernel.Products
	// slots has the copy's column for each position of the subset.
	slots []int32
	// entries counts the entries in the copy on all the ranks, and appends counts the times that columns were added.
	entries, appends int
	// x and g have an entry for each column of the copy.
	x, g []float64
}

// change follows Subset.Change. The subset's columns now start with the old ones at the positions in kept.
func (c *slicedCopy) change(columns, kept []int32) {
	const mostAppends = 6 // each leaves another tile in every block
	for n, from := range kept {
		c.slots[n] = c.slots[from]
	}
	c.slots = c.slots[:len(kept)]
	keptEntries := c.m.Count(columns[:len(kept)])
	isWasteful := 4*keptEntries < 3*c.entries || c.appends == mostAppends && len(columns) > len(kept)
	if c.matrix == nil || isWasteful {
		c.release()
		rowLength := c.m.data.Entries() / max(c.m.data.Rows, 1)
		c.matrix = sliced.New(c.m.set, c.m.products.Cuts(), rowLength, c.mayRound, c.m.data.Scratch)
		c.slots, c.entries, c.appends = c.slots[:0], 0, 0
	}
	if added := columns[len(c.slots):]; len(added) > 0 {
		c.append(added)
	}
	c.products = c.matrix.Products()
	c.x, c.g = pages.Resize(c.x, c.matrix.Cols()), pages.Resize(c.g, c.matrix.Cols())
	clear(c.x)
}

// append copies more columns of the matrix, for the next positions of the subset.
func (c *slicedCopy) append(added []int32) {
	m, first := c.m, int32(c.matrix.Cols())
	ranks := m.frequencyRanks(added)
	sorted := make([]int32, len(added))
	c.slots = slices.Grow(c.slots, len(added))
	for n, j := range added {
		sorted[ranks[n]] = j
		c.slots = append(c.slots, first+ranks[n])
	}
	m.withFilters(sorted, nil, func(filters []rowFilter) {
		read := func(part, top, bottom int) kernel.CSR { return filters[part].read(top, bottom, nil) }
		c.matrix.Append(len(added), m.entriesByPart(added), read)
	})
	c.entries += m.Count(added)
	c.appends++
}

// frequencyRanks returns the place of each of some sparse columns, in an order that puts a column before any column that has under
// half as many entries.
func (m *Matrix) frequencyRanks(columns []int32) []int32 {
	var next [bits.UintSize + 1]int32
	for _, j := range columns {
		next[bits.LeadingZeros(uint(m.totals[j]))]++
	}
	total := int32(0)
	for class, count := range next {
		next[class], total = total, total+count
	}
	ranks := make([]int32, len(columns))
	for n, j := range columns {
		class := bits.LeadingZeros(uint(m.totals[j]))
		ranks[n] = next[class]
		next[class]++
	}
	return ranks
}

// isExact reports whether the copy is known to have no rounded value. Ranks must all give the same answer, and one cannot know of
// the others' values.
func (c *slicedCopy) isExact() bool {
	return !c.mayRound || c.m.data.Ranks == nil && (c.matrix == nil || c.matrix.IsExact())
}

func (c *slicedCopy) release() {
	if c.matrix != nil {
		c.matrix.Release()
	}
}

// spread returns x, which has an entry for each position, with an entry for each column of the copy.
func (c *slicedCopy) spread(x []float64) []float64 {
	for n, slot := range c.slots {
		c.x[slot] = x[n]
	}
	return c.x
}

// collect copies c.g to g, which has an entry for each position.
func (c *slicedCopy) collect(g []float64) {
	for n, slot := range c.slots {
		g[n] = c.g[slot]
	}
}

func (c *slicedCopy) Mul(z, x []float64) { c.products.Mul(z, c.spread(x)) }

func (c *slicedCopy) MulTrans(g, r []float64) {
	c.products.MulTrans(c.g, r)
	c.collect(g)
}

func (c *slicedCopy) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	pass.X = c.spread(pass.X)
	sums := c.products.Gradient(c.g, pass)
	c.collect(g)
	return sums
}

// Curvatures sets dst to about the diagonal of BᵀWB, where B is the subset's columns and W has the given diagonal. The data must be
// sparse, and the layout Sliced or ByRows. The result is exact for the weights that the matrix was measured with. For other weights,
// it takes centring to remove the same share of each column's square.
func (s *Subset) Curvatures(dst, weights []float64) {
	if s.layout == Sliced {
		s.sliced.matrix.MulTransSquared(s.sliced.g, weights)
		s.sliced.collect(dst)
	} else {
		s.squaresByRows(dst, weights)
	}
	s.m.data.Ranks.Sum(dst)
	for n, j := range s.Columns {
		if size := s.m.Size(int(j)); size > 0 {
			dst[n] *= size * size / (size*size + s.Offsets[n]*s.Offsets[n])
		}
	}
}

// squaresByRows sets dst_n to Σ_i weights_i·a_in² on this rank's rows, for a ByRows subset.
func (s *Subset) squaresByRows(dst, weights []float64) {
	moments := pages.Make[float64](4 * len(dst))
	defer pages.Release(moments)
	s.m.set.AddSparseMoments(moments, s.sparse, weights, weights)
	for n := range dst {
		dst[n] = moments[4*n+1]
	}
}
