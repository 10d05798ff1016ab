package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/design"
	"github.com/reprise-opt/reprise/internal/kernel"
)

// point is a model on the working set, with a dual point for all the data.
type point struct {
	x []float64 // the intercept of the centred data, and then the working set

	z, slopes []float64
	sums      kernel.Sums
	theta     []float64 // the slopes, balanced if there is an intercept
	pull      []float64 // Bᵀθ, for every column
	pulled    bool      // whether that came free with the solve
	// fromGram means that the pull and the loss come from the Gram matrix of all
	// the columns, and that the vectors over rows are not set.
	fromGram bool

	level    float64 // the λ that it was solved for
	estimate float64 // of its gap on the working set
	failed   bool
	// The dual point was scaled by scale, and gave gap.
	scale, gap float64
}

// evaluate works out all that follows from p.z, short of the pull.
func (l *loop) evaluate(p *point) {
	p.sums = l.Matrix.Loss(p.slopes, p.z, l.loss.Kernel())
	if copy(p.theta, p.slopes); l.Intercept {
		l.loss.Balance(p.theta)
	}
}

// gathered is the columns that can add to a gap.
type gathered struct {
	penalty core.Separable
	x, pull []float64
}

func (l *loop) gather(j int32, lambda, x, pull float64) {
	g := &l.gathered
	l1, l2, lower, upper := l.term(j)
	g.penalty.L1, g.penalty.L2 = append(g.penalty.L1, lambda*l1), append(g.penalty.L2, lambda*l2)
	g.penalty.Lower, g.penalty.Upper = append(g.penalty.Lower, lower), append(g.penalty.Upper, upper)
	g.x, g.pull = append(g.x, x), append(g.pull, pull)
}

// room returns how far column j can move from 0 against its pull.
func (l *loop) room(j int32, pull float64) float64 {
	_, _, lower, upper := l.term(j)
	if pull < 0 {
		return upper
	}
	return -lower
}

// gatherOutside adds the columns outside the working set that pull harder than
// their penalty, and counts them. Of those that limit the dual point's scale,
// only the hardest matters.
func (l *loop) gatherOutside(p *point, lambda float64) (missed int) {
	hardest, most := -1, 0.0
	plain := len(l.Penalty.L2)+len(l.Penalty.Lower)+len(l.Penalty.Upper) == 0
	l1 := l.l1[:len(p.pull)]
	for j, pull := range p.pull {
		if math.Abs(pull) <= lambda*l1[j] || l.slot[j] >= 0 {
			continue
		}
		if !plain {
			room := l.room(int32(j), pull)
			if room == 0 {
				continue
			}
			if _, l2, _, _ := l.term(int32(j)); l2 > 0 || !math.IsInf(room, 1) {
				l.gather(int32(j), lambda, 0, pull)
				missed++
				continue
			}
		}
		if missed++; !(math.Abs(pull) <= most*l1[j]) {
			hardest, most = j, math.Abs(pull)/l1[j]
		}
	}
	if hardest >= 0 { // the margin covers those that rounding made it tie with
		l.gather(int32(hardest), lambda, 0, p.pull[hardest]*(1+4*convex.Epsilon))
	}
	return missed
}

