package hessian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Flattest is the least curvature that counts, as a share of what the diagonal gives. Along a
// flatter direction the columns are dependent but for rounding, and so is any slope.
const Flattest = 1e-18

// System is (H + diag(Ridge))·x = b on some of the variables. The others stay at 0.
type System struct {
	*Hessian
	Ridge []float64 // or nil
	// Extra, unless it is nil, adds to dst the product of v with a further term.
	Extra func(dst, v []float64)
	// Diagonal is about that of the system, and 0 for the variables that are left out.
	Diagonal []float64
	// Factor, unless it is nil, is the preconditioner in place of the diagonal.
	Factor *cholesky.Factor

	residual, direction, work []float64
}

// Step describes conjugate gradients after some iterations.
type Step struct {
	Count    int
	Residual []float64
	// Size is the residual's square under the preconditioner. The quadratic has fallen by Decrease
	// in all, and by Last in the last iteration.
	Size, Decrease, Last float64
}

// Solve runs preconditioned conjugate gradients (Hestenes and Stiefel 1952) from 0, until done or
// until the only directions left are flat. Its products are with the data, so it is accurate far
// beyond the condition at which a Gram matrix fails. It returns the last step.
func (s *System) Solve(x, b []float64, done func(Step) bool) (step Step) {
	n, set := len(b), s.Problem.Kernels
	s.residual, s.direction, s.work = pages.Resize(s.residual, n), pages.Resize(s.direction, n), pages.Resize(s.work, n)
	r, d, work, diagonal := s.residual[:n], s.direction[:n], s.work[:n], s.Diagonal[:n]
	clear(x)
	clear(d)
	copy(r, b)
	for previous := math.Inf(1); ; step.Count++ {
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
		step.Residual, step.Size = r, set.Dot(r, work)
		if !(step.Size > 0) || done(step) {
			return step
		}
		floats.AddScaledTo(d, work, step.Size/previous, d)
		s.Apply(work, d)
		if s.Extra != nil {
			s.Extra(work, d)
		}
		length := 0.0
		for j, v := range d {
			length += diagonal[j] * v * v
			if s.Ridge != nil {
				work[j] += s.Ridge[j] * v
			}
		}
		curvature := set.Dot(d, work)
		if !(curvature > Flattest*length) {
			return step
		}
		floats.AddScaled(x, step.Size/curvature, d)
		floats.AddScaled(r, -step.Size/curvature, work)
		step.Last, previous = step.Size/curvature*step.Size/2, step.Size
		step.Decrease += step.Last
	}
}

// Hidden bounds what a quadratic may still fall by, given the Size under a Cholesky factor, whose
// lift hides the flattest directions.
func (s Step) Hidden() float64 { return s.Size * cholesky.DefaultLift / Flattest }
