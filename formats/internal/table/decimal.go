package table

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// The positions of the two decimal marks.
const (
	point = iota
	comma
	marks = ".,"
)

// guessDecimal sets the decimal mark from the cells that are to be numbers.
func (t *Table) guessDecimal(body []record) error {
	var sure [2]bool
	var doubtful [2]string
	var doubtfulLine int
	var storedPoint bool // whether a stored number has a point, which counts unless some text has a decimal comma
	for _, r := range body {
		for k, content := range r.cells[:min(len(r.cells), t.writtenColumns())] {
			last := strings.LastIndexAny(content, marks)
			if last < 0 || !t.roles[k].numeric() {
				continue
			}
			if t.hasStoredNumbers(k) && !strings.Contains(content, ",") && cell.Fits(cell.Split(content).Digits, '.') {
				storedPoint = true
				continue
			}
			mark, several := strings.IndexByte(marks, content[last]), strings.IndexAny(content, marks) != last
			if sure[mark] && !several {
				continue
			}
			if number, unit := cell.CutUnit(content); unit != "" && number+" "+unit == content && !cell.EitherWay(number) {
				content = number
			}
			switch a := cell.Split(content); {
			case cell.EitherWay(a.Digits) && a.SettlesPoint():
				sure[point] = true
			case cell.EitherWay(a.Digits):
				if doubtful[mark] == "" || a.Currency != "" && cell.Split(doubtful[mark]).Currency == "" {
					doubtful[mark], doubtfulLine = content, r.line
				}
			case cell.Fits(a.Digits, '.'):
				sure[point], t.notation.Grouped = true, t.notation.Grouped || strings.Contains(a.Digits, ",")
			case cell.Fits(a.Digits, ','):
				sure[comma], t.notation.Grouped = true, t.notation.Grouped || strings.Contains(a.Digits, ".")
			}
		}
	}
	// The model's own mark stands, unless a cell, or the separator that goes with the other mark, speaks against it.
	kept, other := t.remembered.Decimal, comma
	if kept == "," {
		other = point
	}
	t.knowsDecimal = sure[point] || sure[comma]
	switch {
	case kept != "" && !sure[other] && (sure[1-other] || t.separator != ",;"[other]):
		if t.notation.Decimal, t.notation.Grouped = kept[0], true; doubtful[other] != "" && !sure[1-other] {
			t.warnf("the mark in numbers like %s is taken for one of thousands, as in the model's own table (--decimal says otherwise)", text.Quote(doubtful[other]))
		}
	case sure[point] || storedPoint && !sure[comma]: // and a decimal comma will be an error in its own line
		t.guessThousands(body, doubtful[comma])
	case sure[comma]:
		t.notation.Decimal = ','
		t.guessThousands(body, doubtful[point])
	case doubtful[comma] != "" || doubtful[point] != "" && (t.separator == ';' || cell.Split(doubtful[point]).Currency != ""):
		return text.AtLine(doubtfulLine, fmt.Errorf("the mark in %s may be a decimal one or one of thousands: say which the decimal mark is with --decimal point or --decimal comma",
			text.Quote(cmp.Or(doubtful[comma], doubtful[point]))))
	case kept == "," && doubtful[point] != "":
		t.warnf("the point in numbers like %s is taken for a decimal one, although the model's own table had decimal commas (--decimal says which it is)", text.Quote(doubtful[point]))
	}
	return nil
}

// guessThousands takes the mark in cells like the example for one of thousands, if there are
// several, and each is in a column that also has hundreds, or has many such cells and no fraction.
func (t *Table) guessThousands(body []record, example string) {
	if example == "" || t.notation.Grouped {
		return
	}
	marked, hundreds, fractions := map[int]int{}, map[int]bool{}, map[int]bool{}
	for _, r := range body {
		for k, content := range r.cells[:min(len(r.cells), len(t.roles))] {
			if v, _, ok := t.notationOf(k).Read(content); ok {
				hundreds[k], fractions[k] = hundreds[k] || math.Abs(v) >= 100 && math.Abs(v) < 1000, fractions[k] || v != math.Trunc(v)
			} else if t.roles[k].numeric() && cell.EitherWay(cell.Split(content).Digits) {
				marked[k]++
			}
		}
	}
	cells := 0
	for k, n := range marked {
		cells += n
		if !hundreds[k] && (n < 10 || fractions[k]) {
			return
		}
	}
	t.notation.Grouped = cells > 1
	if t.notation.Grouped {
		t.warnf("the mark in numbers like %s is taken for one of thousands, since others have the other mark before their decimals", text.Quote(example))
	}
}
