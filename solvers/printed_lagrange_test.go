package solvers_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/lagrange"
)

// program is least squares in the box ±1, subject to Cx = d. Its methods are those of Burns and Liang as we reconstruct them.
type program struct {
	small
	c        []vector
	d        vector
	norm2, D float64 // a bound on ‖C‖², and the box's diameter
}

func newProgram(seed uint64) program {
	p, random := program{small: newSmall(seed, 0, 0)}, testkit.Seeded(seed+1)
	inside := p.clip(p.x0, 0).times(0.7)
	for range 6 {
		row := vector(random.Vector(len(p.x0)))
		p.c, p.d = append(p.c, row), append(p.d, row.dot(inside))
	}
	p.x0, p.D = make(vector, len(p.x0)), 2*math.Sqrt(float64(len(p.x0)))
	o, _, err := oracle.Of(p.problem(), blas.Backend{}, nil)
	p.norm2 = testkit.Must(o, err).Equalities.Norm2
	return p
}

func (p program) problem() core.Problem {
	problem := p.small.problem()
	problem.Penalty, problem.Equalities = core.Box(-1, 1), &core.Equalities{Matrix: dense(p.c), Target: p.d}
	return problem
}

func (program) clip(v vector, _ float64) vector {
	x := slices.Clone(v)
	for j := range x {
		x[j] = min(max(x[j], -1), 1)
	}
	return x
}

func (p program) excess(x vector) (r vector) {
	for i, row := range p.c {
		r = append(r, row.dot(x)-p.d[i])
	}
	return r
}

func (p program) augmented(lambda vector, rho float64) composite {
	return composite{h: func(vector) float64 { return 0 }, prox: p.clip, L: p.L + rho*p.norm2, g: func(x vector) (float64, vector) {
		value, grad := p.f(x)
		for i, r := range p.excess(x) {
			value, grad = value+lambda[i]*r+rho/2*r*r, grad.plus(lambda[i]+rho*r, p.c[i])
		}
		return value, grad
	}}
}

func (p program) accuracy(s lagrange.Schedule, k int) float64 {
	return (7*s.First*math.Pow(s.Decay, float64(k)) + s.Weight*p.L/p.norm2*s.Accuracy*s.Accuracy/4) / 8
}

// inner is the run of ACG in step k. It returns nil if no more iterates are wanted.
func (p program) inner(c composite, x vector, accuracy float64, k int, emit func(vector, int) bool) vector {
	c = c.tethered(x, accuracy/(4*p.D*p.D))
	for s := range c.acg(x) {
		solved := (c.L+c.mu)*math.Sqrt(s.stepped.minus(s.mixed).square()) <= accuracy/(2*p.D)
		if solved {
			k++
		}
		if !emit(s.stepped, k) {
			break
		} else if solved {
			return s.stepped
		}
	}
	return nil
}

// ialm is Algorithm 3 or, with a growth above 1, Lu and Zhou's method.
func (p program) ialm(s lagrange.Schedule, growth float64) iterates {
	return func(emit func(vector, int) bool) {
		for x, lambda, rho, k := p.x0, p.d.times(0), s.Weight*p.L/p.norm2, 0; ; k++ {
			if x = p.inner(p.augmented(lambda, rho), x, p.accuracy(s, k), k, emit); x == nil {
				return
			}
			lambda, rho = lambda.plus(rho, p.excess(x)), rho*growth
		}
	}
}

// ifalm is Algorithm 4.
func (p program) ifalm(s lagrange.Schedule, radius float64) iterates {
	return func(emit func(vector, int) bool) {
		rho, primal, dual := s.Weight*p.L/p.norm2, s.Accuracy/(2*p.D), s.Accuracy/(4*radius)
		for x, w, z, B, k := p.x0, p.d.times(0), p.d.times(0), 0.0, 0; ; k++ {
			tau := 1 + dual*B
			b := (rho*tau + math.Sqrt(rho*rho*tau*tau+4*rho*tau*B)) / 2
			centre := w.towards(z, b/(B+b))
			if x = p.inner(p.augmented(centre, rho).tethered(p.x0, primal), x, p.accuracy(s, k), k, emit); x == nil {
				return
			}
			w, B = centre.plus(rho, p.excess(x)).times(1/(1+dual*rho)), B+b
			z = z.times(tau).plus(b*dual, w).plus(-b/rho, centre.minus(w)).times(1 / (tau + b*dual))
		}
	}
}

func (p program) schedule(accuracy float64) lagrange.Schedule {
	return lagrange.Schedule{Weight: 2, Accuracy: accuracy, Diameter: p.D, First: 3, Decay: 0.7, Lipschitz: p.L}
}

