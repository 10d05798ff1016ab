package certify

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// gap certifies by duality. Package convex gives the formula.
type gap struct {
	*Certifier
	projector *projector // nil if no variable is free
	scalable  bool       // whether every variable has some penalty, so that the projector may fail
	hurry     bool       // whether to bound the loss's slack from what is known, without the rows

	evaluations []*evaluation
	last        *evaluation
	best        dualPoint // so far, for a nonsmooth loss, whose slopes say little

	// The variables that can add to the gap: their penalty, values and products.
	active     penalty.Grouped
	x, product []float64
}

func newGap(c *Certifier, free []int32, scalable bool) *gap {
	g := &gap{Certifier: c, scalable: scalable}
	if len(free) > 0 {
		g.projector = newProjector(c.Problem, free)
	}
	return g
}

func (g *gap) judge(e *evaluation, lambda float64) Verdict {
	v := g.judgeWith(e, &e.dualPoint, lambda)
	if g.Piecewise() == nil {
		return v
	}
	if g.best.feasible {
		if kept := g.judgeWith(e, &g.best, lambda); !(v.Certificate.Gap <= kept.Certificate.Gap) {
			kept.gradient = v.gradient // which tells a method what is wrong with its own
			return kept
		}
	}
	g.best = dualPoint{theta: append(g.best.theta[:0], e.theta...), product: append(g.best.product[:0], e.product...), feasible: e.feasible}
	return v
}

func (g *gap) judgeWith(e *evaluation, dual *dualPoint, lambda float64) Verdict {
	v := e.Verdict
	e.Scatter(g.all)
	defer g.unscatter(e)
	h, x, product := g.reduce(e, dual.product, lambda)
	v.Objective, v.gradient, v.Measured = e.value+h.Value(x), dual.product, !e.byGram
	if g.Piecewise() != nil {
		v.Dual = dual.theta
	}
	if g.projector != nil && mayRecede(g.Problem) && h.Vanishes(x) {
		if e.separatesAll == nil {
			e.separatesAll = new(separatesAll(g.Problem, e.z))
		}
		v.unbounded = *e.separatesAll
	}
	gap := math.Inf(1)
	if dual.feasible {
		v.Scale, gap = convex.LeastGap(h, x, product, func(s float64) float64 { return g.lossSlack(e, dual, s) })
	}
	if !dual.feasible || g.hurry && math.IsInf(gap, 1) { // θ = 0 is always feasible, and no built-in loss is negative
		v.Scale, gap = 0, e.value+h.Slack(x, product, 0)
	}
	gap += e.allowance + sumRounding(g.Problem)*v.Objective
	v.Certificate = core.Certificate{Kind: core.DualityGap, Gap: gap, Relative: ratio(gap, g.Null.Objective)}
	return v
}

// lossSlack bounds the loss's part of the gap, with the dual point sθ.
func (g *gap) lossSlack(e *evaluation, dual *dualPoint, s float64) float64 {
	quadratic := (1 - s) * (1 - s) * e.value
	switch {
	case e.byGram:
		return quadratic
	case dual != &e.dualPoint:
		return g.Loss.Slack(e.z, e.slopes, dual.theta, s)
	case g.hurry && s > e.scale:
		return math.Inf(1)
	case g.hurry && e.scale > 0, s < e.scale && quadratic > 10*g.tolerance*g.Null.Objective:
		// The slack is convex in s, and at most the loss at 0. That bound spares a look at the rows
		// when the point is tried at the next λ, for which it is far off.
		return e.value + s/e.scale*(e.slack-e.value)
	}
	e.scale, e.slack = s, max(0, g.Loss.Slack(e.z, e.slopes, e.theta, s))
	return e.slack
}

// reduce returns the penalty, the point and the product on the variables that can add to the gap.
// In a sparse model those are few: a variable at 0 whose product is within its L1 term adds nothing.
func (g *gap) reduce(e *evaluation, product []float64, lambda float64) (h convex.Conjugate, x, reduced []float64) {
	b := g.Blocks()
	if own, ok := g.OwnPenalty.(core.DualPenalty); ok {
		return newOwnPenalty(own, g.Faults, product), g.all, product
	}
	if b == nil {
		return g.Penalty.At(lambda), g.all, product
	}
	if ridge, ok := b.AsRidge(lambda); ok {
		return ridge, g.all, product
	}
	g.active.Reset(len(e.Columns) + 1)
	g.x, g.product = g.x[:0], g.product[:0]
	add := func(j int32, product float64) {
		b.Append(&g.active, lambda, j)
		g.x, g.product = append(g.x, g.all[j]), append(g.product, product)
	}
	for _, j := range e.Columns {
		if b.GroupWeight(j) == 0 {
			add(j, product[j])
		}
	}
	for _, j := range b.Forced {
		if g.all[j] == 0 { // which makes the objective infinite
			add(j, product[j])
		}
	}
	g.addViolators(b, product, lambda, add)
	for _, members := range b.Members {
		if !slices.ContainsFunc(members, func(j int32) bool { return g.all[j] != 0 }) && !b.MayMove(members, product, lambda) {
			continue
		}
		places := make([]int32, len(members))
		for k, j := range members {
			places[k] = int32(len(g.x))
			add(j, product[j])
		}
		if lambda > 0 {
			g.active.Members = append(g.active.Members, places)
		}
	}
	return g.active.Simplest(), g.x, g.product
}

// addViolators adds the variables at 0 whose product exceeds their L1 term. Of those that only limit
// the dual point's scale, having no ridge term and no bound in their way, the worst stands for all.
func (g *gap) addViolators(b *penalty.Blocks, products []float64, lambda float64, add func(j int32, product float64)) {
	worst, most := int32(-1), 0.0
	l1, plain := b.L1[:len(products)], len(b.Terms.L2) == 0 && !b.Bounded() && b.Members == nil
	for at, product := range products {
		if math.Abs(product) <= lambda*l1[at] || b.GroupOf != nil && b.GroupOf[at] >= 0 || g.all[at] != 0 {
			continue
		}
		if j := int32(at); !plain {
			t := b.Term(j)
			if t.Reach(-product) == 0 {
				continue
			}
			if t.L2 > 0 || !math.IsInf(t.Reach(-product), 1) {
				add(j, product)
				continue
			}
		}
		if !(math.Abs(product) <= most*l1[at]) && !math.IsNaN(most) {
			worst, most = int32(at), math.Abs(product)/l1[at]
		}
	}
	if worst >= 0 { // the margin covers those that rounding made it tie with
		add(worst, products[worst]*(1+4*convex.Epsilon))
	}
}
