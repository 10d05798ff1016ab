package drive

import (
	"context"

	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
)

// SolveBy runs a first-order method on all the variables, for the path's one λ. The path may have more only if the context has ended.
func (p Path) SolveBy(ctx context.Context, method oracle.Method) error {
	o := oracle.New(p.Problem, p.Lambdas[0])
	o.Tolerance, o.Halt = p.Tolerance, func() bool { return ctx.Err() != nil }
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

// firstOrder makes a Method of an oracle.Run.
type firstOrder struct {
	oracle *oracle.Oracle
	run    oracle.Run
	name   string
	steps  int
}

func (m *firstOrder) Step(_ []int, feedback []certify.Feedback) int {
	if len(feedback) > 0 { // which comes about as often as rounding needs clearing
		m.oracle.Refresh(m.run.State().Point)
	}
	m.run.Step()
	m.steps++
	return m.steps
}

func (m *firstOrder) Offers() []Offer {
	s := m.run.State()
	if m.oracle.Piecewise() == nil { // whose slopes are a better dual point than a bundle's
		s.Dual = nil
	}
	return []Offer{{
		Candidate: certify.Candidate{Point: m.oracle.Export(s.Point), Dual: s.Dual, Cuts: s.Cuts, Multipliers: s.Multipliers},
		Work:      Work{Solver: m.name, Iterations: m.steps, Gradients: m.oracle.Gradients, Restarts: s.Restarts, StepSize: s.StepSize, Guarantee: s.Guarantee},
	}}
}