func TestTheLagrangianMethodsAreAsReconstructed(t *testing.T) {
	p := newProgram(6)
	s := p.schedule(0.05)
	match(t, p.problem(), p.x0, lagrange.IALM{Schedule: s}, p.ialm(s, 1), 80, 6)
	match(t, p.problem(), p.x0, lagrange.LuZhou{Schedule: s, Growth: 1.2}, p.ialm(s, 1.2), 80, 6)
	match(t, p.problem(), p.x0, lagrange.IFALM{Schedule: s, Radius: 5}, p.ifalm(s, 5), 80, 6)
	match(t, p.problem(), p.x0, lagrange.LPALM{Weight: 2, Lipschitz: p.L}, func(emit func(vector, int) bool) {
		for x, lambda, rho, k := p.x0, p.d.times(0), 2*p.L/p.norm2, 1; ; k++ {
			c := p.augmented(lambda, rho)
			_, grad := c.g(x)
			if x = p.clip(x.plus(-1/c.L, grad), 0); !emit(x, k) {
				return
			}
			lambda = lambda.plus(rho, p.excess(x))
		}
	}, 80, 80)
}

// stationarity is the distance from 0 to ∇f + ∂h + Cᵀλ.
func (p program) stationarity(x, lambda vector) float64 {
	_, grad := p.augmented(lambda, 0).g(x)
	for j, v := range x {
		if math.Abs(v) == 1 && grad[j]*v < 0 {
			grad[j] = 0
		}
	}
	return math.Sqrt(grad.square())
}

// untilOptimal calls visit after each subproblem k, until the pair is ε-optimal. It holds every inner run to the rate of ACG.
func (p program) untilOptimal(t *rapid.T, method solvers.Method, s lagrange.Schedule, anchor float64, visit func(k int, x, lambda vector)) {
	o, start, err := oracle.Of(p.problem(), blas.Backend{}, p.x0)
	run, L := method.Start(o, testkit.Must(start, err)), p.L*(1+s.Weight)
	for k := 0; ; k++ {
		mu, target := anchor+p.accuracy(s, k)/(4*p.D*p.D), p.accuracy(s, k)/(2*p.D)
		longest := 2 + math.Log(8*squared((L+mu)*p.D/target)*L/mu)/(2*math.Log1p(math.Sqrt(mu/L)/2))
		for step := 1; run.State().Restarts == k; step++ {
			run.Step()
			atMost(t, k, "the inner run", float64(step), longest)
		}
		x, lambda := vector(run.State().Point.X), vector(slices.Clone(run.State().Multipliers))
		atMost(t, k, "the subgradient", p.stationarity(x, lambda), 1.25*p.accuracy(s, k)/p.D+anchor*p.D)
		if visit(k, x, lambda); max(p.stationarity(x, lambda), math.Sqrt(p.excess(x).square())) <= s.Accuracy {
			return
		}
	}
}

// Our copy of the paper has lost the statements of its Theorems 3.1 and 3.4, but not the steps of their proofs. These are those
// steps, with constants that we derive: each outer iterate is nearly stationary, each inner run is short, and so is the outer loop.
func TestBurnsAndLiangsComplexity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newProgram(rapid.Uint64Range(0, 1000).Draw(t, "seed"))
		best := testkit.Must(solvers.Solve(t.Context(), p.problem(), solvers.Settings{Tolerance: 1e-10}))
		s := p.schedule(rapid.SampledFrom([]float64{0.1, 0.01, 0.001}).Draw(t, "ε"))
		s.Weight, s.First = 1/s.Accuracy*p.norm2/p.L/10, s.Accuracy // ρ grows as 1/ε, as the theorems have it
		rho, optimum := s.Weight*p.L/p.norm2, vector(best.Multipliers)

		// Theorem 3.1: the multipliers are Fejér monotone but for the inner errors, which bounds the outer loop.
		before := optimum.square()
		p.untilOptimal(t, lagrange.IALM{Schedule: s}, s, 0, func(k int, x, lambda vector) {
			after := lambda.minus(optimum).square()
			atMost(t, k, "the multipliers' error", after, before-rho*rho*p.excess(x).square()+2.5*rho*p.accuracy(s, k)+1e-8)
			atMost(t, k, "the outer loop", float64(k), (optimum.square()+2.2*rho*s.First/(1-s.Decay))/(0.92*squared(rho*s.Accuracy)))
			before = after
		})

		// Theorem 3.4: the perturbed dual converges by a factor of 1 + √(ργ_d)/2 a step, or as fast as the inner errors fall.
		radius := 1 + math.Sqrt(optimum.square())
		rate := min(math.Sqrt(rho*s.Accuracy/(4*radius))/2, 1-math.Sqrt(s.Decay))
		p.untilOptimal(t, lagrange.IFALM{Schedule: s, Radius: radius}, s, s.Accuracy/(2*p.D), func(k int, _, _ vector) {
			atMost(t, k, "the outer loop", float64(k), math.Log(8*(radius+math.Sqrt(rho*s.First))/(rho*s.Accuracy))/math.Log1p(rate))
		})
	})
}
