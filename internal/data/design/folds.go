package design

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Folds gives each fit of a cross-validation its Gram matrix: that of all the rows, less its fold's. The
// first is the sum of the second, so together they cost as much as one. It is safe for many goroutines.
type Folds struct {
	whole   *Matrix
	weights []float64
	rows    [][]int

	once  sync.Once
	total foldGram
	own   []foldGram // nil where there is no room to keep them
}

// foldGram is Σ w_i (a_i − c)(a_i − c)ᵀ over some rows, where c is the whole matrix's Mean less rest.
type foldGram struct {
	sums, rest []float64
	weight     float64
}

// heldOut is one of some Folds, or none of them for −1.
type heldOut struct {
	*Folds
	n int
}

// NewFolds is given this rank's rows of each fold, and the weights of the matrix.
func (m *Matrix) NewFolds(weights []float64, rows [][]int) *Folds {
	return &Folds{whole: m, weights: weights, rows: rows}
}

// HoldOut tells a matrix of the same data that its weights are in proportion to the whole one's, but 0 in fold n.
func (f *Folds) HoldOut(m *Matrix, n int) { m.fold = &heldOut{f, n} }

// of returns the sums of fold n, or of all the rows.
func (f *Folds) of(n int) foldGram {
	if n >= 0 && f.own != nil {
		return f.own[n]
	}
	return f.compute(n)
}

func (f *Folds) compute(n int) foldGram {
	w, cols := f.weights, len(f.whole.Mean)
	if n >= 0 {
		w = make([]float64, len(w))
		for _, i := range f.rows[n] {
			w[i] = f.weights[i]
		}
	}
	g := foldGram{sums: make([]float64, cols*cols), weight: f.whole.data.Ranks.Total(f.whole.set.Sum(w))}
	g.rest = f.whole.NewSubset(Whole).nearlyCentredGram(square(g.sums, cols), w)
	return g
}

// addUp sets the total. It keeps the folds' own sums if they are small beside the data and share a centre.
func (f *Folds) addUp() {
	cols := len(f.whole.Mean)
	_, ranks := f.whole.data.Ranks.Place()
	var own []foldGram
	total := foldGram{sums: make([]float64, cols*cols)}
	for n := 0; len(f.rows)*cols*cols <= max(f.whole.entries/ranks/8, 1<<22) && n < len(f.rows); n++ {
		g := f.compute(n)
		if n > 0 && !slices.Equal(g.rest, total.rest) {
			break
		}
		floats.Add(total.sums, g.sums)
		own, total.rest, total.weight = append(own, g), g.rest, total.weight+g.weight
	}
	if f.total, f.own = total, own; len(own) < len(f.rows) {
		f.total, f.own = f.compute(-1), nil
	}
}

// setGram sets m's, and the sizes that its rounding is in proportion to. It reports false where those
// would be far above m's own, as when the fold holds an outlier.
func (h *heldOut) setGram(m *Matrix) bool {
	if h.whole.remote != nil || m.remote != nil {
		return false
	}
	h.once.Do(h.addUp)
	copy(m.gram.Data, h.total.sums)
	if h.n < 0 {
		m.finishGram(h.total.rest)
		return true
	}
	own := h.of(h.n)
	left, rest := h.total.weight-own.weight, slices.Clone(h.total.rest)
	if left < h.total.weight/4 { // a difference that has lost digits, and would scale every entry
		return false
	}
	if m.centred {
		floats.Add(rest, floats.SubTo(make([]float64, len(rest)), m.Mean, h.whole.Mean))
	}
	sizes := h.sizes(m, rest, left)
	if sizes == nil || !slices.Equal(own.rest, h.total.rest) {
		return false
	}
	floats.Sub(m.gram.Data, own.sums)
	floats.Scale(1/left, m.gram.Data)
	centreGram(m.gram, rest, GramOf{Total: 1})
	m.gramSizes = sizes
	return true
}

// sizes returns m's RawSizes, or nil if they are too large. The rounding in the sums goes with the whole
// matrix's sizes, and that in each mean comes in multiplied by the rest of every other.
func (h *heldOut) sizes(m *Matrix, rest []float64, left float64) []float64 {
	const mostGrowth = 30
	sizes, share := make([]float64, len(rest)), 0.0
	for j := range sizes {
		if m.Size(j) > 0 {
			sizes[j] = 2 * max(h.whole.RawSize(int32(j))/math.Sqrt(left), m.RawSize(int32(j)))
			share = max(share, math.Abs(rest[j])/sizes[j])
		}
	}
	for j := range sizes {
		if m.centred && sizes[j] > 0 {
			sizes[j] += share * math.Abs(m.Mean[j])
		}
		if !(sizes[j] <= mostGrowth*m.RawSize(int32(j))) {
			return nil
		}
	}
	return sizes
}
