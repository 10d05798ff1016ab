package design

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/stored"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// gramScratch is one thread's share of a Gram matrix, and its scaled rows.
type gramScratch struct{ share, scaled []float64 }

// Gram sets the rows and columns of BᵀWB, from the given one on, in dst. It
// takes total = Σw and cross = Bᵀw.
func (s *Subset) Gram(dst blas64.General, from int, w []float64, total float64, cross []float64) {
	width := len(s.Columns)
	if from == width {
		return
	}
	band := kernel.Block(dst, from, width, 0, width)
	rows := s.rows()
	cuts := s.gramCuts(rows, band)
	for len(s.scratch) < len(cuts)-1 {
		s.scratch = append(s.scratch, gramScratch{})
	}
	shares := make([]blas64.General, len(cuts)-1)
	workers.NewPool(len(shares), func(k int) {
		lo, hi, own := cuts[k], cuts[k+1], &s.scratch[k]
		shares[k] = band
		if k > 0 {
			own.share = pages.Resize(own.share, band.Rows*width)
			shares[k].Stride, shares[k].Data = width, own.share
		}
		for i := range band.Rows {
			clear(kernel.Row(shares[k], i))
		}
		if s.m.Sparse() {
			rows.Blocks(s.m.set, lo, hi, func(b stored.Block) { s.m.set.AddSparseGram(shares[k], b.Sparse, w[b.Top:b.Bottom], from) })
		} else {
			s.addDenseGram(shares[k], rows, lo, hi, w, own)
		}
	}).Run()
	for _, share := range shares[1:] {
		for i := range band.Rows {
			floats.Add(kernel.Row(band, i), kernel.Row(share, i))
		}
	}
	mirror(dst, from)
	s.m.reduceSymmetric(dst, from)
	if s.m.Sparse() {
		s.centreGram(dst, total, cross, from)
	}
}

// gramCuts divides the rows of the matrix among threads, of which each needs a
// band of its own.
func (s *Subset) gramCuts(rows *stored.Matrix, band blas64.General) []int {
	const spare = 1 << 22
	size := band.Rows * band.Cols
	threads := min(s.m.backend.Threads(), 1+max(spare, s.m.data.Entries()/8)/max(size, 1))
	if s.m.Sparse() {
		each := 3 * rows.Entries() / max(rows.Rows, 1) * band.Rows / band.Cols
		return kernel.Split(rows.Rows, size/2, threads, func(i int) int { return (each + 6) * (rows.Start[i] - rows.Start[0]) })
	}
	return kernel.Split(rows.Rows, size/2, threads, func(i int) int { return i * (size/8 + band.Cols) })
}

// addDenseGram adds to the band's part left of the diagonal block, and to the
// upper triangle of that block.
func (s *Subset) addDenseGram(band blas64.General, rows *stored.Matrix, lo, hi int, w []float64, own *gramScratch) {
	width, from := band.Cols, band.Cols-band.Rows
	height := min(hi-lo, max(256, (1<<14)/width))
	own.scaled = pages.Resize(own.scaled, height*width)
	for top := lo; top < hi; top += height {
		n := min(height, hi-top)
		scaled := blas64.General{Rows: n, Cols: width, Stride: width, Data: own.scaled}
		rows.Blocks(s.m.set, top, top+n, func(b stored.Block) {
			s.m.set.ScaleRows(kernel.Block(scaled, b.Top-top, b.Bottom-top, 0, width), b.Dense, s.Offsets, w[b.Top:b.Bottom])
		})
		added := kernel.Block(scaled, 0, n, from, width)
		s.m.set.AddGram(kernel.Block(band, 0, band.Rows, from, width), added, 0, band.Rows)
		if from > 0 {
			s.m.set.AddProduct(kernel.Block(band, 0, band.Rows, 0, from), 1, added, kernel.Block(scaled, 0, n, 0, from))
		}
	}
}

// mirror makes dst symmetric. Among the new rows and columns, each of two
// opposite entries holds a part of the sum.
func mirror(dst blas64.General, from int) {
	const tile = 16
	for top := from; top < dst.Rows; top += tile {
		bottom := min(top+tile, dst.Rows)
		for j := range bottom - 1 {
			across := kernel.Row(dst, j)
			for i := max(top, j+1); i < bottom; i++ {
				below := &dst.Data[i*dst.Stride+j]
				if j >= from {
					*below += across[i]
				}
				across[i] = *below
			}
		}
	}
}

// reduceSymmetric adds up the rows and columns of dst, from the given one on, over the ranks.
// Only one triangle travels.
func (m *Matrix) reduceSymmetric(dst blas64.General, from int) {
	if m.data.Ranks == nil {
		return
	}
	var triangle [][]float64
	for i := from; i < dst.Rows; i++ {
		row := kernel.Row(dst, i)
		triangle = append(triangle, row[:i+1])
		clear(row[i+1:])
	}
	m.data.Ranks.Sum(triangle...)
	mirror(dst, from)
}

func (s *Subset) centreGram(dst blas64.General, total float64, cross []float64, from int) {
	if !s.needsCentring() {
		return
	}
	for i, offset := range s.Offsets {
		left := from
		if i >= from {
			left = 0
		}
		row := kernel.Row(dst, i)[left:]
		floats.AddScaled(row, -cross[i]-total*offset, s.Offsets[left:])
		floats.AddScaled(row, -offset, cross[left:])
	}
}

// Gram returns BᵀWB under the matrix's own weights, which it computes once. It must not be changed.
func (m *Matrix) Gram(w []float64) blas64.General {
	if n := len(m.Mean); m.gram.Rows != n {
		whole := m.NewSubset(Whole)
		defer whole.Release()
		m.gram = square(pages.Make[float64](n*n), n)
		whole.Gram(m.gram, 0, w, 1, make([]float64, n))
		for _, j := range m.void {
			for k := range n {
				m.gram.Data[j*n+k], m.gram.Data[k*n+j] = 0, 0
			}
		}
	}
	return m.gram
}

// HasGram reports whether Gram would cost nothing.
func (m *Matrix) HasGram() bool { return m.gram.Rows == len(m.Mean) }
