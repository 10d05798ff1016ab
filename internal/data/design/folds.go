package design

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Folds computes the Gram matrices for the fits of a cross-validation. Each fit's matrix is the Gram matrix of all the
// rows, less the Gram matrix of the fold that it holds out. The folds' matrices add up to the matrix of all the rows, so
// one pass over the data can serve every fit. Folds is safe for many goroutines.
type Folds struct {
	whole   *Matrix   // the matrix, measured on all the rows
	weights []float64 // the weights that it was measured with
	rows    [][]int   // this rank's rows of each fold

	once    sync.Once  // sets total and perFold
	total   foldGram   // the sums over all the rows
	perFold []foldGram // the sums over each fold, or nil if they are not kept
}

// noFold, in place of a fold's number, stands for the fit to all the rows.
const noFold = -1

// foldGram is a Gram matrix of some rows, about a centre c that may fall short of the whole matrix's centre.
type foldGram struct {
	sums      []float64 // Σ w_i (a_i − c)(a_i − c)ᵀ, row by row
	remainder []float64 // the whole matrix's centre, less c
	weight    float64   // Σ w_i
}

// heldOut names the fold that one fit leaves out. Its number n may be noFold.
type heldOut struct {
	*Folds
	n int
}

// NewFolds returns the Folds of a cross-validation on m. The weights are those that m was prepared with, and rows[n]
// lists this rank's rows in fold n.
func (m *Matrix) NewFolds(weights []float64, rows [][]int) *Folds {
	return &Folds{whole: m, weights: weights, rows: rows}
}

// HoldOut lets m take its Gram matrix from the folds. The matrix m must have the same data as the whole matrix, and
// weights that are 0 in fold n and proportional to the whole matrix's elsewhere. An n of −1 holds out no rows.
func (f *Folds) HoldOut(m *Matrix, n int) { m.fold = &heldOut{f, n} }

// of returns the sums over fold n, and computes them again if they were not kept.
func (f *Folds) of(n int) foldGram {
	if n >= 0 && f.perFold != nil {
		return f.perFold[n]
	}
	return f.compute(n)
}

// compute reads the data to find the sums over fold n, or over all the rows for noFold.
func (f *Folds) compute(n int) foldGram {
	w, cols := f.weights, len(f.whole.Mean)
	if n >= 0 {
		w = make([]float64, len(w))
		for _, i := range f.rows[n] {
			w[i] = f.weights[i]
		}
	}
	g := foldGram{sums: make([]float64, cols*cols), weight: f.whole.data.Ranks.Total(f.whole.set.Sum(w))}
	g.remainder = f.whole.NewSubset(Whole).nearlyCentredGram(square(g.sums, cols), w)
	return g
}

// addUp sets the total. It also keeps each fold's sums, if they take little memory and all have the same centre.
func (f *Folds) addUp() {
	if !f.keepEachFold() {
		f.total = f.compute(noFold)
	}
}

// keepEachFold sets perFold, and sets total to their sum. It reports false, and sets neither, if the folds' sums would
// be large beside the data or do not share a centre.
func (f *Folds) keepEachFold() bool {
	cols := len(f.whole.Mean)
	_, ranks := f.whole.data.Ranks.Place()
	if room := max(f.whole.entries/ranks/8, 1<<22); len(f.rows)*cols*cols > room {
		return false
	}
	var perFold []foldGram
	total := foldGram{sums: make([]float64, cols*cols)}
	for n := range f.rows {
		g := f.compute(n)
		if n > 0 && !slices.Equal(g.remainder, total.remainder) {
			return false
		}
		floats.Add(total.sums, g.sums)
		total.remainder = g.remainder
		total.weight += g.weight
		perFold = append(perFold, g)
	}
	f.total, f.perFold = total, perFold
	return true
}

// setGram sets m.gram by subtracting the held-out fold's sums from the total, and sets m.gramSizes to match its
// rounding. It reports false if the subtraction would be too inaccurate, as when the fold holds an outlier. The caller
// must then compute m.gram from the data.
func (h *heldOut) setGram(m *Matrix) bool {
	if h.whole.largeMean != nil || m.largeMean != nil {
		return false
	}
	h.once.Do(h.addUp)
	copy(m.gram.Data, h.total.sums)
	if h.n < 0 {
		m.finishGram(h.total.remainder)
		return true
	}
	own := h.of(h.n)
	weightLeft := h.total.weight - own.weight
	remainder := slices.Clone(h.total.remainder)
	if weightLeft < h.total.weight/4 { // the difference has lost digits, and every entry would be divided by it
		return false
	}
	if m.centred {
		floats.Add(remainder, floats.SubTo(make([]float64, len(remainder)), m.Mean, h.whole.Mean))
	}
	sizes := h.rawSizes(m, remainder, weightLeft)
	if sizes == nil || !slices.Equal(own.remainder, h.total.remainder) {
		return false
	}
	floats.Sub(m.gram.Data, own.sums)
	floats.Scale(1/weightLeft, m.gram.Data)
	centreGram(m.gram, remainder, GramOf{Total: 1})
	m.gramSizes = sizes
	return true
}

// rawSizes returns the RawSize of each column of m, for a Gram matrix found by subtraction, or nil if any is far above
// its present value. weightLeft is the weight outside the fold, and remainder is what must still be subtracted to
// centre each column. The rounding in the sums is proportional to the whole matrix's sizes, and the rounding in each
// mean is multiplied by the remainders of the other columns.
func (h *heldOut) rawSizes(m *Matrix, remainder []float64, weightLeft float64) []float64 {
	const mostGrowth = 30
	sizes, share := make([]float64, len(remainder)), 0.0
	for j := range sizes {
		if m.Size(j) > 0 {
			sizes[j] = 2 * max(h.whole.RawSize(int32(j))/math.Sqrt(weightLeft), m.RawSize(int32(j)))
			share = max(share, math.Abs(remainder[j])/sizes[j])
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
