package table

import "github.com/reprise-opt/reprise/internal/input/cell"

// hasStoredNumbers reports whether a column's numbers were written by a program that always uses a decimal
// point: the reader of a Parquet file or a workbook, or whatever named the folder that gives a constant column.
func (t *Table) hasStoredNumbers(column int) bool {
	return t.StoredNumbers[column] || column >= t.writtenColumns()
}

// notationOf returns the notation of a column's cells. Stored numbers keep their
// decimal point in a table whose text cells have a decimal comma.
func (t *Table) notationOf(column int) *cell.Notation {
	if t.notation.Decimal == ',' && t.hasStoredNumbers(column) {
		return &t.pointNotation
	}
	return &t.notation
}
