package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file is for folds whose training rows lack a class, as the early rows of a time series may.

// findLackedClasses sets, for each fold, the classes that none of its training rows has.
func (v *validation) findLackedClasses() {
	classes := v.whole.model.Classes
	count := func(rows []int) []float64 {
		counts := make([]float64, len(classes))
		for _, i := range rows {
			if k, known := slices.BinarySearch(classes, v.whole.data.Y[i]); known && v.whole.data.HasWeight(i) {
				counts[k]++
			}
		}
		v.whole.data.Ranks.Sum(counts)
		return counts
	}
	all := count(allRows(len(v.whole.data.Y)))
	for n := range v.folds {
		for k, excluded := range count(v.folds[n].excluded) {
			if excluded == all[k] {
				v.folds[n].lackedClasses = append(v.folds[n].lackedClasses, classes[k])
			}
		}
	}
}

// checkClasses returns an error for a class that is missing from the training rows of some fold.
func (v *validation) checkClasses() error {
	for _, class := range v.whole.model.Classes {
		for _, f := range v.folds {
			if slices.Contains(f.lackedClasses, class) {
				return message.New(diagnostic.InsufficientData, "the class %s is only in fold %d, so that fold's model could not learn it: every class needs rows in two folds",
					v.whole.data.label(class), f.number)
			}
		}
	}
	return nil
}

// withoutClasses returns the sample with the classes in lacked removed. The rows of those classes must have weight 0, and
// are relabelled as the first class that remains. Any offset column of a removed class is dropped. It returns an error if
// fewer than two classes remain.
func withoutClasses(s loss.Sample, classes, lacked []float64) (loss.Sample, error) {
	var present []int // positions in classes
	for k, class := range classes {
		if !slices.Contains(lacked, class) {
			present = append(present, k)
		}
	}
	if len(present) < 2 {
		return s, message.New(diagnostic.InsufficientData, "its training rows have only one class")
	}
	s.Y = slices.Clone(s.Y)
	for i, class := range s.Y {
		if _, isLacked := slices.BinarySearch(lacked, class); isLacked {
			s.Y[i] = classes[present[0]]
		}
	}
	if len(s.Offsets) > 1 {
		s.Offsets = loss.Pick(s.Offsets, present)
	}
	return s, nil
}

// withAllClasses returns copies of some multinomial models, widened to the classes of the model of all the rows. A class that a model
// has not seen gets a probability of 0.
func withAllClasses(models []*Model, whole *Model) []*Model {
	const farBelow = 1e4 // in the linear predictor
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
