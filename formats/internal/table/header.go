package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// The settings that messages about a header suggest.
var (
	withHeader    = message.Setting("Header", "yes")
	withoutHeader = message.Setting("Header", "no")
	oneHeaderRow  = message.Setting("HeaderRows", "1")
)

// readHeader names the columns and gives them the roles that the options name. It keeps the rows of data as the body.
func (t *Table) readHeader(records []record) (err error) {
	first := records[0]
	if err := cmp.Or(first.err, t.Limits.CheckColumns(int64(width(first.cells)))); err != nil {
		return err
	}
	if t.headed, err = t.hasHeader(records); err != nil {
		return err
	}
	if t.headed {
		var names []string
		names, t.body = t.cutHeader(records)
		t.readNames(names, t.body)
		t.recallRowNames()
	} else {
		t.body = records
		t.names = positions(max(width(first.cells), min(len(first.cells), usualWidth(records))))
	}
	t.addConstants(t.body)
	return t.assign()
}

// hasHeader reports whether the first record holds names: by the options, by the model, or else by a guess.
func (t *Table) hasHeader(records []record) (bool, error) {
	first := records[0]
	switch {
	case t.Header != nil:
		return *t.Header, nil
	case t.HeaderRows > 0 || t.namesTheModelsColumns(first.cells) || t.jointlyNameTheModelsColumns(records):
		return true, nil
	case t.remembered.Header == "no":
		return t.recallHeader(records), nil
	}
	isHeader, err := t.looksLikeHeader(first, records[1:])
	if err != nil {
		return false, err
	}
	if k := slices.IndexFunc(first.cells, cell.LooksLikeNumber); isHeader && k >= 0 {
		t.warnAboutLinef(diagnostic.Guessed, first.line, "the first row is read as names, although it has %s (%v reads it as data)", text.Quote(first.cells[k]), withoutHeader)
	} else if !isHeader && !t.OnlyResponse {
		t.warnAboutLinef(diagnostic.Guessed, first.line, "the first row is like the others, so it is read as data (%v reads it as names)", withHeader)
	}
	return isHeader, nil
}

// cutHeader is given records that start with a header of one or two rows. It returns the header's names, and the records below it.
func (t *Table) cutHeader(records []record) (names []string, body []record) {
	names, body = records[0].cells, records[1:]
	headerRows := t.HeaderRows
	if headerRows == 0 {
		headerRows = t.recallHeaderRows(records)
	}
	hasSecondRow := len(body) > 0 && (headerRows == 2 || headerRows == 0 && t.continuesHeader(body))
	if !hasSecondRow {
		return names, body
	}
	isStated := t.HeaderRows != 0 || t.remembered.HeaderRows == 2 && headerRows == 2
	t.rowAboveData = body[0].cells
	return t.joinHeader(names, body[0], !isStated), body[1:]
}

// positions returns the names of n columns that have no header: "1", "2" and so on.
func positions(n int) []string {
	names := make([]string, n)
	for k := range names {
		names[k] = strconv.Itoa(k + 1)
	}
	return names
}

// readNames sets the columns' names from the cells of the header. The body is the sample's rows of data.
func (t *Table) readNames(cells []string, body []record) {
	if !utf8.ValidString(strings.Join(cells, " ")) {
		t.warnEncoding()
	}
	// Should a later row have a cell where this one has only a trailing
	// separator, that row will be too long, so nothing is lost.
	for _, content := range cells[:width(cells)] {
		t.names = append(t.names, cell.Decode(content))
	}
	if len(t.names) > 1 && t.names[0] == "#" && t.separator == Blanks { // as NumPy writes a header
		t.names = t.names[1:]
	} else if len(t.names) > 0 {
		t.names[0] = strings.TrimPrefix(t.names[0], "# ")
	}
	if len(body) > 0 && usualWidth(body) == len(t.names)+1 && len(cells) == len(t.names) {
		if t.hasRowNames(body) {
			t.names = slices.Insert(t.names, 0, "")
		}
	}
}

