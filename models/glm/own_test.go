package glm_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// ownHuber is the built-in loss at δ = 1, but for an error in its conjugate.
type ownHuber struct{ mistake float64 }

func (ownHuber) At(y, z float64) (value, slope, curvature float64) {
	if slope = min(max(z-y, -1), 1); slope == z-y {
		curvature = 1
	}
	return slope * (z - y - slope/2), slope, curvature
}

func (ownHuber) Slopes(float64) (lower, upper float64) { return -1, 1 }
func (l ownHuber) Conjugate(y, s float64) float64      { return s*y + s*s*(0.5+l.mistake) }

func TestAnOwnLossGivesTheBuiltInAnswers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, _, o := drawTermsOf(t, glm.Huber)
		random := testkit.Draw(t)
		y := respond(random, a, glm.Huber)
		o.Loss, o.HuberDelta, o.Offset, o.Solver.Tolerance = glm.Huber, new(1.0), some(t, "offset", len(y), -0.5, 0, 1), 1e-10
		want := fit(t, a, y, o)
		o.Loss, o.HuberDelta, o.OwnLoss = "", nil, ownHuber{}
		got := fit(t, a, y, o)
		sameFit(t, got, want)
		if o.Solver.MaxIterations = 1; got.Certificate.Kind != want.Certificate.Kind {
			t.Fatalf("the certificate is %+v", got.Certificate)
		}
		if early := testkit.Must(glm.Fit(t.Context(), a, y, o)); early.Certificate.Gap < early.Objective-got.Objective {
			t.Fatalf("the gap is below the error: %+v", early.Report)
		}
	})
}

func TestAnOwnLossIsCrossValidatedAndChecked(t *testing.T) {
	random := testkit.Seeded(1)
	a := random.Matrix(80, 9, 1)
	y := respond(random, a, glm.Huber)
	validate := func(o glm.Options) (*glm.CVResult, error) {
		o.Solver.Tolerance = 1e-11
		return glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: o, Count: 8}})
	}
	got, want := testkit.Must(validate(glm.Options{OwnLoss: ownHuber{}})), testkit.Must(validate(glm.Options{Loss: glm.Huber, HuberDelta: new(1.0)}))
	for k, p := range got.Points {
		testkit.Near(t, "deviance", p.Mean, want.Points[k].Mean, 1e-5)
	}
	_, err := validate(glm.Options{OwnLoss: ownHuber{-0.01}})
	testkit.ErrorWith(t, err, "row 0", "Conjugate")
}

func TestOrderedPenaltiesAreCertified(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, drawn := drawTerms(t)
		if hasManyOutputs(drawn.Loss) {
			t.Skip("which they do not take")
		}
		o := glm.Options{Loss: drawn.Loss, LambdaRatio: drawn.LambdaRatio, L1Ratio: drawn.L1Ratio, Standardize: drawn.Standardize, NoIntercept: drawn.NoIntercept, Weights: drawn.Weights}
		o.Survival, o.Positive = drawn.Survival, rapid.Bool().Draw(t, "positive")
		if o.Solver.Tolerance, o.SlopeFDR = 1e-9, 0.1; rapid.Bool().Draw(t, "fused") {
			o.SlopeFDR, o.Fusion = 0, 0.7
		}
		best := fit(t, a, y, o)
		testkit.Near(t, "objective", best.Objective, objective(a, y, o, best), 1e-10)
		o.Solver.MaxIterations = rapid.IntRange(1, 20).Draw(t, "steps")
		if early := testkit.Must(glm.Fit(t.Context(), a, y, o)); early.Certificate.Kind != core.DualityGap && best.Lambda > 0 || early.Certificate.Gap < early.Objective-best.Objective {
			t.Fatalf("%+v has no gap that covers its error from %v", early.Report, best.Objective)
		}
		if o.Solver.MaxIterations = 0; best.L1Ratio > 0 {
			path := optimalPath(t, a, y, glm.PathOptions{Options: withoutLambda(o), Count: 2, MinRatio: 0.98})
			if len(path[0].Coefficients) > 0 || hasExactLambdaMax(o.Loss) && path[0].LambdaMax > 0 && len(path[1].Coefficients) == 0 || math.IsNaN(path[0].LambdaMax) {
				t.Fatalf("λ_max is not %v", path[0].LambdaMax)
			}
		}
	})
}

func withoutLambda(o glm.Options) glm.Options {
	o.LambdaRatio = nil
	return o
}
