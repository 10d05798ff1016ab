package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file holds the guesses about how a table is laid out. Each is made from a sample at the
// start, and an option overrides each. A wrong guess must end in an error, never in other numbers.

// record is a row of the sample that is not blank.
type record struct {
	cells       []string
	line        int   // the number of its first line. In a frame, it is the row's number from 0
	offset      int   // its position in the text that was sampled
	quoted      bool  // whether its first cell is in quotes
	quotedCells int   // the number of its cells that are in quotes
	err         error // for a quote that is out of place, or nil
}

// sample returns the first records of some text, up to the number most. The text's first line has the given number.
func sample(head []byte, line int, d dialect, most int) (records []record) {
	s := splitter{dialect: d}
	for offset := 0; offset < len(head) && len(records) < most; {
		length, lines, err := s.split(head[offset:])
		if width(s.cells) == 0 && err != nil {
			s.cells = append(s.cells, []byte{'"'})
		}
		if width(s.cells) > 0 {
			records = append(records, record{asStrings(s.cells), line, offset, head[offset] == '"', s.quotedCells, err})
		}
		offset, line = offset+length, line+lines
	}
	return records
}

// usualWidth returns the commonest number of cells in some records, less any columns at the end that are empty throughout.
func usualWidth(records []record) (cells int) {
	counts, commonest := map[int]int{}, 0
	for _, r := range records {
		counts[len(r.cells)]++
		if counts[len(r.cells)] >= counts[commonest] {
			commonest = len(r.cells)
		}
	}
	for _, r := range records {
		if len(r.cells) == commonest {
			cells = max(cells, width(r.cells))
		}
	}
	return cells
}

// skipTitles drops the lines of text above the header, or above the data.
func (t *Table) skipTitles(records []record) []record {
	usual, titles := usualWidth(records), 0
	for usual > 1 && titles+1 < len(records) && t.isTitle(records[titles], records[titles+1:], usual) {
		titles++
	}
	if titles > 0 && t.isUpperHeaderRow(records[titles-1], records[titles:], usual) {
		titles--
	}
	if titles > 0 {
		t.warnOfTitle(records[titles].line, records[0])
	}
	return records[titles:]
}

// isTitle reports whether a record is a title above the table, given the records below it and their usual width.
func (t *Table) isTitle(r record, below []record, usual int) bool {
	const mostLinesToHeader = 29
	cells := filled(r.cells)
	if t.notation.LookOf(cells[0]) != cell.Word {
		return false
	}
	isHeader := func(r record) bool {
		return width(r.cells) >= usual && t.words(r) > 1 && t.words(r) > len(filled(r.cells))/2
	}
	// A row of data has no header below it. A lone cell with no separators is a title too, unless it may be a row cut short.
	hasHeaderBelow := slices.ContainsFunc(below[:min(len(below), mostLinesToHeader)], isHeader)
	isLoneCell := len(r.cells) == 1 && (usual > 2 || !r.quoted) && !t.hasTextColumn(below)
	if len(cells) == 1 && (hasHeaderBelow || isLoneCell) {
		return true
	}
	// In a table that is mostly text, any row looks like a header, so a row of the full width may be data.
	mayBeData := t.words(below[len(below)-1]) > usual/2 && len(r.cells) >= usual
	return hasHeaderBelow && len(cells) < usual && !mayBeData
}

// isUpperHeaderRow reports whether the last record that looked like a title is really the upper row of a header of two rows.
func (t *Table) isUpperHeaderRow(r record, below []record, usual int) bool {
	if t.HeaderRows == 1 || t.Header != nil || len(r.cells) < usual || len(below) < 2 || t.continuesHeader(below[1:]) {
		return false
	}
	if t.HeaderRows == 2 {
		return true
	}
	return !namesAll(below[0].cells, usual) && len(filled(r.cells)) > 1 && t.continuesHeader(below)
}

// warnOfTitle says that the text above a line, which starts with the record first, is left out.
func (t *Table) warnOfTitle(line int, first record) {
	t.warnf(diagnostic.InputIgnored, "the text above line %d, which starts %s, is taken for a title and left out (%v says how many lines to leave out)",
		message.Line(line), text.Quote(cell.Decode(strings.Join(first.cells[:width(first.cells)], " "))), message.Setting("Skip", "N"))
}

