// Package text holds what the readers of text formats share: parsing numbers, cutting
// a stream into blocks of lines, and wording errors that say where they are.
package text

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// AtLine puts a line's number, counted from 1, in front of an error and in its place.
// The result has the code of the cause, or diagnostic.Malformed if the cause has none.
func AtLine(line int, cause error) error {
	d := message.Wrap("line %d: %w", message.Line(line), cause)
	d.Code = cmp.Or(d.Code, diagnostic.Malformed)
	return d
}

// LineOf returns the line that an error is about, or 0 if it names none.
func LineOf(err error) int {
	if d, ok := errors.AsType[*diagnostic.Diagnostic](err); ok {
		return d.Line
	}
	return 0
}

// AboutColumn returns an error or a warning about a column. The format completes a sentence that starts with
// the column, as "has no values" does. An empty code stands for the code of a diagnostic among the arguments.
func AboutColumn(code diagnostic.Code, name, format string, args ...any) *diagnostic.Diagnostic {
	d := message.New(code, "column %s "+format, append([]any{Quote(name)}, args...)...)
	return message.At(d, message.Column(name))
}

// List quotes names and joins them with commas. Of more than twelve, it lists the first eight and the last two.
func List(names []string) string {
	var quoted []string
	for k, name := range names {
		if k < 8 || k >= len(names)-2 || len(names) <= 12 {
			quoted = append(quoted, Quote(name))
		} else if k == 8 {
			quoted = append(quoted, "…")
		}
	}
	return strings.Join(quoted, ", ")
}

// Count writes a number with its noun, as in "1 row" and "3 rows".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Quote quotes a piece of the input for an error, cut to a readable length.
func Quote(s string) string {
	const longest = 40
	if len(s) > longest {
		return strconv.Quote(strings.ToValidUTF8(s[:longest], "")) + "…"
	}
	return strconv.Quote(s)
}

// Number parses a finite decimal number. Its error completes a sentence that
// starts with the place, such as "the label".
func Number[T string | []byte](s T) (float64, error) {
	if v, n := Decimal(s); n > 0 && n == len(s) {
		return v, nil
	}
	v, err := strconv.ParseFloat(string(s), 64)
	if err == nil && !math.IsNaN(v) && !math.IsInf(v, 0) && !hasGoSyntax(s) {
		return v, nil
	}
	switch quoted := Quote(string(s)); {
	case len(s) == 0:
		return 0, errors.New("is empty")
	case errors.Is(err, strconv.ErrRange):
		return 0, fmt.Errorf("is %s, which is too large for a 64-bit number", quoted)
	case math.IsNaN(v) || math.IsInf(v, 0):
		return 0, fmt.Errorf("is %s, but must be a finite number", quoted)
	default:
		return 0, fmt.Errorf("is %s, which is not a number", quoted)
	}
}

// hasGoSyntax reports whether a number is hexadecimal or has underscores, as 1_000 has. Go parses those forms, but in data they are labels.
func hasGoSyntax[T string | []byte](s T) bool {
	for i := range len(s) {
		if s[i] == '_' || s[i]|0x20 == 'x' {
			return true
		}
	}
	return false
}
