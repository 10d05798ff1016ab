package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file turns the cells of a row into raw values. It serves text, frames and arrays alike.

// parsed is a batch of raw rows, with what their cells have shown. The entries of a raw row are indexed by the positions
// in Table.sources. A missing cell is NaN, a date is its seconds, and a word is its position from 1 in its column's words.
type parsed struct {
	rows.Batch
	words   [][]word // for each dictionary, the words in this batch
	notUTF8 bool     // whether some word is not valid UTF-8
	amounts []amount // the first cell with each currency in each column
	styles  coding.Styles
	// hasRemedy says that the rows ended in an error that an option can settle: text in a feature, or a missing cell.
	hasRemedy bool

	// The remaining fields are for text alone.
	block     text.Block // the text that the rows are from
	blankLine int        // the first line that has separators and nothing else, or 0
	fault     error      // the error that ended the rows, or nil
}

// amount is a cell with a currency.
type amount struct {
	column, position int
	currency         string
}

// parser makes batches of raw rows. Each goroutine needs its own.
type parser struct {
	parsed
	t        *Table
	position int              // of the row under way: see Table.at
	known    []map[string]int // for each dictionary, the raw value of each cell in this batch
}

func (t *Table) newParser() *parser {
	p := &parser{t: t}
	p.take()
	return p
}

// take returns the batch under way, and starts another.
func (p *parser) take() parsed {
	taken := p.parsed
	taken.Batch = p.Take()
	p.parsed = parsed{Batch: p.Batch, words: make([][]word, len(p.t.dictionaries))}
	p.known = make([]map[string]int, len(p.t.dictionaries))
	return taken
}

// addRow appends a row to the batch.
func (p *parser) addRow(row *cell.Row) error {
	t := p.t
	trustsPlain := t.notation.Marks == nil // since the user's marks of a missing value may be numbers
	for k, role := range t.roles {
		if role.kind == ignored {
			continue
		}
		v, ok := 0.0, false
		if trustsPlain && role.takesPlain() {
			if v, ok = row.StoredNumber(k); !ok {
				v, ok = cell.Plain(t.notationOf(k), row.Text(k))
			}
		} else if trustsPlain && role.kind == date {
			v, ok = p.storedDate(row, k)
		}
		if needsChecks := role.kind == metadata && (v < 0 || t.booleanLabels != nil); !ok || needsChecks {
			var err error
			if v, err = p.value(k, row.Text(k)); err != nil {
				return t.cellError(k, err)
			}
		}
		if role.kind == metadata {
			to := p.MetadataAt(int(role.index))
			*to = append(*to, v)
		} else {
			p.Add(role.index, v)
		}
	}
	for _, k := range t.kept {
		p.Kept = append(p.Kept, cell.Decode(string(row.Text(k))))
	}
	p.EndRow()
	return p.checkMetadata()
}

// storedDate returns the seconds of a typed cell that is a date or a time. It returns false for any
// other cell, and for a doubtful one, whose text is needed for the warning.
func (p *parser) storedDate(row *cell.Row, column int) (seconds float64, ok bool) {
	moment, ok := row.StoredMoment(column)
	if !ok {
		return 0, false
	}
	reading := p.t.readerOf(column).ReadMoment(moment)
	if reading.Doubts != 0 {
		return 0, false
	}
	p.note(column, &reading, "")
	return reading.Value, true
}

// cellError completes an error about a cell with the cell's column.
func (t *Table) cellError(column int, err error) error {
	subject := "column " + text.Quote(t.names[column])
	if t.roles[column].is(rows.Weight) {
		subject = "the weight in " + subject
	} else if t.names[column] == "" {
		subject = "column " + strconv.Itoa(column+1)
	}
	return t.invalidIn(column, message.Wrap("%s %w", subject, err))
}

// invalidIn gives an error about a cell its column, and the code InvalidValue unless it has a code.
func (t *Table) invalidIn(column int, d *diagnostic.Diagnostic) error {
	d.Code = cmp.Or(d.Code, diagnostic.InvalidValue)
	return t.withColumn(column, d)
}

// value returns the raw value of any cell. Its error completes a sentence that starts with the column.
func (p *parser) value(column int, content []byte) (float64, error) {
	t, role := p.t, p.t.roles[column]
	if role.dictionary > 0 {
		if n, seen := p.known[role.dictionary-1][string(content)]; seen {
			return float64(n), nil
		}
	}
	s := string(content)
	switch {
	case role.kind == unnamed && s == "":
		return 0, nil
	case role.kind == unnamed:
		return 0, message.New(diagnostic.Malformed, "is %s, but has no name: give it one, or leave it out with %v", text.Quote(s), message.Option("Ignore"))
	case t.isMissing(column, s):
		if t.allowsMissing(role) {
			return math.NaN(), nil
		}
		p.hasRemedy = true
		return 0, missingFault(s)
	case role.dictionary == 0:
		return p.quantity(column, s)
	case role.is(rows.Response) && !t.anyClasses && t.notation.LookOf(s) == cell.Numeral:
		return 0, message.Wrap("is %s, but the classes in other rows are text (%v with the column's name takes both)", text.Quote(s), message.Option("Categorical"))
	}
	return p.addWord(role.dictionary-1, s, t.notationOf(column)), nil
}

