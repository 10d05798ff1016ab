package drive

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// Method moves towards the solutions of a prepared problem for some λs. It decides nothing: the
// driver has its points certified, and says when each λ is finished.
type Method interface {
	// Step works on the first of the λs that are open, given by their positions, and perhaps on the
	// next few too. It gets the feedback on its last offers, if they were certified.
	// It returns the iterations of the first so far.
	Step(open []int, feedback []certify.Feedback) (iterations int)
	// Offers returns the start, or where the last step ended for each λ that it worked on.
	Offers() []Offer
}

// Offer is a method's answer so far for one λ.
type Offer struct {
	certify.Candidate
	// Index is the position of the λ, which the driver sets in the Candidate.
	Index int
	// Approaching says that the point is for an easier problem on the way to this one, such as a larger λ.
	Approaching bool
	Work
}

// Work is what a method has done for one λ.
type Work struct {
	Solver                          string
	Iterations, Gradients, Restarts int
	// StepSize and Guarantee are those of oracle.State.
	StepSize, Guarantee float64
}

// Solution is the best point for one λ, with its verdict.
type Solution struct {
	core.Report
	problem.Point
	Intercepts, Multipliers []float64
	// Ray is that of certify.Verdict.
	Ray *problem.Point
	// Gradient and Dual are those of certify.Feedback, if the Path keeps them.
	Gradient, Dual []float64
}

// Path solves one problem for a falling sequence of λs, which one certifier must be able to serve.
type Path struct {
	Limits
	Problem *problem.Problem
	Lambdas []float64
	// Start is the method's, or nil for the null model.
	Start                  *problem.Point
	KeepGradient, KeepDual bool
	// Progress, if set, gets each certificate, and Finished each solution in turn.
	Progress func(core.Report, Work, core.Iterate)
	Finished func(Solution)
}

// Solve runs a method until every λ has a status.
func (p Path) Solve(ctx context.Context, method Method) error {
	t := &pathTask{Path: p, method: method, jobs: make([]job, len(p.Lambdas)), moved: true}
	t.certifier = certify.New(p.Problem, p.Lambdas[0], p.Tolerance, p.Start)
	defer t.certifier.Release()
	for t.current = range t.jobs {
		t.hurry = ctx.Err() != nil
		status, iterations := p.Run(ctx, t)
		if err := t.Err(); err != nil {
			return fmt.Errorf("iteration %d: %w", iterations, err)
		}
		j := &t.jobs[t.current]
		if status == core.Stalled && j.best.Ray != nil { // which is the better reason
			status = core.Unbounded
		}
		j.best.Status = cmp.Or(j.best.Status, status)
		j.stamp(&j.best.Report)
		p.Finished(j.best)
	}
	return nil
}

// job is one λ on its way to a status.
type job struct {
	best      Solution
	work      Work
	gradients int // of the certificates
}

func (j *job) stamp(r *core.Report) {
	r.Solver, r.Iterations, r.Gradients, r.Restarts = j.work.Solver, j.work.Iterations, j.work.Gradients+j.gradients, j.work.Restarts
}

// pathTask is the Task of the current λ.
type pathTask struct {
	Path
	method    Method
	certifier *certify.Certifier
	jobs      []job
	current   int
	iterate   iterate // the last that was certified

	hurry    bool // whether the context had ended before the current λ was begun
	moved    bool // whether the method has offers that are not certified
	open     []int
	feedback []certify.Feedback
}

type iterate struct {
	point      problem.Point
	intercepts []float64
	variables  int
}

func (i *iterate) X() []float64          { return i.point.Scatter(make([]float64, i.variables)) }
func (i *iterate) Intercepts() []float64 { return slices.Clone(i.intercepts) }

func (t *pathTask) Err() error      { return t.Problem.Err() }
func (t *pathTask) Iterations() int { return t.jobs[t.current].work.Iterations }

func (t *pathTask) Step() {
	t.open = t.open[:0]
	for k := t.current; k < len(t.jobs) && len(t.open) <= kernel.Batch; k++ {
		if t.jobs[k].best.Status == "" && t.jobs[k].work.Iterations < t.MaxIterations {
			t.open = append(t.open, k)
		}
	}
	t.jobs[t.current].work.Iterations = t.method.Step(t.open, t.feedback)
	t.moved, t.feedback = true, t.feedback[:0]
}

func (t *pathTask) Check(int) Reading {
	j := &t.jobs[t.current]
	reading := Reading{Objective: j.best.Objective, Relative: j.best.Certificate.Relative}
	switch {
	case t.moved:
		reading = t.certifyOffers()
	case j.best.Certificate.Kind == "": // the last point may do for this λ too
		j.work.Solver = t.jobs[t.current-1].work.Solver
		reading = t.record(j, t.certifier.Again(t.Lambdas[t.current], t.hurry))
	}
	reading.Status = j.best.Status
	return reading
}

// certifyOffers returns the reading of the first, which is for the current λ.
func (t *pathTask) certifyOffers() (first Reading) {
	offers := t.method.Offers()
	candidates := make([]certify.Candidate, len(offers))
	for k, offer := range offers {
		candidates[k] = offer.Candidate
		candidates[k].Lambda, t.jobs[offer.Index].work = t.Lambdas[offer.Index], offer.Work
	}
	t.moved = false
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

// record keeps a verdict if it is the best for its λ.
func (t *pathTask) record(j *job, v certify.Verdict) Reading {
	j.gradients += v.Gradients
	report := core.Report{Status: v.Status, Certificate: v.Certificate, Objective: v.Objective, NullObjective: t.Problem.Null.Objective}
	j.stamp(&report)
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
	if t.KeepDual { // the latest is the best that the certifier has seen
		j.best.Dual = append(j.best.Dual[:0], v.Dual...)
	}
	j.best.Ray = v.Ray
	return reading
}
