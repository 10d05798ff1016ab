package design

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Smallest and Largest bound the safe range: the sizes whose squares, and sums of squares, neither underflow nor
// overflow in float64.
const (
	Smallest = 1e-140
	Largest  = 1e140
)

// ColumnError is a fault in one column of the data. It wraps a diagnostic with the code InvalidValue.
//
// This package knows only the column's position in the matrix that it was given. A caller that knows more may set
// Column and Name afterwards, and both the message and the diagnostic follow the change.
type ColumnError struct {
	// Column is the column's index, counted from 0.
	Column int
	// Name is the column's name, or "" if that is not known.
	Name string
	// Row is the row at fault among this rank's rows, or nil if the fault is in the column as a whole.
	Row *int
	// Cause completes a sentence whose subject is the column, as in "is NaN in row 3".
	Cause string
	// Code is the code of the diagnostic. The default is diagnostic.InvalidValue.
	Code diagnostic.Code
}

func (e *ColumnError) Error() string { return e.Unwrap().Error() }

// Unwrap returns a *diagnostic.Diagnostic that describes the error's fields as they are now.
func (e *ColumnError) Unwrap() error {
	var d *diagnostic.Diagnostic
	code := cmp.Or(e.Code, diagnostic.InvalidValue)
	if e.Name != "" {
		d = message.New(code, "column %q %s", message.Column(e.Name), e.Cause)
	} else {
		d = message.New(code, "column %d (counting from 0) %s", e.Column, e.Cause)
	}
	d.Row = e.Row
	return message.At(d, message.Index(e.Column))
}

// columnError returns the error for column j, whose size is outside the safe range or is NaN. It names the
// first entry on this rank that is not finite, if there is one.
func (m *Matrix) columnError(j int, size float64) error {
	for i := range m.data.Rows {
		if v := m.data.At(i, j); math.IsNaN(v) || math.IsInf(v, 0) {
			return &ColumnError{Column: j, Row: new(i), Cause: fmt.Sprintf("is %v in row %d (counting from 0)", v, i)}
		}
	}
	return &ColumnError{Column: j, Cause: outOfRange(size)}
}

// inSafeRange reports whether a size is between Smallest and Largest. It reports false for a NaN.
func inSafeRange(size float64) bool { return size >= Smallest && size <= Largest }

// outOfRange says what is wrong with a column or a response whose size is outside the safe range.
func outOfRange(size float64) string {
	if size < Smallest {
		return fmt.Sprintf("has values too small to square (below %g): rescale it", Smallest)
	}
	return fmt.Sprintf("has values too large to square (above %g): rescale it", Largest)
}

// CheckResponse returns an error if the size of the response's variation is outside the safe range. The slopes are
// the loss's derivatives at the null model. If they are all 0, the response does not vary, and any size is accepted.
func CheckResponse(size float64, slopes []float64) error {
	varies := slices.ContainsFunc(slopes, func(r float64) bool { return r != 0 })
	if varies && !inSafeRange(size) {
		return message.New(diagnostic.InvalidValue, "the response %s", outOfRange(size))
	}
	return nil
}
