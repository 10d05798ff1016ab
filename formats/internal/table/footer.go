package table

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file finds the rows of a table of text that are not data: the totals and notes under it, and subtotals within it.

// footer is the rows at the end of a table that are not data.
type footer struct {
	rows     int    // the number of such rows, which may be 0
	line     int    // the line of the first
	start    string // the text of the first
	totals   int    // the line of a row of totals among them, or 0
	lastData int    // the line of the row above them
	err      error  // for a Footer option that cannot be met, or nil
}

// holds reports whether a line is in the footer, which may be nil.
func (f *footer) holds(line int) bool { return f != nil && f.rows > 0 && line >= f.line }

// footerOf suggests the option that leaves out some rows at the end of a table.
func footerOf(rows int) diagnostic.Option { return message.Setting("Footer", strconv.Itoa(rows)) }

var totalsLabel = regexp.MustCompile(`(?i)^((.* |sub-?)?total[es]?|totaal|sum|summe|somme|suma|gesamt|insgesamt|overall|average|mean)\s*(:|\(.*\))?$`)

// cutFooter is given the last block. It finds the footer, and cuts it off if the options say to.
func (t *Table) cutFooter(block text.Block) text.Block {
	from, f := 0, &footer{}
	defer t.footer.Store(f)
	if t.Footer == nil {
		from = t.blocks.LastEnd(block.Text[:max(0, len(block.Text)-text.Ending)])
		if len(block.Text)-from > 1<<20 { // rows that long are not written by hand
			return block
		}
	}
	records := sample(block.Text[from:], block.Line+bytes.Count(block.Text[:from], []byte{'\n'}), t.dialect, math.MaxInt)
	switch {
	case t.Footer == nil:
		f.rows, f.totals = t.guessFooter(records)
	case *t.Footer > len(records):
		f.err = message.New(diagnostic.InvalidOption, "%v is more rows than a footer can have here, which is %d", footerOf(*t.Footer), len(records))
		return block
	default:
		f.rows = *t.Footer
	}
	if f.rows < len(records) {
		f.lastData = records[len(records)-1-f.rows].line
	}
	if f.rows > 0 {
		first := records[len(records)-f.rows]
		f.line, f.start = first.line, joinCells(first.cells)
		if t.Footer != nil || t.dropsFooter() {
			block.Text = block.Text[:from+first.offset]
		}
	}
	return block
}

// guessFooter counts the totals and notes at the end of some records, of which it takes the
// first for data. It also returns the line of the first row of totals among them, or 0.
func (t *Table) guessFooter(records []record) (count, totalsLine int) {
	for ; count+1 < len(records); count++ {
		if r := records[len(records)-1-count]; t.isTotals(r) {
			totalsLine = r.line
		} else if !t.isNote(r) {
			break
		}
	}
	return count, totalsLine
}

// joinCells returns the cells that are not empty as one text, for a message.
func joinCells(cells []string) string { return cell.Decode(strings.Join(filled(cells), " ")) }

// label returns a row's first cell that is not empty, if that is text which the rows above do not have in its column. Otherwise it returns "".
func (t *Table) label(r record) string {
	k := slices.IndexFunc(r.cells, func(content string) bool { return content != "" })
	recurs := func(other record) bool {
		return other.line < r.line && k < len(other.cells) && other.cells[k] == r.cells[k]
	}
	if t.notation.LookOf(r.cells[k]) != cell.Word || slices.ContainsFunc(t.body, recurs) {
		return ""
	}
	return r.cells[k]
}

// isTotals reports whether a row at the end of the table is labelled as a total or a mean.
func (t *Table) isTotals(r record) bool { return totalsLabel.MatchString(t.label(r)) }

// isNote reports whether a row is text on its own, or a sentence that separators happen to cut.
func (t *Table) isNote(r record) bool {
	label := t.label(r)
	isShort, isAlone := len(r.cells) < t.writtenColumns(), len(filled(r.cells)) == 1
	if strings.ContainsAny(label, " :*") { // as a sentence or a footnote does
		return isShort || isAlone && t.writtenColumns() > 2
	}
	return label != "" && isShort && isAlone
}

// dropsFooter reports whether a footer that is only guessed is left out. It is with Auto, and for a model whose own table's was.
func (t *Table) dropsFooter() bool { return t.Auto || t.remembered.DropsTotals }

// mayBeTotals is a quick test that every subtotal passes. The row must have a cell that is not empty.
func mayBeTotals(cells [][]byte) bool {
	first := cells[slices.IndexFunc(cells, func(content []byte) bool { return len(content) > 0 })]
	return bytes.Contains(first, []byte("otal")) || bytes.Contains(first, []byte("OTAL"))
}

