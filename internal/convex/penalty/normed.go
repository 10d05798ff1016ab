package penalty

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Norm is one that is no sum over variables or groups. It holds working storage.
type Norm interface {
	Value(x []float64) float64
	// Prox is that of step times the norm. dst does not overlap v.
	Prox(dst, v []float64, step float64)
	// WeightedProx sets dst to the minimiser of Σ (stiffness_j·u_j²/2 − force_j·u_j) plus the norm. It is slower than Prox.
	WeightedProx(dst, force, stiffness []float64)
	// Dual returns the dual norm, rounded up.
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

// InMetricFor returns the penalty for columns of some sizes, and the diagonal metric in which it takes its proximal steps. That
// is Units², which has the quickest prox, unless the columns differ so much in that metric that a first-order method would crawl.
func (p Normed) InMetricFor(sizes []float64) (*Normed, []float64) {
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

// LambdaMax returns the least λ that holds every variable at 0 against a gradient.
func (p *Normed) LambdaMax(grad []float64) float64 {
	return p.Norm.Dual(floats.DivTo(make([]float64, len(grad)), grad, p.Units))
}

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
	if cautious = min(1, p.lambda/p.Norm.Dual(floats.DivTo(p.v, grad, p.Units))); p.Ridge > 0 {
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

func (p *normed) Vanishes(x []float64) bool              { return p.Value(x) == 0 }
func (p *normed) Distance(int, float64, float64) float64 { return math.Inf(1) }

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
