// Package text is what the readers of text formats share: numbers, lines, and
// errors that say where they are.
package text

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// LineError is a fault on a line, counted from 1.
type LineError struct {
	Line  int
	Cause error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }
func (e *LineError) Unwrap() error { return e.Cause }

// AtLine returns a LineError.
func AtLine(line int, cause error) error { return &LineError{line, cause} }

// List quotes some of many names.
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

// Count writes a number of things.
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

// hasGoSyntax finds the hexadecimal and 1_000 forms, which in data are labels.
func hasGoSyntax[T string | []byte](s T) bool {
	for i := range len(s) {
		if s[i] == '_' || s[i]|0x20 == 'x' {
			return true
		}
	}
	return false
}
