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

// program is the subproblem on some of its rows, written as a sum of kinks, ridge terms and a linear term. Its
// vectors of variables start with the intercept.
type program struct {
	*inner.Subproblem
	// hessian's Columns hold the program's rows.
	hessian hessian.Hessian
	// rows has a kink for each of this rank's rows of the program.
	rows kinks
	// others are the same on every rank. They are the kinks of L1 terms and bounds, each on one variable, followed
	// by a kink for each of rowSums.
	others kinks
	// The residual of kink t on one variable is signs[t]·x[variables[t]] − target.
	variables []int32
	signs     []float64
	// rowSums are weighted sums of the rows outside the band. Each acts as one more row.
	rowSums [][]float64
	// linear is the constant gradient of the rows outside the band, and of the L1 terms whose sign a bound fixes.
	linear []float64
	// movable lists the variables that their bounds do not fix.
	movable []int32

	x, dx   []float64      // the iterate, and its Newton step
	rowWork []float64      // scratch space, with an entry for each of rows
	matrix  blas64.General // of the Newton system, without the ridge terms
	factor  cholesky.Factor
	// refines says that the factor alone has proved too inexact, so that it only preconditions conjugate gradients.
	refines bool
}

// setTerms lists the penalty's kinks in others, and leaves room after them for the kinks of rowSums sums of rows.
// It resets linear to the penalty's part.
func (p *program) setTerms(rowSums int) {
	terms, inf := &p.Terms, math.Inf(1)
	var lower, upper, target []float64
	p.variables, p.signs, p.movable = p.variables[:0], p.signs[:0], p.movable[:0]
	// add adds a kink at x[n] = at, whose θ lies between from and to.
	add := func(n int, sign, from, to, at float64) {
		p.variables = append(p.variables, int32(n))
		p.signs = append(p.signs, sign)
		lower, upper = append(lower, from), append(upper, to)
		target = append(target, sign*at)
	}
	p.linear = pages.Resize(p.linear, len(p.X))
	clear(p.linear)
	for n, l1 := range terms.L1 {
		switch {
		case terms.Lower[n] == terms.Upper[n]:
			continue
		case terms.Lower[n] >= 0:
			p.linear[n] = l1
		case terms.Upper[n] <= 0:
			p.linear[n] = -l1
		case l1 > 0:
			add(n, 1, -l1, l1, 0)
		}
		p.movable = append(p.movable, int32(n))
		if terms.Lower[n] > -inf {
			add(n, 1, -inf, 0, terms.Lower[n])
		}
		if terms.Upper[n] < inf {
			add(n, -1, -inf, 0, terms.Upper[n])
		}
	}
	p.others.resize(len(lower) + rowSums)
	copy(p.others.lower, lower)
	copy(p.others.upper, upper)
	copy(p.others.target, target)
}

// columnSize returns the root mean square of the column for entry n of x, which is 1 for the intercept.
func (p *program) columnSize(n int32) float64 {
	if n == 0 {
		return 1
	}
	return p.Sizes[p.Columns[n-1]]
}

// multiply sets rows and others to the linear part of each kink's residual at v, which leaves out the target.
func (p *program) multiply(rows, others, v []float64) {
	p.hessian.Columns.Mul(rows, v[1:], v[0])
	for t, n := range p.variables {
		others[t] = p.signs[t] * v[n]
	}
	for t, sum := range p.rowSums {
		others[len(p.variables)+t] = floats.Dot(sum, v)
	}
}

// solve joins the central path near x at the given duality gap, and follows it until the gap is below the goal and θ
// is feasible, or until progress ends. If the first steps jam, it starts again at a larger gap. It returns the gap that it
// reached and the number of steps.
func (p *program) solve(ctx context.Context, gap, goal float64) (reached float64, steps int) {
	start := slices.Clone(p.x)
	for {
		reached, taken, jammed := p.followPath(ctx, gap, goal)
		steps += taken
		if !jammed {
			return reached, steps
		}
		gap *= 20
		copy(p.x, start)
	}
}

