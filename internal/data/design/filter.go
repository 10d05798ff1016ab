package design

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// This file copies some columns out of sparse rows.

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

// rowFilter copies some columns out of a sparse A, a few rows at a time. It serves one thread.
type rowFilter struct {
	m *Matrix
	kernel.Filter
	rows kernel.CSR // the result of read
}

// withFilters calls use with a filter of the given columns for each thread of the back end. The filters skip the columns at the
// positions in skipped, and are valid only during the call.
func (m *Matrix) withFilters(columns, skipped []int32, use func(filters []rowFilter)) {
	m.withPositions(columns, func(place []int32) {
		for _, n := range skipped {
			place[columns[n]] = -1
		}
		filter := rowFilter{m: m, Filter: kernel.Filter{Wanted: kernel.Mark(columns, place), Place: place}}
		filter.rows = kernel.CSR{Cols: len(columns), Trusted: true}
		use(slices.Repeat([]rowFilter{filter}, m.backend.Threads()))
	})
}

// filterHeight returns the number of rows for a rowFilter to read at a time, so that its result stays in the cache.
func (m *Matrix) filterHeight() int {
	const cachedEntries = 1 << 13
	return 1 + cachedEntries/(1+m.data.Entries()/max(m.data.Rows, 1))
}

// read returns the rows [top, bottom) of the filter's columns. weights is nil, or has an entry for every row of A, and the rows
// of weight 0 are then left empty. The entries of a row are not sorted by column, and the result is valid until the next call.
func (f *rowFilter) read(top, bottom int, weights []float64) kernel.CSR {
	a, dst := f.m.data, &f.rows
	most := a.EntriesAbove(bottom) - a.EntriesAbove(top)
	dst.Rows, dst.Start = bottom-top, pages.Resize(dst.Start, bottom-top+1)
	dst.Column, dst.Value = pages.Resize(dst.Column, most), pages.Resize(dst.Value, most)
	a.Blocks(f.m.set, top, bottom, func(b storage.Block) {
		filter := f.Filter
		if weights != nil {
			filter.Weights = weights[b.Top:b.Bottom]
		}
		f.m.set.FilterRows(dst.Slice(b.Top-top, b.Bottom-top), b.Sparse, filter)
	})
	return *dst
}

// entriesByPart returns the number of entries that some columns of a sparse A have in each thread's rows.
func (m *Matrix) entriesByPart(columns []int32) []int {
	entries := make([]int, len(m.counts))
	for k, counts := range m.counts {
		for _, j := range columns {
			entries[k] += int(counts[j])
		}
	}
	return entries
}

// filter sets dst to some columns of a sparse A, and uses dst's arrays again if they have the room. The list filled has
// the positions, among those columns, of the ones to be centred, which get an entry in every row. The entries of a row
// of dst are not sorted by column.
func (m *Matrix) filter(dst *kernel.CSR, columns, filled []int32) {
	a, cuts, height := m.data, m.products.Cuts(), m.filterHeight()
	ends := make([]int, len(cuts)) // thread k writes the entries [ends[k], ends[k+1])
	for k, entries := range m.entriesByPart(columns) {
		for _, n := range filled {
			entries += cuts[k+1] - cuts[k] - int(m.counts[k][columns[n]])
		}
		ends[k+1] = ends[k] + entries
	}
	total := ends[len(m.counts)]
	*dst = kernel.CSR{
		Rows: a.Rows, Cols: len(columns), Trusted: true,
		Start: pages.Resize(dst.Start, a.Rows+1), Column: m.indices().Resize(dst.Column, total), Value: m.values().Resize(dst.Value, total),
	}
	m.withFilters(columns, filled, func(filters []rowFilter) {
		workers.NewPool(len(m.counts), func(k int) {
			end := ends[k]
			for top := cuts[k]; top < cuts[k+1]; top += height {
				rows := filters[k].read(top, min(top+height, cuts[k+1]), nil)
				if filled == nil {
					end = appendRows(dst.Slice(top, top+rows.Rows), end, rows)
					continue
				}
				for i := range rows.Rows {
					for _, n := range filled {
						dst.Column[end], dst.Value[end] = n, a.At(top+i, int(columns[n]))-m.Mean[columns[n]]
						end++
					}
					end = appendRows(dst.Slice(top+i, top+i+1), end, rows.Slice(i, i+1))
				}
			}
		}).Run()
	})
}

// appendRows copies the entries of some rows to dst, from the position at on, and sets where each row of dst ends. It returns the
// position after the last entry.
func appendRows(dst kernel.CSR, at int, rows kernel.CSR) int {
	from, to := rows.Start[0], rows.Start[rows.Rows]
	copy(dst.Column[at:], rows.Column[from:to])
	copy(dst.Value[at:], rows.Value[from:to])
	for i, end := range rows.Start[1:] {
		dst.Start[i+1] = at + end - from
	}
	return at + to - from
}
