package design

import (
	"slices"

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
	// Whole is every column in order, read from the data with no copy.
	Whole Layout = iota
	// ByRows is a copy of the columns, stored row by row.
	ByRows
	// ByColumns is a copy of the columns, stored column by column. It does not support Gram.
	ByColumns
	// InPlace is some columns, with no copy. Gram reads only the rows that have weight, and of dense rows only those columns.
	// But each product takes a pass over the whole matrix.
	InPlace
	// Sliced is a copy of sparse columns in the form that is quickest to multiply by. Gram reads the data, as for InPlace.
	Sliced
	// Rounded is Sliced, except that the values may be rounded to single precision.
	Rounded
)

// Subset is some columns of B, such as a working set, held in one of the Layouts. A column's position is its index in
// Columns. A Subset serves one goroutine at a time.
type Subset struct {
	// Columns gives the matrix's index for the column at each position.
	Columns []int32
	// Offsets gives what must be subtracted from each column, as it is stored, to get the column of B. A dense copy is
	// stored centred, so its offsets are 0.
	Offsets []float64

	m *Matrix
	// layout is Sliced for a subset that was asked to be Rounded.
	layout Layout
	// The copy of the columns is in dense or in sparse, to match the data. For ByColumns it is transposed.
	dense  blas64.General
	sparse kernel.CSR
	// sliced is the copy in the Sliced layout.
	sliced *slicedCopy
	// products multiplies by the copy.
	products copyProducts

	scratch  []gramScratch // for each thread of Gram
	expanded []float64     // the result of expand
}

// copyProducts is the part of kernel.Products that a Subset uses.
type copyProducts interface {
	multiplier
	Gradient(g []float64, pass kernel.Pass) kernel.Sums
}