// words counts the cells of a record that are neither missing nor numbers.
func (t *Table) words(r record) (n int) {
	for _, content := range r.cells {
		if t.notation.LookOf(content) == cell.Word {
			n++
		}
	}
	return n
}

// hasTextColumn reports whether the first cell of the last row is text, so that a lone cell of text may be a row cut short.
func (t *Table) hasTextColumn(body []record) bool {
	return t.notation.LookOf(body[len(body)-1].cells[0]) == cell.Word
}

// countLooks counts a column's cells of each look in the first 200 of some records, and how often each word occurs there.
func (t *Table) countLooks(body []record, column int) (looks [cell.Word + 1]int, words map[string]int) {
	for _, r := range body[:min(len(body), 200)] {
		if column < len(r.cells) && !cell.IsPlaceholder(r.cells[column]) {
			s := t.notation.LookOf(r.cells[column])
			looks[s]++
			if s == cell.Word {
				if words == nil {
					words = map[string]int{}
				}
				words[r.cells[column]]++
			}
		}
	}
	return looks, words
}

// looksLikeHeader reports whether the first row holds names, given the rows below it. To take a row of
// data with one bad cell for a header would lose that row silently, so a doubtful row is an error.
func (t *Table) looksLikeHeader(first record, body []record) (bool, error) {
	var (
		numbers   []float64
		likeNames int // the words that are unlike the cells below them
		likeData  int // the words that come again below
		lastName  string
	)
	body = body[:min(len(body), 1+mostCellsToCompare/len(first.cells))]
	for k, content := range first.cells {
		if cell.IsPlaceholder(content) {
			continue
		}
		switch t.notation.LookOf(content) {
		case cell.Numeral:
			if v, err := text.Number(content); err == nil {
				numbers = append(numbers, v)
			}
		case cell.Word:
			// Above a column of text, a word says something only by whether it comes again.
			looks, seen := t.countLooks(body, k)
			isAboveText := looks[cell.Word] > looks[cell.Numeral]
			othersRepeat := 2*len(seen) <= looks[cell.Word]
			if isAboveText && seen[content] > 0 {
				likeData++
			} else if !isAboveText || othersRepeat || len(first.cells) == 1 {
				likeNames++
				lastName = content
			}
		}
	}
	// Numbers that name columns, such as positions, years or wavelengths, count up.
	rising := len(numbers) >= 3
	counting := len(numbers) > 0 && numbers[0] == 0 && (rising || first.cells[0] == "")
	for k := 1; k < len(numbers); k++ {
		rising = rising && numbers[k] > numbers[k-1]
		counting = counting && numbers[k] == float64(k)
	}
	var doubt string
	switch {
	case likeNames == 0 && counting:
		doubt = "counts 0, 1, 2, …"
	case likeNames == 0:
		return len(numbers)+likeData == 0 && t.words(first) == width(first.cells), nil
	case likeNames > len(numbers)+likeData || counting || rising && len(numbers) >= 8:
		return true, nil
	default:
		doubt = "has both numbers and text (" + text.Quote(lastName) + ")"
	}
	return false, message.New(diagnostic.Ambiguous, "the first row %s, so it may be names or data: say which with %v or %v", doubt, withHeader, withoutHeader)
}

// mostCellsToCompare bounds the cells that a row which may be a header is compared with.
const mostCellsToCompare = 20000

// startsWithRowNames reports whether a header that is one cell short leaves out a column of
// row names, as R writes it. Decimal commas could make a row look a cell longer.
func (t *Table) startsWithRowNames(body []record) bool {
	counted, named := len(body) >= 3, true
	for i, r := range body {
		firstNumber := btoi(body[0].cells[0] == "1") // R counts from 1, and pandas from 0
		counted = counted && r.cells[0] == strconv.Itoa(firstNumber+i)
		named = named && (r.quoted || t.notation.LookOf(r.cells[0]) == cell.Word)
	}
	return (counted || named) && firstCellsDiffer(body)
}

// firstCellsDiffer reports whether no two records start with the same cell.
func firstCellsDiffer(body []record) bool {
	seen := map[string]bool{}
	for _, r := range body {
		seen[r.cells[0]] = true
	}
	return len(seen) == len(body)
}
