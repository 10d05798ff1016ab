package drive

import (
	"context"

	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// SolveBy solves the path by running a first-order method on all the variables. The method works at one λ, so the path must
// have only one, unless ctx has already ended and no step will be taken.
func (p Path) SolveBy(ctx context.Context, method oracle.Method) error {
	o := oracle.New(p.Problem, p.Lambdas[0])
	o.Tolerance = p.Tolerance
	o.Halt = func() bool { return ctx.Err() != nil }
	start := o.Begin(p.Start)
	if err := o.Err(); err != nil {
		return err
	}
	p.Pace = Oscillating
	if o.Piecewise() != nil || o.Kinked || o.Equalities != nil {
		p.Pace = Erratic
	}
	return p.Solve(ctx, &firstOrder{oracle: o, run: method.Start(o, start), name: method.Name()})
}

// firstOrder adapts an oracle.Run to the Method interface.
type firstOrder struct {
	oracle *oracle.Oracle
	run    oracle.Run
	name   string
	steps  int
}

// Step takes one step of the run, and returns the number of steps so far.
func (m *firstOrder) Step(_ []int, feedback []certify.Feedback) int {
	if len(feedback) > 0 {
		// The point was just certified. Certificates come about as often as the rounding in a carried gradient needs
		// clearing.
		m.oracle.Refresh(m.run.State().Point)
	}
	m.run.Step()
	m.steps++
	return m.steps
}

// Offers returns the run's current point as the only offer.
func (m *firstOrder) Offers() []Offer {
	s := m.run.State()
	if m.oracle.Piecewise() == nil {
		s.Dual = nil // the slopes of a smooth loss are a better dual point than the method's
	}
	return []Offer{{
		Candidate: certify.Candidate{Point: m.oracle.Export(s.Point), Dual: s.Dual, Cuts: s.Cuts, Multipliers: s.Multipliers},
		Work:      Work{Solver: m.name, Iterations: m.steps, Gradients: m.oracle.Gradients, Restarts: s.Restarts, StepSize: s.StepSize, Guarantee: s.Guarantee},
	}}
}
