package penalty

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Grouped is the convex.Penalty that adds Groups to a Separable penalty. It holds working storage, so it serves one
// goroutine at a time.
type Grouped struct {
	Separable
	Groups

	// These fields are working storage.
	scaled                       []member
	linear, curvature, minimiser []float64
}

var _ convex.Penalty = (*Grouped)(nil)

// Reset removes every variable and every group, and makes room for n variables.
func (p *Grouped) Reset(n int) {
	p.Members = nil
	for _, v := range []*[]float64{&p.L1, &p.L2, &p.Lower, &p.Upper, &p.Weight} {
		*v = pages.Resize(*v, n)[:0]
	}
}

// Append adds a variable at the end, with its term and its group weight both multiplied by λ.
func (p *Grouped) Append(t Term, lambda, weight float64) {
	p.L1 = append(p.L1, lambda*t.L1)
	p.L2 = append(p.L2, lambda*t.L2)
	p.Weight = append(p.Weight, lambda*weight)
	p.Lower, p.Upper = append(p.Lower, t.Lower), append(p.Upper, t.Upper)
}

// Ridges returns the L2 weight of each variable, or nil if the penalty has no ridge terms.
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
			if p.L2 != nil || p.Lower != nil { // a ridge term or a bound makes the conjugate finite at a larger scale
				s = margin / p.threshold(members, grad, true)
			}
			feasible = min(feasible, s)
		}
	}
	return feasible, min(feasible, cautious)
}

func (p *Grouped) Slack(x, grad []float64, s float64) (sum float64) {
	p.linear, p.minimiser = pages.Resize(p.linear, len(x)), pages.Resize(p.minimiser, len(x))
	for j, g := range grad {
		p.linear[j] = -s * g
		if p.Weight[j] == 0 {
			sum += p.term(j).slack(x[j], p.linear[j])
		}
	}
	for _, members := range p.Members {
		if !p.Minimise(members, p.minimiser, p.linear, nil) {
			return math.Inf(1)
		}
		rise := p.Norm(members, x) - p.Norm(members, p.minimiser)
		for _, j := range members {
			rise += p.term(int(j)).rise(p.minimiser[j], x[j], p.linear[j])
		}
		sum += max(0, rise)
	}
	return sum
}

// Residual sets dst to a vector in grad + ∂h(x). For a group at 0, the vector is short but may not be the shortest.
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
	isNonzero := func(members []int32) bool { return p.Norm(members, x) > 0 }
	return p.Separable.Vanishes(x) && !slices.ContainsFunc(p.Members, isNonzero)
}
