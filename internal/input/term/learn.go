package term

import (
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// Training is what terms are learnt from: sums over the training rows, and the user's choices. The
// sums can be taken as the rows stream by, and can be added up over files and MPI ranks.
type Training struct {
	// Weight is the total weight of the rows, and Summaries has a summary of each column.
	Weight    float64
	Summaries []Summary

	// KeepsMeans has each column record the mean of each of its features.
	KeepsMeans bool
	// FlagsMissing gives an indicator to each column of numbers or dates that has a missing cell.
	FlagsMissing bool
	// Rarity says which levels share a feature. If it is nil, every level has a feature of its own.
	Rarity *Rarity
	// Notation says which levels are marks of a missing value.
	Notation *cell.Notation
}

// Summary sums up a column over the training rows.
type Summary struct {
	// MissingWeight is the total weight of the rows in which the column is missing.
	MissingWeight float64
	// Sum is the weighted sum of a column of numbers or dates, over the other rows.
	Sum float64
	// IsCategory says that the column has Levels instead. A level that was spelt in several ways is listed once for each.
	IsCategory bool
	Levels     []Level
}

// Level is a level of a category, with the number of rows whose weight is above 0, and the total weight of its rows.
type Level struct {
	Name   string
	Rows   int
	Weight float64
}

// Learn records the terms of each column in it, for [Load]. The columns must already say how their cells are read.
func Learn(columns []modelfile.Column, training *Training) error {
	for k := range columns {
		for _, kind := range kinds {
			if err := kind.learn(columns, k, training); err != nil {
				return err
			}
		}
	}
	return nil
}

// presentWeight returns the total weight of the rows in which column k is not missing.
func (t *Training) presentWeight(k int) float64 { return t.Weight - t.Summaries[k].MissingWeight }

// HasValues reports whether the rows in which column k is not missing have a weight that is more than a rounding error.
func (t *Training) HasValues(k int) bool { return t.presentWeight(k) > 1e-12*t.Weight }

// mean returns the weighted mean of a column of numbers or dates, or 0 if it has no values.
func (t *Training) mean(k int) float64 {
	if !t.HasValues(k) {
		return 0
	}
	return t.Summaries[k].Sum / t.presentWeight(k)
}

// recordMeans appends the means of a term's features to the Means of its column, if means are kept.
func (t *Training) recordMeans(c *modelfile.Column, means ...float64) error {
	if !t.KeepsMeans {
		return nil
	}
	if math.IsNaN(means[0]) || math.IsInf(means[0], 0) {
		return text.AboutColumn(diagnostic.InvalidValue, c.Name, "has values too large to take a mean of")
	}
	c.Means = append(c.Means, means...)
	return nil
}

// fillOf returns the features that a missing value gives in a column whose first term has the given width.
func fillOf(c *modelfile.Column, width int, fillsMissing bool) []float64 {
	if !fillsMissing {
		return notFilled
	}
	return c.Means[:min(width, len(c.Means))]
}

var notFilled = []float64{math.NaN()}
