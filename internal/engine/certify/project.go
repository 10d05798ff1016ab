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

// maxProjected is the most unpenalised variables that are worth a projector.
const maxProjected = 2048

// projector makes a dual point feasible where some variables have no penalty. For such a column j, a
// feasible θ needs A_jᵀθ = 0, or the sign that a bound allows, and rescaling θ cannot achieve that. So
// θ takes Newton steps, in a metric that lets each row move in proportion to its distance from the
// edge of the domain of the loss's conjugate. Its vectors start with the intercept.
type projector struct {
	*problem.Problem
	variables []int32
	columns   design.Packed

	hessian              hessian.Hessian
	h                    blas64.General
	factor               cholesky.Factor
	product, step, zeros []float64
	constrained          []int32   // the places whose product must be 0
	weights, image       []float64 // over the rows
	norm                 float64   // of θ, as last measured
}

func newProjector(p *problem.Problem, variables []int32) *projector {
	n := len(variables) + 1
	return &projector{
		Problem: p, variables: variables, columns: packed(p, variables),
		factor:  cholesky.Factor{Set: p.Kernels},
		product: make([]float64, n), step: make([]float64, n), zeros: make([]float64, n),
		weights: make([]float64, p.Rows), image: make([]float64, p.Rows),
	}
}

// canMove reports whether variable j can go in a direction from x.
func (p *projector) canMove(j int32, x []float64, direction float64) bool {
	return p.Blocks().Term(j).Reach(direction) > math.Copysign(1, direction)*x[j]
}

// project moves θ until it is feasible, and reports whether it got there. If not, θ is spoilt. It
// sets products to Bᵀθ on the variables, with 0 where that is rounding.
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
		if worst > before/2 && worst < 1e-3 { // the rows that could help may all be at an edge
			floats.Scale(1-100*worst, theta)
			p.measure(theta, products, x)
		}
		p.advance(theta)
		before = worst
	}
}

// confirm looks again at each column that the movable rows barely vary in, for its size. Outliers
// make such a size, and beside it a real product passes for rounding.
func (p *projector) confirm(theta, x []float64) bool {
	if classes, ok := p.Design.(*design.MultiClass); ok && int(slices.Min(p.variables)) >= classes.Intercepts() { // which have no outliers
		return true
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

// variance returns the least of column n that any one other leaves unexplained, in the metric.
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

// measure sets the products, and lists those that must be 0. It returns the largest of
// them, as a share of the most that it could be.
func (p *projector) measure(theta, products, x []float64) (worst float64) {
	weights, square := p.Loss.Kernel().W, 0.0
	for from := 0; from < len(theta); from += len(weights) {
		for i, w := range weights {
			if w > 0 {
				square += theta[from+i] / w * theta[from+i]
			}
		}
	}
	p.product[0], p.constrained = p.columns.MulTrans(p.product[1:], theta), p.constrained[:0]
	if p.Intercept {
		p.constrained, worst = append(p.constrained, 0), math.Abs(p.product[0])
	}
	copy(products, p.product[1:])
	for n, j := range p.variables {
		if size := p.Design.RawSize(j); size > 0 && p.canMove(j, x, -products[n]) {
			p.constrained, products[n], worst = append(p.constrained, int32(n+1)), 0, max(worst, math.Abs(products[n])/size)
		}
	}
	p.norm = math.Sqrt(p.Ranks.Total(square))
	return ratio(worst, p.norm)
}

func (p *projector) setMetric(theta []float64) {
	dualWeights(p.Problem, p.weights, theta)
	p.hessian.Problem, p.hessian.Columns, p.hessian.Weights = p.Problem, p.columns, p.weights
	p.h = p.hessian.Gram(p.h)
}

// advance takes one Newton step.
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

// dualWeights sets each entry's to its distance from the edge of the conjugate's domain, in a unit of
// their own, which it returns. A step of moveDual then stays inside if no |u| exceeds that unit.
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
	unit = cmp.Or(floats.Max(p.Ranks.Each(largest)[0])*p.Height, 1) // so that the Gram matrix has no units of the response
	floats.Scale(1/unit, weights)
	return unit
}

// moveDual subtracts the weights times u from θ, as far as its domain allows.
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

// packed returns some columns by rows, or all of them for nil. It copies them only if it must.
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
