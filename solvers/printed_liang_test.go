package solvers_test

import (
	"math"
	"testing"

	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

// composite is ψ = g + h, where g is μ-strongly convex and (L + μ)-smooth.
type composite struct {
	g     func(x vector) (float64, vector)
	h     func(x vector) float64
	prox  func(v vector, step float64) vector
	L, mu float64
}

// tethered adds μ‖x − centre‖²/2 to g.
func (c composite) tethered(centre vector, mu float64) composite {
	g := c.g
	c.mu, c.g = c.mu+mu, func(x vector) (float64, vector) {
		value, grad := g(x)
		return value + mu/2*x.minus(centre).square(), grad.plus(mu, x.minus(centre))
	}
	return c
}

func (c composite) psi(x vector) float64 {
	value, _ := c.g(x)
	return value + c.h(x)
}

// composite moves the ridge term into g.
func (p small) composite() composite {
	l2 := p.l2
	p.l2 = 0
	return composite{p.f, p.h, p.prox, p.L, 0}.tethered(make(vector, len(p.x0)), l2)
}

// acgState has x_j, y_j, x̃_{j−1}, ỹ_j, A_j and Γ_j.
type acgState struct {
	x, y, mixed, stepped vector
	A                    float64
	model                func(u vector) float64
}

// acg is Liang's Algorithm 1, with (7) to (9).
func (c composite) acg(x0 vector) func(yield func(acgState) bool) {
	return func(yield func(acgState) bool) {
		s, tau := acgState{x: x0, y: x0, model: func(vector) float64 { return 0 }}, 1/c.L
		for more := true; more; more = yield(s) {
			old, a := s, (tau+math.Sqrt(tau*tau+4*tau*s.A))/2
			A := old.A + a
			mixed := old.y.towards(old.x, a/A)
			value, grad := c.g(mixed)
			stepped := c.prox(mixed.plus(-1/(c.L+c.mu), grad), 1/(c.L+c.mu))
			height := value + grad.dot(stepped.minus(mixed)) + c.h(stepped) + c.mu/2*stepped.minus(mixed).square()
			s = acgState{stepped.times((c.L+c.mu)*a).plus(-old.A*a*c.L/A, old.y).times(1 / (A*c.mu + 1)), old.y, mixed, stepped, A, func(u vector) float64 {
				return (old.A*old.model(u) + a*(height+c.L*mixed.minus(stepped).dot(u.minus(stepped))+c.mu/2*u.minus(stepped).square())) / A
			}}
			if tau += c.mu * a / c.L; c.psi(stepped) <= c.psi(old.y) {
				s.y = stepped
			}
		}
	}
}

// restartACG is Algorithm 2 or, with a modulus, its form in Burns and Liang.
func (p small) restartACG(lambda float64) iterates {
	better := func(a, b vector) vector { return map[bool]vector{true: a, false: b}[p.F(a) <= p.F(b)] }
	return func(emit func(vector, int) bool) {
		for w, z, B, mu, k := p.x0, p.x0, 0.0, p.l2, 0; ; {
			tau := 1 + mu*B
			b := (lambda*tau + math.Sqrt(lambda*lambda*tau*tau+4*lambda*tau*B)) / 2
			centre := w.towards(z, b/(B+b))
			for s := range p.composite().tethered(centre, 1/lambda).acg(centre) {
				u := centre.minus(s.x).times(1/s.A + 1/lambda) // (19)
				eta := p.F(s.y) - (s.model(s.x) - s.x.minus(centre).square()/(2*lambda)) - u.dot(s.y.minus(s.x))
				solved := s.y.minus(centre).plus(lambda, u).square()+2*lambda*eta <= 0.9*centre.minus(s.y).square() // (14)
				if solved {
					w, z, B, k = better(s.y, w), z.times(tau).plus(b*mu, s.x).plus(-b, u).times(1/(tau+b*mu)), B+b, k+1
				}
				if !emit(better(s.y, w), k) {
					return
				}
				if solved {
					break
				}
			}
		}
	}
}

func TestACGIsAsPrinted(t *testing.T) {
	for _, ridge := range []float64{0, 0.01} {
		p := newSmall(3, 0.01, ridge)
		match(t, p.problem(), p.x0, proxpoint.ACG{LineSearch: p.fixed()}, func(emit func(vector, int) bool) {
			p.composite().acg(p.x0)(func(s acgState) bool { return emit(s.y, 0) })
		}, 80, 0)
		match(t, p.problem(), p.x0, proxpoint.RestartACG{LineSearch: p.fixed(), Reach: 40}, p.restartACG(40/p.L), 80, 5)
	}
}

// mpb is (27) to (29) with the two-cut model, for a penalty that is a ridge alone.
func (p small) mpb(lambda, delta float64) iterates {
	type cut struct { // u ↦ height + slope·u
		height float64
		slope  vector
	}
	at := func(x vector) cut {
		value, slope := p.f(x)
		return cut{value - slope.dot(x), slope}
	}
	return func(emit func(vector, int) bool) {
		for x, best, k := p.x0, p.x0, 0; ; {
			centre, mixed, upper := x, at(x), p.F(x)
			for solved := false; !solved; {
				newest := at(x)
				apart, from := newest.slope.minus(mixed.slope), p.prox(centre.plus(-lambda, mixed.slope), lambda)
				if apart.square() > 0 { // the weight that maximises the dual of (28)
					theta := min(max((newest.height-mixed.height+apart.dot(from))*(1/lambda+p.l2)/apart.square(), 0), 1)
					mixed = cut{mixed.height + theta*(newest.height-mixed.height), mixed.slope.plus(theta, apart)}
				}
				x = p.prox(centre.plus(-lambda, mixed.slope), lambda)
				tether := x.minus(centre).square() / (2 * lambda)
				if upper = min(upper, p.F(x)+tether); p.F(x) <= p.F(best) {
					best = x
				}
				if solved = upper-(mixed.height+mixed.slope.dot(x)+p.h(x)+tether) <= delta; solved {
					k++
				}
				if !emit(best, k) {
					return
				}
			}
		}
	}
}

func TestTheNonsmoothMethodsAreAsPrinted(t *testing.T) {
	for _, ridge := range []float64{0, 0.3} {
		p := newSmall(4, 0, ridge)
		p.kinked = true
		match(t, p.problem(), p.x0, proxpoint.MPB{Cuts: 2, Step: 2, Delta: 0.02, Reset: true}, p.mpb(2, 0.02), 100, 4)
		p.l1 = 0.02
		match(t, p.problem(), p.x0, proxpoint.Subgradient{Step: 0.3}, func(emit func(vector, int) bool) {
			for x, best, more := p.x0, p.x0, true; more; more = emit(best, 0) {
				if x = p.T(x, 1/0.3); p.F(x) <= p.F(best) {
					best = x
				}
			}
		}, 60, 0)
	}
}
