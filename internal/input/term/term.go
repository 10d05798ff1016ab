// Package term turns the values of a table's columns into features.
//
// A [List] of terms is learnt on some rows, is stored in a model file, and can be applied to any row. Learning only writes
// the stored form, from which every List is then loaded, so training, prediction and serving cannot differ.
//
// A row has one value for each source column, as a coding.Reader gives it: a number, the seconds of a date, the code of
// a level, or NaN for a missing cell.
package term

import (
	"github.com/reprise-opt/reprise/formats/modelfile"
)

// Term gives some features from the values of one or more source columns. It is safe to use from many goroutines.
type Term interface {
	// Name is what the term is called in a report. The terms of one column share its name.
	Name() string
	// Sources returns the positions in a row of the columns that the term reads.
	Sources() []int
	// Width returns the number of features, and FeatureNames their names.
	Width() int
	FeatureNames() []string
	// Apply adds the term's features for a row to out, in rising order. The term's first feature has the position first.
	Apply(row []float64, first int, out *Features)
}

// kinds lists every kind of term. The features of a column come in this order.
var kinds = []kind{
	{learnCategory, loadCategory},
	{learnNumber, loadNumber},
	{learnDate, loadDate},
	{learnIndicator, loadIndicator},
}

// kind is the two functions that make the terms of one type. Both are called for
// every column, and do nothing for a column that has no term of that type.
type kind struct {
	// learn records the terms that belong to column k in columns[k].
	learn func(columns []modelfile.Column, k int, training *Training) error
	// load returns the terms that are recorded in columns[k]. Unless fillsMissing, a missing value must give a feature of NaN.
	load func(columns []modelfile.Column, k int, fillsMissing bool) []Term
}

// Features is a list of features that are not 0: their positions among all the features, and their values.
type Features struct {
	Index []int32
	Value []float64
}

// Add appends a feature, unless its value is 0.
func (f *Features) Add(index int, value float64) {
	if value != 0 {
		f.Index = append(f.Index, int32(index))
		f.Value = append(f.Value, value)
	}
}

// addAll appends consecutive features, of which the first has the given position.
func (f *Features) addAll(first int, values []float64) {
	for k, value := range values {
		f.Add(first+k, value)
	}
}

// Reset empties the list, and keeps its storage.
func (f *Features) Reset() { f.Index, f.Value = f.Index[:0], f.Value[:0] }

// oneColumn is embedded by a term that reads a single column.
type oneColumn struct {
	name   string
	column int // the position in a row
}

func (c oneColumn) Name() string   { return c.name }
func (c oneColumn) Sources() []int { return []int{c.column} }
