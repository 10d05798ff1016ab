package qp

import (
	"math"

	"github.com/reprise-opt/reprise/solvers"
)

// This file holds the two strategies, and the stages that they are made of. A stage calls s.pause after each iteration. It
// returns false once the driver has ended the solve, and the strategy must then return.

// publishedStrategy runs the user's chosen method on the unscaled program. If that takes many steps, it looks once for a
// proof that the program has no solution, and then carries on.
func (s *search) publishedStrategy(start point) {
	const stepsBeforeDiagnosis = 5000
	run, ok := s.startGradients(unscaled(s.given), s.Method, start)
	if !ok || !s.runGradients(run, stepsBeforeDiagnosis) {
		return
	}
	if s.diagnose(equilibrate(s.given)) {
		s.runGradients(run, math.MaxInt)
	}
}

// autoStrategy is the default strategy, which works on the equilibrated program. It tries active-set steps from any warm
// start. If a factorisation is expensive, it then spends about the cost of one on gradient steps. Last it runs the interior
// point method, from up to three starts. A program that is too large to factorise gets only gradient steps.
func (s *search) autoStrategy(start point) {
	p := equilibrate(s.given)
	start = p.toScaled(start)
	system := s.newKKT(p.program)
	if system == nil {
		if run, ok := s.startGradients(p, nil, start); ok {
			s.runGradients(run, math.MaxInt)
		}
		return
	}
	if len(s.Start.X) > 0 && !s.runActiveSet(p, system, start, 5) {
		return
	}
	// A gradient step costs about this many of the factor's multiplications.
	step := 10*float64(len(p.p.value)+len(p.a.value)) + 60*float64(p.n+p.m) + 2000
	if budget := system.factor.Work() / step; budget >= 300 {
		run, ok := s.startGradients(p, nil, start)
		if !ok || !s.runGradients(run, int(budget)) {
			return
		}
		if s.verdict.relative.worst() < 1e-2 && !s.runActiveSet(p, system, p.toScaled(s.best), 2) {
			return
		}
	}
	if !s.runNewton(p, system, defaultMultiplierFactor) {
		return
	}
	// The interior point method has given up. Unless it came close, the program may have no solution.
	cameClose := s.verdict.relative.worst() < 1e-6
	if !cameClose && !s.diagnose(p) {
		return
	}
	// Try again with much larger starting multipliers, and then with smaller ones.
	if s.runNewton(p, system, 1e6) {
		s.runNewton(p, system, 1)
	}
}

// defaultMultiplierFactor is the argument of barrier.start in a first attempt.
const defaultMultiplierFactor = 30

// startGradients starts a first-order method on p, or the automatic one if method is nil. On failure it sets s.err and
// returns false.
func (s *search) startGradients(p *scaled, method solvers.Method, from point) (run *gradientRun, ok bool) {
	if method == nil {
		method, s.err = solvers.MethodByName("auto", nil)
	}
	if s.err == nil {
		run, s.err = s.newGradientRun(p, method, from)
	}
	return run, s.err == nil
}

// runGradients takes up to the given number of steps of a first-order run.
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

// runActiveSet takes up to the given number of active-set steps from a point, and offers the result of each.
func (s *search) runActiveSet(p *scaled, system *kkt, from point, steps int) bool {
	set := newActiveSet(system, from)
	for k := 0; k < steps && set.step(k == 0); k++ {
		s.offerWithZeros(p, set.at)
		if !s.pause() {
			return false
		}
	}
	return true
}

// runNewton runs the interior point method, and offers its points once they are close to optimal. It tries to finish with
// active-set steps when a point meets the tolerance, when the residuals have fallen far enough since the last try, and at
// the end.
func (s *search) runNewton(p *scaled, system *kkt, multiplierFactor float64) bool {
	finishAt := 1e-8
	return s.runBarrier(system, multiplierFactor, func(b *barrier, last bool) bool {
		worst := math.Inf(1)
		if b.worstResidual < 1e-2 || last {
			worst = s.offer(p, b.at)
		}
		tooEarly := b.worstResidual > finishAt && !last || b.worstResidual > 1e-3
		if worst > s.Tolerance && tooEarly {
			return s.pause()
		}
		// Even a point that meets the tolerance gets the active-set finish, which gives exact zeros and smaller residuals.
		finishAt = b.worstResidual / 100
		s.offerWithZeros(p, b.at)
		return s.runActiveSet(p, system, b.at, 3) && s.pause()
	})
}

// runBarrier starts the interior point method and calls visit after each step, until visit returns false or the steps stop
// making progress. last tells visit that there will be no more steps. visit must call s.pause, and runBarrier returns
// visit's last result.
func (s *search) runBarrier(system *kkt, multiplierFactor float64, visit func(b *barrier, last bool) bool) bool {
	const mostSteps, patience = 200, 20
	b := newBarrier(system)
	if !b.start(multiplierFactor) {
		return s.pause()
	}
	lowest, lowestPrimal, idle := math.Inf(1), math.Inf(1), 0
	for k := 0; ; k++ {
		moved := b.step()
		idle++
		if b.worstResidual < 0.9*lowest {
			lowest, idle = b.worstResidual, 0
		}
		if b.primal < 0.9*lowestPrimal && b.primal > 1e-9 {
			lowestPrimal, idle = b.primal, 0
		}
		stalled := idle > patience || b.mu < 1e-20 && idle > 2
		last := !moved || stalled || k == mostSteps || b.worstResidual == 0
		if goOn := visit(b, last); !goOn || last {
			return goOn
		}
	}
}
