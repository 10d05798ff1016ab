package table

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
)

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

var (
	uuidLevel = regexp.MustCompile(`^x[0-9a-f]{32}$|^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	// threeDecimals also matches such a number with the zero that earlier releases added to it.
	threeDecimals = regexp.MustCompile(`^([-+]?\d+\.\d{3})0?$`)
)

// storedValueKey returns a function that gives one key to all the spellings of a level in a column of a Parquet file or a
// workbook. A stored number has no spelling of its own: a model has 12.5 or 12.50 as its data's type had it. Models from
// earlier releases also have 1.1250 for 1.125, even where a workbook held that as text, and x0123… for the UUID 0123-….
func (t *Table) storedValueKey(column int) func(level string) string {
	hasNumbers, isFromWorkbook := t.StoredNumbers[column], t.Model != nil && t.Model.Input.Format == "xlsx"
	return func(level string) string {
		if uuidLevel.MatchString(level) {
			return strings.ReplaceAll(strings.TrimPrefix(level, "x"), "-", "")
		}
		if v, err := text.Number(level); err == nil && hasNumbers {
			return strconv.FormatFloat(v, 'g', -1, 64)
		}
		if match := threeDecimals.FindStringSubmatch(level); match != nil && isFromWorkbook {
			return match[1]
		}
		return ""
	}
}
