package penalty

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Norm is a norm that is not a sum over variables or groups, perhaps restricted to x ≥ 0. It holds working storage, so it serves one goroutine.
type Norm interface {
	// Value returns the norm of x, or +Inf if x breaks the restriction.
	Value(x []float64) float64
	// IsPositive reports whether the norm is restricted to x ≥ 0.
	IsPositive() bool
	// Prox is that of step times the norm. dst does not overlap v.
	Prox(dst, v []float64, step float64)
	// WeightedProx sets dst to the minimiser of Σ (stiffness_j·u_j²/2 − force_j·u_j) plus the norm. It is slower than Prox.
	WeightedProx(dst, force, stiffness []float64)
	// Dual returns the largest v·x over all x whose Value is at most 1, rounded up. With no restriction, that is the dual norm.
	Dual(v []float64) float64
	Clone() Norm
}

// Normed is the convex.Family of Norm(u) + Ridge·‖u‖²/2, with u = Units∘x.
type Normed struct {
	Norm  Norm
	Ridge float64
	Units []float64

	metric []float64 // nil for Units²
}

// ForColumns returns the penalty for columns of some sizes, and the diagonal metric in which it takes its proximal steps. That
// is Units², which has the quickest prox, unless the columns differ so much in that metric that a first-order method would crawl.
func (p Normed) ForColumns(sizes []float64) (Family, []float64) {
	const mostDisparity = 4
	least, most := math.Inf(1), 0.0
	for j, size := range sizes {
		if size > 0 {
			least, most = min(least, size/p.Units[j]), max(most, size/p.Units[j])
		}
	}
	metric := floats.MulTo(make([]float64, len(p.Units)), p.Units, p.Units)
	if p.metric = nil; most > mostDisparity*least {
		for j, size := range sizes {
			size = max(size, least*p.Units[j]) // an empty column is as free to move as any
			metric[j] = size * size
		}
		p.metric = metric
	}
	return &p, metric
}

// At is for a λ above 0.
func (p *Normed) At(lambda float64) convex.Penalty {
	vector := func() []float64 { return make([]float64, len(p.Units)) }
	return &normed{Normed: Normed{p.Norm.Clone(), p.Ridge, p.Units, p.metric}, lambda: lambda, u: vector(), v: vector(), stiffness: vector()}
}

func (p *Normed) Unpenalised(float64) ([]int32, bool) { return nil, true }

// ForWorkingSet returns nil, since a norm couples all the variables.
func (p *Normed) ForWorkingSet() *Blocks { return nil }

// AtZero returns no penalty, with the bound x ≥ 0 if the norm has it.
func (p *Normed) AtZero() *Blocks {
	var bounds kernel.Separable
	if p.Norm.IsPositive() {
		bounds.Lower, bounds.Upper = []float64{0}, []float64{math.Inf(1)}
	}
	none, _ := NewBlocks(bounds, Groups{}, len(p.Units)) // which has no value that could be wrong
	return none
}

// LambdaMax returns the least λ that holds every variable at 0 against a gradient.
func (p *Normed) LambdaMax(gradient []float64) float64 { return p.dualOfDescent(gradient, gradient) }

// dualOfDescent returns the Norm's Dual at minus the gradient, in the norm's own units. It overwrites the buffer, which may be the gradient.
func (p *Normed) dualOfDescent(buffer, gradient []float64) float64 {
	floats.Scale(-1, floats.DivTo(buffer, gradient, p.Units))
	return p.Norm.Dual(buffer)
}

// hasNegative reports whether any entry is below 0.
func hasNegative(x []float64) bool {
	return slices.ContainsFunc(x, func(v float64) bool { return v < 0 })
}

// normed is the convex.Penalty of a Normed at one λ.
type normed struct {
	Normed
	lambda float64
	// u, v and stiffness are working storage.
	u, v, stiffness []float64
}

func (p *normed) Value(x []float64) float64 {
	floats.MulTo(p.u, x, p.Units)
	return p.lambda * (p.Norm.Value(p.u) + p.Ridge*floats.Dot(p.u, p.u)/2)
}

func (p *normed) Step(_ kernel.Set, dst, x, grad []float64, step float64, _ []float64) {
	if p.metric != nil {
		for j, unit := range p.Units {
			weight := p.metric[j] / p.lambda / step
			p.v[j], p.stiffness[j] = (weight*x[j]-grad[j]/p.lambda)/unit, weight/(unit*unit)+p.Ridge
		}
		p.Norm.WeightedProx(p.u, p.v, p.stiffness)
		floats.DivTo(dst, p.u, p.Units)
		return
	}
	for j, unit := range p.Units {
		p.v[j] = unit*x[j] - step*grad[j]/unit
	}
	p.Norm.Prox(p.u, p.v, step*p.lambda)
	for j, unit := range p.Units {
		dst[j] = p.u[j] / (unit * (1 + step*p.lambda*p.Ridge))
	}
}

func (p *normed) Scales(grad []float64) (feasible, cautious float64) {
	if cautious = min(1, p.lambda/p.dualOfDescent(p.v, grad)); p.Ridge > 0 {
		return 1, cautious
	}
	return cautious, cautious
}

// Slack uses that the conjugate is the squared distance to the dual ball, over twice the ridge. Its terms cancel, hence the allowance.
func (p *normed) Slack(x, grad []float64, s float64) float64 {
	value, conjugate := p.Value(x), 0.0
	if p.Ridge > 0 {
		floats.Scale(-s, floats.DivTo(p.v, grad, p.Units))
		p.Norm.Prox(p.u, p.v, p.lambda)
		conjugate = floats.Dot(p.u, p.u) / (2 * p.lambda * p.Ridge)
	}
	return convex.FenchelYoung(value, conjugate, s, x, grad)
}

func (p *normed) Vanishes(x []float64) bool { return p.Value(x) == 0 }

func (p *normed) Distance(_ int, x, sign float64) float64 {
	if p.Norm.IsPositive() && sign < 0 {
		return x
	}
	return math.Inf(1)
}

// Modulus is in the penalty's own metric.
func (p *normed) Modulus([]float64, func(int) bool) float64 {
	least := math.Inf(1)
	for j, unit := range p.Units {
		least = min(least, unit*unit/p.weight(j))
	}
	return p.lambda * p.Ridge * least
}

// weight returns the metric's entry for variable j.
func (p *normed) weight(j int) float64 {
	if p.metric == nil {
		return p.Units[j] * p.Units[j]
	}
	return p.metric[j]
}

// Residual gives the gradient mapping in place of the shortest subgradient.
func (p *normed) Residual(dst, x, grad []float64) {
	p.Step(nil, dst, x, grad, 1, nil)
	for j := range dst {
		dst[j] = (x[j] - dst[j]) * p.weight(j)
	}
}
