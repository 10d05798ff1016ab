package design

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// hessianScratch is one thread's working storage for a multi-class Hessian. The variables are in order of class.
type hessianScratch struct {
	// across is the thread's terms of the entries between different classes, before their change of sign. within is its
	// terms of each class's own block, one block after another.
	across, within []float64
	// acrossRows and withinRows are blocks of rows, scaled so that their Gram matrices add to across and to within.
	acrossRows, withinRows []float64
	// row is a 1, followed by one row of the centred columns.
	row []float64
}

// square returns data as an n × n matrix.
func square(data []float64, n int) blas64.General {
	return blas64.General{Rows: n, Cols: n, Stride: n, Data: data}
}

// Gram sets all of dst to the Hessian of a convex.MultiClass loss. The layout must be ByRows, and of.Weights holds a
// weight ω_k for each row and class k, laid out as the scores are.
//
// Let b and b′ be a row's entries in the columns of two variables. The row adds −ω_k·ω_l/Σω·b·b′ if the variables are
// in different classes k and l, and ω_k·(Σω − ω_k)/Σω·b·b′ if both are in class k. Summing the two kinds separately
// avoids cancellation where a probability is near 1.
func (s *MultiClassSubset) Gram(dst blas64.General, of GramOf) {
	width, height := len(s.variables), s.height
	if s.parent.MultiTask {
		s.multiTaskGram(dst, of.Weights[:height])
		return
	}
	onlyIntercepts := len(s.perColumn) == 0 && width == s.parent.Classes
	if onlyIntercepts && width <= 32 {
		s.interceptsGram(dst, of.Weights)
		return
	}
	cuts := kernel.Split(height, width*width, s.parent.m.backend.Threads(), func(i int) int { return i * width * (width/8 + 8) })
	for len(s.scratch) < len(cuts)-1 {
		s.scratch = append(s.scratch, hessianScratch{})
	}
	workers.NewPool(len(cuts)-1, func(k int) { s.addHessian(&s.scratch[k], of.Weights, cuts[k], cuts[k+1]) }).Run()
	total := s.scratch[0]
	for _, share := range s.scratch[1 : len(cuts)-1] {
		floats.Add(total.across, share.across)
		floats.Add(total.within, share.within)
	}
	s.parent.m.data.Ranks.Sum(total.across, total.within)
	order := s.ByClass()
	first, within := 0, total.within
	for _, members := range s.byClass {
		for a, n := range members {
			entries := total.across[(first+a)*width:][:width]
			floats.Scale(-1, entries)
			copy(entries[first:], within[a*len(members):][:len(members)])
			for b := first + a; b < width; b++ {
				dst.Data[int(n)*dst.Stride+int(order[b])], dst.Data[int(order[b])*dst.Stride+int(n)] = entries[b], entries[b]
			}
		}
		first, within = first+len(members), within[len(members)*len(members):]
	}
}

// ColumnGram returns the Gram matrix that all the classes of a MultiTask design share. Its first row and column belong
// to a column of ones, and the others to the subset's columns. The row weights w must sum to 1, and be the same in
// every call: the subset keeps the matrix, and after a Change computes only the rows of new columns.
func (s *MultiClassSubset) ColumnGram(w []float64) blas64.General {
	n, known := len(s.perColumn)+1, s.gram.Rows
	if known == n {
		return s.gram
	}
	gram := blas64.General{Rows: n, Cols: n, Stride: kernel.PaddedStride(n)}
	gram.Data = pages.Make[float64](n * gram.Stride)
	for i := range known {
		copy(kernel.Row(gram, i), kernel.Row(s.gram, i))
	}
	gram.Data[0] = 1 // the sum of the weights; the rest of that row is 0, since the columns are centred
	if n > 1 {
		s.columns.Gram(kernel.Block(gram, 1, n, 1, n), GramOf{From: max(known-1, 0), Weights: w, Total: 1})
	}
	s.gram = gram
	return gram
}

// GramRow returns the row of ColumnGram that belongs to the variable at position n.
func (s *MultiClassSubset) GramRow(n int) int { return int(s.place[n] + 1) }

// keepInGram compacts the stored ColumnGram after a Change, given the old positions of the columns that stay. It keeps
// only the rows and columns that had been computed.
func (s *MultiClassSubset) keepInGram(kept []int32) {
	n := min(s.gram.Rows, 1)
	for n > 0 && n <= len(kept) && int(kept[n-1]) < s.gram.Rows-1 {
		n++
	}
	for i := 1; i < n; i++ {
		row, source := kernel.Row(s.gram, i), kernel.Row(s.gram, int(kept[i-1]+1))
		for j, from := range kept[:n-1] {
			row[j+1] = source[from+1]
		}
	}
	s.gram.Rows, s.gram.Cols = n, n
}

