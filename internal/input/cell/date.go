package cell

import (
	"math"
	"strings"
	"time"
)

// Day is the number of seconds in a day.
const Day = 86400

// TimeOf returns the time, in UTC, that is the given number of seconds from the start of 1970.
func TimeOf(seconds float64) time.Time {
	whole := math.Floor(seconds)
	return time.Unix(int64(whole), int64(1e9*(seconds-whole))).UTC()
}

// Order says how a date such as 9/3/2024 is read.
type Order string

const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	// YearFirst is for dates such as 24-03-09. A year of four digits may come first in any order.
	YearFirst Order = "ymd"
)

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// Form says which parts a date or a time has.
type Form uint8

const (
	DayAlone Form = iota + 1
	DayAndTime
	// TimeAlone is a time of day or a duration, such as 14:30:00, 2:30 pm or 26:00:00.
	TimeAlone
	// TwoFields is a time such as 14:30. It is read as hours and minutes, but may be minutes and seconds.
	TwoFields
	// MinutesAndSeconds is a time such as 00:58.2, whose fraction shows that its last field is the seconds.
	MinutesAndSeconds
)

// HasDay reports whether the form includes a day of the calendar.
func (f Form) HasDay() bool { return f == DayAlone || f == DayAndTime }

// Moment is a date, a time of day, a duration, or a date with a time.
type Moment struct {
	Form Form
	// Seconds counts the whole seconds from the start of 1970 as the clock shows them, whatever
	// the Zone is. Fraction is the rest.
	Seconds, Fraction float64
	Zone              Zone
	// HasOrderedFields says that the date is three numbers whose meaning the Order gives. Of such
	// a date, Ambiguous says that the day and the month could be swapped, as in 9/3/2024, and
	// SettlesOrder that they could not, as in 25/3/2024.
	HasOrderedFields, Ambiguous, SettlesOrder bool
}

// Clock returns the seconds from the start of 1970, as the clock shows them.
func (m Moment) Clock() float64 { return m.Seconds + m.Fraction }

// Instant returns the seconds from the start of 1970 in UTC. A moment with no known offset counts as being in UTC.
func (m Moment) Instant() float64 { return m.Clock() - float64(m.Zone.Offset) }

// Date reads a cell as a Moment.
func Date(cell string, order Order) (m Moment, ok bool) {
	if m, ok = timeAlone(cell); ok {
		return m, true
	}
	s := scanner{cell}
	if s.word(3, weekdays...) > 0 {
		s.skip(",. ")
	}
	afterWeekday := s
	if m, ok = s.dayThenTime(order); ok {
		return m, true
	}
	return afterWeekday.timeBeforeYear()
}

// IsDate reports whether Date can read a cell in some order.
func IsDate(cell string) bool {
	for _, order := range [...]Order{DayFirst, MonthFirst, YearFirst} {
		if _, ok := Date(cell, order); ok {
			return true
		}
	}
	return false
}

// dayThenTime reads the rest of the cell as a date, and any time after it.
func (s *scanner) dayThenTime(order Order) (m Moment, ok bool) {
	whole := s.rest
	year, month, day, ordered := s.calendar(order)
	if m.Seconds, ok = midnight(year, month, day); !ok {
		return m, false
	}
	if date := whole[:len(whole)-len(s.rest)]; strings.HasPrefix(s.rest, ":") && strings.Contains(date, " ") {
		return m, false // what passed for the year is an hour, as in Mar 9 21:00:05
	}
	m.Form, m.HasOrderedFields = DayAlone, ordered
	if ordered && order != YearFirst {
		m.Ambiguous = day <= 12 && day != month
		m.SettlesOrder = day > 12
	}
	if s.rest == "" {
		return m, true
	}
	c, ok := s.clockAfterDay()
	m.Form, m.Fraction = DayAndTime, c.fraction
	m.Seconds += c.seconds()
	m.Zone = s.zone()
	return m, ok && s.rest == "" && c.seconds() < Day
}

