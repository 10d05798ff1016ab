package glm

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file is for folds whose training rows lack a class, as the early rows of a time series may.

var errOneClass = errors.New("its training rows have only one class")

// findLackedClasses sets, for each fold, the classes that no row outside it has.
func (v *validation) findLackedClasses() {
	classes := v.model.Classes
	count := func(rows []int) []float64 {
		counts := make([]float64, len(classes))
		for _, i := range rows {
			if k, known := slices.BinarySearch(classes, v.y[i]); known && v.options.hasWeight(i) {
				counts[k]++
			}
		}
		v.options.ranks.Sum(counts)
		return counts
	}
	all := count(allRows(len(v.y)))
	for n := range v.folds {
		for k, excluded := range count(v.folds[n].excluded) {
			if excluded == all[k] {
				v.folds[n].lackedClasses = append(v.folds[n].lackedClasses, classes[k])
			}
		}
	}
}

// checkClasses reports a class that is missing from the training rows of some fold.
func (v *validation) checkClasses() error {
	for _, class := range v.model.Classes {
		for _, f := range v.folds {
			if slices.Contains(f.lackedClasses, class) {
				return fmt.Errorf("the class %s is only in fold %d, so that fold's model could not learn it: every class needs rows in two folds", v.options.label(class), f.number)
			}
		}
	}
	return nil
}

// withoutClasses returns a response in which the rows of some classes, which have no weight, are of another class.
func withoutClasses(y, classes, lacked []float64) []float64 {
	present := classes[slices.IndexFunc(classes, func(class float64) bool { return !slices.Contains(lacked, class) })]
	y = slices.Clone(y)
	for i, class := range y {
		if _, isLacked := slices.BinarySearch(lacked, class); isLacked {
			y[i] = present
		}
	}
	return y
}

// withAllClasses returns copies of some multinomial models that have the classes of another. A class that a model
// has not seen gets a probability of 0.
func withAllClasses(models []*Model, whole *Model) []*Model {
	const farBelow = 1e4 // in the link
	widened := make([]*Model, len(models))
	for n, narrow := range models {
		m := *narrow
		m.Classes, m.Labels, m.Coefficients = whole.Classes, whole.Labels, slices.Clone(narrow.Coefficients)
		m.Intercepts = slices.Repeat([]float64{floats.Min(narrow.Intercepts) - farBelow}, len(m.Classes))
		places := make([]int, len(narrow.Classes))
		for k, class := range narrow.Classes {
			places[k], _ = slices.BinarySearch(m.Classes, class)
			m.Intercepts[places[k]] = narrow.Intercepts[k]
		}
		for k, c := range m.Coefficients {
			m.Coefficients[k].Class = places[c.Class]
		}
		widened[n] = &m
	}
	return widened
}
