package office

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A workbook stores dates, times and durations as numbers of days. Only a cell's number format tells them from other numbers.

// numberFormat is what a number format says about the numbers that it shows.
type numberFormat struct {
	kind   formatKind
	digits int // the least number of digits that a paddedFormat shows
}

type formatKind uint8

const (
	plainFormat   formatKind = iota
	paddedFormat             // a code with leading zeros, such as 00000
	booleanFormat            // LibreOffice's way to show a number as TRUE or FALSE
	dateFormat               // a date, such as d mmm yyyy
	clockFormat              // hours, minutes or seconds without a date, such as h:mm
	dateAndClockFormat
	elapsedFormat // a duration, such as [h]:mm
)

// builtInFormat describes the formats that a workbook gives only by their
// number. Those from 27 to 36 and from 50 on are East Asian and Thai.
func builtInFormat(id int) numberFormat {
	between := func(first, last int) bool { return id >= first && id <= last }
	switch {
	case id == 46, id == 79:
		return numberFormat{kind: elapsedFormat}
	case between(18, 21), id == 45, id == 47, between(32, 33), between(75, 76), id == 78, id == 80:
		return numberFormat{kind: clockFormat}
	case id == 22, id == 77, between(34, 35), between(55, 56): // the last four are dates in some languages, and times in others
		return numberFormat{kind: dateAndClockFormat}
	case between(14, 17), between(27, 31), id == 36, between(50, 58), between(71, 74), id == 81:
		return numberFormat{kind: dateFormat}
	}
	return numberFormat{}
}

var (
	// literalText matches the pieces of a format's code that are shown as they are: quoted text,
	// an escaped character, a space as wide as a character, and a character that fills the cell.
	literalText = regexp.MustCompile(`"[^"]*"|[\\_*!].`)
	elapsedUnit = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	// decoration matches a colour, a condition, a currency or a language, and the names of the general format.
	decoration = regexp.MustCompile(`\[[^\]]*\]|general|standard|g/`)
	// secondsFraction matches the only placeholders of digits that a time has.
	secondsFraction = regexp.MustCompile(`(s\]?)[.,]0+`)
	halfOfDay       = regexp.MustCompile(`am/pm|a/p`)
	paddedDigits    = regexp.MustCompile(`^#*(0[0#]+)$`)
)

// parseNumberFormat reads a format's code. Of its sections, the first that shows the value decides.
func parseNumberFormat(code string) numberFormat {
	code = strings.ToLower(code)
	if code == `"true";"true";"false"` {
		return numberFormat{kind: booleanFormat}
	}
	for section := range strings.SplitSeq(literalText.ReplaceAllStringFunc(code, maskLiteral), ";") {
		isElapsed := elapsedUnit.MatchString(section)
		symbols := decoration.ReplaceAllString(secondsFraction.ReplaceAllString(section, "$1"), "")
		symbols = halfOfDay.ReplaceAllString(symbols, "h")
		hasClock := strings.ContainsAny(symbols, "hs")
		// An m is minutes beside hours or seconds, and otherwise a month. An e is a year of an era, and aaa a weekday.
		hasDate := strings.ContainsAny(symbols, "yde") || strings.Contains(symbols, "mmm") || strings.Contains(symbols, "aaa") ||
			strings.Contains(symbols, "m") && !hasClock
		padded := paddedDigits.FindStringSubmatch(strings.TrimSpace(symbols))
		switch {
		case isElapsed:
			return numberFormat{kind: elapsedFormat}
		case padded != nil:
			return numberFormat{kind: paddedFormat, digits: len(padded[1])}
		case strings.ContainsAny(symbols, "0#?@") || strings.Contains(section, "general"):
			return numberFormat{}
		case hasDate && hasClock:
			return numberFormat{kind: dateAndClockFormat}
		case hasDate:
			return numberFormat{kind: dateFormat}
		case hasClock:
			return numberFormat{kind: clockFormat}
		}
	}
	return numberFormat{}
}

// maskLiteral replaces literal text by a character that is no symbol, or by nothing if it only adds space.
func maskLiteral(literal string) string {
	if literal[0] == '_' || literal[0] == '*' {
		return ""
	}
	return "'"
}

// appendValue appends a stored number as what its format says it is.
func (f numberFormat) appendValue(out []byte, v float64, startsIn1904 bool) []byte {
	const (
		// A cell that shows only a time, but holds this many days, has a date too.
		longestClock = 400
		// These are the days that fit in a time.Duration, and the days from 1900 to the years 1000 and 10000.
		longestDuration, firstDate, lastDate = 100_000, -328_000, 2_958_466
	)
	isTime := f.kind >= dateFormat
	// Dates start at 1 in a workbook of the 1900 system, so a smaller value is a time of day.
	lacksDate := !startsIn1904 && v < 1 && (v > 0 || v == 0 && f.kind == dateAndClockFormat)
	switch {
	case f.kind == booleanFormat:
		return appendBoolean(out, v != 0)
	case f.kind == paddedFormat && v >= 0 && v == math.Trunc(v):
		digits := strconv.FormatFloat(v, 'f', -1, 64)
		return append(append(out, strings.Repeat("0", max(0, f.digits-len(digits)))...), digits...)
	case f.kind == elapsedFormat && math.Abs(v) >= longestDuration:
		return appendFloat(out, v, 64)
	case f.kind == elapsedFormat, f.kind == clockFormat && math.Abs(v) < longestClock, isTime && lacksDate:
		return appendClock(out, time.Duration(milliseconds(v))*time.Millisecond)
	case isTime && v >= firstDate && v < lastDate:
		return appendDateTime(out, serialDate(v, startsIn1904))
	}
	return appendFloat(out, v, 64)
}

// milliseconds rounds days to the finest unit that a spreadsheet shows. The digits beyond it are rounding errors.
func milliseconds(days float64) int64 { return int64(math.Round(days * secondsPerDay * 1000)) }

// serialDate returns the date and time that a number of days stands for.
func serialDate(days float64, startsIn1904 bool) time.Time {
	epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case startsIn1904:
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	case days >= 1 && days < 60: // Excel counts a 29 February 1900, which never was, as day 60
		days++
	}
	return time.UnixMilli(epoch.UnixMilli() + milliseconds(days)).UTC()
}
