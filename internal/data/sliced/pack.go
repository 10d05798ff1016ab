package sliced

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

const sliceRows = kernel.SliceRows

// packer turns blocks of compressed rows into tiles, on one thread.
type packer struct {
	arena arena
	// The columns that are being appended become [first, cols).
	first, cols int

	order   []uint16 // the rows that have entries, longest first
	lengths []int    // for the counting sort
}

// begin prepares to pack the columns [first, cols), which have this many entries.
func (p *packer) begin(first, cols, entries int) {
	p.first, p.cols = first, cols
	p.arena.expect(entries)
}

// pack returns the tile of some rows, which must have at least one entry.
func (p *packer) pack(a kernel.CSR) kernel.Tile {
	p.sortRows(a)
	count := (len(p.order) + sliceRows - 1) / sliceRows
	size := 0
	for s := range count {
		size += sliceRows * length(a, p.order[sliceRows*s])
	}
	values := a.Value[a.Start[0]:a.Start[a.Rows]]
	indexBytes, valueBytes := 2, bytesPerValue(values)
	if p.cols > math.MaxUint16+1 {
		indexBytes = 4
	}
	p.arena.reserve(8*(count+1)+2*sliceRows*count+size*(indexBytes+valueBytes), len(values))

	t := kernel.Tile{Rows: a.Rows, Cols: p.cols, Start: take[int](&p.arena, count+1), Order: take[uint16](&p.arena, sliceRows*count)}
	copy(t.Order, p.order)
	for s := range count {
		t.Start[s+1] = t.Start[s] + sliceRows*length(a, p.order[sliceRows*s])
	}
	if indexBytes == 2 {
		t.Narrow = interleave(take[uint16](&p.arena, size), t.Start, p.order, a.Start, a.Column, int32(p.first), true)
	} else {
		t.Wide = interleave(take[int32](&p.arena, size), t.Start, p.order, a.Start, a.Column, int32(p.first), true)
	}
	switch valueBytes {
	case 4:
		t.Single = interleave(take[float32](&p.arena, size), t.Start, p.order, a.Start, a.Value, 0, false)
	case 8:
		t.Double = interleave(take[float64](&p.arena, size), t.Start, p.order, a.Start, a.Value, 0, false)
	}
	return t
}

// length returns the number of entries in row i.
func length(a kernel.CSR, i uint16) int { return a.Start[i+1] - a.Start[i] }

// sortRows sets p.order to the rows that have entries, longest first.
func (p *packer) sortRows(a kernel.CSR) {
	longest := 0
	for i := range uint16(a.Rows) {
		longest = max(longest, length(a, i))
	}
	p.lengths = pages.Resize(p.lengths, longest+1)
	clear(p.lengths)
	for i := range uint16(a.Rows) {
		p.lengths[length(a, i)]++
	}
	next := 0
	for l, count := range slices.Backward(p.lengths) { // each count becomes the place of the first row of that length
		p.lengths[l], next = next, next+count
	}
	filled := p.lengths[0]
	p.order = pages.Resize(p.order, a.Rows)
	for i := range uint16(a.Rows) {
		place := &p.lengths[length(a, i)]
		p.order[*place] = i
		*place++
	}
	p.order = p.order[:filled]
}

// bytesPerValue returns the fewest bytes that hold each of the values exactly: 0 if they are all 1, and otherwise 4 or 8.
func bytesPerValue(values []float64) int {
	other := slices.IndexFunc(values, func(v float64) bool { return v != 1 })
	switch {
	case other < 0:
		return 0
	case slices.ContainsFunc(values[other:], func(v float64) bool { return float64(float32(v)) != v }):
		return 8
	}
	return 4
}

// interleave lays out the columns or the values of compressed rows as a tile holds them, and returns dst, which must start as zeros.
// It adds offset to each. If areColumns is true, row u of a slice is padded with u, and otherwise with 0.
//
// Rows often have the same frequent column at the same place, and eight updates in a row of one entry of a gradient would wait for
// each other. So each row of a slice starts at a different step, and wraps round.
func interleave[To uint16 | int32 | float32 | float64, From int32 | float64](
	dst []To, sliceStart []int, order []uint16, rowStart []int, entries []From, offset From, areColumns bool,
) []To {
	for s, end := range sliceStart[1:] {
		slice := dst[sliceStart[s]:end]
		steps := len(slice) / sliceRows
		for u, i := range order[sliceRows*s : min(sliceRows*(s+1), len(order))] {
			row := entries[rowStart[i]:rowStart[i+1]]
			skipped := u * len(row) / sliceRows
			at := u
			for _, entry := range row[skipped:] {
				slice[at] = To(entry + offset)
				at += sliceRows
			}
			for _, entry := range row[:skipped] {
				slice[at] = To(entry + offset)
				at += sliceRows
			}
			for k := len(row); areColumns && k < steps; k++ {
				slice[sliceRows*k+u] = To(u)
			}
		}
	}
	return dst
}