// timeBeforeYear reads the rest of the cell as Unix tools write a date: Mar 9 14:30:00 CET 2024.
func (s *scanner) timeBeforeYear() (m Moment, ok bool) {
	month := s.word(3, months...)
	if month == 0 {
		return m, false
	}
	s.skip(" ")
	day, _ := s.digits()
	s.skip(" ")
	c, hasClock := s.clock(":")
	zone := s.zone()
	s.skip(" ")
	year, _ := s.digits()
	seconds, ok := midnight(year, month, day)
	m = Moment{Form: DayAndTime, Seconds: seconds + c.seconds(), Fraction: c.fraction, Zone: zone}
	return m, ok && hasClock && s.rest == "" && c.seconds() < Day
}

// midnight returns the seconds from 1970 to the start of a day, if the calendar has that day.
func midnight(year, month, day int) (seconds float64, ok bool) {
	if year < 1000 || year > 9999 || month < 1 || month > 12 {
		return 0, false
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return float64(date.Unix()), date.Day() == day
}

// field is a part of a date: its value, and the number of digits that it was written with. A month's name has 0 digits.
type field struct{ value, digits int }

// small reports whether the field has one or two digits, as a day or a month does.
func (f field) small() bool { return f.digits == 1 || f.digits == 2 }

// year returns the field as a year, or 0 if it cannot be one. Two digits stand for a year from 1940 to 2039.
func (f field) year() int {
	switch f.digits {
	case 2:
		return 1940 + (f.value+60)%100
	case 4:
		return f.value
	}
	return 0
}

// fields reads up to three fields of a date. between is the text that separates them, or "" if that varies.
func (s *scanner) fields() (f [3]field, count int, between string) {
	for ; count < len(f); count++ {
		before, gap := s.rest, ""
		if count > 0 {
			gap = s.skip("-/., ")
		}
		next := &f[count]
		next.value, next.digits = s.digits()
		if next.digits > 0 {
			s.word(2, "st", "nd", "rd", "th")
		} else {
			next.value = s.word(3, months...)
		}
		if *next == (field{}) {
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

// calendar reads a date, and returns the year 0 for anything else. ordered says whether the order decided what the fields mean.
func (s *scanner) calendar(order Order) (year, month, day int, ordered bool) {
	compact := *s // as in 20240309
	if value, digits := compact.digits(); digits == 8 && value >= 1800_00_00 && value < 2200_00_00 {
		*s = compact
		return value / 1_00_00, value / 100 % 100, value % 100, false
	}
	f, count, between := s.fields()
	a, b, c := f[0], f[1], f[2]
	marked := between == "-" || between == "/" || between == "." || between == ". "
	isLikeVersion := between == "." && c.digits != 4 && a.digits+b.digits != 4 // as 1.2.10 is
	switch {
	case count == 3 && order == YearFirst && a.small() && b.small():
		if !marked || !c.small() {
			return 0, 0, 0, false
		}
		return a.year(), b.value, c.value, true
	case count == 3 && a.digits == 4 && c.small() && (b.digits == 0 || b.small() && marked):
		return a.value, b.value, c.value, false
	case count == 3 && a.small() && b.digits == 0:
		return c.year(), b.value, a.value, false
	case count == 3 && a.digits == 0 && b.small():
		return c.year(), a.value, b.value, false
	case count == 3 && a.small() && b.small() && marked && !isLikeVersion:
		if order == MonthFirst {
			a, b = b, a
		}
		return c.year(), b.value, a.value, true
	case count == 2 && a.digits == 4 && (b.digits == 0 || b.digits == 2 && between == "-"):
		return a.value, b.value, 1, false
	case count == 2 && b.digits == 4 && (a.digits == 0 || a.digits == 2 && between == "/"):
		return b.value, a.value, 1, false
	}
	return 0, 0, 0, false
}
