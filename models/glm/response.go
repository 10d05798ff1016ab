package glm

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

const mostClasses = 1000

// resolve fills in what the options leave to the response: the loss, its threshold, and
// the rows' weights with those of their classes.
func (o Options) resolve(y []float64) (_ Options, err error) {
	if _, err := (loss.Sample{Y: y, Weights: o.Weights, Ranks: o.ranks}).Check(); err != nil {
		return o, err
	}
	for i := 0; o.Labels != nil && i < len(y); i++ {
		if y[i] != math.Floor(y[i]) || y[i] < 0 || y[i] >= float64(len(o.Labels)) {
			return o, fmt.Errorf("the response of row %d (counting from 0) is %v, which is not the position of one of the %d labels", i, y[i], len(o.Labels))
		}
	}
	switch o.Loss = o.impliedLoss(); {
	case o.Loss == MultiTask && len(o.OtherResponses) == 0:
		return o, errors.New("multi-task loss needs several responses (--targets names them)")
	case o.Loss == Cox && o.Survival.Events == nil:
		return o, errors.New("a Cox model needs to know which times are events (--event names that column)")
	}
	if o.Loss == "" {
		o.Loss = Squared
		switch {
		case len(o.firstValues(y, nil, 3)) == 2 || len(o.firstValues(y, o.Weights, 3)) == 2:
			o.Loss = Logistic
		case o.Labels != nil:
			o.Loss = Multinomial
		}
	}
	if o.Loss.takesNumbers() && o.Labels != nil {
		return o, fmt.Errorf("the response is text, such as %s, but %s loss needs numbers", o.label(0), o.Loss)
	}
	if o.Loss == Huber && o.HuberDelta == nil && !o.HuberAuto {
		o.HuberDelta = new(1.345 * o.robustSpread(y)) // which loses 5% of efficiency on normal noise
	}
	if err = o.Check(); err == nil && o.weighsClasses() {
		o.Weights, err = o.weighClasses(y)
		o.ClassWeights, o.BalanceClasses = nil, false
	}
	return o, err
}

func (o Options) label(response float64) string {
	if o.Labels != nil && response >= 0 && response < float64(len(o.Labels)) {
		return strconv.Quote(o.Labels[int(response)])
	}
	return fmt.Sprint(response)
}

func (o Options) weighClasses(y []float64) ([]float64, error) {
	rows, err := loss.Sample{Y: y, Weights: o.Weights, Ranks: o.ranks}.Normalised()
	if err != nil {
		return nil, err
	}
	weights, own, totals := rows.W, map[float64]float64{}, map[float64]float64{}
	for i, w := range weights {
		own[y[i]] += w
	}
	for _, part := range ranks.Gather(o.ranks, own) {
		for class, w := range part {
			totals[class] += w
		}
	}
	for _, class := range slices.Sorted(maps.Keys(o.ClassWeights)) {
		if _, occurs := totals[class]; !occurs {
			return nil, fmt.Errorf("there is a weight for the class %s, but no row is of that class", o.label(class))
		}
		if w := o.ClassWeights[class]; !(w >= 0) || math.IsInf(w, 0) {
			return nil, fmt.Errorf("the weight of the class %s is %v, but must be finite and not negative", o.label(class), w)
		}
	}
	for i, class := range y {
		if o.BalanceClasses && weights[i] > 0 {
			weights[i] /= totals[class]
		}
		if w, given := o.ClassWeights[class]; given {
			weights[i] *= w
		}
	}
	_, err = loss.Sample{Y: y, Weights: weights, Ranks: o.ranks}.Check()
	return weights, err
}

// newLoss builds the loss of resolved options, and records it and its classes in the model.
func newLoss(model *Model, y []float64, o Options) (convex.Loss, error) {
	entry, err := lossByName(o.Loss)
	if err != nil {
		return nil, err
	}
	model.Loss, model.OwnLoss, model.HasOffset = o.Loss, o.OwnLoss, o.Offset != nil
	switch {
	case o.Loss == Quantile:
		model.Quantile = o.quantile()
	case o.Loss == Huber:
		model.HuberDelta = *o.HuberDelta
	case o.Loss == Tweedie:
		model.TweediePower = o.power()
	case o.Loss == Cox:
		model.Ties = cmp.Or(o.Survival.Ties, Efron)
	case o.Loss == MultiTask:
		model.Responses = slices.Clone(o.ResponseNames)
		for k := len(model.Responses); k <= len(o.OtherResponses); k++ {
			model.Responses = append(model.Responses, strconv.Itoa(k+1))
		}
	case entry.Response != loss.Numbers:
		if model.Classes, err = o.classes(y); err != nil {
			return nil, err
		}
		for k := 0; o.Labels != nil && k < len(model.Classes); k++ {
			model.Labels = append(model.Labels, o.Labels[int(model.Classes[k])])
		}
		y = model.encode(y)
	}
	parameters := model.parameters(o)
	parameters.Offset, parameters.Intercept = o.Offset, !o.NoIntercept
	return entry.New(loss.Sample{Y: y, Weights: o.Weights, Ranks: o.ranks}, parameters)
}

