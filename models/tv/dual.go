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

// dualRun runs any method of package solvers on the dual problem, (4.6) of Fercoq and Qu (2019): minimise ½‖b + div p‖²,
// where each pixel's pair of entries in p has a norm of at most λ. The vector p holds the horizontal entries of all the
// pixels, and then the vertical ones.
type dualRun struct {
	*oracle.Oracle
	run  oracle.Run
	grid *grid
}

// newDualRun starts settings.Method on the dual of the grid's problem, from the dual variable p = 0. The grid's image
// must still be the noisy image b.
func newDualRun(ctx context.Context, g *grid, settings Settings) (*dualRun, error) {
	n := len(g.image)
	loss, err := core.Squared(floats.ScaleTo(g.extrapolated, -1, g.image), nil)
	if err != nil {
		return nil, err
	}
	// The squared loss is a mean over the pixels, not a sum. This metric makes up for that, so that the Lipschitz constant
	// is 8.
	problem := core.Problem{Operator: divergence{g.height, g.width}, Loss: loss, Penalty: discs(g.lambda), Metric: slices.Repeat([]float64{1 / float64(n)}, 2*n)}
	o, start, err := oracle.Of(problem, settings.Backend, nil)
	if err != nil {
		return nil, err
	}
	o.Halt = func() bool { return ctx.Err() != nil }
	return &dualRun{o, settings.Method.Start(o, start), g}, nil
}

func (r *dualRun) Step() { r.run.Step() }

// publish copies the method's p into the grid, and sets the grid's image to u = b + div p.
func (r *dualRun) publish() {
	g, p := r.grid, r.run.State().Point.X
	copy(g.across[1:], p)
	copy(g.down[g.width:], p[len(g.image):])
	if g.lambda == 0 {
		return
	}
	for i := range g.height {
		// The first call projects p on its discs, so the certificate need not trust the method. The second sets u = b + div
		// p.
		row := g.row(i, g.extrapolated)
		g.set.Ascend(row, kernel.TVStep{Lambda: g.lambda})
		g.set.Descend(row, kernel.TVStep{Primal: 1})
	}
}

// divergence is the linear operator div, the negative transpose of the image's forward differences.
type divergence struct{ height, width int }

func (d divergence) Dims() (rows, cols int) { return d.height * d.width, 2 * d.height * d.width }

// Apply sets u = div p.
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

// ApplyTranspose sets p = −∇u, the negated forward differences of u.
func (d divergence) ApplyTranspose(p, u []float64) {
	across, down, inner := p[:len(u)], p[len(u):], len(u)-d.width
	floats.SubTo(across[:len(u)-1], u[:len(u)-1], u[1:])
	for end := d.width - 1; end < len(u); end += d.width {
		across[end] = 0
	}
	floats.SubTo(down[:inner], u[:inner], u[d.width:])
	clear(down[inner:])
}

// discs is the constraint that each pixel's pair of entries in p has at most this Euclidean norm.
type discs float64

// Value returns 0 if p meets the constraint to within rounding, and otherwise +Inf.
func (radius discs) Value(p []float64) float64 {
	down, limit := p[len(p)/2:], float64(radius*radius)*(1+1e-12)
	for k, y := range down {
		if p[k]*p[k]+y*y > limit {
			return math.Inf(1)
		}
	}
	return 0
}

// Prox projects each pixel's pair on its disc.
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
