package design

import (
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Shard returns this process's rows of the stored, uncentred matrix A.
func (m *Matrix) Shard() *shard.Matrix { return m.data }

// Sparse reports whether only some entries are stored.
func (m *Matrix) Sparse() bool { return m.data.Sparse() }

// Height returns the number of rows on all the ranks together.
func (m *Matrix) Height() int { return m.height }

// Entries returns the number of stored entries on all the ranks together.
func (m *Matrix) Entries() int { return m.entries }

// Count returns the number of stored entries in the given columns, on all the ranks together.
func (m *Matrix) Count(columns []int32) int {
	if !m.Sparse() {
		return m.height * len(columns)
	}
	total := 0
	for _, j := range columns {
		total += m.totals[j]
	}
	return total
}

// blocks visits, in order, the blocks of the rows that belong to the thread numbered part.
func (m *Matrix) blocks(part int, visit func(storage.Block)) {
	cuts := m.products.Cuts()
	m.data.Blocks(m.set, cuts[part], cuts[part+1], visit)
}

// parts returns the number of threads that share the rows.
func (m *Matrix) parts() int { return len(m.products.Cuts()) - 1 }

// values and indices allocate the arrays for copies of the data. Large arrays go to scratch files if the shard has a
// Scratch.
func (m *Matrix) values() pages.Arrays[float64] { return pages.In[float64](m.data.Scratch) }
func (m *Matrix) indices() pages.Arrays[int32]  { return pages.In[int32](m.data.Scratch) }

// reduce adds up the sums s and the vector g over the ranks. It changes g in place, and returns the total of s. The
// vector may be nil.
func (m *Matrix) reduce(s kernel.Sums, g []float64) kernel.Sums {
	if m.data.Ranks == nil {
		return s
	}
	pair := []float64{s.Value, s.Slope}
	m.data.Ranks.Sum(pair, g)
	return kernel.Sums{Value: pair[0], Slope: pair[1]}
}
