package office

import (
	"context"
	"maps"
	"slices"
	"sort"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// dropUncalculated makes a missing cell, with a warning, of each formula whose result is not in the file. It then
// removes the cells and rows that are empty.
//
// Libraries that write formulas cannot compute them. Some save no result, and others save 0 and ask for a recalculation.
// Such libraries also let their caller supply the results, so the zeros of a column are kept if any of its formulas has another value.
func (s *sheet) dropUncalculated(ctx context.Context, asksForRecalculation bool) error {
	if err := s.markArrayFormulas(ctx); err != nil {
		return err
	}
	hasResults := map[int32]bool{} // by column
	for _, row := range s.rows {
		for _, cell := range row.cells {
			if cell.isFormula && cell.kind != zeroCell && cell.kind != unsavedCell {
				hasResults[cell.column] = true
			}
		}
	}
	dropped, columns := 0, map[int32]bool{}
	for k, row := range s.rows {
		s.rows[k].cells = slices.DeleteFunc(row.cells, func(cell sheetCell) bool {
			isPlaceholder := asksForRecalculation && cell.isFormula && cell.kind == zeroCell && !hasResults[cell.column]
			if isPlaceholder || cell.kind == unsavedCell {
				dropped++
				columns[cell.column] = true
				return true
			}
			return cell.text == ""
		})
	}
	s.rows = slices.DeleteFunc(s.rows, func(row sheetRow) bool { return len(row.cells) == 0 })
	if dropped > 0 {
		var names []string
		for _, column := range slices.Sorted(maps.Keys(columns)) {
			names = append(names, columnName(int(column)))
		}
		s.warnings = append(s.warnings, message.New(diagnostic.InputIgnored,
			"the workbook was saved without calculating %s in column %s, so those cells are missing: recalculate it in a spreadsheet, and save it again",
			text.Count(dropped, "formula"), text.List(names)))
	}
	return nil
}

// markArrayFormulas sets isFormula in every cell that an array formula fills.
func (s *sheet) markArrayFormulas(ctx context.Context) error {
	for _, array := range s.arrayFormulas {
		first := sort.Search(len(s.rows), func(k int) bool { return s.rows[k].number >= array.firstRow })
		for _, row := range s.rows[first:] {
			if row.number > array.lastRow {
				break
			}
			for k := row.find(array.firstColumn); k < len(row.cells) && int(row.cells[k].column) <= array.lastColumn; k++ {
				row.cells[k].isFormula = true
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// find returns the position of the row's first cell that is in the given column or after it.
func (r sheetRow) find(column int) int {
	return sort.Search(len(r.cells), func(k int) bool { return int(r.cells[k].column) >= column })
}
