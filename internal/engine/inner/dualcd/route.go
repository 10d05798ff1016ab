package dualcd

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/engine/cost"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

const name = "dual-cd"

// Route is dual coordinate descent, as the planner sees it.
var Route = &inner.Route{Name: name, Form: inner.ByProducts, Supports: supports, Cost: estimateTime, New: newSolver}

// supports requires a loss that the kernel has a step for, a ridge term on every variable, no groups, and rows that can be
// read in any order. The solver starts from a dual point of its own, and so cannot take over another solver's work.
func supports(s inner.Situation) bool {
	_, hasQuadraticDual := s.Loss.(convex.QuadraticDual)
	takesLoss := hasQuadraticDual || s.Loss.Kernel().Native == kernel.Logistic
	takesPenalty := s.HasRidgeOnAll() && s.Blocks().Members == nil
	isFirst := s.Current == nil || s.Runs(name)
	return takesLoss && takesPenalty && isFirst && s.Costs.HasRandomAccess()
}

// sweepTime is the time of a sweep over every row, which reads each row for a product and again for an update.
func sweepTime(s *inner.Subproblem) float64 { return 2 * s.Costs.Pass(s.Entries) }

// estimateTime estimates the time of the sweeps for the whole path.
func estimateTime(s inner.Situation) float64 {
	c, k := s.Costs, s.Size()
	lambdas := float64(c.Lambdas)
	if s.Piecewise() != nil {
		const sweeps = 40 // in full sweeps, for each λ; most real sweeps visit only the rows near their kinks
		return lambdas * sweeps * sweepTime(s.Subproblem)
	}
	// The dual's conditioning depends on the ridge term alone. That term is slight beside the loss on tall dense
	// data, and an L1 term or a bound does nothing to help. The solver would use up its budget and then give way.
	iterations := c.ConjugateGradientPasses(k)
	if !s.HasSmoothPenalty() || !c.FavoursIteration(k) {
		return lambdas*budget(s.Subproblem) + newtonStepTime(s.Subproblem) + iterations*c.Pass(s.Entries)
	}
	// Conjugate gradients solve squared loss in one run, which sweeps at best match. Other losses take several
	// runs, and the sweeps need fewer than half as many iterations as those runs do.
	if !s.Quadratic {
		iterations *= 0.48
	}
	return iterations * sweepTime(s.Subproblem)
}

// newtonStepTime is the time to compute and factorise a Gram matrix, or +Inf if that would be too large.
func newtonStepTime(s *inner.Subproblem) float64 {
	k := float64(len(s.X))
	if !s.Costs.AffordsGram(k) {
		return math.Inf(1)
	}
	return s.Costs.Gram(k, s.Entries) + cost.Factorise(k)
}

// budget is the time that one call of Improve may take before it gives way. It is about the time of the
// second-order solver that would take over, whose steps are few at any conditioning.
func budget(s *inner.Subproblem) float64 {
	c, k := s.Costs, float64(len(s.X))
	pass := c.Pass(s.Entries)
	if s.Piecewise() == nil {
		return min(75*pass, 4*(newtonStepTime(s)+3*pass)) // truncated Newton is quick from where the first sweeps lead
	}
	if !c.AffordsGram(k) { // only a first-order method could take over
		return 1e5 * pass
	}
	return min(1e5*pass, c.InteriorPoint(k, s.Entries))
}
