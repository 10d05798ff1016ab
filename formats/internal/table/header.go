package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// readHeader names the columns and gives them their roles. It keeps the rows of data as the body.
func (t *Table) readHeader(records []record) (err error) {
	first := records[0]
	if err := cmp.Or(first.err, t.Limits.CheckColumns(int64(width(first.cells)))); err != nil {
		return err
	}
	body := records
	switch {
	case t.Header != nil:
		t.headed = *t.Header
	case t.HeaderRows > 0 || t.namesTheModelsColumns(first.cells) || t.jointlyNameTheModelsColumns(records):
		t.headed = true
	case t.remembered.Header == "no":
		t.headed = t.recallHeader(records)
	default:
		if t.headed, err = t.looksLikeHeader(first, records[1:]); err != nil {
			return err
		}
		if k := slices.IndexFunc(first.cells, cell.LooksLikeNumber); t.headed && k >= 0 {
			t.warnf("the first row is read as names, although it has %s (--header no reads it as data)", text.Quote(first.cells[k]))
		} else if !t.headed && !t.OnlyResponse {
			t.warnf("the first row is like the others, so it is read as data (--header yes reads it as names)")
		}
	}
	if t.headed {
		body = records[1:]
		headerRows := t.HeaderRows
		if headerRows == 0 {
			headerRows = t.recallHeaderRows(records)
		}
		if len(body) > 0 && (headerRows == 2 || headerRows == 0 && t.continuesHeader(body)) {
			isRecalled := t.HeaderRows == 0 && t.remembered.HeaderRows == 2 && headerRows == 2
			t.rowAboveData = body[0].cells
			first.cells, body = t.joinHeader(first.cells, body[0], !isRecalled && t.HeaderRows == 0), body[1:]
		}
		t.readNames(first.cells, body)
		t.recallRowNames()
	} else {
		t.names = positions(max(width(first.cells), min(len(first.cells), usualWidth(records))))
	}
	t.addConstants(body)
	t.body = body
	return t.assign(body)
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
	for _, content := range cells[:width(cells)] {
		t.names = append(t.names, cell.Decode(content))
	}
	if len(t.names) > 1 && t.names[0] == "#" && t.separator == Blanks { // as NumPy writes a header
		t.names = t.names[1:]
	} else if len(t.names) > 0 {
		t.names[0] = strings.TrimPrefix(t.names[0], "# ")
	}
	if len(body) > 0 && usualWidth(body) == len(t.names)+1 && len(cells) == len(t.names) {
		isRecalled := t.remembered.RowNames == "yes" && firstCellsDiffer(body)
		if t.RowNames == nil && (isRecalled || t.startsWithRowNames(body)) || t.RowNames != nil && *t.RowNames {
			t.names = slices.Insert(t.names, 0, "")
		}
	}
}

func (t *Table) warnEncoding() {
	t.warnOncef("some text is not UTF-8, so it is read as Windows-1252 (--encoding names another)")
}

// continuesHeader reports whether the first row has units or more names: only text that does not come again, and that above numbers.
func (t *Table) continuesHeader(body []record) bool {
	first, aboveNumbers := body[0].cells, 0
	if t.words(body[0]) == 0 || len(body) < 3 {
		return false
	}
	for k, content := range first {
		if t.notation.SortOf(content) == cell.Absent || cell.IsVoid(content) {
			continue
		}
		sorts, seen := t.profile(body[1:min(len(body), 3+20000/len(first))], k)
		if t.notation.SortOf(content) == cell.Numeral || seen[content] > 0 || slices.Contains(t.notation.Marks, content) {
			return false
		}
		if sorts[cell.Numeral] > sorts[cell.Word] {
			aboveNumbers++
		}
	}
	return aboveNumbers > 1 || aboveNumbers == 1 && len(slices.DeleteFunc(filled(first), cell.IsVoid)) == 1 && len(first) > 1
}

func filled(cells []string) []string {
	return slices.DeleteFunc(slices.Clone(cells), func(content string) bool { return content == "" })
}

// namesAll reports whether a row has a name of its own for each of so many columns, but perhaps the first.
func namesAll(cells []string, columns int) bool {
	names := filled(cells)
	slices.Sort(names)
	return len(slices.Compact(names))+btoi(cells[0] == "") >= columns
}

// joinHeader returns the names from a header of two rows, and may warn of what became of the lower row.
func (t *Table) joinHeader(upper []string, lower record, warns bool) []string {
	hasUnits := namesAll(upper, max(width(upper), width(lower.cells))) && !t.jointlyNameTheModelsColumns([]record{{cells: upper}, lower})
	switch {
	case !warns:
	case hasUnits:
		t.warnf("line %d, with %s, is taken for units and left out (--header-rows 1 reads it as data)", lower.line, text.List(filled(lower.cells)))
	default:
		t.warnf("line %d is taken for a second row of the header, and joined to the first (--header-rows 1 reads it as data)", lower.line)
	}
	if hasUnits {
		return upper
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

// mayBeHeader reports whether the first row of data is all text that does not come again.
func (t *Table) mayBeHeader(cells []string) bool {
	for k, content := range cells {
		if _, seen := t.profile(t.body[1:], k); t.notation.SortOf(content) == cell.Numeral || seen[content] > 0 {
			return false
		}
	}
	return true
}
