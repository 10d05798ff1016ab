package stored

import (
	"sort"
	"sync"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Block is the rows [Top, Bottom) as a kernel takes them.
type Block struct {
	Top, Bottom int
	kernel.Strip
}

// Row returns the entries of row i of the matrix, as Matrix.Row does.
func (b *Block) Row(i int) (columns []int32, values []float64) { return b.Strip.Row(i - b.Top) }

type buffer struct {
	start []int
	value []float64
}

var buffers = sync.Pool{New: func() any { return &buffer{} }}

// direct reports whether kernels take the arrays as they are.
func (m *Matrix) direct() bool { return m.File == nil && m.Single == nil }

func (m *Matrix) whole() Block {
	if m.Sparse() {
		return Block{Bottom: m.Rows, Strip: kernel.Strip{Sparse: kernel.CSR{Rows: m.Rows, Cols: m.Cols, Start: m.Start, Column: m.Column, Value: m.Value, Trusted: true}}}
	}
	return Block{Bottom: m.Rows, Strip: kernel.Strip{Dense: m.Doubles()}}
}

// Doubles returns the rows of a dense matrix in double precision.
func (m *Matrix) Doubles() blas64.General {
	return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Value}
}

// Blocks visits the rows [lo, hi) in order. A file's come in blocks that stay in the cache, in
// double precision, and last only for the visit.
func (m *Matrix) Blocks(set kernel.Set, lo, hi int, visit func(Block)) {
	if m.direct() {
		if b := m.Slice(lo, hi).whole(); lo < hi {
			b.Top, b.Bottom = lo, hi
			visit(b)
		}
		return
	}
	const cached = 1 << 14
	own := buffers.Get().(*buffer)
	defer buffers.Put(own)
	for top := lo; top < hi; {
		var b Block
		bottom := hi
		if m.Sparse() {
			bottom = top + 1 + sort.Search(min(hi-top-1, cached), func(n int) bool { return m.Start[top+n+1]-m.Start[top] >= cached })
			from, to := m.Start[top], m.Start[bottom]
			own.start = rebase(own.start, m.Start[top:bottom+1])
			b.Sparse = kernel.CSR{Rows: bottom - top, Cols: m.Cols, Start: own.start, Column: m.Column[from:to], Trusted: true}
			if m.Single == nil {
				b.Sparse.Value = m.Value[from:to]
			} else {
				own.value = pages.Resize(own.value, to-from)
				set.Widen(own.value, m.Single[from:to])
				b.Sparse.Value = own.value
			}
		} else if m.Single == nil {
			b.Dense = m.Slice(top, bottom).whole().Dense
		} else {
			bottom = min(hi, top+max(4, cached/m.Cols&^3)) // kernels take four rows at a time
			own.value = pages.Resize(own.value, (bottom-top)*m.Cols)
			b.Dense = blas64.General{Rows: bottom - top, Cols: m.Cols, Stride: m.Cols, Data: own.value}
			for i := top; i < bottom; i++ {
				set.Widen(kernel.Row(b.Dense, i-top), m.Single[i*m.Stride:][:m.Cols])
			}
		}
		b.Top, b.Bottom, top = top, bottom, bottom
		visit(b)
	}
	m.Visited(hi - lo)
}

// Products returns the threaded products of this process's rows.
func (m *Matrix) Products(backend blas.Backend) *kernel.Products {
	set, whole := backend.Kernels(), m.whole()
	switch {
	case m.direct() && m.Sparse():
		return whole.Sparse.Products(set, backend.Threads())
	case m.direct():
		return backend.Products(whole.Dense)
	}
	return kernel.NewProducts(set, blocked{m, set}, m.Cols, m.cuts(backend.Threads()))
}

// cuts divides the rows among threads.
func (m *Matrix) cuts(threads int) []int {
	if m.Sparse() {
		return m.whole().Sparse.Cuts(threads)
	}
	return kernel.DenseCuts(m.Rows, m.Cols, threads)
}

// blocked is the kernel.Rows of a matrix that is not direct.
type blocked struct {
	*Matrix
	set kernel.Set
}

// each visits the blocks of the rows [lo, hi), with their ends counted from lo.
func (a blocked) each(lo, hi int, visit func(block kernel.Rows, top, bottom int)) {
	a.Blocks(a.set, lo, hi, func(b Block) {
		if a.Sparse() {
			visit(a.set.CSR(b.Sparse), b.Top-lo, b.Bottom-lo)
		} else {
			visit(a.set.Dense(b.Dense), b.Top-lo, b.Bottom-lo)
		}
	})
}

func (a blocked) Mul(z, x []float64, lo, hi int) {
	a.each(lo, hi, func(block kernel.Rows, top, bottom int) { block.Mul(z[top:bottom], x, 0, bottom-top) })
}

func (a blocked) AddMulTrans(g, r []float64, lo, hi int) {
	a.each(lo, hi, func(block kernel.Rows, top, bottom int) { block.AddMulTrans(g, r[top:bottom], 0, bottom-top) })
}

func (a blocked) AddGradient(g []float64, p kernel.Pass, lo, hi int) (sums kernel.Sums) {
	a.each(lo, hi, func(block kernel.Rows, top, bottom int) {
		sums = sums.Plus(block.AddGradient(g, p.Slice(top, bottom), 0, bottom-top))
	})
	return sums
}
