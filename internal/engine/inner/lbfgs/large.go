package lbfgs

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// largeBlock is the blockSolver of a metric's large block. It updates a Cholesky factor as variables become free or fixed.
type largeBlock struct {
	matrix         blas64.General
	penalty        kernel.Separable
	factor         cholesky.Factor
	solver         activeset.Solver
	diagonal, unit []float64 // the matrix's diagonal, and 1 over its square root
}

// reset starts afresh on a matrix, and keeps the factor's storage.
func (b *largeBlock) reset(set kernel.Set, matrix blas64.General, penalty kernel.Separable) {
	b.matrix, b.penalty = matrix, penalty
	b.factor.Set = set
	b.factor.Reset()
	b.solver = activeset.Solver{Hessian: &b.matrix, Factor: &b.factor, Penalty: &b.penalty}
	b.diagonal, b.unit = make([]float64, matrix.Rows), make([]float64, matrix.Rows)
	for k := range b.diagonal {
		b.diagonal[k] = kernel.Row(matrix, k)[k]
		b.unit[k] = 1 / math.Sqrt(b.diagonal[k])
	}
}

func (b *largeBlock) addProduct(dst, v []float64) { b.factor.Set.Combine(dst, b.matrix, v) }

func (b *largeBlock) addInverseProducts(dst, w blas64.General) { b.factor.AddInverseProducts(dst, w) }

// minimise takes Newton steps on the free variables, and a sweep of coordinate descent whenever another variable should become free.
func (b *largeBlock) minimise(ctx context.Context, x, gradient []float64) (changedFreeSet bool) {
	const mostRounds = 30
	sweep := kernel.Sweep{X: x, Diagonal: b.diagonal, Unit: b.unit, Penalty: b.penalty}
	for range mostRounds {
		c := b.solver.Compare(x)
		_, afresh := c.Time()
		b.solver.Update(x, afresh)
		b.solver.Minimise(ctx, x, gradient)
		changedFreeSet = changedFreeSet || c.Entering+c.Leaving > 0 || b.solver.Compare(x).Staying < c.Staying
		if firstViolator(&b.penalty, x, gradient) < 0 {
			break
		}
		b.factor.Set.SweepGram(sweep, b.matrix, gradient)
	}
	return changedFreeSet
}

// firstViolator returns a variable that would lower the objective by leaving its kink or its bound, or −1 if there is none.
func firstViolator(penalty *kernel.Separable, x, gradient []float64) int {
	const beyondRounding = 1 + 1e-10
	for k, v := range x {
		if activeset.IsFree(penalty, k, v) {
			continue
		}
		slope, kink := gradient[k], penalty.L1[k]*beyondRounding
		if v != 0 {
			slope, kink = slope+math.Copysign(penalty.L1[k], v), 0
		}
		if slope > kink && v > penalty.Lower[k] || slope < -kink && v < penalty.Upper[k] {
			return k
		}
	}
	return -1
}
