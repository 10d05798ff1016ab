package table

import (
	"bytes"
	"unicode"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Blanks is the separator of a table whose cells are separated by runs of spaces and tabs.
const Blanks = ' '

// splitter cuts text into records and cells. Unlike encoding/csv, it does not copy the cells out of the text.
type splitter struct {
	dialect
	cells       [][]byte // of the latest record
	quotedCells int      // the number of those cells that were in quotes
}

var errQuote error = message.New(diagnostic.Malformed, `extraneous or missing " in a quoted cell (double a quote inside one: "5"" disk")`)

// split sets s.cells to the cells of the text's first record. It returns the record's length in bytes, and its number of lines.
func (s *splitter) split(text []byte) (length, lines int, err error) {
	s.cells, s.quotedCells = s.cells[:0], 0
	for at := 0; ; at++ {
		at = s.skipBlanks(text, at)
		from, quoted := at, false
		if at < len(text) && text[at] == '"' {
			switch end, outcome := s.quotedCell(text, at, true); outcome {
			case neverClosed:
				return len(text), 1, errQuote
			case closed, closedWithEscapes:
				cell := text[at+1 : end]
				lines += bytes.Count(cell, []byte{'\n'})
				s.cells = append(s.cells, trim(unquote(cell, outcome)))
				s.quotedCells++
				from, at, quoted = end+1, end+1, true
			}
		}
		if s.separator == Blanks {
			for at < len(text) && text[at] != ' ' && text[at] != '\t' && text[at] != '\n' {
				at++
			}
		} else {
			for at < len(text) && text[at] != s.separator && text[at] != '\n' {
				at++
			}
		}
		if cell := trim(text[from:at]); !quoted {
			s.cells = append(s.cells, cell)
		} else if len(cell) > 0 {
			err = errQuote
		}
		if at == len(text) || text[at] == '\n' {
			return min(at+1, len(text)), lines + 1, err
		}
	}
}

// isBlank reports whether a byte is a space, or a tab that is not the separator.
func (d dialect) isBlank(c byte) bool { return c == ' ' || c == '\t' && d.separator != '\t' }

// skipBlanks returns the first position, from at on, that does not hold a blank.
func (d dialect) skipBlanks(text []byte, at int) int {
	for at < len(text) && d.isBlank(text[at]) {
		at++
	}
	return at
}

// trim takes off spaces of any kind, and the marks that start or end a file.
func trim(cell []byte) []byte {
	const printable = '~' - '!' + 1 // the number of ASCII characters that are neither spaces nor controls
	if n := len(cell); n == 0 || cell[0]-'!' < printable && cell[n-1]-'!' < printable {
		return cell
	}
	return bytes.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' })
}

// lastEnd returns the length of the whole records at the start of text.
func (d dialect) lastEnd(text []byte) (end int) {
	for at := 0; at < len(text); {
		quote := bytes.IndexByte(text[at:], '"')
		if quote < 0 {
			quote = len(text) - at
		}
		if line := bytes.LastIndexByte(text[at:at+quote], '\n'); line >= 0 {
			end = at + line + 1
		}
		at += quote
		if at < len(text) && d.startsCell(text, at) {
			closing, outcome := d.quotedCell(text, at, false)
			if outcome == neverClosed {
				break
			} else if outcome != notQuoted {
				at = closing
			}
		}
		at++
	}
	return end
}

// startsCell reports whether a position is at the start of a cell, apart from any blanks before it.
func (d dialect) startsCell(text []byte, at int) bool {
	for ; at > 0 && d.isBlank(text[at-1]); at-- {
		if d.separator == Blanks {
			return true
		}
	}
	return at == 0 || text[at-1] == d.separator || text[at-1] == '\n'
}

// width returns the number of cells, without the empty ones at the end.
func width[T string | []byte](cells []T) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

func asStrings(cells [][]byte) []string {
	copied := make([]string, len(cells))
	for k, cell := range cells {
		copied[k] = string(cell)
	}
	return copied
}
