package glm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/softmax"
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
	// Multinomial is log Σ_k exp(z_k) − z_y, with coefficients and an intercept for each class k.
	Multinomial Loss = "multinomial"
)

// family is the kind of response that a loss takes.
type family int

const (
	numbers family = iota
	twoClasses
	manyClasses
)

type lossEntry struct {
	name   Loss
	family family
	// build takes two classes as ±1, and many as their positions.
	build func(s convex.Sample, o Options) (core.Loss, error)
}

var losses = []lossEntry{
	{Squared, numbers, func(s convex.Sample, o Options) (core.Loss, error) { return loss.Squared(s) }},
	{Logistic, twoClasses, func(s convex.Sample, o Options) (core.Loss, error) { return loss.Logistic(s) }},
	{Multinomial, manyClasses, func(s convex.Sample, o Options) (core.Loss, error) {
		return softmax.New(s, int(floats.Max(s.Ranks.Each(slices.Max(append([]float64{0}, s.Y...)))[0]))+1, !o.NoIntercept)
	}},
	{Poisson, numbers, func(s convex.Sample, o Options) (core.Loss, error) { return loss.Poisson(s, o.Offset) }},
	{Huber, numbers, func(s convex.Sample, o Options) (core.Loss, error) {
		return loss.Huber(s, *cmp.Or(o.HuberDelta, new(1.0)))
	}},
	{SquaredHinge, twoClasses, func(s convex.Sample, o Options) (core.Loss, error) { return loss.SquaredHinge(s) }},
	{Hinge, twoClasses, func(s convex.Sample, o Options) (core.Loss, error) { return loss.Hinge(s) }},
	{Absolute, numbers, func(s convex.Sample, o Options) (core.Loss, error) { return loss.Absolute(s) }},
	{Quantile, numbers, func(s convex.Sample, o Options) (core.Loss, error) { return loss.Quantile(s, o.quantile()) }},
}

func (l Loss) family() family {
	entry, _ := lossByName(l)
	return entry.family
}

func (l Loss) hasProbabilities() bool { return l == Logistic || l == Multinomial }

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
	entry, err := lossByName(cmp.Or(l, Squared))
	if err != nil {
		return nil, err
	}
	return entry.build(convex.Sample{Y: []float64{1}}, Options{})
}

// LossNames lists the losses that Fit knows.
func LossNames() []string {
	names := make([]string, len(losses))
	for k, entry := range losses {
		names[k] = string(entry.name)
	}
	return names
}

func lossByName(name Loss) (lossEntry, error) {
	for _, entry := range losses {
		if entry.name == name {
			return entry, nil
		}
	}
	return lossEntry{}, fmt.Errorf("unknown loss %q: choose one of %s", name, strings.Join(LossNames(), ", "))
}
