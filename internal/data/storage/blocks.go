package storage

import (
	"sync"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// cachedEntries is about how many entries a block has, if it is to stay in the cache.
const cachedEntries = 1 << 14

// Block is the rows [Top, Bottom) of a matrix, as the float64 kernels take them.
type Block struct {
	Top, Bottom int
	kernel.Strip
}

// Row returns the entries of a row of the block, as Matrix.Row does. The index i counts from the top of the matrix.
func (b *Block) Row(i int) (columns []int32, values []float64) { return b.Strip.Row(i - b.Top) }

// blockBuffer holds the arrays of a block that could not be shared with its matrix.
type blockBuffer struct {
	start  []int
	values []float64
}

var buffers = sync.Pool{New: func() any { return &blockBuffer{} }}

// widen converts the values to float64 in the buffer, which it may grow, and returns the converted values.
func widen[T int8 | float32](buffer *[]float64, values []T) []float64 {
	*buffer = pages.Resize(*buffer, len(values))
	wide := (*buffer)[:len(values)]
	for k, v := range values {
		wide[k] = float64(v)
	}
	return wide
}

// gatherByEntry sets dst[(i−lo)·rowStride + n·columnStride] to A[i][columns[n]] − centres[n], for the rows i in [lo, hi).
// It calls At for each entry, so it can implement the gathers of any layout, but slowly. That is enough for the sparse
// layouts, since the solvers copy sparse columns by filtering Blocks.
func gatherByEntry(a Matrix, lo, hi int, dst []float64, rowStride, columnStride int, columns []int32, centres []float64) {
	for i := lo; i < hi; i++ {
		for n, j := range columns {
			dst[(i-lo)*rowStride+n*columnStride] = a.At(i, int(j)) - centres[n]
		}
	}
}

// BlockReader is the part of a Matrix that ProductsByBlocks needs.
type BlockReader interface {
	Dims() (rows, cols int)
	Cuts(threads int) []int
	Blocks(set kernel.Set, lo, hi int, visit func(Block))
}

// ProductsByBlocks returns products that run the float64 kernels on each of the matrix's blocks in turn. It gives
// products to a layout that has no kernels of its own.
func ProductsByBlocks(a BlockReader, backend blas.Backend) *kernel.Products {
	_, cols := a.Dims()
	return kernel.NewProducts(backend.Kernels(), blockRows{a, backend.Kernels()}, cols, a.Cuts(backend.Threads()))
}

// blockRows is the kernel.Rows of a matrix that is read a block at a time.
type blockRows struct {
	matrix BlockReader
	set    kernel.Set
}

// each visits the blocks of the rows [lo, hi). It counts each block's top and bottom from lo.
func (a blockRows) each(lo, hi int, visit func(block kernel.Rows, top, bottom int)) {
	a.matrix.Blocks(a.set, lo, hi, func(b Block) {
		if b.IsSparse() {
			visit(a.set.CSR(b.Sparse), b.Top-lo, b.Bottom-lo)
		} else {
			visit(a.set.Dense(b.Dense), b.Top-lo, b.Bottom-lo)
		}
	})
}

func (a blockRows) Mul(z, x []float64, lo, hi int) {
	a.each(lo, hi, func(block kernel.Rows, top, bottom int) { block.Mul(z[top:bottom], x, 0, bottom-top) })
}

func (a blockRows) AddMulTrans(g, r []float64, lo, hi int) {
	a.each(lo, hi, func(block kernel.Rows, top, bottom int) { block.AddMulTrans(g, r[top:bottom], 0, bottom-top) })
}

func (a blockRows) AddGradient(g []float64, p kernel.Pass, lo, hi int) (sums kernel.Sums) {
	a.each(lo, hi, func(block kernel.Rows, top, bottom int) {
		sums = sums.Plus(block.AddGradient(g, p.Slice(top, bottom), 0, bottom-top))
	})
	return sums
}
