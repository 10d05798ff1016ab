package drive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Method moves towards the solutions of a prepared problem for a sequence of λs. It never decides that it has finished: the
// driver has its points certified, and says which λs are still open.
type Method interface {
	// Step works on the first open λ, and perhaps on the next few too. open holds the positions of the unfinished λs in the
	// path. feedback has an entry for each of the last offers if they were certified, and is otherwise empty. Step returns
	// the number of iterations spent so far on the first open λ.
	Step(open []int, feedback []certify.Feedback) (iterations int)
	// Offers returns a point for each λ that the last step worked on, beginning with the first open λ. Before the first
	// step it returns the starting point.
	Offers() []Offer
}

// Offer is a method's answer so far for one λ.
type Offer struct {
	certify.Candidate
	// Index is the position of the λ in the path. The driver sets the Candidate's Lambda from it.
	Index int
	// Approaching says that the point is for an easier problem on the way to this one, such as a larger λ.
	Approaching bool
	Work
}

// Work describes the effort that a method has spent on one λ.
type Work struct {
	// Solver names the solver that took the steps.
	Solver string
	// Gradients counts the method's products with Aᵀ, and not the products that the certifier takes.
	Iterations, Gradients, Restarts int
	// StepSize and Guarantee are copied from the method's oracle.State, if it has one.
	StepSize, Guarantee float64
}

// Solution is the best point that was found for one λ, with its status and certificate.
type Solution struct {
	core.Report
	problem.Point
	// Intercepts, Multipliers and Ray are copied from the certify.Verdict.
	Intercepts, Multipliers []float64
	Ray                     *problem.Point
	// Gradient is Aᵀθ and Dual is θ, as in certify.Feedback. They are nil unless the Path's KeepGradient or KeepDual is
	// set.
	Gradient, Dual []float64
}

// Path solves one problem for a decreasing sequence of λs. One certifier must be able to serve all of them: see
// certify.New.
type Path struct {
	Limits
	Problem *problem.Problem
	Lambdas []float64
	// Start is the point that the method starts from, or nil for the null model.
	Start *problem.Point
	// KeepGradient and KeepDual ask for the Gradient and the Dual of each Solution.
	KeepGradient, KeepDual bool
	// Progress, if set, is called after each certificate.
	Progress func(core.Report, Work, core.Iterate)
	// Finished is called with the solution for each λ, in order.
	Finished func(Solution)
}

// Solve runs a method until every λ has a status.
func (p Path) Solve(ctx context.Context, method Method) error {
	t := &pathTask{Path: p, method: method, jobs: make([]job, len(p.Lambdas)), hasNewOffers: true}
	t.certifier = certify.New(p.Problem, p.Lambdas[0], p.Tolerance, p.Start)
	defer t.certifier.Release()
	for t.current = range t.jobs {
		t.pastDeadline = ctx.Err() != nil
		status, iterations := p.Run(ctx, t)
		if err := t.Err(); err != nil {
			return message.Wrap("iteration %d: %w", iterations, err)
		}
		j := &t.jobs[t.current]
		if status == core.Stalled && j.best.Ray != nil { // a ray explains the stall
			status = core.Unbounded
		}
		j.best.Status = cmp.Or(j.best.Status, status)
		j.reportWork(&j.best.Report)
		p.Finished(j.best)
	}
	return nil
}

// job is the state of the solve for one λ.
type job struct {
	best      Solution // the best point so far; its Certificate.Kind is empty until one is certified
	work      Work
	gradients int // the products with Aᵀ that the certificates took
}

// reportWork fills in the report's solver and its counts of work.
func (j *job) reportWork(r *core.Report) {
	r.Solver = j.work.Solver
	r.Iterations, r.Restarts = j.work.Iterations, j.work.Restarts
	r.Gradients = j.work.Gradients + j.gradients
}

// pathTask is the Task that Path.Solve runs once for each λ.
type pathTask struct {
	Path
	method    Method
	certifier *certify.Certifier
	jobs      []job   // one for each λ
	current   int     // the position of the λ that is being solved
	iterate   iterate // the point that was last passed to Progress

	pastDeadline bool // whether the context had ended before work on the current λ began
	hasNewOffers bool // whether the method has offers that are not yet certified

	open     []int // the arguments of Method.Step
	feedback []certify.Feedback
}

