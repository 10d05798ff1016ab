package display

import (
	"fmt"
	"math"
	"strconv"
)

// Figure writes a number to four significant digits, or with all the digits before its point if it has more.
// From 1e15 up it uses an exponent.
func Figure(v float64) string {
	if size := math.Abs(v); size >= 1000 && size < 1e15 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.4g", v)
}

// Duration writes a number of seconds to three significant digits, in s, ms or µs. From 100 s up it writes whole seconds.
func Duration(seconds float64) string {
	switch {
	case seconds >= 99.95:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds >= 0.9995:
		return fmt.Sprintf("%.3g s", seconds)
	case seconds >= 0.9995e-3:
		return fmt.Sprintf("%.3g ms", seconds*1e3)
	}
	return fmt.Sprintf("%.3g µs", seconds*1e6)
}

// Times says how long a job took to read its input and to solve its problem.
func Times(loadSeconds, solveSeconds float64) string {
	return fmt.Sprintf("%s to read, %s to solve", Duration(loadSeconds), Duration(solveSeconds))
}

// Size writes a number of bytes to three significant digits, in decimal units such as MB.
func Size(bytes int64) string {
	amount := float64(bytes)
	units := []string{"bytes", "kB", "MB", "GB", "TB", "PB", "EB"}
	for ; amount >= 999.5; amount /= 1000 {
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", amount, units[0])
}

// Count writes a number and a noun, which gets an s unless the number is 1.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Shape describes a matrix by its dimensions and its layout. It gives the number of stored entries only for a sparse matrix.
func Shape(rows, columns, entries int, sparse bool) string {
	layout := "dense"
	if sparse {
		layout = fmt.Sprintf("sparse with %d stored", entries)
	}
	return fmt.Sprintf("%s × %s, %s", Count(rows, "row"), Count(columns, "column"), layout)
}

// Shorten cuts a long name to 28 characters, of which the last is an ellipsis, so that the name cannot crowd a table or a chart.
func Shorten(name string) string {
	const longest = 28
	if letters := []rune(name); len(letters) > longest {
		return string(letters[:longest-1]) + "…"
	}
	return name
}

// AtMost returns the first items of a list, up to the limit. If the list is longer, one more item says how many are left out.
func AtMost(limit int, items []string) []string {
	if len(items) <= limit {
		return items
	}
	return append(items[:limit:limit], fmt.Sprintf("and %d more", len(items)-limit))
}

// IsFinite reports whether a number is neither a NaN nor an infinity.
func IsFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Nullable returns a pointer to a finite number. For a NaN or an infinity it returns nil, which JSON writes as null.
func Nullable(v float64) *float64 {
	if !IsFinite(v) {
		return nil
	}
	return &v
}
