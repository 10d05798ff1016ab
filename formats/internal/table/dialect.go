package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/text"
)

// This file holds every guess about how a table is written. Each is made from a sample at the
// start, and an option overrides each. A wrong guess must end in an error, never in other numbers.

// record is a row of the sample that is not blank.
type record struct {
	cells        []string
	line, offset int
	quoted       bool // whether its first cell is
	err          error
}

// sample returns up to so many records of some text, whose first line has the given number.
func sample(head []byte, line int, separator byte, most int) (records []record) {
	s := splitter{separator: separator}
	for offset := 0; offset < len(head) && len(records) < most; {
		length, lines, err := s.split(head[offset:])
		if width(s.cells) == 0 && err != nil {
			s.cells = append(s.cells, []byte{'"'})
		}
		if width(s.cells) > 0 {
			records = append(records, record{asStrings(s.cells), line, offset, head[offset] == '"', err})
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

var separatorLine = regexp.MustCompile(`^"?sep=(.)"?\n`)

// guessSeparator picks the one that gives the most rows of one width and the most numbers.
func (t *Table) guessSeparator(head []byte) byte {
	best, highest := byte(','), 0.0
	head = head[:min(len(head), 1<<18)]
	for _, candidate := range []byte{'\t', ';', ',', '|', Blanks} {
		if bytes.IndexByte(head, candidate) < 0 {
			continue
		}
		records := sample(head, 1, candidate, 40)
		usual := usualWidth(records)
		var fitting, cells, numerals float64
		for _, r := range records {
			if usual < 2 || width(r.cells) > usual || len(r.cells) < usual {
				continue
			}
			fitting++
			for _, cell := range r.cells[:min(usual, 50)] {
				// Digits with other separators among them look like a number, but are not one.
				cells++
				if t.sortOf(cell) != word && (candidate != Blanks || !strings.HasSuffix(cell, ",")) {
					numerals++
				}
			}
		}
		if score := fitting/float64(len(records)) + numerals/cells; score > highest && (candidate != Blanks || numerals > 0) {
			best, highest = candidate, score
		}
	}
	return best
}

// skipTitles drops the lines of text above the header, or above the data.
func (t *Table) skipTitles(records []record) []record {
	usual, titles := usualWidth(records), 0
	isHeader := func(r record) bool {
		return width(r.cells) >= usual-1 && t.words(r) > 1 && t.words(r) > len(slices.DeleteFunc(slices.Clone(r.cells), func(c string) bool { return c == "" }))/2
	}
	for usual > 1 && titles+1 < len(records) {
		r := records[titles]
		filled := slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return cell == "" })
		above := slices.IndexFunc(records[titles+1:min(len(records), titles+30)], func(r record) bool { return width(r.cells) >= usual && isHeader(r) })
		// A row of data has no header below it, and a row with missing cells may have just one.
		alone := len(filled) == 1 && (above >= 0 || len(r.cells) == 1 && (usual > 2 || !r.quoted) && !t.hasTextColumn(records[titles+1:]))
		if t.sortOf(filled[0]) != word || !alone && (above < 0 || len(filled) >= usual || t.words(records[len(records)-1]) > usual/2 && len(r.cells) >= usual) {
			break
		}
		titles++
	}
	if titles > 0 {
		t.warnf("the text above line %d, which starts %s, is taken for a title and left out (--skip N says how many lines to leave out)",
			records[titles].line, text.Quote(decode(strings.Join(records[0].cells[:width(records[0].cells)], " "))))
	}
	return records[titles:]
}

func (t *Table) words(r record) (n int) {
	for _, cell := range r.cells {
		if t.sortOf(cell) == word {
			n++
		}
	}
	return n
}

// hasTextColumn reports whether the first cell of the last row is text, so that a lone one may be a row cut short.
func (t *Table) hasTextColumn(body []record) bool {
	return t.sortOf(body[len(body)-1].cells[0]) == word
}

// profile counts the cells of each sort in a column, and how often each word occurs.
func (t *Table) profile(body []record, column int) (sorts [word + 1]int, words map[string]int) {
	for _, r := range body[:min(len(body), 200)] {
		if column < len(r.cells) {
			s := t.sortOf(r.cells[column])
			sorts[s]++
			if s == word {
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
	for k, cell := range first.cells {
		switch t.sortOf(cell) {
		case numeral:
			if v, err := text.Number(cell); err == nil {
				numbers = append(numbers, v)
			}
		case word:
			// Above a column of text, a word says something only by whether it comes again.
			switch sorts, seen := t.profile(body[:min(len(body), 1+20000/len(first.cells))], k); {
			case sorts[word] <= sorts[numeral]:
				words, lastWord = words+1, cell
			case seen[cell] > 0:
				familiar++
			case 2*len(seen) <= sorts[word] || len(first.cells) == 1:
				strangers, lastWord = strangers+1, cell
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
	seen, counted, named := map[string]bool{}, len(body) >= 3, true
	for i, r := range body {
		if seen[r.cells[0]] {
			return false
		}
		seen[r.cells[0]] = true
		counted = counted && (r.cells[0] == strconv.Itoa(i+1) && body[0].cells[0] == "1" || r.cells[0] == strconv.Itoa(i) && body[0].cells[0] == "0")
		named = named && (r.quoted || t.sortOf(r.cells[0]) == word)
	}
	return counted || named
}

// guessDecimal sets the decimal mark from the cells that are to be numbers.
func (t *Table) guessDecimal(body []record) error {
	var sure, doubtful [2]*string // for a point and for a comma
	var doubtfulLine int
	for _, r := range body {
		for k := range r.cells[:min(len(r.cells), len(t.roles))] {
			cell := &r.cells[k]
			last := strings.LastIndexAny(*cell, ".,")
			if last < 0 || !t.roles[k].numeric() {
				continue
			}
			mark := strings.IndexByte(".,", (*cell)[last])
			if sure[mark] != nil && strings.IndexAny(*cell, ".,") == last || !numberLike.MatchString(decode(*cell)) {
				continue
			}
			switch several := strings.IndexAny(*cell, ".,") != last; {
			case eitherWay.MatchString(*cell):
				if doubtful[mark] == nil {
					doubtful[mark], doubtfulLine = cell, r.line
				}
			case !several:
				sure[mark] = cell
			case thousands['.'].MatchString(*cell):
				sure[0], t.grouped = cell, true
			case thousands[','].MatchString(*cell):
				sure[1], t.grouped = cell, true
			}
		}
	}
	t.decimal = '.'
	switch {
	case sure[0] != nil: // and a decimal comma will be an error in its own line
		t.guessThousands(body, doubtful[1])
	case sure[1] != nil:
		t.decimal = ','
		t.guessThousands(body, doubtful[0])
	case doubtful[1] != nil || doubtful[0] != nil && t.separator == ';':
		cell := doubtful[1]
		if cell == nil {
			cell = doubtful[0]
		}
		return text.AtLine(doubtfulLine, fmt.Errorf("the mark in %s may be a decimal one or one of thousands: say which the decimal mark is with --decimal point or --decimal comma", text.Quote(*cell)))
	}
	return nil
}

// guessThousands takes the mark in cells like the example for one of thousands, if there are
// several, and each is in a column that also has hundreds.
func (t *Table) guessThousands(body []record, example *string) {
	if example == nil || t.grouped {
		return
	}
	marked, hundreds := map[int]int{}, map[int]bool{}
	for _, r := range body {
		for k, cell := range r.cells[:min(len(r.cells), len(t.roles))] {
			if v, ok := t.plain([]byte(cell), nil); ok {
				hundreds[k] = hundreds[k] || math.Abs(v) >= 100 && math.Abs(v) < 1000
			} else if t.roles[k].numeric() && eitherWay.MatchString(cell) {
				marked[k]++
			}
		}
	}
	cells := 0
	for k, n := range marked {
		cells += n
		if !hundreds[k] {
			return
		}
	}
	t.grouped = cells > 1
	if t.grouped {
		t.warnf("the mark in numbers like %s is taken for one of thousands, since others have the other mark before their decimals", text.Quote(*example))
	}
}

// guessClasses decides whether the response is text. TRUE and FALSE are read as numbers, but keep their names.
func (t *Table) guessClasses(body []record, column int) (isText bool) {
	sorts, _ := t.profile(body, column)
	for _, r := range body {
		if column >= len(r.cells) || t.sortOf(r.cells[column]) != numeral {
			continue
		}
		if _, isTruth := truth(r.cells[column]); isTruth {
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
	return sorts[word] > sorts[numeral]
}

// warnIfNumbered points out a first column that only counts the rows.
func (t *Table) warnIfNumbered(body []record) {
	first, err := strconv.Atoi(body[0].cells[0])
	if err != nil || first > 1 || len(body) < 20 || t.roles[0].kind != number {
		return
	}
	for i, r := range body {
		if r.cells[0] != strconv.Itoa(first+i) {
			return
		}
	}
	t.warnf("the column %s counts the rows, and is used as a feature (--ignore leaves it out)", text.Quote(t.names[0]))
}
