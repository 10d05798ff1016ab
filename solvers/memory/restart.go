package memory

import (
	"cmp"
	"fmt"
	"math"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Restart restarts AGMM whenever its guarantee reaches a threshold: Algorithms
// 3.5 and 3.6. If F grows quadratically away from its minimisers, as the LASSO
// does, the rate is then linear and close to the best possible.
type Restart struct {
	// Growth is a known μ with F(x) − F* ≥ (μ/2)·dist(x)², in the problem's
	// metric. It fixes the threshold at 1/(μ·Contraction). If it is 0, the
	// threshold is learnt from the objective's progress.
	Growth float64
	// Contraction is D in (0, ½), the factor by which each run should cut the
	// error. The default is e⁻².
	Contraction float64
	// Factor is s > 1, which multiplies a threshold that proves too low. The
	// default is 4.
	Factor float64
	// Hard empties the bundle at each restart. By default it is kept.
	Hard bool
}

func (m *Restart) check() error {
	switch {
	case m == nil:
	case !(m.Growth >= 0 && m.Growth <= math.MaxFloat64):
		return fmt.Errorf("the growth constant is %v, but must be finite and not negative", m.Growth)
	case !(m.Contraction >= 0 && m.Contraction < 0.5):
		return fmt.Errorf("the contraction is %v, but must be between 0 and 0.5", m.Contraction)
	case m.Factor != 0 && !(m.Factor > 1 && m.Factor <= 1e6):
		return fmt.Errorf("the threshold's factor is %v, but must be above 1 and at most 1000000", m.Factor)
	}
	return nil
}

func (m *Restart) wrap(inner *agmm) *restarted {
	r := &restarted{agmm: inner, Restart: *m, firstStep: inner.oracle.NewPoint(nil), began: inner.objective}
	r.Contraction, r.Factor = cmp.Or(m.Contraction, math.Exp(-2)), cmp.Or(m.Factor, 4)
	if m.Growth > 0 {
		r.threshold = 1 / (m.Growth * r.Contraction)
	}
	return r
}

type restarted struct {
	*agmm
	Restart
	threshold float64 // Ū, or 0 during the first run if μ is unknown
	restarts  int

	firstStep      *oracle.Point // T(r_j)
	firstObjective float64
	began, gained  float64 // F(r_j), and F(r_{j−1}) − F(r_j)

	// The first run's recent past, as a ring.
	past           [2 * resolution]milestone
	oldest, newest int
}

type milestone struct{ guarantee, objective float64 }

// resolution is how many milestones are kept, at most, while the guarantee
// grows by Factor.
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
	gained := r.began - r.objective
	if r.Growth == 0 && r.restarts > 0 && !r.contracts(gained, r.gained) { // (3.67)
		r.threshold *= r.Factor
	}
	r.began, r.gained, r.restarts = r.objective, gained, r.restarts+1
}

// contracts reports whether a gain is as small beside an earlier one as it
// would be if the error had been cut by the Contraction.
func (r *restarted) contracts(gain, earlier float64) bool {
	return gain <= r.Contraction/(1-r.Contraction)*max(earlier, 0)+oracle.Rounding(r.objective)
}

// slowed is (3.64), which ends the first run. It compares the progress before
// and after the step m at which the guarantee was 1/Factor of what it is now.
// As printed the test holds trivially when m = k, so that case is skipped.
func (r *restarted) slowed() bool {
	at := func(k int) *milestone { return &r.past[k%len(r.past)] }
	for r.oldest < r.newest && at(r.oldest).guarantee < r.guarantee/r.Factor {
		r.oldest++
	}
	if middle := at(r.oldest).objective; r.oldest < r.newest && r.contracts(middle-r.objective, r.began-middle) {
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
