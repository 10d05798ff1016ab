package glm

import (
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/solvers"
)

// Loss names the ℓ(y, z) of the objective, where y is a row's response and z is its linear predictor.
type Loss string

const (
	// Squared is (y − z)²/2.
	Squared Loss = "squared"
	// Logistic is log(1 + exp(−yz)), where the larger of the response's two
	// values is y = +1 and the smaller is y = −1.
	Logistic Loss = "logistic"
	// Hinge is max(0, 1 − yz), with the classes of Logistic. It is not smooth.
	Hinge Loss = "hinge"
	// Absolute is |y − z|. It is not smooth.
	Absolute Loss = "absolute"
	// Quantile is max(τ(y − z), (1 − τ)(z − y)), with τ from Options.Quantile. It is not smooth.
	Quantile Loss = "quantile"
	// Huber is r²/2 where r = y − z is within δ of 0, and δ(|r| − δ/2) elsewhere.
	Huber Loss = "huber"
	// SquaredHinge is max(0, 1 − yz)², with the classes of Logistic.
	SquaredHinge Loss = "squared-hinge"
	// Poisson is μ − y + y·log(y/μ), with μ = exp(z + offset): half the deviance.
	Poisson Loss = "poisson"
	// Gamma is y/μ − log(y/μ) − 1, with the μ of Poisson and y > 0: half the deviance.
	Gamma Loss = "gamma"
	// Multinomial is log Σ_k exp(z_k) − z_y, with coefficients and an intercept for each class k.
	Multinomial Loss = "multinomial"
	// Tweedie is half the unit deviance for Options.TweediePower, with the μ of Poisson and y ≥ 0.
	Tweedie Loss = "tweedie"
	// Binomial is half the deviance of a proportion y in [0, 1], whose log odds are z + offset. See Options.Trials.
	Binomial Loss = "binomial"
	// Cox is minus the log partial likelihood of the times y, with Options.Survival. Adding a constant to z does not change the loss, so a
	// model takes the intercept that makes its mean linear predictor on the training rows 0.
	Cox Loss = "cox"
	// MultiTask is Σ_k (y_k − z_k)²/2 over y and Options.OtherResponses. A column enters for all the responses or for none.
	MultiTask Loss = "multi-task"
	// NegativeBinomial is half the deviance of a count y ≥ 0 whose variance is μ + θμ², with the μ of Poisson. θ is the
	// parameter "dispersion" in Options.LossParameters, and is 1 by default.
	NegativeBinomial Loss = "negative-binomial"
)

// family returns the loss's family. An empty or unknown name gives a family with no traits.
func (l Loss) family() *loss.Family {
	if family, known := loss.Named(string(l)); known {
		return family
	}
	return &loss.Family{}
}

// CheckResponse reports a number that the loss does not take, such as a negative count.
func (l Loss) CheckResponse(y float64) error { return l.family().CheckResponse(y) }

// Methods lists the names of the methods that are meant for the loss.
func (l Loss) Methods() []string {
	family, known := loss.Named(string(l))
	if !known && l != "" {
		return nil
	}
	example, err := exampleOf(family)
	if err != nil {
		return nil
	}
	return solvers.MethodNames(example)
}

// exampleOf returns a loss of the family on one row, to check a method against. Squared loss stands in for the caller's own loss and
// for a nil family, which the response is yet to choose, since those losses are smooth.
func exampleOf(family *loss.Family) (core.Loss, error) {
	if family == nil || family == &loss.Own {
		family = &loss.Squared
	}
	return family.Example()
}

// LossNames lists the losses that Fit knows.
func LossNames() []string { return loss.Names() }
