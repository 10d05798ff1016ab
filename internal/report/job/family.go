package job

import (
	"fmt"

	"github.com/reprise-opt/reprise/models/glm"
)

// IsSurvival reports whether a model's response is a time that may be censored.
func IsSurvival(m *glm.Model) bool { return m.Loss == glm.Cox }

// IsLeastSquares reports whether a model's deviance is its squared error.
func IsLeastSquares(m *glm.Model) bool { return m.Loss == glm.Squared || m.Loss == glm.MultiTask }

// PredictsProportion reports whether a model's prediction is itself a probability.
func PredictsProportion(m *glm.Model) bool { return m.Loss == glm.Binomial }

// HasClassProbabilities reports whether a model gives a probability for each of its classes.
func HasClassProbabilities(m *glm.Model) bool {
	return m.Loss == glm.Logistic || m.Loss == glm.Multinomial
}

// HasOutputPerClass reports whether the model has a linear predictor for each class.
func (f *Fit) HasOutputPerClass() bool { return f.Classes != nil && f.Intercepts != nil }

// HasOneIntercept reports whether the model has a single intercept, and not none or one for each class or response.
func (f *Fit) HasOneIntercept() bool {
	return !f.Options.NoIntercept && f.Intercepts == nil && !IsSurvival(f.Model)
}

// LossName names the model's loss with its parameters, as in "huber with δ = 1.5".
func (f *Fit) LossName() string {
	name := string(f.Loss)
	switch {
	case f.Quantile != 0:
		name += fmt.Sprintf(" %g", f.Quantile)
	case f.HuberDelta != 0:
		name += fmt.Sprintf(" with δ = %.6g", f.HuberDelta)
	case f.TweediePower != 0:
		name += fmt.Sprintf(" with the power %g", f.TweediePower)
	case f.Ties != "":
		name += fmt.Sprintf(" with %s ties", f.Ties)
	}
	return name
}

// SeparationMeaning says what happens in data for which the model's loss has no minimum.
func (f *Fit) SeparationMeaning() string {
	switch {
	case IsSurvival(f.Model):
		return "some events can be put ahead of the other rows at risk"
	case f.Classes == nil && !PredictsProportion(f.Model):
		return "some counts of 0 can be fitted exactly"
	}
	return "some rows are separable"
}

// Scale names what the model's linear predictor measures, and so what a coefficient has its effect on.
func (f *Fit) Scale() string {
	switch {
	case f.Loss == glm.Logistic:
		return "the log odds of " + f.Label(1)
	case f.Loss == glm.Binomial:
		return "the log odds"
	case IsSurvival(f.Model):
		return "the log hazard"
	case f.Classes != nil:
		return "the classes' linear predictors"
	case f.Stored().File.Fit.ResponseScales != nil:
		return "the standardised responses"
	case f.Loss == glm.Poisson || f.Loss == glm.Gamma || f.Loss == glm.Tweedie:
		return "the logarithm of the prediction"
	}
	return "the prediction"
}