// certify returns the objective and the duality gap of p on the full problem, and
// the number of columns outside the working set that should not be at 0.
func (l *loop) certify(p *point, lambda float64) (report core.Report, missed int) {
	g := &l.gathered
	g.x, g.pull = g.x[:0], g.pull[:0]
	g.penalty = core.Separable{L1: g.penalty.L1[:0], L2: g.penalty.L2[:0], Lower: g.penalty.Lower[:0], Upper: g.penalty.Upper[:0]}
	rounding := (16 + math.Sqrt(l.costs.rows)/2) * convex.Epsilon // of a sum over rows
	blur, allowance := l.gramRounding(p, rounding)
	for n, j := range l.sub.columns {
		x, pull := p.x[n+1], p.pull[j]
		if p.fromGram {
			pull += math.Copysign(blur*l.heldSize(n), pull)
		}
		if x != 0 || !(math.Abs(pull) <= lambda*l.l1[j]) {
			l.gather(j, lambda, x, pull)
		}
	}
	missed = l.gatherOutside(p, lambda)
	penalty, err := g.penalty.Bind(len(g.x))
	if err != nil {
		panic(err) // Suits has checked it
	}
	feasible, cautious := penalty.Scales(g.pull)
	p.scale, p.gap = feasible, l.gapAt(p, penalty, feasible)
	if cautious < feasible {
		if gap := l.gapAt(p, penalty, cautious); !(p.gap <= gap) {
			p.scale, p.gap = cautious, gap
		}
	}
	objective := p.sums.Value + penalty.Value(g.x)
	if l.Intercept {
		// The caller's intercept is rounded, which moves every z. Neither loss
		// has a curvature above 1.
		moved := l.recentre(l.export(p.x), +1, p.x) - p.x[0]
		if allowance += math.Abs(moved*p.sums.Slope) + moved*moved/2; l.sub.exact {
			objective += moved*p.sums.Slope + moved*moved/2
		}
	}
	gap, relative := p.gap+allowance+rounding*objective, 0.0
	if gap != 0 {
		relative = gap / l.null
	}
	return core.Report{
		Objective: objective, NullObjective: l.null,
		Certificate: core.Certificate{Kind: core.DualityGap, Gap: gap, Relative: relative},
	}, missed
}

// gapAt returns a bound on the gap with the dual point scaled by s.
func (l *loop) gapAt(p *point, penalty convex.Penalty, s float64) float64 {
	gap := max(0, penalty.Slack(l.gathered.x, l.gathered.pull, s))
	switch {
	case p.fromGram:
		return gap + (1-s)*(1-s)*p.sums.Value
	case !l.sub.exact && s < 0.9 && (1-s)*(1-s)*p.sums.Value > 1e3*l.Limits.Tolerance*l.null:
		// The loss's slack is convex in s, and is the loss itself at 0. Far from
		// the answer, that bound saves three logarithms a row.
		return gap + (1-s)*p.sums.Value + s*max(0, l.loss.Slack(p.z, p.slopes, p.theta, 1))
	}
	return gap + max(0, l.loss.Slack(p.z, p.slopes, p.theta, s))
}

// heldSize returns the size of the working set's column n as its Gram matrix
// read it, which for sparse data is before centring.
func (l *loop) heldSize(n int) float64 {
	size := l.sizes[l.sub.columns[n]]
	if l.costs.sparse && size > 0 {
		return size + math.Abs(l.sub.subset.Offsets[n])
	}
	return size
}

// gramRounding bounds what a point loses by coming from the Gram matrix: the error
// in the pull on a column of size 1, and that in the gap.
func (l *loop) gramRounding(p *point, rounding float64) (blur, allowance float64) {
	if !p.fromGram {
		return 0, 0
	}
	reach := math.Sqrt(2 * l.null)
	for n, x := range p.x[1:] {
		reach += l.heldSize(n) * math.Abs(x)
	}
	return rounding * reach, 3 * rounding * reach * reach
}

// recentre is design.Recentre for a model on the working set.
func (l *loop) recentre(b, sign float64, x []float64) float64 {
	if !l.Intercept {
		return 0
	}
	return design.Recentre(b, sign, l.centre, l.sub.means(), x[1:])
}

// export returns a model's intercept in the caller's terms.
func (l *loop) export(x []float64) float64 { return l.recentre(x[0], -1, x) }

func (l *loop) solution(p *point, report core.Report) Solution {
	s := Solution{Intercept: l.export(p.x), Report: report, Columns: make([]int32, 0, len(l.gathered.x))}
	for n, j := range l.sub.columns {
		if p.x[n+1] != 0 {
			s.Columns = append(s.Columns, j)
		}
	}
	slices.Sort(s.Columns)
	s.Values = make([]float64, len(s.Columns))
	for k, j := range s.Columns {
		s.Values[k] = p.x[l.slot[j]+1]
	}
	return s
}
