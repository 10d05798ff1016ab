package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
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

// withPositions calls use with a vector that gives each column of A its position among the given columns, or −1 if it
// is not among them. The vector is valid only during the call.
func (m *Matrix) withPositions(columns []int32, use func(place []int32)) {
	if m.place == nil {
		m.place = slices.Repeat([]int32{-1}, len(m.Mean))
	}
	for n, j := range columns {
		m.place[j] = int32(n)
	}
	use(m.place)
	for _, j := range columns {
		m.place[j] = -1
	}
}

// filter sets dst to some columns of a sparse A, and uses dst's arrays again if they have the room. The list filled has
// the positions, among those columns, of the ones to be centred, which get an entry in every row. The entries of a row
// of dst are not sorted by column.
func (m *Matrix) filter(dst *kernel.CSR, columns, filled []int32) {
	a, cuts := m.data, m.products.Cuts()
	ends := make([]int, len(cuts)) // thread k writes the entries [ends[k], ends[k+1])
	m.withPositions(columns, func(place []int32) {
		for _, n := range filled {
			place[columns[n]] = -1
		}
		for k, counts := range m.counts {
			ends[k+1] = ends[k] + len(filled)*(cuts[k+1]-cuts[k])
			for _, j := range columns {
				if place[j] >= 0 {
					ends[k+1] += int(counts[j])
				}
			}
		}
		total, wanted := ends[len(m.counts)], kernel.Mark(columns, place)
		*dst = kernel.CSR{
			Rows: a.Rows, Cols: len(columns), Trusted: true,
			Start: pages.Resize(dst.Start, a.Rows+1), Column: m.indices().Resize(dst.Column, total), Value: m.values().Resize(dst.Value, total),
		}
		workers.NewPool(len(m.counts), func(k int) {
			end, kept, values := ends[k], dst.Column[:ends[k+1]], dst.Value[:ends[k+1]]
			m.blocks(k, func(b storage.Block) {
				for i := b.Top; i < b.Bottom; i++ {
					for _, n := range filled {
						kept[end], values[end] = n, a.At(i, int(columns[n]))-m.Mean[columns[n]]
						end++
					}
					all, entries := b.Row(i)
					if len(place) <= narrowColumns {
						end += filterNarrowRow(kept[end:], values[end:], all, entries, place)
					} else {
						end += filterRow(kept[end:], values[end:], all, entries, wanted, place)
					}
					dst.Start[i+1] = end
				}
			})
		}).Run()
	})
}

// filterRow copies the wanted entries of one row, whose columns are all and whose values are entries. It writes their
// new column numbers, from place, to kept and their values to values, and returns how many it copied. It writes down
// every entry and then advances only past the wanted ones, which avoids an unpredictable branch.
func filterRow(kept []int32, values []float64, all []int32, entries []float64, wanted kernel.Marks, place []int32) (to int) {
	for l := 0; l < len(all) && to < len(kept); l++ {
		kept[to] = int32(l)
		to += int(wanted.Bit(all[l]))
	}
	for k, l := range kept[:to] {
		kept[k], values[k] = place[all[l]], entries[l]
	}
	return to
}

// narrowColumns is the most columns for which a table of their positions stays in the cache.
const narrowColumns = 1 << 13

// filterNarrowRow does the work of filterRow for a matrix of at most narrowColumns. It reads place for every entry, and
// so needs no bit set of the wanted columns.
func filterNarrowRow(kept []int32, values []float64, all []int32, entries []float64, place []int32) (to int) {
	values, entries = values[:len(kept)], entries[:len(all)]
	for l, j := range all {
		if uint(to) >= uint(len(kept)) {
			break
		}
		n := place[j]
		kept[to], values[to] = n, entries[l]
		to += int(uint32(^n) >> 31) // 1 unless n is negative
	}
	return to
}
