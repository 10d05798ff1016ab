package storage

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Pattern says where the entries of a matrix in compressed sparse rows are. Row i has its entries at the positions
// [Start[i], Start[i+1]) of Column and of the values. Start need not begin at 0. The kernels trust that the columns of each
// row rise and are in range.
type Pattern struct {
	Rows, Cols int
	Start      []int
	Column     []int32
}

func (p *Pattern) Dims() (rows, cols int) { return p.Rows, p.Cols }
func (p *Pattern) EntriesAbove(i int) int { return p.Start[i] - p.Start[0] }
func (p *Pattern) Indices(i int) []int32  { return p.Column[p.Start[i]:p.Start[i+1]] }
func (p *Pattern) Cuts(threads int) []int { return p.withValues(nil).Cuts(threads) }

func (p *Pattern) UsedColumns() []int32 {
	return kernel.Used(p.Column[p.Start[0]:p.Start[p.Rows]], p.Cols)
}

// withValues returns the matrix with this pattern and the given values, as the kernels take it.
func (p *Pattern) withValues(values []float64) kernel.CSR {
	return kernel.CSR{Rows: p.Rows, Cols: p.Cols, Start: p.Start, Column: p.Column, Value: values, Trusted: true}
}

// slice returns the pattern of the rows [lo, hi). It indexes the same array of values.
func (p *Pattern) slice(lo, hi int) Pattern {
	return Pattern{Rows: hi - lo, Cols: p.Cols, Start: p.Start[lo : hi+1], Column: p.Column}
}

// costs returns the costs of a matrix with this pattern, whose values take valueBytes bytes each.
func (p *Pattern) costs(valueBytes int) Costs {
	entries := p.EntriesAbove(p.Rows)
	return Costs{Entries: entries, Bytes: float64((valueBytes+4)*entries + 8*len(p.Start)), Sparse: true, Converted: valueBytes != 8}
}

// renumbered returns the pattern with only the kept columns, and with a Start that begins at 0. Its values are at the
// positions [from, to) of the old pattern's values.
func (p *Pattern) renumbered(kept []int32, scratch *pages.Scratch) (_ Pattern, from, to int) {
	from, to = p.Start[0], p.Start[p.Rows]
	columns := pages.In[int32](scratch).Make(to - from)
	kernel.Renumber(columns, p.Column[from:to], kept, p.Cols)
	return Pattern{Rows: p.Rows, Cols: len(kept), Start: rebase(nil, p.Start), Column: columns}, from, to
}

// blocks implements Matrix.Blocks, given a function that returns the values at the positions [from, to) as float64. That
// function may convert them into the buffer.
func (p *Pattern) blocks(lo, hi int, values func(from, to int, buffer *[]float64) []float64, visit func(Block)) {
	own := buffers.Get().(*blockBuffer)
	defer buffers.Put(own)
	for top := lo; top < hi; {
		fillsCache := func(moreRows int) bool { return p.Start[top+moreRows+1]-p.Start[top] >= cachedEntries }
		bottom := top + 1 + sort.Search(min(hi-top-1, cachedEntries), fillsCache)
		from, to := p.Start[top], p.Start[bottom]
		own.start = rebase(own.start, p.Start[top:bottom+1])
		block := Pattern{Rows: bottom - top, Cols: p.Cols, Start: own.start, Column: p.Column[from:to]}
		visit(Block{top, bottom, kernel.Strip{Sparse: block.withValues(values(from, to, &own.values))}})
		top = bottom
	}
}

// rebase returns the starts less the first start, in dst if dst has the room.
func rebase(dst, starts []int) []int {
	dst = pages.Resize(dst, len(starts))
	for i, start := range starts {
		dst[i] = start - starts[0]
	}
	return dst
}

// sparseAt returns the entry in row i and column j of the matrix with this pattern and these values.
func sparseAt[T int8 | float32 | float64](p *Pattern, values []T, i, j int) float64 {
	if k, found := slices.BinarySearch(p.Indices(i), int32(j)); found {
		return float64(values[p.Start[i]+k])
	}
	return 0
}

// CSR is a matrix in compressed sparse rows with float64 values, which the kernels use where it lies.
type CSR struct {
	Pattern
	Values []float64
}

