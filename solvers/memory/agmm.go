package memory

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/methods/ipp"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// AGMM is the accelerated gradient method with memory: Algorithm 3.2, and with
// strong convexity Algorithm 3.4. Its error falls like 1/k², or linearly with
// a known modulus. With a Bundle of Size 1 it is ACGM.
//
// The bundle raises the guarantee A_k in the bound F(x_k) − F* ≤ d0²/(2A_k), but a larger guarantee also means more
// momentum. So without a known modulus or a Restart, AGMM is slower than ACGM.
type AGMM struct {
	// LineSearch controls the step length 1/L. The zero value finds L by backtracking.
	LineSearch core.LineSearch
	// Bundle is the method's memory.
	Bundle Bundle
	// NewtonSteps limits the steps of the search that raises the guarantee in each iteration. The paper calls that search
	// the middle method: Algorithms 3.1 and 3.3. The default is 2.
	NewtonSteps int
	// Convexity gives known moduli of strong convexity. It is not used with a Restart.
	Convexity core.Convexity
	// Restart is nil for no restarts.
	Restart *Restart
}

// Name returns "agmm", or "acgm" for a bundle of size 1. With a Restart, the name has the prefix "restart-".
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

// Check returns an error if a parameter is out of range.
func (m AGMM) Check() error {
	if m.NewtonSteps < 0 || m.NewtonSteps > 1000 {
		return message.New(diagnostic.InvalidOption, "the number of Newton steps is %d, but must be between 1 and 1000", m.NewtonSteps)
	}
	return cmp.Or(oracle.CheckSearch(m.LineSearch), m.Bundle.check(), oracle.CheckConvexity(m.Convexity, m.LineSearch), m.Restart.check())
}

// Start begins a run inside solvers.Solve.
//
// Deprecated: Start has internal types in its signature, and is only for this module's own packages. To run the method,
// set it as the Method of solvers.Settings and call solvers.Solve.
func (m AGMM) Start(o *oracle.Oracle, start *oracle.Point) oracle.Run {
	r := &agmm{
		model: m.Bundle.start(o), oracle: o, search: o.NewSearch(m.LineSearch, start), newtonSteps: cmp.Or(m.NewtonSteps, 2),
		origin: o.NewPoint(start), current: o.NewPoint(start), leader: o.NewPoint(start), mixed: o.NewPoint(nil), trial: o.NewPoint(nil),
		objective: o.Objective(start),
	}
	r.firstWeights, r.candidate = make([]float64, r.Size), make([]float64, r.Size)
	r.cuts.Commit(0, r.objective) // a placeholder, which gets no weight
	if m.Restart != nil {
		return m.Restart.wrap(r)
	}
	r.lossMu, r.penaltyMu = o.Moduli(m.Convexity)
	r.search.Above(r.lossMu)
	return r
}

// agmm is a run of AGMM. Slot 0 of its bundle holds the aggregate cut (3.13), a convex combination of all the earlier cuts.
type agmm struct {
	model
	oracle            *oracle.Oracle
	search            *oracle.Search
	newtonSteps       int
	lossMu, penaltyMu float64

	origin, current, leader *oracle.Point // x_0, x_k, v_k
	mixed, trial            *oracle.Point // y_{k+1}, x_{k+1}
	objective, guarantee    float64       // F(x_k), A_k
	firstWeights, candidate []float64     // weights of the cuts: λ^(0), and the middle method's trial λ
}

func (r *agmm) Step() {
	o, mu := r.oracle, r.lossMu+r.penaltyMu
	weight, ok := r.descend()
	if !ok {
		return
	}
	r.current, r.trial = r.trial, r.current
	r.objective = o.Objective(r.current)
	value := r.makeCut(o, r.current, r.mixed, r.origin, r.objective, r.search.L+r.penaltyMu, mu)
	share := weight / (r.guarantee + weight)
	if r.Size == 1 {
		o.Kernels.Lerp(r.cuts.Row(0), r.cuts.Row(0), r.cut, share)
		r.guarantee += weight
	} else {
		if r.guarantee == 0 { // the aggregate cut may still be a placeholder
			copy(r.cuts.Row(0), r.cut)
			r.cuts.Commit(0, value)
		}
		clear(r.firstWeights)
		slot := r.add(value, 1)
		r.firstWeights[slot], r.firstWeights[0] = share, 1-share // (3.14)
		r.guarantee = r.newton(r.guarantee+weight, mu)
		value = r.cuts.Mix(r.cut, r.weights)
		copy(r.cuts.Row(0), r.cut)
		r.cuts.Commit(0, value)
	}
	r.guarantee = ipp.Limit(r.guarantee, mu)
	o.Move(r.leader, r.origin, -r.guarantee/(1+mu*r.guarantee), r.cuts.Row(0)) // (3.37)
}

// descend runs the line search. It leaves x_{k+1} in r.trial and the direction x_{k+1} − y_{k+1} in r.cut, and returns the
// step's weight a_{k+1}. ok is false if the oracle stopped it first.
func (r *agmm) descend() (weight float64, ok bool) {
	o, mu := r.oracle, r.lossMu+r.penaltyMu
	for r.search.Begin(); !o.Stopped(); {
		total := r.guarantee  // A_k
		gamma := 1 + mu*total // γ_k
		excess := r.search.L - r.lossMu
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

// newton is the search that the paper calls the middle method. Starting from a guarantee A_{k+1} that is valid for
// r.firstWeights, it raises the guarantee by Newton steps for as long as some combination of the cuts keeps ψ* ≥
// F(x_{k+1}), where ψ* is the minimum of the estimate function. It returns the largest guarantee that passed, and leaves
// its weights in r.weights.
func (r *agmm) newton(guarantee, mu float64) (valid float64) {
	valid = guarantee
	copy(r.weights, r.firstWeights)
	for range r.newtonSteps {
		gamma := 1 + mu*guarantee
		copy(r.candidate, r.firstWeights)
		least, curvature := r.cuts.Maximise(r.candidate, r.cuts.Values, guarantee/gamma, r.InnerSteps)
		rounding := 4 * oracle.Rounding(math.Abs(least)+guarantee/gamma*curvature)
		margin := least - r.objective - rounding
		if !(margin > 0) {
			break
		}
		valid = guarantee
		r.weights, r.candidate = r.candidate, r.weights
		// (3.9) and (3.30). If the weights stay the same, the exact step makes the next test a tie. Stop short of that by
		// the rounding, so that the test passes.
		guarantee += 2 * gamma * gamma * max(0, margin-rounding) / curvature
		if !(guarantee*r.search.L < 1e30) {
			break // the cuts cancel, so x_{k+1} is a solution
		}
	}
	return valid
}

// restartAt moves the run to the given point and begins a new estimate function there. It keeps the bundle's cuts unless
// hard is set.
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
