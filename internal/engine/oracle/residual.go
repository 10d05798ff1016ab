package oracle

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
)

func (o *Oracle) setResidualScales(null, start *Point) {
	if !o.fused() {
		o.units = o.inverse
		o.gradientSize = math.Sqrt(cmp.Or(o.weightedSquares(o.Gradient(null), o.units), o.weightedSquares(o.Gradient(start), o.units)))
		return
	}
	// Dividing each entry of the gradient by the size of its column and of
	// the null model's slopes makes it a cosine, whatever the units.
	o.units = make([]float64, o.Dim())
	for j := range o.cols {
		if size := o.matrix.Size(j); size > 0 {
			o.units[j] = 1 / (size * size)
		}
	}
	if o.intercept {
		o.units[o.cols] = 1
	}
	for i, w := range o.builtIn.Kernel().W {
		if w > 0 {
			o.gradientSize += null.slopes[i] / w * null.slopes[i]
		}
	}
	o.gradientSize = math.Sqrt(o.Total(o.gradientSize))
}

// residual returns the norm of the shortest subgradient of F at p or, for the
// caller's own penalty, of the gradient mapping.
func (o *Oracle) residual(p *Point, grad []float64) float64 {
	copy(o.pulled, grad)
	if o.penalty != nil {
		o.violation(o.pulled[:o.cols], p)
	} else {
		o.Prox(o.mapped, p.X, grad, o.mappingStep)
		for j, x := range p.X[:o.cols] {
			// A step too short to change x proves nothing, hence the second term.
			o.pulled[j] = (math.Abs(x-o.mapped.X[j]) + convex.Epsilon*math.Abs(x)) * o.metric[j] / o.mappingStep
		}
	}
	return math.Sqrt(o.weightedSquares(o.pulled, o.units))
}

// violation turns a gradient into the shortest subgradient of F at p. An entry
// that pushes towards a bound close by is scaled down with the room that is
// left, since that limits the gain, and some methods never quite arrive.
func (o *Oracle) violation(grad []float64, p *Point) {
	o.penalty.Residual(grad, p.X[:o.cols], grad)
	for j, g := range grad {
		if share := o.nearness(j, p.X[j], g); share < 1 {
			grad[j] *= share
		}
	}
}

// nearness returns the room before a bound as a share of the problem's size.
func (o *Oracle) nearness(j int, x, grad float64) float64 {
	return o.penalty.Room(j, x, -grad) / (math.Sqrt(o.units[j]) * o.extent)
}
