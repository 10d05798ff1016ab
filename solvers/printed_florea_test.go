package solvers_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/solvers/memory"
)

// bound is a cut's value at some centre, and its gradient there.
type bound struct {
	value float64
	slope vector
}

// bestMix maximises value − σ‖slope‖²/2 over the mixes of a few cuts, by trying every face of the simplex.
func bestMix(cuts []bound, sigma float64) (best bound, objective float64) {
	objective = math.Inf(-1)
	for face := 1; face < 1<<len(cuts); face++ {
		var own []bound
		for k, c := range cuts {
			if face>>k&1 == 1 {
				own = append(own, c)
			}
		}
		n := len(own)
		system, right := mat.NewDense(n+1, n+1, nil), mat.NewVecDense(n+1, nil)
		for i, c := range own {
			for j, other := range own {
				system.Set(i, j, sigma*c.slope.dot(other.slope))
			}
			system.Set(i, n, 1)
			system.Set(n, i, 1)
			right.SetVec(i, c.value)
		}
		right.SetVec(n, 1)
		if right.SolveVec(system, right) != nil || slices.Min(right.RawVector().Data[:n]) < 0 {
			continue
		}
		mix := bound{0, own[0].slope.times(0)}
		for i, c := range own {
			mix = bound{mix.value + right.AtVec(i)*c.value, mix.slope.plus(right.AtVec(i), c.slope)}
		}
		if value := mix.value - sigma/2*mix.slope.square(); value > objective {
			best, objective = mix, value
		}
	}
	return best, objective
}

// remember makes room by dropping the oldest cut, or the steepest.
func remember(cuts []bound, newest bound, size int, maxNorm bool) []bound {
	if drop := 0; len(cuts) >= size {
		for k, c := range cuts {
			if maxNorm && c.slope.square() > cuts[drop].slope.square() {
				drop = k
			}
		}
		cuts = slices.Delete(cuts, drop, drop+1)
	}
	return append(cuts, newest)
}

func recentre(cuts []bound, move vector) {
	for k, c := range cuts {
		cuts[k].value += c.slope.dot(move)
	}
}

func (p small) descends(x, y vector, L float64) bool {
	fx, _ := p.f(x)
	fy, grad := p.f(y)
	return fx <= fy+grad.dot(x.minus(y))+L/2*x.minus(y).square()
}

// cut is the lower bound from the step x = T_L(y), with the curvature μ.
func (p small) cut(x, y, centre vector, L, mu float64) bound {
	g, away := y.minus(x).times(L+mu), centre.minus(y)
	return bound{p.F(x) + g.square()/(2*(L+mu)) + g.dot(away) + mu/2*away.square(), g.plus(mu, away)}
}

// gmm is Algorithm 2.1.
func (p small) gmm(size int, maxNorm bool) iterates {
	return func(emit func(vector, int) bool) {
		var cuts []bound
		for x, L, a, more := p.x0, p.L, 0.0, true; more; more = emit(x, 0) {
			for L *= 0.9; !p.descends(p.T(x, L), x, L); {
				L *= 2
			}
			next := p.T(x, L)
			cuts = remember(cuts, p.cut(next, x, x, L, 0), size, maxNorm)
			for a /= 0.9; a >= 1/L; a /= 2 {
				if mix, least := bestMix(cuts, a); p.F(x.plus(-a, mix.slope)) <= least {
					next = x.plus(-a, mix.slope)
					break
				}
			}
			recentre(cuts, next.minus(x))
			x, a = next, max(a, 1/L)
		}
	}
}

// agmmState is the state of Algorithms 3.2 and 3.4, in which the bundle's first cut is the aggregate of the earlier ones.
type agmmState struct {
	x0, x, v vector
	A, L     float64
	mix      bound
	cuts     []bound
}

func (p small) agmmStep(s *agmmState, b memory.Bundle, mu float64) {
	var a float64
	var y vector
	gamma := 1 + mu*s.A
	for s.L *= 0.9; ; s.L *= 2 {
		a = (gamma + s.A*mu + math.Sqrt(squared(gamma+s.A*mu)+4*s.L*s.A*gamma)) / (2 * s.L)
		if y = s.x.towards(s.v, a*gamma/(s.A*(gamma+a*mu)+a*gamma)); p.descends(p.T(y, s.L), y, s.L) {
			break
		}
	}
	s.x = p.T(y, s.L)
	newest := p.cut(s.x, y, s.x0, s.L, mu)
	if s.A == 0 {
		s.mix = newest
	}
	old, share := s.mix, a/(s.A+a)
	s.mix, s.A = bound{old.value + share*(newest.value-old.value), old.slope.towards(newest.slope, share)}, s.A+a // (3.14)
	if b.Size > 1 {
		s.cuts = remember(s.cuts, newest, b.Size-1, b.MaxNorm)
		for A, step := s.A, 0; step < 2; step++ { // Algorithms 3.1 and 3.3
			mix, least := bestMix(append([]bound{old}, s.cuts...), A/(1+mu*A))
			if least < p.F(s.x)-1e-13 { // a mix that stays the same makes an exact tie, which passes
				break
			}
			s.mix, s.A, A = mix, A, A+2*squared(1+mu*A)*(least-p.F(s.x))/mix.slope.square()
		}
	}
	s.v = s.x0.plus(-s.A/(1+mu*s.A), s.mix.slope)
}

