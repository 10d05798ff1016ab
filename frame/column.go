package frame

import (
	"math"
	"strconv"
	"time"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Kind is the type of a column's cells.
type Kind int

// The kinds of column. Each is named after the function that makes it. [Categories] makes a column of TextKind.
const (
	NumberKind Kind = iota
	TextKind
	BooleanKind
	TimeKind
	DateKind
)

// Column is a name and a cell for each row. Rows are counted from 0.
type Column struct {
	name       string
	kind       Kind
	rows       int
	isCategory bool
	missing    []bool // nil unless WithMissing was called

	// Only the field that suits the kind is set.
	numbers  []float64
	booleans []bool
	times    []time.Time
	text     func(row int) string

	// checkCodes is set for a column of codes, and returns an error for a code that has no level.
	checkCodes func() error
}

// Numbers returns a column of numbers, in which NaN is a missing cell.
func Numbers(name string, values []float64) Column {
	return Column{name: name, kind: NumberKind, rows: len(values), numbers: values}
}

// Text returns a column whose cells are read like the cells of a CSV file. They may be words, numbers, amounts or dates, and
// spaces around them do not count. An empty cell is missing, and so is a mark such as NA: see formats.Options.MissingMarks.
func Text(name string, values []string) Column {
	return Column{name: name, kind: TextKind, rows: len(values), text: func(row int) string { return values[row] }}
}

// Booleans returns a column whose cells count as 1 and 0. As a response, its classes are named TRUE and FALSE.
func Booleans(name string, values []bool) Column {
	return Column{name: name, kind: BooleanKind, rows: len(values), booleans: values}
}

// Times returns a column of instants, in which the zero Time is a missing cell. The hour,
// the weekday and the month of a cell are taken in the cell's own time.Location.
func Times(name string, values []time.Time) Column {
	return Column{name: name, kind: TimeKind, rows: len(values), times: values}
}

// Dates is like [Times] for days of the calendar. It ignores each cell's time of day and zone.
func Dates(name string, values []time.Time) Column {
	return Column{name: name, kind: DateKind, rows: len(values), times: values}
}

// Categories returns a category whose row i has the level levels[codes[i]]. A negative code is a missing cell.
// If levels is nil, each code is the name of its own level. The names of levels are read as the cells of [Text] are.
func Categories[Code ~int | ~int8 | ~int16 | ~int32 | ~int64](name string, codes []Code, levels []string) Column {
	c := Column{name: name, kind: TextKind, rows: len(codes), isCategory: true}
	c.text = func(row int) string {
		switch code := codes[row]; {
		case code < 0:
			return ""
		case levels == nil:
			return strconv.FormatInt(int64(code), 10)
		default:
			return levels[code]
		}
	}
	c.checkCodes = func() error {
		for row, code := range codes {
			if levels != nil && int64(code) >= int64(len(levels)) {
				return message.New(diagnostic.InvalidValue, "row %d: column %q has the code %d, but only %d levels", message.Row(row), message.Column(name), code, len(levels))
			}
		}
		return nil
	}
	return c
}

// AsCategory returns the column as a category: each distinct value is a level, even if the values look like numbers,
// dates or identifiers. It has the effect of naming the column in formats.Options.Categorical.
func (c Column) AsCategory() Column {
	c.isCategory = true
	return c
}

// WithMissing returns the column with its cell in row i missing wherever missing[i] is true, whatever its value there is.
func (c Column) WithMissing(missing []bool) Column {
	c.missing = missing
	return c
}

func (c Column) check() error {
	if c.missing != nil && len(c.missing) != c.rows {
		return message.New(diagnostic.Mismatch, "column %q has %d rows, but its list of missing cells has %d", message.Column(c.name), c.rows, len(c.missing))
	}
	if c.checkCodes != nil {
		return c.checkCodes()
	}
	return nil
}

// Name returns the column's name.
func (c *Column) Name() string { return c.name }

// Kind returns the type of the column's cells, which says whether Number, Text, Boolean or Time reads them.
func (c *Column) Kind() Kind { return c.kind }

// IsCategory reports whether the column came from [Categories] or [Column.AsCategory].
func (c *Column) IsCategory() bool { return c.isCategory }

// IsMissing reports whether a cell is marked as missing, or is NaN, the zero Time or empty text.
func (c *Column) IsMissing(row int) bool {
	if c.missing != nil && c.missing[row] {
		return true
	}
	switch c.kind {
	case NumberKind:
		return math.IsNaN(c.numbers[row])
	case TextKind:
		return c.text(row) == ""
	case TimeKind, DateKind:
		return c.times[row].IsZero()
	}
	return false
}

// Number returns a cell of a column of NumberKind. It panics for any other kind.
func (c *Column) Number(row int) float64 { return c.numbers[row] }

// Text returns a cell of a column of TextKind. It panics for any other kind.
func (c *Column) Text(row int) string { return c.text(row) }

// Boolean returns a cell of a column of BooleanKind. It panics for any other kind.
func (c *Column) Boolean(row int) bool { return c.booleans[row] }

// Time returns a cell of a column of TimeKind or DateKind. It panics for any other kind.
func (c *Column) Time(row int) time.Time { return c.times[row] }
