// Package workset is the working-set method, which solves a sparse problem on a few columns at a time. Each iteration
// chooses a working set of columns, and has an inner solver improve the point on them. The driver's certificate then
// reads the whole matrix once, and that pass also shows which columns to try next.
//
// A column's threshold is the λ below which the last gradient would move its coefficient away from 0.
package workset

import (
	"context"
	"math"

	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/drive"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

const name = "working-set"

// Planner returns the inner solver's route for a situation. It must not change the situation.
type Planner func(inner.Situation) *inner.Route

// Options describe a run.
type Options struct {
	// Lambdas is the path, in falling order.
	Lambdas []float64
	Limits  drive.Limits
	// Start is a point to start from, or nil for the null model.
	Start    *problem.Point
	Plan     Planner
	Disabled inner.Techniques
	// CountSteps counts the inner solver's steps as the iterations, and keeps the working set small however
	// narrow the matrix is. It is for a method that the caller named.
	CountSteps bool
}

// job is the state of the work on one λ of the path.
type job struct {
	drive.Work
	lambda float64
	goal   inner.Goal
	// missedColumn says that, at the job's last offer, a column outside the working set had a threshold above lambda.
	missedColumn bool
	// lastOffer is the last point that was offered to the certifier for this λ.
	lastOffer problem.Point
}

// attempt records how an offer was made.
type attempt struct {
	// lambda is the λ that was solved for. It is above the job's own λ for a step on the way.
	lambda float64
	// estimatedGap is the inner solver's estimate of its gap, and forecast says that the estimate was extrapolated.
	estimatedGap float64
	forecast     bool
}

type method struct {
	Options
	ctx context.Context
	sub *inner.Subproblem

	// solver is the inner solver, and route is its kind. Both are nil until the first working set is chosen.
	solver inner.Solver
	route  *inner.Route
	// illConditioned is passed to the planner, and underestimates to the inner solver. See inner.Situation and inner.Goal.
	illConditioned bool
	underestimates int
	// lastSteps is the number of steps that the inner solver took for its last offer.
	lastSteps int

	jobs     []job         // one for each λ
	offers   []drive.Offer // the points that the last Step made
	attempts []attempt     // one for each offer
	lambda   float64       // the λ that the subproblem's X was solved for
	earlier  solution      // the solution before X, for extrapolation

	feedback   certify.Feedback   // from the certifier, on the last offer
	measured   *inner.Measurement // the gradient in that feedback, if an inner solver can use it
	thresholds []float64          // for each column of the matrix
	scratch    []float64          // the thresholds of one other offer
	candidates []candidate        // the result of rankCandidates
}

// New returns the method for a problem with a stored Design and a Blocks penalty, and a function
// that frees the method's copies of the data.
func New(ctx context.Context, p *problem.Problem, options Options) (drive.Method, func()) {
	m := &method{Options: options, ctx: ctx, lambda: math.Inf(1), thresholds: make([]float64, p.Cols)}
	m.sub = inner.NewSubproblem(p, m.Lambdas)
	m.sub.Disabled = options.Disabled
	for _, lambda := range m.Lambdas {
		tolerance := m.Limits.Tolerance
		if lambda == 0 { // at an inaccurate point, the certifier would search for separation in vain
			tolerance = min(tolerance, 1e-3)
		}
		goal := inner.Goal{Gap: tolerance * p.Null.Objective / 2, LowestGap: math.Inf(1)}
		m.jobs = append(m.jobs, job{lambda: lambda, goal: goal})
	}
	m.begin()
	m.offers = []drive.Offer{{Candidate: certify.Candidate{Point: m.sub.Point()}, Work: drive.Work{Solver: name}}}
	m.attempts = []attempt{{lambda: math.Inf(1)}}
	return m, m.release
}

// release frees the copies of a mapped matrix, which are in files. Copies in memory are left to the garbage
// collector, which will use their pages again.
func (m *method) release() {
	if m.solver != nil && m.sub.Costs.Mapped {
		m.solver.Release()
	}
}

// Step solves for the first few open λs on one working set, so that one pass can certify them all. If the
// first is too far below the last λ that was solved, it solves for a λ on the way. open lists the indices of the
// λs that are not yet certified, and feedback has an entry for each of the last offers. Step returns the
// iterations spent so far on the first open λ.
func (m *method) Step(open []int, feedback []certify.Feedback) int {
	batch := open[:min(len(open), kernel.Batch)]
	if m.Disabled.Has(inner.Batching) || !m.sub.Costs.AffordsBatch() {
		batch = batch[:1]
	} else if m.needsTightSet() {
		const tightBatch = 2
		batch = batch[:min(len(batch), tightBatch)]
	}
	m.learn(feedback, m.leastThreshold(batch))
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

// leastThreshold returns the threshold below which a column is of no interest to a batch of λs.
func (m *method) leastThreshold(batch []int) float64 { return m.Lambdas[batch[len(batch)-1]] / 4 }

// Offers returns the points of the last Step, with the inner solver's copy of their columns.
func (m *method) Offers() []drive.Offer {
	if m.solver != nil {
		for k := range m.offers {
			m.offers[k].Packed = m.solver.Packed()
		}
	}
	return m.offers
}

func (m *method) hasPiecewiseLoss() bool { return m.sub.Piecewise() != nil }

// advance solves on the working set at m.lambda, and offers the answer for the job at an index. isLast says
// that no other λ is open.
func (m *method) advance(index int, isLast bool) {
	j := &m.jobs[index]
	outcome := m.improve(j, m.goalFor(j, isLast))
	j.Solver = name + "/" + m.route.Name
	m.lastSteps = outcome.Steps
	j.Iterations++
	j.Restarts += outcome.Restarts
	j.goal.Attempts++
	if m.CountSteps || m.runsToTheEnd() && m.route.FirstOrder {
		j.Iterations += max(outcome.Steps-1, 0)
	}
	// The gap of a linear program may rise until its working set is complete, which is no sign of a stall.
	growing := j.missedColumn && m.hasPiecewiseLoss() && !m.sub.Whole
	m.offers = append(m.offers, drive.Offer{
		Candidate:   certify.Candidate{Point: m.sub.Point(), ByGram: outcome.ByGram, Dual: outcome.Dual},
		Index:       index,
		Approaching: m.lambda > j.lambda || growing,
		Work:        j.Work,
	})
	m.attempts = append(m.attempts, attempt{lambda: m.lambda, estimatedGap: outcome.Gap, forecast: outcome.Forecast})
}

// runsToTheEnd reports whether a first-order inner solver would finish the fit in one call, so that its
// steps are the fit's iterations.
func (m *method) runsToTheEnd() bool { return m.sub.Whole && m.hasPiecewiseLoss() }

// goalFor returns the inner solver's goal for the next attempt at a job. isLast says that no other λ is open.
func (m *method) goalFor(j *job, isLast bool) inner.Goal {
	goal := j.goal
	goal.Underestimates = m.underestimates
	// Accuracy is wasted on a working set that is about to change, but so is a pass on a set that is not.
	mayChange := isLast && j.missedColumn && !m.sub.Whole
	if m.lambda > j.lambda {
		goal.Reduction = 0.15
	} else if mayChange && m.accuracyIsCostly() {
		goal.Reduction = 0.03
	}
	goal.Measured = m.measured
	if m.CountSteps || m.runsToTheEnd() {
		goal.MaxSteps = m.Limits.MaxIterations - j.Iterations
	}
	return goal
}

// accuracyIsCostly reports whether solving accurately on the working set costs more than a pass over the matrix.
func (m *method) accuracyIsCostly() bool {
	c := m.sub.Costs
	readsNoData := c.Quadratic && m.route.Form == inner.ByGram
	return !readsNoData && 10*c.Pass(m.sub.Entries) > c.Pass(c.Entries)
}

// needsTightSet reports whether spare columns in the working set would cost more than frequent changes to it. That is so on a path
// whose solver reads every column of the set at each step, once its steps for one λ cost a few passes over the whole matrix.
func (m *method) needsTightSet() bool {
	const passesPerLambda = 2.5
	if len(m.Lambdas) == 1 || m.route == nil || m.route.Form != inner.ByGradients {
		return false
	}
	c := m.sub.Costs
	return float64(m.lastSteps)*c.Pass(m.sub.Entries) > passesPerLambda*c.Pass(c.Entries)
}

// improve runs the inner solver for a job. Whenever a solver gives way, the planner's next choice takes over.
// It returns the outcome of the last solver.
func (m *method) improve(j *job, goal inner.Goal) inner.Outcome {
	outcome := m.solver.Improve(m.ctx, goal)
	for outcome.Unfinished != nil {
		goal = *outcome.Unfinished
		if m.hasPiecewiseLoss() { // the next solver does not share the errors for which the goal was tightened
			j.goal.Gap = max(j.goal.Gap, m.Limits.Tolerance*m.sub.Null.Objective/2)
			goal.Gap = j.goal.Gap
		}
		j.Restarts += outcome.Restarts
		m.illConditioned = m.illConditioned || outcome.IllConditioned
		situation := m.situation()
		situation.GaveWay = true
		m.startSolver(m.Plan(situation))
		outcome = m.solver.Improve(m.ctx, goal)
	}
	return outcome
}

// situation returns what the planner needs to know, while no solver is giving way.
func (m *method) situation() inner.Situation {
	return inner.Situation{Subproblem: m.sub, Current: m.route, IllConditioned: m.illConditioned}
}

// startSolver replaces the inner solver by a new one of a route.
func (m *method) startSolver(route *inner.Route) {
	if m.solver != nil {
		m.solver.Release()
	}
	m.route = route
	m.solver = route.New(m.sub)
}
