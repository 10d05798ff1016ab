package cell

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/reprise-opt/reprise/internal/input/text"
)

// Plain parses the numbers that fill most files.
func Plain[T string | []byte](n *Notation, cell T) (float64, bool) {
	if n.Decimal == '.' {
		return withPoint(cell)
	}
	var scratch [32]byte
	copied := append(scratch[:0], cell...)
	for k, c := range copied {
		if c == '.' {
			return 0, false
		}
		if c == ',' {
			copied[k] = '.'
		}
	}
	return withPoint(copied)
}

func withPoint[T string | []byte](cell T) (float64, bool) {
	if v, length := text.Decimal(cell); length == len(cell) {
		return v, length > 0
	}
	if cell[len(cell)-1]-'0' > 9 {
		return 0, false
	}
	for k := range len(cell) { // so that no error is made in vain
		if c := cell[k]; c-'0' > 9 && c != '.' && c|0x20 != 'e' && (c != '-' && c != '+' || k > 0 && cell[k-1]|0x20 != 'e') {
			return 0, false
		}
	}
	v, err := text.Number(cell)
	return v, err == nil
}

// Amount is a cell parted from what an office writes around a number.
type Amount struct {
	Digits, Currency  string
	Negative, Percent bool
}

// currencyNames are the commonest that are letters. Every symbol that Unicode lists counts too.
var currencyNames = []string{"US$", "AU$", "CA$", "NZ$", "HK$", "R$", "A$", "C$", "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN", "kr", "zł", "Kč"}

// Split takes off a sign, a currency and a percent sign, each once and in any order.
func Split(cell string) (a Amount) {
	s, signed := Decode(cell), false
	if strings.IndexByte(s, 0xef) >= 0 { // which starts the full-width forms of East Asia
		s = norm.NFKC.String(s)
	}
	for {
		s = strings.TrimSpace(s)
		first, head := utf8.DecodeRuneInString(s)
		last, tail := utf8.DecodeLastRuneInString(s)
		switch unit := a.Currency != "" || a.Percent; {
		case len(s) <= head:
			a.Digits = s
			return a
		case !signed && first == '(' && last == ')':
			s, signed, a.Negative = s[1:len(s)-1], true, true
		case !unit && last == '%':
			s, a.Percent = s[:len(s)-1], true
		case !unit && unicode.Is(unicode.Sc, first):
			s, a.Currency = s[head:], s[:head]
		case !unit && unicode.Is(unicode.Sc, last):
			s, a.Currency = s[:len(s)-tail], s[len(s)-tail:]
		case !signed && (isMinus(first) || first == '+'):
			s, signed, a.Negative = s[head:], true, first != '+'
		case !signed && isMinus(last):
			s, signed, a.Negative = s[:len(s)-tail], true, true
		case !unit && (unicode.IsLetter(first) || unicode.IsLetter(last)) && a.cutCurrencyName(&s):
		default:
			a.Digits = s
			return a
		}
	}
}

func isMinus(r rune) bool { return r == '-' || r == '−' || r == '–' }

// cutCurrencyName wants a space beside letters, since CAD12 may be a code.
func (a *Amount) cutCurrencyName(s *string) bool {
	if !strings.ContainsAny(*s, "$ \u00a0") {
		return false
	}
	for _, name := range currencyNames {
		after, leads := strings.CutPrefix(*s, name)
		before, trails := strings.CutSuffix(*s, name)
		switch {
		case leads && (strings.HasSuffix(name, "$") || after != strings.TrimSpace(after)):
			*s, a.Currency = after, name
		case trails && before != strings.TrimSpace(before):
			*s, a.Currency = before, name
		default:
			continue
		}
		return true
	}
	return false
}

// SettlesPoint reports whether the currency is one that is written with a decimal point.
func (a Amount) SettlesPoint() bool { return a.Currency == "$" || a.Currency == "£" }

// ungroup appends digits without their marks of thousands, and with a decimal point. It counts the marks that
// are a point or a comma. Groups of two are India's.
func ungroup(out []byte, digits string, decimal byte) (_ []byte, marks int, ok bool) {
	var mark rune
	group, short, end := 0, false, len(digits)
	for k, r := range digits {
		if r >= '0' && r <= '9' {
			out, group = append(out, byte(r)), group+1
			continue
		}
		if r == rune(decimal) || !strings.ContainsRune(",.'’ \u00a0\u202f", r) {
			end = k
			break
		}
		if mark == 0 && (group == 0 || group > 3 || digits[0] == '0') || mark != 0 && (r != mark || group != 3 && (group != 2 || r != ',')) {
			return out, 0, false
		}
		short, mark, group = short || mark != 0 && group == 2, r, 0
		if r == ',' || r == '.' {
			marks++
		}
	}
	if mark != 0 && group != 3 || short && strings.IndexRune(digits, mark) == 3 {
		return out, 0, false
	}
	for k, r := range digits[end:] {
		switch {
		case r == rune(decimal) && k == 0:
			r = '.'
		case r == '−':
			r = '-'
		case r == '.' || r >= utf8.RuneSelf:
			return out, 0, false
		}
		out = append(out, byte(r))
	}
	return out, marks, len(out) > 0 && out[0] != '-' && out[0] != '+'
}

