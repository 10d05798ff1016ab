// Package cell reads the cells of a table as people write them: numbers, dates, levels and marks of
// missing values. A cell that is valid UTF-8 is read with no allocation.
package cell

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/reprise-opt/reprise/internal/input/text"
)

// Notation is how a table writes its numbers and its missing cells.
type Notation struct {
	// Decimal is the decimal mark: a point or a comma.
	Decimal byte
	// Grouped allows a lone thousands separator, as in 1,234, which could also be a decimal mark.
	Grouped bool
	// Marks are the texts that stand for a missing value. It is nil for the UsualMarks.
	Marks      []string
	markValues []float64 // the values of the marks that are numbers
}

// NewNotation returns the notation with a decimal mark and some marks of missing values. A decimal mark of 0
// means that the mark is not known yet, and a point is then supposed.
func NewNotation(decimal byte, marks []string) Notation {
	n := Notation{Decimal: cmp.Or(decimal, '.'), Grouped: decimal != 0, Marks: marks}
	for _, mark := range marks {
		if v, err := text.Number(mark); err == nil {
			n.markValues = append(n.markValues, v)
		}
	}
	return n
}

// UsualMarks stand for a missing value, as an empty cell does.
var UsualMarks = []string{"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NAN", "<NA>", "NULL", "null", "?"}

// IsMissing reports whether a cell is empty or is a mark of a missing value. Such a cell is missing in any kind of column.
func (n *Notation) IsMissing(cell string) bool {
	if n.Marks != nil {
		return cell == "" || slices.Contains(n.Marks, cell) || n.isMarkByValue(cell)
	}
	return cell == "" || cell[0] > '9' && slices.Contains(UsualMarks, cell) || cell == "#N/A"
}

// isMarkByValue reports whether the cell is another way to write a mark, as -999.0 is of -999.
func (n *Notation) isMarkByValue(cell string) bool {
	if len(n.markValues) == 0 {
		return false
	}
	v, ok := Plain(n, cell)
	return ok && slices.Contains(n.markValues, v)
}

// IsPlaceholder reports whether a cell, such as a dash or #DIV/0!, stands for a missing value
// if it is among numbers or dates. Among text, it may be a value.
func IsPlaceholder(cell string) bool {
	switch cell {
	case "-", "--", "–", "—", "−", "..", "...", "…": // as printed tables have
		return true
	case "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#WERT!", "#BEZUG!", "#NV", "#ZAHL!":
		return true
	case `\N`, "Null", "(null)", "<null>", "[NULL]", "NaT", "-nan", "-NaN": // as databases and libraries write
		return true
	}
	// SAS, SPSS and Stata write a full stop, and perhaps a letter for the reason.
	return cell == "." || len(cell) == 2 && cell[0] == '.' && (cell[1]|0x20-'a' < 26 || cell[1] == '_')
}

// Boolean returns 1 for TRUE and 0 for FALSE, in any letter case. ok is false for any other cell.
func Boolean(cell string) (v float64, ok bool) {
	if len(cell) == 4 && strings.EqualFold(cell, "true") {
		return 1, true
	}
	return 0, len(cell) == 5 && strings.EqualFold(cell, "false")
}

// Look is what a cell looks like, whatever the decimal mark is.
type Look int

const (
	// Absent is a missing cell.
	Absent Look = iota
	// Numeral is a number, an amount, a percentage, an infinity or a Boolean.
	Numeral
	// Word is any other cell, such as a name or a date.
	Word
)

// LookOf returns what a cell looks like. It is for guesses about a table's layout.
func (n *Notation) LookOf(cell string) Look {
	if n.IsMissing(cell) {
		return Absent
	}
	if _, length := text.Decimal(cell); length == len(cell) {
		return Numeral
	}
	_, isBoolean := Boolean(cell)
	unsigned := strings.ToLower(strings.TrimLeft(cell, "+-"))
	if isBoolean || unsigned == "inf" || unsigned == "infinity" || LooksLikeNumber(cell) {
		return Numeral
	}
	return Word
}

var digitsAndMarks = regexp.MustCompile(`^[.,]?\d[\d.,'’\s\x{a0}\x{202f}]*([eE][-+−]?\d+)?$`)

