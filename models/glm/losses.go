package glm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/core"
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
)

type lossEntry struct {
	name       Loss
	classifies bool
	build      func(y []float64, o Options) (core.Loss, error)
}

var losses = []lossEntry{
	{Squared, false, func(y []float64, o Options) (core.Loss, error) { return core.Squared(y, o.Weights) }},
	{Logistic, true, func(y []float64, o Options) (core.Loss, error) { return core.Logistic(y, o.Weights) }},
	{Hinge, true, func(y []float64, o Options) (core.Loss, error) { return core.Hinge(y, o.Weights) }},
	{Absolute, false, func(y []float64, o Options) (core.Loss, error) { return core.Absolute(y, o.Weights) }},
	{Quantile, false, func(y []float64, o Options) (core.Loss, error) { return core.Quantile(y, o.Weights, o.quantile()) }},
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
	entry, err := lossByName(cmp.Or(l, Squared))
	if err != nil {
		return nil, err
	}
	return entry.build([]float64{1}, Options{})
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

// newLoss chooses the loss if the options do not, records it and its classes in
// the model, and builds it.
func newLoss(model *Model, y []float64, options Options) (core.Loss, error) {
	// Any loss would check the response and the weights, which must come first.
	squared, err := core.Squared(y, options.Weights)
	if err != nil {
		return nil, err
	}
	all, weighted := firstValues(y, nil), firstValues(y, options.Weights)
	if model.Loss = options.Loss; model.Loss == "" {
		model.Loss = Squared
		if len(all) == 2 || len(weighted) == 2 {
			model.Loss = Logistic
		}
	}
	if model.Loss == Squared {
		return squared, nil
	}
	entry, err := lossByName(model.Loss)
	if err != nil {
		return nil, err
	}
	if model.Loss == Quantile {
		model.Quantile = options.quantile()
	}
	if !entry.classifies {
		return entry.build(y, options)
	}
	switch {
	case len(all) == 1:
		return nil, fmt.Errorf("the response has one class only (%v), but %s loss needs two", all[0], entry.name)
	case len(weighted) == 1:
		return nil, fmt.Errorf("every row outside the class %v has weight 0, but %s loss needs two classes", weighted[0], entry.name)
	case len(weighted) > 2:
		return nil, fmt.Errorf("the response has more than two values (%v, %v, %v), but %s loss needs two classes",
			weighted[0], weighted[1], weighted[2], entry.name)
	}
	model.Classes = weighted
	signs := make([]float64, len(y))
	for i, label := range y {
		signs[i] = -1
		if label == weighted[1] {
			signs[i] = 1
		}
	}
	return entry.build(signs, options)
}

// firstValues returns, sorted, up to three distinct responses of rows that
// have weight.
func firstValues(y, weights []float64) []float64 {
	var values []float64
	for i := 0; i < len(y) && len(values) < 3; i++ {
		if (weights == nil || weights[i] > 0) && !slices.Contains(values, y[i]) {
			values = append(values, y[i])
		}
	}
	slices.Sort(values)
	return values
}
