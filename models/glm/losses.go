package glm

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/solvers"
)

// Loss names the ℓ of the objective.
type Loss string

const (
	// Squared is (y − z)²/2.
	Squared Loss = "squared"
	// Logistic is log(1 + exp(−yz)), where the larger of the response's two
	// values is y = +1 and the smaller is y = −1.
	Logistic Loss = "logistic"
	// Hinge is max(0, 1 − yz), with the classes of Logistic. It is not smooth,
	// and nor are the next two.
	Hinge Loss = "hinge"
	// Absolute is |y − z|.
	Absolute Loss = "absolute"
	// Quantile is max(τ(y − z), (1 − τ)(z − y)), with τ from Options.Quantile.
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
	// Cox is minus the log partial likelihood of the times y, with Options.Survival. No constant changes it, so a
	// model takes the intercept that makes its mean link on the training rows 0.
	Cox Loss = "cox"
	// MultiTask is Σ_k (y_k − z_k)²/2 over y and Options.OtherResponses. A column enters for all of them or for none.
	MultiTask Loss = "multi-task"
)

// own is the name of Options.OwnLoss.
const own Loss = "own"

type lossEntry struct {
	name Loss
	loss.Family
	measure Measure // that cross-validation takes by default
}

var losses = []lossEntry{
	{Squared, loss.Squared, Deviance},
	{Logistic, loss.Logistic, Deviance},
	{Multinomial, loss.Multinomial, Deviance},
	{Poisson, loss.Poisson, Deviance},
	{Huber, loss.Huber, Deviance},
	{SquaredHinge, loss.SquaredHinge, Deviance},
	{Hinge, loss.Hinge, Deviance},
	{Absolute, loss.Absolute, Deviance},
	{Quantile, loss.Quantile, Deviance},
	{Gamma, loss.Gamma, Deviance},
	{Tweedie, loss.Tweedie, Deviance},
	{Binomial, loss.Binomial, Deviance},
	{Cox, loss.Cox, Deviance},
	{MultiTask, loss.MultiTask, Deviance},
}

// entry is the zero one for a loss that is not in the table.
func (l Loss) entry() lossEntry {
	entry, _ := lossByName(l)
	return entry
}

func (l Loss) takesNumbers() bool {
	return l.entry().Response == loss.Numbers || l.entry().Response == loss.ManyNumbers
}

// CheckResponse reports a number that the loss does not take, such as a negative count.
func (l Loss) CheckResponse(y float64) error {
	if inDomain := l.entry().InDomain; inDomain != nil && !inDomain(y) {
		return fmt.Errorf("the response is %v, but %s", y, l.entry().Domain)
	}
	return nil
}

// Methods lists the methods that are meant for the loss.
func (l Loss) Methods() []string {
	sample, err := l.sample()
	if err != nil {
		return nil
	}
	return solvers.MethodNames(sample)
}

// sample returns a loss of this kind on one row. The empty Loss, like those
// that it stands for, is smooth.
func (l Loss) sample() (core.Loss, error) {
	if l == own {
		l = Squared
	}
	entry, err := lossByName(cmp.Or(l, Squared))
	if err != nil {
		return nil, err
	}
	return entry.New(loss.Sample{Y: []float64{1}}, loss.Parameters{Quantile: 0.5, HuberDelta: 1, Power: 1.5, Survival: loss.Survival{Events: []float64{1}}})
}

// LossNames lists the losses that Fit knows.
func LossNames() (names []string) {
	for _, entry := range losses {
		names = append(names, string(entry.name))
	}
	return names
}

func lossByName(name Loss) (lossEntry, error) {
	if name == own {
		return lossEntry{own, loss.Own, Deviance}, nil
	}
	for _, entry := range losses {
		if entry.name == name {
			return entry, nil
		}
	}
	return lossEntry{}, fmt.Errorf("unknown loss %q: choose one of %s", name, strings.Join(LossNames(), ", "))
}
