package table

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// This file applies what a model remembers of its table's layout to a new table. An option
// always comes first. What is remembered is then used only where the new table bears it out:
// where a row has the model's names, or where cells can be read as the model's columns.

// recaller is what a model says about the table that it needs. It is empty without a model.
type recaller struct {
	remembered   modelfile.Layout
	modelColumns []modelfile.Column // nil if the model has no names at all
	// modelHasHeader says that the columns' names came from a header, and are not their positions.
	modelHasHeader bool
}

func newRecaller(in modelfile.Input) recaller {
	r := recaller{modelColumns: coding.Columns(in)}
	if in.Layout != nil {
		r.remembered, r.modelHasHeader = *in.Layout, in.Layout.UnnamedColumns == 0 && r.modelColumns != nil
		return r
	}
	// A model from before version 4 kept only its decimal mark, and only if it came from train.
	r.remembered.Decimal, r.remembered.DropsTotals, r.modelHasHeader = in.Decimal, in.Decimal != "", !arePositions(r.modelColumns)
	return r
}

func arePositions(columns []modelfile.Column) bool {
	return !slices.ContainsFunc(columns, func(c modelfile.Column) bool { return strings.Trim(c.Name, "0123456789") != "" })
}

// start is the text of a table from some line on.
type start struct {
	text []byte
	line int
}

// from returns the text from a later line on.
func (s start) from(line int) start {
	return start{s.text[len(firstLines(s.text, max(0, line-s.line))):], max(line, s.line)}
}

// recallStart finds the separator of a table for a model, and passes over any lines that the model
// shows to be above the table. It returns the separator 0 if it cannot tell.
func (t *Table) recallStart(head start) (_ start, separator byte) {
	switch {
	case t.modelHasHeader && (t.Header == nil || *t.Header):
		return t.findHeader(head)
	case t.remembered.UnnamedColumns > 0:
		return t.findUnnamedRows(head)
	}
	return head, t.Separator
}

// separatorsToTry returns the separators that a model's header may have, with the likeliest first.
func (t *Table) separatorsToTry(head []byte) []byte {
	if t.Separator != 0 {
		return []byte{t.Separator}
	}
	likeliest := []byte(t.remembered.Separator)
	if t.remembered.Decimal == "," && t.Model.Input.Layout != nil { // so that a lone column of 1,5 is not cut in two
		likeliest = append(likeliest, ';')
	}
	return slices.Concat(likeliest, []byte{t.guessSeparator(head)}, separators)
}

// headerPlace is a row that names the model's columns, under some separator.
type headerPlace struct {
	start
	separator byte
	// isFirst says that no text is above it but the lines that the model's table had, and
	// fitsRows that it is as wide as the rows of data.
	isFirst, fitsRows bool
}

func (h headerPlace) merit() int {
	return btoi(h.separator != 0) + 2*btoi(h.isFirst) + btoi(h.fitsRows)
}

// findHeader looks for the row that names the model's columns: where the model's table had it, at the top, or a little further down.
func (t *Table) findHeader(head start) (_ start, separator byte) {
	starts := []start{head}
	if t.Skip == nil && t.remembered.Skip > 0 {
		starts = []start{head.from(t.remembered.Skip + 1), head}
	}
	var best headerPlace
	for _, s := range starts {
		for _, separator := range t.separatorsToTry(s.text) {
			if best.isFirst && best.fitsRows {
				break
			}
			if place := t.headerIn(s, separator); place.merit() > best.merit() {
				best = place
			}
		}
	}
	switch {
	case best.separator == 0:
		return head, cmp.Or(t.Separator, t.rememberedSeparatorIfItFits(head.text))
	case best.isFirst:
	case t.Skip != nil || t.HeaderRows == 2: // the options say where the header starts
		return head, best.separator
	default:
		t.warnOfTitle(best.line, firstRecords(head.text, best.separator)[0])
	}
	t.Skip = new(0) // so that no other title is looked for
	return best.start, best.separator
}

// headerIn returns the first row of some text that names the model's columns, or the zero headerPlace.
func (t *Table) headerIn(s start, separator byte) headerPlace {
	records := firstRecords(s.text, separator)
	for k, r := range records {
		if r.err == nil && (t.namesTheModelsColumns(r.cells) || t.jointlyNameTheModelsColumns(records[k:])) {
			usual := usualWidth(records[k+1:])
			fitsRows := usual <= len(r.cells)+1 && (k+1 == len(records) || len(records[k+1].cells) >= width(r.cells)) // a row may start with its name
			return headerPlace{start: s.from(s.line + r.line - 1), separator: separator, isFirst: k == 0, fitsRows: fitsRows}
		}
	}
	return headerPlace{}
}