// NewCSR returns a matrix that shares the arrays of a, whose rows must be sorted and in range.
func NewCSR(a kernel.CSR) *CSR { return &CSR{Pattern{a.Rows, a.Cols, a.Start, a.Column}, a.Value} }

func (c *CSR) At(i, j int) float64         { return sparseAt(&c.Pattern, c.Values, i, j) }
func (c *CSR) Costs() Costs                { return c.costs(8) }
func (c *CSR) Slice(lo, hi int) Matrix     { return &CSR{c.slice(lo, hi), c.Values} }
func (c *CSR) CheckUnchanged() error       { return pages.CheckUnchanged(c.Values) }
func (c *CSR) Whole() (kernel.Strip, bool) { return kernel.Strip{Sparse: c.withValues(c.Values)}, true }

func (c *CSR) Row(i int, _ *[]float64) ([]int32, []float64) {
	return c.Indices(i), c.Values[c.Start[i]:c.Start[i+1]]
}

func (c *CSR) Blocks(_ kernel.Set, lo, hi int, visit func(Block)) {
	c.blocks(lo, hi, func(from, to int, _ *[]float64) []float64 { return c.Values[from:to] }, visit)
}

func (c *CSR) Products(backend blas.Backend) *kernel.Products {
	return c.withValues(c.Values).Products(backend.Kernels(), backend.Threads())
}

func (c *CSR) GatherColumns(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	gatherByEntry(c, 0, c.Rows, dst.Data, dst.Stride, 1, columns, centres)
}

func (c *CSR) GatherTransposed(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	gatherByEntry(c, 0, c.Rows, dst.Data, 1, dst.Stride, columns, centres)
}

func (c *CSR) GatherRow(dst []float64, i int, columns []int32, centres []float64) {
	gatherByEntry(c, i, i+1, dst, 0, 1, columns, centres)
}

func (c *CSR) KeepColumns(kept []int32, scratch *pages.Scratch) Matrix {
	pattern, from, to := c.renumbered(kept, scratch)
	return &CSR{pattern, c.Values[from:to]}
}

// CSR32 is a matrix in compressed sparse rows with float32 values, which are converted to float64 a block at a time.
type CSR32 struct {
	Pattern
	Values []float32
}

func (c *CSR32) At(i, j int) float64         { return sparseAt(&c.Pattern, c.Values, i, j) }
func (c *CSR32) Costs() Costs                { return c.costs(4) }
func (c *CSR32) Slice(lo, hi int) Matrix     { return &CSR32{c.slice(lo, hi), c.Values} }
func (c *CSR32) CheckUnchanged() error       { return pages.CheckUnchanged(c.Values) }
func (c *CSR32) Whole() (kernel.Strip, bool) { return kernel.Strip{}, false }

func (c *CSR32) Row(i int, buffer *[]float64) ([]int32, []float64) {
	return c.Indices(i), widen(buffer, c.Values[c.Start[i]:c.Start[i+1]])
}

func (c *CSR32) Blocks(set kernel.Set, lo, hi int, visit func(Block)) {
	c.blocks(lo, hi, func(from, to int, buffer *[]float64) []float64 {
		*buffer = pages.Resize(*buffer, to-from)
		set.Widen(*buffer, c.Values[from:to])
		return *buffer
	}, visit)
}

func (c *CSR32) Products(backend blas.Backend) *kernel.Products { return ProductsByBlocks(c, backend) }

func (c *CSR32) GatherColumns(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	gatherByEntry(c, 0, c.Rows, dst.Data, dst.Stride, 1, columns, centres)
}

func (c *CSR32) GatherTransposed(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	gatherByEntry(c, 0, c.Rows, dst.Data, 1, dst.Stride, columns, centres)
}

func (c *CSR32) GatherRow(dst []float64, i int, columns []int32, centres []float64) {
	gatherByEntry(c, i, i+1, dst, 0, 1, columns, centres)
}

func (c *CSR32) KeepColumns(kept []int32, scratch *pages.Scratch) Matrix {
	pattern, from, to := c.renumbered(kept, scratch)
	return &CSR32{pattern, c.Values[from:to]}
}
