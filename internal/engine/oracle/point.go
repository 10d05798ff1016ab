package oracle

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/problem"
)

// Point is a vector x together with whatever has been computed at it. Because Ax is kept beside x, extrapolation and the
// line search need no products of their own.
type Point struct {
	// X may be read freely. Call Changed after writing to it.
	X []float64

	known  facts     // which of the fields below are up to date
	image  []float64 // z = Ax
	value  float64   // f(x) = g(z)
	slopes []float64 // ∇g(z)
	grad   []float64 // ∇f(x)
}

// facts is a set of flags that say which of a Point's cached values are up to date.
type facts uint8

const (
	hasImage facts = 1 << iota
	hasValue       // covers the slopes too, and implies hasImage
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

// Lerp sets dst = a + t(b − a). It interpolates the cached values that are affine in x too: the gradient if f is quadratic,
// or else Ax. dst may be a or b.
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

// Extrapolate sets y = x + β(x − previous), with β ≥ 0, for a caller that will need f(x) and ∇f(y). Where it can, it gets
// both from one pass over the matrix: the pass for the gradient at y also gives Ay, and Ax is found by interpolating
// between Ay and A·previous.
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

// fused reports whether one pass over the matrix can compute Ax, the loss and its gradient together.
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
		// A point can have a gradient but no Ax only if f is quadratic. The trapezoid rule from the anchor is then exact.
		zero, from := o.zero[:len(p.X)], o.anchor
		return from.value + (o.Kernels.DiffDot(p.grad, zero, p.X, from.X, nil)+o.Kernels.DiffDot(from.grad, zero, p.X, from.X, nil))/2
	}
	p.value = o.Evaluate(p.slopes, o.Image(p))
	p.known |= hasImage | hasValue
	return p.value
}

// Gradient returns ∇f(p), in storage that belongs to p. The result is meaningless outside the domain of f.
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

// Slopes returns ∇g(Ap), the derivative of each row's loss, in storage that belongs to p.
func (o *Oracle) Slopes(p *Point) []float64 {
	o.evaluate(p)
	return p.slopes
}

// evaluate makes sure that p's image, value and slopes are known.
func (o *Oracle) evaluate(p *Point) {
	if !p.has(hasImage) {
		p.Changed() // one pass for Ax and the gradient is cheaper than two separate products
		o.Gradient(p)
	}
	o.Value(p)
}

// Image returns the linear predictor Ap, with any intercept added, in storage that belongs to p.
func (o *Oracle) Image(p *Point) []float64 {
	if !p.has(hasImage) {
		x, shift := o.split(p.X)
		o.Map.Mul(p.image, x, shift)
		p.known |= hasImage
	}
	return p.image
}

// MulTrans sets g = Aᵀr. If there is an intercept, the last entry of g is the sum of r.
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

// Look computes what is needed to know f(p), in the form that later steps can best reuse. That is the gradient if f is
// quadratic, since Lerp carries it to other points, and otherwise Ap and the value.
func (o *Oracle) Look(p *Point) {
	if o.Quadratic {
		o.Gradient(p)
	} else {
		o.Value(p)
	}
}

// Rounding returns the least difference between two objective values of about this size that is more than rounding error.
func Rounding(objective float64) float64 {
	return 16 * convex.Epsilon * min(math.Abs(objective), math.MaxFloat64)
}

// Rises reports whether an objective exceeds an older one by more than rounding, or is NaN. Near ties favour the new point,
// because the duality gap goes on falling long after the objective has ceased to change.
func Rises(objective, older float64) bool { return !(objective <= older+Rounding(older)) }
