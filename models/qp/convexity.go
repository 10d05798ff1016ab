package qp

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/linalg/ldl"
	"github.com/reprise-opt/reprise/internal/message"
)

// P is tested by adding a multiple of its own diagonal and checking that the result is positive definite. With
// roundingShift, P counts as convex. With mostShift, it counts as slightly indefinite, and is still solved. Data that was
// printed to six digits needs a shift of about 1e-5.
const (
	roundingShift = 1e-9
	mostShift     = 1e-4
)

// notConvex begins the message for a P that is clearly indefinite.
const notConvex = "the problem is not convex: its Hessian is indefinite"

// checkConvex returns an error if P is clearly indefinite, and reports whether it is slightly indefinite. A diagonally
// dominant P passes at once. Any other is factorised or, if that would cost too much, probed by conjugate gradients. The
// test gives up and passes if stopped returns true.
func (p *program) checkConvex(dense kernel.Triangles, stopped func() bool) (slightly bool, err error) {
	diagonal, dominant := p.p.diagonal(), true
	for i, d := range diagonal {
		_, values := p.p.row(i)
		sum := floats.Norm(values, 1)
		if d < 0 || d == 0 && sum > 0 {
			return false, message.New(diagnostic.InvalidValue, notConvex+", as its row %d (counting from 0) shows", message.Index(i))
		}
		dominant = dominant && sum <= d*(2+roundingShift)
	}
	if dominant {
		return false, nil
	}
	const mostWork = 1e11
	factor, shifted := ldl.Analyse(p.n, p.p.belowDiagonal, maxFactorEntries), make([]float64, p.n)
	for _, shift := range []float64{roundingShift, mostShift} {
		for j, d := range diagonal {
			shifted[j] = d * (1 + shift)
			if d == 0 {
				shifted[j] = 1
			}
		}
		if factor != nil && factor.Work() < mostWork {
			if factor.Factorise(dense, shifted, math.SmallestNonzeroFloat64, stopped) <= 0 {
				return slightly, nil
			}
		} else if !p.findsNegativeCurvature(diagonal, shifted, stopped) {
			return slightly, nil
		}
		slightly = true
	}
	return false, message.New(diagnostic.InvalidValue, notConvex)
}

// findsNegativeCurvature reports whether conjugate gradients find a direction of negative curvature in P, with its diagonal
// replaced by shifted. It is for a P that is too large to factorise, and can miss a slight defect.
func (p *program) findsNegativeCurvature(diagonal, shifted []float64, stopped func() bool) bool {
	residual, direction, product := make([]float64, p.n), make([]float64, p.n), make([]float64, p.n)
	random := rand.New(rand.NewPCG(1, 1))
	for j, d := range shifted {
		residual[j] = random.NormFloat64() * math.Sqrt(d)
	}
	for k, previous := 0, math.Inf(1); k < 500 && previous > 1e-20 && !stopped(); k++ {
		size := floats.Dot(floats.DivTo(product, residual, shifted), residual)
		floats.AddScaledTo(direction, product, size/previous, direction)
		p.p.mul(product, direction)
		for j, d := range direction {
			product[j] += (shifted[j] - diagonal[j]) * d
		}
		curvature := floats.Dot(product, direction)
		if curvature < 0 {
			return true
		}
		floats.AddScaled(residual, -size/curvature, product)
		previous = size
	}
	return false
}
