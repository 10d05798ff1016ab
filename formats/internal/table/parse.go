package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// parsed is raw rows. A missing cell is NaN, and a word is its position from 1 in its column's words.
type parsed struct {
	rows.Batch
	words     [][]word // for each lexicon
	notUTF8   bool
	blankLine int      // the first that has separators and nothing else
	amounts   []amount // the first of each column and currency
	styles    coding.Styles

	block text.Block
	fault error
	// optional says that an option can settle the fault: it is text in a feature, or a missing cell.
	optional bool
}

// amount is a cell with a currency.
type amount struct {
	column, line int
	currency     string
}

type parser struct {
	parsed
	splitter
	t         *Table
	firstLine int
	known     []map[string]int
	line      int
}

func (t *Table) newParser(firstLine int) *parser {
	p := &parser{t: t, splitter: splitter{dialect: t.dialect}, firstLine: firstLine}
	p.take()
	return p
}

func (p *parser) take() parsed {
	taken := p.parsed
	taken.Batch = p.Take()
	p.blankLine, p.amounts, p.styles, p.fault, p.optional = 0, nil, nil, nil, false
	p.words, p.known = make([][]word, len(p.t.lexicons)), make([]map[string]int, len(p.t.lexicons))
	return taken
}

// parse leaves any fault in its result, so that it is met in the order of the rows.
func (p *parser) parse(block text.Block) (parsed, error) {
	quick := p.t.suitsQuickRows()
	for p.block = block; len(block.Text) > 0 && p.fault == nil; {
		if quick {
			if length := p.quickRow(block.Text); length > 0 {
				block.Text, block.Line = block.Text[length:], block.Line+1
				continue
			}
		}
		length, lines, err := p.split(block.Text)
		p.line = block.Line
		// In a table of one column, writers quote an empty cell to tell it from a blank line.
		if err == nil && (width(p.cells) > 0 || p.t.writtenColumns() == 1 && block.Text[0] == '"') {
			err = p.addRow(p.cells)
		} else if len(p.cells) > 1 && p.t.separator != Blanks && p.blankLine == 0 {
			p.blankLine = block.Line
		}
		if errors.Is(err, cell.ErrNotNumber) && block.Line == p.firstLine && p.t.Model == nil && p.t.mayBeHeader(asStrings(p.cells)) {
			err = fmt.Errorf("%w; if the header is on this line, --skip %d leaves out those above", err, block.Line-1)
		}
		if err != nil {
			p.fault = text.AtLine(block.Line, err)
		}
		block.Text, block.Line = block.Text[length:], block.Line+lines
	}
	return p.take(), nil
}

func (p *parser) addRow(cells [][]byte) error {
	cells, err := p.t.completeRow(cells)
	if err != nil {
		return err
	}
	quick := p.t.notation.Marks == nil // which might be numbers
	for k, role := range p.t.roles {
		v, ok := 0.0, role.kind == ignored
		if quick && role.takesPlain() {
			v, ok = cell.Plain(p.t.notationOf(k), cells[k])
		}
		if !ok || role.kind == side && (v < 0 || p.t.truths != nil) {
			if v, err = p.value(k, cells[k]); err != nil {
				return fmt.Errorf("%s %w", p.t.describe(k), err)
			}
		}
		switch role.kind {
		case side:
			to := p.SideAt(int(role.index))
			*to = append(*to, v)
		case date: // whose features are not all 0 when its seconds are
			p.Index, p.Value = append(p.Index, role.index), append(p.Value, v)
		default:
			p.Add(role.index, v)
		}
	}
	for _, k := range p.t.kept {
		p.Kept = append(p.Kept, cell.Decode(string(cells[k])))
	}
	p.EndRow()
	return p.checkSides()
}

func widthFault(want, got int) error {
	return fmt.Errorf("the first row has %d cells, but this one has %d (--separator, --skip and --row-names say how a table is written)", want, got)
}

// describe starts a sentence about a cell of column k.
func (t *Table) describe(k int) string {
	if k == t.sideColumn[rows.Weight] {
		return "the weight in column " + text.Quote(t.names[k])
	}
	if t.names[k] == "" {
		return "column " + strconv.Itoa(k+1)
	}
	return "column " + text.Quote(t.names[k])
}

