package oracle

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// A direction is a slice that holds a difference d of two points. If f is quadratic with the Hessian H, the slice holds Hd,
// the change in the gradient, after d. The gradient at a point that is reached along any combination of directions is then
// known without a product with the data, so a bundle of directions costs no extra products.

// DirectionLen returns the length of the slice that holds a direction.
func (o *Oracle) DirectionLen() int {
	if o.Quadratic {
		return 2 * o.Dim()
	}
	return o.Dim()
}

// Measure sets the direction d to x − y, and computes what the line search's descent test needs at x.
//
// For a quadratic f with Hessian H, the product Hd is computed from d itself, as in conjugate gradients. Taking the
// difference of two gradients instead would pass the rounding error in one step's ∇f(y) on to the next step, multiplied
// by the bundle's weights.
func (o *Oracle) Measure(d []float64, x, y *Point) {
	n := o.Dim()
	floats.SubTo(d[:n], x.X, y.X)
	if !o.Quadratic {
		o.Value(x)
		return
	}
	homogeneous := o.Loss.Kernel()
	homogeneous.Y = o.zero[:o.Rows]
	copy(o.curved.X, d[:n])
	if o.fused() {
		o.fusedGradient(d[n:], o.curved, homogeneous)
	} else {
		o.curved.Changed()
		o.Kernels.Loss(o.curved.slopes, o.Image(o.curved), homogeneous)
		o.MulTrans(d[n:], o.curved.slopes)
	}
	floats.AddTo(x.grad, o.Gradient(y), d[n:])
	x.known = hasGradient
}

// AddDifference adds t(a − b) to the direction d.
func (o *Oracle) AddDifference(d []float64, t float64, a, b *Point) {
	add := func(d, a, b []float64) {
		for j := range a {
			d[j] += t * (a[j] - b[j])
		}
	}
	add(d, a.X, b.X)
	if o.Quadratic {
		add(d[o.Dim():], o.Gradient(a), o.Gradient(b))
	}
}

// Move sets dst = from + t·d, for a direction d. If f is quadratic, it also sets the gradient at dst.
func (o *Oracle) Move(dst, from *Point, t float64, d []float64) {
	n := o.Dim()
	floats.AddScaledTo(dst.X, from.X, t, d[:n])
	dst.known = 0
	if o.Quadratic {
		floats.AddScaledTo(dst.grad, o.Gradient(from), t, d[n:])
		dst.known = hasGradient
	}
}

// fusedGradient sets g to the gradient of the given loss at p, and returns the loss's value. It makes one pass over the
// matrix, which also fills in p.image and p.slopes. It does not update p.known.
func (o *Oracle) fusedGradient(g []float64, p *Point, loss kernel.Loss) float64 {
	x, shift := o.split(p.X)
	sums := o.Matrix().Gradient(g[:o.Cols], kernel.Pass{Loss: loss, X: x, Shift: shift, Z: p.image, Slopes: p.slopes})
	o.Gradients++
	if o.Intercept {
		g[o.Cols] = sums.Slope
	}
	return sums.Value
}
