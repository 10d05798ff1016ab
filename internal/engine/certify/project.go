package certify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// maxProjected is the largest number of free variables for which the dual point is projected. Each Newton step of the
// projection factorises a matrix of that order.
const maxProjected = 2048

// projector makes a dual point feasible when some variables have no penalty. For such a column j, a feasible θ needs A_jᵀθ
// = 0, or else the sign that a bound on the variable allows. Scaling θ cannot achieve that, so the projector moves θ by
// Newton steps. Their metric lets each row move in proportion to its distance from the edge of the domain of the loss's
// conjugate, which keeps θ inside that domain.
//
// In its vectors and matrices, position 0 is the intercept and position n + 1 is variables[n].
type projector struct {
	*problem.Problem
	variables []int32       // the free variables
	columns   design.Packed // B, the columns of those variables

	hessian hessian.Hessian
	h       blas64.General // the Newton matrix BᵀWB, where W holds the weights
	factor  cholesky.Factor

	product, step, zeros []float64 // Bᵀθ, the Newton step, and a ridge of zeros for the factor
	constrained          []int32   // the positions at which Bᵀθ must be 0
	weights, image       []float64 // for each row: its dual weight, and its entry of B·step
	norm                 float64   // √Σ θ_i²/w_i, as of the last call of measure
}

// newProjector returns a projector for the given free variables. Its columns must be released after use.
func newProjector(p *problem.Problem, variables []int32) *projector {
	n := len(variables) + 1
	return &projector{
		Problem: p, variables: variables, columns: packed(p, variables),
		factor:  cholesky.Factor{Set: p.Kernels},
		product: make([]float64, n), step: make([]float64, n), zeros: make([]float64, n),
		weights: make([]float64, p.Rows), image: make([]float64, p.Rows),
	}
}

// canMove reports whether the bounds of variable j let it move from x[j], up if direction is positive and down if it is
// negative.
func (p *projector) canMove(j int32, x []float64, direction float64) bool {
	return p.Blocks().Term(j).Reach(direction) > math.Copysign(1, direction)*x[j]
}

// project moves θ until it is feasible at the point x, and reports whether it succeeded. After a failure θ holds no useful
// value. It sets products to Bᵀθ, with an exact 0 for each entry that must vanish and in which only rounding is left.
func (p *projector) project(theta, products, x []float64) bool {
	const mostSteps = 12
	for steps, before := 0, math.Inf(1); ; steps++ {
		worst := p.measure(theta, products, x)
		if worst == 0 || steps > 0 && worst <= sumRounding(p.Problem) {
			return p.confirm(theta, x)
		}
		if steps == mostSteps || !(worst < 2*before) {
			return false
		}
		if worst > before/2 && worst < 1e-3 {
			// Progress has stalled, perhaps because the rows that could help are all at the edge of the domain. Shrinking θ
			// frees them.
			floats.Scale(1-100*worst, theta)
			p.measure(theta, products, x)
		}
		p.advance(theta)
		before = worst
	}
}

// confirm checks a projection that has converged, and reports whether θ is really feasible. Outliers can make a column's
// size far larger than its spread on the rows that can move, and a real product then passes for rounding. For each such
// column, confirm sums the product again over the rows that take part, and requires their terms to cancel.
func (p *projector) confirm(theta, x []float64) bool {
	if classes, ok := p.Design.(*design.MultiClass); ok && int(slices.Min(p.variables)) >= classes.Intercepts() {
		return true // the only free variables are the classes' intercepts, whose columns have no outliers
	}
	p.setMetric(theta)
	for n, j := range p.variables {
		if size := p.Design.RawSize(j); size == 0 || p.variance(n+1) > 1e-12*size*size {
			continue
		}
		imbalance := p.Design.Imbalance(j, theta, 4*sumRounding(p.Problem)*p.norm)
		if math.Abs(imbalance) > 1e-6 && p.canMove(j, x, -imbalance) {
			return false
		}
	}
	return true
}

// variance returns the least weighted variance of the column at position n that is left after regressing it on any one
// other column. setMetric must have been called.
func (p *projector) variance(n int) float64 {
	own := p.h.Data[n*p.h.Stride+n]
	least := own
	for i := range p.h.Rows {
		if row := kernel.Row(p.h, i); i != n && row[i] > 0 && (i > 0 || p.Intercept) {
			least = min(least, own-row[n]/row[i]*row[n])
		}
	}
	return least
}

