package term

import (
	"slices"

	"github.com/reprise-opt/reprise/formats/modelfile"
)

// List is the terms of a model, in the order of their features. It is safe to use from many goroutines.
type List struct {
	terms   []placed
	width   int // the number of features
	columns int // the number of values in a row
	// numberColumn has, for each term that is a plain number, its column, and −1 for any other term. It lets Apply pass over the zeros of a sparse table quickly.
	numberColumn []int32
}

// placed is a term with the position of its first feature.
type placed struct {
	Term
	first int
}

// Load returns the terms that a model's columns record. If fillsMissing, the terms fill
// in a missing value as the columns say. Otherwise such a value gives a feature of NaN.
func Load(columns []modelfile.Column, fillsMissing bool) *List {
	l := &List{terms: make([]placed, 0, len(columns)), columns: len(columns)}
	for k := range columns {
		for _, kind := range kinds {
			for _, t := range kind.load(columns, k, fillsMissing) {
				l.add(t)
			}
		}
	}
	return l
}

func (l *List) add(t Term) {
	l.terms = append(l.terms, placed{t, l.width})
	l.width += t.Width()
	column := -1
	if n, isNumber := t.(*number); isNumber {
		column = n.column
	}
	l.numberColumn = append(l.numberColumn, int32(column))
}

// Width returns the number of features.
func (l *List) Width() int { return l.width }

// Columns returns the number of values in a row.
func (l *List) Columns() int { return l.columns }

// IsIdentity reports whether the features of a row with no missing value are just its values.
func (l *List) IsIdentity() bool { return l.width == l.columns && !slices.Contains(l.numberColumn, -1) }

// FeatureNames returns the name of each feature.
func (l *List) FeatureNames() (names []string) {
	for _, t := range l.terms {
		names = append(names, t.FeatureNames()...)
	}
	return names
}

// Apply adds the features of a row to out, in rising order.
func (l *List) Apply(row []float64, out *Features) {
	for k, column := range l.numberColumn {
		if column < 0 || row[column] != 0 {
			l.terms[k].Apply(row, l.terms[k].first, out)
		}
	}
}

// Select returns a list of only the terms that have a feature j for which needed[j] is true. Its rows
// have the same columns. newIndex[j] is the position in the new list of each needed feature j.
func (l *List) Select(needed []bool) (selected *List, newIndex []int) {
	selected, newIndex = &List{columns: l.columns}, make([]int, l.width)
	for _, t := range l.terms {
		isNeeded := false
		for k := range t.Width() {
			newIndex[t.first+k] = selected.width + k
			isNeeded = isNeeded || needed[t.first+k]
		}
		if isNeeded {
			selected.add(t.Term)
		}
	}
	return selected, newIndex
}

// Reads reports, for each column, whether some term reads it.
func (l *List) Reads() []bool {
	reads := make([]bool, l.columns)
	for _, t := range l.terms {
		for _, column := range t.Sources() {
			reads[column] = true
		}
	}
	return reads
}
