package oracle

import "math"

// Prox sets dst to the proximal map of step·h, in the metric, at x − step·M⁻¹·grad. A nil grad counts as zero.
func (o *Oracle) Prox(dst *Point, x, grad []float64, step float64) {
	dst.known = 0
	if grad == nil {
		grad = o.zero
	}
	n := o.Cols
	if o.Intercept {
		dst.X[n] = x[n] - step*o.Inverse[n]*grad[n]
	}
	if o.H != nil {
		o.H.Step(o.Kernels, dst.X[:n], x[:n], grad[:n], step, o.Inverse[:n])
		return
	}
	for j := range n {
		o.steps[j] = step * o.Inverse[j]
		o.forward[j] = x[j] - o.steps[j]*grad[j]
	}
	o.OwnPenalty.Prox(dst.X[:n], o.forward, o.steps)
	o.RequireFinite("the penalty's Prox", dst.X[:n])
}

// Step sets dst = T_L(y), the proximal gradient step of length 1/L from y, where L is lipschitz.
func (o *Oracle) Step(dst, y *Point, lipschitz float64) {
	o.Prox(dst, y.X, o.Gradient(y), 1/lipschitz)
}

// Inner returns ⟨a − b, c − d⟩ in the metric.
func (o *Oracle) Inner(a, b, c, d *Point) float64 {
	return o.Kernels.DiffDot(a.X, b.X, c.X, d.X, o.M)
}

// Distance2 returns ‖a − b‖² in the metric.
func (o *Oracle) Distance2(a, b *Point) float64 { return o.Inner(a, b, a, b) }

// Norm returns ‖p‖ in the metric.
func (o *Oracle) Norm(p *Point) float64 { return math.Sqrt(o.WeightedSquares(p.X, o.M)) }

// WeightedSquares returns Σ w_j v_j².
func (o *Oracle) WeightedSquares(v, w []float64) float64 {
	zero := o.zero[:len(v)]
	return o.Kernels.DiffDot(v, zero, v, zero, w)
}