// Fits reports whether some digits are a number with this decimal mark.
func Fits(digits string, decimal byte) bool {
	var scratch [32]byte
	bare, _, ok := ungroup(scratch[:0], digits, decimal)
	if ok {
		_, ok = withPoint(bare)
	}
	return ok
}

// EitherWay reports whether the one mark in some digits could be a decimal one or one of thousands.
func EitherWay(digits string) bool {
	at := len(digits) - 4
	return at >= 1 && at <= 3 && digits[0] != '0' && (digits[at] == '.' || digits[at] == ',') && areDigits(digits[:at]) && areDigits(digits[at+1:])
}

// Read parses a cell that is not missing. It also returns its currency, if it has one.
func (n *Notation) Read(cell string) (v float64, currency string, ok bool) {
	if v, ok = Plain(n, cell); ok {
		return v, "", true
	}
	if v, ok = Truth(cell); ok {
		return v, "", true
	}
	a := Split(cell)
	if a.Currency != "" && a.Digits == "-" { // as the accounting format shows 0
		return 0, a.Currency, true
	}
	var scratch [32]byte
	bare, marks, ok := ungroup(scratch[:0], a.Digits, n.Decimal)
	if !ok || marks == 1 && !n.Grouped && EitherWay(a.Digits) && !a.SettlesPoint() {
		return 0, "", false
	}
	if v, ok = withPoint(bare); ok && a.Percent {
		// An exponent gives the number that the decimal fraction would, where a division may round.
		if v /= 100; !areDigits(a.Digits) && !strings.ContainsAny(a.Digits, "eE") {
			v, ok = withPoint(append(bare, "e-2"...))
		}
	}
	if a.Negative {
		v = -v
	}
	return v, a.Currency, ok
}

// The kinds of Fault.
var (
	ErrNotNumber = errors.New("which is not a number")
	ErrNotation  = errors.New("the decimal mark is taken to be")
)

// Fault says why Read refuses a cell. It completes a sentence that starts with the column.
func (n *Notation) Fault(cell string) error {
	digits := Split(cell).Digits
	_, err := text.Number(cell)
	switch {
	case strings.ContainsAny(digits, ".,") && (Fits(digits, '.') || Fits(digits, ',')):
		taken, other := "point", "comma"
		if n.Decimal == ',' {
			taken, other = other, taken
		}
		return fmt.Errorf("is %s, but %w a %s (--decimal %s says otherwise)", text.Quote(Decode(cell)), ErrNotation, taken, other)
	case err != nil && !strings.HasSuffix(err.Error(), ErrNotNumber.Error()):
		return err
	}
	return fmt.Errorf("is %s, %w", text.Quote(Decode(cell)), ErrNotNumber)
}

// IsZeroPadded reports whether a cell is digits with a 0 in front, as codes are.
func IsZeroPadded[T string | []byte](s T) bool {
	for k := range len(s) {
		if s[k]-'0' > 9 || s[0] != '0' {
			return false
		}
	}
	return len(s) > 1
}

// CutUnit parts a cell such as 39.1 mm or 80m² at its first letter. The unit is empty if there is none, or it is too long for one.
func CutUnit(cell string) (number, unit string) {
	at := strings.IndexFunc(cell, func(r rune) bool { return unicode.IsLetter(r) || r == '°' })
	if at < 1 || len(cell)-at > 12 {
		return cell, ""
	}
	return strings.TrimSpace(cell[:at]), cell[at:]
}

// HasPercentSign reports whether a cell has a percent sign, which may be the full-width one.
func HasPercentSign(cell string) bool {
	return strings.IndexByte(cell, '%') >= 0 || strings.Contains(cell, "％")
}

// IsLongCode reports whether a cell is a whole number with more digits than a float64 is sure to hold.
// One that ends in 000 does not count, since it may be a time in nanoseconds or a rounded amount.
func IsLongCode(cell string) bool {
	return len(cell) > 15 && areDigits(cell) && !strings.HasSuffix(cell, "000")
}
