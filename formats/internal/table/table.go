// Package table reads and writes delimited tables, and codes their columns as features.
package table

import (
	"bytes"
	"cmp"
	"errors"
	"io"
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

// Options say how to read a table. They are described on formats.Options, and zeros call for guesses.
type Options struct {
	Separator, Decimal byte
	Skip, Footer       *int
	Header, RowNames   *bool
	HeaderRows         int
	// Stated has the options about the layout that the user gave, for a model to remember. The
	// fields above may also hold what the file's format settles.
	Stated modelfile.Layout

	Sides                                     []string // the names of those columns, up to at least rows.OtherResponses
	Ignore, Categorical, Numbers, Dates, Keep []string
	DateOrder                                 cell.Order
	EventValue                                string
	Missing                                   string
	MissingMarks                              []string
	MissingLevels, Auto                       bool
	LeastRows                                 int
	CheckResponse                             func(y float64) error
	// Response, unless it is nil, is given apart from the table.
	Response *Response
	// OnlyResponse reads such a one, and ignores any other columns.
	OnlyResponse bool
	// Model, unless it is nil, dictates the features.
	Model *modelfile.Model
	// StoredNumbers marks the columns, counted from 0, in which a binary file holds numbers with fractions.
	// Their decimal mark is a point, whatever the mark of the other columns is.
	StoredNumbers map[int]bool
	// Constants are added after the table's own columns.
	Constants []Constant

	Limits limit.Limits
}

// Response is a column on its own. NaN stands for a missing value.
type Response struct {
	Values []float64
	Labels []string
}

// Table is a rows.Source.
type Table struct {
	Options
	notation cell.Notation
	dialect
	names    []string // of every column. Without a header they are positions, from "1"
	headed   bool
	roles    []role
	truths   []string // the names of a response of FALSE and TRUE
	kept     []int    // the columns of Keep
	warnings []*diagnostic.Diagnostic

	knowsDecimal bool     // whether the user or some cell settled the decimal mark
	lastSkipped  []byte   // the last line that Skip left out, of those that are not blank
	rowAboveData []string // its cells, or those of a second header row

	pointNotation cell.Notation // see notationOf
	constantCells [][]byte      // the values of the last columns, which are not in the text

	// body is the first rows of data, and blocks is all of them. An array has neither.
	body   []record
	blocks *text.Blocks
	footer atomic.Pointer[footer] // once the last block is read

	scan func(use func(parsed) error) error
	recaller
	chooser
	coder
}

// ErrEmpty is the fault of a file with no rows.
var ErrEmpty = errors.New("there are no rows of data")

func newTable(options Options) *Table {
	t, marks := &Table{Options: options}, options.MissingMarks
	if model := options.Model; model != nil {
		t.MissingLevels, t.Missing = model.Input.MissingLevels, cmp.Or(t.Missing, model.Input.Missing)
		t.recaller = newRecaller(model.Input)
		t.EventValue = cmp.Or(t.EventValue, model.Input.EventValue)
		if marks == nil {
			marks = model.Input.MissingMarks
		}
	}
	if t.Missing == "error" {
		t.Missing = ""
	}
	t.Sides = append(t.Sides, make([]string, max(0, rows.OtherResponses-len(t.Sides)))...)
	t.notation = cell.NewNotation(options.Decimal, marks)
	t.knowsDecimal = options.Decimal != 0
	t.pointNotation = cell.NewNotation(0, marks)
	return t
}

func (t *Table) warnf(format string, args ...any) {
	t.warnings = append(t.warnings, message.New(diagnostic.Guessed, format, args...))
}

// warnOncef is warnf for a warning that many batches may give.
func (t *Table) warnOncef(format string, args ...any) {
	warning := message.New(diagnostic.Guessed, format, args...)
	if !slices.ContainsFunc(t.warnings, func(given *diagnostic.Diagnostic) bool { return given.Error() == warning.Error() }) {
		t.warnings = append(t.warnings, warning)
	}
}

// Open reads the start of a table, and works out how it is written.
func Open(r io.Reader, options Options) (*Table, error) {
	t := newTable(options)
	head, line, rest, err := t.readHead(r)
	if err != nil {
		return nil, err
	}
	top := t.chooseDialect(start{head, line})
	head, line = top.text, top.line
	cut := &splitter{dialect: t.dialect}
	whole := head
	if rest.more {
		whole = head[:cmp.Or(cut.lastEnd(head), len(head))]
	}
	records := sample(whole, line, t.dialect, sampleRows)
	if len(records) == 0 {
		return nil, ErrEmpty
	}
	if t.Footer != nil && !rest.more && len(records) < sampleRows {
		records = records[:max(1, len(records)-*t.Footer)]
	}
	if t.Skip == nil {
		records = t.skipTitles(records)
	}
	if err = t.readHeader(records); err != nil {
		return nil, text.AtLine(records[0].line, err)
	}
	if len(t.body) == 0 {
		return nil, ErrEmpty
	}
	above := records[max(0, len(records)-len(t.body)-1)]
	head, line = head[above.offset:], above.line
	if t.headed { // from the header's end, so that a blank row after it is seen
		length, lines, _ := cut.split(head)
		head, line = head[length:], line+lines
	}
	t.readFrom(io.MultiReader(bytes.NewReader(head), rest), line)
	t.blocks.Finish, t.scan = t.cutFooter, t.scanText
	if t.Decimal == 0 {
		err = t.guessDecimal(t.body)
	}
	if err == nil && t.Model == nil && !t.NeedsSurvey() {
		t.chooseFromSample()
	}
	return t, err
}

// chooseDialect sets the separator and the rule for quotes. It returns the text without any lines that prove to be above the table.
func (t *Table) chooseDialect(head start) start {
	if said := separatorLine.FindSubmatch(head.text); said != nil { // as Excel takes it
		t.Separator, head = cmp.Or(t.Separator, said[1][0]), head.from(head.line+1)
	}
	head, separator := t.recallStart(head)
	if separator == 0 {
		separator = t.guessSeparator(head.text)
	}
	t.dialect = guessQuoting(head.text, separator)
	if t.quoting == bareQuotes {
		if _, broken := (dialect{separator, doubledQuotes}).countRows(head.text); broken == 0 {
			t.warnf("quotes are read as plain text, since the cells that they enclose would hold whole rows")
		}
	}
	if skipped := sample(t.lastSkipped, 1, dialect{separator, bareQuotes}, 1); skipped != nil {
		t.rowAboveData = skipped[0].cells
	}
	return head
}

// sampleRows is the most that guesses are made from.
const sampleRows = 2000

func (t *Table) readFrom(r io.Reader, line int) {
	t.blocks = text.NewBlocks(r, line, t.Limits.Line)
	t.blocks.LastEnd = t.lastEnd
}

// tail is the text after the head.
type tail struct {
	blocks *text.Blocks
	unread []byte
	more   bool
}

func (t *tail) Read(p []byte) (int, error) {
	if len(t.unread) == 0 {
		block, err := t.blocks.Next(nil)
		if err != nil {
			return 0, err
		}
		t.unread = block.Text
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}

// readHead returns enough whole lines to guess from, after those to be skipped, and the number of the first.
func (t *Table) readHead(r io.Reader) (head []byte, line int, rest *tail, err error) {
	rest, line = &tail{blocks: text.NewBlocks(r, 1, t.Limits.Line), more: true}, 1
	leastLines := 8 + min(t.remembered.Skip, 1<<16)
	for lines := 0; rest.more && (len(head) < 1<<17 || lines < leastLines); {
		block, err := rest.blocks.Next(nil)
		rest.more = err == nil
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, 0, nil, err
		}
		for own := range bytes.Lines(block.Text) {
			empty := len(bytes.Trim(own, " \t\n,;")) == 0
			if len(head) == 0 && (empty || t.Skip != nil && line <= *t.Skip) {
				if line++; !empty {
					t.lastSkipped = own
				}
			} else {
				head = append(head, own...)
				if !empty || len(head) > 1<<24 {
					lines++
				}
			}
		}
	}
	return head, line, rest, nil
}

// IsTabbed reports whether tabs separate the cells.
func (t *Table) IsTabbed() bool { return t.separator == '\t' }

// AppendRow appends one line of numbers that read back exactly.
func AppendRow(line []byte, separator byte, values []float64) []byte {
	for k, v := range values {
		if k > 0 {
			line = append(line, separator)
		}
		line = strconv.AppendFloat(line, v, 'g', -1, 64)
	}
	return append(line, '\n')
}
