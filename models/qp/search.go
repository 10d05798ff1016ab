package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/drive"
)

// search is one solve, as the driver sees it. Its strategy runs as a coroutine,
// which offers points and pauses after each iteration.
type search struct {
	Settings
	given   *program
	judge   *judge
	stopped func() bool

	pause  func() (goOn bool)
	resume func() (struct{}, bool)
	// gradients, unless it is nil, is a run whose point each check offers.
	gradients *gradientRun

	best, trial point
	verdict     verdict
	proved      core.Status
	ray         []float64
	exhausted   bool
	err         error
}

func (s *search) begin(start point) {
	s.judge, s.best, s.trial = newJudge(s.given), s.given.newPoint(), s.given.newPoint()
	s.best.set(start)
	s.judge.tidy(s.best)
	s.verdict = s.judge.certify(s.best)
	if s.given.crossed() {
		s.proved = core.Infeasible
	}
}

// certify leaves a point of p in s.trial, in the original's units.
func (s *search) certify(p *scaled, at point) verdict {
	p.restore(s.trial, at)
	s.judge.tidy(s.trial)
	return s.judge.certify(s.trial)
}

// offer keeps a point if it is the best so far, and returns its worst residual.
func (s *search) offer(p *scaled, at point) float64 {
	v := s.certify(p, at)
	if v.relative.worst() <= s.verdict.relative.worst() && v.objective-v.objective == 0 {
		s.best, s.trial, s.verdict = s.trial, s.best, v
	}
	return v.relative.worst()
}

// offerSnapped also offers the point with its rounding errors set to 0. A
// solution of all zeros has no size to measure such errors against.
func (s *search) offerSnapped(p *scaled, at point) float64 {
	worst := s.offer(p, at)
	if worst <= s.Tolerance {
		return worst
	}
	snapped := p.newPoint()
	snapped.set(at)
	if len(p.p.value) == 0 && floats.Norm(p.q, 1) == 0 {
		clear(snapped.w) // any feasible point will do
	}
	dropBelow(snapped.x, 1e-12)
	dropBelow(snapped.w, 1e-12)
	return min(worst, s.offer(p, snapped))
}

func dropBelow(v []float64, size float64) {
	for k := range v {
		if math.Abs(v[k]) < size {
			v[k] = 0
		}
	}
}

func (s *search) Step() {
	_, alive := s.resume()
	s.exhausted = !alive && !s.stopped()
}

func (s *search) Due() bool  { return s.gradients == nil || s.exhausted }
func (s *search) Err() error { return s.err }

func (s *search) Check(iteration int) drive.Reading {
	if g := s.gradients; g != nil && s.proved == "" {
		s.offerSnapped(g.scaled, g.point())
	}
	if s.Progress != nil {
		s.Progress(iteration, s.verdict.relative)
	}
	reading := drive.Reading{Objective: math.NaN(), Relative: s.verdict.relative.worst(), Status: s.proved}
	switch {
	case s.proved != "":
	case reading.Relative <= s.Tolerance:
		reading.Status = core.Optimal
	case s.exhausted:
		reading.Status = core.Stalled
	}
	return reading
}
