package design

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// MultiClass applies one Matrix to the coefficients of each of several classes. Variable
// j·Classes + k is the coefficient of column j for class k. If the matrix is centred, a
// column of ones follows the others. The scores are laid out class by class.
type MultiClass struct {
	Classes int
	// MultiTask is as on convex.MultiClass.
	MultiTask bool

	m       *Matrix
	sizes   []float64
	scratch [kernel.Batch][]float64 // each as long as a row of m
}

// NewMultiClass returns the design of m for so many classes. It shares m.
func NewMultiClass(m *Matrix, classes int) *MultiClass {
	s := &MultiClass{Classes: classes, m: m}
	for _, size := range m.Sizes() {
		s.sizes = append(s.sizes, slices.Repeat([]float64{size}, classes)...)
	}
	if m.centred {
		s.sizes = append(s.sizes, slices.Repeat([]float64{1}, classes)...)
	}
	for k := range s.scratch {
		s.scratch[k] = make([]float64, len(m.Mean))
	}
	return s
}

// Dims returns the numbers of scores and of variables.
func (s *MultiClass) Dims() (rows, cols int) {
	rows, _ = s.m.Dims()
	return rows * s.Classes, len(s.sizes)
}

// Intercepts returns the first variable of the column of ones.
func (s *MultiClass) Intercepts() int { return len(s.m.Mean) * s.Classes }

// The rest of Design.

func (s *MultiClass) Sizes() []float64 { return s.sizes }

func (s *MultiClass) RawSize(j int32) float64 {
	if int(j) >= s.Intercepts() {
		return 1
	}
	return s.m.RawSize(j / int32(s.Classes))
}

func (s *MultiClass) Imbalance(j int32, r []float64, least float64) float64 {
	if int(j) >= s.Intercepts() {
		return 0
	}
	return s.m.Imbalance(j/int32(s.Classes), s.ofClass(r, int(j)%s.Classes), least)
}

func (s *MultiClass) Count(variables []int32) (entries int) {
	columns := make([]int32, 0, len(variables))
	for _, j := range variables {
		if int(j) < s.Intercepts() {
			columns = append(columns, j/int32(s.Classes))
		} else {
			entries += s.m.height
		}
	}
	return entries + s.m.Count(columns)
}

// ofClass returns one class's part of a vector of scores.
func (s *MultiClass) ofClass(z []float64, k int) []float64 {
	rows := len(z) / s.Classes
	return z[k*rows : (k+1)*rows]
}

func (s *MultiClass) Mul(z, x []float64, shift float64) {
	own := s.scratch[0]
	for k := range s.Classes {
		for j := range own {
			own[j] = x[j*s.Classes+k]
		}
		if s.m.centred {
			s.m.Mul(s.ofClass(z, k), own, shift+x[s.Intercepts()+k])
		} else {
			s.m.Mul(s.ofClass(z, k), own, shift)
		}
	}
}

func (s *MultiClass) MulTrans(g, r []float64) float64 {
	s.MulTransMany([][]float64{g}, [][]float64{r})
	return s.m.data.Ranks.Total(s.m.set.Sum(r))
}

func (s *MultiClass) MulTransMany(g, r [][]float64) {
	var batch [kernel.Batch][]float64
	for first, all := 0, len(r)*s.Classes; first < all; first += len(batch) {
		n := min(len(batch), all-first)
		for b := range n {
			batch[b] = s.ofClass(r[(first+b)/s.Classes], (first+b)%s.Classes)
		}
		s.m.MulTransMany(s.scratch[:n], batch[:n])
		for b := range n {
			to, k := g[(first+b)/s.Classes], (first+b)%s.Classes
			for j, product := range s.scratch[b] {
				to[j*s.Classes+k] = product
			}
			if s.m.centred {
				to[s.Intercepts()+k] = s.m.set.Sum(batch[b])
			}
		}
	}
	if ranks := s.m.data.Ranks; ranks != nil && s.m.centred && len(g) > 0 {
		intercepts := make([][]float64, len(g))
		for n := range g {
			intercepts[n] = g[n][s.Intercepts():]
		}
		ranks.Sum(intercepts...)
	}
}

func (s *MultiClass) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums {
	return s.m.reduce(s.m.set.Loss(slopes, z, loss), nil)
}
