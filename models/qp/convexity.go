package qp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/linalg/ldl"
)

// The shares of its diagonal that P may need to become positive definite: to
// count as convex, and to be solved at all. Data printed to six digits needs
// some 1e-5.
const (
	roundingShift = 1e-9
	mostShift     = 1e-4
)

var errIndefinite = errors.New("the problem is not convex: its Hessian is indefinite")

// checkConvex refuses a P that is clearly indefinite, and reports one that is
// slightly so.
func (p *program) checkConvex(dense kernel.Triangles, stopped func() bool) (slightly bool, err error) {
	diagonal, dominant := p.p.diagonal(), true
	for i, d := range diagonal {
		_, values := p.p.row(i)
		sum := floats.Norm(values, 1)
		if d < 0 || d == 0 && sum > 0 {
			return false, fmt.Errorf("%w, as its row %d (counting from 0) shows", errIndefinite, i)
		}
		dominant = dominant && sum <= d*(2+roundingShift)
	}
	if dominant {
		return false, nil
	}
	const mostWork = 1e11
	factor, shifted := ldl.Analyse(p.n, p.p.belowDiagonal, mostFill), make([]float64, p.n)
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
		} else if !p.bendsDown(diagonal, shifted, stopped) {
			return slightly, nil
		}
		slightly = true
	}
	return false, errIndefinite
}

// bendsDown looks for negative curvature by conjugate gradients, in a P that is
// too large to factor, with its diagonal replaced.
func (p *program) bendsDown(diagonal, shifted []float64, stopped func() bool) bool {
	residual, direction, bent := make([]float64, p.n), make([]float64, p.n), make([]float64, p.n)
	random := rand.New(rand.NewPCG(1, 1))
	for j, d := range shifted {
		residual[j] = random.NormFloat64() * math.Sqrt(d)
	}
	for k, previous := 0, math.Inf(1); k < 500 && previous > 1e-20 && !stopped(); k++ {
		size := floats.Dot(floats.DivTo(bent, residual, shifted), residual)
		floats.AddScaledTo(direction, bent, size/previous, direction)
		p.p.mul(bent, direction)
		for j, d := range direction {
			bent[j] += (shifted[j] - diagonal[j]) * d
		}
		curvature := floats.Dot(bent, direction)
		if curvature < 0 {
			return true
		}
		floats.AddScaled(residual, -size/curvature, bent)
		previous = size
	}
	return false
}
