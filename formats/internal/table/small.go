package table

import (
	"io"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// Small is a table of settings, held as text.
type Small struct {
	// Names holds the columns' names, in lower case.
	Names []string
	// Rows have a cell for each name, and Lines has the line of each row.
	Rows  [][]string
	Lines []int
	t     *Table
}

// ReadSmall reads a whole table with a header. numeric reports whether the column with a name holds numbers, which settle the decimal mark.
func ReadSmall(r io.Reader, limits limit.Limits, numeric func(name string) bool) (*Small, error) {
	content, err := io.ReadAll(io.LimitReader(r, limits.Memory/32+1))
	if err == nil {
		err = limits.CheckMemory(0, 32*float64(len(content)))
	}
	if err != nil {
		return nil, err
	}
	s := &Small{t: newTable(fromText, Options{})}
	s.t.dialect = guessQuoting(content, s.t.guessSeparator(content))
	records := sample(content, 1, s.t.dialect, math.MaxInt)
	if len(records) == 0 {
		return nil, ErrEmpty
	}
	for _, content := range records[0].cells[:width(records[0].cells)] {
		name, own := strings.ToLower(cell.Decode(content)), role{kind: ignored}
		if numeric(name) {
			own.kind = number
		}
		s.Names, s.t.roles = append(s.Names, name), append(s.t.roles, own)
	}
	s.t.names = s.Names
	for _, r := range records {
		if r.err != nil {
			return nil, text.AtLine(r.line, r.err)
		}
		if width(r.cells) > len(s.Names) {
			return nil, text.AtLine(r.line, widthFault(len(s.Names), width(r.cells)))
		}
		row := make([]string, len(s.Names))
		for k := range min(len(row), len(r.cells)) {
			row[k] = cell.Decode(r.cells[k])
		}
		s.Rows, s.Lines = append(s.Rows, row), append(s.Lines, r.line)
	}
	s.Rows, s.Lines = s.Rows[1:], s.Lines[1:]
	return s, s.t.guessDecimal(records[1:])
}

// IsMissing reports whether a cell is empty, or is a usual mark of a missing value.
func (s *Small) IsMissing(content string) bool { return s.t.notation.IsMissing(content) }

// Number parses a cell, which may be infinite. Its error completes a sentence that starts with the column.
func (s *Small) Number(content string) (float64, error) {
	switch strings.ToLower(content) {
	case "inf", "+inf", "infinity":
		return math.Inf(1), nil
	case "-inf", "-infinity":
		return math.Inf(-1), nil
	}
	reading, err := new(coding.Reader).Read(content, &s.t.notation)
	return reading.Value, err
}
