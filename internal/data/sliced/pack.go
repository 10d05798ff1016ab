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
	// mayRound allows values to be rounded to single precision, and hasRounded says that some have been.
	mayRound, hasRounded bool

	order   []uint16 // the rows that have entries, longest first
	lengths []int    // for the counting sort
	// plain and others are the two parts of a block that is split.
	plain, others kernel.CSR
}

// begin prepares to pack the columns [first, cols), which have this many entries.
func (p *packer) begin(first, cols, entries int) {
	p.first, p.cols = first, cols
	p.arena.expect(entries)
}

// narrowColumns is the number of columns that 16 bits can tell apart.
const narrowColumns = 1 << 16

// appendTiles adds the tiles of some rows to a block's tiles.
func (p *packer) appendTiles(tiles []kernel.Tile, a kernel.CSR) []kernel.Tile {
	columns, values := a.Column[a.Start[0]:a.Start[a.Rows]], a.Value[a.Start[0]:a.Start[a.Rows]]
	if len(values) == 0 {
		return tiles
	}
	narrow, ones := len(columns), 0
	if p.cols > narrowColumns {
		for _, j := range columns {
			narrow -= kernel.Bit(int(j)+p.first >= narrowColumns)
		}
	}
	if slices.Contains(values[:min(len(values), 64)], 1) { // otherwise the ones are surely too few to matter
		for _, v := range values {
			ones += kernel.Bit(v == 1)
		}
	}
	// A second tile adds work for each row, so it must let most of the entries be plainer.
	splitsWide, splitsValues := narrow < len(values) && 4*narrow > 3*len(values), ones < len(values) && 2*ones > len(values)
	cols := p.cols
	if narrow == len(values) || splitsWide {
		cols = min(cols, narrowColumns)
	}
	switch {
	case !splitsWide && ones == len(values):
		return append(tiles, p.pack(a, cols, 0))
	case !splitsWide && !splitsValues:
		return append(tiles, p.pack(a, cols, p.bytesPerValue(values)))
	}
	p.split(a, int32(cols-p.first), splitsValues)
	plainBytes := 0
	if !splitsValues {
		plainBytes = p.bytesPerValue(p.plain.Value)
	}
	return append(tiles, p.pack(p.plain, cols, plainBytes), p.pack(p.others, p.cols, p.bytesPerValue(p.others.Value)))
}

// split sets p.plain to the entries of a in the columns before end, or only to the ones among those, and sets p.others to the rest.
func (p *packer) split(a kernel.CSR, end int32, onlyOnes bool) {
	size := a.Start[a.Rows] - a.Start[0]
	for _, part := range []*kernel.CSR{&p.plain, &p.others} {
		part.Rows, part.Start = a.Rows, pages.Resize(part.Start, a.Rows+1)
		part.Column, part.Value = pages.Resize(part.Column, size), pages.Resize(part.Value, size)
	}
	plainColumns, plainValues, otherColumns, otherValues := p.plain.Column, p.plain.Value, p.others.Column, p.others.Value
	plain, others, anyValue := 0, 0, kernel.Bit(!onlyOnes)
	for i := range a.Rows {
		columns, values := a.Row(i)
		for k, j := range columns { // each entry is written to both parts, which avoids an unpredictable branch
			v := values[k]
			plainColumns[plain], plainValues[plain], otherColumns[others], otherValues[others] = j, v, j, v
			isPlain := kernel.Bit(j < end) & (kernel.Bit(v == 1) | anyValue)
			plain, others = plain+isPlain, others+1-isPlain
		}
		p.plain.Start[i+1], p.others.Start[i+1] = plain, others
	}
	p.plain.Value, p.others.Value = plainValues[:plain], otherValues[:others]
}

// pack returns the tile of some rows. Their columns in the matrix are below cols, and valueBytes is the size of each value in the tile.
func (p *packer) pack(a kernel.CSR, cols, valueBytes int) kernel.Tile {
	p.sortRows(a)
	count := (len(p.order) + sliceRows - 1) / sliceRows
	size := 0
	for s := range count {
		size += sliceRows * length(a, p.order[sliceRows*s])
	}
	indexBytes := 2
	if cols > narrowColumns {
		indexBytes = 4
	}
	p.arena.reserve(8*(count+1)+2*sliceRows*count+size*(indexBytes+valueBytes), a.Start[a.Rows]-a.Start[0])

	t := kernel.Tile{Rows: a.Rows, Cols: cols, Start: take[int](&p.arena, count+1), Order: take[uint16](&p.arena, sliceRows*count)}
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

// bytesPerValue returns the fewest bytes that will do for each of the values: 0 if they are all 1, and otherwise 4 or 8.
func (p *packer) bytesPerValue(values []float64) int {
	switch {
	case !slices.ContainsFunc(values, func(v float64) bool { return v != 1 }):
		return 0
	case !slices.ContainsFunc(values, func(v float64) bool { return float64(float32(v)) != v }):
		return 4
	case p.mayRound && areInSingleRange(values):
		p.hasRounded = true
		return 4
	}
	return 8
}

// areInSingleRange reports whether every value is 0, or has a size at which a float32 has all its digits. It compares the values'
// bits, which are in the order of their sizes once the sign is shifted out. Subtracting 1 makes 0 the largest.
func areInSingleRange(values []float64) bool {
	smallest, largest := uint64(math.MaxUint64), uint64(0)
	for _, v := range values {
		size := math.Float64bits(v) << 1
		smallest, largest = min(smallest, size-1), max(largest, size)
	}
	return smallest >= math.Float64bits(0x1p-126)<<1 && largest <= math.Float64bits(math.MaxFloat32)<<1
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
