package design

import (
	"cmp"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// TakeRows returns a copy of the given rows of the subset, which are numbered within this rank. The subset's layout
// must not be ByColumns. If earlier is not nil, it is a result of TakeRows whose storage is used again. The caller must
// not call Change on the copy.
func (s *Subset) TakeRows(rows []int32, earlier *Subset) *Subset {
	m, from := s.m, s.rows()
	t := cmp.Or(earlier, &Subset{})
	t.m, t.layout, t.Columns = m, ByRows, s.Columns
	t.Offsets = append(t.Offsets[:0], s.Offsets...)
	var buffer []float64
	from.CountRead(len(rows))
	if !m.Sparse() {
		t.dense = blas64.General{Rows: len(rows), Cols: s.Width(), Stride: s.Width(), Data: m.values().Resize(t.dense.Data, len(rows)*s.Width())}
		for n, i := range rows {
			_, values := from.Row(int(i), &buffer)
			floats.SubTo(kernel.Row(t.dense, n), values, s.Offsets)
		}
		clear(t.Offsets)
		t.products = m.backend.Products(t.dense)
		return t
	}
	a := &t.sparse
	a.Rows, a.Cols, a.Trusted = len(rows), s.Width(), true
	a.Start = append(a.Start[:0], 0)
	for n, i := range rows {
		a.Start = append(a.Start, a.Start[n]+len(from.Indices(int(i))))
	}
	a.Column, a.Value = m.indices().Resize(a.Column, a.Start[a.Rows]), m.values().Resize(a.Value, a.Start[a.Rows])
	for n, i := range rows {
		columns, values := from.Row(int(i), &buffer)
		copy(a.Column[a.Start[n]:], columns)
		copy(a.Value[a.Start[n]:], values)
	}
	t.products = a.Products(m.set, m.backend.Threads())
	return t
}

// Strip returns all the subset's rows as they are stored, without subtracting the Offsets. The subset's layout must be
// ByRows, or else Whole on storage that needs no conversion.
func (s *Subset) Strip() kernel.Strip {
	strip, ok := s.rows().Whole()
	if !ok {
		panic("design: the storage can be read only a block at a time")
	}
	return strip
}

// RowSquares sets dst[i] to Σ_j weights_j·a_ij² for each row of the subset, whose layout must be Whole or ByRows. Dense
// rows are centred first, and sparse rows are not.
func (s *Subset) RowSquares(dst, weights []float64) {
	rows := s.rows()
	rows.Blocks(s.m.set, 0, rows.Rows, func(b storage.Block) {
		for i := b.Top; i < b.Bottom; i++ {
			columns, values := b.Row(i)
			if !b.IsSparse() {
				dst[i] = s.m.set.DiffDot(values, s.Offsets, values, s.Offsets, weights)
				continue
			}
			sum := 0.0
			for k, j := range columns {
				sum += weights[j] * values[k] * values[k]
			}
			dst[i] = sum
		}
	})
}

// RowGram returns W^½·B·S·Bᵀ·W^½, which has a row and a column for each row of the data. The diagonal of W is w, and
// the diagonal of S^½ is scales. The data must be dense, all on one rank, and need no conversion.
func (m *Matrix) RowGram(w, scales []float64) blas64.General {
	const width = 256
	whole := m.NewSubset(Whole)
	a, offsets, n := whole.Strip().Dense, whole.Offsets, len(w)
	uniform := floats.Min(scales) == floats.Max(scales)
	cuts := kernel.Split(a.Cols, n*n/2, m.backend.Threads(), func(j int) int { return j * n * (n/8 + 1) })
	shares := make([][]float64, len(cuts)-1)
	workers.NewPool(len(shares), func(k int) {
		shares[k] = pages.Make[float64](n * n)
		scaled := blas64.General{Rows: n, Stride: width + 8, Data: pages.Make[float64](n * (width + 8))}
		for left := cuts[k]; left < cuts[k+1]; left += width {
			right := min(left+width, cuts[k+1])
			scaled.Cols = right - left
			m.set.ScaleRows(scaled, kernel.Block(a, 0, n, left, right), offsets[left:right], w)
			if !uniform {
				for i := range n {
					floats.Mul(kernel.Row(scaled, i), scales[left:right])
				}
			}
			m.set.AddRowGram(square(shares[k], n), scaled)
		}
	}).Run()
	gram := square(addUp(shares), n)
	if uniform {
		floats.Scale(scales[0]*scales[0], gram.Data)
	}
	mirror(gram, 0)
	return gram
}

// SampleRows takes a systematic sample of about count rows, or fewer if some rows are heavy enough to be certain. Each
// row's chance is proportional to its weight, up to 1. It calls pick with each sampled row, and with the total weight
// that the row stands for.
func SampleRows(weights []float64, count float64, pick func(i int, weight float64)) {
	each := floats.Sum(weights) / count
	due := 0.5 // the sum of the chances so far, less the rows picked
	for i, w := range weights {
		due += min(1, w/each)
		if due >= 1 {
			pick(i, max(w, each))
			due--
		}
	}
}
