package design

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Select returns a copy of some columns of A, not centred, in the given order. There must be at least one column.
func (m *Matrix) Select(columns []int32) (selected *shard.Matrix) {
	if m.Sparse() {
		var a kernel.CSR
		var sorter kernel.RowSorter
		m.filter(&a, columns, nil)
		for i := range a.Rows {
			sorter.Sort(a.Row(i))
		}
		selected = shard.OfSparse(a)
	} else {
		a := blas64.General{Rows: m.data.Rows, Cols: len(columns), Stride: len(columns), Data: m.values().Make(m.data.Rows * len(columns))}
		m.gather(a, columns, make([]float64, len(columns)))
		selected = shard.OfDense(a)
	}
	selected.Ranks = m.data.Ranks
	return selected
}

// Release frees the arrays of a matrix that Select returned.
func (m *Matrix) Release(selected *shard.Matrix) {
	rows, _ := selected.Whole()
	m.values().Release(rows.Dense.Data)
	m.releaseSparse(rows.Sparse)
}

// releaseSparse frees the arrays of a sparse copy of the data.
func (m *Matrix) releaseSparse(a kernel.CSR) {
	m.values().Release(a.Value)
	m.indices().Release(a.Column)
}

// gather sets column n of dst to column columns[n] of a dense A, less centres[n]. It shares the rows among threads.
func (m *Matrix) gather(dst blas64.General, columns []int32, centres []float64) {
	a := m.data
	const entryCost = 8 // each entry may cost the read of a whole cache line
	cuts := kernel.Split(a.Rows, 0, m.backend.Threads(), func(i int) int { return entryCost * i * len(columns) })
	workers.NewPool(len(cuts)-1, func(k int) {
		m.gatherRows(kernel.Block(dst, cuts[k], cuts[k+1], 0, dst.Cols), a.Slice(cuts[k], cuts[k+1]), columns, centres)
	}).Run()
}

// gatherRows does the work of gather for the slice a of the data's rows, on the calling thread.
func (m *Matrix) gatherRows(dst blas64.General, a *shard.Matrix, columns []int32, centres []float64) {
	a.GatherColumns(m.set, dst, columns, centres)
	a.CountRead(a.Rows)
}