// iterate is the core.Iterate for a certified point. It makes a dense copy of the variables only on request.
type iterate struct {
	point      problem.Point
	intercepts []float64
	variables  int
}

func (i *iterate) X() []float64          { return i.point.Scatter(make([]float64, i.variables)) }
func (i *iterate) Intercepts() []float64 { return slices.Clone(i.intercepts) }

func (t *pathTask) Err() error      { return t.Problem.Err() }
func (t *pathTask) Iterations() int { return t.jobs[t.current].work.Iterations }

// Step has the method take one step on the next few λs that have neither a status nor too many iterations.
func (t *pathTask) Step() {
	t.open = t.open[:0]
	for k := t.current; k < len(t.jobs) && len(t.open) <= kernel.Batch; k++ {
		if t.jobs[k].best.Status == "" && t.jobs[k].work.Iterations < t.MaxIterations {
			t.open = append(t.open, k)
		}
	}
	t.jobs[t.current].work.Iterations = t.method.Step(t.open, t.feedback)
	t.hasNewOffers = true
	t.feedback = t.feedback[:0]
}

// Check certifies any new offers, and returns the reading for the current λ.
func (t *pathTask) Check(int) Reading {
	j := &t.jobs[t.current]
	reading := Reading{Objective: j.best.Objective, Relative: j.best.Certificate.Relative}
	switch {
	case t.hasNewOffers:
		reading = t.certifyOffers()
	case j.best.Certificate.Kind == "":
		// No point has been certified for this λ yet. The last one that was certified, for another λ, may be good enough.
		j.work.Solver = t.jobs[t.current-1].work.Solver
		reading = t.record(j, t.certifier.Again(t.Lambdas[t.current], t.pastDeadline))
	}
	reading.Status = j.best.Status
	return reading
}

// certifyOffers certifies and records all of the method's offers. It returns the reading for the first offer, which belongs
// to the current λ.
func (t *pathTask) certifyOffers() (first Reading) {
	offers := t.method.Offers()
	candidates := make([]certify.Candidate, len(offers))
	for k, offer := range offers {
		candidates[k] = offer.Candidate
		candidates[k].Lambda = t.Lambdas[offer.Index]
		t.jobs[offer.Index].work = offer.Work
	}
	t.hasNewOffers = false
	for k, verdict := range t.certifier.Certify(candidates) {
		reading := t.record(&t.jobs[offers[k].Index], verdict)
		t.feedback = append(t.feedback, verdict.Feedback)
		if k == 0 {
			first = reading
			first.Approaching = offers[k].Approaching
		}
	}
	return first
}

// record reports a verdict to Progress, keeps it if it is the best so far for its job, and returns its reading. The best
// point is the one with the lowest objective. If two objectives agree to rounding, or the problem has equality constraints,
// it is the one with the smaller certificate.
func (t *pathTask) record(j *job, v certify.Verdict) Reading {
	j.gradients += v.Gradients
	report := core.Report{Status: v.Status, Certificate: v.Certificate, Objective: v.Objective, NullObjective: t.Problem.Null.Objective}
	j.reportWork(&report)
	if t.Progress != nil && t.Err() == nil {
		t.iterate = iterate{v.Point, v.Intercepts, t.Problem.Cols}
		t.Progress(report, j.work, &t.iterate)
	}
	reading := Reading{Objective: v.Objective, Relative: v.Certificate.Relative}
	better := v.Certificate.Relative <= j.best.Certificate.Relative
	if t.Problem.Equalities != nil { // an objective may be low just because its point is infeasible
		reading.Objective = math.NaN()
	} else if !(math.Abs(v.Objective-j.best.Objective) <= 4*oracle.Rounding(v.Objective)) {
		better = v.Objective < j.best.Objective
	}
	if better || v.Status != "" || j.best.Certificate.Kind == "" {
		j.best = Solution{Report: report, Point: v.Point, Intercepts: v.Intercepts, Multipliers: v.Multipliers, Gradient: j.best.Gradient, Dual: j.best.Dual}
		if t.KeepGradient {
			j.best.Gradient = pages.Resize(j.best.Gradient, t.Problem.Cols)
			v.Gradient(j.best.Gradient)
		}
	}
	if t.KeepDual { // the certifier always returns the best dual point that it has seen
		j.best.Dual = append(j.best.Dual[:0], v.Dual...)
	}
	j.best.Ray = v.Ray
	return reading
}
