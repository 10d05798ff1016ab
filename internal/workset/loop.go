package workset

import (
	"context"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/design"
	"github.com/reprise-opt/reprise/internal/kernel"
	"github.com/reprise-opt/reprise/internal/oracle"
	"github.com/reprise-opt/reprise/internal/pages"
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

	loss          convex.Curved // of the response less centre
	centre, null  float64
	l1, sizes     []float64 // of every column
	nullPull      []float64
	nullIntercept float64

	slot   []int32 // each column's place in the working set, or −1
	sub    restricted
	points []*point // those of the last round
	spare  []*point
	level  float64 // the λ that the last point was solved for

	distrustsGram bool
	candidates    []candidate
	gathered      gathered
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
	jobs[0].gradients = 1
	l.judge(jobs[0], l.points[0])
	for pending := slices.Clone(jobs); ; {
		if pending = l.retire(pending); len(pending) == 0 {
			break
		}
		if err := l.round(pending); err != nil {
			return nil, err
		}
	}
	solutions := make([]Solution, len(jobs))
	for k, j := range jobs {
		solutions[k] = j.best
		solutions[k].Iterations, solutions[k].Gradients, solutions[k].Restarts = j.iterations, j.gradients, j.restarts
	}
	return solutions, nil
}

// begin makes the first point: the null model, or the start if that is better.
func (l *loop) begin() error {
	rows, cols := l.Matrix.Dims()
	if err := oracle.CheckStart(l.Start, l.StartIntercept, cols); err != nil {
		return err
	}
	l.loss, l.sizes, l.l1 = l.Loss.(convex.Curved), l.Matrix.Sizes(), l.Penalty.L1
	if len(l.l1) != cols {
		l1, _, _, _ := l.term(0)
		l.l1 = slices.Repeat([]float64{l1}, cols)
	}
	p := l.newPoint()
	p.x, l.points = append(p.x, 0), []*point{p}
	regression, isRegression := l.loss.(convex.Regression)
	if l.Intercept {
		best, err := l.loss.BestConstant()
		if err != nil {
			return err
		}
		if p.x[0] = best; isRegression { // a response far from 0 would lose digits in every residual
			l.loss, l.centre, p.x[0] = regression.Shifted(best).(convex.Curved), best, 0
		}
	}
	kernel.Offset(p.z, p.x[0], nil)
	l.evaluate(p)
	l.null, l.nullIntercept = p.sums.Value, p.x[0]
	if err := design.CheckResponse(math.Sqrt(2*l.null), p.slopes); err != nil {
		return err
	}
	if l.nullPull = l.Matrix.Pull; l.nullPull == nil {
		l.nullPull = make([]float64, cols)
		l.Matrix.MulTrans(l.nullPull, p.theta)
	}
	copy(p.pull, l.nullPull)
	l.slot, l.level = slices.Repeat([]int32{-1}, cols), math.Inf(1)
	l.costs = costs{rows: float64(rows), cols: float64(cols), entries: float64(l.Matrix.Entries()), sparse: l.Matrix.Sparse()}
	l.sub = restricted{loop: l, x: slices.Clone(p.x), exact: l.loss.Kernel().Kind == kernel.Squared}
	if l.Start != nil {
		l.warmStart(p)
	}
	return nil
}

func (l *loop) warmStart(null *point) {
	p, full, penalty := l.newPoint(), make([]float64, len(l.Start)), 0.0
	var columns []int32
	p.x = append(p.x, 0)
	for j, v := range l.Start {
		l1, l2, lower, upper := l.term(int32(j))
		if v = min(max(v, lower), upper); v != 0 && l.sizes[j] > 0 {
			full[j], columns, p.x = v, append(columns, int32(j)), append(p.x, v)
			penalty += l1*math.Abs(v) + l2*v*v/2
		}
	}
	if l.sub.fitsIntercept() {
		p.x[0] = design.Recentre(l.StartIntercept, +1, l.centre, l.Matrix.Mean, full)
	}
	l.Matrix.Mul(p.z, full, p.x[0])
	if l.evaluate(p); !(p.sums.Value+l.Lambdas[0]*penalty < l.null) {
		l.spare = append(l.spare, p)
		return
	}
	l.Matrix.MulTrans(p.pull, p.theta)
	l.points[0], l.spare = p, append(l.spare, null)
	l.sub.columns, l.sub.x, l.level = columns, slices.Clone(p.x), l.Lambdas[0]
	for n, j := range columns {
		l.slot[j] = int32(n)
	}
}

func (l *loop) newPoint() *point {
	if n := len(l.spare) - 1; n >= 0 {
		p := l.spare[n]
		l.spare, p.x, p.fromGram, p.pulled = l.spare[:n], p.x[:0], false, false
		return p
	}
	rows, cols := l.Matrix.Dims()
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
	l.Matrix.MulTransMany(pulls, thetas)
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
	case r.whole && r.fromGram() && len(l.Lambdas) > 1:
		p.fromGram, p.pulled, p.sums = true, true, kernel.Sums{Value: max(r.value, 0)}
		copy(p.pull, r.slope[1:])
	case r.fromGram():
		r.subset.Mul(p.z, r.x[1:], 0)
		l.evaluate(p)
	default:
		copy(p.z, r.z)
		l.evaluate(p)
		// Balancing squared loss adds a constant, on which centred columns do not pull.
		if p.pulled = r.whole && (r.exact || !l.Intercept); p.pulled {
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
			Matrix: l.Matrix, Penalty: r.onColumns(), Start: r.x[1:], Intercept: l.export(r.x),
			Tolerance: want / l.null, MaxIterations: patience << min(j.gradients, 20),
		}
		if !r.whole {
			part.Matrix = r.selection()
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
	l.Matrix.Mul(p.z, full, r.x[0])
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
