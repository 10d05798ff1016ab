// Package frame holds a table in memory, as named and typed columns. It reads no files.
//
// A frame goes wherever a table in a file does: formats.FromFrame encodes it as features, formats.InspectFrame describes
// its columns, train.Frame trains a model on it, and store.Model.ApplyToFrame predicts its rows. Its columns get
// the roles that they would get in a CSV file with the same cells. Unlike a file, a frame has no titles, totals or
// blank lines to leave out: each of its rows is a row of data.
//
// A frame refers to the caller's slices, and never copies or changes them. They must not be changed while the
// frame is in use. Any number of goroutines may read a frame at once.
package frame

import (
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Frame is a list of columns that have the same number of rows.
type Frame struct {
	columns []Column
	rows    int
}

// New returns a frame of the columns, in their order. It returns an error if there are no columns, if their lengths
// differ, or if a category has a code with no level.
func New(columns ...Column) (*Frame, error) {
	if len(columns) == 0 {
		return nil, message.New(diagnostic.InsufficientData, "a frame needs at least one column")
	}
	first := columns[0]
	for _, c := range columns {
		if c.rows != first.rows {
			return nil, message.New(diagnostic.Mismatch, "column %q has %d rows, but column %q has %d", message.Column(c.name), c.rows, first.name, first.rows)
		}
		if err := c.check(); err != nil {
			return nil, err
		}
	}
	return &Frame{columns: slices.Clone(columns), rows: first.rows}, nil
}

// FromRows returns a frame of text columns, from their names and from rows with one cell for each name.
// The cells are read like the cells of a CSV file, so they may hold numbers, dates and marks of missing values.
func FromRows(header []string, rows [][]string) (*Frame, error) {
	for i, row := range rows {
		if len(row) != len(header) {
			return nil, message.New(diagnostic.Mismatch, "row %d has %d cells, but the header has %d names", message.Row(i), len(row), len(header))
		}
	}
	columns := make([]Column, len(header))
	for k, name := range header {
		columns[k] = Column{name: name, kind: TextKind, rows: len(rows), text: func(i int) string { return rows[i][k] }}
	}
	return New(columns...)
}

// Rows returns the number of rows.
func (f *Frame) Rows() int { return f.rows }

// Columns returns the columns, in a new slice. Pass some of them to [New], with any others, to make another frame.
func (f *Frame) Columns() []Column { return slices.Clone(f.columns) }