// parameters returns the model's, with what some rows have beside a response.
func (m *Model) parameters(rows Options) loss.Parameters {
	s := rows.Survival
	return loss.Parameters{
		Quantile: m.Quantile, HuberDelta: m.HuberDelta, Power: m.TweediePower, Others: rows.OtherResponses, Own: m.OwnLoss,
		Survival: loss.Survival{Events: s.Events, Entry: s.Entry, Strata: s.Strata, Breslow: m.Ties == Breslow},
	}
}

// withoutTrials turns counts of successes into proportions, and their trials into weights.
func (o Options) withoutTrials(y []float64) (Options, []float64, error) {
	if o.Trials == nil {
		return o, y, nil
	}
	if len(o.Trials) != len(y) || o.Weights != nil && len(o.Weights) != len(y) {
		return o, nil, fmt.Errorf("there are %d trials and %d weights for %d responses", len(o.Trials), len(o.Weights), len(y))
	}
	shares, weights := make([]float64, len(y)), slices.Clone(o.Trials)
	for i, trials := range o.Trials {
		switch {
		case !(trials >= 0) || math.IsInf(trials, 0) || !(y[i] >= 0):
			return o, nil, fmt.Errorf("row %d (counting from 0) has %v successes in %v trials, but neither may be negative", i, y[i], trials)
		case y[i] > trials:
			return o, nil, fmt.Errorf("row %d (counting from 0) has more successes than trials: %v in %v", i, y[i], trials)
		case o.Weights != nil:
			weights[i] *= o.Weights[i]
		}
		shares[i] = y[i] / cmp.Or(trials, 1)
	}
	o.Loss, o.Weights, o.Trials = Binomial, weights, nil
	return o, shares, nil
}

func (o Options) classes(y []float64) ([]float64, error) {
	most := 3
	if o.Loss == Multinomial {
		most = mostClasses + 1
	}
	all, weighted := o.firstValues(y, nil, most), o.firstValues(y, o.Weights, most)
	switch {
	case len(all) == 1:
		return nil, fmt.Errorf("the response has one class only (%s), but %s loss needs two", o.label(all[0]), o.Loss)
	case len(weighted) == 1:
		return nil, fmt.Errorf("every row outside the class %s has weight 0, but %s loss needs two classes", o.label(weighted[0]), o.Loss)
	case o.Loss != Multinomial && len(weighted) > 2:
		return nil, fmt.Errorf("the response has more than two values (%s, %s, %s), but %s loss needs two classes: multinomial loss takes more",
			o.label(weighted[0]), o.label(weighted[1]), o.label(weighted[2]), o.Loss)
	case o.Loss == Multinomial && len(all) > mostClasses:
		return nil, fmt.Errorf("the response has more than %d values, which is too many classes", mostClasses)
	case o.Loss == Multinomial && len(weighted) < len(all):
		absent := slices.IndexFunc(all, func(class float64) bool { return !slices.Contains(weighted, class) })
		return nil, fmt.Errorf("every row of the class %s has weight 0", o.label(all[absent]))
	}
	return weighted, nil
}

// encode returns the response as the model's loss takes it.
func (m *Model) encode(y []float64) []float64 {
	if m.Classes == nil {
		return y
	}
	coded, second := make([]float64, len(y)), m.Classes[1]
	for i, label := range y {
		if m.Loss == Multinomial {
			class, _ := slices.BinarySearch(m.Classes, label)
			coded[i] = float64(class)
			continue
		}
		sign := -1 // an integer is chosen with no branch, which would often be mispredicted
		if label == second {
			sign = 1
		}
		coded[i] = float64(sign)
	}
	return coded
}

// firstValues returns, sorted, up to so many distinct responses of rows that have weight.
func (o Options) firstValues(y, weights []float64, most int) []float64 {
	var values []float64
	for i := 0; i < len(y) && len(values) < most; i++ {
		if len(values) == 2 && min(math.Abs(y[i]-values[0]), math.Abs(y[i]-values[1])) == 0 { // with no branch on which it is
			continue
		}
		if (weights == nil || weights[i] > 0) && !slices.Contains(values, y[i]) {
			values = append(values, y[i])
		}
	}
	values = slices.Concat(ranks.Gather(o.ranks, values)...)
	slices.Sort(values)
	values = slices.Compact(values)
	return values[:min(len(values), most)]
}
