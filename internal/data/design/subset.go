package design

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Layout is how a Subset holds its columns.
type Layout int

const (
	// Whole is every column, in place and in order.
	Whole Layout = iota
	// ByRows is a packed copy.
	ByRows
	// ByColumns is a packed transpose. It has no Gram.
	ByColumns
	// InPlace is no copy, of dense columns. Its Gram reads only those, but its products take a whole pass.
	InPlace
)

// Subset is some columns of B, held together.
type Subset struct {
	// Columns are those of the matrix, and Offsets what is still to be
	// subtracted from each as it is held.
	Columns []int32
	Offsets []float64

	m        *Matrix
	layout   Layout
	dense    blas64.General
	sparse   kernel.CSR
	products *kernel.Products
	scratch  []gramScratch
	spread   []float64 // an InPlace subset's vector over all the columns
}

// NewSubset returns a subset with no columns, or with all if it is Whole.
func (m *Matrix) NewSubset(layout Layout) *Subset {
	rows, cols := m.Dims()
	s := &Subset{m: m, layout: layout, dense: blas64.General{Rows: rows}}
	switch layout {
	case ByColumns:
		s.sparse, s.dense = kernel.CSR{Cols: rows, Start: []int{0}, Trusted: true}, blas64.General{Cols: rows, Stride: rows}
	case Whole:
		all := make([]int32, cols)
		for j := range all {
			all[j] = int32(j)
		}
		if m.Sparse() && m.remote != nil { // which only a copy can centre
			s.layout = ByRows
			s.Change(nil, all)
			break
		}
		s.Columns, s.Offsets = all, make([]float64, cols)
		if m.centred {
			copy(s.Offsets, m.Mean)
		}
	}
	return s
}

// Release frees the copy of a subset that will not be used again.
func (s *Subset) Release() {
	if s.layout != Whole {
		s.m.values().Release(s.dense.Data)
		s.m.Release(shard.OfSparse(s.sparse))
	}
}

// rows returns those of a subset that is not ByColumns, before their Offsets.
func (s *Subset) rows() *shard.Matrix {
	switch {
	case s.layout == Whole || s.layout == InPlace:
		return s.m.data
	case s.m.Sparse():
		return shard.OfSparse(s.sparse)
	}
	return shard.OfDense(s.dense)
}

// Change keeps the columns at the given rising positions, and adds others after
// them. It is not for a Whole subset.
func (s *Subset) Change(kept, added []int32) {
	m := s.m
	for n, from := range kept {
		s.Columns[n] = s.Columns[from]
	}
	s.Columns, s.Offsets = append(s.Columns[:len(kept)], added...), s.Offsets[:0]
	var filled []int32
	for n, j := range s.Columns {
		s.Offsets = append(s.Offsets, 0)
		if m.Sparse() && m.isRemote(int(j)) {
			filled = append(filled, int32(n))
		} else if (m.Sparse() || s.layout == InPlace) && m.centred {
			s.Offsets[n] = m.Mean[j]
		}
	}
	switch {
	case s.layout == InPlace:
		return
	case !m.Sparse() && s.layout == ByColumns:
		s.changeDenseTranspose(kept, added)
		s.products = m.backend.Products(s.dense)
		return
	case !m.Sparse():
		s.changeDense(kept, added)
		s.products = m.backend.Products(s.dense)
		return
	case s.layout == ByRows:
		m.filter(&s.sparse, s.Columns, filled)
	case filled != nil:
		var rows kernel.CSR
		m.filter(&rows, s.Columns, filled)
		s.Release()
		s.sparse = rows.Transpose(m.backend.Threads())
		m.Release(shard.OfSparse(rows))
	default:
		s.changeTranspose(kept, added)
	}
	s.products = s.sparse.Products(m.set, m.backend.Threads())
}

func (s *Subset) changeDense(kept, added []int32) {
	old, width, same := s.dense, len(s.Columns), 0
	s.dense.Cols = width
	if width > old.Stride {
		s.dense.Stride = max(width, min(width+width/2+8, len(s.m.Mean)*5/8))
		s.dense.Data = s.m.values().Make(old.Rows * s.dense.Stride)
		defer s.m.values().Release(old.Data)
	}
	for same < len(kept) && int(kept[same]) == same {
		same++
	}
	for i := 0; len(kept) > 0 && i < old.Rows; i++ {
		from, to := kernel.Row(old, i), kernel.Row(s.dense, i)
		if s.dense.Stride != old.Stride {
			copy(to, from[:same])
		}
		for n, at := range kept[same:] {
			to[same+n] = from[at]
		}
	}
	if len(added) > 0 {
		s.m.gather(kernel.Block(s.dense, 0, old.Rows, len(kept), width), added, s.m.centres(added))
	}
}

// centres returns what B subtracts from some columns of A.
func (m *Matrix) centres(columns []int32) []float64 {
	centres := make([]float64, len(columns))
	for n := 0; m.centred && n < len(columns); n++ {
		centres[n] = m.Mean[columns[n]]
	}
	return centres
}

