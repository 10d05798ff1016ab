package lbfgs

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/inner/activeset"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Metric is the first guess M at the Hessian, up to a scale. It is a full matrix on a few variables, and diagonal on the others.
// It must be positive definite.
type Metric struct {
	// Diagonal has an entry for every variable. The entries of the Coupled variables are not used.
	Diagonal []float64
	// Coupled lists the variables of the Block, which has a row and a column for each. It may be empty.
	Coupled []int32
	Block   blas64.General
}

// block minimises over the coupled variables of a metric. Its vectors have an entry for each of those variables.
type block struct {
	set       kernel.Set
	variables []int32
	matrix    blas64.General
	factor    cholesky.Factor
	solver    activeset.Solver

	// penalty is the penalty divided by the scale of the metric.
	penalty kernel.Separable
	// origin is the point that the model is expanded about. x is the last minimiser, and image is the matrix times x − origin.
	origin, x, image []float64
	// linear is the linear term at the origin, divided by the scale of the metric.
	linear         []float64
	gradient       []float64
	diagonal, unit []float64 // the matrix's diagonal, and 1 over its square root
	// changedFreeSet says that the last minimisation changed which variables are free.
	changedFreeSet bool
}

// reset starts afresh on the block of a metric, and keeps the factor's storage.
func (b *block) reset(set kernel.Set, metric Metric) {
	b.set, b.variables, b.matrix = set, metric.Coupled, metric.Block
	b.factor.Set = set
	b.factor.Reset()
	b.solver = activeset.Solver{Hessian: &b.matrix, Factor: &b.factor, Penalty: &b.penalty}
	p := &b.penalty
	for _, v := range []*[]float64{&p.L1, &p.L2, &p.Lower, &p.Upper, &b.origin, &b.x, &b.image, &b.linear, &b.gradient, &b.diagonal, &b.unit} {
		*v = make([]float64, len(b.variables))
	}
	for k := range b.variables {
		b.diagonal[k] = kernel.Row(b.matrix, k)[k]
		b.unit[k] = 1 / math.Sqrt(b.diagonal[k])
	}
}

// gather copies the coupled variables' entries of a vector to dst, and returns dst.
func (b *block) gather(dst, all []float64) []float64 {
	for k, n := range b.variables {
		dst[k] = all[n]
	}
	return dst
}

// scatter does the reverse of gather.
func (b *block) scatter(all, own []float64) {
	for k, n := range b.variables {
		all[n] = own[k]
	}
}

// multiply sets the coupled variables' entries of dst to the matrix times their entries of v.
func (b *block) multiply(dst, v []float64) {
	clear(b.gradient)
	b.set.Combine(b.gradient, b.matrix, b.gather(b.linear, v))
	b.scatter(dst, b.gradient)
}

// begin prepares to minimise models that are expanded about x, in which the metric has this scale.
func (b *block) begin(x []float64, penalty *kernel.Separable, scale float64) {
	copy(b.x, b.gather(b.origin, x))
	clear(b.image)
	floats.Scale(1/scale, b.gather(b.penalty.L1, penalty.L1))
	b.gather(b.penalty.Lower, penalty.Lower)
	b.gather(b.penalty.Upper, penalty.Upper)
}

// minimise moves b.x to the minimiser of linear·d + dᵀMd/2 plus b.penalty, where d = x − origin. It takes Newton steps on the
// free variables, and a sweep of coordinate descent whenever another variable should become free.
func (b *block) minimise(ctx context.Context) {
	const mostRounds = 30
	floats.AddTo(b.gradient, b.linear, b.image)
	sweep := kernel.Sweep{X: b.x, Diagonal: b.diagonal, Unit: b.unit, Penalty: b.penalty}
	b.changedFreeSet = false
	for range mostRounds {
		c := b.solver.Compare(b.x)
		_, afresh := c.Time()
		b.solver.Update(b.x, afresh)
		b.solver.Minimise(ctx, b.x, b.gradient)
		b.changedFreeSet = b.changedFreeSet || c.Entering+c.Leaving > 0 || b.solver.Compare(b.x).Staying < c.Staying
		if !b.hasViolator() {
			break
		}
		b.set.SweepGram(sweep, b.matrix, b.gradient)
	}
	floats.SubTo(b.image, b.gradient, b.linear)
}

// hasViolator reports whether the objective falls as some variable leaves its kink or its bound.
func (b *block) hasViolator() bool {
	const beyondRounding = 1 + 1e-10
	for k, x := range b.x {
		if activeset.IsFree(&b.penalty, k, x) {
			continue
		}
		slope, kink := b.gradient[k], b.penalty.L1[k]*beyondRounding
		if x != 0 {
			slope, kink = slope+math.Copysign(b.penalty.L1[k], x), 0
		}
		if slope > kink && x > b.penalty.Lower[k] || slope < -kink && x < b.penalty.Upper[k] {
			return true
		}
	}
	return false
}
