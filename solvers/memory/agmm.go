package memory

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// AGMM is the accelerated gradient method with memory: Algorithm 3.2, and with
// strong convexity Algorithm 3.4. Its error falls like 1/k², or linearly with
// a known modulus. With a Bundle of Size 1 it is ACGM.
//
// The bundle raises the guarantee, but a larger guarantee also means more
// momentum. So without a known modulus or a Restart, AGMM is slower than ACGM.
type AGMM struct {
	LineSearch core.LineSearch
	Bundle     Bundle
	// NewtonSteps limits the steps of the middle method, Algorithms 3.1 and 3.3,
	// which raises the guarantee. The default is 2.
	NewtonSteps int
	// Convexity is not used with a Restart.
	Convexity core.Convexity
	// Restart is nil for no restarts.
	Restart *Restart
}

// Name returns "agmm" or, for a bundle of 1, "acgm", after "restart-" if there
// is a Restart.
func (m AGMM) Name() string {
	name := "agmm"
	if m.Bundle.Size == 1 {
		name = "acgm"
	}
	if m.Restart != nil {
		return "restart-" + name
	}
	return name
}

// Check reports a bad parameter.
func (m AGMM) Check() error {
	if m.NewtonSteps < 0 || m.NewtonSteps > 1000 {
		return fmt.Errorf("the number of Newton steps is %d, but must be between 1 and 1000", m.NewtonSteps)
	}
	return cmp.Or(oracle.CheckSearch(m.LineSearch), m.Bundle.check(), oracle.CheckConvexity(m.Convexity, m.LineSearch), m.Restart.check())
}

// Start begins a run for the driver.
func (m AGMM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	r := &agmm{
		model: m.Bundle.start(o), oracle: o, search: o.NewSearch(m.LineSearch, start), newtonSteps: cmp.Or(m.NewtonSteps, 2),
		origin: o.NewPoint(start), current: o.NewPoint(start), leader: o.NewPoint(start), mixed: o.NewPoint(nil), trial: o.NewPoint(nil),
		objective: o.Objective(start),
	}
	r.first, r.candidate = make([]float64, r.Size), make([]float64, r.Size)
	r.cuts.Commit(0, r.objective) // a placeholder, which gets no weight
	if m.Restart != nil {
		return m.Restart.wrap(r)
	}
	r.lossMu, r.penaltyMu = o.Moduli(m.Convexity)
	r.search.Above(r.lossMu)
	return r
}

// agmm keeps the mix of all earlier cuts, (3.13), in slot 0 of its bundle.
type agmm struct {
	model
	oracle            *oracle.Oracle
	search            *oracle.Search
	newtonSteps       int
	lossMu, penaltyMu float64

	origin, current, leader *oracle.Point // x_0, x_k, v_k
	mixed, trial            *oracle.Point // y_{k+1}, x_{k+1}
	objective, guarantee    float64       // F(x_k), A_k
	first, candidate        []float64     // λ^(0), and the middle method's λ
}

func (r *agmm) Step() {
	o, mu := r.oracle, r.lossMu+r.penaltyMu
	weight, ok := r.descend()
	if !ok {
		return
	}
	r.current, r.trial, r.objective = r.trial, r.current, o.Objective(r.trial)
	value := r.makeCut(o, r.current, r.mixed, r.origin, r.objective, r.search.L+r.penaltyMu, mu)
	share := weight / (r.guarantee + weight)
	if r.Size == 1 {
		o.Kernels.Lerp(r.cuts.Row(0), r.cuts.Row(0), r.cut, share)
		r.guarantee += weight
	} else {
		if r.guarantee == 0 { // the old mix may be a placeholder
			copy(r.cuts.Row(0), r.cut)
			r.cuts.Commit(0, value)
		}
		clear(r.first)
		r.first[r.add(value, 1)], r.first[0] = share, 1-share // (3.14)
		r.guarantee = r.newton(r.guarantee+weight, mu)
		value = r.cuts.Mix(r.cut, r.weights)
		copy(r.cuts.Row(0), r.cut)
		r.cuts.Commit(0, value)
	}
	r.guarantee = ipp.Limit(r.guarantee, mu)
	o.Move(r.leader, r.origin, -r.guarantee/(1+mu*r.guarantee), r.cuts.Row(0)) // (3.37)
}

// descend is the line search. It finds x_{k+1}, and returns a_{k+1}.
func (r *agmm) descend() (weight float64, ok bool) {
	o, mu := r.oracle, r.lossMu+r.penaltyMu
	for r.search.Begin(); !o.Stopped(); {
		total, gamma, excess := r.guarantee, 1+mu*r.guarantee, r.search.L-r.lossMu
		sum := gamma + total*mu
		weight = sum / (2 * excess) * (1 + math.Sqrt(1+4*excess*total/sum*gamma/sum)) // (3.31)
		if !(weight <= math.MaxFloat64) {
			o.Fail(oracle.ErrNoStep)
			break
		}
		o.Lerp(r.mixed, r.current, r.leader, weight/(total*(1+mu*weight/gamma)+weight)) // (3.32)
		o.Gradient(r.mixed)
		if !o.InDomain(r.mixed) {
			r.restartAt(r.current, true)
			continue
		}
		o.Step(r.trial, r.mixed, r.search.L)
		o.Measure(r.cut, r.trial, r.mixed)
		if r.search.Accepts(r.trial, r.mixed) {
			return weight, true
		}
	}
	return 0, false
}

// newton is the middle method. It raises the guarantee for as long as some mix
// of the cuts, which it leaves in r.weights, keeps ψ* ≥ F(x_{k+1}).
func (r *agmm) newton(guarantee, mu float64) (valid float64) {
	valid = guarantee
	copy(r.weights, r.first)
	for range r.newtonSteps {
		gamma := 1 + mu*guarantee
		copy(r.candidate, r.first)
		least, curvature := r.cuts.Maximise(r.candidate, r.cuts.Values, guarantee/gamma, r.InnerSteps)
		rounding := 4 * oracle.Rounding(math.Abs(least)+guarantee/gamma*curvature)
		margin := least - r.objective - rounding
		if !(margin > 0) {
			break
		}
		valid, r.weights, r.candidate = guarantee, r.candidate, r.weights
		// (3.9) and (3.30). Where the mix stays the same, that is a tie in the next test, which must pass.
		guarantee += 2 * gamma * gamma * max(0, margin-rounding) / curvature
		if !(guarantee*r.search.L < 1e30) {
			break // the cuts cancel, so x_{k+1} is a solution
		}
	}
	return valid
}

// restartAt begins a new estimate function at a point, and keeps the bundle
// unless hard is set.
func (r *agmm) restartAt(point *oracle.Point, hard bool) {
	if hard {
		r.cuts.Len = 1
	}
	floats.SubTo(r.cut[:len(point.X)], point.X, r.origin.X)
	r.cuts.Recentre(r.cut)
	r.current.Set(point)
	r.origin.Set(point)
	r.leader.Set(point)
	r.objective, r.guarantee = r.oracle.Objective(point), 0
}

func (r *agmm) State() oracle.State {
	return oracle.State{Point: r.current, StepSize: 1 / r.search.L, Guarantee: r.guarantee}
}
