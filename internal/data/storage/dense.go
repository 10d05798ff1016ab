package storage

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// DenseShape is the part of a dense layout that does not depend on the type of its values.
type DenseShape struct {
	Rows, Cols int
	// Stride is the distance in the array from the start of one row to the start of the next. The methods of
	// DenseShape do not use it.
	Stride int
}

func (s DenseShape) Dims() (rows, cols int) { return s.Rows, s.Cols }
func (s DenseShape) EntriesAbove(i int) int { return i * s.Cols }
func (s DenseShape) Indices(int) []int32    { return nil }
func (s DenseShape) Cuts(threads int) []int { return kernel.DenseCuts(s.Rows, s.Cols, threads) }

func (s DenseShape) UsedColumns() []int32 {
	all := make([]int32, s.Cols)
	for j := range all {
		all[j] = int32(j)
	}
	return all
}

// convertedBlocks implements Matrix.Blocks for a dense layout that needs conversion. The function convert fills dst
// with the matrix's rows from the row top on.
func (s DenseShape) convertedBlocks(lo, hi int, convert func(dst blas64.General, top int), visit func(Block)) {
	own := buffers.Get().(*blockBuffer)
	defer buffers.Put(own)
	height := max(4, cachedEntries/max(s.Cols, 1)&^3) // the kernels take four rows at a time
	for top := lo; top < hi; top += height {
		bottom := min(top+height, hi)
		own.values = pages.Resize(own.values, (bottom-top)*s.Cols)
		block := blas64.General{Rows: bottom - top, Cols: s.Cols, Stride: s.Cols, Data: own.values}
		convert(block, top)
		visit(Block{top, bottom, kernel.Strip{Dense: block}})
	}
}

// sliceDense returns the shape and the values of the rows [lo, hi) of a row-major layout.
func sliceDense[T any](s DenseShape, values []T, lo, hi int) (DenseShape, []T) {
	s.Rows = hi - lo
	return s, values[min(lo*s.Stride, len(values)):]
}

// Dense is a row-major matrix of float64 values, which the kernels use where it lies.
type Dense struct {
	DenseShape
	Values []float64
}

// NewDense returns a matrix that shares the array of a.
func NewDense(a blas64.General) *Dense { return &Dense{DenseShape{a.Rows, a.Cols, a.Stride}, a.Data} }

func (d *Dense) general() blas64.General {
	return blas64.General{Rows: d.Rows, Cols: d.Cols, Stride: d.Stride, Data: d.Values}
}

func (d *Dense) At(i, j int) float64         { return d.Values[i*d.Stride+j] }
func (d *Dense) CheckUnchanged() error       { return pages.CheckUnchanged(d.Values) }
func (d *Dense) Whole() (kernel.Strip, bool) { return kernel.Strip{Dense: d.general()}, true }

func (d *Dense) Costs() Costs {
	return Costs{Entries: d.Rows * d.Cols, Bytes: 8 * float64(d.Rows*d.Cols)}
}

func (d *Dense) Slice(lo, hi int) Matrix {
	shape, values := sliceDense(d.DenseShape, d.Values, lo, hi)
	return &Dense{shape, values}
}

func (d *Dense) Row(i int, _ *[]float64) ([]int32, []float64) {
	return nil, d.Values[i*d.Stride:][:d.Cols]
}

// Blocks gives all the rows as one block, since they need no conversion.
func (d *Dense) Blocks(_ kernel.Set, lo, hi int, visit func(Block)) {
	if lo < hi {
		visit(Block{lo, hi, kernel.Strip{Dense: kernel.Block(d.general(), lo, hi, 0, d.Cols)}})
	}
}

func (d *Dense) Products(backend blas.Backend) *kernel.Products { return backend.Products(d.general()) }

func (d *Dense) GatherColumns(set kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	set.GatherColumns(dst, d.general(), columns, centres)
}

func (d *Dense) GatherTransposed(set kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	set.GatherTransposed(dst, d.general(), columns, centres)
}

func (d *Dense) GatherRow(dst []float64, i int, columns []int32, centres []float64) {
	kernel.GatherRow(dst, d.Values[i*d.Stride:], columns, centres)
}

// KeepColumns returns the matrix itself, since a dense matrix uses all its columns.
func (d *Dense) KeepColumns([]int32, *pages.Scratch) Matrix { return d }

// Dense32 is a row-major matrix of float32 values, which are converted to float64 a block at a time.
type Dense32 struct {
	DenseShape
	Values []float32
}

func (d *Dense32) At(i, j int) float64         { return float64(d.Values[i*d.Stride+j]) }
func (d *Dense32) CheckUnchanged() error       { return pages.CheckUnchanged(d.Values) }
func (d *Dense32) Whole() (kernel.Strip, bool) { return kernel.Strip{}, false }

func (d *Dense32) Costs() Costs {
	return Costs{Entries: d.Rows * d.Cols, Bytes: 4 * float64(d.Rows*d.Cols), Converted: true}
}

func (d *Dense32) Slice(lo, hi int) Matrix {
	shape, values := sliceDense(d.DenseShape, d.Values, lo, hi)
	return &Dense32{shape, values}
}

func (d *Dense32) Row(i int, buffer *[]float64) ([]int32, []float64) {
	return nil, widen(buffer, d.Values[i*d.Stride:][:d.Cols])
}

func (d *Dense32) Blocks(set kernel.Set, lo, hi int, visit func(Block)) {
	d.convertedBlocks(lo, hi, func(dst blas64.General, top int) {
		for i := range dst.Rows {
			set.Widen(kernel.Row(dst, i), d.Values[(top+i)*d.Stride:][:d.Cols])
		}
	}, visit)
}

func (d *Dense32) Products(backend blas.Backend) *kernel.Products {
	return ProductsByBlocks(d, backend)
}

func (d *Dense32) GatherColumns(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	for i := range d.Rows {
		d.GatherRow(kernel.Row(dst, i), i, columns, centres)
	}
}

func (d *Dense32) GatherTransposed(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	kernel.GatherTransposed(dst, d.Values, d.Stride, columns, centres)
}

func (d *Dense32) GatherRow(dst []float64, i int, columns []int32, centres []float64) {
	kernel.GatherRow(dst, d.Values[i*d.Stride:], columns, centres)
}

// KeepColumns returns the matrix itself, since a dense matrix uses all its columns.
func (d *Dense32) KeepColumns([]int32, *pages.Scratch) Matrix { return d }