// LooksLikeNumber reports whether a cell is digits with marks among them, as −1.5, 1,5, 7% and $3 are.
func LooksLikeNumber(cell string) bool {
	return strings.ContainsAny(cell, "0123456789") && digitsAndMarks.MatchString(Split(cell).Digits)
}

// Decode returns text as UTF-8, with its accents composed and no spaces around it. Text that is not UTF-8 is taken for Windows-1252.
func Decode(cell string) string {
	var bits byte
	for k := range len(cell) {
		bits |= cell[k]
	}
	if bits < utf8.RuneSelf {
		return strings.TrimSpace(cell)
	}
	if !utf8.ValidString(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().String(cell) // takes any bytes
	}
	cell = strings.TrimSpace(cell)
	if norm.NFC.QuickSpanString(cell) == len(cell) {
		return cell
	}
	return norm.NFC.String(cell)
}

// Level returns the name of the level that a cell of a category stands for. Cells that programs
// write for the same value in different ways (2 and 2.0, True and TRUE) get the same name.
func (n *Notation) Level(cell string) string {
	if v, ok := Boolean(cell); ok {
		return [...]string{"FALSE", "TRUE"}[int(v)]
	}
	at := strings.IndexByte(cell, n.Decimal)
	if at < 0 {
		return Decode(cell)
	}
	whole, fraction := strings.TrimPrefix(cell[:at], "-"), cell[at+1:]
	switch {
	case !areDigits(whole) || !areDigits(fraction) || whole[0] == '0' && len(whole) > 1:
		return Decode(cell)
	case strings.Trim(fraction, "0") == "":
		return cell[:at]
	case n.Decimal == '.':
		return cell
	}
	return cell[:at] + "." + fraction
}

// Spelling is Level for a column of codes in which 311, 311.0 and 311.00 differ. It keeps the zeros after a decimal mark.
func (n *Notation) Spelling(cell string) string {
	level := n.Level(cell)
	zeros, dropped := strings.CutPrefix(cell, level)
	switch {
	case !dropped || len(zeros) < 2 || zeros[0] != n.Decimal:
		return level
	case n.Decimal == '.':
		return cell
	}
	return level + "." + zeros[1:]
}

func areDigits(s string) bool {
	for k := range len(s) {
		if s[k]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

// AppendFolded appends a level's folded form to key. Spellings have the same folded form if they differ only in
// letter case, spaces, a full stop at the end, or the leading zeros that spreadsheets drop.
func AppendFolded(key []byte, level string) []byte {
	if norm.NFKC.QuickSpanString(level) < len(level) {
		level = norm.NFKC.String(level)
	}
	if IsZeroPadded(level) {
		level = level[len(level)-max(1, len(strings.TrimLeft(level, "0"))):]
	}
	for _, r := range strings.TrimRight(level, ". ") {
		if !unicode.IsSpace(r) {
			key = utf8.AppendRune(key, unicode.ToLower(r))
		} else if len(key) > 0 && key[len(key)-1] != ' ' {
			key = append(key, ' ')
		}
	}
	if len(key) == 0 {
		return append(key, level...)
	}
	return key
}

// Folded returns a level's folded form: see AppendFolded.
func Folded(level string) string { return string(AppendFolded(nil, level)) }

// CompareLevels orders levels: numbers come first, by their values, and then text, by its code points.
func CompareLevels(a, b string) int {
	x, aIsNumber := withPoint(a)
	y, bIsNumber := withPoint(b)
	switch {
	case aIsNumber && bIsNumber:
		return cmp.Or(cmp.Compare(x, y), strings.Compare(a, b))
	case aIsNumber:
		return -1
	case bIsNumber:
		return 1
	}
	return strings.Compare(a, b)
}

// SimilarPair returns two words that have the same folded form, and so may be two spellings of one word. It returns nil if there are none.
func SimilarPair(words []string) []string {
	seen := map[string]string{}
	for _, word := range words {
		if other, twice := seen[Folded(word)]; twice {
			return []string{other, word}
		}
		seen[Folded(word)] = word
	}
	return nil
}
