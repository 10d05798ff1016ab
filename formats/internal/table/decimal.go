package table

import (
	"cmp"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// marks has the two decimal marks, and point and comma are their positions in it.
const (
	point = iota
	comma
	marks = ".,"
)

// decimalEvidence is what the cells of a sample say about the decimal mark. Its arrays are indexed by point and comma.
type decimalEvidence struct {
	// proven says that some cell is a number only with that decimal mark.
	proven [2]bool
	// doubtful has a cell, such as 1,234, in which that mark could be either a decimal mark or a thousands separator.
	doubtful [2]string
	// doubtfulRow and doubtfulColumn are the place of the latest cell that was put in doubtful.
	doubtfulRow, doubtfulColumn int
	// grouped says that some cell is sure to have a thousands separator.
	grouped bool
	// storedPoint says that a stored number has a point, which counts unless some text has a
	// decimal comma. storedProof says that such a number would have proven the point as text.
	storedPoint, storedProof bool
}

// decimalEvidenceIn looks at the cells of some rows that are to be numbers.
func (t *Table) decimalEvidenceIn(body []record) (e decimalEvidence) {
	for _, r := range body {
		for k, content := range r.cells[:min(len(r.cells), t.writtenColumns())] {
			if !strings.ContainsAny(content, marks) || !t.roles[k].holdsNumbers() {
				continue
			}
			if !t.hasStoredNumbers(k) || strings.Contains(content, ",") {
				e.add(content, r.line, k)
			} else if digits := cell.Split(content).Digits; cell.Fits(digits, '.') {
				e.storedPoint = true
				e.storedProof = e.storedProof || !cell.EitherWay(digits)
			} else {
				e.add(content, r.line, k)
			}
		}
	}
	return e
}

// add takes the evidence of a cell that has a point or a comma. The row is the cell's position: see Table.at.
func (e *decimalEvidence) add(content string, row, column int) {
	last := strings.LastIndexAny(content, marks)
	mark := strings.IndexByte(marks, content[last])
	if hasOneMark := strings.IndexAny(content, marks) == last; hasOneMark && e.proven[mark] {
		return
	}
	if number, unit := cell.CutUnit(content); unit != "" && number+" "+unit == content && !cell.EitherWay(number) {
		content = number
	}
	switch a := cell.Split(content); {
	case cell.EitherWay(a.Digits) && a.SettlesPoint():
		e.proven[point] = true
	case cell.EitherWay(a.Digits):
		if e.doubtful[mark] == "" || a.Currency != "" && cell.Split(e.doubtful[mark]).Currency == "" {
			e.doubtful[mark], e.doubtfulRow, e.doubtfulColumn = content, row, column
		}
	case cell.Fits(a.Digits, '.'):
		e.proven[point] = true
		e.grouped = e.grouped || strings.Contains(a.Digits, ",")
	case cell.Fits(a.Digits, ','):
		e.proven[comma] = true
		e.grouped = e.grouped || strings.Contains(a.Digits, ".")
	}
}

// guessDecimal sets the decimal mark from the cells of some rows. It returns an error if a mark could be either the
// decimal mark or a thousands separator.
func (t *Table) guessDecimal(body []record) error {
	e := t.decimalEvidenceIn(body)
	t.notation.Grouped = t.notation.Grouped || e.grouped
	// A model of a frame remembers the mark that a model of the same table in a CSV file would.
	t.knowsDecimal = e.proven[point] || e.proven[comma] || t.origin == fromFrame && e.storedProof

	remembered, own, other := t.remembered.Decimal, point, comma
	if remembered == "," {
		own, other = comma, point
	}
	// A model's mark stands unless a cell speaks against it, or the separator that goes with the other mark does.
	usualSeparator := [...]byte{point: ',', comma: ';'}
	keepsRemembered := remembered != "" && !e.proven[other] && (e.proven[own] || t.separator != usualSeparator[other])
	pointIsSuspect := e.doubtful[point] != "" && (t.separator == ';' || cell.Split(e.doubtful[point]).Currency != "")
	switch {
	case keepsRemembered:
		t.notation.Decimal, t.notation.Grouped = remembered[0], true
		if e.doubtful[other] != "" && !e.proven[own] {
			t.warnf(diagnostic.Guessed, "the mark in numbers like %s is taken for one of thousands, as in the model's own table (%v says otherwise)", text.Quote(e.doubtful[other]), message.Option("Decimal"))
		}
	case e.proven[point] || e.storedPoint && !e.proven[comma]: // a decimal comma will then be an error in its own row
		t.guessThousands(body, e.doubtful[comma])
	case e.proven[comma]:
		t.notation.Decimal = ','
		t.guessThousands(body, e.doubtful[point])
	case e.doubtful[comma] != "" || pointIsSuspect:
		d := message.New(diagnostic.Ambiguous, "the mark in %s may be a decimal one or one of thousands: say which the decimal mark is with %v or %v",
			text.Quote(cmp.Or(e.doubtful[comma], e.doubtful[point])), message.Setting("Decimal", "point"), message.Setting("Decimal", "comma"))
		if t.origin == fromFrame {
			d = message.Wrap("in column %s, %w", text.Quote(t.names[e.doubtfulColumn]), d)
		}
		return t.at(e.doubtfulRow, t.withColumn(e.doubtfulColumn, d))
	case remembered == "," && e.doubtful[point] != "":
		t.warnf(diagnostic.UnlikeTrainingData, "the point in numbers like %s is taken for a decimal one, although the model's own table had decimal commas (%v says which it is)", text.Quote(e.doubtful[point]), message.Option("Decimal"))
	}
	return nil
}

// guessThousands decides whether the mark in cells like the example, such as 1,234, is a thousands separator. It is if there are
// several such cells, and each is in a column that also has numbers in the hundreds, or has many such cells and no fraction.
func (t *Table) guessThousands(body []record, example string) {
	if example == "" || t.notation.Grouped {
		return
	}
	marked, hasHundreds, hasFractions := map[int]int{}, map[int]bool{}, map[int]bool{}
	for _, r := range body {
		for k, content := range r.cells[:min(len(r.cells), len(t.roles))] {
			if v, _, ok := t.notationOf(k).Read(content); ok {
				hasHundreds[k] = hasHundreds[k] || math.Abs(v) >= 100 && math.Abs(v) < 1000
				hasFractions[k] = hasFractions[k] || v != math.Trunc(v)
			} else if t.roles[k].holdsNumbers() && cell.EitherWay(cell.Split(content).Digits) {
				marked[k]++
			}
		}
	}
	cells := 0
	for k, n := range marked {
		cells += n
		if !hasHundreds[k] && (n < 10 || hasFractions[k]) {
			return
		}
	}
	t.notation.Grouped = cells > 1
	if t.notation.Grouped {
		t.warnf(diagnostic.Guessed, "the mark in numbers like %s is taken for one of thousands, since others have the other mark before their decimals", text.Quote(example))
	}
}
