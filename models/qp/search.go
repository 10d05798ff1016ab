package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
)

// search is the state of one solve, and the drive.Task that the driver runs. Its strategy (see strategy.go) runs as a
// coroutine, which offers points and pauses after each iteration. Each Step resumes it.
type search struct {
	Settings
	given     *program // the program in its original units
	certifier *certifier
	stopped   func() bool // reports whether the context has ended

	// The strategy calls pause after each iteration, and must return if the result is false. Step calls resume, whose
	// result is false once the strategy has returned.
	pause  func() (goOn bool)
	resume func() (struct{}, bool)
	// gradients is the first-order run in progress, or nil. Its point is certified only when the driver asks for a check.
	gradients *gradientRun

	best, trial point       // in the original units: the best point so far, and scratch space
	verdict     verdict     // the residuals of best
	proved      core.Status // Infeasible or Unbounded once that is proved, and otherwise empty
	ray         []float64   // the proof
	exhausted   bool        // whether the strategy has run out of things to try
	err         error
}

// begin certifies the starting point, which becomes the best so far, and checks for crossed bounds.
func (s *search) begin(start point) {
	s.certifier = newCertifier(s.given)
	s.best, s.trial = s.given.newPoint(), s.given.newPoint()
	s.best.set(start)
	s.certifier.makeAdmissible(s.best)
	s.verdict = s.certifier.certify(s.best)
	if s.given.hasCrossedBounds() {
		s.proved = core.Infeasible
	}
}

// certify returns the verdict on a point of the scaled program p. It leaves that point in s.trial, in the original units.
func (s *search) certify(p *scaled, at point) verdict {
	p.toOriginal(s.trial, at)
	s.certifier.makeAdmissible(s.trial)
	return s.certifier.certify(s.trial)
}

// offer certifies a point of the scaled program p, and keeps it if it is the best so far. It returns the point's worst
// relative residual.
func (s *search) offer(p *scaled, at point) float64 {
	v := s.certify(p, at)
	if v.relative.worst() <= s.verdict.relative.worst() && isFinite(v.objective) {
		s.best, s.trial = s.trial, s.best
		s.verdict = v
	}
	return v.relative.worst()
}

// offerWithZeros offers a point and, if that misses the tolerance, a copy with its tiny entries set to 0. A solution of all
// zeros has no size that would make such rounding errors look small. It returns the smaller of the two worst residuals.
func (s *search) offerWithZeros(p *scaled, at point) float64 {
	worst := s.offer(p, at)
	if worst <= s.Tolerance {
		return worst
	}
	zeroed := p.newPoint()
	zeroed.set(at)
	if len(p.p.value) == 0 && floats.Norm(p.q, 1) == 0 {
		clear(zeroed.w) // with no objective, zero multipliers suit any feasible point
	}
	dropBelow(zeroed.x, 1e-12)
	dropBelow(zeroed.w, 1e-12)
	return min(worst, s.offer(p, zeroed))
}

// dropBelow sets to 0 the entries of v whose absolute value is below size.
func dropBelow(v []float64, size float64) {
	for k := range v {
		if math.Abs(v[k]) < size {
			v[k] = 0
		}
	}
}

// Step runs the strategy until its next pause.
func (s *search) Step() {
	_, alive := s.resume()
	s.exhausted = !alive && !s.stopped()
}

// Due reports whether to check after the last step. Every step calls for a check, except a cheap gradient step.
func (s *search) Due() bool  { return s.gradients == nil || s.exhausted }
func (s *search) Err() error { return s.err }

// Check offers the point of any first-order run, reports progress, and returns the reading for the best point.
func (s *search) Check(iteration int) drive.Reading {
	if g := s.gradients; g != nil && s.proved == "" {
		s.offerWithZeros(g.scaled, g.point())
	}
	if s.Progress != nil {
		s.Progress(iteration, s.verdict.relative)
	}
	reading := drive.Reading{Objective: math.NaN(), Relative: s.verdict.relative.worst(), Status: s.proved}
	if s.proved != "" {
		return reading
	}
	switch {
	case reading.Relative <= s.Tolerance:
		reading.Status = core.Optimal
	case s.exhausted:
		reading.Status = core.Stalled
	}
	return reading
}
