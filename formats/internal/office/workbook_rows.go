package office

import (
	"cmp"
	"io"
	"slices"
)

// sheetWriter writes the rows of a sheet, all of one width, and gives the value of a merged range to each of its cells.
//
// It leaves alone the ranges of titles and of the header, which the table reader expects as a CSV copy has
// them. Nor does it fill a row or a column that has no cell of its own: such a range is one tall or wide cell.
type sheetWriter struct {
	rows      []sheetRow    // the rows that are yet to be written
	merges    []cellRange   // the merged ranges that are yet to be reached, in the order of their first rows
	written   int           // the number of the last row that was written
	hasCells  []bool        // whether each column has any cell
	inherited []mergedValue // what each column takes from the latest merged range that covers it
}

// mergedValue is the value that a column takes from a merged range, down to the range's last row.
type mergedValue struct {
	text    string
	lastRow int
}

func newSheetWriter(s *sheet) *sheetWriter {
	w := &sheetWriter{rows: s.rows, merges: s.merges}
	for _, row := range s.rows {
		if width := int(row.cells[len(row.cells)-1].column) + 1; width > len(w.hasCells) {
			w.hasCells = append(w.hasCells, make([]bool, width-len(w.hasCells))...)
		}
		for _, cell := range row.cells {
			w.hasCells[cell.column] = true
		}
	}
	w.inherited = make([]mergedValue, len(w.hasCells))
	if w.merges != nil {
		slices.SortFunc(w.merges, func(a, b cellRange) int { return cmp.Compare(a.firstRow, b.firstRow) })
		headingEnd := s.lastHeadingRow()
		w.merges = slices.DeleteFunc(w.merges, func(merged cellRange) bool { return merged.firstRow <= headingEnd })
	}
	return w
}

// appendRow appends the next row of the sheet as a line of CSV text, or returns io.EOF. A row with no cells is a blank line.
func (w *sheetWriter) appendRow(out []byte) ([]byte, error) {
	if len(w.rows) == 0 {
		return nil, io.EOF
	}
	w.written++
	row := w.rows[0]
	if row.number > w.written {
		return append(out, '\n'), nil
	}
	w.rows[0] = sheetRow{} // so that its memory can be freed
	w.rows = w.rows[1:]
	w.startMerges(row)
	cells := row.cells
	for column, inherited := range w.inherited {
		if column > 0 {
			out = append(out, ',')
		}
		if len(cells) > 0 && int(cells[0].column) == column {
			out = appendText(out, cells[0].text)
			cells = cells[1:]
		} else if row.number <= inherited.lastRow && w.hasCells[column] {
			out = appendText(out, inherited.text)
		}
	}
	return append(out, '\n'), nil
}

// startMerges notes the values of the ranges that start in a row.
func (w *sheetWriter) startMerges(row sheetRow) {
	for ; len(w.merges) > 0 && w.merges[0].firstRow <= row.number; w.merges = w.merges[1:] {
		merged := w.merges[0]
		k := row.find(merged.firstColumn)
		if merged.firstRow < row.number || k == len(row.cells) || int(row.cells[k].column) != merged.firstColumn {
			continue // the range is empty
		}
		lastColumn := min(merged.lastColumn, len(w.inherited)-1)
		if len(row.cells) == 1 { // a note or a section's title, which may run across the table
			lastColumn = merged.firstColumn
		}
		for column := merged.firstColumn; column <= lastColumn; column++ {
			w.inherited[column] = mergedValue{row.cells[k].text, merged.lastRow}
		}
	}
}

// lastHeadingRow returns the number of the last row above the data, or 0 if the data starts the sheet.
//
// The first row that is about as full as the rows of the table is its header, unless it looks like data. If that row
// has ranges that run across columns, they name groups of columns, and the next row belongs to the header too.
func (s *sheet) lastHeadingRow() int {
	spanned := map[int]int{} // for each row, the columns that its ranges cover after their first
	for _, merged := range s.merges {
		spanned[merged.firstRow] += merged.lastColumn - merged.firstColumn
	}
	fullest := 0
	for _, row := range s.rows {
		fullest = max(fullest, len(row.cells))
	}
	for k, row := range s.rows {
		isSparse := len(row.cells) == 1 && fullest > 1 || 2*(len(row.cells)+spanned[row.number]) <= fullest
		isAboveText := k+1 < len(s.rows) && !s.rows[k+1].hasValues()
		switch {
		case isSparse, row.hasValues() && isAboveText: // a title, which may hold a date or a year
		case row.hasValues() && spanned[row.number] == 0:
			return row.number - 1
		case spanned[row.number] > 0 && isAboveText:
			return s.rows[k+1].number
		default:
			return row.number
		}
	}
	return 0
}

// hasValues reports whether a row has a number, a date or a Boolean.
func (r sheetRow) hasValues() bool {
	return slices.ContainsFunc(r.cells, func(cell sheetCell) bool { return cell.kind != textCell })
}