// isMissing reports whether a cell counts as missing in its column.
func (t *Table) isMissing(column int, s string) bool {
	role, notation := t.roles[column], t.notationOf(column)
	switch {
	case role.is(rows.Event) && t.lacksEvent(s):
		return true
	case role.dictionary == 0:
		return t.readerOf(column).IsMissing(s, notation)
	case role.kind == category && t.MissingLevels:
		return false
	}
	return notation.IsMissing(s)
}

// allowsMissing reports whether a column may have missing cells. A model can predict without any row metadata but its offsets.
func (t *Table) allowsMissing(r role) bool {
	isNeedless := t.Model != nil && r.kind == metadata && !t.isOffset(int(r.index))
	return t.Missing != "" || t.OnlyResponse || isNeedless
}

func missingFault(content string) error {
	what := "empty"
	if content != "" {
		what = text.Quote(content)
	}
	return message.New(diagnostic.MissingValue, "is %s, a missing value: %v leaves out such rows, and %v fills them in", what, message.Setting("Missing", "drop"), message.Setting("Missing", "mean"))
}

// quantity returns the value of a cell that is not missing, in a column of numbers or dates.
func (p *parser) quantity(column int, s string) (float64, error) {
	t, role := p.t, p.t.roles[column]
	if role.is(rows.Response) && t.booleanLabels != nil {
		if _, isBoolean := cell.Boolean(s); !isBoolean && s != "0" && s != "1" {
			return 0, message.Wrap("is %s, but other rows have TRUE or FALSE there (%v with the column's name reads all as classes)", text.Quote(s), message.Option("Categorical"))
		}
	}
	reading, err := t.readerOf(column).Read(s, t.notationOf(column))
	switch {
	case err != nil && role.is(rows.Response) && t.Model != nil:
		return math.Inf(1), nil // which spoils the scores, and not the predictions
	case err != nil:
		return 0, p.explainUnreadable(role, s, err)
	case reading.Value < 0 && (role.is(rows.Weight) || role.is(rows.Trials)):
		return 0, fmt.Errorf("is %v, but must not be negative", reading.Value)
	}
	p.note(column, &reading, s)
	return reading.Value, nil
}

// explainUnreadable adds any advice to the error for a cell that is not a number or a date.
func (p *parser) explainUnreadable(role role, s string, err error) error {
	isText := errors.Is(err, cell.ErrNotNumber)
	switch {
	case slices.Contains(cell.UsualMarks, s):
		return message.Wrap("is %s, which is not among the marks of a missing value that %v gave: add it to them", text.Quote(s), message.Option("MissingMarks"))
	case role.is(rows.Event):
		return p.t.eventFault(s)
	case role.is(rows.Response) && isText:
		return message.Wrap("%w, although other rows have numbers there (%v names a mark of missing values)", err, message.Setting("MissingMarks", "MARK"))
	}
	p.hasRemedy = role.kind == date || role.kind == number && isText
	return err
}

// note keeps what a cell shows of how its column is written.
func (p *parser) note(column int, r *coding.Reading, content string) {
	if isPlain := r.Currency == "" && !r.Percent && r.Moment.Form == 0 && r.Doubts == 0; isPlain {
		return
	}
	p.styles.Of(p.t.styleKey(column)).Note(r, content)
	isNoted := func(a amount) bool { return a.column == column && a.currency == r.Currency }
	if r.Currency != "" && !slices.ContainsFunc(p.amounts, isNoted) {
		p.amounts = append(p.amounts, amount{column, p.position, r.Currency})
	}
}

// addWord adds a cell that is new in this batch to a dictionary's words, and returns its raw value.
func (p *parser) addWord(dictionary int32, content string, notation *cell.Notation) float64 {
	if p.known[dictionary] == nil {
		p.known[dictionary] = map[string]int{}
	}
	p.words[dictionary] = append(p.words[dictionary], newWord(content, notation))
	p.notUTF8 = p.notUTF8 || !utf8.ValidString(content)
	p.known[dictionary][content] = len(p.words[dictionary])
	return float64(len(p.words[dictionary]))
}
