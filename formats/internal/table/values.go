package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/reprise-opt/reprise/formats/internal/text"
)

// notation is how a table writes its numbers and its missing cells.
type notation struct {
	decimal byte
	// grouped allows a lone mark of thousands, as in 1,234, which could be a decimal one.
	grouped    bool
	marks      []string  // nil for the usual
	markValues []float64 // of those that are numbers
}

var usualMarks = []string{"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NAN", "<NA>", "NULL", "null", "?"}

func (n *notation) isMissing(cell string) bool {
	if n.marks != nil {
		return cell == "" || slices.Contains(n.marks, cell) || n.isMarkByValue(cell)
	}
	return cell == "" || slices.Contains(usualMarks, cell)
}

// isMarkByValue reports whether the cell is another way to write a mark, as -999.0 is of -999.
func (n *notation) isMarkByValue(cell string) bool {
	if len(n.markValues) == 0 {
		return false
	}
	var scratch [64]byte
	v, ok := n.plain([]byte(cell), scratch[:0])
	return ok && slices.Contains(n.markValues, v)
}

// truth returns 1 for TRUE and 0 for FALSE, in any letter case.
func truth(cell string) (v float64, ok bool) {
	if strings.EqualFold(cell, "true") {
		return 1, true
	}
	return 0, strings.EqualFold(cell, "false")
}

// plain parses the numbers that fill most files. It may use the scratch.
func (n *notation) plain(cell, scratch []byte) (float64, bool) {
	if n.decimal == ',' {
		if bytes.IndexByte(cell, '.') >= 0 {
			return 0, false
		}
		if comma := bytes.IndexByte(cell, ','); comma >= 0 {
			cell = append(scratch[:0], cell...)
			cell[comma] = '.'
		}
	}
	if v, length := text.Decimal(cell); length == len(cell) {
		return v, length > 0
	}
	if cell[len(cell)-1]-'0' > 9 {
		return 0, false
	}
	v, err := text.Number(cell)
	return v, err == nil
}

// thousands matches a number with marks of thousands, for each decimal mark.
var thousands = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((,\d{3})+|([ '’\x{a0}\x{202f}]\d{3})+)(\.\d*)?$`),
	',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((\.\d{3})+|([ '’\x{a0}\x{202f}]\d{3})+)(,\d*)?$`),
}

// eitherWay matches a number whose one mark could be a decimal one or one of thousands.
var eitherWay = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)

var errNotNumber = errors.New("which is not a number")

// number parses any cell that is not missing. Its error completes a sentence that starts with the column.
func (n *notation) number(cell string) (float64, error) {
	if v, ok := truth(cell); ok {
		return v, nil
	}
	bare := strings.ReplaceAll(decode(cell), "−", "-")
	if thousands[n.decimal].MatchString(bare) && (n.grouped || !eitherWay.MatchString(bare)) {
		bare = strings.Map(func(r rune) rune {
			if r == rune(n.decimal) || r == '-' || r >= '0' && r <= '9' {
				return r
			}
			return -1
		}, bare)
	}
	if v, ok := n.plain([]byte(bare), nil); ok {
		return v, nil
	}
	other, name := byte(','), "point"
	if n.decimal == ',' {
		other, name = '.', "comma"
	}
	_, err := text.Number(cell)
	switch {
	case numberLike.MatchString(bare) && strings.IndexByte(bare, other) >= 0 && !strings.ContainsAny(bare, "%$€£()"):
		return 0, fmt.Errorf("is %s, but the decimal mark is taken to be a %s: say which it is with --decimal point or --decimal comma", text.Quote(cell), name)
	case err != nil && !strings.HasSuffix(err.Error(), errNotNumber.Error()):
		return 0, err
	}
	return 0, fmt.Errorf("is %s, %w", text.Quote(decode(cell)), errNotNumber)
}

// numberLike matches numbers as people write them: −1.5, 1,5, 7% or $3.
var numberLike = regexp.MustCompile(`^[-+−–($€£.,\s]*\d[\d.,'’\s\x{a0}\x{202f}]*([eE][-+−]?\d+)?[%)$€£\s\x{a0}]*$`)

// sort is what a cell looks like, whatever the notation.
type sort int

const (
	absent sort = iota
	numeral
	word
)

func (n *notation) sortOf(cell string) sort {
	if n.isMissing(cell) {
		return absent
	}
	if _, length := text.Decimal(cell); length == len(cell) {
		return numeral
	}
	_, isTruth := truth(cell)
	if bare := strings.ToLower(strings.TrimLeft(cell, "+-")); isTruth || bare == "inf" || bare == "infinity" || numberLike.MatchString(decode(cell)) {
		return numeral
	}
	return word
}

// decode returns text as UTF-8 with its accents composed. Text that is not UTF-8 is taken for Windows-1252.
func decode(cell string) string {
	if !utf8.ValidString(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().String(cell) // takes any bytes
	}
	return norm.NFC.String(strings.TrimSpace(cell))
}

var plainDecimal = regexp.MustCompile(`^-?(0|[1-9]\d*)[.,]\d+$`)

// level returns a category's name, such that programs that write the same value in different
// ways (2 and 2.0, True and TRUE) agree.
func (n *notation) level(cell string) string {
	if _, ok := truth(cell); ok {
		return strings.ToUpper(cell)
	}
	if whole, fraction, cut := strings.Cut(cell, string(n.decimal)); cut && plainDecimal.MatchString(cell) {
		if strings.Trim(fraction, "0") == "" {
			return whole
		}
		return whole + "." + fraction
	}
	return decode(cell)
}

// compareLevels puts numbers first and in their order, and then text in that of its code points.
func compareLevels(a, b string) int {
	x, errA := text.Number(a)
	y, errB := text.Number(b)
	switch {
	case errA == nil && errB == nil:
		return cmp.Or(cmp.Compare(x, y), strings.Compare(a, b))
	case errA == nil:
		return -1
	case errB == nil:
		return 1
	}
	return strings.Compare(a, b)
}
