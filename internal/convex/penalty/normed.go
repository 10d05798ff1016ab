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
	// Prox sets dst to the u that minimises ‖u − v‖²/2 + step·Value(u). dst must not overlap v.
	Prox(dst, v []float64, step float64)
	// WeightedProx sets dst to the minimiser of Σ (stiffness_j·u_j²/2 − force_j·u_j) plus the norm. It is slower than Prox.
	WeightedProx(dst, force, stiffness []float64)
	// Dual returns the largest v·x over all x whose Value is at most 1, rounded up. With no restriction, that is the dual norm.
	Dual(v []float64) float64
	// Clone returns the same norm with working storage of its own.
	Clone() Norm
}

// Normed is the Family of the penalty Norm(u) + Ridge·‖u‖²/2, with u = Units∘x.
type Normed struct {
	Norm  Norm
	Ridge float64
	// Units has a positive factor for each variable, which is 1 unless the columns are standardised.
	Units []float64

	// metric is the diagonal metric of the proximal steps, or nil if that metric is Units².
	metric []float64
}

// ForColumns returns the penalty to use with columns of the given sizes, and the diagonal metric in which it takes its
// proximal steps. The metric Units² has the fastest proximal map. But if the columns' sizes differ much in that metric
// then a first-order method would crawl, so the metric is the squared sizes instead.
func (p Normed) ForColumns(sizes []float64) (Family, []float64) {
	const mostDisparity = 4
	least, most := math.Inf(1), 0.0
	for j, size := range sizes {
		if size > 0 {
			least, most = min(least, size/p.Units[j]), max(most, size/p.Units[j])
		}
	}
	metric := floats.MulTo(make([]float64, len(p.Units)), p.Units, p.Units)
	p.metric = nil
	if most > mostDisparity*least {
		for j, size := range sizes {
			size = max(size, least*p.Units[j]) // an empty column is as free to move as any
			metric[j] = size * size
		}
		p.metric = metric
	}
	return &p, metric
}

// At returns the penalty at a λ above 0. See AtZero for λ = 0.
func (p *Normed) At(lambda float64) convex.Penalty {
	vector := func() []float64 { return make([]float64, len(p.Units)) }
	return &normed{Normed: Normed{p.Norm.Clone(), p.Ridge, p.Units, p.metric}, lambda: lambda, u: vector(), v: vector(), stiffness: vector()}
}

// Unpenalised returns no variables, since the penalty grows in every direction.
func (p *Normed) Unpenalised(float64) ([]int32, bool) { return nil, true }

// ForWorkingSet returns nil, since a norm couples all the variables.
func (p *Normed) ForWorkingSet() *Blocks { return nil }

// AtZero returns a penalty with no weights, which has the bound x ≥ 0 if the norm does.
func (p *Normed) AtZero() *Blocks {
	var bounds kernel.Separable
	if p.Norm.IsPositive() {
		bounds.Lower, bounds.Upper = []float64{0}, []float64{math.Inf(1)}
	}
	none, _ := NewBlocks(bounds, Groups{}, len(p.Units)) // these bounds are always valid
	return none
}

// LambdaMax returns the least λ that holds every variable at 0 against the gradient of a loss. It overwrites the
// gradient.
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

// Step takes the proximal step in the metric that ForColumns returned. It ignores its last argument, which must be the
// inverse of that metric.
func (p *normed) Step(_ kernel.Set, dst, x, grad []float64, step float64, _ []float64) {
	if p.metric != nil {
		for j, unit := range p.Units {
			weight := p.metric[j] / p.lambda / step
			p.v[j] = (weight*x[j] - grad[j]/p.lambda) / unit
			p.stiffness[j] = weight/(unit*unit) + p.Ridge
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
	cautious = min(1, p.lambda/p.dualOfDescent(p.v, grad))
	if p.Ridge > 0 { // which makes the conjugate finite everywhere
		return 1, cautious
	}
	return cautious, cautious
}

// Slack uses the closed form of the conjugate. Without a ridge term, the conjugate is 0 at a feasible scale. With a
// ridge term, it is the squared distance to the ball in which Dual is at most λ, over twice the ridge's weight. The
// norm's proximal map gives that distance.
func (p *normed) Slack(x, grad []float64, s float64) float64 {
	value := p.Value(x)
	conjugate := 0.0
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

// Modulus returns the modulus of the ridge term in the metric that ForColumns returned. It ignores its arguments.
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

// Residual sets dst to the gradient mapping for a step of 1, in place of the shortest subgradient. Both are 0 only
// where x is optimal.
func (p *normed) Residual(dst, x, grad []float64) {
	p.Step(nil, dst, x, grad, 1, nil)
	for j := range dst {
		dst[j] = (x[j] - dst[j]) * p.weight(j)
	}
}