// followPath is one attempt of solve, by Mehrotra's (1992) predictor-corrector steps. It reports that it jammed if its
// first steps are short, because the gap was too small for the starting point.
func (p *program) followPath(ctx context.Context, gap, goal float64) (reached float64, steps int, jammed bool) {
	const mostSteps, patience = 200, 8
	products := p.joinPath(gap)
	null := p.Null.Objective
	mayJam := gap < null
	// infeasible is the share that is left of the starting errors in the linear equations.
	infeasible, lowest := 1.0, math.Inf(1)
	for idle := 0; ; steps++ {
		gap = p.Ranks.Total(p.rows.aimAtZero()) + p.others.aimAtZero()
		reached = max(gap, infeasible*null)
		idle++
		if reached < 0.99*lowest || infeasible > 1e-3 {
			idle, lowest = 0, reached
		}
		isEarly := steps > 0 && steps < 4
		jammed = mayJam && isEarly && infeasible > math.Pow(0.9, float64(steps*steps))
		hopeless := p.rowSums != nil && steps >= 15 && infeasible > 1e-2 // the fixed rows make the program unbounded
		stuck := hopeless || jammed || idle == patience || steps == mostSteps
		if !(reached > goal) || stuck || ctx.Err() != nil {
			return reached, steps, jammed
		}
		p.factorise()
		primal, dual := p.direction(1) // the predictor
		shrink := (p.Ranks.Total(p.rows.gapAfter(primal, dual)) + p.others.gapAfter(primal, dual)) / gap
		mu := max(min(1, shrink*shrink*shrink)*gap, goal/100) / products
		trust := min(1, 2*min(primal, dual))
		p.rows.aimAt(mu, trust)
		p.others.aimAt(mu, trust)
		primal, dual = p.direction(0.9995) // the corrector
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

// joinPath puts every kink on the central path, at the point with this duality gap. It returns the number of
// complementary products among which the gap is shared, two for each kink.
func (p *program) joinPath(gap float64) (total float64) {
	p.dx, p.rowWork = pages.Resize(p.dx, len(p.x)), pages.Resize(p.rowWork, len(p.rows.r))
	p.multiply(p.rows.r, p.others.r, p.x)
	for t, n := range p.variables {
		p.others.weight[t] = p.columnSize(n) / 10 // a large θ, for centre
	}
	total = 2 * (p.Ranks.Total(float64(len(p.rows.r))) + float64(len(p.others.r)))
	for _, k := range []*kinks{&p.rows, &p.others} {
		floats.Sub(k.r, k.target)
		k.centre(gap / total)
	}
	return total
}

// factorise computes the Newton system's matrix from the kinks' weights, and its Cholesky factor on the movable variables.
func (p *program) factorise() {
	p.hessian.Weights = p.rows.weight
	p.matrix = p.hessian.Gram(p.matrix)
	for t, n := range p.variables {
		p.matrix.Data[int(n)*p.matrix.Stride+int(n)] += p.others.weight[t]
	}
	for t, sum := range p.rowSums {
		for i, entry := range sum {
			floats.AddScaled(kernel.Row(p.matrix, i), p.others.weight[len(p.variables)+t]*entry, sum)
		}
	}
	for _, n := range p.movable { // a column may be all zeros on these rows
		diagonal := &p.matrix.Data[int(n)*p.matrix.Stride+int(n)]
		*diagonal = max(*diagonal, 1e-12*p.columnSize(n)*p.columnSize(n)/p.Null.Objective)
	}
	// The factor's lift, which it adds to the diagonal, limits the accuracy. So it is kept as low as the rounding in the matrix allows.
	for {
		p.factor.Reset()
		p.factor.Append(p.matrix, p.Terms.L2, p.movable)
		if p.factor.Sound(p.matrix) || p.factor.Lift > 1e-8 {
			return
		}
		p.factor.Lift *= 30
	}
}

// direction solves the Newton system for dx and for the kinks' steps. It returns the lengths of the primal and the
// dual step, each of which goes the given share of the way to the boundary, and is at most 1.
func (p *program) direction(share float64) (primal, dual float64) {
	p.rows.rightHandSide(p.rowWork)
	b := make([]float64, len(p.x))
	b[0] = p.hessian.Columns.MulTrans(b[1:], p.rowWork)
	othersWork := p.others.dr // borrowed, since it is overwritten below
	p.others.rightHandSide(othersWork)
	for t, n := range p.variables {
		b[n] += p.signs[t] * othersWork[t]
	}
	for t, sum := range p.rowSums {
		floats.AddScaled(b, othersWork[len(p.variables)+t], sum)
	}
	clear(p.dx)
	ridged := false
	for _, n := range p.movable {
		p.dx[n] = -(b[n] + p.linear[n] + p.Terms.L2[n]*p.x[n])
		ridged = ridged || p.Terms.L2[n] > 0
	}
	if p.refines {
		p.solveOnData()
	} else {
		p.factor.Solve(p.dx)
	}
	p.multiply(p.rows.dr, p.others.dr, p.dx)
	onRanks := p.Ranks.Each(p.rows.completeStep())
	inversePrimal, inverseDual := p.others.completeStep()
	primal = min(1, share/max(inversePrimal, floats.Max(onRanks[0])))
	dual = min(1, share/max(inverseDual, floats.Max(onRanks[1])))
	if ridged { // a ridge term ties x to θ, so both must take the same length
		return min(primal, dual), min(primal, dual)
	}
	return primal, dual
}

// solveOnData solves the Newton system by conjugate gradients on the data, with the factor as the preconditioner.
// dx holds the right-hand side before the call, and the solution after it.
func (p *program) solveOnData() {
	system := hessian.System{Hessian: &p.hessian, Ridge: p.Terms.L2, Diagonal: make([]float64, len(p.x)), Factor: &p.factor}
	for _, n := range p.movable {
		system.Diagonal[n] = 1e-6 * p.matrix.Data[int(n)*p.matrix.Stride+int(n)] // since the weights make flat directions of their own
	}
	system.Extra = func(dst, v []float64) {
		for t, n := range p.variables {
			dst[n] += p.others.weight[t] * v[n]
		}
		for t, sum := range p.rowSums {
			floats.AddScaled(dst, p.others.weight[len(p.variables)+t]*floats.Dot(sum, v), sum)
		}
	}
	system.Solve(p.dx, slices.Clone(p.dx), func(s hessian.Step) bool { return s.Size < 1e-22*s.Decrease || s.Count == 12 })
}

// snap sets each variable that is converging to a kink or a bound to exactly that value, which an interior point never reaches.
func (p *program) snap() {
	for t, n := range p.variables {
		if p.others.convergesToKink(t, p.Null.Objective/p.columnSize(n), p.columnSize(n)) {
			p.x[n] = p.signs[t] * p.others.target[t]
		}
	}
}
