package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/linalg/ldl"
)

// maxFactorEntries is the most entries that a sparse factorisation may have. Each takes about 10 bytes.
const maxFactorEntries = 1 << 28

// kkt is the Newton (KKT) system that the interior point and active-set methods share. A step changes the multiplier of
// value k by dw_k = weights_k·dc_k + offsets_k, where dc = (dx, A·dx), and solves
//
//	(P + ρI)dx + (I, Aᵀ)dw = −(the stationarity residual).
//
// The multipliers of the variables' bounds are eliminated, and the multipliers of the rows are kept as unknowns. That makes the
// system sparse and quasi-definite, of order n + m.
type kkt struct {
	*program
	factor  *ldl.Factor
	dense   kernel.Triangles // the kernels for the factor's dense blocks
	stopped func() bool      // reports whether to abandon a factorisation

	// The caller sets weights before it calls factorise, and offsets before it calls solve.
	weights, offsets []float64
	// solve sets the step dx and dw, and dc, the change in (x, Ax). dx is the start of dc.
	dx, dw, dc []float64

	curvature []float64 // the diagonal of P
	extra     []float64 // what the proximal weight ρ and the weights add to the system's diagonal
	diagonal  []float64 // the system's whole diagonal

	right, solution, residual, next []float64 // the right-hand side and its solution, and scratch space for refine
}

// newKKT analyses the sparsity of a program's Newton system. It returns nil if the factor would have more than
// maxFactorEntries entries.
func (s *search) newKKT(p *program) *kkt {
	factor := ldl.Analyse(p.n+p.m, func(visit func(i, j int32, v float64)) {
		p.p.belowDiagonal(visit)
		for i := range p.m {
			columns, values := p.a.row(i)
			for k, j := range columns {
				visit(int32(p.n+i), j, values[k])
			}
		}
	}, maxFactorEntries)
	if factor == nil {
		return nil
	}
	k := &kkt{program: p, factor: factor, dense: s.Backend.Kernels(), stopped: s.stopped, curvature: p.p.diagonal()}
	for _, v := range []*[]float64{&k.weights, &k.offsets, &k.dw, &k.dc, &k.extra, &k.diagonal, &k.right, &k.solution, &k.residual, &k.next} {
		*v = make([]float64, p.n+p.m)
	}
	k.dx = k.dc[:p.n]
	return k
}

// factorise factorises the system for the current weights and the proximal weight rho. It returns the number of pivots that
// had to be replaced, and false if it was interrupted.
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
	replaced = k.factor.Factorise(k.dense, k.diagonal, 1e-3*min(rho, 1/maxAbs(k.weights)), k.stopped)
	return replaced, replaced >= 0
}

// solve sets the step dx, dw and dc for a stationarity residual and the current offsets. It refines the solution until the
// system's relative residual is below accuracy or stops falling, and returns that residual. An accuracy of 1 or more skips
// the refinement, and returns 0.
func (k *kkt) solve(stationarity []float64, accuracy float64) float64 {
	for j, offset := range k.offsets {
		if j < k.n {
			k.right[j] = -stationarity[j] - offset
		} else {
			k.right[j] = offset * k.extra[j]
		}
	}
	copy(k.solution, k.right)
	k.factor.Solve(k.solution)
	relative := 0.0
	if accuracy < 1 {
		relative = k.refine(accuracy)
	}
	for j, v := range k.solution {
		if j < k.n {
			k.dc[j], k.dw[j] = v, k.weights[j]*v+k.offsets[j]
		} else {
			k.dc[j], k.dw[j] = (k.offsets[j]-v)*k.extra[j], v
		}
	}
	return relative
}

// refine improves k.solution by iterative refinement, and returns its relative residual.
func (k *kkt) refine(accuracy float64) float64 {
	relative := k.residualOf(k.solution)
	for range 8 {
		if !(relative > accuracy) {
			break
		}
		k.factor.Solve(k.residual)
		floats.AddTo(k.next, k.solution, k.residual)
		before := relative
		if after := k.residualOf(k.next); after < before {
			k.solution, k.next = k.next, k.solution
			relative = after
		}
		if relative > before/3 {
			break
		}
	}
	return relative
}

// residualOf sets k.residual to the system's residual for a solution, and returns its norm relative to the right-hand
// side's. In both norms an equation is weighted down if its entry of k.extra is large.
func (k *kkt) residualOf(solution []float64) float64 {
	x, y := solution[:k.n], solution[k.n:]
	k.p.mul(k.residual[:k.n], x)
	k.a.addMulTrans(k.residual[:k.n], y)
	k.a.mul(k.residual[k.n:], x)
	var residualSquares, rightSquares float64
	for j, right := range k.right {
		r := right - k.residual[j] - k.extra[j]*solution[j]
		k.residual[j] = r
		weight := 1 / (1 + math.Abs(k.extra[j]))
		residualSquares += r * r * weight
		rightSquares += right * right * weight
	}
	return math.Sqrt(ratio(residualSquares, rightSquares))
}
