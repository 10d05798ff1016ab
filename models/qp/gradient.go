package qp

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// gradientRun runs an augmented Lagrangian method of package solvers on a program. Those methods take only equality
// constraints and bounds on variables. So each row that is not an equality gets a slack variable s with the row's bounds,
// and becomes the equality (Ax)_i − s = 0. The slack variables follow x, in the order of their rows.
type gradientRun struct {
	*scaled
	oracle.Run
	oracle *oracle.Oracle
	at     point     // storage for the result of the method point
	r      []float64 // scratch space for the stationarity residual
}

// newGradientRun rewrites the program with slack variables, and starts the method on it at from.
func (s *search) newGradientRun(p *scaled, method solvers.Method, from point) (*gradientRun, error) {
	n, c := p.n, make([]float64, p.n+p.m)
	p.values(c, from.x)
	box := core.Separable{Lower: slices.Clone(p.lower[:n]), Upper: slices.Clone(p.upper[:n])}
	x, target, rows := slices.Clone(from.x), make([]float64, p.m), matrix{start: []int{0}}
	for i := range p.m {
		rows.addRow(p.a.row(i))
		if k := n + i; p.lower[k] == p.upper[k] {
			target[i] = p.lower[k]
		} else {
			rows.add(len(x), -1)
			x = append(x, p.clamp(k, c[k]))
			box.Lower, box.Upper = append(box.Lower, p.lower[k]), append(box.Upper, p.upper[k])
		}
		rows.endRow()
	}
	if p.m == 0 { // the methods need at least one equality, so give them 0 = 0
		rows.endRow()
		target = []float64{0}
	}
	constraint, err := sparse.New(len(target), len(x), rows.start, rows.column, rows.value)
	if err != nil {
		return nil, err
	}
	objective := core.Function(len(x), func(grad, x []float64) float64 {
		p.p.mul(grad[:n], x)
		clear(grad[n:])
		value := floats.Dot(grad[:n], x[:n])/2 + floats.Dot(p.q, x[:n])
		floats.Add(grad[:n], p.q)
		return value
	})
	o, start, err := oracle.Of(core.Problem{Loss: objective, Penalty: box, Equalities: &core.Equalities{Matrix: constraint, Target: target}}, s.Backend, x)
	if err != nil {
		return nil, err
	}
	o.Tolerance = s.Tolerance
	o.Halt = s.stopped
	copy(o.Equalities.Start, from.w[n:])
	return &gradientRun{scaled: p, Run: method.Start(o, start), oracle: o, at: p.newPoint(), r: make([]float64, n)}, nil
}

// point returns the run's current answer as a point of the program, valid until the next call. An inequality row keeps its
// multiplier only if its slack variable is at the matching bound. A variable that the gradient pushes against its bound
// gets the multiplier that cancels that entry of the gradient.
func (g *gradientRun) point() point {
	state := g.State()
	copy(g.at.x, state.Point.X)
	copy(g.at.w[g.n:], state.Multipliers)
	clear(g.at.w[:g.n])
	slacks := state.Point.X[g.n:]
	for k := g.n; k < g.n+g.m; k++ {
		if g.lower[k] != g.upper[k] {
			if slacks[0] != g.bound(k, g.at.w[k]) {
				g.at.w[k] = 0
			}
			slacks = slacks[1:]
		}
	}
	g.stationarity(g.r, g.at)
	for k, r := range g.r {
		if g.at.x[k] == g.bound(k, -r) {
			g.at.w[k] = -r
		}
	}
	return g.at
}
