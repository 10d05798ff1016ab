package design

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// hessianScratch is one thread's share of a Hessian, and its scaled rows.
type hessianScratch struct{ across, within, mixed, own, row []float64 }

func square(data []float64, n int) blas64.General {
	return blas64.General{Rows: n, Cols: n, Stride: n, Data: data}
}

// Gram sets all of dst to the Hessian of a convex.MultiClass loss with these weights. The
// layout must be ByRows. Two variables of different classes have the entry
// −Σ ω_k·ω_l/Σω·b·b′, and two of one class Σ ω_k·(Σω − ω_k)/Σω·b·b′. Summing each as it
// stands avoids cancellation where a probability is near 1.
func (s *MultiClassSubset) Gram(dst blas64.General, of GramOf) {
	width, height := len(s.variables), s.height
	if s.parent.MultiTask {
		s.independentGram(dst, of.Weights[:height])
		return
	}
	if len(s.own) == 0 && width == s.parent.Classes && width <= 32 {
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

// ColumnGram returns the Gram matrix of a column of ones and then the columns, for MultiTask classes. It is kept through a Change.
func (s *MultiClassSubset) ColumnGram(w []float64) blas64.General {
	n, known := len(s.own)+1, s.gram.Rows
	if known == n {
		return s.gram
	}
	gram := blas64.General{Rows: n, Cols: n, Stride: (n+7)&^7 | 8}
	gram.Data = pages.Make[float64](n * gram.Stride)
	for i := range known {
		copy(kernel.Row(gram, i), kernel.Row(s.gram, i))
	}
	if gram.Data[0] = 1; n > 1 { // the weights sum to 1, and centring has cleared the rest of that row
		s.columns.Gram(kernel.Block(gram, 1, n, 1, n), GramOf{From: max(known-1, 0), Weights: w, Total: 1})
	}
	s.gram = gram
	return gram
}

// GramRow returns the row there of the variable at position n.
func (s *MultiClassSubset) GramRow(n int) int { return int(s.place[n] + 1) }

// keepInGram moves up the rows and columns of those that stay.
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

// independentGram repeats the columns' own Gram matrix for each class. The weights may be in any unit.
func (s *MultiClassSubset) independentGram(dst blas64.General, w []float64) {
	total := s.parent.m.data.Ranks.Total(s.parent.m.set.Sum(w))
	gram := s.gram
	if gram.Rows != len(s.own)+1 {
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

// interceptsGram is Gram for the intercepts alone, which every certificate needs. Each row of it sums to 0.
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

// addHessian sums the upper triangles over the rows [lo, hi), with the variables in order of class.
func (s *MultiClassSubset) addHessian(share *hessianScratch, w []float64, lo, hi int) {
	const block = 256
	width, set, blocks := len(s.variables), s.parent.m.set, 0
	for _, members := range s.byClass {
		blocks += len(members) * len(members)
	}
	share.across, share.within = pages.Resize(share.across, width*width), pages.Resize(share.within, blocks)
	share.mixed, share.own = pages.Resize(share.mixed, block*width), pages.Resize(share.own, block*width)
	share.row = pages.Resize(share.row, len(s.own)+1)
	clear(share.across)
	clear(share.within)
	for top := lo; top < hi && width > 0; top += block {
		rows := min(block, hi-top)
		for i := range rows {
			s.scaleRow(share.mixed[i*width:], share.own[i*width:], share.row, w, top+i)
		}
		set.AddGram(square(share.across, width), blas64.General{Rows: rows, Cols: width, Stride: width, Data: share.mixed}, 0, width)
		first, within := 0, share.within
		for _, members := range s.byClass {
			if n := len(members); n > 0 {
				set.AddGram(square(within, n), blas64.General{Rows: rows, Cols: n, Stride: width, Data: share.own[first:]}, 0, n)
				first, within = first+n, within[n*n:]
			}
		}
	}
}

func (s *MultiClassSubset) scaleRow(mixed, own, row, w []float64, i int) {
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
			mixed[a], own[a] = across*entry, within*entry
		}
		mixed, own = mixed[len(members):], own[len(members):]
	}
}
