package design

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// MultiClass is the design of a model with one coefficient vector for each of several classes or responses, which all
// share one Matrix. Variable j·Classes + k is the coefficient of column j for class k. If the matrix is centred, a
// column of ones follows the others, and its coefficients are the intercepts. The vector z of scores holds all the rows
// of class 0, then all the rows of class 1, and so on.
type MultiClass struct {
	Classes int
	// MultiTask says that the loss is a sum of one term for each class, so that its Hessian does not link different
	// classes.
	MultiTask bool

	m       *Matrix
	sizes   []float64               // the result of Sizes
	scratch [kernel.Batch][]float64 // vectors with an entry for each column of m
}

// NewMultiClass returns the design that applies m to the given number of classes. It shares m.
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

// Intercepts returns the index of the first intercept among the variables, which is also the number of the other
// variables.
func (s *MultiClass) Intercepts() int { return len(s.m.Mean) * s.Classes }

// Sizes returns the Size of each variable's column, which is 1 for an intercept. The caller must not change the result.
func (s *MultiClass) Sizes() []float64 { return s.sizes }

// RawSize returns Matrix.RawSize for the column of variable j, or 1 for an intercept.
func (s *MultiClass) RawSize(j int32) float64 {
	if int(j) >= s.Intercepts() {
		return 1
	}
	return s.m.RawSize(j / int32(s.Classes))
}

// Imbalance measures how far the terms of variable j's product with r are from cancelling. It is Matrix.Imbalance for
// that variable's column and its class's part of r, or 0 for an intercept.
func (s *MultiClass) Imbalance(j int32, r []float64, least float64) float64 {
	if int(j) >= s.Intercepts() {
		return 0
	}
	return s.m.Imbalance(j/int32(s.Classes), s.ofClass(r, int(j)%s.Classes), least)
}

// Count returns the number of stored entries in the variables' columns. A column counts once for each of its variables.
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

// ofClass returns the part of a vector of scores that belongs to class k.
func (s *MultiClass) ofClass(z []float64, k int) []float64 {
	rows := len(z) / s.Classes
	return z[k*rows : (k+1)*rows]
}

// Mul sets z to every class's scores under the variables x, plus shift.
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

// MulTrans sets g to the product of the design's transpose with r, and returns Σ r_i.
func (s *MultiClass) MulTrans(g, r []float64) float64 {
	s.MulTransMany([][]float64{g}, [][]float64{r})
	return s.m.data.Ranks.Total(s.m.set.Sum(r))
}

// MulTransMany sets each g[k] as MulTrans does for r[k]. One read of the data serves up to kernel.Batch classes.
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

// Loss sets slopes to the derivatives of the loss at the scores z. It returns the sums of the loss and of its slopes.
func (s *MultiClass) Loss(slopes, z []float64, loss kernel.Loss) kernel.Sums {
	return s.m.reduce(s.m.set.Loss(slopes, z, loss), nil)
}
