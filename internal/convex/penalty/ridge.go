package penalty

import (
	"slices"
)

// Ridge is the convex.Conjugate of Lambda·Σ Weights_j·x_j²/2. The weights are all positive. There is a weight for each
// variable, or a single weight for all the variables.
//
// A ridge model has no zeros to skip, so these loops, which are simpler than Separable's loops,
// save much time.
type Ridge struct {
	Lambda  float64
	Weights []float64
}

// AsRidge returns the penalty at λ as a Ridge. It reports false, and the Ridge must not be used, unless every variable
// has a positive ridge term and no other penalty or bound.
func (b *Blocks) AsRidge(lambda float64) (Ridge, bool) {
	hasOtherTerms := len(b.Terms.L1) > 0 || b.Bounded() || b.Members != nil
	return Ridge{lambda, b.Terms.L2}, !hasOtherTerms && lambda*b.leastRidge > 0
}

func (p Ridge) Value(x []float64) (sum float64) {
	last := len(p.Weights) - 1
	for j, v := range x {
		sum += p.Lambda * p.Weights[min(j, last)] * v * v
	}
	return sum / 2
}

func (p Ridge) Slack(x, grad []float64, s float64) (sum float64) {
	last := len(p.Weights) - 1
	for j, g := range grad[:len(x)] {
		weight := p.Lambda * p.Weights[min(j, last)]
		residual := weight*x[j] + s*g
		sum += residual / weight * residual
	}
	return sum / 2
}

func (Ridge) Scales([]float64) (feasible, cautious float64) { return 1, 1 }

func (Ridge) Vanishes(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return v != 0 })
}
