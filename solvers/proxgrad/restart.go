package proxgrad

import (
	"cmp"

	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// Restart is a rule that tells FISTA when to drop its momentum. Use [GradientRestart], [FunctionRestart] or [SpeedRestart],
// or make your own with [NewRestart].
type Restart interface {
	name() string
	fires(o *oracle.Oracle, s step) bool
}

// step is an accelerated step that has passed the line search.
type step struct {
	previous     *oracle.Point // x_{k−2}
	current      *oracle.Point // x_{k−1}
	extrapolated *oracle.Point // y_{k−1}
	trial        *oracle.Point // z_k = T_L(y_{k−1})
	age          int           // steps since the last restart, this one included
	restarts     int
}

// GradientRestart restarts when the last move runs against the gradient mapping: ⟨z − x, y − z⟩ > 0, where x is the old
// iterate, y the extrapolated point and z the new iterate. Bao, Chen, Li and Shen (2025) prove that FISTA then converges
// linearly for strongly convex f, without knowing the modulus. The test compares vectors, so it keeps working when
// objective values agree to rounding.
type GradientRestart struct{}

func (GradientRestart) name() string { return "gradient-restart" }

func (GradientRestart) fires(o *oracle.Oracle, s step) bool {
	return o.Inner(s.trial, s.current, s.extrapolated, s.trial) > 0
}

// FunctionRestart restarts when the objective rises (O'Donoghue and Candès 2015). It stops restarting once objective values
// agree to rounding, so it is slower than GradientRestart at tolerances below about 1e-7.
type FunctionRestart struct{}

func (FunctionRestart) name() string { return "function-restart" }

func (FunctionRestart) fires(o *oracle.Oracle, s step) bool {
	return oracle.Rises(o.Objective(s.trial), o.Objective(s.current))
}

// SpeedRestart restarts when a step is shorter than the one before it. Su, Boyd and Candès (2016) propose it, with FISTA's
// KeepStep set. It tends to restart early and often.
type SpeedRestart struct {
	// MinSteps is the fewest steps between restarts. The default is 10.
	MinSteps int
}

func (SpeedRestart) name() string { return "speed-restart" }

func (rule SpeedRestart) fires(o *oracle.Oracle, s step) bool {
	return s.age >= cmp.Or(rule.MinSteps, 10) && o.Distance2(s.trial, s.current) < o.Distance2(s.current, s.previous)
}
