package memory

import (
	"cmp"
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/message"
)

// Restart restarts AGMM whenever its guarantee A_k reaches a threshold: Algorithms
// 3.5 and 3.6. If F grows quadratically away from its minimisers, as the LASSO
// does, the rate is then linear and close to the best possible.
type Restart struct {
	// Growth is a known quadratic growth constant μ, with F(x) − F* ≥ (μ/2)·dist(x)², where dist is the distance to the
	// nearest minimiser in the problem's metric. It fixes the threshold at 1/(μ·Contraction). If it is 0, the threshold is
	// learnt from the objective's progress.
	Growth float64
	// Contraction is D, in (0, ½), the factor by which the error should fall between restarts. The default is e⁻².
	Contraction float64
	// Factor is s > 1, which multiplies a threshold that proves too low. The
	// default is 4.
	Factor float64
	// Hard empties the bundle at each restart. By default it is kept.
	Hard bool
}

// check returns an error if a field is out of range. A nil Restart is valid.
func (m *Restart) check() error {
	if m == nil {
		return nil
	}
	switch {
	case !(m.Growth >= 0 && m.Growth <= math.MaxFloat64):
		return message.New(diagnostic.InvalidOption, "the growth constant is %v, but must be finite and not negative", m.Growth)
	case !(m.Contraction >= 0 && m.Contraction < 0.5):
		return message.New(diagnostic.InvalidOption, "the contraction is %v, but must be between 0 and 0.5", m.Contraction)
	case m.Factor != 0 && !(m.Factor > 1 && m.Factor <= 1e6):
		return message.New(diagnostic.InvalidOption, "the threshold's factor is %v, but must be above 1 and at most 1000000", m.Factor)
	}
	return nil
}

// wrap adds restarts to a run of AGMM, with the defaults filled in.
func (m *Restart) wrap(inner *agmm) *restarted {
	r := &restarted{agmm: inner, Restart: *m, firstStep: inner.oracle.NewPoint(nil), startObjective: inner.objective}
	r.Contraction, r.Factor = cmp.Or(m.Contraction, math.Exp(-2)), cmp.Or(m.Factor, 4)
	if m.Growth > 0 {
		r.threshold = 1 / (m.Growth * r.Contraction)
	}
	return r
}

// restarted is AGMM with restarts. A run is the steps between two restarts, and r_j is the point at which run j began.
type restarted struct {
	*agmm
	Restart
	threshold float64 // Ū, the guarantee at which to restart; 0 during the first run if μ is unknown
	restarts  int

	firstStep      *oracle.Point // T(r_j) in the paper: the point after the current run's first step
	firstObjective float64       // the objective there
	startObjective float64       // F(r_j)
	gained         float64       // F(r_{j−1}) − F(r_j), what the previous run gained

	// past is a ring buffer of the first run's recent milestones, numbered from oldest up to but not including newest.
	past           [2 * resolution]milestone
	oldest, newest int
}

// milestone records the guarantee and the objective after some step.
type milestone struct{ guarantee, objective float64 }

// resolution is the most milestones that are recorded while the guarantee grows by one Factor.
const resolution = 256

func (r *restarted) Step() {
	fresh := r.guarantee == 0
	r.agmm.Step()
	if fresh {
		r.firstStep.Set(r.current)
		r.firstObjective = r.objective
	}
	if r.threshold == 0 && r.slowed() {
		r.threshold = r.guarantee
	}
	if r.threshold == 0 || r.guarantee < r.threshold {
		return
	}
	// Line 9 of Algorithm 3.5. AGMM is not monotone, and the proof of the linear rate (Proposition 3.6)
	// needs each run to end no higher than its first step.
	next := r.current
	if oracle.Rises(r.objective, r.firstObjective) {
		next = r.firstStep
	}
	r.restartAt(next, r.Hard)
	gained := r.startObjective - r.objective
	if r.Growth == 0 && r.restarts > 0 && !r.contracts(gained, r.gained) { // (3.67)
		r.threshold *= r.Factor
	}
	r.startObjective, r.gained = r.objective, gained
	r.restarts++
}

// contracts reports whether gain, a fall in the objective, is as small relative to the earlier fall as it would be if the
// error had shrunk by the factor Contraction in between.
func (r *restarted) contracts(gain, earlier float64) bool {
	return gain <= r.Contraction/(1-r.Contraction)*max(earlier, 0)+oracle.Rounding(r.objective)
}

// slowed is the test (3.64), which ends the first run when μ is unknown. It compares the progress before and after step m,
// at which the guarantee was 1/Factor of its current value. The test as printed holds trivially when m is the current step,
// so that case is skipped. If the test fails, slowed may record the current step as a milestone.
func (r *restarted) slowed() bool {
	at := func(k int) *milestone { return &r.past[k%len(r.past)] }
	for r.oldest < r.newest && at(r.oldest).guarantee < r.guarantee/r.Factor {
		r.oldest++
	}
	middle := at(r.oldest).objective
	if r.oldest < r.newest && r.contracts(middle-r.objective, r.startObjective-middle) {
		return true
	}
	if r.newest == 0 || r.guarantee > at(r.newest-1).guarantee*math.Pow(r.Factor, 1.0/resolution) {
		*at(r.newest) = milestone{r.guarantee, r.objective}
		r.newest++
	}
	return false
}

func (r *restarted) State() oracle.State {
	state := r.agmm.State()
	state.Restarts = r.restarts
	return state
}
