package qp

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// gradientRun is an augmented Lagrangian method of package solvers at work on a
// program. Each row that is not an equality gets a variable s with its bounds,
// and becomes the equality (Ax)_i − s = 0.
type gradientRun struct {
	*scaled
	oracle.Run
	oracle *oracle.Oracle
	at     point
	r      []float64
}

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
			x, box.Lower, box.Upper = append(x, p.clamp(k, c[k])), append(box.Lower, p.lower[k]), append(box.Upper, p.upper[k])
		}
		rows.endRow()
	}
	if p.m == 0 { // the methods need a row, and 0 = 0 will do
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
	o.Tolerance, o.Halt = s.Tolerance, s.stopped
	copy(o.Equalities.Start, from.w[n:])
	return &gradientRun{scaled: p, Run: method.Start(o, start), oracle: o, at: p.newPoint(), r: make([]float64, n)}, nil
}

// point returns the run's answer, with a multiplier for each bound that x presses on.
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
