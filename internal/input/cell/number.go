package cell

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Plain parses a plain number: digits with at most a sign, the notation's decimal mark and an exponent.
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

// withPoint parses a plain number whose decimal mark is a point.
func withPoint[T string | []byte](cell T) (float64, bool) {
	if v, length := text.Decimal(cell); length == len(cell) {
		return v, length > 0
	}
	if cell[len(cell)-1]-'0' > 9 {
		return 0, false
	}
	for k := range len(cell) { // text.Number would allocate an error for most of the cells that this loop refuses
		c := cell[k]
		isSign := (c == '-' || c == '+') && (k == 0 || cell[k-1]|0x20 == 'e')
		if c-'0' > 9 && c != '.' && c|0x20 != 'e' && !isSign {
			return 0, false
		}
	}
	v, err := text.Number(cell)
	return v, err == nil
}

// Amount is a cell split into its digits, with any marks among them, and the sign, currency or percent sign around them.
type Amount struct {
	Digits, Currency  string
	Negative, Percent bool
}

// currencyNames are the commonest currencies that are written with letters. Every currency symbol in Unicode counts too.
var currencyNames = []string{"US$", "AU$", "CA$", "NZ$", "HK$", "R$", "A$", "C$", "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN", "kr", "zł", "Kč"}

// Split takes a sign, and a currency or a percent sign, off a cell. They may come in any order, and brackets count as a minus sign.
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

// cutCurrencyName moves a currency's name from either end of s to the amount, and reports whether there
// was one. A name that ends in a letter needs a space beside it, since CAD12 may be a code.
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

// ungroup appends a number's digits to out, without their thousands separators and with a decimal point. marks counts the
// separators that are a point or a comma. ok is false unless the groups have three digits, or two as in India's 12,34,567.
func ungroup(out []byte, digits string, decimal byte) (_ []byte, marks int, ok bool) {
	var mark rune
	group, end := 0, len(digits) // the digits since the latest separator, and the end of the whole part
	short := false               // whether some group has two digits
	for k, r := range digits {
		if r >= '0' && r <= '9' {
			out, group = append(out, byte(r)), group+1
			continue
		}
		if r == rune(decimal) || !strings.ContainsRune(",.'’ \u00a0\u202f", r) {
			end = k
			break
		}
		isFirstGroup := mark == 0
		fitsFirst := group >= 1 && group <= 3 && digits[0] != '0'
		fitsLater := r == mark && (group == 3 || group == 2 && r == ',')
		if isFirstGroup && !fitsFirst || !isFirstGroup && !fitsLater {
			return out, 0, false
		}
		short = short || !isFirstGroup && group == 2
		mark, group = r, 0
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

// EitherWay reports whether some digits, such as 1,234, have one mark that could be a decimal mark or a thousands separator.
func EitherWay(digits string) bool {
	at := len(digits) - 4
	if at < 1 || at > 3 || digits[0] == '0' {
		return false
	}
	return (digits[at] == '.' || digits[at] == ',') && areDigits(digits[:at]) && areDigits(digits[at+1:])
}

// Read parses a number, a Boolean, an amount or a percentage. It also returns the cell's currency, if it has one.
func (n *Notation) Read(cell string) (v float64, currency string, ok bool) {
	if v, ok = Plain(n, cell); ok {
		return v, "", true
	}
	if v, ok = Boolean(cell); ok {
		return v, "", true
	}
	a := Split(cell)
	if a.Currency != "" && a.Digits == "-" { // as the accounting format shows 0
		return 0, a.Currency, true
	}
	var scratch [32]byte
	bare, marks, ok := ungroup(scratch[:0], a.Digits, n.Decimal)
	isAmbiguous := marks == 1 && !n.Grouped && EitherWay(a.Digits) && !a.SettlesPoint()
	if !ok || isAmbiguous {
		return 0, "", false
	}
	v, ok = withPoint(bare)
	if ok && a.Percent {
		v /= 100
		// Dividing a fraction would round it twice. With an exponent, 12.3% is exactly the number that 0.123 is.
		if !areDigits(a.Digits) && !strings.ContainsAny(a.Digits, "eE") {
			v, ok = withPoint(append(bare, "e-2"...))
		}
	}
	if a.Negative {
		v = -v
	}
	return v, a.Currency, ok
}

// ErrNotNumber is wrapped by the Fault of a cell that is not a number in any notation.
var ErrNotNumber = errors.New("which is not a number")

// NeedsOtherMark reports whether a cell that Read refuses would be a number if its marks were read in another way.
func NeedsOtherMark(cell string) bool {
	digits := Split(cell).Digits
	return strings.ContainsAny(digits, ".,") && (Fits(digits, '.') || Fits(digits, ','))
}

// Fault says why Read refuses a cell. Its text completes a sentence that starts with the column.
func (n *Notation) Fault(cell string) error {
	quoted := text.Quote(Decode(cell))
	if NeedsOtherMark(cell) {
		taken, other := "point", "comma"
		if n.Decimal == ',' {
			taken, other = other, taken
		}
		return message.New(diagnostic.InvalidValue, "is %s, but the decimal mark is taken to be a %s (%v says otherwise)", quoted, taken, message.Setting("Decimal", other))
	}
	if _, err := text.Number(cell); err != nil && !strings.HasSuffix(err.Error(), ErrNotNumber.Error()) {
		return err // the cell is empty, infinite or too large
	}
	return fmt.Errorf("is %s, %w", quoted, ErrNotNumber)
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

// CutUnit splits a cell such as 39.1 mm or 80m² at its first letter. The unit is empty if there is no letter, or if the rest is too long for a unit.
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
