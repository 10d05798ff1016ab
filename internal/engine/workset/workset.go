// Package workset is the method that touches few columns. Each iteration chooses a working set of
// them and has an inner solver improve the point on those. The driver's certificate then reads the
// whole matrix once, and that pass also shows which columns to try next.
package workset

import (
	"context"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Planner returns the route that suits the Subproblem as it now is. It is given the current one, or
// nil, and whether that has asked to give way.
type Planner func(s *inner.Subproblem, current *inner.Route, outgrown bool) *inner.Route

// Options describe a run.
type Options struct {
	Lambdas []float64
	Limits  drive.Limits
	// Start is nil for the null model.
	Start   *problem.Point
	Plan    Planner
	Without inner.Parts
	// CountSteps makes the inner solver's steps the iterations, and keeps the set small however
	// narrow the matrix. It is for a method that the caller named.
	CountSteps bool
}

// job is what the method knows of one λ.
type job struct {
	drive.Work
	lambda float64
	goal   inner.Goal
	// missed says whether a column outside the working set broke its last certificate.
	missed bool
	last   problem.Point // that failed
}

// attempt is what went with an offer.
type attempt struct {
	lambda, estimate float64 // that it was solved for, and of its gap on the working set
	unmeasured       bool    // see inner.Outcome
}

type method struct {
	Options
	ctx    context.Context
	sub    *inner.Subproblem
	route  *inner.Route
	solver inner.Solver

	jobs     []job
	offers   []drive.Offer
	attempts []attempt
	lambda   float64 // that X was solved for
	earlier  mark    // the answer before X
	misled   int     // see inner.Goal

	// thresholds holds, for each column, the λ below which the last gradient would move it.
	thresholds, scratch []float64
	feedback            certify.Feedback // on the last offer
	candidates          []candidate
}

// New returns the method for a problem with a stored Design and a Blocks penalty, and a function
// that frees its copies of the data.
func New(ctx context.Context, p *problem.Problem, options Options) (drive.Method, func()) {
	m := &method{Options: options, ctx: ctx, lambda: math.Inf(1), thresholds: make([]float64, p.Cols)}
	m.sub = inner.NewSubproblem(p, m.Lambdas)
	m.sub.Without = options.Without
	for _, lambda := range m.Lambdas {
		tolerance := m.Limits.Tolerance
		if lambda == 0 { // at a rough point, the certifier would search for separation in vain
			tolerance = min(tolerance, 1e-3)
		}
		m.jobs = append(m.jobs, job{lambda: lambda, goal: inner.Goal{Gap: tolerance * p.Null.Objective / 2, Lowest: math.Inf(1)}})
	}
	m.begin()
	m.offers, m.attempts = []drive.Offer{{Candidate: certify.Candidate{Point: m.sub.Point()}, Work: drive.Work{Solver: name}}}, []attempt{{lambda: math.Inf(1)}}
	return m, func() {
		if m.solver != nil && m.sub.Costs.Mapped { // memory is left to the collector, which will use it again
			m.solver.Release()
		}
	}
}

const name = "working-set"

// Step solves for the first few λs on one working set, so that one pass can certify them all. If the
// first is too far off, it solves for a λ on the way.
func (m *method) Step(open []int, feedback []certify.Feedback) int {
	batch := open[:min(len(open), kernel.Batch)]
	if m.Without&inner.Batching != 0 || !m.sub.Costs.AffordsBatch() {
		batch = batch[:1]
	}
	m.learn(feedback, m.Lambdas[batch[len(batch)-1]]/4)
	floor := m.choose(batch)
	m.offers, m.attempts = m.offers[:0], m.attempts[:0]
	for k, index := range batch {
		if j := &m.jobs[index]; k == 0 || j.lambda >= floor {
			m.moveTo(j, max(j.lambda, floor))
			m.advance(index, len(open) == 1)
		}
	}
	return m.jobs[open[0]].Iterations
}

func (m *method) Offers() []drive.Offer {
	for k := 0; m.solver != nil && k < len(m.offers); k++ {
		m.offers[k].Packed = m.solver.Packed()
	}
	return m.offers
}

// advance solves on the working set at m.lambda, and makes an offer of the answer.
func (m *method) advance(index int, alone bool) {
	j := &m.jobs[index]
	goal := j.goal
	// Accuracy is wasted on a set that is about to change, but so is a pass on a set that is not.
	if m.lambda > j.lambda {
		goal.Reduction = 0.15
	} else if alone && j.missed && !m.sub.Whole && m.accuracyIsCostly() {
		goal.Reduction = 0.03
	}
	goal.Misled = m.misled
	if m.sub.Quadratic && len(m.Lambdas) == 1 && m.sub.Unpenalised == nil && m.feedback.Measured {
		goal.Gradient = m.feedback.Slope
	}
	whole := m.sub.Whole && m.sub.Piecewise() != nil // on which a first-order method runs to the end
	if m.CountSteps || whole {
		goal.MaxSteps = m.Limits.MaxIterations - j.Iterations
	}
	outcome := m.solver.Improve(m.ctx, goal)
	for outcome.Unfinished != nil {
		if m.sub.Piecewise() != nil { // whose solvers do not share the faults that tightened the goal
			j.goal.Gap = max(j.goal.Gap, m.Limits.Tolerance*m.sub.Null.Objective/2)
			outcome.Unfinished.Gap = j.goal.Gap
		}
		j.Restarts += outcome.Restarts
		m.take(m.Plan(m.sub, m.route, true))
		outcome = m.solver.Improve(m.ctx, *outcome.Unfinished)
	}
	j.Solver, j.Iterations, j.Restarts, j.goal.Attempts = name+"/"+m.route.Name, j.Iterations+1, j.Restarts+outcome.Restarts, j.goal.Attempts+1
	if m.CountSteps || whole && m.route.FirstOrder {
		j.Iterations += max(outcome.Steps-1, 0)
	}
	candidate := certify.Candidate{Point: m.sub.Point(), ByGram: outcome.ByGram, Dual: outcome.Dual}
	growing := j.missed && m.sub.Piecewise() != nil && !m.sub.Whole // a linear program's gap may rise until its set is complete
	m.offers = append(m.offers, drive.Offer{Candidate: candidate, Index: index, Approaching: m.lambda > j.lambda || growing, Work: j.Work})
	m.attempts = append(m.attempts, attempt{m.lambda, outcome.Gap, outcome.Unmeasured})
}

// accuracyIsCostly reports whether it costs more on the working set than a pass does.
func (m *method) accuracyIsCostly() bool {
	c := m.sub.Costs
	return (!c.Quadratic || m.route.Form != inner.ByGram) && 10*c.Pass(m.sub.Entries) > c.Pass(c.Entries)
}

// learn sets the thresholds from the last offer's gradient, and raises them by those that made the
// other offers fail. Thresholds below least are of no interest.
func (m *method) learn(feedback []certify.Feedback, least float64) {
	m.feedback = feedback[len(feedback)-1]
	for k, f := range slices.Backward(feedback) {
		j, isLast, missed := &m.jobs[m.offers[k].Index], k == len(feedback)-1, false
		if !m.sub.Whole && (isLast || f.Status == "") {
			missed = m.takeThresholds(f, isLast, j.lambda, least)
		}
		if f.Status == "" && !missed && !j.missed && m.attempts[k].lambda == j.lambda && !m.attempts[k].unmeasured { // the estimate was too hopeful
			j.goal.Gap, m.misled = max(0, min(j.goal.Gap, m.attempts[k].estimate))/8, m.misled+1
		}
		j.missed, j.goal.Lowest, j.last = missed, min(j.goal.Lowest, f.Certificate.Gap), m.offers[k].Point
	}
}

// takeThresholds sets them from one gradient, or raises those above λ. It reports whether any column
// outside the working set is above λ.
func (m *method) takeThresholds(f certify.Feedback, set bool, lambda, least float64) (missed bool) {
	own := m.thresholds
	if !set {
		m.scratch = pages.Resize(m.scratch, len(own))
		own = m.scratch
	}
	f.Gradient(own)
	m.sub.Blocks().Thresholds(own, least)
	for j, threshold := range own {
		if threshold > lambda {
			missed, m.thresholds[j] = missed || m.sub.Position[j] < 0, max(m.thresholds[j], threshold)
			if missed && set {
				break
			}
		}
	}
	return missed
}
