package office

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/format"

	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// valueWriter turns the values of one Parquet column into cells.
type valueWriter struct {
	// write appends a value, which is given as its bytes in the plain encoding.
	write        func(out, value []byte) []byte
	hasFractions bool // whether the cells are numbers that may have a decimal point
}

// oldDurationWriter returns how a column of durations was written for models from before version 4, which learnt from those
// numbers: NumPy's were days by the unit that pandas named, even if the file's was another, and the others were plain counts.
func oldDurationWriter(l leaf, pandas typeHint) (_ valueWriter, isDuration bool) {
	if pandas.isNumPy && pandas.durationUnit != 0 {
		return durationWriter(pandas.durationUnit), l.Type.V == format.Int64
	}
	return physicalWriter(l.Type.V), l.Type.V == format.Int64 && cmp.Or(l.arrowHint.durationUnit, pandas.durationUnit) != 0
}

// writerFor returns the writer of a column. It follows the specification of Parquet's logical types, and what Arrow or else
// pandas adds to them. The warning is usually empty, and otherwise completes a sentence that starts with the column.
func writerFor(l leaf, pandas typeHint) (writer valueWriter, warning string) {
	zoneName := cmp.Or(l.arrowHint.zone, pandas.zone)
	durationUnit := cmp.Or(l.arrowHint.durationUnit, pandas.durationUnit)
	switch kind := l.logicalType().(type) {
	case *format.DateType:
		return valueWriter{write: appendDate}, ""
	case *format.TimestampType:
		zone, warning := findZone(zoneName, kind.IsAdjustedToUTC)
		return timestampWriter(unitOf(kind.Unit), zone), warning
	case *format.TimeType:
		if durationUnit != 0 { // fastparquet stores a duration as a time of day, and in the unit of that
			return durationWriter(unitOf(kind.Unit)), ""
		}
		return timeOfDayWriter(unitOf(kind.Unit)), ""
	case *format.DecimalType:
		return decimalWriter(l.Type.V, int(kind.Scale)), ""
	case *format.Float16Type:
		return valueWriter{write: appendHalf, hasFractions: true}, ""
	case *format.UUIDType:
		return valueWriter{write: appendUUID}, ""
	case *format.IntType:
		if !kind.IsSigned {
			return unsignedWriter(uint8(kind.BitWidth)), ""
		}
	}
	switch {
	case l.isInterval():
		return valueWriter{write: appendInterval, hasFractions: true}, ""
	case l.Type.V == format.Int64 && durationUnit != 0:
		return durationWriter(durationUnit), ""
	case l.Type.V == format.Int96:
		zone, warning := findZone(zoneName, false)
		return int96Writer(zone), warning
	}
	return physicalWriter(l.Type.V), ""
}

// physicalWriter returns the writer of a column that has no logical type.
func physicalWriter(kind format.Type) valueWriter {
	switch kind {
	case format.Boolean:
		return valueWriter{write: func(out, value []byte) []byte { return appendBoolean(out, value[0] != 0) }}
	case format.Int32, format.Int64:
		return valueWriter{write: func(out, value []byte) []byte { return strconv.AppendInt(out, integer(value), 10) }}
	case format.Float:
		return valueWriter{hasFractions: true, write: func(out, value []byte) []byte {
			return appendFloat(out, float64(math.Float32frombits(binary.LittleEndian.Uint32(value))), 32)
		}}
	case format.Double:
		return valueWriter{hasFractions: true, write: func(out, value []byte) []byte {
			return appendFloat(out, math.Float64frombits(binary.LittleEndian.Uint64(value)), 64)
		}}
	}
	return valueWriter{write: appendBytes}
}

// integer returns a signed value of 32 or 64 bits.
func integer(value []byte) int64 {
	if len(value) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(value)))
	}
	return int64(binary.LittleEndian.Uint64(value))
}

// unsignedWriter returns the valueWriter that turns unsigned integers with the given number of bits into the text of cells.
func unsignedWriter(bits uint8) valueWriter {
	return valueWriter{write: func(out, value []byte) []byte {
		return strconv.AppendUint(out, uint64(integer(value))&(1<<bits-1), 10)
	}}
}

func appendHalf(out, value []byte) []byte {
	return appendFloat(out, numpy.Half(uint64(binary.LittleEndian.Uint16(value))), 32)
}

// appendBytes appends text as it is, and anything else in hexadecimal.
func appendBytes(out, value []byte) []byte {
	if !utf8.Valid(value) {
		return hex.AppendEncode(append(out, 'x'), value)
	}
	return appendText(out, string(value))
}

func appendUUID(out, value []byte) []byte {
	return fmt.Appendf(out, "%x-%x-%x-%x-%x", value[:4], value[4:6], value[6:8], value[8:10], value[10:])
}

