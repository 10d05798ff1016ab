package lbfgs

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Metric is the first guess M at the Hessian, up to a scale. It is block diagonal, and must be positive definite. A variable is
// coupled if it is in one of the blocks, and no variable may be in two.
type Metric struct {
	// Diagonal has an entry for every variable. The entries of the coupled variables are not used.
	Diagonal []float64
	// Large may have a thousand variables, or none. There may be very many Small blocks, each with up to MostInSmallBlock variables.
	Large Block
	Small []Block
}

// Block is a full matrix with a row and a column for each of some variables.
type Block struct {
	Variables []int32
	Matrix    blas64.General
}

// blockSolver works on some consecutive coupled variables, which the metric couples to no others. Its vectors have an entry for each of
// those variables.
type blockSolver interface {
	// addProduct adds Mv to dst.
	addProduct(dst, v []float64)
	// minimise moves x to the minimiser of the penalty plus a quadratic with the Hessian M. It is given the quadratic's gradient at x,
	// and updates it. It reports whether it changed which variables are free.
	minimise(ctx context.Context, x, gradient []float64) (changedFreeSet bool)
	// addInverseProducts adds WM⁻¹Wᵀ to dst, where W and M have only the variables that were free at the last minimiser.
	addInverseProducts(dst, w blas64.General)
}

// coupled minimises over the coupled variables of a metric. Its vectors have an entry for each of those variables.
type coupled struct {
	variables []int32
	large     largeBlock
	small     smallBlocks
	parts     []part

	// penalty is the penalty divided by the scale of the metric.
	penalty kernel.Separable
	// origin is the point that the model is expanded about. x is the last minimiser, and image is M(x − origin).
	origin, x, image []float64
	// linear is the linear term at the origin, divided by the scale of the metric.
	linear   []float64
	gradient []float64
	// changedFreeSet says that the last minimisation changed which variables are free.
	changedFreeSet bool
}

// part is a solver for the coupled variables [lo, hi).
type part struct {
	blockSolver
	lo, hi int
}

// reset starts afresh on the blocks of a metric.
func (c *coupled) reset(set kernel.Set, metric Metric) {
	c.variables = slices.Clone(metric.Large.Variables)
	for _, block := range metric.Small {
		c.variables = append(c.variables, block.Variables...)
	}
	p, split, count := &c.penalty, len(metric.Large.Variables), len(c.variables)
	for _, v := range []*[]float64{&p.L1, &p.L2, &p.Lower, &p.Upper, &c.origin, &c.x, &c.image, &c.linear, &c.gradient} {
		*v = pages.Resize(*v, count)
		clear(*v)
	}
	c.parts = nil
	if split > 0 {
		c.large.reset(set, metric.Large.Matrix, p.Slice(0, split))
		c.parts = append(c.parts, part{&c.large, 0, split})
	}
	if count > split {
		c.small.reset(set, metric.Small, p.Slice(split, count))
		c.parts = append(c.parts, part{&c.small, split, count})
	}
}

// gather copies the coupled variables' entries of a vector to dst, and returns dst.
func (c *coupled) gather(dst, all []float64) []float64 {
	for k, n := range c.variables {
		dst[k] = all[n]
	}
	return dst
}

// scatter does the reverse of gather.
func (c *coupled) scatter(all, own []float64) {
	for k, n := range c.variables {
		all[n] = own[k]
	}
}

// multiply sets the coupled variables' entries of dst to their entries of Mv.
func (c *coupled) multiply(dst, v []float64) {
	clear(c.gradient)
	c.gather(c.linear, v)
	for _, p := range c.parts {
		p.addProduct(c.gradient[p.lo:p.hi], c.linear[p.lo:p.hi])
	}
	c.scatter(dst, c.gradient)
}

// begin prepares to minimise models that are expanded about x, in which the metric has this scale.
func (c *coupled) begin(x []float64, penalty *kernel.Separable, scale float64) {
	copy(c.x, c.gather(c.origin, x))
	clear(c.image)
	floats.Scale(1/scale, c.gather(c.penalty.L1, penalty.L1))
	c.gather(c.penalty.Lower, penalty.Lower)
	c.gather(c.penalty.Upper, penalty.Upper)
}

// minimise moves c.x to the minimiser of linear·d + dᵀMd/2 plus c.penalty, where d = x − origin.
func (c *coupled) minimise(ctx context.Context) {
	floats.AddTo(c.gradient, c.linear, c.image)
	c.changedFreeSet = false
	for _, p := range c.parts {
		if p.minimise(ctx, c.x[p.lo:p.hi], c.gradient[p.lo:p.hi]) {
			c.changedFreeSet = true
		}
	}
	floats.SubTo(c.image, c.gradient, c.linear)
}

// addInverseProducts does what blockSolver.addInverseProducts does, for all the coupled variables.
func (c *coupled) addInverseProducts(dst, w blas64.General) {
	for _, p := range c.parts {
		p.addInverseProducts(dst, kernel.Block(w, 0, w.Rows, p.lo, p.hi))
	}
}
