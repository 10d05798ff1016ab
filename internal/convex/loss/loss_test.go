package loss_test

import (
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
	for name, family := range map[string]loss.Family{
		"squared": loss.Squared, "logistic": loss.Logistic, "poisson": loss.Poisson, "gamma": loss.Gamma, "huber": loss.Huber,
		"squared hinge": loss.SquaredHinge, "hinge": loss.Hinge, "absolute": loss.Absolute, "quantile": loss.Quantile,
		"tweedie": loss.Tweedie, "binomial": loss.Binomial,
	} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			random := testkit.Draw(t)
			y, parameters := random.Positive(4), loss.Parameters{Quantile: 0.3, HuberDelta: 0.7, Power: 1.3}
			if family.Response == loss.TwoClasses {
				y = []float64{1, -1, -1, 1}
			}
			switch name {
			case "tweedie":
				y[0] = 0
			case "binomial":
				y = []float64{0, 1, 0.3, random.Float64()}
			}
			if rapid.Bool().Draw(t, "offset") {
				parameters.Offset = random.Vector(4)
			}
			l := testkit.Must(family.New(loss.Sample{Y: y, Weights: random.Positive(4)}, parameters))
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
