package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/linalg/ldl"
)

// mostFill is the most entries that a factor may have, at about 10 bytes each.
const mostFill = 1 << 28

// kkt is the Newton system of a proximal augmented Lagrangian. A step changes
// each multiplier by weights_k·(the change in value k) + pushes_k, and solves
//
//	(P + ρI)dx + (I, Aᵀ)dw = −(the stationarity residual).
//
// Keeping the rows' multipliers as unknowns makes it sparse and quasi-definite.
type kkt struct {
	*program
	factor  *ldl.Factor
	dense   kernel.Triangles
	stopped func() bool

	weights, pushes []float64
	// dx and dw are the step, and dc the change in (x, Ax).
	dx, dw, dc []float64

	curvature, extra, diagonal      []float64
	right, solution, residual, next []float64
}

// newKKT returns nil if the factor would be too large.
func (s *search) newKKT(p *program) *kkt {
	factor := ldl.Analyse(p.n+p.m, func(visit func(i, j int32, v float64)) {
		p.p.belowDiagonal(visit)
		for i := range p.m {
			columns, values := p.a.row(i)
			for k, j := range columns {
				visit(int32(p.n+i), j, values[k])
			}
		}
	}, mostFill)
	if factor == nil {
		return nil
	}
	k := &kkt{program: p, factor: factor, dense: s.Backend.Kernels(), stopped: s.stopped, curvature: p.p.diagonal()}
	for _, v := range []*[]float64{&k.weights, &k.pushes, &k.dw, &k.dc, &k.extra, &k.diagonal, &k.right, &k.solution, &k.residual, &k.next} {
		*v = make([]float64, p.n+p.m)
	}
	k.dx = k.dc[:p.n]
	return k
}

// factorise reports whether it ran to the end, and how many pivots it replaced.
func (k *kkt) factorise(rho float64) (replaced int, ok bool) {
	for j, weight := range k.weights {
		if j < k.n {
			k.extra[j] = rho + weight
			k.diagonal[j] = k.curvature[j] + k.extra[j]
		} else {
			k.weights[j] = max(weight, 1e-30)
			k.extra[j] = -1 / k.weights[j]
			k.diagonal[j] = k.extra[j]
		}
	}
	replaced = k.factor.Factorise(k.dense, k.diagonal, 1e-3*min(rho, 1/largest(k.weights)), k.stopped)
	return replaced, replaced >= 0
}

// solve sets the step, with iterative refinement until the system's relative
// residual is below accuracy. It returns that residual.
func (k *kkt) solve(stationarity []float64, accuracy float64) float64 {
	for j, push := range k.pushes {
		if j < k.n {
			k.right[j] = -stationarity[j] - push
		} else {
			k.right[j] = push * k.extra[j]
		}
	}
	copy(k.solution, k.right)
	k.factor.Solve(k.solution)
	miss := 0.0
	if accuracy < 1 {
		miss = k.refine(accuracy)
	}
	for j, v := range k.solution {
		if j < k.n {
			k.dc[j], k.dw[j] = v, k.weights[j]*v+k.pushes[j]
		} else {
			k.dc[j], k.dw[j] = (k.pushes[j]-v)*k.extra[j], v
		}
	}
	return miss
}

func (k *kkt) refine(accuracy float64) float64 {
	miss := k.miss(k.solution)
	for range 8 {
		if !(miss > accuracy) {
			break
		}
		k.factor.Solve(k.residual)
		floats.AddTo(k.next, k.solution, k.residual)
		before := miss
		if after := k.miss(k.next); after < before {
			k.solution, k.next, miss = k.next, k.solution, after
		}
		if miss > before/3 {
			break
		}
	}
	return miss
}

// miss sets the residual of a solution and returns its relative size. An
// equation with a large diagonal counts for that much less.
func (k *kkt) miss(solution []float64) float64 {
	x, y := solution[:k.n], solution[k.n:]
	k.p.mul(k.residual[:k.n], x)
	k.a.addMulTrans(k.residual[:k.n], y)
	k.a.mul(k.residual[k.n:], x)
	var missed, wanted float64
	for j, right := range k.right {
		r := right - k.residual[j] - k.extra[j]*solution[j]
		k.residual[j] = r
		weight := 1 / (1 + math.Abs(k.extra[j]))
		missed, wanted = missed+r*r*weight, wanted+right*right*weight
	}
	return math.Sqrt(share(missed, wanted))
}
