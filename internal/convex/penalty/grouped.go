package penalty

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Grouped is a Separable penalty with Groups. It is a core.Penalty and a convex.Penalty.
// It holds working storage, so it serves one goroutine at a time.
type Grouped struct {
	Separable
	Groups

	parts                  []part
	pull, curvature, least []float64
}

var _ convex.Penalty = (*Grouped)(nil)

func (p *Grouped) Value(x []float64) float64 {
	sum := p.Separable.Value(x)
	for _, members := range p.Members {
		sum += p.Norm(members, x)
	}
	return sum
}

func (p *Grouped) Prox(dst, v, steps []float64) {
	p.Step(nil, dst, v, make([]float64, len(v)), 1, steps)
}

func (p *Grouped) Step(_ kernel.Set, dst, x, grad []float64, step float64, scale []float64) {
	p.pull, p.curvature = pages.Resize(p.pull, len(x)), pages.Resize(p.curvature, len(x))
	for j, v := range x {
		p.curvature[j] = 1 / (step * scale[j])
		if p.pull[j] = p.curvature[j]*v - grad[j]; p.Weight[j] == 0 {
			dst[j] = p.term(j).Minimise(p.pull[j], p.curvature[j])
		}
	}
	for _, members := range p.Members {
		p.Minimise(members, dst, p.pull, p.curvature)
	}
}

func (p *Grouped) Coercive() bool       { return len(p.loose(p.Weight)) == 0 }
func (p *Grouped) Unpenalised() []int32 { return p.looseAmongPenalised(p.Weight) }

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
		if s := margin / p.Level(members, grad); !(s >= feasible) {
			if cautious = min(cautious, s); p.L2 != nil || p.Lower != nil {
				s = margin / p.level(members, grad, true)
			}
			feasible = min(feasible, s)
		}
	}
	return feasible, min(feasible, cautious)
}

func (p *Grouped) Slack(x, grad []float64, s float64) (sum float64) {
	p.pull, p.least = pages.Resize(p.pull, len(x)), pages.Resize(p.least, len(x))
	for j, g := range grad {
		if p.pull[j] = -s * g; p.Weight[j] == 0 {
			sum += p.term(j).slack(x[j], p.pull[j])
		}
	}
	for _, members := range p.Members {
		if !p.Minimise(members, p.least, p.pull, nil) {
			return math.Inf(1)
		}
		rise := p.Norm(members, x) - p.Norm(members, p.least)
		for _, j := range members {
			rise += p.term(int(j)).rise(p.least[j], x[j], p.pull[j])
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

func (p *Grouped) Free(x []float64) bool {
	return p.Separable.Free(x) && !slices.ContainsFunc(p.Members, func(members []int32) bool { return p.Norm(members, x) > 0 })
}
