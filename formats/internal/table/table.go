// Package table reads tables, and codes their columns as features. A table comes from delimited text, from a frame or from an array.
//
// Reading takes these steps, of which only the first depends on where the table comes from:
//
//  1. Open, FromFrame or FromArray names the columns, and takes a sample of the first rows. For text, it also guesses the layout.
//  2. Each column gets a role: from the options, from a model, or from a Survey of all the rows.
//  3. Scan turns each row's cells into raw values, a batch at a time, and sums up each column.
//  4. Describe learns the terms from those sums, unless a model dictates them.
//  5. Code applies the terms to a raw batch, which gives its features.
package table

import (
	"cmp"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Options say how to read a table. Most are described on formats.Options. A zero value calls for a guess.
type Options struct {
	Separator, Decimal byte
	Skip, Footer       *int
	Header, RowNames   *bool
	HeaderRows         int
	// Stated has the options about the layout that the user gave, for a model to remember. The
	// fields above may also hold what the file's format settles.
	Stated modelfile.Layout

	// MetadataNames names the columns of row metadata, by their positions in package rows. An unused position is empty.
	MetadataNames                             []string
	Ignore, Categorical, Numbers, Dates, Keep []string
	DateOrder                                 cell.Order
	EventValue                                string
	Missing                                   string
	MissingMarks                              []string
	MissingLevels, Auto                       bool
	// LeastRows is formats.Options.RareBelow.
	LeastRows     int
	CheckResponse func(y float64) error
	// Response, unless it is nil, is a response that is given apart from the table.
	Response *Response
	// OnlyResponse says that this table is such a response. Any other columns are ignored.
	OnlyResponse bool
	// Model, unless it is nil, dictates the features.
	Model *modelfile.Model
	// StoredNumbers marks the columns, counted from 0, in which a binary file or a frame holds numbers with
	// fractions. Their decimal mark is a point, whatever the mark of the other columns is.
	StoredNumbers map[int]bool
	// Constants are added after the table's own columns.
	Constants []Constant

	Limits limit.Limits
}

// Response is a response that is not a column of the table. NaN stands for a missing value.
type Response struct {
	Values []float64
	// Labels, unless it is nil, names the classes, and Values holds positions in it.
	Labels []string
}

// Table is a rows.Source.
type Table struct {
	Options
	origin origin
	// scanRows gives use each batch of raw rows, and surveyRows adds all the rows to a survey. An array has no surveyRows.
	scanRows   func(use func(parsed) error) error
	surveyRows func(s *Survey, keep bool) error

	names  []string // of every column. Without a header they are positions, from "1"
	headed bool     // whether the names came from a header
	roles  []role   // of every column
	kept   []int    // the columns that Keep names
	// body is a sample of the first rows of data, from which guesses are made. An array has none.
	body     []record
	warnings []*diagnostic.Diagnostic

	notation      cell.Notation
	pointNotation cell.Notation // see notationOf
	knowsDecimal  bool          // whether the user or some cell settled the decimal mark

	textLayout
	modelMemory
	roleChoices
	metadataColumns
	featureColumns
	totals
}

// origin is where a table's rows come from.
type origin uint8

const (
	fromText origin = iota
	fromFrame
	fromArray
)

// textLayout is how a table of text is written. It is empty for a frame or an array.
type textLayout struct {
	dialect
	blocks        *text.Blocks           // the rows of data
	footer        atomic.Pointer[footer] // nil until the last block is read
	lastSkipped   []byte                 // the last line that Skip left out and that is not blank
	rowAboveData  []string               // the cells of that line, or of a second header row
	constantCells [][]byte               // the values of the last columns, which are not in the text
}

// ErrEmpty is the error for a table with no rows.
var ErrEmpty error = message.New(diagnostic.InsufficientData, "there are no rows of data")

func newTable(origin origin, options Options) *Table {
	t := &Table{Options: options, origin: origin}
	marks, positions := options.MissingMarks, rows.OtherResponses
	if model := options.Model; model != nil {
		t.modelMemory = newModelMemory(model.Input)
		t.MissingLevels = model.Input.MissingLevels
		t.Missing = cmp.Or(t.Missing, model.Input.Missing)
		t.EventValue = cmp.Or(t.EventValue, model.Input.EventValue)
		positions += len(model.Input.OtherTargets)
		if marks == nil {
			marks = model.Input.MissingMarks
		}
	}
	if t.Missing == "error" {
		t.Missing = ""
	}
	t.MetadataNames = slices.Concat(t.MetadataNames, make([]string, max(0, positions-len(t.MetadataNames))))
	t.notation, t.pointNotation = cell.NewNotation(options.Decimal, marks), cell.NewNotation(0, marks)
	t.knowsDecimal = options.Decimal != 0
	return t
}

// start follows the naming of the columns, and the roles that the options or the model give. It settles
// the decimal mark and, unless a survey or a model will, the roles of the other columns.
func (t *Table) start() error {
	if t.Decimal == 0 {
		if err := t.guessDecimal(t.body); err != nil {
			return err
		}
	}
	if t.Model == nil && !t.NeedsSurvey() {
		t.chooseFromSample()
	}
	return nil
}

// at puts the place of a row in front of an error about it. The position is the row's line in
// text, and otherwise its number from 0. People count the rows of a file's array from 1.
func (t *Table) at(position int, err error) error {
	switch t.origin {
	case fromFrame:
		return message.Wrap("row %d: %w", message.Row(position), err)
	case fromArray:
		return message.At(message.Wrap("row %d: %w", position+1, err), message.Row(position))
	}
	return text.AtLine(position, err)
}

// warnf adds a warning. See message.New for its arguments.
func (t *Table) warnf(code diagnostic.Code, format string, args ...any) {
	t.warnings = append(t.warnings, message.New(code, format, args...))
}

// warnAboutColumnf adds a warning whose format completes a sentence that starts with the column.
func (t *Table) warnAboutColumnf(code diagnostic.Code, column int, format string, args ...any) {
	t.warnings = append(t.warnings, text.AboutColumn(code, t.names[column], format, args...))
}

// warnAboutLinef adds a warning about a line whose number its words do not give.
func (t *Table) warnAboutLinef(code diagnostic.Code, line int, format string, args ...any) {
	t.warnings = append(t.warnings, message.At(message.New(code, format, args...), message.Line(line)))
}

// warnOfDoubt adds a doubt about a column as a warning, unless the doubt is nil.
func (t *Table) warnOfDoubt(column int, doubt *diagnostic.Diagnostic) {
	if doubt != nil {
		t.warnAboutColumnf(doubt.Code, column, "%v", doubt)
	}
}

// warnOnce adds a warning that many batches may give, unless it has been given already.
func (t *Table) warnOnce(warning *diagnostic.Diagnostic) {
	isSame := func(given *diagnostic.Diagnostic) bool { return given.Error() == warning.Error() }
	if !slices.ContainsFunc(t.warnings, isSame) {
		t.warnings = append(t.warnings, warning)
	}
}

// withColumn records a column's name in the place of an error or a warning that mentions the column in its own way.
func (t *Table) withColumn(column int, d *diagnostic.Diagnostic) *diagnostic.Diagnostic {
	return message.At(d, message.Column(cmp.Or(t.names[column], strconv.Itoa(column+1))))
}

// btoi returns 1 for true and 0 for false.
func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}

// AppendRow appends one line of text with the values, written so that they read back exactly.
func AppendRow(line []byte, separator byte, values []float64) []byte {
	for k, v := range values {
		if k > 0 {
			line = append(line, separator)
		}
		line = strconv.AppendFloat(line, v, 'g', -1, 64)
	}
	return append(line, '\n')
}