func (t *Table) namesTheModelsColumns(cells []string) bool {
	if !t.modelHasHeader {
		return false
	}
	place := t.placesOf(cells)
	return !slices.ContainsFunc(t.modelColumns, func(c modelfile.Column) bool {
		_, present := place[strings.ToLower(c.Name)]
		return c.Name != "" && !present
	})
}

// placesOf returns the position of each name in a header, by that name in lower case. A constant column has −1.
func (t *Table) placesOf(header []string) map[string]int {
	place := map[string]int{}
	for _, constant := range t.Constants {
		place[strings.ToLower(cell.Decode(constant.Name))] = -1
	}
	for k, content := range header {
		if k == 0 && content == "" && t.remembered.RowNames == "no" {
			content = "1"
		}
		place[strings.ToLower(cell.Decode(content))] = k
	}
	return place
}

// jointlyNameTheModelsColumns reports whether the first two records give the model's column names when they are joined, and only then.
func (t *Table) jointlyNameTheModelsColumns(records []record) bool {
	if len(records) < 2 || t.HeaderRows == 1 || t.namesTheModelsColumns(records[0].cells) || t.namesTheModelsColumns(records[1].cells) {
		return false
	}
	return t.namesTheModelsColumns(joinNames(records[0].cells, records[1].cells))
}

// rememberedSeparatorIfItFits returns the separator of the model's table if that cuts the text
// into rows at least as well as a guess does, and otherwise 0.
func (t *Table) rememberedSeparatorIfItFits(head []byte) byte {
	if t.remembered.Separator == "" {
		return 0
	}
	own := t.try(head, t.remembered.Separator[0])
	if len(own.fitting) == 0 {
		return 0
	}
	guessed := t.try(head, t.guessSeparator(head))
	if len(guessed.fitting) > len(own.fitting) || len(guessed.fitting) > 0 && t.unreadableRows(guessed) < t.unreadableRows(own) {
		return 0
	}
	return own.separator
}

func (t *Table) unreadableRows(c *trial) (count int) {
	for _, r := range c.fitting {
		count += btoi(!t.judgeRow(nil, r.cells).isData())
	}
	return count
}

// findUnnamedRows is for a model whose table had no header.
func (t *Table) findUnnamedRows(head start) (_ start, separator byte) {
	skipped := t.remembered.Skip * btoi(t.Skip == nil)
	below := head.from(skipped + 1)
	if len(bytes.TrimSpace(below.text)) == 0 {
		below = head
	}
	separator = cmp.Or(t.Separator, t.rememberedSeparatorIfItFits(below.text), t.separatorOfOneColumn(below.text), t.guessSeparator(below.text))
	if skipped == 0 {
		return head, separator
	}
	above := sample(firstLines(head.text, max(0, skipped+1-head.line)), head.line, dialect{separator, bareQuotes}, skipped)
	if len(above) > 0 && slices.Equal(asStored(above[len(above)-1].cells), t.remembered.RowAboveData) {
		return below, separator
	}
	data := len(above) // the first of the rows at their end that are like data
	for data > 0 && t.judgeRow(nil, above[data-1].cells).mayBeData() {
		data--
	}
	switch {
	case data == len(above):
		return below, separator
	case data > 1 || t.judgeRow(nil, t.remembered.RowAboveData).mayBeData():
		t.warnf("the rows start on line %d, which is like data, although the model's table had %s above it (--skip N says how many lines to leave out)",
			above[data].line, text.Count(skipped, "line"))
		return head.from(above[data].line), separator
	}
	return head, separator // with a header at most above its rows
}

// separatorOfOneColumn is for a model with one column and decimal commas. It returns a separator
// that leaves rows such as 1,5 whole, or 0 if the text is not like that.
func (t *Table) separatorOfOneColumn(head []byte) byte {
	if len(t.modelColumns) != 1 || t.remembered.Decimal != "," || t.guessSeparator(head) != ',' {
		return 0
	}
	records := firstRecords(head, ';')
	if slices.ContainsFunc(records, func(r record) bool { return !t.judgeRow(nil, r.cells).isData() }) {
		return 0
	}
	if k := slices.IndexFunc(records, func(r record) bool { return strings.Contains(r.cells[0], ",") }); k >= 0 {
		t.warnf("the comma in %s is taken for a decimal one, as in the model's own table (--separator comma says otherwise)", text.Quote(records[k].cells[0]))
	}
	return ';'
}

