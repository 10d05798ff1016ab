package workset

import (
	"context"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/dual"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// job is one λ on its way to a certificate.
type job struct {
	lambda float64
	best   Solution // so far; it has a Status when the job is done
	tried  bool     // whether best is from a solve at this λ, or on the way to it

	iterations, gradients, restarts int

	want   float64 // the gap to reach on the working set
	missed int     // columns outside the working set that broke the last certificate
	idle   int     // rounds in a row that gained nothing
	lowGap float64
}

type loop struct {
	Problem
	Options
	ctx     context.Context
	without Parts
	costs   costs
	ranks   *ranks.Group

	loss                     convex.Smooth // of the response less centre
	centre, null             float64
	stiffness                float64
	l1, sizes                []float64       // of every column
	matrix                   *design.Matrix  // nil for a stack
	projector                *dual.Projector // nil if every variable has a penalty
	grouping                 *grouping       // nil without groups
	nullValue, nullIntercept float64

	slot   []int32 // each column's place in the working set, or −1
	sub    restricted
	points []*point // those of the last round
	spare  []*point
	level  float64 // the λ that the last point was solved for

	ridged, distrustsGram bool
	candidates            []candidate
	gathered              gathered
}

// Solve solves a problem that Suits, for each λ. ctx carries the time limit.
func Solve(ctx context.Context, problem Problem, options Options) ([]Solution, error) {
	l := &loop{Problem: problem, Options: options, ctx: ctx}
	l.without, _ = ctx.Value(withoutKey{}).(Parts)
	jobs := make([]*job, len(l.Lambdas))
	if err := l.begin(); err != nil {
		return nil, err
	}
	for k, lambda := range l.Lambdas {
		jobs[k] = &job{lambda: lambda, want: l.Limits.Tolerance * l.null / 2, lowGap: math.Inf(1)}
	}
	defer l.release()
	jobs[0].gradients = 1
	l.judge(jobs[0], l.points[0])
	var solutions []Solution
	for pending := slices.Clone(jobs); ; {
		pending = l.retire(pending)
		for k := len(solutions); k < len(jobs) && jobs[k].best.Status != ""; k++ {
			j := jobs[k]
			j.best.Iterations, j.best.Gradients, j.best.Restarts = j.iterations, j.gradients, j.restarts
			if solutions = append(solutions, j.best); l.Finished != nil {
				l.Finished(j.best)
			}
		}
		if len(pending) == 0 {
			return solutions, nil
		}
		if err := l.round(pending); err != nil {
			return nil, err
		}
	}
}

// release frees the copies of the data.
func (l *loop) release() {
	if l.sub.dropSelected(); l.sub.subset != nil && l.costs.mapped {
		l.sub.subset.Release()
	}
	if l.projector != nil {
		l.projector.Release()
	}
}

func (l *loop) newPoint() *point {
	if n := len(l.spare) - 1; n >= 0 {
		p := l.spare[n]
		l.spare, p.x, p.fromGram, p.pulled = l.spare[:n], p.x[:0], false, false
		return p
	}
	rows, cols := l.Data.Dims()
	all := pages.Make[float64](3*rows + cols)
	return &point{z: all[:rows:rows], slopes: all[rows : 2*rows : 2*rows], theta: all[2*rows : 3*rows : 3*rows], pull: all[3*rows:]}
}

// retire ends the jobs that have met a limit, and returns those that are left.
// One that was never begun gets the last point, with its own certificate.
func (l *loop) retire(pending []*job) []*job {
	return slices.DeleteFunc(pending, func(j *job) bool {
		limit := l.Limits.Reached(l.ctx, j.iterations)
		if limit != "" && j.best.Certificate.Kind == "" {
			l.judge(j, l.points[len(l.points)-1])
		}
		const patience = 4
		if limit == "" && j.idle >= patience {
			limit = core.Stalled
		}
		if j.best.Status == "" {
			j.best.Status = limit
		}
		return j.best.Status != ""
	})
}

// round solves for the first few jobs on one working set, and certifies them all
// with one pass. If the first is too far off, it solves for a λ on the way.
func (l *loop) round(pending []*job) error {
	batch := pending[:min(len(pending), l.batchSize())]
	floor := l.choose(batch)
	for len(batch) > 1 && batch[len(batch)-1].lambda < floor {
		batch = batch[:len(batch)-1]
	}
	l.spare, l.points = append(l.spare, l.points...), l.points[:0]
	var pulls, thetas [][]float64
	for _, j := range batch {
		if j.tried && l.level < j.lambda {
			l.sub.load(j.best)
		}
		from, p := l.level, l.newPoint()
		l.level = max(j.lambda, floor)
		if l.sub.setPenalty(l.level); j.tried || !l.sub.gainsByExtrapolation() {
			l.sub.earlier = mark{}
		} else {
			l.sub.extrapolate(from, l.level)
		}
		if err := l.advance(j, p, l.enough(j, len(pending))); err != nil {
			return err
		}
		if l.points = append(l.points, p); !p.pulled {
			pulls, thetas = append(pulls, p.pull), append(thetas, p.theta)
			j.gradients++
		}
	}
	l.Data.MulTransMany(pulls, thetas)
	for k, j := range batch {
		j.tried = true
		l.judge(j, l.points[k])
	}
	return nil
}

func (l *loop) batchSize() int {
	if l.without&Batching != 0 || !l.costs.affordsBatch() {
		return 1
	}
	return kernel.Batch
}

// enough returns the fall in the gap on the working set that will do for now, or 0.
// Accuracy is wasted on a set that is about to change, but so is a pass on a set
// that is not.
func (l *loop) enough(j *job, pending int) float64 {
	switch {
	case l.level > j.lambda:
		return 0.15
	case pending == 1 && j.missed > 0 && !l.sub.whole && l.sub.costly():
		return 0.03
	}
	return 0
}

// advance solves on the working set at the λ in l.level, and leaves the answer in p.
func (l *loop) advance(j *job, p *point, enough float64) error {
	r := &l.sub
	p.level, p.estimate, r.restarts = l.level, math.Inf(1), 0
	if r.model == nil {
		steps, err := l.delegate(p, max(j.want, enough*enough*min(j.lowGap, l.null)), j)
		j.iterations += steps
		return err
	}
	r.solve(j.want, enough)
	j.iterations, j.restarts = j.iterations+1, j.restarts+r.restarts
	p.x, p.estimate = append(p.x, r.x...), r.reached
	switch {
	case r.whole && r.fromGram() && len(l.Lambdas) > 1 && l.projector == nil:
		p.fromGram, p.pulled, p.sums = true, true, kernel.Sums{Value: max(r.value, 0)}
		copy(p.pull, r.slope[1:])
	case r.fromGram():
		r.subset.Mul(p.z, r.x[1:], 0)
		l.evaluate(p)
	default:
		copy(p.z, r.z)
		l.evaluate(p)
		// Balancing squared loss adds a constant, on which centred columns do not pull.
		if p.pulled = r.whole && (r.exact || !l.Intercept) && l.projector == nil; p.pulled {
			copy(p.pull, r.slope[1:])
		}
	}
	return nil
}

// delegate is advance by the caller's method. It returns the iterations to count.
func (l *loop) delegate(p *point, want float64, j *job) (int, error) {
	r, steps := &l.sub, 1
	if len(r.columns) > 0 {
		const patience = 2000 // after which a look at the other columns is due
		part := Part{
			Problem: r.asProblem(), Start: r.x[1:], Intercept: l.export(r.x),
			Tolerance: want / l.null, MaxIterations: patience << min(j.gradients, 20),
		}
		if l.Always {
			part.MaxIterations = min(part.MaxIterations, l.Limits.MaxIterations-j.iterations)
		}
		result, err := l.Method(l.ctx, part)
		if err != nil {
			return 0, err
		}
		copy(r.x[1:], result.X)
		r.importIntercept(result.Intercept)
		if j.restarts += result.Restarts; l.Always {
			steps = max(1, result.Iterations)
		}
	}
	full := p.pull
	clear(full)
	for n, column := range r.columns {
		full[column] = r.x[n+1]
	}
	p.x = append(p.x, r.x...)
	l.Data.Mul(p.z, full, r.x[0])
	l.evaluate(p)
	return steps, nil
}

// judge certifies p for a job, keeps it if it is the best, and says what the job
// should do next.
func (l *loop) judge(j *job, p *point) {
	report, missed := l.certify(p, j.lambda)
	report.Iterations, report.Gradients, report.Restarts = j.iterations, j.gradients, j.restarts
	if l.Progress != nil {
		l.Progress(report)
	}
	gap, lower := report.Certificate.Gap, j.best.Objective-report.Objective
	noise := 4 * oracle.Rounding(report.Objective)
	if report.Certificate.Relative <= l.Limits.Tolerance {
		report.Status = core.Optimal
	}
	if l.recedes(p) {
		report.Status = core.Unbounded
	}
	if j.best.Certificate.Kind == "" || report.Status != "" || lower > noise || lower > -noise && gap <= j.best.Certificate.Gap {
		j.best = l.solution(p, report)
	}
	p.failed = report.Status == ""
	if j.idle++; lower > noise || gap < j.lowGap/2 || p.level > j.lambda {
		j.idle = 0
	}
	if p.failed && missed == 0 && j.missed == 0 && p.level == j.lambda {
		// The estimate of the gap on the working set was too hopeful.
		j.want, l.distrustsGram, l.sub.fresh = max(0, min(j.want, p.estimate))/8, true, false
	}
	j.missed, j.lowGap = missed, min(j.lowGap, gap)
}