// multiTaskGram sets dst to the Hessian of a MultiTask loss, in which each class has a block taken from ColumnGram. The
// row weights w need not sum to 1.
func (s *MultiClassSubset) multiTaskGram(dst blas64.General, w []float64) {
	total := s.parent.m.data.Ranks.Total(s.parent.m.set.Sum(w))
	gram := s.gram
	if gram.Rows != len(s.perColumn)+1 {
		gram = s.ColumnGram(floats.ScaleTo(make([]float64, len(w)), 1/total, w))
	}
	for _, members := range s.byClass {
		for _, a := range members {
			row, own := kernel.Row(dst, int(a)), kernel.Row(gram, int(s.place[a]+1))
			clear(row)
			for _, b := range members {
				row[b] = total * own[s.place[b]+1]
			}
		}
	}
}

// interceptsGram does the work of Gram for a subset that holds all the intercepts and nothing else, which every
// certificate needs. Each row of that Hessian sums to 0, which gives its diagonal.
func (s *MultiClassSubset) interceptsGram(dst blas64.General, w []float64) {
	set, width := s.parent.m.set, len(s.variables)
	s.shares = pages.Resize(s.shares, 2*s.height)
	inverse, shares, entries := s.shares[:s.height], s.shares[s.height:], make([]float64, width*width)
	clear(inverse)
	for k := range width {
		floats.Add(inverse, s.parent.ofClass(w, k))
	}
	for i, total := range inverse {
		inverse[i] = 1 / (total + 1e-300)
	}
	for a := 1; a < width; a++ {
		floats.MulTo(shares, inverse, s.parent.ofClass(w, s.Class(a)))
		for b := range a {
			product := set.Dot(shares, s.parent.ofClass(w, s.Class(b)))
			entries[a*width+b], entries[b*width+a] = -product, -product
			entries[a*width+a] += product
			entries[b*width+b] += product
		}
	}
	s.parent.m.data.Ranks.Sum(entries)
	for a := range width {
		copy(kernel.Row(dst, a), entries[a*width:][:width])
	}
}

// addHessian sets the upper triangles of share.across and share.within to their sums over the rows [lo, hi).
func (s *MultiClassSubset) addHessian(share *hessianScratch, w []float64, lo, hi int) {
	const block = 256
	width, set, blocks := len(s.variables), s.parent.m.set, 0
	for _, members := range s.byClass {
		blocks += len(members) * len(members)
	}
	share.across, share.within = pages.Resize(share.across, width*width), pages.Resize(share.within, blocks)
	share.acrossRows, share.withinRows = pages.Resize(share.acrossRows, block*width), pages.Resize(share.withinRows, block*width)
	share.row = pages.Resize(share.row, len(s.perColumn)+1)
	clear(share.across)
	clear(share.within)
	for top := lo; top < hi && width > 0; top += block {
		rows := min(block, hi-top)
		for i := range rows {
			s.scaleRow(share.acrossRows[i*width:], share.withinRows[i*width:], share.row, w, top+i)
		}
		set.AddGram(square(share.across, width), blas64.General{Rows: rows, Cols: width, Stride: width, Data: share.acrossRows}, 0, width)
		first, within := 0, share.within
		for _, members := range s.byClass {
			if n := len(members); n > 0 {
				set.AddGram(square(within, n), blas64.General{Rows: rows, Cols: n, Stride: width, Data: share.withinRows[first:]}, 0, n)
				first, within = first+n, within[n*n:]
			}
		}
	}
}

// scaleRow writes row i's entry for each variable, in order of class, with two scalings. For class k, the scale is
// ω_k/√Σω in acrossRow, and √(ω_k·(Σω − ω_k)/Σω) in withinRow. The vector row is working storage.
func (s *MultiClassSubset) scaleRow(acrossRow, withinRow, row, w []float64, i int) {
	row[0] = 1
	if s.parent.m.Sparse() {
		floats.ScaleTo(row[1:], -1, s.columns.Offsets)
		columns, values := s.columns.sparse.Row(i)
		for l, n := range columns {
			row[n+1] += values[l]
		}
	} else {
		copy(row[1:], kernel.Row(s.columns.dense, i))
	}
	// Sum all the row's weights but the largest, so that Σω less the largest needs no subtraction.
	height, largest, rest := s.height, i, 0.0
	for at := i + height; at < len(w); at += height {
		rest += min(w[at], w[largest])
		if w[at] > w[largest] {
			largest = at
		}
	}
	total := max(w[largest]+rest, 1e-300)
	inverse := 1 / math.Sqrt(total)
	for k, members := range s.byClass {
		weight, others := w[k*height+i], total-w[k*height+i]
		if k*height+i == largest {
			others = rest
		}
		across, within := weight*inverse, math.Sqrt(weight*others)*inverse
		for a, n := range members {
			entry := row[s.place[n]+1]
			acrossRow[a], withinRow[a] = across*entry, within*entry
		}
		acrossRow, withinRow = acrossRow[len(members):], withinRow[len(members):]
	}
}
