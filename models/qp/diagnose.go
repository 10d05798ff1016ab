package qp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
)

// diagnose looks for a proof that the program is infeasible or unbounded, and records any that it finds in s.proved and
// s.ray. Each proof is the solution of an auxiliary linear program that always has a solution. The first such program gives
// either a proof of infeasibility or a feasible point, and the second is solved only in the latter case. diagnose returns
// false once the driver has ended the solve.
func (s *search) diagnose(p *scaled) bool {
	var feasible *point
	at := p.newPoint()
	goOn := s.solveAuxiliary(elastic(p.program), func(found point) (done bool) {
		if s.tryRay(core.Infeasible, p, found.w[len(found.x):]) {
			return true
		}
		copy(at.x, found.x)
		dropBelow(at.x, 1e-12)
		if s.certify(p, at).relative.Primal <= min(s.Tolerance, 1e-9) {
			feasible = &at
		}
		return feasible != nil
	})
	if !goOn || feasible == nil {
		return goOn
	}
	return s.solveAuxiliary(recession(p.program), func(found point) (done bool) {
		done = s.tryRay(core.Unbounded, p, found.x)
		if done {
			s.verdict = s.certify(p, *feasible)
			s.best.set(s.trial)
		}
		return done
	})
}

// solveAuxiliary runs the interior point method on an auxiliary program, and passes each nearly optimal point to try until
// try returns true. It returns false once the driver has ended the solve.
func (s *search) solveAuxiliary(p *program, try func(point) (done bool)) (goOn bool) {
	system := s.newKKT(p)
	goOn = true
	if system != nil {
		s.runBarrier(system, defaultMultiplierFactor, func(b *barrier, last bool) bool {
			done := (b.worstResidual < 1e-3 || last) && try(b.at)
			if !done && (b.worstResidual < 1e-8 || last) {
				set := newActiveSet(system, b.at)
				done = set.step(true) && try(set.at)
			}
			goOn = s.pause()
			return goOn && !done
		})
	}
	return goOn
}

// tryRay tests whether a direction, in the units of the scaled program p, proves the status Infeasible or Unbounded. It
// tries again with more and more of the direction's small entries set to 0. On success it records the proof, in the
// original units, and returns true.
func (s *search) tryRay(status core.Status, p *scaled, direction []float64) bool {
	direction, ray := slices.Clone(direction), make([]float64, len(direction))
	size := maxAbs(direction)
	for _, noise := range []float64{0, 1e-13, 1e-10, 1e-7, 1e-4} {
		dropBelow(direction, noise*size)
		var proves bool
		if status == core.Infeasible {
			for i, y := range floats.DivTo(ray, direction, p.units[p.n:]) {
				if math.IsInf(p.bound(p.n+i, y), 0) {
					ray[i] = 0
				}
			}
			proves = s.certifier.provesInfeasible(ray)
		} else {
			for j, d := range floats.MulTo(ray, direction, p.units[:p.n]) {
				if !math.IsInf(p.bound(j, d), 0) {
					ray[j] = 0
				}
			}
			proves = s.certifier.provesUnbounded(ray)
		}
		if proves {
			floats.Scale(1/powerOfTwo(maxAbs(ray)), ray)
			s.proved, s.ray = status, ray
			return true
		}
	}
	return false
}

// elastic returns the linear program that minimises the total violation of p's rows. It adds a non-negative variable for
// each finite bound of a row. If its minimum is above 0, its row multipliers prove that p is infeasible.
func elastic(p *program) *program {
	e := &program{n: p.n, m: p.m, a: matrix{start: []int{0}}}
	for i := range p.m {
		e.a.addRow(p.a.row(i))
		for _, sign := range [...]float64{-1, 1} {
			if !math.IsInf(p.bound(p.n+i, sign), 0) {
				e.a.add(e.n, -sign)
				e.n++
			}
		}
		e.a.endRow()
	}
	added := func(v float64) []float64 { return slices.Repeat([]float64{v}, e.n-p.n) }
	e.p.start, e.q = make([]int, e.n+1), append(make([]float64, p.n), added(1)...)
	e.lower = slices.Concat(p.lower[:p.n], added(0), p.lower[p.n:])
	e.upper = slices.Concat(p.upper[:p.n], added(math.Inf(1)), p.upper[p.n:])
	return e
}

// recession returns the linear program that minimises q·d over the directions d in the unit box that have Pd = 0 and meet
// no bound of p. If its minimum is below 0 and p is feasible, its solution proves that p is unbounded.
func recession(p *program) *program {
	r := &program{n: p.n, q: p.q, p: matrix{start: make([]int, p.n+1)}}
	r.a = matrix{slices.Clone(p.a.start), slices.Clone(p.a.column), slices.Clone(p.a.value)}
	for j := range p.n {
		if columns, values := p.p.row(j); len(columns) > 0 {
			r.a.addRow(columns, values)
			r.a.endRow()
		}
	}
	r.m = r.a.rows()
	r.lower, r.upper = make([]float64, r.n+r.m), make([]float64, r.n+r.m)
	for k := range p.lower {
		reach := 1.0
		if k >= p.n {
			reach = math.Inf(1)
		}
		if math.IsInf(p.lower[k], 0) {
			r.lower[k] = -reach
		}
		if math.IsInf(p.upper[k], 0) {
			r.upper[k] = reach
		}
	}
	return r
}
