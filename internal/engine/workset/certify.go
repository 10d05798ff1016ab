package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// point is a model on the working set, with a dual point for all the data.
type point struct {
	x []float64 // the intercept of the centred data, and then the working set

	z, slopes []float64
	sums      kernel.Sums
	theta     []float64 // the slopes, balanced if there is an intercept
	pull      []float64 // Bᵀθ, for every column
	pulled    bool      // whether that came free with the solve
	// loosePull replaces it for the variables with no penalty, unless θ could not be
	// made feasible for them.
	loosePull  []float64
	infeasible bool
	// fromGram means that the pull and the loss come from the Gram matrix of all
	// the columns, and that the vectors over rows are not set.
	fromGram bool

	level    float64 // the λ that it was solved for
	estimate float64 // of its gap on the working set
	failed   bool
	// The dual point was scaled by scale, and gave gap.
	scale, gap float64
}

// evaluate works out all that follows from p.x and p.z, short of the pull.
func (l *loop) evaluate(p *point) {
	l.ranks.Agree(p.x)
	p.sums = l.Data.Loss(p.slopes, p.z, l.loss.Kernel())
	if copy(p.theta, p.slopes); l.projector != nil {
		p.loosePull = pages.Resize(p.loosePull, len(l.projector.Unpenalised))
		p.infeasible = !l.projector.Project(p.theta, p.loosePull, func(n int, direction float64) float64 {
			j := l.projector.Unpenalised[n]
			return l.term(j).Reach(direction) - math.Copysign(1, direction)*p.x[l.slot[j]+1]
		})
		if !p.infeasible {
			return
		}
		copy(p.theta, p.slopes) // which still shows the columns to try
	}
	if l.Intercept {
		l.loss.Balance(p.theta)
	}
}

// recedes reports whether p, which has just been certified, separates the classes with
// variables that have no penalty.
func (l *loop) recedes(p *point) bool {
	loss, ok := l.loss.(convex.Receding)
	return ok && l.projector != nil && l.gathered.bound().Free(l.gathered.x) && loss.Recedes(p.z)
}

// gathered is the columns that can add to a gap.
type gathered struct {
	penalty.Grouped
	x, pull []float64
}

func (g *gathered) reset() {
	for _, v := range []*[]float64{&g.x, &g.pull, &g.L1, &g.L2, &g.Lower, &g.Upper, &g.Weight} {
		*v = (*v)[:0]
	}
	g.Members = g.Members[:0]
}

func (g *gathered) bound() convex.Penalty {
	if len(g.Members) == 0 {
		return &g.Separable
	}
	return &g.Grouped
}

func (l *loop) gather(j int32, lambda, x, pull float64) {
	g, t := &l.gathered, l.term(j)
	g.L1, g.L2, g.Weight = append(g.L1, lambda*t.L1), append(g.L2, lambda*t.L2), append(g.Weight, lambda*l.weight(j))
	g.Lower, g.Upper = append(g.Lower, t.Lower), append(g.Upper, t.Upper)
	g.x, g.pull = append(g.x, x), append(g.pull, pull)
}

// room returns how far column j can move from 0 against its pull.
func (l *loop) room(j int32, pull float64) float64 { return l.term(j).Reach(-pull) }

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
			if room == 0 || l.weight(int32(j)) > 0 {
				continue
			}
			if l.term(int32(j)).L2 > 0 || !math.IsInf(room, 1) {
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
	g.reset()
	rounding := (16 + math.Sqrt(l.costs.rows)/2) * convex.Epsilon // of a sum over rows
	blur, allowance := l.gramRounding(p, rounding)
	for n, pull := range p.loosePull {
		p.pull[l.projector.Unpenalised[n]] = pull
	}
	pull := func(j int32) float64 {
		if p.fromGram {
			return p.pull[j] + math.Copysign(blur*l.Data.RawSize(j), p.pull[j])
		}
		return p.pull[j]
	}
	for n, j := range l.sub.columns {
		if x := p.x[n+1]; (x != 0 || !(math.Abs(pull(j)) <= lambda*l.l1[j])) && l.weight(j) == 0 {
			l.gather(j, lambda, x, pull(j))
		}
	}
	missed = l.gatherOutside(p, lambda) + l.gatherGroups(p, lambda, pull)
	penalty := g.bound()
	feasible, cautious := penalty.Scales(g.pull)
	if p.infeasible {
		feasible, cautious = 0, 0
	}
	p.scale, p.gap = feasible, l.gapAt(p, penalty, feasible)
	if cautious < feasible {
		if gap := l.gapAt(p, penalty, cautious); !(p.gap <= gap) {
			p.scale, p.gap = cautious, gap
		}
	}
	objective := p.sums.Value + penalty.Value(g.x)
	if l.Intercept {
		// The caller's intercept is rounded, which moves every z.
		moved := l.recentre(l.export(p.x), +1, p.x) - p.x[0]
		if allowance += math.Abs(moved*p.sums.Slope) + l.loss.Bend(p.sums.Slope, moved); l.sub.exact {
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

// gramRounding bounds what a point loses by coming from the Gram matrix: the error
// in the pull on a column of size 1, and that in the gap.
func (l *loop) gramRounding(p *point, rounding float64) (blur, allowance float64) {
	if !p.fromGram {
		return 0, 0
	}
	reach := math.Sqrt(2 * l.null)
	for n, x := range p.x[1:] {
		reach += l.Data.RawSize(l.sub.columns[n]) * math.Abs(x)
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
