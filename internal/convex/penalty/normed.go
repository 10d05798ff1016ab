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
	// Dual returns the dual norm, rounded up.
	Dual(v []float64) float64
	Clone() Norm
}

// Normed is the convex.Family of Norm(u) + Ridge·‖u‖²/2, with u = Units∘x. Its prox needs the metric Units².
type Normed struct {
	Norm  Norm
	Ridge float64
	Units []float64
}

// At is for a λ above 0.
func (p *Normed) At(lambda float64) convex.Penalty {
	return &normed{Normed{p.Norm.Clone(), p.Ridge, p.Units}, lambda, make([]float64, len(p.Units)), make([]float64, len(p.Units))}
}

func (p *Normed) Unpenalised(float64) ([]int32, bool) { return nil, true }

// LambdaMax returns the least λ that holds every variable at 0 against a gradient.
func (p *Normed) LambdaMax(grad []float64) float64 {
	return p.Norm.Dual(floats.DivTo(make([]float64, len(grad)), grad, p.Units))
}

type normed struct {
	Normed
	lambda float64
	u, v   []float64
}

func (p *normed) Value(x []float64) float64 {
	floats.MulTo(p.u, x, p.Units)
	return p.lambda * (p.Norm.Value(p.u) + p.Ridge*floats.Dot(p.u, p.u)/2)
}

func (p *normed) Step(_ kernel.Set, dst, x, grad []float64, step float64, _ []float64) {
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

func (p *normed) Vanishes(x []float64) bool                 { return p.Value(x) == 0 }
func (p *normed) Modulus([]float64, func(int) bool) float64 { return p.lambda * p.Ridge }
func (p *normed) Distance(int, float64, float64) float64    { return math.Inf(1) }

// Residual gives the gradient mapping in place of the shortest subgradient.
func (p *normed) Residual(dst, x, grad []float64) {
	p.Step(nil, dst, x, grad, 1, nil)
	for j, unit := range p.Units {
		dst[j] = (x[j] - dst[j]) * unit * unit
	}
}
