package interior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/engine/hessian"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// program is the Subproblem on some of its rows, as a list of kinks. Its vectors start with the intercept.
type program struct {
	*inner.Subproblem
	hessian hessian.Hessian // whose Columns hold those rows
	// rows are this rank's. The others, which every rank has, are on single variables and then on sums of rows.
	rows, others kinks
	variables    []int32     // of the first others
	signs        []float64   // r = sign·x − target
	sums         [][]float64 // the a of the last others
	linear       []float64   // the gradient of the rows that are left out
	movable      []int32

	x, dx, work []float64
	h           blas64.General
	factor      cholesky.Factor
	refines     bool // whether the factor alone has proved too rough
}

// setTerms lists the kinks of the penalty, with space for some sums of rows after them.
func (p *program) setTerms(sums int) {
	h, inf := &p.Terms, math.Inf(1)
	var lower, upper, target []float64
	p.variables, p.signs, p.movable = p.variables[:0], p.signs[:0], p.movable[:0]
	add := func(n int, sign, from, to, at float64) {
		p.variables, p.signs = append(p.variables, int32(n)), append(p.signs, sign)
		lower, upper, target = append(lower, from), append(upper, to), append(target, sign*at)
	}
	p.linear = pages.Resize(p.linear, len(p.X))
	clear(p.linear)
	for n, l1 := range h.L1 {
		switch {
		case h.Lower[n] == h.Upper[n]:
			continue
		case h.Lower[n] >= 0:
			p.linear[n] = l1
		case h.Upper[n] <= 0:
			p.linear[n] = -l1
		case l1 > 0:
			add(n, 1, -l1, l1, 0)
		}
		p.movable = append(p.movable, int32(n))
		if h.Lower[n] > -inf {
			add(n, 1, -inf, 0, h.Lower[n])
		}
		if h.Upper[n] < inf {
			add(n, -1, -inf, 0, h.Upper[n])
		}
	}
	p.others.resize(len(lower) + sums)
	copy(p.others.lower, lower)
	copy(p.others.upper, upper)
	copy(p.others.target, target)
}

// size returns that of the column of entry n.
func (p *program) size(n int32) float64 {
	if n == 0 {
		return 1
	}
	return p.Sizes[p.Columns[n-1]]
}

// multiply sets a·v for every kink.
func (p *program) multiply(rows, others, v []float64) {
	p.hessian.Columns.Mul(rows, v[1:], v[0])
	for t, n := range p.variables {
		others[t] = p.signs[t] * v[n]
	}
	for t, sum := range p.sums {
		others[len(p.variables)+t] = floats.Dot(sum, v)
	}
}

// solve follows the central path from x, starting at a gap, until the gap is below the goal and θ is
// feasible, or until progress ends. It returns the gap and the steps.
func (p *program) solve(ctx context.Context, gap, goal float64) (reached float64, steps int) {
	start := slices.Clone(p.x)
	for {
		reached, taken, jammed := p.follow(ctx, gap, goal)
		steps += taken
		if !jammed {
			return reached, steps
		}
		gap *= 20
		copy(p.x, start)
	}
}

// follow is one attempt. It jams if its first steps are short, because the gap was too small for the start.
func (p *program) follow(ctx context.Context, gap, goal float64) (reached float64, steps int, jammed bool) {
	const mostSteps, patience = 200, 8
	total, null := p.begin(gap), p.Null.Objective
	mayJam := gap < null
	// infeasible is the share of the first errors in the equations that is left.
	infeasible, lowest := 1.0, math.Inf(1)
	for idle := 0; ; steps++ {
		gap = p.Ranks.Total(p.rows.aimAtZero()) + p.others.aimAtZero()
		reached = max(gap, infeasible*null)
		idle++
		if reached < 0.99*lowest || infeasible > 1e-3 {
			idle, lowest = 0, reached
		}
		jammed = mayJam && steps > 0 && infeasible > math.Pow(0.9, float64(steps*steps)) && steps < 4
		hopeless := p.sums != nil && steps >= 15 && infeasible > 1e-2 // the rows that are left out make it unbounded
		if !(reached > goal) || hopeless || jammed || idle == patience || steps == mostSteps || ctx.Err() != nil {
			return reached, steps, jammed
		}
		p.factorise()
		primal, dual := p.direction(1)
		shrink := (p.Ranks.Total(p.rows.gapAfter(primal, dual)) + p.others.gapAfter(primal, dual)) / gap
		mu, trust := max(min(1, shrink*shrink*shrink)*gap, goal/100)/total, min(1, 2*min(primal, dual))
		p.rows.aimAt(mu, trust)
		p.others.aimAt(mu, trust)
		primal, dual = p.direction(0.9995)
		if !problem.Finite(floats.Sum(p.dx)) {
			return reached, steps, false
		}
		floats.AddScaled(p.x, primal, p.dx)
		p.rows.move(primal, dual)
		p.others.move(primal, dual)
		if p.Blocks().Bounded() { // whose slacks may start with errors too
			dual = min(primal, dual)
		}
		infeasible *= 1 - dual
	}
}

