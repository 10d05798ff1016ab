package cell

import (
	"math"
	"strings"
)

// clock is the fields of a time of day or of a duration.
type clock struct {
	hour, minute, second int
	fraction             float64
	// hasSecond is false for a clock of two fields, and hasHalf says whether AM or PM followed.
	hasSecond, hasFraction, hasHalf bool
}

func (c clock) seconds() float64 { return float64(3600*c.hour + 60*c.minute + c.second) }

// clock reads two or three fields that the mark separates, then any fraction, and then any AM or PM.
func (s *scanner) clock(mark string) (c clock, ok bool) {
	var digits int
	if c.hour, digits = s.digits(); digits < 1 || digits > 4 || s.skip(mark) != mark {
		return c, false
	}
	if c.minute, digits = s.digits(); digits != 2 || c.minute >= 60 {
		return c, false
	}
	c.hasSecond = s.skip(mark) != ""
	if c.hasSecond {
		if c.second, digits = s.digits(); digits != 2 || c.second > 60 {
			return c, false
		}
	}
	if s.skip(".,") != "" {
		c.fraction, c.hasFraction = s.fraction()
	}
	s.halfOfDay(&c)
	return c, true
}

// fraction reads the digits after a decimal mark, to the nanosecond.
func (s *scanner) fraction() (value float64, found bool) {
	digits := s.skip("0123456789")
	numerator, count := (&scanner{digits[:min(len(digits), 9)]}).digits()
	return float64(numerator) / math.Pow10(count), count > 0
}

// halfOfDay reads any spaces and then any AM or PM, which it applies to the clock.
func (s *scanner) halfOfDay(c *clock) {
	if s.rest == "" {
		return
	}
	s.skip(" \u202f")
	half := s.word(2, "am", "pm")
	if half == 0 && s.take("a.m.") {
		half = 1
	} else if half == 0 && s.take("p.m.") {
		half = 2
	}
	c.hasHalf = half > 0
	if c.hasHalf {
		s.skip(" ")
		if c.hour <= 12 {
			c.hour = c.hour%12 + 12*(half-1)
		}
	}
}

// clockAfterDay reads the time that follows a date, and whatever separates the two. The date makes it
// safe to take forms that would otherwise be numbers or codes.
func (s *scanner) clockAfterDay() (c clock, ok bool) {
	gap := s.skip("T ,:_-")
	if s.take("at ") {
		gap = " "
	}
	if gap == "" {
		return c, false
	}
	start := s.rest
	if c, ok = s.clock(":"); ok {
		if c.hasSecond && !c.hasFraction && s.take(":") { // SQL Server's 09:00:00:250AM
			c.fraction, ok = s.fraction()
			s.halfOfDay(&c)
		}
		if !c.hasSecond {
			c.fraction *= 60 // of a minute, as ISO 8601 allows
		}
		return c, ok && gap != "-" // 2024-01-01-08:00 is a day in a zone
	}
	s.rest = start
	if c, ok = s.clock("."); ok { // Oracle's and Db2's 09.00.00
		return c, c.hasSecond
	}
	s.rest = start
	value, digits := s.digits()
	if gap == "T" && digits == 6 { // ISO 8601's T090000
		c = clock{hour: value / 1_00_00, minute: value / 100 % 100, second: value % 100}
		if s.take(".") {
			c.fraction, _ = s.fraction()
		}
		return c, c.minute < 60 && c.second <= 60
	}
	c = clock{hour: value}
	s.halfOfDay(&c)
	return c, c.hasHalf && digits > 0 && value <= 12 // 9 AM
}

// timeAlone reads a cell that is a time of day or a duration.
func timeAlone(cell string) (m Moment, ok bool) {
	if len(cell) > 4 && cell[4] == '-' && cell[1] != ':' { // as in 2024-03-09, the commonest kind of date
		return m, false
	}
	s := scanner{cell}
	days := s.daysOfDuration()
	c, ok := s.clock(":")
	if !ok {
		return m, false
	}
	m = Moment{Form: TimeAlone, Seconds: float64(Day*days) + c.seconds(), Fraction: c.fraction}
	hasTwoFields := !c.hasSecond && !c.hasHalf && !strings.Contains(cell, "day")
	switch {
	case hasTwoFields && c.hasFraction:
		m.Form, m.Seconds = MinutesAndSeconds, m.Seconds/60
	case hasTwoFields:
		m.Form = TwoFields
	}
	isRange := !c.hasSecond && strings.HasPrefix(s.rest, "-") // 09:00-10:00, which counts as its start
	if zone := s.zone(); !isRange {
		m.Zone = zone
	}
	return m, s.rest == ""
}

// daysOfDuration reads the start of a duration such as "3 days 04:00:00", as pandas, Python
// and PostgreSQL write it. It returns 0 and reads nothing if the cell does not start so.
func (s *scanner) daysOfDuration() int {
	ahead := *s
	negative := ahead.take("-")
	days, digits := ahead.digits()
	if digits == 0 || !ahead.take(" ") || ahead.word(3, "days") == 0 {
		return 0
	}
	ahead.skip(", +")
	*s = ahead
	if negative {
		return -days
	}
	return days
}

// WholeDays reads a duration that has no clock, such as "3 days".
func WholeDays(cell string) (m Moment, ok bool) {
	s := scanner{cell}
	days := s.daysOfDuration()
	return Moment{Form: TimeAlone, Seconds: float64(Day * days)}, cell != "" && s.rest == ""
}