// decimalWriter returns the writer of decimals, which are stored as integers to be divided by 10^scale. It writes every digit.
func decimalWriter(storage format.Type, scale int) valueWriter {
	const largestScale = 1000 // past which the zeros are not written out
	unscaled := new(big.Int)
	return valueWriter{hasFractions: scale > 0, write: func(out, value []byte) []byte {
		if storage == format.Int32 || storage == format.Int64 {
			unscaled.SetInt64(integer(value))
		} else {
			setTwosComplement(unscaled, value)
		}
		if scale < 0 || scale > largestScale {
			return fmt.Appendf(out, "%de%d", unscaled, -scale)
		}
		if unscaled.Sign() < 0 {
			out = append(out, '-')
		}
		digits := unscaled.Abs(unscaled).Append(nil, 10)
		if scale == 0 {
			return append(out, digits...)
		}
		digits = append(bytes.Repeat([]byte{'0'}, max(0, scale+1-len(digits))), digits...)
		point := len(digits) - scale
		out = append(out, digits[:point]...)
		return append(append(out, '.'), digits[point:]...)
	}}
}

// setTwosComplement sets z to the signed integer whose bytes are given, with the most significant first.
func setTwosComplement(z *big.Int, value []byte) {
	z.SetBytes(value)
	if isNegative := len(value) > 0 && value[0] >= 0x80; isNegative {
		z.Sub(z, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
	}
}

// notATime is how NumPy marks a missing time or duration. fastparquet stores it as it is in a column that has no nulls.
const notATime = math.MinInt64

func unitOf(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

func appendDate(out, value []byte) []byte {
	return appendDateTime(out, time.Unix(secondsPerDay*integer(value), 0).UTC())
}

func timeOfDayWriter(unit time.Duration) valueWriter {
	return valueWriter{write: func(out, value []byte) []byte { return appendClock(out, time.Duration(integer(value))*unit) }}
}

// durationWriter returns the writer of durations that are stored as counts of the unit. It writes them in days.
func durationWriter(unit time.Duration) valueWriter {
	perDay := float64(secondsPerDay * time.Second / unit)
	return valueWriter{hasFractions: true, write: func(out, value []byte) []byte {
		if count := integer(value); count != notATime {
			return appendFloat(out, float64(count)/perDay, 64)
		}
		return out
	}}
}

// appendInterval appends an interval of months, days and milliseconds as a number of days. A month counts as 30 days, as it
// does when SQL databases compare intervals.
func appendInterval(out, value []byte) []byte {
	const daysPerMonth = 30
	months, days, milliseconds := integer(value[:4]), integer(value[4:8]), binary.LittleEndian.Uint32(value[8:])
	return appendFloat(out, float64(daysPerMonth*months+days)+float64(milliseconds)/(1000*secondsPerDay), 64)
}

// timestampWriter returns the writer of times that are stored as counts of the unit since 1970. The zone is nil for the times
// of a clock whose zone is not known.
func timestampWriter(unit time.Duration, zone *time.Location) valueWriter {
	perSecond := int64(time.Second / unit)
	return valueWriter{write: func(out, value []byte) []byte {
		if count := integer(value); count != notATime {
			return appendTimestamp(out, time.Unix(count/perSecond, count%perSecond*int64(unit)), zone)
		}
		return out
	}}
}

// int96Writer returns the writer of the timestamps of Spark and Impala, which are stored as the nanoseconds into a day, and
// then the day's Julian number.
func int96Writer(zone *time.Location) valueWriter {
	const julianDayOf1970 = 2440588
	return valueWriter{write: func(out, value []byte) []byte {
		nanoseconds, day := integer(value[:8]), integer(value[8:])
		return appendTimestamp(out, time.Unix(secondsPerDay*(day-julianDayOf1970), nanoseconds), zone)
	}}
}

// appendTimestamp appends a time in its zone, or with no zone if that is nil.
func appendTimestamp(out []byte, t time.Time, zone *time.Location) []byte {
	if zone == nil {
		return appendDateTime(out, t.UTC())
	}
	return appendZonedTime(out, t.In(zone))
}

// findZone returns the zone in which to write a column's timestamps, or nil if they have
// none. The name is one such as Europe/Paris or +05:30, or is empty if the file gives none.
func findZone(name string, isAdjustedToUTC bool) (zone *time.Location, warning string) {
	switch {
	case name == "" && isAdjustedToUTC:
		return time.UTC, ""
	case name == "":
		return nil, ""
	}
	for _, layout := range []string{"Z07:00", "Z0700", "Z07"} {
		if t, err := time.Parse(layout, strings.TrimPrefix(name, "UTC")); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(name, offset), ""
		}
	}
	// Go takes "Local" for the zone of the machine that reads the file, which says nothing about the data.
	if zone, err := time.LoadLocation(name); err == nil && name != "Local" {
		return zone, ""
	}
	return time.UTC, fmt.Sprintf("has the unknown time zone %s, so its times are read in UTC", text.Quote(name))
}
