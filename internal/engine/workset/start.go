package workset

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/engine/dual"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// begin makes the first point: the null model, or the start if that is better.
func (l *loop) begin() error {
	_, cols := l.Data.Dims()
	if err := oracle.CheckStart(l.Start, l.StartIntercept, cols); err != nil {
		return err
	}
	l.loss, l.sizes, l.l1 = l.Loss.(convex.Smooth), l.Data.Sizes(), l.Penalty.L1
	if len(l.l1) != cols {
		l.l1 = slices.Repeat([]float64{l.term(0).L1}, cols)
	}
	l.slot, l.level = slices.Repeat([]int32{-1}, cols), math.Inf(1)
	l.ridged = slices.ContainsFunc(l.Penalty.L2, func(v float64) bool { return v > 0 })
	l.costs, l.ranks = newCosts(l.Data), l.Data.Stored().Ranks
	l.matrix, _ = l.Data.(*design.Matrix)
	null, err := l.nullPoint()
	if err != nil {
		return err
	}
	l.points = []*point{null}
	l.sub = restricted{loop: l, x: slices.Clone(null.x), exact: l.loss.Kernel().Native == kernel.Squared}
	l.group()

	bound, err := l.bind(l.Lambdas[0])
	if err != nil {
		return err
	}
	if loose := bound.Unpenalised(); len(loose) > 0 {
		l.projector = dual.New(l.Data, l.Intercept, l.loss, loose, l.Backend.Kernels())
	}
	reference := l.null
	if l.projector != nil || slices.ContainsFunc(l.Penalty.Lower, func(v float64) bool { return v > 0 }) ||
		slices.ContainsFunc(l.Penalty.Upper, func(v float64) bool { return v < 0 }) {
		if reference = l.startAt(make([]float64, cols), 0, math.Inf(1)); l.null == 0 {
			l.null, l.stiffness = reference, l.loss.CurvatureScale(reference) // so that the tolerance has a scale
		}
	}
	if l.Start != nil && l.startAt(l.Start, l.StartIntercept, reference) < reference {
		l.level = l.Lambdas[0]
	}
	return nil
}

func (l *loop) nullPoint() (*point, error) {
	p := l.newPoint()
	p.x = append(p.x, 0)
	if l.Intercept {
		best, err := l.loss.BestConstant()
		if err != nil {
			return nil, err
		}
		p.x[0] = best
		if regression, ok := l.loss.(convex.Regression); ok { // a response far from 0 would lose digits in every residual
			l.loss, l.centre, p.x[0] = regression.Shifted(best).(convex.Smooth), best, 0
		}
	}
	kernel.Offset(p.z, p.x[0], nil)
	l.evaluate(p)
	l.null, l.nullValue, l.nullIntercept, l.stiffness = p.sums.Value, p.sums.Value, p.x[0], l.loss.CurvatureScale(p.sums.Value)
	if err := design.CheckResponse(l.pullScale(l.null), p.slopes); err != nil {
		return nil, err
	}
	if l.Pull == nil {
		l.Pull = make([]float64, len(p.pull))
		l.Data.MulTrans(l.Pull, p.theta)
	}
	copy(p.pull, l.Pull)
	return p, nil
}

// startAt moves to the feasible point nearest to a model, if its objective is below
// the given one, which it returns.
func (l *loop) startAt(start []float64, intercept, than float64) (objective float64) {
	r, full := &l.sub, make([]float64, len(start))
	var columns []int32
	for j, v := range start {
		if l.sizes[j] == 0 {
			v = 0
		}
		t := l.term(int32(j))
		if full[j] = t.Clamp(v); full[j] != 0 || t.Unpenalised() && l.weight(int32(j)) == 0 {
			columns, objective = append(columns, int32(j)), objective+l.Lambdas[0]*t.Value(full[j])
		}
	}
	for _, members := range l.Groups.Members {
		objective += l.Lambdas[0] * l.Groups.Norm(members, full)
	}
	p := l.newPoint()
	if p.x = append(p.x, 0); r.fitsIntercept() {
		p.x[0] = design.Recentre(intercept, +1, l.centre, l.matrix.Mean, full)
		if math.IsInf(than, 1) {
			p.x[0] = l.nullIntercept
		}
	}
	l.Data.Mul(p.z, full, p.x[0])
	if objective += l.Data.Loss(p.slopes, p.z, l.loss.Kernel()).Value; !(objective < than) && !math.IsInf(than, 1) {
		l.spare = append(l.spare, p)
		return than
	}
	columns = l.wholeGroups(columns)
	for _, j := range columns {
		p.x = append(p.x, full[j])
	}
	r.setColumns(columns, slices.Clone(p.x))
	l.evaluate(p)
	l.Data.MulTrans(p.pull, p.theta)
	l.points[0], l.spare = p, append(l.spare, l.points[0])
	return objective
}
