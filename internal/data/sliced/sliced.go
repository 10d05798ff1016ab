// Package sliced holds a copy of some sparse columns in the form that is quickest to multiply by: blocks of rows, each made
// of a few kernel.Tile values. Each tile takes 16-bit indices and float32 values if they will do, and no
// values at all if they are all 1. Entries that would spoil that for most of the others get a tile of their own.
//
// Columns can be appended. They get tiles of their own, so the earlier columns need not be copied again.
package sliced

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Padding is the number of columns that every Matrix starts with. A vector x must be 0 on them, and a product Aᵀr has
// arbitrary values on them.
const Padding = kernel.SliceRows

// Matrix is a sparse matrix whose rows are shared among threads at fixed cuts.
type Matrix struct {
	set  kernel.Set
	cols int
	// Part k has the rows [cuts[k], cuts[k+1]), in blocks of blockRows.
	cuts      []int
	parts     []part
	blockRows int
}

// part is one thread's rows.
type part struct {
	blocks [][]kernel.Tile
	packer packer
}

// New returns a matrix that has only the Padding columns. rowLength is the most entries that its rows will have on average. The values
// are held exactly, unless mayRound allows them to be rounded to single precision.
func New(set kernel.Set, cuts []int, rowLength int, mayRound bool, scratch *pages.Scratch) *Matrix {
	// A block must stay in the cache between Ax and Aᵀr, and have enough rows for similar lengths to meet in a slice.
	const cachedEntries, fewestRows, mostRows = 1 << 15, 64, 1024
	m := &Matrix{set: set, cols: Padding, cuts: cuts, parts: make([]part, len(cuts)-1)}
	m.blockRows = min(max(cachedEntries/max(rowLength, 1), fewestRows), mostRows) &^ (kernel.SliceRows - 1)
	for k := range m.parts {
		m.parts[k].blocks = make([][]kernel.Tile, (cuts[k+1]-cuts[k]+m.blockRows-1)/m.blockRows)
		m.parts[k].packer.mayRound = mayRound
		m.parts[k].packer.arena.bytes = pages.In[byte](scratch)
	}
	return m
}

// Cols returns the number of columns, which includes the Padding.
func (m *Matrix) Cols() int { return m.cols }

// IsExact reports whether no value has been rounded.
func (m *Matrix) IsExact() bool {
	return !slices.ContainsFunc(m.parts, func(p part) bool { return p.packer.hasRounded })
}

// Reader returns the rows [top, bottom) of the columns that are being appended, numbered from 0. The rows need not be sorted,
// and must last until the next call for the same part.
type Reader func(part, top, bottom int) kernel.CSR

// Append adds count columns at the end. They have entries[k] entries in the rows of part k.
func (m *Matrix) Append(count int, entries []int, read Reader) {
	first := m.cols
	m.cols += count
	workers.NewPool(len(m.parts), func(k int) {
		own := &m.parts[k]
		own.packer.begin(first, m.cols, entries[k])
		for b := range own.blocks {
			top := m.cuts[k] + b*m.blockRows
			rows := read(k, top, min(top+m.blockRows, m.cuts[k+1]))
			own.blocks[b] = own.packer.appendTiles(own.blocks[b], rows)
		}
	}).Run()
}

// Release frees the matrix's arrays. The matrix must not be used again.
func (m *Matrix) Release() {
	for k := range m.parts {
		m.parts[k].packer.arena.release()
	}
}

// Products returns the products with the matrix. They are valid until the next Append.
func (m *Matrix) Products() *kernel.Products {
	return kernel.NewProducts(m.set, rows{Matrix: m}, m.cols, m.cuts)
}

// MulTransSquared sets g_j to Σ_i r_i·a_ij².
func (m *Matrix) MulTransSquared(g, r []float64) {
	kernel.NewProducts(m.set, rows{Matrix: m, squared: true}, m.cols, m.cuts).MulTrans(g, r)
}

// rows is the kernel.Rows of a Matrix. Each range [lo, hi) must be one whole part.
type rows struct {
	*Matrix
	squared bool // whether AddMulTrans squares the entries
}

// eachBlock visits the blocks of the part [lo, hi). It counts each block's top and bottom from lo.
func (a rows) eachBlock(lo, hi int, visit func(tiles []kernel.Tile, top, bottom int)) {
	if lo == hi {
		return
	}
	next, _ := slices.BinarySearch(a.cuts, lo+1)
	for b, tiles := range a.parts[next-1].blocks {
		visit(tiles, b*a.blockRows, min((b+1)*a.blockRows, hi-lo))
	}
}

func (a rows) mulBlock(z []float64, tiles []kernel.Tile, x []float64) {
	clear(z)
	for t := range tiles {
		a.set.TileAddMul(z, &tiles[t], x)
	}
}

func (a rows) addBlock(g []float64, tiles []kernel.Tile, r []float64) {
	for t := range tiles {
		a.set.TileAddMulTrans(g, &tiles[t], r, a.squared)
	}
}

func (a rows) Mul(z, x []float64, lo, hi int) {
	a.eachBlock(lo, hi, func(tiles []kernel.Tile, top, bottom int) { a.mulBlock(z[top:bottom], tiles, x) })
}

func (a rows) AddMulTrans(g, r []float64, lo, hi int) {
	a.eachBlock(lo, hi, func(tiles []kernel.Tile, top, bottom int) { a.addBlock(g, tiles, r[top:bottom]) })
}

func (a rows) AddGradient(g []float64, p kernel.Pass, lo, hi int) (sums kernel.Sums) {
	a.eachBlock(lo, hi, func(tiles []kernel.Tile, top, bottom int) {
		own := p.Slice(top, bottom)
		a.mulBlock(own.Z, tiles, p.X)
		kernel.Offset(own.Z, own.Shift, own.Base)
		sums = sums.Plus(a.set.Loss(own.Slopes, own.Z, own.Loss))
		a.addBlock(g, tiles, own.Slopes)
	})
	return sums
}
