package solvers_test

import (
	"math"
	"testing"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

func TestISTAIsAsPrinted(t *testing.T) {
	p := newSmall(1, 0.02, 0)
	match(t, p.problem(), p.x0, proxgrad.ISTA{LineSearch: p.fixed()}, func(emit func(vector, int) bool) {
		for x := p.T(p.x0, p.L); emit(x, 0); {
			x = p.T(x, p.L)
		}
	}, 50, 0)
}

// bao transcribes Algorithms 1 and 2 of Bao et al., with their rule (6) if r is not 0.
func (p small) bao(r float64, keep bool, fires func(before, x, y, z vector, age int) bool) iterates {
	return func(emit func(vector, int) bool) {
		before, x, y, t, age, restarts := p.x0, p.x0, p.x0, 1.0, 0, 0
		for more := true; more; more = emit(x, restarts) {
			z, next := p.T(y, p.L), (1+math.Sqrt(1+4*t*t))/2
			if age++; r > 0 {
				next = t + 1/r
			}
			if fires != nil && fires(before, x, y, z, age) {
				if !keep {
					z = p.T(x, p.L)
				}
				before, x, y, t, age, restarts = x, z, z, 1, 0, restarts+1
			} else {
				before, x, y, t = x, z, z.plus((t-1)/next, z.minus(x)), next
			}
		}
	}
}

func TestFISTAAndItsRestartsAreAsPrinted(t *testing.T) {
	p := newSmall(1, 0.02, 0)
	for rule, fires := range map[proxgrad.Restart]func(before, x, y, z vector, age int) bool{
		proxgrad.GradientRestart{}: func(_, x, y, z vector, _ int) bool { return z.minus(x).dot(y.minus(z)) > 0 },
		proxgrad.FunctionRestart{}: func(_, x, _, z vector, _ int) bool { return p.F(z) > p.F(x) },
		proxgrad.SpeedRestart{}: func(before, x, _, z vector, age int) bool {
			return age >= 10 && z.minus(x).square() < x.minus(before).square()
		},
	} {
		for _, r := range []float64{0, 3} {
			match(t, p.problem(), p.x0, proxgrad.FISTA{LineSearch: p.fixed(), Damping: r}, p.bao(r, false, nil), 80, 0)
			for _, keep := range []bool{false, true} {
				match(t, p.problem(), p.x0, proxgrad.FISTA{LineSearch: p.fixed(), Damping: r, Restart: rule, KeepStep: keep}, p.bao(r, keep, fires), 80, 1)
			}
		}
	}
}

// backtrackingFISTA is FISTA with the momentum of Scheinberg, Goldfarb and Bai (2014), which scales t² by the change in L.
// Each step first tries 0.9 of the last L, and doubles that until it descends. A damping other than 0 gives Bao et al.'s
// rule (6),
// with the same scaling. It counts the trials that fail in rejections.
func (p small) backtrackingFISTA(damping float64, rejections *int) iterates {
	return func(emit func(vector, int) bool) {
		before, x, t, lastL := p.x0, p.x0, 0.0, p.L
		for more := true; more; more = emit(x, 0) {
			for L := 0.9 * lastL; ; L *= 2 {
				scaled := t * math.Sqrt(L/lastL)
				next := (1 + math.Sqrt(1+4*scaled*scaled)) / 2
				if damping > 0 {
					next = max(1, scaled+1/damping)
				}
				y := x.plus((t-1)/next, x.minus(before))
				if z := p.T(y, L); p.descends(z, y, L) {
					before, x, t, lastL = x, z, next, L
					break
				}
				*rejections++
			}
		}
	}
}

func TestFISTAMomentumFollowsAChangeOfStep(t *testing.T) {
	p := newSmall(1, 0.02, 0)
	for _, damping := range []float64{0, 3} {
		method, rejections := proxgrad.FISTA{LineSearch: core.LineSearch{Lipschitz: p.L}, Damping: damping}, 0
		match(t, p.problem(), p.x0, method, p.backtrackingFISTA(damping, &rejections), 50, 0)
		if rejections == 0 {
			t.Errorf("with a damping of %v the step never shrank, so only its growth was tested", damping)
		}
	}
}

func TestMonotoneFISTAIsAsPrinted(t *testing.T) {
	p := newSmall(1, 0.02, 0)
	match(t, p.problem(), p.x0, proxgrad.FISTA{LineSearch: p.fixed(), Monotone: true}, func(emit func(vector, int) bool) {
		x, y, t := p.x0, p.x0, 1.0
		for more := true; more; more = emit(x, 0) {
			before, z, next := x, p.T(y, p.L), (1+math.Sqrt(1+4*t*t))/2
			if p.F(z) <= p.F(x) {
				x = z
			}
			y, t = x.plus(t/next, z.minus(x)).plus((t-1)/next, x.minus(before)), next
		}
	}, 100, 0)
}

// fercoqQu takes K steps of Fercoq and Qu's Algorithm 1, or of their Algorithm 2 for APG. It also returns θ_{K−1}.
func (p small) fercoqQu(x vector, K int, apg bool) (all []vector, last float64) {
	for z, theta := x, 1.0; len(all) < K; theta = (math.Sqrt(math.Pow(theta, 4)+4*theta*theta) - theta*theta) / 2 {
		if y := x.towards(z, theta); apg {
			next := p.prox(z.plus(-1/(theta*p.L), p.grad(y)), 1/(theta*p.L))
			x, z = y.plus(theta, next.minus(z)), next
		} else {
			x = p.T(y, p.L)
			z = z.plus(1/theta, x.minus(y))
		}
		all, last = append(all, x), theta
	}
	return all, last
}

func period(mu float64) int { return int(math.Ceil(2*math.E/math.Sqrt(mu) - 1)) }

// fixedRES transcribes Fercoq and Qu's Algorithm 3.
func (p small) fixedRES(K int, apg bool) iterates {
	return func(emit func(vector, int) bool) {
		for x, steps := p.x0, 1; ; {
			run, _ := p.fercoqQu(x, K, apg)
			for _, x = range run {
				if !emit(x, steps/K) {
					return
				}
				steps++
			}
		}
	}
}

// adaRES transcribes Fercoq and Qu's Algorithm 4 with (3.23) and (3.24). It counts in halvings how often μ is halved.
func (p small) adaRES(first float64, apg bool, halvings *int) iterates {
	type stage struct{ entry, theta2, t float64 }
	least := func(stages []stage, mu float64) float64 { // the minimum in (3.23), for the last stage
		least, product := stages[len(stages)-1].entry, 1.0
		for j := len(stages) - 2; j >= 0; j-- {
			product *= math.Pow(min(stages[j].theta2/mu, 1/(1+mu/(2*stages[j].theta2))), stages[j].t)
			least = min(least, product*stages[j].entry)
		}
		return least
	}
	return func(emit func(vector, int) bool) {
		var stages []stage
		moved := func(x vector) float64 { return p.L * p.T(x, p.L).minus(x).square() }
		for x, mu, restarts := p.x0, first, 0; emit(p.T(x, p.L), restarts); {
			stages, x = append(stages, stage{entry: moved(x)}), p.T(x, p.L)
			s := &stages[len(stages)-1]
			for holds := true; holds; holds = moved(x) <= 16/mu*least(stages, mu)*math.Pow(s.theta2/mu, s.t) {
				run, theta := p.fercoqQu(x, period(mu), apg)
				for k, next := range run {
					if x = next; !emit(x, restarts+(k+1)/len(run)) {
						return
					}
				}
				s.theta2, s.t, restarts = theta*theta, s.t+1, restarts+1
			}
			for again := true; again; *halvings++ {
				mu /= 2
				again = moved(x) > 16/mu*s.theta2/mu*math.Pow(min(s.theta2/mu, 1/(1+mu/(2*s.theta2))), s.t-1)*least(stages, mu)
			}
		}
	}
}

func TestFercoqAndQuAreAsPrinted(t *testing.T) {
	p := newSmall(2, 0.002, 0)
	match(t, p.problem(), p.x0, proxgrad.APG{LineSearch: p.fixed()}, p.fixedRES(100, true), 80, 0)
	for _, apg := range []bool{false, true} {
		match(t, p.problem(), p.x0, proxgrad.FixedRestart{LineSearch: p.fixed(), OverAPG: apg, Mu: 0.1}, p.fixedRES(period(0.1), apg), 80, 4)
		halvings := 0
		match(t, p.problem(), p.x0, proxgrad.AdaRES{LineSearch: p.fixed(), OverAPG: apg, Mu: 1}, p.adaRES(1, apg, &halvings), 250, 5)
		if halvings < 3*len(testkit.Backends(1)) {
			t.Errorf("μ was halved only %d times", halvings)
		}
	}
}
