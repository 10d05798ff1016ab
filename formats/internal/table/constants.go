package table

import (
	"slices"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/survey"
)

// Constant is a column that is not in a table's text, and has the same value in every row.
// A folder named key=value gives one to each file in it.
type Constant struct {
	Name, Value string
	// Examples are some of the values that the column has in all the parts of the data set.
	Examples []string
}

// addConstants appends the constant columns to the names and to the sample's rows of data.
// It passes over a constant if the table has a column of that name.
func (t *Table) addConstants(body []record) {
	written := len(t.names)
	for _, constant := range t.Constants {
		if !t.HasColumn(constant.Name) {
			t.names = append(t.names, cell.Decode(constant.Name))
			t.constantCells = append(t.constantCells, trim([]byte(constant.Value)))
		}
	}
	if t.constantCells == nil {
		return
	}
	values := asStrings(t.constantCells)
	for k, r := range body {
		if hasWidth(r.cells, written) {
			body[k].cells = slices.Concat(r.cells[:written], values)
		}
	}
}

// HasColumn reports whether the table has a column of that name.
func (t *Table) HasColumn(name string) bool { return t.named(name) >= 0 }

// constantProfile returns the profile of a column's values in all the parts, if the column is named like a Constant, and
// otherwise nil. One part's single value would not show whether the column holds dates, levels or quantities.
func (t *Table) constantProfile(column int) *survey.Profile {
	const repeats = 20 // since each value stands for the rows of a whole part
	for _, constant := range t.Constants {
		if cell.Decode(constant.Name) != t.names[column] {
			continue
		}
		p := t.newProfile(column, t.wished[column])
		for _, value := range constant.Examples {
			for range repeats {
				p.AddText(trim([]byte(value)), t.notationOf(column))
			}
		}
		return p
	}
	return nil
}

// writtenColumns counts the columns that are in the text. The constant columns follow them.
func (t *Table) writtenColumns() int { return len(t.names) - len(t.constantCells) }

// completeRow checks the number of cells in a row of the text, and appends the cells of the constant columns.
func (t *Table) completeRow(cells [][]byte) ([][]byte, error) {
	written := t.writtenColumns()
	if !hasWidth(cells, written) {
		return nil, widthFault(written, max(width(cells), min(len(cells), written)))
	}
	return append(cells[:written], t.constantCells...), nil
}

// hasWidth reports whether a row has the given number of cells, apart from any empty cells after them.
func hasWidth[T string | []byte](cells []T, columns int) bool {
	return len(cells) >= columns && width(cells) <= columns
}
