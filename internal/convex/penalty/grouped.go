package penalty

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Grouped is a Separable penalty with Groups. It is a convex.Penalty.
// It holds working storage, so it serves one goroutine at a time.
type Grouped struct {
	Separable
	Groups

	parts                    []part
	linear, curvature, least []float64
}

var _ convex.Penalty = (*Grouped)(nil)

// Reset removes every variable, and makes space for so many.
func (p *Grouped) Reset(n int) {
	p.Members = nil
	for _, v := range []*[]float64{&p.L1, &p.L2, &p.Lower, &p.Upper, &p.Weight} {
		*v = pages.Resize(*v, n)[:0]
	}
}

// Append adds a variable, with λ times a term and a weight in a group.
func (p *Grouped) Append(t Term, lambda, weight float64) {
	p.L1, p.L2, p.Weight = append(p.L1, lambda*t.L1), append(p.L2, lambda*t.L2), append(p.Weight, lambda*weight)
	p.Lower, p.Upper = append(p.Lower, t.Lower), append(p.Upper, t.Upper)
}

// Ridges returns each variable's L2, or nil if there are none.
func (p *Separable) Ridges() []float64 { return p.L2 }

// Simplest returns the same penalty, as a Separable one if it has no groups.
func (p *Grouped) Simplest() convex.Penalty {
	if p.Members == nil {
		return &p.Separable
	}
	return p
}

func (p *Grouped) Value(x []float64) float64 {
	sum := p.Separable.Value(x)
	for _, members := range p.Members {
		sum += p.Norm(members, x)
	}
	return sum
}

func (p *Grouped) Step(_ kernel.Set, dst, x, grad []float64, step float64, scale []float64) {
	p.linear, p.curvature = pages.Resize(p.linear, len(x)), pages.Resize(p.curvature, len(x))
	for j, v := range x {
		p.curvature[j] = 1 / (step * scale[j])
		p.linear[j] = p.curvature[j]*v - grad[j]
		if p.Weight[j] == 0 {
			dst[j] = p.term(j).Minimise(p.linear[j], p.curvature[j])
		}
	}
	for _, members := range p.Members {
		p.Minimise(members, dst, p.linear, p.curvature)
	}
}

func (p *Grouped) Scales(grad []float64) (feasible, cautious float64) {
	feasible, cautious = 1, 1
	for j, g := range grad {
		if p.Weight[j] == 0 && !(math.Abs(g) <= p.L1[j]) {
			f, c := p.term(j).scales(g)
			feasible, cautious = min(feasible, f), min(cautious, c)
		}
	}
	for _, members := range p.Members {
		margin := 1 - float64(8+len(members))*convex.Epsilon // for rounding in the norms
		if s := margin / p.Threshold(members, grad); !(s >= feasible) {
			cautious = min(cautious, s)
			if p.L2 != nil || p.Lower != nil {
				s = margin / p.threshold(members, grad, true)
			}
			feasible = min(feasible, s)
		}
	}
	return feasible, min(feasible, cautious)
}

func (p *Grouped) Slack(x, grad []float64, s float64) (sum float64) {
	p.linear, p.least = pages.Resize(p.linear, len(x)), pages.Resize(p.least, len(x))
	for j, g := range grad {
		p.linear[j] = -s * g
		if p.Weight[j] == 0 {
			sum += p.term(j).slack(x[j], p.linear[j])
		}
	}
	for _, members := range p.Members {
		if !p.Minimise(members, p.least, p.linear, nil) {
			return math.Inf(1)
		}
		rise := p.Norm(members, x) - p.Norm(members, p.least)
		for _, j := range members {
			rise += p.term(int(j)).rise(p.least[j], x[j], p.linear[j])
		}
		sum += max(0, rise)
	}
	return sum
}

// Residual gives a short vector for a group at 0, if not the shortest.
func (p *Grouped) Residual(dst, x, grad []float64) {
	copy(dst, grad)
	for _, members := range p.Members {
		if norm := p.Norm(members, x); norm > 0 {
			for _, j := range members {
				dst[j] += p.Weight[j] * (p.Weight[j] * x[j] / norm)
			}
		}
	}
	p.Separable.Residual(dst, x, dst)
	for _, members := range p.Members {
		if p.Norm(members, x) > 0 {
			continue
		}
		size := 0.0
		for _, j := range members {
			size = math.Hypot(size, dst[j]/p.Weight[j])
		}
		for _, j := range members {
			dst[j] *= max(0, 1-1/size)
		}
	}
}

func (p *Grouped) Vanishes(x []float64) bool {
	return p.Separable.Vanishes(x) && !slices.ContainsFunc(p.Members, func(members []int32) bool { return p.Norm(members, x) > 0 })
}
