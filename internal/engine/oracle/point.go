package oracle

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Point is a vector x and whatever has been computed at it. Keeping Ax beside
// x is what lets momentum and line search go without products of their own.
type Point struct {
	// X may be read freely. Call Changed after writing to it.
	X []float64

	known  facts
	image  []float64 // z = Ax
	value  float64   // f(x) = g(z)
	slopes []float64 // ∇g(z)
	grad   []float64 // ∇f(x)
}

type facts uint8

const (
	hasImage facts = 1 << iota
	hasValue       // and slopes; implies hasImage
	hasGradient
)

func (p *Point) has(f facts) bool { return p.known&f == f }

// Changed forgets all that was computed at p.
func (p *Point) Changed() { p.known = 0 }

// NewPoint returns a copy of from, or the origin if from is nil.
func (o *Oracle) NewPoint(from *Point) *Point {
	p := &Point{
		X: make([]float64, o.Dim()), grad: make([]float64, o.Dim()),
		image: make([]float64, o.Rows), slopes: make([]float64, o.Rows),
	}
	if from != nil {
		p.Set(from)
	}
	return p
}

// Set makes p a copy of from.
func (p *Point) Set(from *Point) {
	p.known, p.value = from.known, from.value
	copy(p.X, from.X)
	if p.has(hasImage) {
		copy(p.image, from.image)
	}
	if p.has(hasValue) {
		copy(p.slopes, from.slopes)
	}
	if p.has(hasGradient) {
		copy(p.grad, from.grad)
	}
}

// Lerp sets dst = a + t(b − a), and carries over what is affine in x: Ax, or
// the gradient if f is quadratic. dst may be a or b.
func (o *Oracle) Lerp(dst, a, b *Point, t float64) {
	switch t {
	case 0:
		dst.Set(a)
		return
	case 1:
		dst.Set(b)
		return
	}
	both := a.known & b.known
	o.Kernels.Lerp(dst.X, a.X, b.X, t)
	switch {
	case o.Quadratic && both&hasGradient != 0:
		o.Kernels.Lerp(dst.grad, a.grad, b.grad, t)
		dst.known = hasGradient
	case both&hasImage != 0:
		o.Kernels.Lerp(dst.image, a.image, b.image, t)
		dst.known = hasImage
	default:
		dst.known = 0
	}
}

// Extrapolate sets y = x + β(x − previous), with β ≥ 0, for a caller that
// will want f(x) and ∇f(y). Where it can, it gets both from one pass over the
// matrix: the fused gradient at y yields Ay, and Ax lies between that and
// A·previous.
func (o *Oracle) Extrapolate(y, x, previous *Point, beta float64) {
	switch {
	case o.Quadratic || !o.fused():
		o.Look(x)
	case beta == 0:
		o.Gradient(x)
	}
	o.Lerp(y, x, previous, -beta)
	if !o.Quadratic && !x.has(hasImage) && previous.has(hasImage) {
		o.Gradient(y)
		o.Kernels.Lerp(x.image, y.image, previous.image, beta/(1+beta))
		x.known = hasImage
	}
}

func (o *Oracle) fused() bool { return o.Matrix() != nil && o.Loss != nil }

// split returns the coefficients and the intercept of x.
func (o *Oracle) split(x []float64) ([]float64, float64) {
	if o.Intercept {
		return x[:o.Cols], x[o.Cols]
	}
	return x, 0
}

// Value returns f(p), which is +Inf outside the domain of f.
func (o *Oracle) Value(p *Point) float64 {
	if p.has(hasValue) {
		return p.value
	}
	if p.known == hasGradient {
		// Only a quadratic's points are like this, and the trapezoid rule is exact.
		zero, from := o.zero[:len(p.X)], o.anchor
		return from.value + (o.Kernels.DiffDot(p.grad, zero, p.X, from.X, nil)+o.Kernels.DiffDot(from.grad, zero, p.X, from.X, nil))/2
	}
	p.value = o.Evaluate(p.slopes, o.Image(p))
	p.known |= hasImage | hasValue
	return p.value
}

// Gradient returns ∇f(p), which belongs to p. It means nothing outside the
// domain of f.
func (o *Oracle) Gradient(p *Point) []float64 {
	if p.has(hasGradient) {
		return p.grad
	}
	if o.fused() && !p.has(hasImage) {
		p.value = o.fusedGradient(p.grad, p, o.Loss.Kernel())
	} else if problem.Finite(o.Value(p)) {
		o.MulTrans(p.grad, p.slopes)
	}
	p.known = hasImage | hasValue | hasGradient
	return p.grad
}

// Slopes returns the loss's gradient at Ap, which belongs to p.
func (o *Oracle) Slopes(p *Point) []float64 {
	o.evaluate(p)
	return p.slopes
}

// evaluate makes sure that p's image, value and slopes are known.
func (o *Oracle) evaluate(p *Point) {
	if !p.has(hasImage) {
		p.Changed() // one fused pass is cheaper than its halves
		o.Gradient(p)
	}
	o.Value(p)
}

// Image returns Ap, which belongs to p.
func (o *Oracle) Image(p *Point) []float64 {
	if !p.has(hasImage) {
		x, shift := o.split(p.X)
		o.Map.Mul(p.image, x, shift)
		p.known |= hasImage
	}
	return p.image
}

// MulTrans sets g = Aᵀr.
func (o *Oracle) MulTrans(g, r []float64) {
	o.Gradients++
	if sum := o.Map.MulTrans(g[:o.Cols], r); o.Intercept {
		g[o.Cols] = sum
	}
}

// InDomain reports whether f is finite at p. A built-in loss always is.
func (o *Oracle) InDomain(p *Point) bool { return o.Loss != nil || problem.Finite(o.Value(p)) }

// PenaltyAt returns h(p).
func (o *Oracle) PenaltyAt(p *Point) float64 {
	if o.H != nil {
		return o.H.Value(p.X[:o.Cols])
	}
	value := o.OwnPenalty.Value(p.X[:o.Cols])
	o.RequireValue("the penalty", value)
	return value
}

// Objective returns F(p).
func (o *Oracle) Objective(p *Point) float64 { return o.Value(p) + o.PenaltyAt(p) }

// Look computes f(p) in whichever way leaves most for the steps that follow.
func (o *Oracle) Look(p *Point) {
	if o.Quadratic {
		o.Gradient(p)
	} else {
		o.Value(p)
	}
}

// Rounding is how far apart two objective values of this size must be for the
// order between them to be believed.
func Rounding(objective float64) float64 {
	return 16 * convex.Epsilon * min(math.Abs(objective), math.MaxFloat64)
}

// Rises reports whether an objective is above an older one. Near-ties go to
// the new one: a gap goes on falling long after the objective has ceased to.
func Rises(objective, older float64) bool { return !(objective <= older+Rounding(older)) }