// begin puts every kink on the central path of a gap, and returns the number of their complementary products.
func (p *program) begin(gap float64) (total float64) {
	p.dx, p.work = pages.Resize(p.dx, len(p.x)), pages.Resize(p.work, len(p.rows.r))
	p.multiply(p.rows.r, p.others.r, p.x)
	for t, n := range p.variables {
		p.others.weight[t] = p.size(n) / 10
	}
	total = 2 * (p.Ranks.Total(float64(len(p.rows.r))) + float64(len(p.others.r)))
	for _, k := range []*kinks{&p.rows, &p.others} {
		floats.Sub(k.r, k.target)
		k.centre(gap / total)
	}
	return total
}

func (p *program) factorise() {
	p.hessian.Weights = p.rows.weight
	p.h = p.hessian.Gram(p.h)
	for t, n := range p.variables {
		p.h.Data[int(n)*p.h.Stride+int(n)] += p.others.weight[t]
	}
	for t, sum := range p.sums {
		for i, entry := range sum {
			floats.AddScaled(kernel.Row(p.h, i), p.others.weight[len(p.variables)+t]*entry, sum)
		}
	}
	for _, n := range p.movable { // a column may be all zeros on these rows
		diagonal := &p.h.Data[int(n)*p.h.Stride+int(n)]
		*diagonal = max(*diagonal, 1e-12*p.size(n)*p.size(n)/p.Null.Objective)
	}
	// The lift limits the accuracy, so it is kept as low as the rounding in the matrix allows.
	for {
		p.factor.Reset()
		p.factor.Append(p.h, p.Terms.L2, p.movable)
		if p.factor.Sound(p.h) || p.factor.Lift > 1e-8 {
			return
		}
		p.factor.Lift *= 30
	}
}

// direction solves the Newton system, and returns the lengths of the primal and the dual step: a share of
// the way to the boundary, and at most 1.
func (p *program) direction(share float64) (primal, dual float64) {
	p.rows.force(p.work)
	b := make([]float64, len(p.x))
	b[0] = p.hessian.Columns.MulTrans(b[1:], p.work)
	force := p.others.dr // which is about to be overwritten
	p.others.force(force)
	for t, n := range p.variables {
		b[n] += p.signs[t] * force[t]
	}
	for t, sum := range p.sums {
		floats.AddScaled(b, force[len(p.variables)+t], sum)
	}
	clear(p.dx)
	ridged := false
	for _, n := range p.movable {
		p.dx[n], ridged = -(b[n] + p.linear[n] + p.Terms.L2[n]*p.x[n]), ridged || p.Terms.L2[n] > 0
	}
	if p.refines {
		p.solveOnData()
	} else {
		p.factor.Solve(p.dx)
	}
	p.multiply(p.rows.dr, p.others.dr, p.dx)
	all := p.Ranks.Each(p.rows.follow())
	primal, dual = p.others.follow()
	primal, dual = min(1, share/max(primal, floats.Max(all[0]))), min(1, share/max(dual, floats.Max(all[1])))
	if ridged { // which ties x to θ
		return min(primal, dual), min(primal, dual)
	}
	return primal, dual
}

// solveOnData replaces dx by the solution for it, with the factor as no more than a preconditioner.
func (p *program) solveOnData() {
	system := hessian.System{Hessian: &p.hessian, Ridge: p.Terms.L2, Diagonal: make([]float64, len(p.x)), Factor: &p.factor}
	for _, n := range p.movable {
		system.Diagonal[n] = 1e-6 * p.h.Data[int(n)*p.h.Stride+int(n)] // since the weights make flat directions of their own
	}
	system.Extra = func(dst, v []float64) {
		for t, n := range p.variables {
			dst[n] += p.others.weight[t] * v[n]
		}
		for t, sum := range p.sums {
			floats.AddScaled(dst, p.others.weight[len(p.variables)+t]*floats.Dot(sum, v), sum)
		}
	}
	system.Solve(p.dx, slices.Clone(p.dx), func(s hessian.Step) bool { return s.Size < 1e-22*s.Decrease || s.Count == 12 })
}

// snap moves to its kink or bound each variable that is on its way there. An interior point never arrives.
func (p *program) snap() {
	for t, n := range p.variables {
		if p.others.holds(t, p.Null.Objective/p.size(n), p.size(n)) {
			p.x[n] = p.signs[t] * p.others.target[t]
		}
	}
}
