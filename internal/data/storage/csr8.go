package storage

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// CSR8 is a matrix in compressed sparse rows whose values are small whole numbers. They are converted to float64 a block at a time.
type CSR8 struct {
	Pattern
	// Values is nil if every stored entry is 1.
	Values []int8
}

// ones stands in for the values of a block of a CSR8 that stores none. It is never changed.
var ones = slices.Repeat([]float64{1}, 2*cachedEntries)

// FitsInt8 reports whether a CSR8 can hold a value.
func FitsInt8(v float64) bool { return v >= -128 && v <= 127 && float64(int8(v)) == v }

// values returns the values at the positions [from, to), perhaps in the buffer, which it may grow.
func (c *CSR8) values(from, to int, buffer *[]float64) []float64 {
	switch {
	case c.Values != nil:
		return widen(buffer, c.Values[from:to])
	case to-from <= len(ones):
		return ones[: to-from : to-from]
	}
	*buffer = pages.Resize(*buffer, to-from)
	for rest := range slices.Chunk(*buffer, len(ones)) {
		copy(rest, ones)
	}
	return *buffer
}

func (c *CSR8) At(i, j int) float64 {
	if c.Values != nil {
		return sparseAt(&c.Pattern, c.Values, i, j)
	}
	if _, found := slices.BinarySearch(c.Indices(i), int32(j)); found {
		return 1
	}
	return 0
}

func (c *CSR8) Costs() Costs                { return c.costs(min(len(c.Values), 1)) }
func (c *CSR8) Slice(lo, hi int) Matrix     { return &CSR8{c.slice(lo, hi), c.Values} }
func (c *CSR8) CheckUnchanged() error       { return pages.CheckUnchanged(c.Start) }
func (c *CSR8) Whole() (kernel.Strip, bool) { return kernel.Strip{}, false }

func (c *CSR8) Row(i int, buffer *[]float64) ([]int32, []float64) {
	return c.Indices(i), c.values(c.Start[i], c.Start[i+1], buffer)
}

func (c *CSR8) Blocks(_ kernel.Set, lo, hi int, visit func(Block)) { c.blocks(lo, hi, c.values, visit) }

func (c *CSR8) Products(backend blas.Backend) *kernel.Products { return ProductsByBlocks(c, backend) }

func (c *CSR8) GatherColumns(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	gatherByEntry(c, 0, c.Rows, dst.Data, dst.Stride, 1, columns, centres)
}

func (c *CSR8) GatherTransposed(_ kernel.Set, dst blas64.General, columns []int32, centres []float64) {
	gatherByEntry(c, 0, c.Rows, dst.Data, 1, dst.Stride, columns, centres)
}

func (c *CSR8) GatherRow(dst []float64, i int, columns []int32, centres []float64) {
	gatherByEntry(c, i, i+1, dst, 0, 1, columns, centres)
}

func (c *CSR8) KeepColumns(kept []int32, scratch *pages.Scratch) Matrix {
	pattern, from, to := c.renumbered(kept, scratch)
	if c.Values == nil {
		return &CSR8{Pattern: pattern}
	}
	return &CSR8{pattern, c.Values[from:to]}
}
