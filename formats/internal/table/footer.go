package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// footer is the rows at the end of a table that are not data.
type footer struct {
	rows, line int    // how many, and where they start
	totals     int    // the line of a row of totals among them, or 0
	start      string // the first one's text
	lastData   int    // the line of the row above
	err        error
}

var totalsLabel = regexp.MustCompile(`(?i)^((.* |sub-?)?total[es]?|totaal|sum|summe|somme|suma|gesamt|insgesamt|overall|average|mean)\s*(:|\(.*\))?$`)

// cutFooter is given the last block. It finds the footer, and cuts it off if the options say to.
func (t *Table) cutFooter(block text.Block) text.Block {
	from, f := 0, &footer{}
	defer t.footer.Store(f)
	if t.Footer == nil {
		from = t.blocks.LastEnd(block.Text[:max(0, len(block.Text)-text.Ending)])
		if len(block.Text)-from > 1<<20 { // such rows are not written by hand
			return block
		}
	}
	records := sample(block.Text[from:], block.Line+bytes.Count(block.Text[:from], []byte{'\n'}), t.dialect, math.MaxInt)
	if t.Footer != nil && *t.Footer > len(records) {
		f.err = fmt.Errorf("--footer %d is more rows than a footer can have here, which is %d", *t.Footer, len(records))
		return block
	}
	if t.Footer != nil {
		f.rows = *t.Footer
	}
	for ; t.Footer == nil && f.rows+1 < len(records); f.rows++ {
		if r := records[len(records)-1-f.rows]; t.isTotals(r) {
			f.totals = r.line
		} else if !t.isNote(r) {
			break
		}
	}
	if f.rows < len(records) {
		f.lastData = records[len(records)-1-f.rows].line
	}
	if f.rows > 0 {
		first := records[len(records)-f.rows]
		f.line, f.start = first.line, cell.Decode(strings.Join(filled(first.cells), " "))
		if t.Footer != nil || t.dropsFooter() {
			block.Text = block.Text[:from+first.offset]
		}
	}
	return block
}

// label returns a row's first cell that is not empty, if it is text that the rows above do not have there.
func (t *Table) label(r record) string {
	k := slices.IndexFunc(r.cells, func(content string) bool { return content != "" })
	recurs := func(other record) bool {
		return other.line < r.line && k < len(other.cells) && other.cells[k] == r.cells[k]
	}
	if t.notation.SortOf(r.cells[k]) != cell.Word || slices.ContainsFunc(t.body, recurs) {
		return ""
	}
	return r.cells[k]
}

func (t *Table) isTotals(r record) bool { return totalsLabel.MatchString(t.label(r)) }

// isNote reports whether a row is text on its own, or a sentence that separators happen to cut.
func (t *Table) isNote(r record) bool {
	label, short, alone := t.label(r), len(r.cells) < t.writtenColumns(), len(filled(r.cells)) == 1
	return label != "" && (short && alone || strings.ContainsAny(label, " :*") && (short || alone && t.writtenColumns() > 2))
}

// dropsFooter reports whether the table is read as train reads one.
func (t *Table) dropsFooter() bool { return t.Auto || t.remembered.DropsTotals }

// isSubtotal is for a row anywhere. Its label must have the word total, and be in no other row of the sample unless it is Subtotal.
func (t *Table) isSubtotal(r record) bool {
	k := slices.IndexFunc(r.cells, func(content string) bool { return content != "" })
	label := strings.ToLower(r.cells[k])
	again := func(other record) bool {
		return other.line != r.line && k < len(other.cells) && other.cells[k] == r.cells[k]
	}
	return t.Footer == nil && strings.Contains(label, "total") && totalsLabel.MatchString(label) && (strings.HasPrefix(label, "sub") || !slices.ContainsFunc(t.body, again))
}

func (t *Table) warnOfSubtotals(lines []string, what string) {
	if len(lines) > 10 {
		lines = append(lines[:10], "others")
	}
	if lines != nil {
		t.warnf("there seem to be totals among the rows, on line %s, and they are %s", strings.Join(lines, ", "), what)
	}
}

// addsUp reports whether a number may be the total of so many others.
func addsUp(v, sum float64, count int) bool {
	return count >= 5 && sum != 0 && math.Abs(v-sum) <= 1e-4*math.Abs(sum)
}

// responses is enough of them to tell whether the last is the total of the rest.
type responses struct {
	sum, largest, last float64
	count              int
}

func (r *responses) add(values []float64) {
	for _, v := range values {
		if !math.IsNaN(v) {
			r.sum, r.largest, r.last, r.count = r.sum+r.last, max(r.largest, math.Abs(r.last)), v, r.count+1
		}
	}
}

// reportFooter follows a scan, which may have failed.
func (t *Table) reportFooter(err error, y responses) error {
	f := t.footer.Load()
	fault, placed := errors.AsType[*text.LineError](err)
	if f != nil && t.Footer == nil && f.rows < t.remembered.Footer {
		t.warnf("the rows up to line %d are read as data, although the model's table had a footer of %s (--footer N says how many rows to leave out)",
			f.lastData, text.Count(t.remembered.Footer, "row"))
	}
	switch {
	case f == nil || t.Footer != nil && f.err == nil:
	case f.err != nil:
		return f.err
	case placed && f.rows > 0 && fault.Line >= f.line:
		return fmt.Errorf("%w; if the table ends above line %d, --footer %d leaves out the rest", err, f.line, f.rows)
	case t.dropsFooter() && f.rows > 0:
		t.warnf("the text from line %d on, which starts %s, is taken for totals or notes and left out (--footer N says how many rows to leave out)", f.line, text.Quote(f.start))
	case f.totals > 0:
		t.warnf("line %d looks like a row of totals, but is read as data (--footer %d leaves it out)", f.totals, f.rows)
	case f.rows > 0:
		t.warnf("line %d looks like a note under the table, but is read as data (--footer %d leaves it out)", f.line, f.rows)
	case t.lexiconOf(t.sideColumn[rows.Response]) == nil && addsUp(y.last, y.sum, y.count-1) && math.Abs(y.last) > 2*y.largest && f.lastData > 0:
		t.warnf("line %d has the total of the other responses, but is read as data (--footer 1 leaves it out)", f.lastData)
	}
	return err
}
