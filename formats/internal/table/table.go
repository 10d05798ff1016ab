// Package table reads and writes delimited tables, and codes their columns as features.
package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/reprise-opt/reprise/formats/internal/limit"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/text"
	"github.com/reprise-opt/reprise/formats/modelfile"
)

// Options say how to read a table. They are described on formats.Options, and zeros call for guesses.
type Options struct {
	Separator, Decimal byte
	Skip               *int
	Header, RowNames   *bool

	Sides               [rows.Sides]string // the names of those columns
	Ignore, Categorical []string
	Missing             string
	MissingMarks        []string
	// Response, unless it is nil, is given apart from the table.
	Response *Response
	// OnlyResponse reads such a one, and ignores any other columns.
	OnlyResponse bool
	// Model, unless it is nil, dictates the features.
	Model *modelfile.Model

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
	notation
	separator byte
	names     []string // of every column. Without a header they are positions, from "1"
	headed    bool
	roles     []role
	truths    []string // the names of a response of FALSE and TRUE
	warnings  []string

	scan func(use func(parsed) error) error
	coder
}

// ErrEmpty is the fault of a file with no rows.
var ErrEmpty = errors.New("there are no rows of data")

func newTable(options Options) *Table {
	t := &Table{Options: options, notation: notation{decimal: cmp.Or(options.Decimal, '.'), grouped: options.Decimal != 0, marks: options.MissingMarks}}
	if model := options.Model; model != nil && t.marks == nil {
		t.marks = model.Input.MissingMarks
	}
	for _, mark := range t.marks {
		if v, err := text.Number(mark); err == nil {
			t.markValues = append(t.markValues, v)
		}
	}
	return t
}

func (t *Table) warnf(format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(format, args...))
}

// Open reads the start of a table, and works out how it is written.
func Open(r io.Reader, options Options) (*Table, error) {
	t := newTable(options)
	head, line, rest, err := t.readHead(r)
	if err != nil {
		return nil, err
	}
	if said := separatorLine.FindSubmatch(head); said != nil { // as Excel takes it
		t.Separator, head, line = cmp.Or(t.Separator, said[1][0]), head[len(said[0]):], line+1
	}
	t.separator = t.Separator
	if t.separator == 0 {
		t.separator = t.guessSeparator(head)
	}
	cut := &splitter{separator: t.separator}
	whole := head
	if rest.more {
		whole = head[:cmp.Or(cut.lastEnd(head), len(head))]
	}
	records := sample(whole, line, t.separator, 2000)
	if len(records) == 0 {
		return nil, ErrEmpty
	}
	if t.Skip == nil {
		records = t.skipTitles(records)
	}
	body, err := t.readHeader(records)
	if err != nil {
		return nil, text.AtLine(records[0].line, err)
	}
	if len(body) == 0 {
		return nil, ErrEmpty
	}
	t.warnIfNumbered(body)
	if t.Decimal == 0 {
		err = t.guessDecimal(body)
	}
	head, line = head[records[0].offset:], records[0].line
	if t.headed { // from the header's end, so that a blank row after it is seen
		length, lines, _ := cut.split(head)
		head, line = head[length:], line+lines
	}
	blocks := text.NewBlocks(io.MultiReader(bytes.NewReader(head), rest), line, t.Limits.Line)
	blocks.LastEnd = cut.lastEnd
	t.scan = func(use func(parsed) error) error {
		return text.Each(blocks, func() func(text.Block) (parsed, error) { return t.newParser(body[0].line).parse }, use)
	}
	return t, err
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
	for lines := 0; rest.more && (len(head) < 1<<17 || lines < 8); {
		block, err := rest.blocks.Next(nil)
		rest.more = err == nil
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, 0, nil, err
		}
		for own := range bytes.Lines(block.Text) {
			empty := len(bytes.Trim(own, " \t\n,;")) == 0
			if len(head) == 0 && (empty || t.Skip != nil && line <= *t.Skip) {
				line++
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

// readHeader names the columns and gives them their roles. It returns the rows of data.
func (t *Table) readHeader(records []record) (body []record, err error) {
	first := records[0]
	if err := cmp.Or(first.err, t.Limits.CheckColumns(int64(width(first.cells)))); err != nil {
		return nil, err
	}
	body = records
	switch {
	case t.Header != nil:
		t.headed = *t.Header
	case t.namesTheModelsColumns(first.cells):
		t.headed = true
	default:
		if t.headed, err = t.looksLikeHeader(first, records[1:]); err != nil {
			return nil, err
		}
		if k := slices.IndexFunc(first.cells, numberLike.MatchString); t.headed && k >= 0 {
			t.warnf("the first row is read as names, although it has %s (--header no reads it as data)", text.Quote(first.cells[k]))
		} else if !t.headed && !t.OnlyResponse {
			t.warnf("the first row is like the others, so it is read as data (--header yes reads it as names)")
		}
	}
	if t.headed {
		body = records[1:]
		t.readNames(first.cells, body)
	} else {
		t.names = positions(max(width(first.cells), min(len(first.cells), usualWidth(records))))
	}
	return body, t.assign(body)
}

func positions(n int) []string {
	names := make([]string, n)
	for k := range names {
		names[k] = strconv.Itoa(k + 1)
	}
	return names
}

func (t *Table) readNames(cells []string, body []record) {
	if !utf8.ValidString(strings.Join(cells, " ")) {
		t.warnEncoding()
	}
	// Should a later row have a cell where this one has only a trailing
	// separator, that row will be too long, so nothing is lost.
	for _, cell := range cells[:width(cells)] {
		t.names = append(t.names, decode(cell))
	}
	if len(t.names) > 1 && t.names[0] == "#" && t.separator == Blanks { // as NumPy writes a header
		t.names = t.names[1:]
	} else if len(t.names) > 0 {
		t.names[0] = strings.TrimPrefix(t.names[0], "# ")
	}
	if len(body) > 0 && usualWidth(body) == len(t.names)+1 && len(cells) == len(t.names) {
		if t.RowNames == nil && t.startsWithRowNames(body) || t.RowNames != nil && *t.RowNames {
			t.names = slices.Insert(t.names, 0, "")
		}
	}
}

func (t *Table) warnEncoding() {
	const warning = "some text is not UTF-8, so it is read as Windows-1252 (--encoding names another)"
	if !slices.Contains(t.warnings, warning) {
		t.warnings = append(t.warnings, warning)
	}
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
