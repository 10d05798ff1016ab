// Package lanczos is the inner solver for ridge regression on wide data, which it solves in the space
// of the rows: x = S·Bᵀ·W^½·a, with (K + λI)·a = W^½·y and K = W^½·B·S·Bᵀ·W^½, where S is 1 over the ridge
// term at λ = 1.
//
// A shift changes no Krylov space, so one run of Lanczos's (1950) method serves a whole path. Its
// products are two passes each at first, and K is formed only once that looks cheaper.
package lanczos

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Route takes a quadratic loss, a plain ridge term on every column, and a dense matrix that one process
// holds in memory. The Subproblem must be Whole.
var Route = &inner.Route{Name: "row-lanczos", Form: inner.ByProducts, New: newSolver}

type solver struct {
	*inner.Subproblem
	roots, scales []float64      // W^½ and S
	gram          blas64.General // K, once it is formed

	// The rows of basis are orthonormal, and K on them is tridiagonal. The last has no diagonal entry yet.
	basis             blas64.General
	diagonal, offDiag []float64
	norm              float64 // of W^½·y

	ready map[float64]answer // for the next few λs
}

type answer struct {
	x, theta []float64
	gap      float64
}

func newSolver(s *inner.Subproblem) inner.Solver {
	own := &solver{Subproblem: s, roots: make([]float64, s.Rows), scales: make([]float64, s.Cols)}
	for i, w := range s.Loss.Kernel().W {
		own.roots[i] = math.Sqrt(w)
	}
	for j, size := range s.Sizes {
		if size > 0 {
			own.scales[j] = 1 / s.Blocks().Term(int32(j)).L2
		}
	}
	first := floats.MulTo(make([]float64, s.Rows), own.roots, s.Loss.Kernel().Y)
	own.norm = floats.Norm(first, 2)
	floats.Scale(1/own.norm, first)
	own.basis = blas64.General{Rows: 1, Cols: s.Rows, Stride: s.Rows, Data: first}
	return own
}

func (s *solver) Packed() design.Packed { return s.Pack(design.ByRows) }
func (s *solver) Change(_, _ []int32)   {}
func (s *solver) Release()              { pages.Release(s.gram.Data) }

func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	if goal.Attempts > 1 { // K has squared a condition that was too large
		return inner.Outcome{Gap: math.Inf(1), Unfinished: &goal}
	}
	if a, ok := s.ready[s.Lambda]; !ok || a.gap > goal.Gap {
		s.prepare(ctx, goal.Gap)
	}
	a := s.ready[s.Lambda]
	delete(s.ready, s.Lambda)
	copy(s.X[1:], a.x)
	return inner.Outcome{Gap: a.gap, Dual: a.theta}
}

// prepare solves for this λ and the next few, so that one pass can give their coefficients.
func (s *solver) prepare(ctx context.Context, goal float64) {
	lambdas := []float64{s.Lambda}
	for _, lambda := range s.Lambdas {
		if lambda < lambdas[len(lambdas)-1] && len(lambdas) < kernel.Batch {
			lambdas = append(lambdas, lambda)
		}
	}
	s.ready = map[float64]answer{}
	var xs, thetas [][]float64
	for _, lambda := range lambdas {
		weights, gap := s.solve(ctx, lambda, goal)
		a := answer{x: make([]float64, s.Cols), theta: make([]float64, s.Rows), gap: gap}
		s.Kernels.Combine(a.theta, kernel.Block(s.basis, 0, len(weights), 0, s.Rows), weights)
		floats.Mul(a.theta, s.roots)
		floats.Scale(-lambda, a.theta)
		s.ready[lambda], xs, thetas = a, append(xs, a.x), append(thetas, a.theta)
	}
	s.Design.MulTransMany(xs, thetas)
	for k, x := range xs {
		floats.Mul(x, s.scales)
		floats.Scale(-1/lambdas[k], x)
	}
}

// solve extends the basis until a mix of it has a gap below the goal, which is half its residual's square.
func (s *solver) solve(ctx context.Context, lambda, goal float64) (weights []float64, gap float64) {
	for earlier := [2]float64{math.Inf(1), math.Inf(1)}; ; earlier = [2]float64{earlier[1], gap} {
		weights = s.solveTridiagonal(lambda)
		m, residual := len(weights), s.norm
		if m > 0 {
			residual = s.offDiag[m-1] * weights[m-1]
		}
		gap = residual * residual / 2
		if gap <= goal || m == s.Rows || m > 0 && s.offDiag[m-1] == 0 || ctx.Err() != nil {
			return weights, gap
		}
		// Convergence speeds up as it goes, so the rate of the last two steps is a cautious guess.
		c := s.Costs
		left := 2 * math.Log(goal/gap) / math.Log(min(gap/earlier[0], 0.9)) / 2
		price := c.RowGram() / (2 * c.Pass(c.Entries))
		if s.gram.Data == nil && (price < 6 || m >= 4 && left > price || float64(m) > price) {
			roots := make([]float64, s.Cols)
			for j, scale := range s.scales {
				roots[j] = math.Sqrt(scale)
			}
			s.gram = s.Features.RowGram(s.Loss.Kernel().W, roots)
		}
		s.extend()
	}
}

// solveTridiagonal solves (T + λI)·weights = norm·e₁.
func (s *solver) solveTridiagonal(lambda float64) []float64 {
	m := len(s.diagonal)
	weights, pivots := make([]float64, m), make([]float64, m)
	for i := range m {
		pivots[i], weights[i] = s.diagonal[i]+lambda, s.norm
		if i > 0 {
			ratio := s.offDiag[i-1] / pivots[i-1]
			pivots[i], weights[i] = max(pivots[i]-ratio*s.offDiag[i-1], lambda), -ratio*weights[i-1]
		}
	}
	for i := m - 1; i >= 0; i-- {
		if i < m-1 {
			weights[i] -= s.offDiag[i] * weights[i+1]
		}
		weights[i] /= pivots[i]
	}
	return weights
}

// extend adds a vector to the basis, orthogonal to all the others and not only to the last two.
func (s *solver) extend() {
	last, next := kernel.Row(s.basis, s.basis.Rows-1), make([]float64, s.Rows)
	if s.gram.Data != nil {
		s.Kernels.Combine(next, s.gram, last)
	} else {
		x := make([]float64, s.Cols)
		s.Design.MulTrans(x, floats.MulTo(next, s.roots, last))
		floats.Mul(x, s.scales)
		s.Design.Mul(next, x, 0)
		floats.Mul(next, s.roots)
	}
	s.diagonal = append(s.diagonal, floats.Dot(next, last))
	before, products := floats.Norm(next, 2), make([]float64, s.basis.Rows)
	for range 2 { // which is enough (Parlett 1980)
		for i := range products {
			products[i] = -floats.Dot(next, kernel.Row(s.basis, i))
		}
		s.Kernels.Combine(next, s.basis, products)
	}
	norm := floats.Norm(next, 2)
	if !(norm > 1e-14*before) {
		s.offDiag = append(s.offDiag, 0)
		return
	}
	floats.Scale(1/norm, next)
	s.offDiag, s.basis.Rows, s.basis.Data = append(s.offDiag, norm), s.basis.Rows+1, append(s.basis.Data, next...)
}
