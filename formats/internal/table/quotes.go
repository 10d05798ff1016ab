package table

import (
	"bytes"
	"strings"
)

// dialect says how a table's text is cut into cells.
type dialect struct {
	separator byte
	quoting   quoting
}

// quoting is a rule for a quote at the start of a cell. Anywhere else, a quote is plain text.
type quoting uint8

const (
	// doubledQuotes is the rule of CSV: the quote opens a cell, inside which a quote is doubled.
	// If that leaves text after the closing quote, the cell may follow escapedQuotes instead.
	doubledQuotes quoting = iota
	// escapedQuotes has a backslash before a quote inside a cell, as R's write.table and Spark do.
	escapedQuotes
	// bareQuotes is for text that was written with no quoting, so that no cell holds a separator
	// or a line break. Quotes are taken off only if they enclose a whole cell.
	bareQuotes
	// unknownQuotes is for tab-separated text whose sample has no cell that starts with a quote. It is doubledQuotes
	// for a well-formed cell, unless that would swallow rows. Any other quote is plain text.
	unknownQuotes
)

// quoteOutcome is what a quote at the start of a cell turns out to be.
type quoteOutcome uint8

const (
	closed quoteOutcome = iota
	closedWithEscapes
	notQuoted
	neverClosed
)

// quotedCell returns the position of the quote that closes the quote at the position open. Unless the text is
// complete, the outcome is neverClosed wherever more text could change it.
func (d dialect) quotedCell(text []byte, open int, complete bool) (end int, outcome quoteOutcome) {
	switch d.quoting {
	case escapedQuotes:
		if end = escapedClosingQuote(text, open); end < 0 {
			return end, neverClosed
		}
		return end, closedWithEscapes
	case bareQuotes:
		cell := text[open:]
		if length := bytes.IndexAny(cell, string([]byte{d.separator, '\n'})); length >= 0 {
			cell = cell[:length]
		}
		if end = closingQuote(cell, 0); end < 0 || !d.endsCell(cell, end) {
			return 0, notQuoted
		}
		return open + end, closed
	}
	end = closingQuote(text, open)
	if d.quoting == doubledQuotes && end >= 0 && end+1 < len(text) && text[end+1] == d.separator { // as most cells are
		return end, closed
	}
	isWellFormed := end >= 0 && d.endsCell(text, end)
	switch {
	case d.quoting == unknownQuotes && d.swallowsRows(text, open, end):
		return 0, notQuoted
	case isWellFormed:
		return end, closed
	case end < 0 && !complete:
		return end, neverClosed
	}
	line, _, _ := bytes.Cut(text[open:], []byte{'\n'})
	if escaped := escapedClosingQuote(line, 0); escaped >= 0 && d.endsCell(line, escaped) {
		return open + escaped, closedWithEscapes
	}
	switch {
	case d.quoting == unknownQuotes:
		return 0, notQuoted
	case end < 0:
		return end, neverClosed
	}
	return end, closed // and the text after it is an error
}

// endsCell reports whether only blanks are between a quote and the end of its cell.
func (d dialect) endsCell(text []byte, quote int) bool {
	next := quote + 1
	if d.separator != Blanks {
		next = d.skipBlanks(text, next)
	}
	return next == len(text) || text[next] == d.separator || text[next] == '\n' || d.isBlank(text[next])
}

// swallowsRows reports whether the text between two quotes has both a line break and a separator, as
// it does when the quotes are in different rows. An end of −1 stands for the end of the text.
func (d dialect) swallowsRows(text []byte, open, end int) bool {
	if end < 0 {
		end = len(text)
	}
	return bytes.IndexByte(text[open:end], '\n') >= 0 && bytes.IndexByte(text[open:end], d.separator) >= 0
}

// closingQuote returns the position of the first quote after the one at open that is not doubled, or −1.
func closingQuote(text []byte, open int) int {
	for at := open + 1; ; at += 2 {
		next := bytes.IndexByte(text[at:], '"')
		if next < 0 {
			return -1
		}
		at += next
		if at+1 == len(text) || text[at+1] != '"' {
			return at
		}
	}
}

// escapedClosingQuote returns the position of the first quote after the one at open that no backslash escapes, or −1.
func escapedClosingQuote(text []byte, open int) int {
	for at := open + 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case '"':
			return at
		}
	}
	return -1
}

var unescaper = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// unquote returns the content of a quoted cell. Spark doubles a backslash and R does not, so
// two are taken for one only where they may be protecting a quote.
func unquote(cell []byte, outcome quoteOutcome) []byte {
	hasQuote := bytes.IndexByte(cell, '"') >= 0
	switch {
	case outcome == closedWithEscapes && (hasQuote || bytes.HasSuffix(cell, []byte(`\\`))):
		return []byte(unescaper.Replace(string(cell)))
	case hasQuote:
		return bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	return cell
}

// guessQuoting returns the dialect with the given separator under which the start of a table has the
// fewest broken rows. The rule of CSV wins a tie.
func guessQuoting(head []byte, separator byte) dialect {
	best := dialect{separator, doubledQuotes}
	if !best.hasQuotedCell(head) {
		if separator == '\t' {
			best.quoting = unknownQuotes
		}
		return best
	}
	var others []quoting
	if bytes.Contains(head, []byte(`\"`)) {
		others = append(others, escapedQuotes)
	}
	if separator == '\t' || separator == '|' { // which many programs write with no quoting
		others = append(others, bareQuotes)
	}
	if others == nil {
		return best
	}
	sound, broken := best.countRows(head)
	for _, rule := range others {
		other := dialect{separator, rule}
		// More sound rows and no more broken ones mean that the quotes had swallowed some.
		if otherSound, otherBroken := other.countRows(head); otherSound > sound && otherBroken <= broken {
			best, sound, broken = other, otherSound, otherBroken
		}
	}
	return best
}

// hasQuotedCell reports whether some cell starts with a quote.
func (d dialect) hasQuotedCell(text []byte) bool {
	for at := 0; ; at++ {
		next := bytes.IndexByte(text[at:], '"')
		if next < 0 {
			return false
		}
		at += next
		if d.startsCell(text, at) {
			return true
		}
	}
}

// countRows counts the records that are well formed and have the usual number of cells, and the others.
func (d dialect) countRows(head []byte) (sound, broken int) {
	records := sample(head, 1, d, len(head))
	usual := usualWidth(records)
	for _, r := range records {
		sound += btoi(r.err == nil && hasWidth(r.cells, usual))
	}
	return sound, len(records) - sound
}