// NewSubset returns a subset in the given layout. It starts with no columns, unless the layout is Whole. A sparse matrix with a
// large-mean column gets ByRows in place of Whole, InPlace, Sliced or Rounded, since only that layout and ByColumns can centre the column.
func (m *Matrix) NewSubset(layout Layout) *Subset {
	rows, cols := m.Dims()
	s := &Subset{m: m, layout: layout, dense: blas64.General{Rows: rows}}
	if m.Sparse() && m.largeMean != nil && layout != ByColumns {
		s.layout = ByRows
	}
	switch layout {
	case Sliced, Rounded:
		if s.layout != ByRows {
			s.layout, s.sliced = Sliced, &slicedCopy{m: m, mayRound: layout == Rounded}
		}
	case ByColumns:
		s.sparse = kernel.CSR{Cols: rows, Start: []int{0}, Trusted: true}
		s.dense = blas64.General{Cols: rows, Stride: rows}
	case Whole:
		all := make([]int32, cols)
		for j := range all {
			all[j] = int32(j)
		}
		if s.layout == ByRows {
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

// Release frees the copy of the columns. The subset must not be used again.
func (s *Subset) Release() {
	if s.layout == Sliced {
		s.sliced.release()
	} else if s.layout != Whole {
		s.m.values().Release(s.dense.Data)
		s.m.releaseSparse(s.sparse)
	}
}

// rows returns the stored rows of the subset, without subtracting the Offsets. The layout must not be ByColumns. For
// InPlace and Sliced, the rows have all the matrix's columns.
func (s *Subset) rows() *shard.Matrix {
	switch {
	case s.layout == Whole || s.layout == InPlace || s.layout == Sliced:
		return s.m.data
	case s.m.Sparse():
		return shard.OfSparse(s.sparse)
	}
	return shard.OfDense(s.dense)
}

// Change keeps the columns at the given rising positions, and adds the matrix's columns in added after them. The layout
// must not be Whole.
func (s *Subset) Change(kept, added []int32) {
	m := s.m
	for n, from := range kept {
		s.Columns[n] = s.Columns[from]
	}
	s.Columns = append(s.Columns[:len(kept)], added...)
	s.Offsets = slices.Grow(s.Offsets[:0], len(s.Columns))
	var filled []int32 // the positions of the sparse columns that are centred in the copy
	for n, j := range s.Columns {
		s.Offsets = append(s.Offsets, 0)
		if m.Sparse() && m.hasLargeMean(int(j)) {
			filled = append(filled, int32(n))
		} else if (m.Sparse() || s.layout == InPlace) && m.centred {
			s.Offsets[n] = m.Mean[j]
		}
	}
	switch {
	case s.layout == InPlace:
		return
	case s.layout == Sliced:
		s.sliced.change(s.Columns, kept)
		s.products = s.sliced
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
		m.releaseSparse(rows)
	default:
		s.changeSparseTranspose(kept, added)
	}
	s.products = s.sparse.Products(m.set, m.backend.Threads())
}

// changeDense updates a dense ByRows copy, once Change has set the Columns. It leaves room in each row for more
// columns.
func (s *Subset) changeDense(kept, added []int32) {
	old, width := s.dense, len(s.Columns)
	same := 0 // the number of leading columns that keep their positions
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

// centres returns what B subtracts from each of the given columns of A: its mean, or 0 if the matrix is not centred.
func (m *Matrix) centres(columns []int32) []float64 {
	centres := make([]float64, len(columns))
	if m.centred {
		for n, j := range columns {
			centres[n] = m.Mean[j]
		}
	}
	return centres
}

// changeDenseTranspose updates a dense ByColumns copy, once Change has set the Columns.
func (s *Subset) changeDenseTranspose(kept, added []int32) {
	t, a := &s.dense, s.m.data
	for n, from := range kept {
		if n != int(from) {
			copy(kernel.Row(*t, n), kernel.Row(*t, int(from)))
		}
	}
	t.Rows = len(s.Columns)
	t.Data = s.m.values().Extend(t.Data[:len(kept)*t.Stride], t.Rows*t.Stride, a.Rows*a.Cols)
	if len(added) == 0 {
		return
	}
	centres := s.m.centres(added)
	cuts := kernel.DenseCuts(a.Rows, 8*len(added), s.m.backend.Threads())
	workers.NewPool(len(cuts)-1, func(k int) {
		a.Slice(cuts[k], cuts[k+1]).GatherTransposed(s.m.set, kernel.Block(*t, len(kept), t.Rows, cuts[k], cuts[k+1]), added, centres)
		a.CountRead(cuts[k+1] - cuts[k])
	}).Run()
}

// changeSparseTranspose updates a sparse ByColumns copy that has no large-mean columns. It reads the data only if
// columns are added.
func (s *Subset) changeSparseTranspose(kept, added []int32) {
	t, end := &s.sparse, 0
	for n, from := range kept {
		rows, values := t.Row(int(from))
		if t.Start[from] != end {
			copy(t.Column[end:], rows)
			copy(t.Value[end:], values)
		}
		t.Start[n] = end
		end += len(rows)
	}
	t.Rows = len(kept)
	t.Start = append(t.Start[:len(kept)], end)
	t.Column, t.Value = t.Column[:end], t.Value[:end]
	if len(added) > 0 {
		m := s.m
		m.withPositions(added, func(place []int32) {
			t.AppendColumns(m.set.ScatterColumns, m.data.Scratch, added, place, m.counts, m.entries, func(part int, visit func(kernel.CSR, int)) {
				m.blocks(part, func(b storage.Block) { visit(b.Sparse, b.Top) })
			})
		})
	}
}

// Transpose returns the copy of a ByColumns subset, which has a row for each column. The Offsets are not subtracted.
func (s *Subset) Transpose() kernel.Strip {
	if s.m.Sparse() {
		return kernel.Strip{Sparse: s.sparse}
	}
	return kernel.Strip{Dense: s.dense}
}

// Column returns the stored entries of the column at position n of a ByColumns subset, and the rows that they are in.
// The rows are nil for dense data. The column's offset is not subtracted.
func (s *Subset) Column(n int) (rows []int32, values []float64) {
	if s.m.Sparse() {
		return s.sparse.Row(n)
	}
	return nil, kernel.Row(s.dense, n)
}

// Mul sets z = Bx + shift, where B is the subset's columns.
func (s *Subset) Mul(z, x []float64, shift float64) {
	switch s.layout {
	case Whole:
		s.m.Mul(z, x, shift)
		return
	case InPlace:
		s.m.Mul(z, s.expand(x), shift)
		return
	case ByRows, Sliced:
		s.products.Mul(z, x)
	case ByColumns:
		s.products.MulTrans(z, x)
	}
	kernel.Offset(z, shift-s.m.set.Dot(s.Offsets, x), nil)
}

// MulTrans sets g = Bᵀr, where B is the subset's columns, and returns Σ r_i.
func (s *Subset) MulTrans(g, r []float64) float64 {
	switch s.layout {
	case Whole:
		return s.m.MulTrans(g, r)
	case InPlace:
		all := s.expand(nil)
		sum := s.m.MulTrans(all, r)
		s.pick(g, all)
		return sum
	}
	return s.m.reduce(kernel.Sums{Slope: s.localMulTrans(g, r)}, g).Slope
}

// localMulTrans does the work of MulTrans on this rank's rows, with no sum over the ranks. The layout must have a copy
// of the columns.
func (s *Subset) localMulTrans(g, r []float64) float64 {
	if s.layout == ByColumns {
		s.products.Mul(g, r)
	} else {
		s.products.MulTrans(g, r)
	}
	sum := s.m.set.Sum(r)
	floats.AddScaled(g, -sum, s.Offsets)
	return sum
}

// Gradient does what Matrix.Gradient does, for the subset's columns.
func (s *Subset) Gradient(g []float64, pass kernel.Pass) kernel.Sums {
	switch s.layout {
	case Whole:
		return s.m.Gradient(g, pass)
	case InPlace:
		all := make([]float64, len(s.m.Mean))
		pass.X = s.expand(pass.X)
		sums := s.m.Gradient(all, pass)
		s.pick(g, all)
		return sums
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

// expand returns a vector with an entry for every column of the matrix: x on the subset's columns, and 0 elsewhere. The
// result is valid until the next call.
func (s *Subset) expand(x []float64) []float64 {
	s.expanded = pages.Resize(s.expanded, len(s.m.Mean))
	clear(s.expanded)
	for n, v := range x {
		s.expanded[s.Columns[n]] = v
	}
	return s.expanded
}

// pick copies the entries for the subset's columns to dst, from a vector with an entry for every column of the matrix.
func (s *Subset) pick(dst, all []float64) {
	for n, j := range s.Columns {
		dst[n] = all[j]
	}
}
