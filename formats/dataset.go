// Package formats reads data sets: LIBSVM text, tables (as text, Parquet or Excel workbooks), MatrixMarket, and
// NumPy's and SciPy's arrays, plain or compressed with gzip, bzip2, xz, Zstandard or zip. It writes LIBSVM text and
// tables of text. It converts any data set to the binary .rpd format, whose files are mapped into memory rather than
// read.
//
// The comments in this package use these terms:
//
//   - A feature is a column of the resulting matrix. One column of a table may be encoded, or coded, as several features.
//   - A column's role is what it is used as: a number, a category, a date, the response, the weights and so on.
//   - A level is one of the distinct values of a categorical column. Rare levels may share one feature.
//   - Row metadata is the values that a row has beside its features, such as its response, weight, offset and fold.
//   - A part is one of several files or streams whose rows make up one data set.
package formats

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/message"
)

// Dataset is a matrix of features, with a response and any other values that each row has.
type Dataset struct {
	// Matrix has a row for each observation. Read makes it a *mat.Dense or a *sparse.Matrix, whichever suits the share of zeros,
	// or a *sparse.Int8 if Options.Int8 is set.
	// The matrix of a mapped .rpd file is a view of the file, which the solvers use in place.
	Matrix   mat.Matrix
	Response []float64
	// Labels, unless it is nil, names the classes of a response that was text, or TRUE and FALSE. Response then holds positions in
	// Labels.
	Labels []string
	// Weights, Offset and Folds are nil unless the options named their columns. A .rpd file gives the weights and the offset that
	// it was converted with, whether or not the options name them.
	Weights, Offset []float64
	Folds           []int
	// Offsets has one slice for each class or response, in the order of Options.Offset. It is nil unless
	// several offset columns were named, and Offset is then nil.
	Offsets [][]float64
	// These fields are nil unless their columns were named, in the options or when a .rpd file was made. Strata and FoldGroups
	// number the distinct values of their columns from 0. FoldTimes has a date as its seconds since 1970 in UTC, with any fraction.
	// OtherResponses has a slice for each of Options.OtherTargets.
	Trials, Events, Entry, FoldTimes []float64
	Strata, FoldGroups               []int
	OtherResponses                   [][]float64
	// UnusedFolds has a setting of the options for each column of folds, groups or times that a mapped .rpd file holds, and that the
	// options did not ask for. Reading the file with that setting would give the column.
	UnusedFolds []diagnostic.Option

	Format Format
	// Names and Target name a table's features and response. They are empty
	// for LIBSVM, and for an array whose columns are used as they stand.
	Names  []string
	Target string
	// IndexBase is the index that a LIBSVM file gives its first column.
	IndexBase int
	// Warnings describe guesses that the user should know of.
	Warnings []string
	// Diagnostics has the Warnings in structured form.
	Diagnostics []*diagnostic.Diagnostic
	// Columns says what became of each column of a table that was read with Options.Auto. The Matrix is then a view that lets each
	// fold of a cross-validation learn its own means and rare levels.
	Columns []Column
	// Kept has the text of the cells in the columns of Options.Keep, row by row.
	Kept []string

	input modelfile.Input
	unmap func() // nil unless the Matrix is a view of a mapped file
}

// Close unmaps the file that the Matrix is a view of, if there is one. Nothing may use the Matrix afterwards. Data that is not
// mapped needs no closing.
func (d *Dataset) Close() {
	if d.unmap != nil {
		d.unmap()
	}
	d.unmap = nil
}

// newDataset returns the data set of the joined rows, which d describes.
func newDataset(joined rows.Joined, d rows.Description) *Dataset {
	if response := joined.Column(rows.Response); response != nil && len(response) == 0 {
		// A rank with no rows must have the same columns as the other ranks, so that they all fit the same model.
		for _, column := range d.Metadata() {
			joined.Set(column.Position, []float64{})
		}
	}
	data := &Dataset{
		Matrix: joined.Matrix, Response: joined.Common[rows.Response], Labels: d.Labels, Weights: joined.Common[rows.Weight], Offset: joined.Common[rows.Offset],
		Format: Format(d.Format), Names: d.Names, Target: d.Target, IndexBase: d.IndexBase, input: d.Input,
		Warnings: message.Texts(d.Warnings, nil), Diagnostics: d.Warnings,
	}
	data.Folds = wholeNumbers(joined.Column(rows.Fold))
	data.Strata = wholeNumbers(joined.Column(rows.Stratum))
	data.FoldGroups = wholeNumbers(joined.Column(rows.FoldGroup))
	data.Trials = joined.Column(rows.Trials)
	data.Events = joined.Column(rows.Event)
	data.Entry = joined.Column(rows.Entry)
	data.FoldTimes = joined.Column(rows.FoldTime)
	data.OtherResponses = joined.OtherResponses(d.OffsetPositions)
	data.Offsets = joined.Offsets(d.OffsetPositions)
	return data
}

// unusedFolds returns the value of Dataset.UnusedFolds, given the description of all that the file holds.
func unusedFolds(data *Dataset, d rows.Description) (settings []diagnostic.Option) {
	if d.FoldGroups != "" && data.FoldGroups == nil {
		settings = append(settings, message.Setting("FoldGroups", d.FoldGroups))
	}
	if d.FoldTime != "" && data.FoldTimes == nil {
		settings = append(settings, message.Setting("FoldTime", d.FoldTime))
	}
	if d.Folds != "" && data.Folds == nil {
		settings = append(settings, message.Setting("Folds", d.Folds))
	}
	return settings
}

// wholeNumbers converts a column of row metadata to integers, with −1 for a missing value. It returns nil for a nil column.
func wholeNumbers(values []float64) []int {
	if values == nil {
		return nil
	}
	whole := make([]int, len(values))
	for i, v := range values {
		if math.IsNaN(v) {
			v = -1
		}
		whole[i] = int(v)
	}
	return whole
}

// HasTruths reports whether the response is Boolean: the Labels are FALSE and TRUE, which the Response holds as 0 and 1.
func (d *Dataset) HasTruths() bool { return table.AreBooleans(d.Labels) }

// Input returns what a model of this data must store, to read more data of the same kind.
func (d *Dataset) Input() modelfile.Input {
	in := d.input
	in.Format, in.IndexBase, in.Names, in.Target = string(d.Format), d.IndexBase, d.Names, d.Target
	return in
}

// Name returns what the file calls column j: its name in a table, or its
// index in a LIBSVM file.
func (d *Dataset) Name(j int) string {
	if d.Names != nil {
		return d.Names[j]
	}
	return strconv.Itoa(j + d.IndexBase)
}