// hasRowNames reports whether rows that are one cell longer than the header start with their names.
func (t *Table) hasRowNames(body []record) bool {
	if t.RowNames != nil {
		return *t.RowNames
	}
	isRecalled := t.remembered.RowNames == "yes" && firstCellsDiffer(body)
	return isRecalled || t.startsWithRowNames(body)
}

func (t *Table) warnEncoding() {
	warning := message.New(diagnostic.Guessed, "some text is not UTF-8, so it is read as Windows-1252")
	if t.origin == fromText {
		warning = message.Wrap("%v (%v names another)", warning, message.Option("Encoding"))
	}
	t.warnOnce(warning)
}

// continuesHeader reports whether the first row of the body is a second row of the header, with units or more
// names. Such a row has only text that does not come again, and some of that text is above numbers.
func (t *Table) continuesHeader(body []record) bool {
	first, aboveNumbers := body[0].cells, 0
	if t.words(body[0]) == 0 || len(body) < 3 {
		return false
	}
	for k, content := range first {
		if t.notation.LookOf(content) == cell.Absent || cell.IsPlaceholder(content) {
			continue
		}
		looks, seen := t.countLooks(body[1:min(len(body), 3+mostCellsToCompare/len(first))], k)
		if t.notation.LookOf(content) == cell.Numeral || seen[content] > 0 || slices.Contains(t.notation.Marks, content) {
			return false
		}
		if looks[cell.Numeral] > looks[cell.Word] {
			aboveNumbers++
		}
	}
	isLoneUnit := len(slices.DeleteFunc(filled(first), cell.IsPlaceholder)) == 1 && len(first) > 1
	return aboveNumbers > 1 || aboveNumbers == 1 && isLoneUnit
}

// filled returns the cells that are not empty, in a new slice.
func filled(cells []string) []string {
	return slices.DeleteFunc(slices.Clone(cells), func(content string) bool { return content == "" })
}

// namesAll reports whether a row has a distinct name for each of the given number of columns. The first column may lack one.
func namesAll(cells []string, columns int) bool {
	names := filled(cells)
	slices.Sort(names)
	return len(slices.Compact(names))+btoi(cells[0] == "") >= columns
}

// joinHeader returns the names from a header of two rows. If warns is set, it warns of what became of the lower row.
func (t *Table) joinHeader(upper []string, lower record, warns bool) []string {
	hasUnits := namesAll(upper, max(width(upper), width(lower.cells))) && !t.jointlyNameTheModelsColumns([]record{{cells: upper}, lower})
	if hasUnits {
		if warns {
			t.warnf(diagnostic.InputIgnored, "line %d, with %s, is taken for units and left out (%v reads it as data)", message.Line(lower.line), text.List(filled(lower.cells)), oneHeaderRow)
		}
		return upper
	}
	if warns {
		t.warnf(diagnostic.Guessed, "line %d is taken for a second row of the header, and joined to the first (%v reads it as data)", message.Line(lower.line), oneHeaderRow)
	}
	return joinNames(upper, lower.cells)
}

// joinNames joins two rows of names. A name in the upper row stands for the empty cells after it too.
func joinNames(upper, lower []string) []string {
	names, above := make([]string, max(len(upper), len(lower))), ""
	copy(names, lower)
	for k := range names {
		if k < len(upper) && upper[k] != "" {
			above = upper[k]
		} else if names[k] == "" {
			continue
		}
		names[k] = strings.TrimSpace(above + " " + names[k])
	}
	return names
}

// mayBeHeader is given the cells of the first row of data, and reports whether they are all text that does not come again.
func (t *Table) mayBeHeader(cells []string) bool {
	for k, content := range cells {
		if _, seen := t.countLooks(t.body[1:], k); t.notation.LookOf(content) == cell.Numeral || seen[content] > 0 {
			return false
		}
	}
	return true
}
