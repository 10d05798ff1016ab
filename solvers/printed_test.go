package solvers_test

// The printed_*_test.go files transcribe the papers' pseudo-code. They use nothing of the product, which must
// then give the same iterates and restarts.

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
)

func squared(v float64) float64 { return v * v }

type vector []float64

func (x vector) times(a float64) vector { return make(vector, len(x)).plus(a, x) }

// plus returns x + a·y.
func (x vector) plus(a float64, y vector) vector {
	sum := slices.Clone(x)
	for j := range sum {
		sum[j] += a * y[j]
	}
	return sum
}

func (x vector) minus(y vector) vector              { return x.plus(-1, y) }
func (x vector) towards(y vector, t float64) vector { return x.plus(t, y.minus(x)) }
func (x vector) square() float64                    { return x.dot(x) }

func (x vector) dot(y vector) (sum float64) {
	for j := range x {
		sum += x[j] * y[j]
	}
	return sum
}

// small is f = ‖Ax − b‖²/2m, or the mean absolute error if it is kinked, and h = l1·‖x‖₁ + l2·‖x‖²/2.
type small struct {
	a         []vector
	b, x0     vector
	l1, l2, L float64
	kinked    bool
}

func newSmall(seed uint64, l1, l2 float64) small { return newSmallWithColumns(20, seed, l1, l2) }

func newSmallWithColumns(cols int, seed uint64, l1, l2 float64) small {
	const rows = 26
	random := testkit.Seeded(seed)
	p := small{b: random.Vector(rows), x0: random.Vector(cols), l1: l1, l2: l2}
	for range rows {
		p.a = append(p.a, random.Vector(cols))
	}
	var svd mat.SVD
	svd.Factorize(dense(p.a), mat.SVDNone)
	p.L = 1.01 * math.Pow(svd.Values(nil)[0], 2) / rows
	return p
}

func dense(rows []vector) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func (p small) f(x vector) (value float64, grad vector) {
	grad, m := make(vector, len(x)), float64(len(p.a))
	for i, row := range p.a {
		if r := row.dot(x) - p.b[i]; p.kinked {
			value, grad = value+math.Abs(r)/m, grad.plus(math.Copysign(1/m, r), row)
		} else {
			value, grad = value+r*r/2/m, grad.plus(r/m, row)
		}
	}
	return value, grad
}

func (p small) grad(x vector) vector {
	_, grad := p.f(x)
	return grad
}

func (p small) h(x vector) (sum float64) {
	for _, v := range x {
		sum += p.l1*math.Abs(v) + p.l2*v*v/2
	}
	return sum
}

func (p small) F(x vector) float64 {
	value, _ := p.f(x)
	return value + p.h(x)
}

func (p small) prox(v vector, step float64) vector {
	x := slices.Clone(v)
	for j := range x {
		x[j] = math.Copysign(max(0, math.Abs(v[j])-step*p.l1), v[j]) / (1 + step*p.l2)
	}
	return x
}

func (p small) T(y vector, L float64) vector { return p.prox(y.plus(-1/L, p.grad(y)), 1/L) }

func (p small) problem() core.Problem {
	loss := map[bool]func(y, w []float64) (core.Loss, error){false: core.Squared, true: core.Absolute}[p.kinked]
	return core.Problem{
		Matrix: dense(p.a), Loss: testkit.Must(loss(p.b, nil)), Metric: slices.Repeat([]float64{1}, len(p.x0)),
		Penalty: core.Separable{L1: []float64{p.l1}, L2: []float64{p.l2}},
	}
}

func (p small) fixed() core.LineSearch { return core.LineSearch{Lipschitz: p.L, Fixed: true} }

// iterates is a transcribed method. It passes emit each iterate and the number of restarts so far, until emit returns
// false.
type iterates func(emit func(x vector, restarts int) bool)

// match runs a method beside a transcription for the given number of steps, and checks that their iterates agree. The run
// must have at least the given number of restarts.
func match(t *testing.T, problem core.Problem, x0 vector, method solvers.Method, printed iterates, steps, restarts int) {
	t.Helper()
	testkit.Must(0, method.Check())
	for _, backend := range testkit.Backends(1) {
		o, start, err := oracle.Of(problem, backend, x0)
		run, step := method.Start(o, testkit.Must(start, err)), 0
		for want, count := range printed {
			run.Step()
			step++
			got := run.State()
			if apart := math.Sqrt(want.minus(got.Point.X).square()); !(apart < 1e-7) || got.Restarts != count {
				t.Fatalf("%+v: step %d is off by %g, and has %d restarts for %d", method, step, apart, got.Restarts, count)
			}
			if step == steps {
				break
			}
		}
		if got := run.State().Restarts; step < steps || got < restarts {
			t.Fatalf("%+v: %d steps and %d restarts are too few to tell", method, step, got)
		}
	}
}
