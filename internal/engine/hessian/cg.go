package hessian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Flattest is the least curvature that counts along a direction, as a share of the curvature that the diagonal
// alone gives it. Along a flatter direction the columns are dependent, and any slope is only rounding.
const Flattest = 1e-18

// System is the linear system (Hessian + diag(Ridge))·x = b on some of the variables. The other variables stay at 0.
type System struct {
	*Hessian
	// Ridge is nil if there are no ridge terms.
	Ridge []float64
	// Extra, unless it is nil, adds to dst the product of v with a further term of the system's matrix.
	Extra func(dst, v []float64)
	// Diagonal approximates the diagonal of the system's matrix, and is the preconditioner. An entry of 0 leaves its variable out.
	Diagonal []float64
	// Factor, unless it is nil, is the preconditioner in place of the diagonal.
	Factor *cholesky.Factor

	residual, direction, work []float64
}

// Step describes the state of conjugate gradients after some iterations.
type Step struct {
	// Count is the number of iterations so far.
	Count    int
	Residual []float64
	// Size is rᵀM⁻¹r, for the residual r and the preconditioner M.
	Size float64
	// Decrease is how far the system's quadratic has fallen in all, and Last is its fall in the last iteration.
	Decrease, Last float64
}

// Solve sets x by preconditioned conjugate gradients (Hestenes and Stiefel 1952), starting from 0. It stops when done
// returns true, or when the only directions left are flat, and returns the last step. Its products are with the data,
// so it stays accurate far beyond the condition number at which a Gram matrix fails.
func (s *System) Solve(x, b []float64, done func(Step) bool) (step Step) {
	n, kernels := len(b), s.Problem.Kernels
	s.residual, s.direction, s.work = pages.Resize(s.residual, n), pages.Resize(s.direction, n), pages.Resize(s.work, n)
	r, d, work, diagonal := s.residual[:n], s.direction[:n], s.work[:n], s.Diagonal[:n]
	clear(x)
	clear(d)
	copy(r, b)
	for previousSize := math.Inf(1); ; step.Count++ {
		for j, entry := range diagonal {
			if entry > 0 {
				work[j] = r[j] / entry
			} else {
				r[j], work[j] = 0, 0
			}
		}
		if s.Factor != nil {
			copy(work, r)
			s.Factor.Solve(work)
		}
		step.Residual = r
		step.Size = kernels.Dot(r, work)
		if !(step.Size > 0) || done(step) {
			return step
		}
		floats.AddScaledTo(d, work, step.Size/previousSize, d)
		s.Apply(work, d)
		if s.Extra != nil {
			s.Extra(work, d)
		}
		diagonalCurvature := 0.0
		for j, v := range d {
			diagonalCurvature += diagonal[j] * v * v
			if s.Ridge != nil {
				work[j] += s.Ridge[j] * v
			}
		}
		curvature := kernels.Dot(d, work)
		if !(curvature > Flattest*diagonalCurvature) {
			return step
		}
		floats.AddScaled(x, step.Size/curvature, d)
		floats.AddScaled(r, -step.Size/curvature, work)
		previousSize = step.Size
		step.Last = step.Size / curvature * step.Size / 2
		step.Decrease += step.Last
	}
}

// Hidden bounds how much further the quadratic can fall, when the preconditioner is a Cholesky factor. The factor's
// lift, which it adds to the diagonal, hides the flattest directions from Size, and the bound allows for that.
func (s Step) Hidden() float64 { return s.Size * cholesky.DefaultLift / Flattest }
