package glm

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// This file finds, weighs and encodes the classes of a response. A class is known by its value in the response.

const mostClasses = 1000

// label returns a class as a message shows it: its quoted label if it has one, and otherwise its value.
func (d dataset) label(class float64) string {
	if d.labels != nil && class >= 0 && class < float64(len(d.labels)) {
		return strconv.Quote(d.labels[int(class)])
	}
	return fmt.Sprint(class)
}

// labelsOf returns the label of each class, or nil if the data has no labels.
func (d dataset) labelsOf(classes []float64) (labels []string) {
	if d.labels == nil {
		return nil
	}
	for _, class := range classes {
		labels = append(labels, d.labels[int(class)])
	}
	return labels
}

// hasTwoValues reports whether the response has exactly two values, in all the rows or in the rows that have weight.
func (d dataset) hasTwoValues() bool {
	return len(d.distinctResponses(nil, 3)) == 2 || len(d.distinctResponses(d.Weights, 3)) == 2
}

// classes returns the classes in rising order, or an error if their number does not suit the family.
func (d dataset) classes(family *loss.Family) ([]float64, error) {
	takesMany, enoughToTell := family.Response.Many(), 3
	if takesMany {
		enoughToTell = mostClasses + 1
	}
	all, weighted := d.distinctResponses(nil, enoughToTell), d.distinctResponses(d.Weights, enoughToTell)
	switch {
	case len(all) == 1:
		return nil, message.New(diagnostic.InsufficientData, "the response has one class only (%s), but %s loss needs two", d.label(all[0]), family.Name)
	case len(weighted) == 1:
		return nil, message.New(diagnostic.InsufficientData, "every row outside the class %s has weight 0, but %s loss needs two classes", d.label(weighted[0]), family.Name)
	case !takesMany && len(weighted) > 2:
		return nil, message.New(diagnostic.InvalidValue, "the response has more than two values (%s, %s, %s), but %s loss needs two classes: multinomial loss takes more",
			d.label(weighted[0]), d.label(weighted[1]), d.label(weighted[2]), family.Name)
	case takesMany && len(all) > mostClasses:
		return nil, message.New(diagnostic.TooLarge, "the response has more than %d values, which is too many classes", mostClasses)
	case takesMany && len(weighted) < len(all):
		weightless := slices.IndexFunc(all, func(class float64) bool { return !slices.Contains(weighted, class) })
		return nil, message.New(diagnostic.InsufficientData, "every row of the class %s has weight 0", d.label(all[weightless]))
	}
	return weighted, nil
}

// distinctResponses returns, in rising order, the distinct responses of the rows with a weight above 0 on any rank. It stops
// looking once it has found the most that are wanted. Nil weights count as ones.
func (d dataset) distinctResponses(weights []float64, most int) []float64 {
	var values []float64
	for i := 0; i < len(d.Y) && len(values) < most; i++ {
		y := d.Y[i]
		// Two classes are the usual case. This test has no branch on which of them a row has, since that would often be mispredicted.
		if len(values) == 2 && min(math.Abs(y-values[0]), math.Abs(y-values[1])) == 0 {
			continue
		}
		if (weights == nil || weights[i] > 0) && !slices.Contains(values, y) {
			values = append(values, y)
		}
	}
	values = slices.Concat(ranks.Gather(d.Ranks, values)...)
	slices.Sort(values)
	values = slices.Compact(values)
	return values[:min(len(values), most)]
}

// weighClasses returns the rows' weights, balanced among the classes and multiplied by the class weights as the specification asks.
func (d dataset) weighClasses(s spec.Loss) ([]float64, error) {
	rows, err := d.Normalised()
	if err != nil {
		return nil, err
	}
	weights := rows.W
	totals, factors := d.classTotals(weights), map[float64]float64{}
	for _, given := range s.ClassWeights {
		if _, occurs := totals[given.Class]; !occurs {
			return nil, message.New(diagnostic.Mismatch, "there is a weight for the class %s, but no row is of that class", d.label(given.Class))
		}
		if !(given.Weight >= 0) || math.IsInf(given.Weight, 0) {
			return nil, invalidOption("the weight of the class %s is %v, but must be finite and not negative", d.label(given.Class), given.Weight)
		}
		factors[given.Class] = given.Weight
	}
	for i, class := range d.Y {
		if s.BalanceClasses && weights[i] > 0 {
			weights[i] /= totals[class]
		}
		if factor, given := factors[class]; given {
			weights[i] *= factor
		}
	}
	d.Weights = weights
	_, err = d.Check()
	return weights, err
}

// classTotals returns the sum of the weights in each class, over all the ranks.
func (d dataset) classTotals(weights []float64) map[float64]float64 {
	own, totals := map[float64]float64{}, map[float64]float64{}
	for i, w := range weights {
		own[d.Y[i]] += w
	}
	for _, part := range ranks.Gather(d.Ranks, own) {
		for class, w := range part {
			totals[class] += w
		}
	}
	return totals
}

// encode returns the response as the model's loss takes it: −1 and +1 for two classes, positions in Classes for
// a loss of many classes, and numbers as they are.
func (m *Model) encode(y []float64) []float64 {
	if m.Classes == nil {
		return y
	}
	encoded := make([]float64, len(y))
	if m.outputs() > 1 {
		for i, class := range y {
			position, _ := slices.BinarySearch(m.Classes, class)
			encoded[i] = float64(position)
		}
		return encoded
	}
	positive := m.Classes[1]
	for i, class := range y {
		sign := -1 // the compiler chooses between integers with no branch, which would often be mispredicted
		if class == positive {
			sign = 1
		}
		encoded[i] = float64(sign)
	}
	return encoded
}
