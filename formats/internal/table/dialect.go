package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// This file holds the guesses about how a table is laid out. Each is made from a sample at the
// start, and an option overrides each. A wrong guess must end in an error, never in other numbers.

// record is a row of the sample that is not blank.
type record struct {
	cells        []string
	line, offset int
	quoted       bool // whether its first cell is
	quotedCells  int
	err          error
}

// sample returns up to so many records of some text, whose first line has the given number.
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

// usualWidth returns the commonest number of cells, without columns that are empty throughout.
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
	isHeader := func(r record) bool {
		return width(r.cells) >= usual-1 && t.words(r) > 1 && t.words(r) > len(filled(r.cells))/2
	}
	for usual > 1 && titles+1 < len(records) {
		r := records[titles]
		filled := filled(r.cells)
		above := slices.IndexFunc(records[titles+1:min(len(records), titles+30)], func(r record) bool { return width(r.cells) >= usual && isHeader(r) })
		// A row of data has no header below it, and a row with missing cells may have just one.
		alone := len(filled) == 1 && (above >= 0 || len(r.cells) == 1 && (usual > 2 || !r.quoted) && !t.hasTextColumn(records[titles+1:]))
		if t.notation.SortOf(filled[0]) != cell.Word || !alone && (above < 0 || len(filled) >= usual || t.words(records[len(records)-1]) > usual/2 && len(r.cells) >= usual) {
			break
		}
		titles++
	}
	if titles > 0 && t.HeaderRows != 1 && t.Header == nil && len(records[titles-1].cells) >= usual && titles+1 < len(records) && !t.continuesHeader(records[titles+1:]) &&
		(t.HeaderRows == 2 || !namesAll(records[titles].cells, usual) && len(filled(records[titles-1].cells)) > 1 && t.continuesHeader(records[titles:])) {
		titles-- // the last is the upper row of the header
	}
	if titles > 0 {
		t.warnOfTitle(records[titles].line, records[0])
	}
	return records[titles:]
}

// warnOfTitle says that the text above a line, which starts with the record first, is left out.
func (t *Table) warnOfTitle(line int, first record) {
	t.warnf("the text above line %d, which starts %s, is taken for a title and left out (--skip N says how many lines to leave out)",
		line, text.Quote(cell.Decode(strings.Join(first.cells[:width(first.cells)], " "))))
}

func (t *Table) words(r record) (n int) {
	for _, content := range r.cells {
		if t.notation.SortOf(content) == cell.Word {
			n++
		}
	}
	return n
}

// hasTextColumn reports whether the first cell of the last row is text, so that a lone one may be a row cut short.
func (t *Table) hasTextColumn(body []record) bool {
	return t.notation.SortOf(body[len(body)-1].cells[0]) == cell.Word
}

// profile counts the cells of each sort in a column, and how often each word occurs.
func (t *Table) profile(body []record, column int) (sorts [cell.Word + 1]int, words map[string]int) {
	for _, r := range body[:min(len(body), 200)] {
		if column < len(r.cells) && !cell.IsVoid(r.cells[column]) {
			s := t.notation.SortOf(r.cells[column])
			sorts[s]++
			if s == cell.Word {
				if words == nil {
					words = map[string]int{}
				}
				words[r.cells[column]]++
			}
		}
	}
	return sorts, words
}

// looksLikeHeader decides what a first row is. To take a row of data with one
// bad cell for a header would lose it silently, so a doubtful row is an error.
func (t *Table) looksLikeHeader(first record, body []record) (bool, error) {
	var numbers []float64
	var words, strangers, familiar int
	var lastWord string
	for k, content := range first.cells {
		if cell.IsVoid(content) {
			continue
		}
		switch t.notation.SortOf(content) {
		case cell.Numeral:
			if v, err := text.Number(content); err == nil {
				numbers = append(numbers, v)
			}
		case cell.Word:
			// Above a column of text, a word says something only by whether it comes again.
			switch sorts, seen := t.profile(body[:min(len(body), 1+20000/len(first.cells))], k); {
			case sorts[cell.Word] <= sorts[cell.Numeral]:
				words, lastWord = words+1, content
			case seen[content] > 0:
				familiar++
			case 2*len(seen) <= sorts[cell.Word] || len(first.cells) == 1:
				strangers, lastWord = strangers+1, content
			}
		}
	}
	// Numbers that name columns, such as positions, years or wavelengths, count up.
	rising := len(numbers) >= 3
	counting := len(numbers) > 0 && numbers[0] == 0 && (rising || first.cells[0] == "")
	for k := 1; k < len(numbers); k++ {
		rising, counting = rising && numbers[k] > numbers[k-1], counting && numbers[k] == float64(k)
	}
	const choose = "say which with --header yes or --header no"
	words += strangers
	switch {
	case words == 0 && counting:
		return false, errors.New("the first row counts 0, 1, 2, …, so it may be names or data: " + choose)
	case words == 0:
		return len(numbers)+familiar == 0 && t.words(first) == width(first.cells), nil
	case words > len(numbers)+familiar || counting || rising && len(numbers) >= 8:
		return true, nil
	}
	return false, fmt.Errorf("the first row has both numbers and text (%s), so it may be names or data: %s", text.Quote(lastWord), choose)
}

// startsWithRowNames reports whether a header that is one cell short leaves out a column of
// row names, as R writes it. Decimal commas could make a row look a cell longer.
func (t *Table) startsWithRowNames(body []record) bool {
	counted, named := len(body) >= 3, true
	for i, r := range body {
		counted = counted && (r.cells[0] == strconv.Itoa(i+1) && body[0].cells[0] == "1" || r.cells[0] == strconv.Itoa(i) && body[0].cells[0] == "0")
		named = named && (r.quoted || t.notation.SortOf(r.cells[0]) == cell.Word)
	}
	return (counted || named) && firstCellsDiffer(body)
}

func firstCellsDiffer(body []record) bool {
	seen := map[string]bool{}
	for _, r := range body {
		seen[r.cells[0]] = true
	}
	return len(seen) == len(body)
}

// guessClasses decides whether the response is text. TRUE and FALSE are read as numbers, but keep their names.
func (t *Table) guessClasses(body []record, column int) (isText bool) {
	sorts, _ := t.profile(body, column)
	for _, r := range body {
		if column >= len(r.cells) || t.notation.SortOf(r.cells[column]) != cell.Numeral {
			continue
		}
		if _, isTruth := cell.Truth(r.cells[column]); isTruth {
			t.truths = []string{"False", "True"}
			for _, spell := range []func(string) string{strings.ToUpper, strings.ToLower} {
				if spell(r.cells[column]) == r.cells[column] {
					t.truths = []string{spell("false"), spell("true")}
				}
			}
		} else {
			t.truths = nil
			break
		}
	}
	return sorts[cell.Word] > sorts[cell.Numeral]
}
