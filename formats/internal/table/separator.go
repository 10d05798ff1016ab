package table

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
)

// separatorLine is how a file tells Excel its separator.
var separatorLine = regexp.MustCompile(`^"?sep=(.)"?\n`)

// separators lists the separators that can be guessed. An earlier one is rarer inside a cell, and wins a tie.
var separators = []byte{'\t', ';', '|', ',', Blanks}

// trial is the first rows of a table, cut at a separator that may be the right one.
type trial struct {
	separator byte
	records   []record
	// fitting has the well-formed records with the usual number of cells, without any empty cells after those.
	fitting []record
	// cells counts the cells in the first 50 columns of the fitting records, and numerals counts those cells that are not words.
	cells, numerals int
	// quoted counts the cells in the fitting records that are enclosed in quotes.
	quoted int
}

// firstRecords returns the records that a separator is judged by.
func firstRecords(head []byte, separator byte) []record {
	const mostRecords, mostBytes = 40, 1 << 18
	head = head[:min(len(head), mostBytes)]
	return sample(head, 1, guessQuoting(firstLines(head, 4*mostRecords), separator), mostRecords)
}

// firstLines returns the given number of lines from the start of some text, or all of them if it has fewer.
func firstLines(text []byte, count int) []byte {
	length := 0
	for line := range bytes.Lines(text) {
		if count <= 0 {
			break
		}
		count--
		length += len(line)
	}
	return text[:length]
}

// try cuts the start of a table at a separator, and measures how well that fits.
func (t *Table) try(head []byte, separator byte) *trial {
	c := &trial{separator: separator, records: firstRecords(head, separator)}
	usual := usualWidth(c.records)
	for _, r := range c.records {
		if usual < 2 || r.err != nil || !hasWidth(r.cells, usual) {
			continue
		}
		r.cells = r.cells[:usual]
		c.fitting = append(c.fitting, r)
		c.quoted += r.quotedCells
		for _, content := range r.cells[:min(usual, 50)] {
			// Digits with another separator beside or among them look like a number, but are not one.
			isMiscut := separator == Blanks && strings.HasSuffix(content, ",") || areSeveralNumbers(content)
			c.cells++
			c.numerals += btoi(t.notation.LookOf(content) != cell.Word && !isMiscut)
		}
	}
	return c
}

// fit is the share of the records that have one width.
func (c *trial) fit() float64 { return float64(len(c.fitting)) / float64(len(c.records)) }

// score grows with the share of records that have one width, and with the share of cells that are numbers.
func (c *trial) score() float64 { return c.fit() + float64(c.numerals)/float64(c.cells) }

// guessSeparator returns the separator that gives the most rows of one width and the most numbers.
func (t *Table) guessSeparator(head []byte) byte {
	var best *trial
	for _, separator := range separators {
		if bytes.IndexByte(head, separator) < 0 {
			continue
		}
		c := t.try(head, separator)
		isPossible := len(c.fitting) > 0 && (separator != Blanks || c.numerals > 0)
		if isPossible && (best == nil || t.beats(c, best)) {
			best = c
		}
	}
	if best == nil {
		return ','
	}
	return best.separator
}

// beats reports whether a trial is better than the trial of a separator that comes earlier in the list.
func (t *Table) beats(later, earlier *trial) bool {
	switch {
	case t.explainsMore(later, earlier):
		return true
	case t.explainsMore(earlier, later):
		return false
	case later.separator == Blanks:
		return !rulesOutBlanks(earlier, later) && later.score() > earlier.score()
	case later.dominates(earlier) || earlier.dominates(later):
		return !earlier.dominates(later)
	}
	return later.score() > earlier.score()
}

// dominates reports whether a trial fits as many rows as another, and finds as many numbers. It compares
// counts of numbers, since a cut through a decimal comma raises their share.
func (c *trial) dominates(other *trial) bool {
	return c.fit() >= other.fit() && c.numerals >= other.numerals
}

// explainsMore reports whether a trial accounts for quotes, or for a header, that another does not.
func (t *Table) explainsMore(c, other *trial) bool {
	// Between tabs, quotes may enclose a word of a cell.
	quotesTell := c.separator != Blanks || other.separator != '\t'
	explainsQuotes := quotesTell && c.quoted > other.quoted && c.fit() >= other.fit()
	return explainsQuotes || c.fit() > other.fit() && t.missesTheHeader(other)
}

// missesTheHeader reports whether a separator fits neither the first row nor a header further down. That is
// true of a comma in a table with decimal commas. It is not true of a separator that fails to fit only titles and notes.
func (t *Table) missesTheHeader(c *trial) bool {
	first := c.fitting[0]
	isHeader := t.words(first) == len(filled(first.cells)) && c.numerals > 0
	return first.line != c.records[0].line && !isHeader
}

// rulesOutBlanks reports whether a real separator cuts the rows so well that any blanks
// must be inside the cells, as they are in "Store 7" and "Apr 18 2024".
func rulesOutBlanks(marked, blanks *trial) bool {
	if marked.fit() < 0.5 && marked.fit() < blanks.fit() {
		return false
	}
	joined := 0
	for _, r := range marked.fitting {
		joined += btoi(slices.ContainsFunc(r.cells, areSeveralNumbers))
	}
	return 2*joined < len(marked.fitting) || len(marked.fitting) > len(blanks.fitting)
}

// areSeveralNumbers reports whether a cell is numbers with blanks between them, and not one number with its thousands set apart.
func areSeveralNumbers(content string) bool {
	fields := strings.Fields(content)
	isNotNumber := func(field string) bool { return !cell.LooksLikeNumber(field) }
	digits := cell.Split(content).Digits
	return len(fields) > 1 && !slices.ContainsFunc(fields, isNotNumber) && !cell.Fits(digits, '.') && !cell.Fits(digits, ',')
}
