package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Gram returns BᵀWB for all the columns. The diagonal of W is w, which must be the weights that the matrix was prepared
// with. The result is computed once and kept, and the caller must not change it.
func (m *Matrix) Gram(w []float64) blas64.General {
	n := len(m.Mean)
	if m.HasGram() {
		return m.gram
	}
	m.gram = square(pages.Make[float64](n*n), n)
	if m.fold == nil || !m.fold.setGram(m) {
		whole := m.NewSubset(Whole)
		defer whole.Release()
		if m.largeMean != nil {
			// A large mean has too much rounding for its centred column to sum to 0, so Cross must be computed.
			whole.Gram(m.gram, GramOf{Weights: w, Total: 1, Cross: make([]float64, n)})
		} else {
			m.finishGram(whole.nearlyCentredGram(m.gram, w))
		}
	}
	for _, j := range m.constant {
		for k := range n {
			m.gram.Data[j*n+k], m.gram.Data[k*n+j] = 0, 0
		}
	}
	return m.gram
}

// finishGram completes the centring of m.gram, given the remainder of each mean that is still to be subtracted. The
// rounding in each mean is then multiplied by the remainders of the other columns, so it enlarges the RawSizes of dense
// data. The RawSizes of sparse data allow for that rounding already.
func (m *Matrix) finishGram(remainder []float64) {
	centreGram(m.gram, remainder, GramOf{Total: 1})
	var means, remainders float64 // the largest of each, as multiples of their columns' sizes
	for j, r := range remainder {
		if size := m.Size(j); size > 0 && !m.Sparse() {
			means, remainders = max(means, math.Abs(m.Mean[j])/size), max(remainders, math.Abs(r)/size)
		}
	}
	if remainders > 0 {
		m.gramSizes = floats.ScaleTo(make([]float64, len(remainder)), math.Sqrt(1+2*means*remainders), m.Sizes())
	}
}

// HasGram reports whether the result of Gram has been computed already.
func (m *Matrix) HasGram() bool { return m.gram.Rows == len(m.Mean) }

// nearlyCentredGram sets dst to the Gram matrix of a Whole subset, with the row weights w. It may subtract only part of
// each column's offset, and returns the remainders. Sparse data is not centred at all. Dense data that holds small
// integers, in rows of equal weight, is centred on integers, since its sums are then exact in single precision and take
// half the time.
func (s *Subset) nearlyCentredGram(dst blas64.General, w []float64) (remainder []float64) {
	if s.m.Sparse() {
		s.addUpGram(dst, 0, kernel.GramJob{Weights: w}, nil)
		return s.Offsets
	}
	weight := 0.0
	for _, own := range w {
		weight = max(weight, own)
	}
	weight = slices.Max(s.m.data.Ranks.Each(weight)[0])
	suits := s.m.data.Ranks.All(!slices.ContainsFunc(w, func(own float64) bool { return own != 0 && own != weight }))
	roots, remainder := slices.Repeat([]float64{math.Sqrt(weight)}, s.Width()), make([]float64, s.Width())
	job := kernel.GramJob{Precision: kernel.SmallIntegers, Centre: make([]float64, s.Width()), Weights: w, Scale: roots, Unscale: roots}
	for j, offset := range s.Offsets {
		job.Centre[j] = math.Round(offset)
		// Integers are always within their spread of the rounded mean. Subtracting a larger remainder would lose digits.
		suits = suits && math.Abs(offset-job.Centre[j]) <= 1.01*s.m.Size(j)
	}
	if suits && s.addUpGram(dst, 0, job, nil) {
		return floats.SubTo(remainder, s.Offsets, job.Centre)
	}
	s.addUpGram(dst, 0, kernel.GramJob{Centre: s.Offsets, Weights: w}, nil)
	return remainder
}