// isSubtotal reports whether a row, anywhere in the table, holds totals of other rows. The row's label must have the word
// total. Unless the label starts with "sub", no other row of the sample may have the same label.
func (t *Table) isSubtotal(r record) bool {
	k := slices.IndexFunc(r.cells, func(content string) bool { return content != "" })
	label := strings.ToLower(r.cells[k])
	if t.Footer != nil || !strings.Contains(label, "total") || !totalsLabel.MatchString(label) {
		return false
	}
	again := func(other record) bool {
		return other.line != r.line && k < len(other.cells) && other.cells[k] == r.cells[k]
	}
	return strings.HasPrefix(label, "sub") || !slices.ContainsFunc(t.body, again)
}

// warnOfSubtotalsInSample is for a table whose subtotals are read as data.
func (t *Table) warnOfSubtotalsInSample() {
	var lines []int
	for k, r := range t.body[:len(t.body)-1] { // the last row may be a footer
		if t.isSubtotal(r) && !t.isNote(t.body[k+1]) {
			lines = append(lines, r.line)
		}
	}
	t.warnOfSubtotals(diagnostic.SuspectRows, lines, message.Wrap("read as data (train leaves them out)"))
}

// warnOfSubtotals warns of the subtotals on some lines, if there are any. The outcome says what becomes of them.
func (t *Table) warnOfSubtotals(code diagnostic.Code, lines []int, outcome *diagnostic.Diagnostic) {
	const mostListed = 10
	if len(lines) == 0 {
		return
	}
	later := ""
	for _, line := range lines[1:min(len(lines), mostListed)] {
		later += ", " + strconv.Itoa(line)
	}
	if len(lines) > mostListed {
		later += ", others"
	}
	t.warnf(code, "there seem to be totals among the rows, on line %d%s, and they are %v", message.Line(lines[0]), later, outcome)
}

// isTotalOf reports whether v seems to be the total of count numbers, whose sum and largest absolute value are given.
func isTotalOf(v, sum, largest float64, count int) bool {
	return count >= 5 && sum != 0 && math.Abs(v-sum) <= 1e-4*math.Abs(sum) && math.Abs(v) > 2*largest
}

// sumsUp reports whether at least half of a row's numbers are the totals of their columns in a survey.
func (t *Table) sumsUp(s *Survey, cells [][]byte) bool {
	numbers, totals := 0, 0
	for k, p := range s.profiles {
		if v, _, ok := t.notationOf(k).Read(string(cells[k])); ok {
			sum, largest := p.Sum()
			numbers++
			totals += btoi(isTotalOf(v, sum, largest, s.rows))
		}
	}
	return totals > 0 && 2*totals >= numbers
}

// responses sums up a table's responses, well enough to tell whether the last is the total of the others.
type responses struct {
	count int
	last  float64
	// sum and largest are the sum and the largest absolute value of all but the last.
	sum, largest float64
}

func (r *responses) add(values []float64) {
	for _, v := range values {
		if !math.IsNaN(v) {
			r.sum += r.last
			r.largest = max(r.largest, math.Abs(r.last))
			r.last = v
			r.count++
		}
	}
}

// reportFooter follows a scan or a survey that ended with err, which may be nil. It
// warns of what became of the footer, and returns the error with any advice about the footer.
func (t *Table) reportFooter(err error, y responses) error {
	f := t.footer.Load()
	switch {
	case f != nil && f.err != nil:
		return f.err
	case f == nil || t.Footer != nil:
		return err
	}
	anyFooter := message.Setting("Footer", "N")
	if f.rows < t.remembered.Footer {
		t.warnf(diagnostic.UnlikeTrainingData, "the rows up to line %d are read as data, although the model's table had a footer of %s (%v says how many rows to leave out)",
			message.Line(f.lastData), text.Count(t.remembered.Footer, "row"), anyFooter)
	}
	hasNumericResponse := t.dictionaryOf(t.metadataColumn[rows.Response]) == nil
	switch {
	case f.holds(text.LineOf(err)):
		return message.Wrap("%w; if the table ends above line %d, %v leaves out the rest", err, f.line, footerOf(f.rows))
	case t.dropsFooter() && f.rows > 0:
		t.warnf(diagnostic.RowsDropped, "the text from line %d on, which starts %s, is taken for totals or notes and left out (%v says how many rows to leave out)", message.Line(f.line), text.Quote(f.start), anyFooter)
	case f.totals > 0:
		t.warnf(diagnostic.SuspectRows, "line %d looks like a row of totals, but is read as data (%v leaves it out)", message.Line(f.totals), footerOf(f.rows))
	case f.rows > 0:
		t.warnf(diagnostic.SuspectRows, "line %d looks like a note under the table, but is read as data (%v leaves it out)", message.Line(f.line), footerOf(f.rows))
	case hasNumericResponse && f.lastData > 0 && isTotalOf(y.last, y.sum, y.largest, y.count-1):
		t.warnf(diagnostic.SuspectRows, "line %d has the total of the other responses, but is read as data (%v leaves it out)", message.Line(f.lastData), footerOf(1))
	}
	return err
}
