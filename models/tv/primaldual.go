package tv

import (
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// primalDual is Algorithm 2 of Chambolle and Pock (2011). Like FISTA on the
// dual it takes projected steps in p, but it smooths the image b + div p as it
// goes. That image is what holds the gap up, so it needs a half to a third of
// FISTA's steps.
type primalDual struct {
	*grid
	tau  float64
	step kernel.TVStep
	pool *workers.Pool
}

func newPrimalDual(g *grid) *primalDual {
	m := &primalDual{grid: g, tau: 4}
	m.pool = workers.NewPool(len(g.cuts)-1, m.sweep)
	return m
}

func (m *primalDual) Step() {
	const gamma, norm2 = 0.5, 8 // half the modulus of convexity, and ‖∇‖²
	theta := 1 / math.Sqrt(1+2*gamma*m.tau)
	m.step = kernel.TVStep{Lambda: m.lambda, Dual: 1 / (norm2 * m.tau), Primal: m.tau / (1 + m.tau), Momentum: theta}
	m.tau *= theta
	// A band's last row of p needs the next band's old image, and that band's
	// new image needs it. Doing those rows first makes the bands independent.
	for _, end := range m.cuts[1:] {
		m.set.Ascend(m.row(end-1, m.lead), m.step)
	}
	m.pool.Run()
}

func (m *primalDual) sweep(band int) {
	for i, end := m.cuts[band], m.cuts[band+1]; i < end; i++ {
		row := m.row(i, m.lead)
		if i < end-1 {
			m.set.Ascend(row, m.step)
		}
		m.set.Descend(row, m.step)
	}
}

func (*primalDual) publish()   {}
func (*primalDual) Err() error { return nil }
