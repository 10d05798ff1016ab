// Package lanczos is the inner solver for ridge regression on wide data, which it solves in the space of the rows:
//
//	x = S·Bᵀ·W^½·a,  where  (K + λI)·a = W^½·y  and  K = W^½·B·S·Bᵀ·W^½.
//
// B is the centred matrix, W holds the rows' weights, and S holds 1 over each column's ridge term at λ = 1.
//
// Adding λI to K does not change its Krylov spaces, so one run of Lanczos's (1950) method serves a whole path.
// A product with K takes two passes over the data at first, and K itself is formed only once that looks cheaper.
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

// Route is Lanczos's method on the rows, as the planner sees it.
var Route = &inner.Route{Name: "row-lanczos", Form: inner.ByProducts, Supports: supports, Cost: estimateTime, New: newSolver}

// supports requires ridge regression on all the columns of a dense matrix in memory, with room for the rows' Gram matrix
// K. The solver ignores the subproblem's current point, and so cannot take over another solver's work.
func supports(s inner.Situation) bool {
	c := s.Costs
	isRidgeRegression := s.Quadratic && s.HasSmoothPenalty() && s.HasRidgeOnAll()
	takesMatrix := s.Whole && !c.Sparse && c.HasRandomAccess() && c.AffordsGram(c.Rows)
	return isRidgeRegression && takesMatrix && s.Current == nil
}

// estimateTime estimates the time of one Krylov run, by products with the data or with K, whichever is less.
func estimateTime(s inner.Situation) float64 {
	c := s.Costs
	iterations := c.KrylovRun(s.Size())
	return min(iterations*2*c.Pass(c.Entries), c.RowGram()+iterations*c.RowGramProduct())
}

type solver struct {
	*inner.Subproblem
	rootWeights  []float64      // the diagonal of W^½
	inverseRidge []float64      // the diagonal of S, with 0 for a constant column
	gram         blas64.General // K, once it is formed

	// The rows of basis are orthonormal. In that basis K is the tridiagonal matrix T, which has no diagonal
	// entry yet for the last row.
	basis                 blas64.General
	diagonal, offDiagonal []float64
	responseNorm          float64 // ‖W^½·y‖

	ready map[float64]answer // the solutions for the next few λs
}

// answer is the solution at one λ: the coefficients, the dual point, and their duality gap.
type answer struct {
	x, theta []float64
	gap      float64
}

func newSolver(sub *inner.Subproblem) inner.Solver {
	s := &solver{Subproblem: sub, rootWeights: make([]float64, sub.Rows), inverseRidge: make([]float64, sub.Cols)}
	for i, w := range s.Loss.Kernel().W {
		s.rootWeights[i] = math.Sqrt(w)
	}
	for j, size := range s.Sizes {
		if size > 0 {
			s.inverseRidge[j] = 1 / s.Blocks().Term(int32(j)).L2
		}
	}
	first := floats.MulTo(make([]float64, s.Rows), s.rootWeights, s.Loss.Kernel().Y)
	s.responseNorm = floats.Norm(first, 2)
	floats.Scale(1/s.responseNorm, first)
	s.basis = blas64.General{Rows: 1, Cols: s.Rows, Stride: s.Rows, Data: first}
	return s
}

func (s *solver) Packed() design.Packed { return s.Pack(design.ByRows) }
func (s *solver) Change(_, _ []int32)   {}
func (s *solver) Release()              { pages.Release(s.gram.Data) }

func (s *solver) Improve(ctx context.Context, goal inner.Goal) inner.Outcome {
	if goal.Attempts > 1 { // two answers have failed, so K is too ill-conditioned: it squares the data's condition number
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

// prepare fills s.ready for the current λ and the next few, whose coefficients one pass over the data can give.
// goal is the duality gap to reach.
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
		floats.Mul(a.theta, s.rootWeights)
		floats.Scale(-lambda, a.theta)
		s.ready[lambda] = a
		xs, thetas = append(xs, a.x), append(thetas, a.theta)
	}
	s.Design.MulTransMany(xs, thetas)
	for k, x := range xs {
		floats.Mul(x, s.inverseRidge)
		floats.Scale(-1/lambdas[k], x)
	}
}

