package cell

import (
	"strings"
	"time"
)

// Order says how a date such as 9/3/2024 is read.
type Order string

const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// scanner is what is left of a cell.
type scanner struct{ rest string }

func (s *scanner) digits() (value, count int) {
	for ; count < len(s.rest) && count < 10 && s.rest[count]-'0' <= 9; count++ {
		value = 10*value + int(s.rest[count]-'0')
	}
	s.rest = s.rest[count:]
	return value, count
}

// skip passes over any of some bytes, and returns them.
func (s *scanner) skip(set string) (skipped string) {
	n := 0
	for k := 0; k < len(set) && n < len(s.rest); k++ {
		if set[k] == s.rest[n] {
			n, k = n+1, -1
		}
	}
	skipped, s.rest = s.rest[:n], s.rest[n:]
	return skipped
}

// word takes the first of some names that the next letters spell, or shorten to at least so many. It counts from 1.
func (s *scanner) word(least int, names ...string) int {
	n := 0
	for n < len(s.rest) && s.rest[n]|0x20-'a' < 26 {
		n++
	}
	for k := 0; n >= least && k < len(names); k++ {
		if name := names[k]; n <= len(name) && strings.EqualFold(s.rest[:n], name[:n]) {
			s.rest = s.rest[n:]
			return k + 1
		}
	}
	return 0
}

// Date returns the seconds from 1970 to a date, a time of day or a duration in hours, or a date with a time, as the clock shows them: a zone
// is passed over. ordered says whether the order had a say.
func Date(cell string, order Order) (seconds float64, ordered, ok bool) {
	s := scanner{cell}
	if clock, isTime := s.clock(); isTime {
		return clock, false, true
	}
	s.rest = cell
	if s.word(3, weekdays...) > 0 {
		s.skip(",. ")
	}
	year, month, day, ordered := s.calendar(order)
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1000 || year > 9999 || month < 1 || month > 12 || date.Day() != day {
		return 0, false, false
	}
	if s.rest == "" {
		return float64(date.Unix()), ordered, true
	}
	parted := s.skip("T ,") != ""
	clock, ok := s.clock()
	return float64(date.Unix()) + clock, ordered, ok && parted && clock < 86400
}

// field is a number with so many digits, or with none a month's name.
type field struct{ value, digits int }

func (f field) small() bool { return f.digits == 1 || f.digits == 2 }

// year takes two digits for one from 1940 to 2039.
func (f field) year() int {
	switch f.digits {
	case 2:
		return 1940 + (f.value+60)%100
	case 4:
		return f.value
	}
	return 0
}

// fields reads two or three. It returns what parts them, or "" if that varies.
func (s *scanner) fields() (f [3]field, count int, between string) {
	for ; count < len(f); count++ {
		before, gap := s.rest, ""
		if count > 0 {
			gap = s.skip("-/., ")
		}
		if f[count].value, f[count].digits = s.digits(); f[count].digits > 0 {
			s.word(2, "st", "nd", "rd", "th")
		} else if f[count].value = s.word(3, months...); f[count].value == 0 {
			s.rest = before
			break
		}
		if count == 1 {
			between = gap
		} else if gap != between {
			between = ""
		}
	}
	return f, count, between
}

// calendar gives the year 0 for anything but a date.
func (s *scanner) calendar(order Order) (year, month, day int, ordered bool) {
	f, count, between := s.fields()
	a, b, c, marked := f[0], f[1], f[2], between == "-" || between == "/" || between == "." || between == ". "
	switch {
	case count == 1 && a.digits == 8 && a.value >= 1800_00_00 && a.value < 2200_00_00:
		return a.value / 1_00_00, a.value / 100 % 100, a.value % 100, false
	case count == 3 && a.digits == 4 && c.small() && (b.digits == 0 || b.small() && marked):
		return a.value, b.value, c.value, false
	case count == 3 && a.small() && b.digits == 0:
		return c.year(), b.value, a.value, false
	case count == 3 && a.digits == 0 && b.small():
		return c.year(), a.value, b.value, false
	case count == 3 && a.small() && b.small() && marked && (between != "." || c.digits == 4 || a.digits+b.digits == 4): // 1.2.10 is a version
		if order == MonthFirst {
			a, b = b, a
		}
		return c.year(), b.value, a.value, a.value != b.value
	case count == 2 && a.digits == 4 && (b.digits == 0 || b.digits == 2 && between == "-"):
		return a.value, b.value, 1, false
	case count == 2 && b.digits == 4 && (a.digits == 0 || a.digits == 2 && between == "/"):
		return b.value, a.value, 1, false
	}
	return 0, 0, 0, false
}

// clock reads the rest as hours, minutes and perhaps seconds.
func (s *scanner) clock() (seconds float64, ok bool) {
	hour, digits := s.digits()
	if digits < 1 || digits > 4 || s.skip(":") != ":" {
		return 0, false
	}
	minute, digits := s.digits()
	second, more := 0, 2
	if s.skip(":") != "" {
		second, more = s.digits()
	}
	if s.skip(".,") != "" {
		s.skip("0123456789")
	}
	s.skip(" \u202f")
	if half := s.word(2, "am", "pm"); half > 0 && hour <= 12 {
		hour = hour%12 + 12*(half-1)
	}
	if s.word(1, "z", "utc", "gmt"); s.skip("+-") != "" {
		_, width := s.digits()
		if width == 2 && s.skip(":") != "" {
			s.digits()
		}
	}
	return float64(3600*hour + 60*minute + second), s.rest == "" && digits == 2 && more == 2 && minute < 60 && second <= 60
}
