package qp

import (
	"math"

	"github.com/reprise-opt/reprise/solvers"
)

// Each stage of a strategy returns false once the driver has ended the solve.

// published runs the chosen method alone. If that takes long, it looks once for
// a proof that there is no solution.
func (s *search) published(start point) {
	run, ok := s.startGradients(unscaled(s.given), s.Method, start)
	_ = ok && s.runGradients(run, 5000) && s.diagnose(equilibrate(s.given)) && s.runGradients(run, math.MaxInt)
}

// auto works on the equilibrated program. It spends on gradient steps a share
// of what Newton's method would cost, and leaves the rest to that.
func (s *search) auto(start point) {
	p := equilibrate(s.given)
	start = p.adopt(start)
	system := s.newKKT(p.program)
	if system == nil {
		run, ok := s.startGradients(p, nil, start)
		_ = ok && s.runGradients(run, math.MaxInt)
		return
	}
	if len(s.Start.X) > 0 && !s.settle(p, system, start, 5) {
		return
	}
	// A gradient step costs about this many of the factor's multiplications.
	step := 10*float64(len(p.p.value)+len(p.a.value)) + 60*float64(p.n+p.m) + 2000
	if budget := system.factor.Work() / step; budget >= 300 {
		run, ok := s.startGradients(p, nil, start)
		if !ok || !s.runGradients(run, int(budget)) {
			return
		}
		if s.verdict.relative.worst() < 1e-2 && !s.settle(p, system, p.adopt(s.best), 2) {
			return
		}
	}
	_ = s.newton(p, system, usualBoldness) && (s.verdict.relative.worst() < 1e-6 || s.diagnose(p)) &&
		s.newton(p, system, 1e6) && s.newton(p, system, 1)
}

const usualBoldness = 30

func (s *search) startGradients(p *scaled, method solvers.Method, from point) (run *gradientRun, ok bool) {
	if method == nil {
		method, s.err = solvers.MethodByName("auto", nil)
	}
	if s.err == nil {
		run, s.err = s.newGradientRun(p, method, from)
	}
	return run, s.err == nil
}

func (s *search) runGradients(run *gradientRun, steps int) bool {
	s.gradients = run
	defer func() { s.gradients = nil }()
	for range steps {
		run.Step()
		if run.oracle.Err() != nil {
			s.err = run.oracle.Err()
		}
		if !s.pause() {
			return false
		}
	}
	return true
}

// settle takes active-set steps from a point.
func (s *search) settle(p *scaled, system *kkt, from point, steps int) bool {
	set := newActiveSet(system, from)
	for k := 0; k < steps && set.step(k == 0); k++ {
		s.offerSnapped(p, set.at)
		if !s.pause() {
			return false
		}
	}
	return true
}

// newton runs the barrier method, and tries to finish each time that it has
// come much closer.
func (s *search) newton(p *scaled, system *kkt, boldness float64) bool {
	finishAt := 1e-8
	return s.runBarrier(system, boldness, func(b *barrier, last bool) bool {
		worst := math.Inf(1)
		if b.error < 1e-2 || last {
			worst = s.offer(p, b.at)
		}
		if worst > s.Tolerance && (b.error > finishAt && !last || b.error > 1e-3) {
			return s.pause()
		}
		// Even a point that passes is worth making exact.
		finishAt = b.error / 100
		s.offerSnapped(p, b.at)
		return s.settle(p, system, b.at, 3) && s.pause()
	})
}

// runBarrier calls visit after each step, until the steps cease to gain.
func (s *search) runBarrier(system *kkt, boldness float64, visit func(b *barrier, last bool) bool) bool {
	const mostSteps, patience = 200, 20
	b := newBarrier(system)
	if !b.start(boldness) {
		return s.pause()
	}
	lowest, lowestPrimal, idle := math.Inf(1), math.Inf(1), 0
	for k := 0; ; k++ {
		moved := b.step()
		idle++
		if b.error < 0.9*lowest {
			lowest, idle = b.error, 0
		}
		if b.primal < 0.9*lowestPrimal && b.primal > 1e-9 {
			lowestPrimal, idle = b.primal, 0
		}
		last := !moved || k == mostSteps || idle > patience || b.mu < 1e-20 && idle > 2 || b.error == 0
		if goOn := visit(b, last); !goOn || last {
			return goOn
		}
	}
}
