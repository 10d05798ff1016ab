package tv

import (
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// primalDual is Algorithm 2 of Chambolle and Pock (2011). Like FISTA on the dual problem, it takes projected steps in p.
// But its image is a running average of b + div p, which is smoother. The roughness of the image is what keeps the gap
// large, so this method needs only a half to a third as many steps as FISTA.
type primalDual struct {
	*grid
	tau  float64       // τ, the primal step length
	step kernel.TVStep // the step lengths of the current iteration
	pool *workers.Pool // runs sweep on every band
}

func newPrimalDual(g *grid) *primalDual {
	m := &primalDual{grid: g, tau: 4}
	m.pool = workers.NewPool(len(g.bandStarts)-1, m.sweep)
	return m
}

func (m *primalDual) Step() {
	const gamma, norm2 = 0.5, 8 // half the modulus of convexity, and ‖∇‖²
	theta := 1 / math.Sqrt(1+2*gamma*m.tau)
	m.step = kernel.TVStep{Lambda: m.lambda, Dual: 1 / (norm2 * m.tau), Primal: m.tau / (1 + m.tau), Momentum: theta}
	m.tau *= theta
	// The last row of p in a band depends on the next band's old image, and the next band's new image depends on that row.
	// Updating those rows first makes the bands independent.
	for _, end := range m.bandStarts[1:] {
		m.set.Ascend(m.row(end-1, m.extrapolated), m.step)
	}
	m.pool.Run()
}

// sweep updates p and then u in each row of one band. Step has already updated p in the band's last row.
func (m *primalDual) sweep(band int) {
	for i, end := m.bandStarts[band], m.bandStarts[band+1]; i < end; i++ {
		row := m.row(i, m.extrapolated)
		if i < end-1 {
			m.set.Ascend(row, m.step)
		}
		m.set.Descend(row, m.step)
	}
}

// publish does nothing, because the method works in the grid's own arrays.
func (*primalDual) publish()   {}
func (*primalDual) Err() error { return nil }
