package formats

import (
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// Options say how to read a data set. The zero value guesses everything, and makes ambiguous input an error.
//
// A column is given by its name, in any letter case if that leaves no doubt, or by its
// position from 1. Arrays have only positions, and LIBSVM data has no such columns.
type Options struct {
	// Format is the data's format. If it is empty, it is guessed from the content and the file's name.
	Format Format
	// Encoding names the character encoding of text that has no byte-order mark, such as "windows-1250".
	Encoding string
	// Separator is the character between a table's cells. A space stands for any run of spaces and tabs.
	Separator rune
	// Decimal is the decimal mark, '.' or ','. The other of the two may then separate thousands.
	Decimal rune
	// Skip is the number of lines above a table.
	Skip *int
	// Header says whether a table's first row holds names, and RowNames whether its first column does.
	Header, RowNames *bool
	// HeaderRows is the number of rows in a table's header, 1 or 2. A second row has units, or more names.
	HeaderRows int
	// Footer is the number of rows under a table, such as totals and notes.
	Footer *int
	// Sheet is the name of a workbook's sheet, or its position from 1. The default is the first sheet that is not hidden.
	Sheet string
	// Array names the matrix in an archive from numpy.savez. The default is the only array, or the array X. Target may then name
	// another array as the response, and is y by default if the archive has such an array.
	Array string

	// Target names the response column. The default is the last column that has no other use.
	Target string
	// ResponseFile is the path of a file that holds the response instead: a table, or an array
	// of one row or column.
	ResponseFile string
	// Weights, Offset and Folds name the columns for the Dataset's fields of the same names. Offset may list
	// several columns joined by commas, one for each class or response, which then go to Dataset.Offsets. It is
	// not split if a column has the whole of it as its name.
	Weights, Offset, Folds string
	// Trials, Event, Entry, Strata, FoldGroups and FoldTime name the columns for the Dataset's Trials, Events, Entry, Strata,
	// FoldGroups and FoldTimes. OtherTargets names the second and later responses of a multi-task model.
	Trials, Event, Entry, Strata, FoldGroups, FoldTime string
	OtherTargets                                       []string
	// EventValue is the value of the Event column that marks an event, such as "2" or "Dead". Numbers match by
	// their value, and any other cell that is not missing is censored. By default the column must hold 0 and 1.
	EventValue string
	// Ignore lists columns to leave out.
	Ignore []string
	// Categorical lists columns that give a feature of 0 or 1 for each of their levels. If it lists the response, the response is
	// read as classes whatever its values look like. "auto" stands for every column of text whose values repeat, and leaves out any
	// other column of text.
	Categorical []string
	// Numbers and Dates list columns that are to be read as numbers and as dates, whatever they look like.
	Numbers, Dates []string
	// DateOrder is "dmy" or "mdy", for dates such as 9/3/2024, or "ymd" for dates such as 24-03-09.
	DateOrder string
	// Keep lists columns whose text Stream copies to each batch's Kept.
	Keep []string

	// Auto gives each column of a table a role by what it holds, as "reprise train" does. It needs a Target,
	// fills in missing cells unless Missing says otherwise, and leaves out totals and notes under the table.
	Auto bool
	// RareBelow is, with Auto, the number of rows that a level needs to have a feature of its own. The default is clamp(rows/50, 2,
	// 5), and applies only to a column with more than ten levels.
	RareBelow int

	// CheckResponse, if set, is called with each numeric response in a table of text, from many goroutines. An error that it
	// returns stops the reading, and is given the line of that response.
	CheckResponse func(y float64) error

	// Missing says what to do about missing cells, which by default are errors.
	Missing Missing
	// MissingMarks replaces the usual texts that mark a missing cell: NA, NaN, ? and the like. An empty cell is always missing.
	MissingMarks []string
	// MissingLevels makes each mark of a missing cell an ordinary level in a categorical column.
	MissingLevels bool

	// Map lets a .npy file of float64 rows be mapped into memory and used in place, as a .rpd file is. The Dataset must then be
	// closed, and neither its Matrix nor the file may be changed.
	Map bool
	// Int8 holds the features as a sparse matrix with a byte for each value, or with no values if they are all 1. Every feature must be
	// a whole number from −128 to 127. Read then gives a *sparse.Int8, and Convert stores the features in that form.
	Int8 bool

	// Limits bound the size of the input.
	Limits Limits
	// Progress, if set, is called with the bytes of input read so far, from
	// one goroutine at a time.
	Progress func(bytes int64)

	// remembered is the layout of the table that a model was fitted to, when data is read for that model. Otherwise it is nil.
	remembered *modelfile.Layout
	// oldDurations says that the model was fitted to a Parquet file by a release that read its durations in other units.
	oldDurations bool
	// wantsAllMetadata makes a .rpd file give even the columns that choose folds without their being named, as a conversion needs.
	wantsAllMetadata bool

	member //nolint:unused // ranks.Join sets it to the ranks that the files are dealt to
}

type member = ranks.Member //nolint:unused // see Options

// Missing is a way to treat missing cells.
type Missing string

const (
	// Drop leaves out each row that has a missing cell.
	Drop Missing = "drop"
	// Mean replaces a missing feature by the weighted mean of the other values in its column. A row that lacks its response, its
	// weight or other row metadata is left out.
	Mean Missing = "mean"
	// Refuse makes a missing cell an error, even where Auto or a model has another default.
	Refuse Missing = "error"
)

// Limits bound the input that is read. 0 stands for a default, which is well above real data.
type Limits struct {
	// Line limits the bytes in a line of text. The default is 256 million.
	Line int64
	// Columns limits the columns of a table or a dense array. The default is 20 million.
	Columns int64
	// Entries limits the rows, and the entries, that a header may declare. The default is 100 billion.
	Entries int64
	// Unpacked limits the bytes that compressed input may grow to. The default is 4 billion, or 500 times the compressed size if
	// that is more.
	Unpacked int64
	// Memory limits the bytes that the data may take. The default is the memory that the system has available.
	Memory int64
}

// Check returns an error for any fault in the options that does not depend on the data.
func (o Options) Check() error {
	if o.Format != "" {
		if _, err := ParseFormat(string(o.Format)); err != nil {
			return err
		}
	}
	if _, err := htmlindex.Get(o.Encoding); o.Encoding != "" && err != nil {
		return invalidOption("Encoding", "unknown encoding %q: give a name such as utf-8, utf-16le, windows-1252 or shift_jis", o.Encoding)
	}
	isBadSeparator := o.Separator < 0 || o.Separator > '~' || strings.ContainsRune("\"\r\n.+-0123456789", o.Separator)
	deniesHeader := o.Header != nil && !*o.Header
	limits := o.Limits
	switch {
	case o.Int8 && o.Auto:
		return invalidOption("Int8", "%s cannot hold the features of columns whose roles are chosen automatically", message.Option("Int8"))
	case isBadSeparator:
		return invalidOption("Separator", "%q cannot separate the cells of a table", o.Separator)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return invalidOption("Decimal", "the decimal mark is %q, but must be a point or a comma", o.Decimal)
	case o.Skip != nil && *o.Skip < 0:
		return invalidOption("Skip", "the number of lines to skip is %d, but must not be negative", *o.Skip)
	case o.Footer != nil && *o.Footer < 0:
		return invalidOption("Footer", "a number of rows must not be negative")
	case o.RareBelow < 0:
		return invalidOption("RareBelow", "a number of rows must not be negative")
	case o.HeaderRows < 0 || o.HeaderRows > 2 || o.HeaderRows > 0 && deniesHeader:
		return invalidOption("HeaderRows", "a header, if there is one, has 1 or 2 rows, not %d", o.HeaderRows)
	case !slices.Contains([]cell.Order{"", cell.DayFirst, cell.MonthFirst, cell.YearFirst}, cell.Order(o.DateOrder)):
		return invalidOption("DateOrder", "unknown order of dates %q: choose %s, %s or %s", o.DateOrder, cell.DayFirst, cell.MonthFirst, cell.YearFirst)
	case !slices.Contains([]Missing{"", Drop, Mean, Refuse}, o.Missing):
		return invalidOption("Missing", "unknown treatment of missing cells %q: choose %s or %s", o.Missing, Drop, Mean)
	case min(limits.Line, limits.Columns, limits.Entries, limits.Unpacked, limits.Memory) < 0:
		return message.New(diagnostic.InvalidOption, "a limit is negative: %+v", limits)
	}
	return nil
}

// invalidOption returns the error for a bad value of the named field of Options. The message starts with the option.
func invalidOption(name, format string, args ...any) error {
	return message.Wrap("%s: %v", message.Option(name), message.New(diagnostic.InvalidOption, format, args...))
}

// metadataNames returns the names that the options give to the columns of row metadata, by their positions in package rows. A name is
// empty if its column was not asked for. A list of several offsets is not split.
func (o Options) metadataNames() []string {
	return append([]string{
		rows.Response: o.Target, rows.Weight: o.Weights, rows.Offset: o.Offset, rows.Fold: o.Folds,
		rows.Trials: o.Trials, rows.Event: o.Event, rows.Entry: o.Entry, rows.Stratum: o.Strata, rows.FoldGroup: o.FoldGroups, rows.FoldTime: o.FoldTime,
	}, o.OtherTargets...)
}

// firstNamedColumn returns the first column that the options name for any purpose, or "" if they name none.
func (o Options) firstNamedColumn() string {
	for _, name := range slices.Concat(o.metadataNames(), o.Ignore, o.Categorical, o.Numbers, o.Dates, o.Keep) {
		if name != "" && name != "auto" {
			return name
		}
	}
	return ""
}

// allowsMissing reports whether a missing cell is dropped or filled in, rather than being an error.
func (o Options) allowsMissing() bool {
	return o.Missing == Drop || o.Missing == Mean || o.Missing == "" && o.Auto
}

// forTable returns the options in the form that package table takes. The model is nil unless the table is read for one.
func (o Options) forTable(model *modelfile.Model) table.Options {
	t := table.Options{
		Separator: byte(o.Separator), Decimal: byte(o.Decimal), Skip: o.Skip, Header: o.Header, RowNames: o.RowNames,
		MetadataNames: o.metadataNames(), EventValue: strings.TrimSpace(o.EventValue), CheckResponse: o.CheckResponse,
		Ignore: o.Ignore, Categorical: o.Categorical, Missing: string(o.Missing), MissingMarks: o.MissingMarks,
		HeaderRows: o.HeaderRows, Footer: o.Footer, Numbers: o.Numbers, Dates: o.Dates, DateOrder: cell.Order(o.DateOrder), Keep: o.Keep,
		Auto: o.Auto && model == nil, LeastRows: o.RareBelow, MissingLevels: o.MissingLevels, Model: model, Limits: limit.Limits(o.Limits),
	}
	t.Stated = o.statedLayout()
	if t.Auto && (o.Missing == "" || o.Missing == Mean) {
		t.Missing, t.MissingLevels = string(Mean), true
	}
	if o.Format == TSV && o.Separator == 0 {
		t.Separator = '\t'
	}
	return t
}

// statedLayout returns the options about a table's layout, as a model keeps them.
func (o Options) statedLayout() modelfile.Layout {
	answer := func(yes *bool) string {
		switch {
		case yes == nil:
			return ""
		case *yes:
			return "yes"
		}
		return "no"
	}
	layout := modelfile.Layout{Header: answer(o.Header), HeaderRows: o.HeaderRows, RowNames: answer(o.RowNames), Encoding: o.Encoding}
	if o.Separator != 0 {
		layout.Separator = string(o.Separator)
	}
	if o.Skip != nil {
		layout.Skip = *o.Skip
	}
	return layout
}

// expectsUnusualTable reports whether a model's table was written in a way that could pass for LIBSVM data.
func (o Options) expectsUnusualTable() bool {
	l := o.remembered
	return l != nil && (l.Separator != "" || l.Skip > 0 || l.UnnamedColumns > 0)
}
