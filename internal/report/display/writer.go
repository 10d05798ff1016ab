// Package display writes what every report is made of: aligned tables, indented JSON, and numbers in a form for people.
package display

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/reprise-opt/reprise/internal/output/escape"
)

// Writer writes a report. It keeps the first error and writes nothing after it, so that the caller need
// check only once, at the report's end.
type Writer struct {
	to  io.Writer
	err error
}

// NewWriter returns a Writer that writes to w, with no buffer.
func NewWriter(w io.Writer) *Writer { return &Writer{to: w} }

// Err returns the error of the first write that failed, or nil.
func (w *Writer) Err() error { return w.err }

func (w *Writer) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.to.Write(p)
	}
	return n, w.err
}

// Printf writes formatted text as it stands. Pass any text from the user's data through escape.Text first.
func (w *Writer) Printf(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

// Table writes rows of cells in aligned columns. It escapes any character in a cell that a terminal would act on.
func (w *Writer) Table(rows ...[]string) {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for k, cell := range row {
			cells[k] = escape.Text(cell)
		}
		_, _ = io.WriteString(aligned, strings.Join(cells, "\t")+"\n") // w keeps any error
	}
	_ = aligned.Flush()
}

// JSON writes a value as indented JSON, with \u escapes for the characters that a terminal would act on.
func JSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(escape.JSON{To: w})
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
