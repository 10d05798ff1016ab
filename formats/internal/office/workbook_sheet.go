package office

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// sheet holds the cells of a worksheet. It is read whole, because its merged ranges are listed after its cells.
type sheet struct {
	rows     []sheetRow // the rows that have cells, in order
	merges   []cellRange
	warnings []*diagnostic.Diagnostic
	// arrayFormulas are the ranges that one formula fills. Only the first cell of each says that it has a formula.
	arrayFormulas []cellRange
}

type sheetRow struct {
	number int         // from 1
	cells  []sheetCell // the cells that have a value or a formula, in order
}

type sheetCell struct {
	text      string // what the CSV text has, before quoting
	column    int32  // from 0
	kind      cellKind
	isFormula bool
}

type cellKind uint8

const (
	textCell     cellKind = iota // which may also be an error such as #DIV/0!
	unsavedCell                  // a formula with no value
	zeroCell                     // the number 0, in any format
	fractionCell                 // a plain number that is written with a decimal point
	valueCell                    // any other number, date or Boolean
)

// The size of Excel's grid.
const mostRows, mostColumns = 1 << 20, 1 << 14

// cellRange includes its last row and column. Rows count from 1, and columns from 0.
type cellRange struct{ firstRow, lastRow, firstColumn, lastColumn int }

// parseReference reads a cell's name, such as B7. The row counts from 1, and the column from 0.
func parseReference(name string) (row, column int, err error) {
	letters := 0
	for ; letters < min(len(name), 3); letters++ {
		lowerCase := name[letters] | 0x20
		if lowerCase < 'a' || lowerCase > 'z' {
			break
		}
		column = 26*column + int(lowerCase-'a') + 1
	}
	row, err = strconv.Atoi(name[letters:])
	isInGrid := 1 <= row && row <= mostRows && 1 <= column && column <= mostColumns
	if err != nil || !isInGrid {
		return 0, 0, fmt.Errorf("%s is not the name of a cell", text.Quote(name))
	}
	return row, column - 1, nil
}

// parseRange reads a range such as A2:B7, or a single cell.
func parseRange(name string) (r cellRange, err error) {
	first, last, _ := strings.Cut(strings.ReplaceAll(name, "$", ""), ":")
	if r.firstRow, r.firstColumn, err = parseReference(first); err == nil {
		r.lastRow, r.lastColumn, err = parseReference(cmp.Or(last, first))
	}
	return r, err
}

// columnName returns the letters of a column that is counted from 0.
func columnName(column int) string {
	letter := string(rune('A' + column%26))
	if column < 26 {
		return letter
	}
	return columnName(column/26-1) + letter
}

// sheetReader builds a sheet from the elements of its XML.
type sheetReader struct {
	sheet
	book    *workbook
	decoder *xml.Decoder
	// row and column are the place of the latest cell. A row or a cell that does not state its place follows the one before.
	row, column int
}

// readSheet reads the cells and the merged ranges of a sheet.
func (b *workbook) readSheet(entry sheetEntry) (*sheet, error) {
	r := &sheetReader{book: b}
	err := b.readPart(entry.part, func(decoder *xml.Decoder) error {
		r.decoder = decoder
		return eachElement(decoder, r.visit)
	})
	return &r.sheet, err
}

// visit reads an element of the sheet, if it holds the cells or a merged range.
func (r *sheetReader) visit(element xml.StartElement) error {
	switch element.Name.Local {
	case "sheetData":
		return eachChild(r.decoder, r.readRow)
	case "mergeCell":
		merged, err := parseRange(attribute(element, "ref"))
		r.merges = append(r.merges, merged)
		return err
	}
	return nil
}

// readRow reads a child of the element sheetData to its end.
func (r *sheetReader) readRow(element xml.StartElement) (err error) {
	if element.Name.Local != "row" {
		return r.decoder.Skip()
	}
	r.row++
	r.column = -1
	if number := attribute(element, "r"); number != "" {
		if r.row, err = strconv.Atoi(number); err != nil || r.row < 1 || r.row > mostRows {
			return fmt.Errorf("%s is not the number of a row", text.Quote(number))
		}
	}
	return eachChild(r.decoder, r.readCell)
}