// value reads any cell. Its error completes a sentence that starts with the column.
func (p *parser) value(column int, content []byte) (float64, error) {
	t, role := p.t, p.t.roles[column]
	if role.lexicon > 0 {
		if n, seen := p.known[role.lexicon-1][string(content)]; seen {
			return float64(n), nil
		}
	}
	s := string(content)
	if role.kind == unnamed {
		if s != "" {
			return 0, fmt.Errorf("is %s, but has no name: give it one, or leave it out with --ignore", text.Quote(s))
		}
		return 0, nil
	}
	coder, isResponse := t.coderOf(column), role.kind == side && role.index == rows.Response
	missing := role.lexicon == 0 && coder.Lacks(s, t.notationOf(column)) || t.notationOf(column).IsMissing(s) && (role.kind != category || !t.MissingLevels)
	isEvent := role.kind == side && role.index == rows.Event
	missing = missing || isEvent && t.lacksEvent(s)
	switch {
	case missing && (t.Missing != "" || t.OnlyResponse || t.Model != nil && role.kind == side && role.index != rows.Offset):
		return math.NaN(), nil
	case missing:
		p.optional = true
		return 0, missingFault(s)
	case role.lexicon > 0 && isResponse && !t.anyClasses && t.notation.SortOf(s) == cell.Numeral:
		return 0, fmt.Errorf("is %s, but the classes in other rows are text (--categorical with the column's name takes both)", text.Quote(s))
	case role.lexicon > 0:
		return p.addWord(role.lexicon-1, s, t.notationOf(column)), nil
	case isResponse && t.truths != nil && s != "0" && s != "1" && !strings.EqualFold(s, "true") && !strings.EqualFold(s, "false"):
		return 0, fmt.Errorf("is %s, but other rows have TRUE or FALSE there (--categorical with the column's name reads all as classes)", text.Quote(s))
	}
	reading, err := coder.Read(s, t.notationOf(column))
	p.note(column, &reading, s)
	v := reading.Value
	switch {
	case err != nil && isResponse && t.Model != nil:
		return math.Inf(1), nil // which spoils the scores, and not the predictions
	case err != nil && slices.Contains(cell.UsualMarks, s):
		return 0, fmt.Errorf("is %s, which is not among the marks of a missing value that --na gave: add it to them", text.Quote(s))
	case err != nil && isEvent:
		return 0, t.eventFault(s)
	case errors.Is(err, cell.ErrNotNumber) && isResponse:
		return 0, fmt.Errorf("%w, although other rows have numbers there (--also-na names a mark of missing values)", err)
	case err != nil:
		p.optional = role.kind == date || role.kind == number && errors.Is(err, cell.ErrNotNumber)
	case role.kind == side && (role.index == rows.Weight || role.index == rows.Trials) && v < 0:
		return 0, fmt.Errorf("is %v, but must not be negative", v)
	}
	return v, err
}

// note keeps what a cell shows of how its column is written.
func (p *parser) note(column int, r *coding.Reading, content string) {
	if r.Currency == "" && !r.Percent && r.Moment.Form == 0 && r.Doubts == 0 {
		return
	}
	p.styles.Of(p.t.styleKey(column)).Note(r, content)
	isNoted := func(a amount) bool { return a.column == column && a.currency == r.Currency }
	if r.Currency != "" && !slices.ContainsFunc(p.amounts, isNoted) {
		p.amounts = append(p.amounts, amount{column, p.line, r.Currency})
	}
}

func missingFault(content string) error {
	const remedy = "a missing value: --missing drop leaves out such rows, and --missing mean fills them in"
	if content == "" {
		return errors.New("is empty, " + remedy)
	}
	return fmt.Errorf("is %s, %s", text.Quote(content), remedy)
}

func (p *parser) addWord(lexicon int32, content string, notation *cell.Notation) float64 {
	if p.known[lexicon] == nil {
		p.known[lexicon] = map[string]int{}
	}
	p.words[lexicon], p.notUTF8 = append(p.words[lexicon], newWord(content, notation)), p.notUTF8 || !utf8.ValidString(content)
	p.known[lexicon][content] = len(p.words[lexicon])
	return float64(len(p.words[lexicon]))
}

// FromArray reads an array as a table with no header.
func FromArray(a array.Array, options Options) (*Table, error) {
	t := newTable(options)
	t.notation.Decimal, t.Auto = '.', false
	if err := t.Limits.CheckColumns(int64(a.Cols)); err != nil {
		return nil, err
	}
	t.names = positions(a.Cols)
	t.scan = func(use func(parsed) error) error {
		p, cells, row, zero := t.newParser(0), make([][]byte, a.Cols), 0, []byte{'0'}
		var written []byte
		return a.Scan(func(b rows.Batch) error {
			for i := range b.End {
				for k := range cells {
					cells[k] = zero
				}
				indices, values := b.Row(i)
				written = written[:0]
				for n, j := range indices {
					from := len(written)
					written = strconv.AppendFloat(written, values[n], 'g', -1, 64)
					cells[j] = written[from:]
				}
				row++
				if p.addRow(cells) != nil {
					return fmt.Errorf("row %d: %w", row, p.addRow(cells))
				}
			}
			return use(p.take())
		})
	}
	err := t.assign(nil)
	if err == nil && t.Model == nil {
		t.numberFeatures(nil, nil)
	}
	return t, err
}