// agmm transcribes AGMM. Unless the restart is nil, it restarts as in Algorithms 3.5 and 3.6.
func (p small) agmm(b memory.Bundle, restart *memory.Restart) iterates {
	const D = 1 / (math.E * math.E)
	return func(emit func(vector, int) bool) {
		s := agmmState{x0: p.x0, x: p.x0, v: p.x0, L: p.L}
		for restart == nil {
			if p.agmmStep(&s, b, p.l2); !emit(s.x, 0) {
				return
			}
		}
		var run []agmmState
		for limit, gained, j, more := 1/(restart.Growth*D), 0.0, 0, true; more; more = emit(s.x, j) {
			p.agmmStep(&s, b, 0)
			m := slices.IndexFunc(run, func(earlier agmmState) bool { return earlier.A >= s.A/4 })
			if math.IsInf(limit, 1) && m >= 0 && p.F(run[m].x)-p.F(s.x) <= D/(1-D)*(p.F(s.x0)-p.F(run[m].x)) { // (3.64)
				limit = s.A
			}
			if run = append(run, s); s.A < limit {
				continue
			}
			if p.F(run[0].x) < p.F(s.x) { // line 9 of Algorithm 3.5
				s.x = run[0].x
			}
			if restart.Growth == 0 && j > 0 && p.F(s.x0)-p.F(s.x) > D/(1-D)*gained {
				limit *= 4
			}
			if recentre(s.cuts, s.x.minus(s.x0)); restart.Hard {
				s.cuts = nil
			}
			gained, s.x0, s.v, s.A, run, j = p.F(s.x0)-p.F(s.x), s.x, s.x, 0, nil, j+1
		}
	}
}

func TestFloreaIsAsPrinted(t *testing.T) {
	p, ridged := newSmall(5, 0.003, 0), newSmall(5, 0.003, 0.01)
	search := core.LineSearch{Lipschitz: p.L}
	for _, b := range []memory.Bundle{{Size: 1}, {Size: 4}, {Size: 4, MaxNorm: true}} {
		if b.InnerSteps = 20000; b.Size > 1 {
			match(t, p.problem(), p.x0, memory.GMM{LineSearch: search, Bundle: b}, p.gmm(b.Size, b.MaxNorm), 40, 0)
		}
		match(t, p.problem(), p.x0, memory.AGMM{LineSearch: search, Bundle: b}, p.agmm(b, nil), 40, 0)
		match(t, ridged.problem(), p.x0, memory.AGMM{LineSearch: search, Bundle: b}, ridged.agmm(b, nil), 40, 0)
		for _, restart := range []*memory.Restart{{}, {Hard: true}, {Growth: 0.5}, {Growth: 0.5, Hard: true}} {
			t.Run(fmt.Sprint(b, restart), func(t *testing.T) {
				match(t, p.problem(), p.x0, memory.AGMM{LineSearch: search, Bundle: b, Restart: restart}, p.agmm(b, restart), 40, 2)
			})
		}
	}
}

// On many problems no old cut matters after a restart, and hard and soft restarts take the same steps. On this problem they
// differ.
func TestAHardRestartForgetsTheCutsThatASoftOneUses(t *testing.T) {
	p, bundle := newSmall(0, 0.003, 0), memory.Bundle{Size: 6, InnerSteps: 20000}
	const steps = 30
	var ends []vector
	for _, restart := range []*memory.Restart{{Growth: 2}, {Growth: 2, Hard: true}} {
		match(t, p.problem(), p.x0, memory.AGMM{LineSearch: core.LineSearch{Lipschitz: p.L}, Bundle: bundle, Restart: restart}, p.agmm(bundle, restart), steps, 2)
		step := 0
		for x := range p.agmm(bundle, restart) {
			if step++; step == steps {
				ends = append(ends, x)
				break
			}
		}
	}
	if apart := math.Sqrt(ends[0].minus(ends[1]).square()); apart < 1e-5 {
		t.Errorf("they end only %g apart, which is too near to tell", apart)
	}
}

// AGMM can end a run higher than its first step. Line 9 of Algorithm 3.5 then restarts from that step.
// This is rare: it takes a first step that lands close to the solution, as it may with few columns.
func TestARestartGoesBackToAFirstStepThatWasLower(t *testing.T) {
	p, bundle := newSmallWithColumns(3, 81, 0.1, 0), memory.Bundle{Size: 2, InnerSteps: 20000}
	const firstRun = 3 // the number of steps in the first run, under both thresholds below

	state := agmmState{x0: p.x0, x: p.x0, v: p.x0, L: p.L}
	var objectives []float64
	for range firstRun {
		p.agmmStep(&state, bundle, 0)
		objectives = append(objectives, p.F(state.x))
	}
	if rise := objectives[firstRun-1] - objectives[0]; rise < 1e-6 {
		t.Fatalf("the first run's objectives are %v, so line 9 has nothing to do", objectives)
	}

	for _, restart := range []*memory.Restart{{}, {Growth: 1}} {
		method := memory.AGMM{LineSearch: core.LineSearch{Lipschitz: p.L}, Bundle: bundle, Restart: restart}
		match(t, p.problem(), p.x0, method, p.agmm(bundle, restart), firstRun, 1) // checks that the run ends there
		match(t, p.problem(), p.x0, method, p.agmm(bundle, restart), 2*firstRun, 1)
	}
}