// solve extends the basis until it holds a solution at lambda whose duality gap is at most goal. It returns the
// solution's weight on each basis vector, and its gap, which is half the square of its residual.
func (s *solver) solve(ctx context.Context, lambda, goal float64) (weights []float64, gap float64) {
	oneStepAgo, twoStepsAgo := math.Inf(1), math.Inf(1) // earlier gaps
	for {
		weights = s.solveTridiagonal(lambda)
		m := len(weights)
		residual := s.responseNorm
		if m > 0 {
			residual = s.offDiagonal[m-1] * weights[m-1]
		}
		gap = residual * residual / 2
		exhausted := m == s.Rows || m > 0 && s.offDiagonal[m-1] == 0 // the Krylov space cannot grow
		if gap <= goal || exhausted || ctx.Err() != nil {
			return weights, gap
		}
		// Convergence speeds up as it goes, so the fall over the last two steps is a cautious guess at the fall in each step to come.
		stepsLeft := math.Log(goal/gap) / math.Log(min(gap/twoStepsAgo, 0.9))
		if s.gram.Data == nil && s.gramWouldPay(m, stepsLeft) {
			s.formGram()
		}
		s.extend()
		twoStepsAgo, oneStepAgo = oneStepAgo, gap
	}
}

// gramWouldPay reports whether to form K, given the steps that were taken and a guess at the steps that are left.
func (s *solver) gramWouldPay(taken int, left float64) bool {
	c := s.Costs
	price := c.RowGram() / (2 * c.Pass(c.Entries)) // in steps on the data
	guessIsSound := taken >= 4
	return price < 6 || float64(taken) > price || guessIsSound && left > price
}

func (s *solver) formGram() {
	columnScales := make([]float64, s.Cols)
	for j, inverse := range s.inverseRidge {
		columnScales[j] = math.Sqrt(inverse)
	}
	s.gram = s.Features.RowGram(s.Loss.Kernel().W, columnScales)
}

// solveTridiagonal solves (T + λI)·weights = ‖W^½·y‖·e₁ by Gaussian elimination.
func (s *solver) solveTridiagonal(lambda float64) []float64 {
	m := len(s.diagonal)
	weights, pivots := make([]float64, m), make([]float64, m)
	for i := range m {
		pivots[i] = s.diagonal[i] + lambda
		weights[i] = s.responseNorm
		if i > 0 {
			ratio := s.offDiagonal[i-1] / pivots[i-1]
			pivots[i] = max(pivots[i]-ratio*s.offDiagonal[i-1], lambda) // only rounding can take a pivot below λ
			weights[i] = -ratio * weights[i-1]
		}
	}
	for i := m - 1; i >= 0; i-- {
		if i < m-1 {
			weights[i] -= s.offDiagonal[i] * weights[i+1]
		}
		weights[i] /= pivots[i]
	}
	return weights
}

// extend takes one Lanczos step. It makes the new basis vector orthogonal to all the others, and not only to the last two.
// If nothing is left of the new vector, it adds none, and ends T with an off-diagonal entry of 0.
func (s *solver) extend() {
	last, next := kernel.Row(s.basis, s.basis.Rows-1), make([]float64, s.Rows)
	if s.gram.Data != nil {
		s.Kernels.Combine(next, s.gram, last)
	} else {
		x := make([]float64, s.Cols)
		s.Design.MulTrans(x, floats.MulTo(next, s.rootWeights, last))
		floats.Mul(x, s.inverseRidge)
		s.Design.Mul(next, x, 0)
		floats.Mul(next, s.rootWeights)
	}
	s.diagonal = append(s.diagonal, floats.Dot(next, last))
	normBefore, products := floats.Norm(next, 2), make([]float64, s.basis.Rows)
	for range 2 { // orthogonalising twice is enough (Parlett 1980)
		for i := range products {
			products[i] = -floats.Dot(next, kernel.Row(s.basis, i))
		}
		s.Kernels.Combine(next, s.basis, products)
	}
	norm := floats.Norm(next, 2)
	if !(norm > 1e-14*normBefore) {
		s.offDiagonal = append(s.offDiagonal, 0)
		return
	}
	floats.Scale(1/norm, next)
	s.offDiagonal = append(s.offDiagonal, norm)
	s.basis.Data = append(s.basis.Data, next...)
	s.basis.Rows++
}
