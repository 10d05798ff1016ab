package loss_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// Each loss's slopes, curvatures, best constant and conjugate must follow from its values alone.
func TestEachLossAgreesWithItsOwnValues(t *testing.T) {
	for _, family := range loss.Families {
		if family.Response.Many() || family.IsSurvival() {
			continue
		}
		t.Run(family.Name, rapid.MakeCheck(func(t *rapid.T) {
			random := testkit.Draw(t)
			sample := loss.Sample{Y: random.Positive(4), Weights: random.Positive(4)}
			switch {
			case family.Response == loss.TwoClasses:
				sample.Y = []float64{1, -1, -1, 1}
			case family.CheckResponse(2) != nil:
				sample.Y = []float64{0, 1, 0.3, random.Float64()}
			case family.CheckResponse(0) == nil:
				sample.Y[0] = 0
			}
			if rapid.Bool().Draw(t, "offset") {
				sample.Offsets = loss.Offsets{random.Vector(4)}
			}
			values := loss.Values{}
			for _, p := range family.Parameters {
				values[p.Name] = loss.Number(rapid.SampledFrom([]float64{0.3, 0.7, 1.3}).Filter(p.InRange).Draw(t, p.Name))
			}
			l := testkit.Must(family.New(sample, loss.Parameters{Values: values}))
			at := func(z []float64) (value float64, slopes []float64) {
				slopes = make([]float64, 4)
				return l.Evaluate(slopes, z), slopes
			}
			const h = 1e-7
			z, direction := random.Vector(4), random.Vector(4)
			value, slopes := at(z)
			ahead, aheadSlopes := at(floats.AddScaledTo(make([]float64, 4), z, h, direction))
			testkit.Near(t, "slope", floats.Dot(slopes, direction), (ahead-value)/h, 1e-4*(1+value))
			if smooth, ok := l.(convex.Smooth); ok {
				curvatures := make([]float64, 4)
				smooth.Curvatures(curvatures, z, slopes, 0)
				for i, c := range curvatures {
					testkit.Near(t, "curvature", c*direction[i], (aheadSlopes[i]-slopes[i])/h, 1e-4*(1+value))
				}
			}

			best := testkit.Must(l.BestConstant())
			least, _ := at(slices.Repeat([]float64{best}, 4))
			for _, shift := range []float64{-1e-4, 1e-4} {
				if other, _ := at(slices.Repeat([]float64{best + shift}, 4)); other < least-1e-15 {
					t.Fatalf("the constant %g beats the best, %g", best+shift, best)
				}
			}

			// At θ = ∇g(u), the conjugate is θ·u − g(u), so the slack is a Bregman divergence.
			u := floats.AddScaledTo(make([]float64, 4), z, rapid.SampledFrom([]float64{0.01, 1}).Draw(t, "distance"), direction)
			other, theta := at(u)
			want := value - other - floats.Dot(theta, z) + floats.Dot(theta, u)
			if got := l.Slack(z, slopes, theta, 1); got < want-1e-12*(1+value+other) || got > 2.5*want+1e-12 {
				t.Fatalf("the slack is %g, which is no close bound on %g", got, want)
			}
			l.Balance(theta)
			testkit.Near(t, "a balanced sum", floats.Sum(theta), 0, 1e-12*(1+other))
			for i, v := range theta {
				if lower, upper := l.(convex.Boxed).Box(i); v < lower || v > upper {
					t.Fatalf("θ = %g is outside [%g, %g]", v, lower, upper)
				}
			}
		}))
	}
}

// steep is exp(z − y) − (z − y) − 1, whose slopes at the two ends of a bracket differ vastly.
type steep struct{}

func (steep) At(y, z float64) (value, slope, curvature float64) {
	return math.Expm1(z-y) - (z - y), math.Expm1(z - y), math.Exp(z - y)
}
func (steep) Slopes(float64) (lower, upper float64) { return -1, math.Inf(1) }
func (steep) Conjugate(y, slope float64) float64 {
	return slope*y + (1+slope)*math.Log(max(1+slope, 1e-300)) - slope
}

func TestTheSearchForTheBestConstantEndsAtIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, weights := testkit.Draw(t), slices.Repeat([]float64{1.0 / 6}, 6)
		y := random.Vector(6)
		floats.Scale(0.003, y)
		floats.AddConst(0.1, y)
		mean := floats.Sum(y) / 6
		l := testkit.Must(loss.Binomial.New(loss.Sample{Y: y, Weights: weights}, loss.Parameters{}))
		testkit.Near(t, "the log odds", testkit.Must(l.BestConstant()), math.Log(mean/(1-mean)), 1e-12)

		far := rapid.Float64Range(0, 3000).Draw(t, "y")
		l = testkit.Must(loss.Own.New(loss.Sample{Y: slices.Repeat([]float64{far}, 6), Weights: weights}, loss.Parameters{Own: steep{}}))
		testkit.Near(t, "the common response", testkit.Must(l.BestConstant()), far, 1e-9)
	})
}

// The two periods share no risk set, so adding a constant to the linear predictors of one period changes nothing.
func TestCoxLossIsRightOrInfiniteWhereRisksCancel(t *testing.T) {
	survival := loss.Survival{Events: []float64{1, 1, 1, 1, 1, 1}, Entry: []float64{0, 0, 0, 10, 10, 10}}
	l := testkit.Must(loss.Cox.New(loss.Sample{Y: []float64{1, 2, 3, 11, 12, 13}, Weights: slices.Repeat([]float64{1.0 / 6}, 6), Survival: survival}, loss.Parameters{}))
	at := func(shift float64) float64 {
		return l.Evaluate(make([]float64, 6), []float64{0.1, -0.7, 0.4, shift + 0.3, shift - 0.2, shift + 0.9})
	}
	for shift := 5.0; shift < 200; shift += 5 {
		if got := at(shift); shift < 35 || !math.IsInf(got, 1) {
			testkit.Near(t, "the loss", got, at(0), 1e-12)
		}
	}
}
