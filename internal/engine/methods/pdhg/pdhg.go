// Package pdhg solves problems with a piecewise linear loss as the saddle point
//
//	min over x, max over θ in a box, of θ·(Ax − y) + h(x).
//
// The step T is the primal-dual hybrid gradient (PDHG) step of Chambolle and Pock (2011). It is used in the restarted,
// reflected Halpern iteration of Lu and Yang (2024), which converges linearly on linear programs: each step is doubled and
// then drawn back towards an anchor, the point of the last restart. The ratio of the primal and dual step sizes adapts as
// in Applegate et al. (2021).
package pdhg

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// pair is a primal-dual point z = (x, θ), with its products. Ax is cached inside x.
type pair struct {
	x              *oracle.Point
	theta, product []float64 // θ and Aᵀθ
}

// run is the state of the method.
type run struct {
	oracle              *oracle.Oracle
	y, weights, inverse []float64 // the responses, the row weights w, and the dual metric 1/w
	lower, upper        []float64 // the box that θ lies in

	current, stepped, anchor pair    // z, T(z), z_0
	norm                     float64 // an estimate of ‖A‖, from above
	balance                  float64 // the primal step is balance/norm, and the dual step is 1/(balance·norm)
	firstBalance             float64

	age, steps, restarts int     // age counts the steps since the last restart
	first, last          float64 // the fixed-point residual ‖T(z) − z‖² at the anchor, and one step ago
}

// Start begins a run from start, with θ = 0. The problem's loss must be piecewise linear.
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
	r.firstBalance = cmp.Or(o.Null.Objective, 1) // Ax has the loss's units, and θ/w has none
	r.balance = r.firstBalance
	return r
}

// operatorNorm estimates ‖A‖, from the primal metric to the dual one, by power iteration.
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

// Step computes T(z), and then either restarts there or moves z by the Halpern iteration.
func (r *run) Step() {
	o, set := r.oracle, r.oracle.Kernels
	from, to := r.current, r.stepped
	primalStep, dualStep := r.balance/r.norm, 1/(r.balance*r.norm)
	o.Prox(to.x, from.x.X, from.product, primalStep)
	before, after := o.Image(from.x), o.Image(to.x)
	for i, w := range r.weights {
		to.theta[i] = min(max(from.theta[i]+dualStep*w*(2*after[i]-before[i]-r.y[i]), r.lower[i]), r.upper[i])
	}
	o.MulTrans(to.product, to.theta)

	distances := o.Distance2(to.x, from.x)/primalStep + r.dualDistance2(to, from)/dualStep
	coupling := 2 * set.DiffDot(to.product, from.product, to.x.X, from.x.X, nil)
	if math.Abs(coupling) > distances+oracle.Rounding(o.Null.Objective)*convex.Epsilon {
		r.norm *= 1.1 // the coupling term can exceed the distances only if the estimate of ‖A‖ is too low
		r.restart()
		return
	}
	change := distances - coupling // ‖T(z) − z‖², in the norm in which T is nonexpansive
	r.age, r.steps = r.age+1, r.steps+1
	if r.age == 1 {
		r.first = change
	} else if r.restartIsDue(change) {
		r.rebalance()
		r.restart()
		return
	}
	r.last = change
	r.lerp(from, from, to, 2)                        // reflect
	r.lerp(from, from, r.anchor, 1/float64(r.age+1)) // draw towards the anchor
}

// restartIsDue applies the three restart criteria of Applegate et al. (2021) to the squared fixed-point residual.
func (r *run) restartIsDue(change float64) bool {
	fellFar := change <= 0.04*r.first
	fellAndRose := change <= 0.64*r.first && change > r.last
	ranLong := float64(r.age) >= 0.36*float64(r.steps)
	return fellFar || fellAndRose || ranLong
}

// dualDistance2 returns the squared distance between the dual parts of two pairs, in the dual metric.
func (r *run) dualDistance2(a, b pair) float64 {
	return r.oracle.Ranks.Total(r.oracle.Kernels.DiffDot(a.theta, b.theta, a.theta, b.theta, r.inverse))
}

// lerp sets dst = a + t(b − a).
func (r *run) lerp(dst, a, b pair, t float64) {
	r.oracle.Lerp(dst.x, a.x, b.x, t)
	r.oracle.Kernels.Lerp(dst.theta, a.theta, b.theta, t)
	r.oracle.Kernels.Lerp(dst.product, a.product, b.product, t)
}

// rebalance moves the balance halfway, on a log scale, to the ratio of the primal and the dual distance covered since the
// last restart.
func (r *run) rebalance() {
	ratio := math.Sqrt(r.oracle.Distance2(r.stepped.x, r.anchor.x) / r.dualDistance2(r.stepped, r.anchor))
	if ratio > 0 { // +Inf too, when θ has not moved
		r.balance *= math.Sqrt(min(max(ratio/r.balance, 0.01), 100))
		r.balance = min(max(r.balance, r.firstBalance/1e12), r.firstBalance*1e12)
	}
}

// restart makes T(z) both the current point and the anchor.
func (r *run) restart() {
	for _, p := range [...]pair{r.current, r.anchor} {
		p.x.Set(r.stepped.x)
		copy(p.theta, r.stepped.theta)
		copy(p.product, r.stepped.product)
	}
	r.age, r.restarts = 0, r.restarts+1
}

// State returns the primal and dual parts of T(z).
func (r *run) State() oracle.State {
	state := oracle.State{Point: r.stepped.x, StepSize: r.balance / r.norm, Restarts: r.restarts}
	if r.steps > 0 {
		state.Dual = r.stepped.theta
	}
	return state
}
