package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Gram returns BᵀWB under the matrix's own weights, which it computes once. It must not be changed.
func (m *Matrix) Gram(w []float64) blas64.General {
	n := len(m.Mean)
	if m.HasGram() {
		return m.gram
	}
	m.gram = square(pages.Make[float64](n*n), n)
	if m.fold == nil || !m.fold.setGram(m) {
		whole := m.NewSubset(Whole)
		defer whole.Release()
		if m.remote != nil { // whose Mean is rounded by too much to take its centred sum for 0
			whole.Gram(m.gram, GramOf{Weights: w, Total: 1, Cross: make([]float64, n)})
		} else {
			m.finishGram(whole.nearlyCentredGram(m.gram, w))
		}
	}
	for _, j := range m.void {
		for k := range n {
			m.gram.Data[j*n+k], m.gram.Data[k*n+j] = 0, 0
		}
	}
	return m.gram
}

// finishGram takes off the rest of the means. The rounding in each mean then comes in multiplied by the rest of
// every other, which the RawSizes of sparse data allow for already.
func (m *Matrix) finishGram(rest []float64) {
	centreGram(m.gram, rest, GramOf{Total: 1})
	var means, rests float64 // the largest, as multiples of their columns' sizes
	for j, r := range rest {
		if size := m.Size(j); size > 0 && !m.Sparse() {
			means, rests = max(means, math.Abs(m.Mean[j])/size), max(rests, math.Abs(r)/size)
		}
	}
	if rests > 0 {
		m.gramSizes = floats.ScaleTo(make([]float64, len(rest)), math.Sqrt(1+2*means*rests), m.Sizes())
	}
}

// HasGram reports whether Gram would cost nothing.
func (m *Matrix) HasGram() bool { return m.gram.Rows == len(m.Mean) }

// nearlyCentredGram sets dst to the Gram matrix of a Whole subset, but for a part of its Offsets, which it
// returns. Dense whole numbers of equal weight go twice as fast about a whole number, if they are small.
func (s *Subset) nearlyCentredGram(dst blas64.General, w []float64) (rest []float64) {
	if s.m.Sparse() {
		s.addUpGram(dst, 0, kernel.GramJob{Weights: w})
		return s.Offsets
	}
	weight := 0.0
	for _, own := range w {
		weight = max(weight, own)
	}
	weight = slices.Max(s.m.data.Ranks.Each(weight)[0])
	suits := s.m.data.Ranks.All(!slices.ContainsFunc(w, func(own float64) bool { return own != 0 && own != weight }))
	roots, rest := slices.Repeat([]float64{math.Sqrt(weight)}, s.Width()), make([]float64, s.Width())
	job := kernel.GramJob{Precision: kernel.Whole, Centre: make([]float64, s.Width()), Weights: w, Scale: roots, Unscale: roots}
	for j, offset := range s.Offsets {
		job.Centre[j] = math.Round(offset)
		// The rest is within the spread of whole numbers, and must be, or subtracting it would lose digits.
		suits = suits && math.Abs(offset-job.Centre[j]) <= 1.01*s.m.Size(j)
	}
	if suits && s.addUpGram(dst, 0, job) {
		return floats.SubTo(rest, s.Offsets, job.Centre)
	}
	s.addUpGram(dst, 0, kernel.GramJob{Centre: s.Offsets, Weights: w})
	return rest
}
