// Package rows is what the readers of all the formats have in common. A reader is a Source, which gives its rows
// a Batch at a time, and Join makes a matrix of the batches without holding the entries twice.
package rows

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/message"
)

// Batch is consecutive rows, with their features as compressed sparse rows, and their row metadata.
type Batch struct {
	// Common holds the common columns of row metadata, by position. A column that the data lacks is empty.
	Common [CommonColumns][]float64
	// Extra holds the columns of row metadata from the position CommonColumns on. It may end at the last column that the data has.
	Extra [][]float64
	// Row i has the entries from End[i−1] up to End[i]. Index holds each entry's column, and Value its value.
	End   []int
	Index []int32
	Value []float64
	// Matrix, unless it is nil, holds the entries in place of Index and Value. A source gives such a batch
	// only if it was asked to, and then as its only batch.
	Matrix *mat.Dense
	// Kept holds the text of the cells that the caller asked to keep, row by row.
	Kept []string
	// Source is the position of the batch's source among the parts of a data set.
	Source int
}

// Take returns a copy of the batch with no spare capacity, and empties b so that its storage can be used again.
func (b *Batch) Take() Batch {
	taken := Batch{End: slices.Clone(b.End), Index: slices.Clone(b.Index), Value: slices.Clone(b.Value), Kept: b.Kept, Extra: b.Extra}
	for position, column := range b.Common {
		taken.Common[position] = slices.Clone(column)
		b.Common[position] = column[:0]
	}
	b.End, b.Index, b.Value = b.End[:0], b.Index[:0], b.Value[:0]
	b.Kept, b.Extra = nil, nil
	return taken
}

// MetadataAt returns the column of row metadata at a position, to be read or appended to. It extends Extra if need be.
func (b *Batch) MetadataAt(position int) *[]float64 {
	if position < CommonColumns {
		return &b.Common[position]
	}
	for len(b.Extra) <= position-CommonColumns {
		b.Extra = append(b.Extra, nil)
	}
	return &b.Extra[position-CommonColumns]
}

// Row returns the columns and the values of the entries of row i.
func (b *Batch) Row(i int) (index []int32, value []float64) {
	from := 0
	if i > 0 {
		from = b.End[i-1]
	}
	return b.Index[from:b.End[i]], b.Value[from:b.End[i]]
}

// Add appends an entry to the row that is being built, unless its value is 0.
func (b *Batch) Add(index int32, value float64) {
	if value != 0 {
		b.Index, b.Value = append(b.Index, index), append(b.Value, value)
	}
}

// EndRow ends the row that is being built. The next entry starts a new row.
func (b *Batch) EndRow() { b.End = append(b.End, len(b.Index)) }

// Source is the rows of one file. The meaning of a row may depend on all the other rows, as the index base of
// LIBSVM data and the levels of a column do. So a source first gives raw batches, and codes them once it has seen them all.
//
// The methods are called in this order: Scan, Tally, Adopt, Describe, Code. A source that was opened for a model
// takes its coding from the model, so Describe and Code may be called at any time, and Tally and Adopt need not be.
type Source interface {
	// Scan passes each raw batch to use, in order. The batch then belongs to use.
	Scan(use func(Batch) error) error
	// Tally returns what the scan learnt from the rows.
	Tally() Tally
	// Adopt replaces what the scan learnt by the total of all the parts of the data set, so that every part is coded alike.
	Adopt(total Tally)
	// Describe returns the names and the number of the coded columns, and any warnings.
	Describe() (Description, error)
	// Code turns a raw batch into features, and may overwrite it. It may be called from many goroutines at once. In the
	// result, columns count from 0, and no row has two entries in one column. If the source was opened for a model,
	// NaN stands for a missing value.
	Code(Batch) Batch
}

// Description describes the coded rows of a source.
type Description struct {
	modelfile.Input
	// Columns is the number of features.
	Columns int
	// Folds, FoldGroups and FoldTime name the columns of row metadata that only cross-validation uses. Input names the others.
	Folds, FoldGroups, FoldTime string
	// Labels names the classes of a response that was text. It is nil for a numeric response.
	Labels   []string
	Warnings []*diagnostic.Diagnostic
	// OffsetPositions says where in the row metadata the offsets are, if there are several offset columns. Otherwise it is empty.
	OffsetPositions Range
}

// IgnoredColumnsWarning returns the warning for data that has columns which the model lacks. The example names one such column.
func IgnoredColumnsWarning(example string) *diagnostic.Diagnostic {
	return message.New(diagnostic.InputIgnored, "the data has columns that the model does not, such as %s, and they are ignored", example)
}

// CheckResponses returns an error unless a response that was given apart from the data has one value for each row.
func CheckResponses(responses, rows int) error {
	if responses != rows {
		return message.New(diagnostic.Mismatch, "there are %d rows, but the response has %d values (%s says whether a table starts with names)", rows, responses, message.Option("Header"))
	}
	return nil
}
