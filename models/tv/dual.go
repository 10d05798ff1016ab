package tv

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// dualRun is any method of package solvers at work on the dual problem, (4.6) of
// Fercoq and Qu (2019): minimise ½‖b + div p‖² over the discs ‖p‖ ≤ λ. The vector
// p holds all of its part across, and then all of its part down.
type dualRun struct {
	*oracle.Oracle
	run  oracle.Run
	grid *grid
}

func newDualRun(ctx context.Context, g *grid, settings Settings) (*dualRun, error) {
	n := len(g.image)
	loss, err := core.Squared(floats.ScaleTo(g.lead, -1, g.image), nil)
	if err != nil {
		return nil, err
	}
	// The loss is a mean. This metric undoes that, and makes L = 8.
	problem := core.Problem{Operator: divergence{g.height, g.width}, Loss: loss, Penalty: discs(g.lambda), Metric: slices.Repeat([]float64{1 / float64(n)}, 2*n)}
	o, start, err := oracle.Of(problem, settings.Backend, nil)
	if err != nil {
		return nil, err
	}
	o.Halt = func() bool { return ctx.Err() != nil }
	return &dualRun{o, settings.Method.Start(o, start), g}, nil
}

func (r *dualRun) Step() { r.run.Step() }

func (r *dualRun) publish() {
	g, p := r.grid, r.run.State().Point.X
	copy(g.across[1:], p)
	copy(g.down[g.width:], p[len(g.image):])
	if g.lambda == 0 {
		return
	}
	for i := range g.height {
		// These steps project p, which is trusted in nothing, and set u = b + div p.
		row := g.row(i, g.lead)
		g.set.Ascend(row, kernel.TVStep{Lambda: g.lambda})
		g.set.Descend(row, kernel.TVStep{Primal: 1})
	}
}

type divergence struct{ height, width int }

func (d divergence) Dims() (rows, cols int) { return d.height * d.width, 2 * d.height * d.width }

func (d divergence) Apply(u, p []float64) {
	across, down := p[:len(u)], p[len(u):]
	clear(u)
	for from := 0; from < len(u); from += d.width {
		to := from + d.width
		floats.Add(u[from:to-1], across[from:to-1])
		floats.Sub(u[from+1:to], across[from:to-1])
		if to < len(u) {
			floats.Add(u[from:to], down[from:to])
			floats.Sub(u[to:to+d.width], down[from:to])
		}
	}
}

func (d divergence) ApplyTranspose(p, u []float64) {
	across, down, inner := p[:len(u)], p[len(u):], len(u)-d.width
	floats.SubTo(across[:len(u)-1], u[:len(u)-1], u[1:])
	for end := d.width - 1; end < len(u); end += d.width {
		across[end] = 0
	}
	floats.SubTo(down[:inner], u[:inner], u[d.width:])
	clear(down[inner:])
}

// discs is the constraint that each pixel's pair is at most this long.
type discs float64

func (radius discs) Value(p []float64) float64 {
	down, limit := p[len(p)/2:], float64(radius*radius)*(1+1e-12)
	for k, y := range down {
		if p[k]*p[k]+y*y > limit {
			return math.Inf(1)
		}
	}
	return 0
}

func (radius discs) Prox(dst, p, _ []float64) {
	n := len(p) / 2
	for k, y := range p[n:] {
		shrink := 1.0
		if size := math.Sqrt(p[k]*p[k] + y*y); size > float64(radius) {
			shrink = float64(radius) / size
		}
		dst[k], dst[n+k] = shrink*p[k], shrink*y
	}
}