// recallHeader is for a model whose table was stated to have no header. It reports whether the first record is plainly one.
func (t *Table) recallHeader(records []record) bool {
	first := records[0].cells
	v := t.judgeRow(nil, first)
	onlyLevelsTell := v.unknownLevels > 0 && len(records) > 1 && t.words(records[0]) == len(filled(first)) && t.judgeRow(nil, records[1].cells).readable > 0
	countsColumns := slices.Equal(first, positions(len(first))) && len(first) > 1
	if v.readable == 0 && (v.unreadable > 0 || onlyLevelsTell) || countsColumns && v.unreadable > 0 {
		return true
	}
	if countsColumns {
		t.warnf("the first row counts 1, 2, …, and is read as data, since the model's table had no header (--header yes reads it as names)")
	}
	return false
}

// recallHeaderRows returns the number of rows in the header that starts the records, or 0 to leave it to a guess.
func (t *Table) recallHeaderRows(records []record) int {
	switch {
	case len(records) < 2 || !t.modelHasHeader:
		return 0
	case t.jointlyNameTheModelsColumns(records):
		return 2
	case t.remembered.HeaderRows == 0:
		return 0
	}
	header, second := records[0].cells, records[1]
	v := t.judgeRow(header, second.cells)
	switch {
	case t.remembered.HeaderRows == 1:
		return btoi(v.unreadable == 0)
	case slices.Equal(asStored(second.cells), t.remembered.RowAboveData):
		return 2
	case v.unreadable > 0 && len(records) > 2:
		t.warnf("line %d is left out, since the model's table had a header of two rows (--header-rows 1 reads it as data)", second.line)
		return 2
	case t.judgeRow(header, t.remembered.RowAboveData).unreadable == 0:
		t.warnf("line %d is read as data, although the model's table had a header of two rows (--header-rows 2 leaves it out)", second.line)
	}
	return 1
}

// recallRowNames follows the reading of the names. It repeats the choice that was stated for the
// model's table about a first column with no name.
func (t *Table) recallRowNames() {
	if t.RowNames == nil && t.remembered.RowNames != "" && len(t.names) > 0 && isNameless(t.names[0]) {
		t.RowNames = new(t.remembered.RowNames == "yes")
	}
}

// verdict counts the cells of a row by whether the model can read them. Missing cells do not count.
type verdict struct {
	readable int
	// unreadable counts the cells that should be numbers or dates and are not, and those that the row lacks.
	unreadable    int
	unknownLevels int
}

func (v verdict) isData() bool { return v.unreadable == 0 && v.readable > 0 }

// mayBeData allows for a row of data with a bad cell.
func (v verdict) mayBeData() bool { return v.readable > 0 && v.readable >= v.unreadable }

// judgeRow tries to read a row as the model's columns. It finds them by the names in a header
// or, if that is nil, by their positions.
func (t *Table) judgeRow(header, cells []string) (v verdict) {
	const mostColumns = 200
	place := t.placesOf(header)
	for n, c := range t.modelColumns[:min(len(t.modelColumns), mostColumns)] {
		k, present := place[strings.ToLower(c.Name)]
		switch {
		case header == nil && len(cells) == len(t.modelColumns):
			k = n
		case header == nil && !present:
			k, _ = strconv.Atoi(c.Name)
			k--
		case !present:
			k = -1
		case len(cells) == len(header)+1 && k >= 0: // after a row's name
			k++
		}
		switch coder := (coding.Coder{Column: c}); {
		case k >= len(cells):
			v.unreadable++
		case k < 0 || coder.Lacks(cells[k], &t.notation):
		case len(c.Levels) > 0 && hasLevel(c, t.notation.Level(cells[k])) || len(c.Levels) == 0 && isQuantityOf(c, cells[k]):
			v.readable++
		case len(c.Levels) > 0:
			v.unknownLevels++
		default:
			v.unreadable++
		}
	}
	return v
}

func hasLevel(c modelfile.Column, level string) bool {
	return slices.Contains(c.Levels, level) || slices.Contains(c.Baseline, level) || slices.Contains(c.Rare, level)
}

// isQuantityOf reports whether a cell suits a column of numbers or dates, with any decimal mark or order of day and month.
func isQuantityOf(c modelfile.Column, content string) bool {
	if c.DateOrder != "" {
		return cell.IsDate(content)
	}
	_, isTruth := cell.Truth(content)
	digits := cell.Split(strings.TrimSuffix(cell.Decode(content), c.Unit)).Digits
	return isTruth || cell.Fits(digits, '.') || cell.Fits(digits, ',')
}