// measure computes Bᵀθ, and lists in p.constrained the positions at which it must be 0. It copies Bᵀθ to products, with 0
// at those positions. It returns the largest entry at those positions, relative to the Cauchy–Schwarz bound of the column's
// size times the norm of θ.
func (p *projector) measure(theta, products, x []float64) (worst float64) {
	weights, square := p.Loss.Kernel().W, 0.0
	for from := 0; from < len(theta); from += len(weights) {
		for i, w := range weights {
			if w > 0 {
				square += theta[from+i] / w * theta[from+i]
			}
		}
	}
	p.product[0] = p.columns.MulTrans(p.product[1:], theta)
	p.constrained = p.constrained[:0]
	if p.Intercept {
		p.constrained = append(p.constrained, 0)
		worst = math.Abs(p.product[0])
	}
	copy(products, p.product[1:])
	for n, j := range p.variables {
		if size := p.Design.RawSize(j); size > 0 && p.canMove(j, x, -products[n]) {
			p.constrained = append(p.constrained, int32(n+1))
			worst = max(worst, math.Abs(products[n])/size)
			products[n] = 0
		}
	}
	p.norm = math.Sqrt(p.Ranks.Total(square))
	return ratio(worst, p.norm)
}

// setMetric computes the rows' dual weights at θ, and from them the Newton matrix p.h.
func (p *projector) setMetric(theta []float64) {
	dualWeights(p.Problem, p.weights, theta)
	p.hessian.Problem, p.hessian.Columns, p.hessian.Weights = p.Problem, p.columns, p.weights
	p.h = p.hessian.Gram(p.h)
}

// advance moves θ by one Newton step towards Bᵀθ = 0 at the positions that measure listed.
func (p *projector) advance(theta []float64) {
	p.setMetric(theta)
	movable := p.constrained[:0]
	clear(p.step)
	for _, i := range p.constrained {
		if row := kernel.Row(p.h, int(i)); row[i] > 0 {
			p.step[i], movable = p.product[i], append(movable, i)
		}
	}
	p.factor.Reset()
	p.factor.Append(p.h, p.zeros, movable)
	p.factor.Solve(p.step)
	p.columns.Mul(p.image, p.step[1:], p.step[0])
	moveDual(p.Problem, theta, p.weights, p.image)
}

// dualWeights sets weights[i] in proportion to the distance of θ_i from the edge of the domain of the loss's conjugate, or
// to the row's weight if the domain has no edge. The weights are the distances divided by the returned unit. A step of
// moveDual therefore stays inside the domain if no |u_i| exceeds that unit. A loss with several classes sets its own
// weights, with a unit of 1.
func dualWeights(p *problem.Problem, weights, theta []float64) (unit float64) {
	if loss, ok := p.Loss.(convex.MultiClass); ok {
		loss.DualWeights(weights, theta)
		return 1
	}
	boxed, largest := p.Loss.(convex.Boxed), 0.0
	for i, w := range boxed.Kernel().W {
		lower, upper := boxed.Box(i)
		weights[i] = max(0, min(theta[i]-lower, upper-theta[i]))
		if math.IsInf(weights[i], 1) {
			weights[i] = w
		}
		largest = max(largest, weights[i])
	}
	// Dividing by this unit makes the Newton matrix independent of the units of the response.
	unit = cmp.Or(floats.Max(p.Ranks.Each(largest)[0])*p.Height, 1)
	floats.Scale(1/unit, weights)
	return unit
}

// moveDual subtracts weights[i]·u[i] from each θ_i, and clamps the result to the domain of the loss's conjugate. A loss
// with several classes applies its own form of this step.
func moveDual(p *problem.Problem, theta, weights, u []float64) {
	if loss, ok := p.Loss.(convex.MultiClass); ok {
		loss.MoveDual(theta, weights, u)
		return
	}
	boxed := p.Loss.(convex.Boxed)
	for i, weight := range weights {
		if lower, upper := boxed.Box(i); weight > 0 {
			theta[i] = min(max(theta[i]-weight*u[i], lower), upper)
		}
	}
}

// packed returns the given columns of the problem in a form that suits products, or all of the columns if columns is nil.
// It copies them only if it must. The caller releases the result.
func packed(p *problem.Problem, columns []int32) design.Packed {
	layout := design.ByRows
	if columns == nil || len(columns) == p.Cols {
		layout, columns = design.Whole, make([]int32, p.Cols)
		for j := range columns {
			columns[j] = int32(j)
		}
	}
	own := p.Design.Pack(layout)
	if own.Width() == 0 {
		own.Change(nil, columns)
	}
	return own
}
