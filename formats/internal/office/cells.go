package office

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// This file writes values as the cells of CSV text.

const secondsPerDay = 24 * 60 * 60

var quoting = strings.NewReplacer(`"`, `""`, "\r\n", "\n", "\r", "\n")

// appendText appends a cell, quoted if it must be.
func appendText(out []byte, content string) []byte {
	if !strings.ContainsAny(content, ",\"\r\n") {
		return append(out, content...)
	}
	out = append(out, '"')
	out = append(out, quoting.Replace(content)...)
	return append(out, '"')
}

// appendFloat appends the shortest text that reads back as v, or nothing for NaN. It uses an
// exponent only for very large and very small numbers, since the others may be codes.
func appendFloat(out []byte, v float64, bits int) []byte {
	size := math.Abs(v)
	switch {
	case math.IsNaN(v):
		return out
	case size == 0 || size >= 1e-4 && size < 1e16:
		return strconv.AppendFloat(out, v, 'f', -1, bits)
	}
	return strconv.AppendFloat(out, v, 'g', -1, bits)
}

func appendBoolean(out []byte, v bool) []byte {
	if v {
		return append(out, "TRUE"...)
	}
	return append(out, "FALSE"...)
}

// appendDateTime appends a date and time that have no zone. It leaves out the time at midnight.
func appendDateTime(out []byte, t time.Time) []byte {
	if hour, minute, second := t.Clock(); hour+minute+second+t.Nanosecond() == 0 {
		return t.AppendFormat(out, time.DateOnly)
	}
	return appendFraction(t.AppendFormat(out, time.DateTime), t.Nanosecond())
}

// appendZonedTime appends a time as the clock of its zone shows it, followed by the zone's offset.
func appendZonedTime(out []byte, t time.Time) []byte {
	if _, offset := t.Zone(); offset%60 != 0 { // as in local mean time, whose seconds the offset's text has no place for
		t = t.In(time.FixedZone("", offset-offset%60))
	}
	out = appendFraction(t.AppendFormat(out, time.DateTime), t.Nanosecond())
	return t.AppendFormat(out, "-07:00")
}

// appendClock appends a time of day, or a duration, as hours, minutes and seconds. A duration that is negative,
// or has over four digits of hours, starts with its days as pandas writes them: "-1 days +23:00:00" is minus an hour.
func appendClock(out []byte, d time.Duration) []byte {
	const day = secondsPerDay * time.Second
	if d < 0 {
		rest := (d%day + day) % day
		out = fmt.Appendf(out, "%d days +", (d-rest)/day)
		d = rest
	} else if d >= 10000*time.Hour {
		out = fmt.Appendf(out, "%d days ", d/day)
		d %= day
	}
	seconds := int64(d / time.Second)
	out = fmt.Appendf(out, "%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	return appendFraction(out, int(d%time.Second))
}

// appendFraction appends a fraction of a second as pandas does: with no digits, six or nine.
func appendFraction(out []byte, nanoseconds int) []byte {
	switch {
	case nanoseconds == 0:
		return out
	case nanoseconds%1000 == 0:
		return fmt.Appendf(out, ".%06d", nanoseconds/1000)
	}
	return fmt.Appendf(out, ".%09d", nanoseconds)
}
