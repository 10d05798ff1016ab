// Package pdhg solves problems with a piecewise linear loss as the saddle point
//
//	min over x, max over θ in a box, of θ·(Ax − y) + h(x).
//
// The step is the primal-dual hybrid gradient of Chambolle and Pock (2011). It
// is reflected, drawn towards an anchor and restarted as in Lu and Yang (2024),
// which converges linearly on linear programs. The balance of the two step
// sizes adapts as in Applegate et al. (2021).
package pdhg

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// pair is a primal and a dual point. The primal one keeps Ax itself.
type pair struct {
	x              *oracle.Point
	theta, product []float64 // θ and Aᵀθ
}

type run struct {
	oracle              *oracle.Oracle
	y, weights, inverse []float64 // the dual metric is inverse = 1/w
	lower, upper        []float64

	current, stepped, anchor pair    // z, T(z), z_0
	norm, balance            float64 // the steps are balance/norm and 1/(balance·norm)
	unit                     float64 // the first balance

	age, steps, restarts int
	first, last          float64 // ‖T(z) − z‖² at the anchor, and a step ago
}

// Start begins a run for the driver.
func Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	loss := o.Piecewise()
	vector := func() []float64 { return make([]float64, o.Rows) }
	r := &run{oracle: o, y: loss.Kernel().Y, weights: loss.Kernel().W, inverse: vector(), lower: vector(), upper: vector()}
	for i, w := range r.weights {
		r.lower[i], r.upper[i] = loss.Box(i)
		if w > 0 {
			r.inverse[i] = 1 / w
		}
	}
	for _, p := range []*pair{&r.current, &r.stepped, &r.anchor} {
		*p = pair{o.NewPoint(start), vector(), make([]float64, o.Dim())}
	}
	r.norm = 1.02 * r.operatorNorm()
	r.unit = cmp.Or(o.Null.Objective, 1) // Ax has the loss's units, and θ/w has none
	r.balance = r.unit
	return r
}

// operatorNorm estimates ‖A‖ between the two metrics by power iteration.
func (r *run) operatorNorm() float64 {
	o, random := r.oracle, rand.New(rand.NewPCG(1, 1))
	probe, origin, weighted := o.NewPoint(nil), o.NewPoint(nil), make([]float64, o.Rows)
	for j, m := range o.M {
		probe.X[j] = random.NormFloat64() / math.Sqrt(m)
	}
	square := 1.0
	for k := 0; k < 20 && !o.Stopped(); k++ {
		floats.Scale(1/math.Sqrt(o.Distance2(probe, origin)), probe.X)
		probe.Changed()
		floats.MulTo(weighted, r.weights, o.Image(probe))
		o.MulTrans(probe.X, weighted)
		floats.Div(probe.X, o.M)
		square = math.Sqrt(o.Distance2(probe, origin))
		if !(square > 0) {
			return 1
		}
	}
	return math.Sqrt(square)
}

func (r *run) Step() {
	o, set, from, to := r.oracle, r.oracle.Kernels, r.current, r.stepped
	primalStep, dualStep := r.balance/r.norm, 1/(r.balance*r.norm)
	o.Prox(to.x, from.x.X, from.product, primalStep)
	before, after := o.Image(from.x), o.Image(to.x)
	for i, w := range r.weights {
		to.theta[i] = min(max(from.theta[i]+dualStep*w*(2*after[i]-before[i]-r.y[i]), r.lower[i]), r.upper[i])
	}
	o.MulTrans(to.product, to.theta)

	apart := o.Distance2(to.x, from.x)/primalStep + r.dualDistance2(to, from)/dualStep
	coupling := 2 * set.DiffDot(to.product, from.product, to.x.X, from.x.X, nil)
	if math.Abs(coupling) > apart+oracle.Rounding(o.Null.Objective)*convex.Epsilon {
		r.norm *= 1.1 // the estimate was too low
		r.restart()
		return
	}
	change := apart - coupling
	r.age, r.steps = r.age+1, r.steps+1
	if r.age == 1 {
		r.first = change
	} else if change <= 0.04*r.first || change <= 0.64*r.first && change > r.last || float64(r.age) >= 0.36*float64(r.steps) {
		r.rebalance()
		r.restart()
		return
	}
	r.last = change
	r.lerp(from, from, to, 2)
	r.lerp(from, from, r.anchor, 1/float64(r.age+1))
}

func (r *run) dualDistance2(a, b pair) float64 {
	return r.oracle.Ranks.Total(r.oracle.Kernels.DiffDot(a.theta, b.theta, a.theta, b.theta, r.inverse))
}

func (r *run) lerp(dst, a, b pair, t float64) {
	r.oracle.Lerp(dst.x, a.x, b.x, t)
	r.oracle.Kernels.Lerp(dst.theta, a.theta, b.theta, t)
	r.oracle.Kernels.Lerp(dst.product, a.product, b.product, t)
}

// rebalance moves the balance halfway to the ratio of the distances covered.
func (r *run) rebalance() {
	ratio := math.Sqrt(r.oracle.Distance2(r.stepped.x, r.anchor.x) / r.dualDistance2(r.stepped, r.anchor))
	if ratio > 0 { // +Inf too, when θ has not moved
		r.balance *= math.Sqrt(min(max(ratio/r.balance, 0.01), 100))
		r.balance = min(max(r.balance, r.unit/1e12), r.unit*1e12)
	}
}

func (r *run) restart() {
	for _, p := range [...]pair{r.current, r.anchor} {
		p.x.Set(r.stepped.x)
		copy(p.theta, r.stepped.theta)
		copy(p.product, r.stepped.product)
	}
	r.age, r.restarts = 0, r.restarts+1
}

func (r *run) State() oracle.State {
	state := oracle.State{Point: r.stepped.x, StepSize: r.balance / r.norm, Restarts: r.restarts}
	if r.steps > 0 {
		state.Dual = r.stepped.theta
	}
	return state
}