func (s *Subset) changeDenseTranspose(kept, added []int32) {
	t, a := &s.dense, s.m.data
	for n, from := range kept {
		if n != int(from) {
			copy(kernel.Row(*t, n), kernel.Row(*t, int(from)))
		}
	}
	t.Rows = len(s.Columns)
	t.Data = s.m.values().Extend(t.Data[:len(kept)*t.Stride], t.Rows*t.Stride, a.Rows*a.Cols)
	centres, cuts := s.m.centres(added), kernel.DenseCuts(a.Rows, 8*len(added), s.m.backend.Threads())
	workers.NewPool(len(cuts)-1, func(k int) {
		if len(added) == 0 {
			return
		}
		a.Slice(cuts[k], cuts[k+1]).GatherTransposed(s.m.set, kernel.Block(*t, len(kept), t.Rows, cuts[k], cuts[k+1]), added, centres)
		a.CountRead(cuts[k+1] - cuts[k])
	}).Run()
}

func (s *Subset) changeTranspose(kept, added []int32) {
	t, end := &s.sparse, 0
	for n, from := range kept {
		rows, values := t.Row(int(from))
		if t.Start[from] != end {
			copy(t.Column[end:], rows)
			copy(t.Value[end:], values)
		}
		t.Start[n], end = end, end+len(rows)
	}
	t.Rows, t.Start, t.Column, t.Value = len(kept), append(t.Start[:len(kept)], end), t.Column[:end], t.Value[:end]
	if m := s.m; len(added) > 0 {
		m.placing(added, func(place []int32) {
			t.AppendColumns(m.set.ScatterColumns, m.data.Scratch, added, place, m.counts, m.entries, func(part int, visit func(kernel.CSR, int)) {
				m.blocks(part, func(b storage.Block) { visit(b.Sparse, b.Top) })
			})
		})
	}
}

// Transpose returns the columns of a ByColumns subset, before their Offsets.
func (s *Subset) Transpose() kernel.Strip {
	if s.m.Sparse() {
		return kernel.Strip{Sparse: s.sparse}
	}
	return kernel.Strip{Dense: s.dense}
}

// Column returns one column of a ByColumns subset, before its offset. A dense one has nil rows.
func (s *Subset) Column(n int) (rows []int32, values []float64) {
	if s.m.Sparse() {
		return s.sparse.Row(n)
	}
	return nil, kernel.Row(s.dense, n)
}

// Mul is Matrix.Mul on these columns.
func (s *Subset) Mul(z, x []float64, shift float64) {
	switch s.layout {
	case Whole:
		s.m.Mul(z, x, shift)
		return
	case InPlace:
		s.m.Mul(z, s.onAll(x), shift)
		return
	case ByRows:
		s.products.Mul(z, x)
	case ByColumns:
		s.products.MulTrans(z, x)
	}
	kernel.Offset(z, shift-s.m.set.Dot(s.Offsets, x), nil)
}

// MulTrans is Matrix.MulTrans on these columns.
func (s *Subset) MulTrans(g, r []float64) float64 {
	switch s.layout {
	case Whole:
		return s.m.MulTrans(g, r)
	case InPlace:
		all := s.onAll(nil)
		defer s.pick(g, all)
		return s.m.MulTrans(all, r)
	}
	return s.m.reduce(kernel.Sums{Slope: s.ownMulTrans(g, r)}, g).Slope
}

// ownMulTrans is for this rank's rows of a copy.
func (s *Subset) ownMulTrans(g, r []float64) float64 {
	if s.layout == ByRows {
		s.products.MulTrans(g, r)
	} else {
		s.products.Mul(g, r)
	}
	sum := s.m.set.Sum(r)
	floats.AddScaled(g, -sum, s.Offsets)
	return sum
}

// Gradient is Matrix.Gradient on these columns.
func (s *Subset) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	switch s.layout {
	case Whole:
		return s.m.Gradient(g, pass)
	case InPlace:
		all := make([]float64, len(s.m.Mean))
		defer s.pick(g, all)
		pass.X = s.onAll(pass.X)
		return s.m.Gradient(all, pass)
	case ByColumns:
		s.Mul(pass.Z, pass.X, pass.Shift)
		sums := s.m.Loss(pass.Slopes, pass.Z, pass.Loss)
		s.MulTrans(g, pass.Slopes)
		return sums
	}
	pass.Shift -= s.m.set.Dot(s.Offsets, pass.X)
	sums := s.m.reduce(s.products.Gradient(g, pass), g)
	floats.AddScaled(g, -sums.Slope, s.Offsets)
	return sums
}

// onAll returns a vector over all the columns, with x on these and 0 elsewhere.
func (s *Subset) onAll(x []float64) []float64 {
	s.spread = pages.Resize(s.spread, len(s.m.Mean))
	clear(s.spread)
	for n, v := range x {
		s.spread[s.Columns[n]] = v
	}
	return s.spread
}

// pick does the reverse.
func (s *Subset) pick(dst, all []float64) {
	for n, j := range s.Columns {
		dst[n] = all[j]
	}
}
