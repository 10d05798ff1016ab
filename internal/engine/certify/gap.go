package certify

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
)

// gap certifies points by their duality gap. Package convex gives the formula.
type gap struct {
	*Certifier
	projector *projector // nil if no variable is free
	// scalable says that every variable has some penalty. Scaling alone can then make θ feasible if the projector fails.
	scalable bool
	// skipRows says to bound the loss's slack from cached values, instead of summing it over the rows.
	skipRows bool

	evaluations []*evaluation // one for each candidate of a batch
	last        *evaluation   // the evaluation of the most recent candidate
	// best is the dual point with the smallest gap so far. It is kept only for a piecewise linear loss, whose slopes make a
	// poor dual point.
	best dualPoint

	// Storage for the results of reduce: the penalty, x and Aᵀθ on the variables that can add to the gap.
	active     penalty.Grouped
	x, product []float64
}

// newGap returns a gap that projects the dual point for the free variables. scalable says that every variable has some
// penalty.
func newGap(c *Certifier, free []int32, scalable bool) *gap {
	g := &gap{Certifier: c, scalable: scalable}
	if len(free) > 0 {
		g.projector = newProjector(c.Problem, free)
	}
	return g
}

// judge returns the verdict on an evaluated point at the given λ. For a piecewise linear loss it tries both the point's own
// dual point and the best earlier one, and keeps the one with the smaller gap.
func (g *gap) judge(e *evaluation, lambda float64) Verdict {
	v := g.judgeWith(e, &e.dualPoint, lambda)
	if g.Piecewise() == nil {
		return v
	}
	if g.best.feasible {
		kept := g.judgeWith(e, &g.best, lambda)
		if !(v.Certificate.Gap <= kept.Certificate.Gap) {
			kept.gradient = v.gradient // the method needs to know where its own dual point is infeasible
			return kept
		}
	}
	g.best = dualPoint{theta: append(g.best.theta[:0], e.theta...), product: append(g.best.product[:0], e.product...), feasible: e.feasible}
	return v
}

// judgeWith returns the verdict on an evaluated point at the given λ, with the gap taken against a multiple of the given
// dual point.
func (g *gap) judgeWith(e *evaluation, dual *dualPoint, lambda float64) Verdict {
	v := e.Verdict
	e.Scatter(g.all)
	defer g.unscatter(e)
	h, x, product := g.reduce(e, dual.product, lambda)
	v.Objective = e.value + h.Value(x)
	v.gradient = dual.product
	v.Measured = !e.byGram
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
	if !dual.feasible || g.skipRows && math.IsInf(gap, 1) {
		// Fall back on θ = 0, which is always feasible. No built-in loss is negative, so the loss's slack there is at most
		// its value.
		v.Scale, gap = 0, e.value+h.Slack(x, product, 0)
	}
	gap += e.allowance + sumRounding(g.Problem)*v.Objective
	v.Certificate = core.Certificate{Kind: core.DualityGap, Gap: gap, Relative: ratio(gap, g.Null.Objective)}
	return v
}

// lossSlack returns an upper bound on the loss's part of the gap, at the evaluated point and the dual point s·θ.
func (g *gap) lossSlack(e *evaluation, dual *dualPoint, s float64) float64 {
	quadratic := (1 - s) * (1 - s) * e.value // exact for squared loss, and otherwise an estimate
	farFromTolerance := quadratic > 10*g.tolerance*g.Null.Objective
	switch {
	case e.byGram:
		return quadratic
	case dual != &e.dualPoint:
		return g.Loss.Slack(e.z, e.slopes, dual.theta, s)
	case g.skipRows && s > e.scale:
		return math.Inf(1)
	case g.skipRows && e.scale > 0, s < e.scale && farFromTolerance:
		// The slack is convex in s, and at s = 0 it is at most the loss, so interpolating between 0 and the cached scale
		// gives an upper bound. That saves a sum over the rows when a solution is tried at the next λ, where it is far from
		// optimal.
		return e.value + s/e.scale*(e.slack-e.value)
	}
	e.scale, e.slack = s, max(0, g.Loss.Slack(e.z, e.slopes, e.theta, s))
	return e.slack
}

// reduce returns the penalty, x and Aᵀθ restricted to the variables that can add to the gap. In a sparse model these are
// few, because a variable at 0 adds nothing if its entry of Aᵀθ is within its L1 weight. The point must be scattered in
// g.all, and the results are valid until the next call.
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
	g.x, g.product = slices.Grow(g.x[:0], len(e.Columns)+1), slices.Grow(g.product[:0], len(e.Columns)+1)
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
		if g.all[j] == 0 { // its bounds exclude 0, so the objective is infinite
			add(j, product[j])
		}
	}
	g.addViolators(b, product, lambda, add)
	for _, members := range b.Members {
		isActive := slices.ContainsFunc(members, func(j int32) bool { return g.all[j] != 0 })
		if !isActive && !b.MayMove(members, product, lambda) {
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

// addViolators calls add for the ungrouped variables at 0 whose entry of Aᵀθ exceeds their L1 weight. A violator with no
// ridge term and no bound in its way affects the gap only by limiting the scale of the dual point, so of all such variables
// only the worst is added.
func (g *gap) addViolators(b *penalty.Blocks, products []float64, lambda float64, add func(j int32, product float64)) {
	worst, most := int32(-1), 0.0
	l1 := b.L1[:len(products)]
	onlyL1 := len(b.Terms.L2) == 0 && !b.Bounded() && b.Members == nil
	for at, product := range products {
		if math.Abs(product) <= lambda*l1[at] || b.GroupOf != nil && b.GroupOf[at] >= 0 || g.all[at] != 0 {
			continue
		}
		if j := int32(at); !onlyL1 {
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
	if worst >= 0 {
		// The slight inflation covers any other violator that is worse, but that rounding made look no worse.
		add(worst, products[worst]*(1+4*convex.Epsilon))
	}
}
