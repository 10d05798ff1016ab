package oracle

import (
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// A direction is a difference d of points. If f is quadratic, the change Hd in
// the gradient follows it in the same slice. Then a point reached along any
// mix of directions knows its gradient, and a bundle costs no extra products.

// DirectionLen returns the length of a direction.
func (o *Oracle) DirectionLen() int {
	if o.Quadratic {
		return 2 * o.Dim()
	}
	return o.Dim()
}

// Measure sets the direction d = x − y, and prepares x for the descent test.
//
// Hd is computed from d itself, as in conjugate gradients. The difference of
// two gradients would pass the rounding in one step's ∇f(y) on to the next,
// multiplied by the bundle's weights.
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

// Move sets dst = from + t·d.
func (o *Oracle) Move(dst, from *Point, t float64, d []float64) {
	n := o.Dim()
	floats.AddScaledTo(dst.X, from.X, t, d[:n])
	dst.known = 0
	if o.Quadratic {
		floats.AddScaledTo(dst.grad, o.Gradient(from), t, d[n:])
		dst.known = hasGradient
	}
}

// fusedGradient sets g to the gradient of a loss at p, in one pass over the
// matrix that also fills in p's image and slopes, and returns the value.
func (o *Oracle) fusedGradient(g []float64, p *Point, loss kernel.Loss) float64 {
	x, shift := o.split(p.X)
	sums := o.Matrix().Gradient(g[:o.Cols], kernel.Pass{Loss: loss, X: x, Shift: shift, Z: p.image, Slopes: p.slopes})
	o.Gradients++
	if o.Intercept {
		g[o.Cols] = sums.Slope
	}
	return sums.Value
}
