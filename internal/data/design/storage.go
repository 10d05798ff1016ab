package design

import (
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Shard returns this process's rows of A.
func (m *Matrix) Shard() *shard.Matrix { return m.data }

// Sparse reports whether only some entries are stored.
func (m *Matrix) Sparse() bool { return m.data.Sparse() }

// Height returns the number of rows. It and the next two count those of all the ranks.
func (m *Matrix) Height() int { return m.height }

// Entries returns how many are stored.
func (m *Matrix) Entries() int { return m.entries }

// Count returns how many are stored in some columns.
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

// blocks visits one thread's part of the rows.
func (m *Matrix) blocks(part int, visit func(storage.Block)) {
	cuts := m.products.Cuts()
	m.data.Blocks(m.set, cuts[part], cuts[part+1], visit)
}

func (m *Matrix) parts() int { return len(m.products.Cuts()) - 1 }

// values and indices are for copies of the data.
func (m *Matrix) values() pages.Arrays[float64] { return pages.In[float64](m.data.Scratch) }
func (m *Matrix) indices() pages.Arrays[int32]  { return pages.In[int32](m.data.Scratch) }

// reduce adds up some sums and a vector over the ranks.
func (m *Matrix) reduce(s kernel.Sums, g []float64) kernel.Sums {
	if m.data.Ranks == nil {
		return s
	}
	pair := []float64{s.Value, s.Slope}
	m.data.Ranks.Sum(pair, g)
	return kernel.Sums{Value: pair[0], Slope: pair[1]}
}
