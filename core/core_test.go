package core_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/penalty"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// The conjugates of the losses in closed form, for one row of weight 1.
var conjugates = map[string]struct {
	build     func(y, w []float64) (core.Loss, error)
	conjugate func(y, theta float64) float64
}{
	"squared": {core.Squared, func(y, theta float64) float64 { return theta*theta/2 + theta*y }},
	"logistic": {core.Logistic, func(y, theta float64) float64 {
		q := -y * theta
		if q == 0 || math.Abs(q-1) < 1e-15 {
			return 0
		}
		return q*math.Log(q) + (1-q)*math.Log1p(-q)
	}},
}

func TestLossesAgainstTheirDefinitions(t *testing.T) {
	for name, c := range conjugates {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			n, random := rapid.IntRange(2, 20).Draw(t, "n"), testkit.Draw(t)
			y, z, slopes := random.Signs(n), random.Vector(n), make([]float64, n)
			floats.Scale(rapid.SampledFrom([]float64{0.1, 2, 40}).Draw(t, "size"), z)
			loss := testkit.Must(c.build(y, random.Positive(n)))
			value := loss.Evaluate(slopes, z)
			numeric := fd.Gradient(nil, func(z []float64) float64 { return loss.Evaluate(make([]float64, n), z) }, z, &fd.Settings{Formula: fd.Central})
			testkit.AllNear(t, "gradient", slopes, numeric, 1e-6)

			dual, theta := loss.(convex.Loss), slices.Clone(slopes)
			if rapid.Bool().Draw(t, "balance") {
				dual.Balance(theta)
				testkit.Near(t, "sum of θ", floats.Sum(theta), 0, 1e-13)
			}
			s := rapid.SampledFrom([]float64{0, 0.3, 0.99, 0.9995, 1}).Draw(t, "s")
			exact := value - s*floats.Dot(theta, z)
			for i, w := range dual.Kernel().W {
				exact += w * c.conjugate(y[i], s*theta[i]/w)
			}
			// A bound that saves logarithms may overstate it, but nothing may understate it.
			if got, rounding := dual.Slack(z, slopes, theta, s), 1e-13*(1+value); !(got >= exact-rounding && got <= 1.6*exact+min(0.6*exact, 1e-6)+rounding) {
				t.Fatalf("the slack is %g, and by definition %g", got, exact)
			}
		}))
	}
}

func drawPenalty(t *rapid.T) core.Separable {
	pick := func(name string, values ...float64) []float64 {
		return []float64{rapid.SampledFrom(values).Draw(t, name)}
	}
	return core.Separable{
		L1: pick("l1", 0, 0.4), L2: pick("l2", 0, 0.7),
		Lower: pick("lower", math.Inf(-1), -1, 0, 0.25), Upper: pick("upper", math.Inf(1), 0.25, 2),
	}
}

// gridMinimum minimises f over a grid that holds every kink and bound of drawPenalty.
func gridMinimum(f func(u float64) float64) (at, least float64) {
	least = math.Inf(1)
	for u := -16.0; u <= 16; u += 1.0 / 512 {
		if v := f(u); v < least {
			at, least = u, v
		}
	}
	return at, least
}

func TestSeparableAgainstBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, random := drawPenalty(t), testkit.Draw(t)
		bound, h := testkit.Must(p.Bind(1)), func(u float64) float64 { return p.Value([]float64{u}) }
		v, step, x, stepped := random.Vector(1), random.Positive(1), []float64{0}, []float64{0}

		p.Prox(x, v, step)
		want, _ := gridMinimum(func(u float64) float64 { return h(u) + (u-v[0])*(u-v[0])/(2*step[0]) })
		testkit.Near(t, "prox", x[0], want, 1.0/512)
		bound.Step(blas.Backend{}.Kernels(), stepped, v, []float64{0}, 1, step)
		testkit.AllNear(t, "kernel's prox", stepped, x, 1e-15)
		testkit.Near(t, "bound value", bound.Value(x), h(x[0]), 0)

		residual := []float64{0}
		bound.Residual(residual, x, []float64{(x[0] - v[0]) / step[0]})
		testkit.Near(t, "residual at the prox", residual[0], 0, 1e-14)

		unpenalised, _ := testkit.Must(penalty.NewBlocks(kernel.Separable(p), penalty.Groups{}, 1)).Unpenalised(1)
		if grad := random.Vector(1); len(unpenalised) == 0 {
			s, _ := bound.Scales(grad)
			_, least := gridMinimum(func(u float64) float64 { return h(u) + s*grad[0]*u })
			testkit.Near(t, "slack", bound.Slack(x, grad, s), h(x[0])+s*grad[0]*x[0]-least, 1e-5)
		}
	})
}

func TestBadLossesAndPenalties(t *testing.T) {
	loss := func(_ core.Loss, err error) error { return err }
	penalty := func(p core.Separable) error { _, err := p.Bind(3); return err }
	two := []float64{1, -1}
	for phrase, err := range map[string]error{
		"empty":                         loss(core.Squared(nil, nil)),
		"1 weights for 2":               loss(core.Squared(two, []float64{1})),
		"response of row 1":             loss(core.Squared([]float64{0, math.NaN()}, nil)),
		"weight of row 1":               loss(core.Squared(two, two)),
		"weights of all 2 rows are 0":   loss(core.Squared(two, []float64{0, 0})),
		"label of row 0":                loss(core.Logistic([]float64{0, 1}, nil)),
		"L1 = -1":                       penalty(core.L1(-1)),
		"L2 = NaN":                      penalty(core.L2(math.NaN())),
		"L2 = -1":                       penalty(core.ElasticNet(1, 2)),
		"no number lies between":        penalty(core.Box(2, 1)),
		"Upper has 2 values for 3 vari": penalty(core.Separable{Upper: two}),
	} {
		testkit.ErrorWith(t, err, phrase)
		if d, ok := errors.AsType[*diagnostic.Diagnostic](err); !ok || d.Code == "" {
			t.Errorf("%q has no code", err)
		}
	}
}