// readCell reads a child of a row to its end, and adds the cell unless it is blank.
func (r *sheetReader) readCell(element xml.StartElement) (err error) {
	if element.Name.Local != "c" {
		return r.decoder.Skip()
	}
	r.column++
	if name := attribute(element, "r"); name != "" {
		if r.row, r.column, err = parseReference(name); err != nil {
			return err
		}
	}
	var stored string
	var isFormula, hasValue bool
	err = eachChild(r.decoder, func(child xml.StartElement) (err error) {
		switch child.Name.Local {
		case "v":
			stored, err = elementText(r.decoder)
			hasValue = true
		case "is":
			stored, err = richText(r.decoder)
			hasValue = true
		case "f":
			isFormula = true
			err = r.readFormula(child)
		default:
			err = r.decoder.Skip()
		}
		return err
	})
	cellType := attribute(element, "t")
	cell := sheetCell{column: int32(r.column), kind: unsavedCell, isFormula: isFormula}
	if err == nil && (stored != "" || hasValue && cellType == "str") { // a formula's result may be empty text
		cell.text, cell.kind, err = r.book.interpret(stored, cellType, attribute(element, "s"))
	}
	if err == nil && (isFormula || strings.TrimSpace(cell.text) != "") {
		err = r.add(cell)
	}
	if err != nil {
		return message.Wrap("cell %s%d: %w", columnName(r.column), message.Line(r.row), err)
	}
	return nil
}

// readFormula passes over a formula, but records the range of an array formula.
func (r *sheetReader) readFormula(element xml.StartElement) error {
	if filled := attribute(element, "ref"); attribute(element, "t") == "array" && strings.Contains(filled, ":") {
		array, err := parseRange(filled)
		if err != nil {
			return err
		}
		r.arrayFormulas = append(r.arrayFormulas, array)
	}
	return r.decoder.Skip()
}

// add puts a cell in the current row.
func (r *sheetReader) add(cell sheetCell) error {
	var last *sheetRow
	if len(r.rows) > 0 {
		last = &r.rows[len(r.rows)-1]
	}
	switch {
	case last == nil || r.row > last.number:
		if last != nil {
			last.cells = slices.Clone(last.cells) // to free the spare capacity
		}
		r.rows = append(r.rows, sheetRow{number: r.row, cells: []sheetCell{cell}})
	case r.row == last.number && cell.column > last.cells[len(last.cells)-1].column:
		last.cells = append(last.cells, cell)
	default:
		return fmt.Errorf("it is stored after cell %s%d", columnName(int(last.cells[len(last.cells)-1].column)), last.number)
	}
	return nil
}

// interpret returns the text of a cell from its stored value, its type and the number of its style.
func (b *workbook) interpret(stored, cellType, style string) (string, cellKind, error) {
	switch cellType {
	case "s":
		k, err := strconv.Atoi(strings.TrimSpace(stored))
		if err != nil || k < 0 || k >= len(b.sharedStrings) {
			return "", 0, fmt.Errorf("there is no shared string %s", text.Quote(stored))
		}
		return b.sharedStrings[k], textCell, nil
	case "str":
		return unescape(stored), textCell, nil
	case "inlineStr", "e":
		return stored, textCell, nil
	case "b":
		return string(appendBoolean(nil, stored == "1" || strings.EqualFold(stored, "true"))), valueCell, nil
	case "d": // a date or a time in ISO 8601
		return strings.TrimPrefix(stored, "T"), valueCell, nil
	}
	var format numberFormat
	if k, err := strconv.Atoi(cmp.Or(style, "0")); err == nil && k >= 0 && k < len(b.formats) {
		format = b.formats[k]
	}
	written, kind := b.interpretNumber(strings.TrimSpace(stored), format)
	return written, kind, nil
}

// interpretNumber returns the text of a numeric cell from its stored value and its number format.
func (b *workbook) interpretNumber(stored string, format numberFormat) (string, cellKind) {
	v, err := text.Number(stored)
	if err != nil { // such as NaN, which the table reader knows
		return stored, textCell
	}
	// An identifier may be stored with more digits than a float64 holds.
	const exactDigits = 15
	isLongInteger := len(stored) > exactDigits && strings.Trim(stored, "-0123456789") == ""
	if isLongInteger && format.kind == plainFormat {
		return stored, valueCell
	}
	var scratch [32]byte
	written := string(format.appendValue(scratch[:0], v, b.startsIn1904))
	switch {
	case v == 0:
		return written, zeroCell
	case strings.Contains(written, ".") && !strings.Contains(written, ":"):
		return written, fractionCell
	}
	return written, valueCell
}

// columnsWithFractions marks the columns that have a number with a decimal point, as Table.StoredNumbers does.
func (s *sheet) columnsWithFractions() map[int]bool {
	columns := map[int]bool{}
	for _, row := range s.rows {
		for _, cell := range row.cells {
			if cell.kind == fractionCell {
				columns[int(cell.column)] = true
			}
		}
	}
	return columns
}
