package table

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file applies what a model remembers of its table's layout to a new table. An option
// always comes first. What is remembered is then used only where the new table bears it out:
// where a row has the model's names, or where cells can be read as the model's columns.

// modelMemory is what a model says about the table that it needs. It is empty without a model.
type modelMemory struct {
	remembered   modelfile.Layout   // of the model's own table
	modelColumns []modelfile.Column // nil if the model has no names at all
	// modelHasHeader says that the columns' names came from a header, and are not their positions.
	modelHasHeader bool
}

func newModelMemory(in modelfile.Input) modelMemory {
	r := modelMemory{modelColumns: coding.Columns(in)}
	if in.Layout != nil {
		r.remembered = *in.Layout
		r.modelHasHeader = in.Layout.UnnamedColumns == 0 && r.modelColumns != nil
		return r
	}
	// A model from before version 4 kept only its decimal mark, and only if it came from train.
	r.remembered = modelfile.Layout{Decimal: in.Decimal, DropsTotals: in.Decimal != ""}
	r.modelHasHeader = !arePositions(r.modelColumns)
	return r
}

// arePositions reports whether the columns' names are all numbers, as they are in a table with no header.
func arePositions(columns []modelfile.Column) bool {
	return !slices.ContainsFunc(columns, func(c modelfile.Column) bool { return strings.Trim(c.Name, "0123456789") != "" })
}

// recallStart finds the separator of a table for a model, and passes over any lines that the model
// shows to be above the table. It returns the separator 0 if it cannot tell.
func (t *Table) recallStart(head excerpt) (_ excerpt, separator byte) {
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
	excerpt
	separator byte
	// isFirst says that no text is above it but the lines that the model's table had, and
	// fitsRows that it is as wide as the rows of data.
	isFirst, fitsRows bool
}

// merit ranks the places where a header may be. It is 0 for the zero headerPlace, which stands for none.
func (h headerPlace) merit() int {
	return btoi(h.separator != 0) + 2*btoi(h.isFirst) + btoi(h.fitsRows)
}

// findHeader looks for the row that names the model's columns: where the model's table had it, at the top, or a little further down.
func (t *Table) findHeader(head excerpt) (_ excerpt, separator byte) {
	starts := []excerpt{head}
	if t.Skip == nil && t.remembered.Skip > 0 {
		starts = []excerpt{head.from(t.remembered.Skip + 1), head}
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
	case !best.isFirst && (t.Skip != nil || t.HeaderRows == 2): // the options say where the header starts
		return head, best.separator
	case !best.isFirst:
		t.warnOfTitle(best.line, firstRecords(head.text, best.separator)[0])
	}
	t.Skip = new(0) // so that no other title is looked for
	return best.excerpt, best.separator
}

// headerIn returns the first row of some text that names the model's columns, or the zero headerPlace.
func (t *Table) headerIn(s excerpt, separator byte) headerPlace {
	records := firstRecords(s.text, separator)
	for k, r := range records {
		if r.err == nil && (t.namesTheModelsColumns(r.cells) || t.jointlyNameTheModelsColumns(records[k:])) {
			usual := usualWidth(records[k+1:])
			fitsRows := usual <= len(r.cells)+1 && (k+1 == len(records) || len(records[k+1].cells) >= width(r.cells)) // a row may start with its name
			return headerPlace{excerpt: s.from(s.line + r.line - 1), separator: separator, isFirst: k == 0, fitsRows: fitsRows}
		}
	}
	return headerPlace{}
}

// namesTheModelsColumns reports whether a row has the name of every column that the model uses, in any letter case.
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

// unreadableRows counts the well-formed rows of a trial that the model cannot read.
func (t *Table) unreadableRows(c *trial) (count int) {
	for _, r := range c.fitting {
		count += btoi(!t.judgeRow(nil, r.cells).isData())
	}
	return count
}

// findUnnamedRows is recallStart for a model whose table had no header. It skips as many lines as that table did, unless they are like data.
func (t *Table) findUnnamedRows(head excerpt) (_ excerpt, separator byte) {
	skipped := 0
	if t.Skip == nil {
		skipped = t.remembered.Skip
	}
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
	data := len(above) // the rows of above from this one on are like data
	for data > 0 && t.judgeRow(nil, above[data-1].cells).mayBeData() {
		data--
	}
	switch {
	case data == len(above):
		return below, separator
	case data > 1 || t.judgeRow(nil, t.remembered.RowAboveData).mayBeData():
		t.warnf(diagnostic.UnlikeTrainingData, "the rows start on line %d, which is like data, although the model's table had %s above it (%v says how many lines to leave out)",
			message.Line(above[data].line), text.Count(skipped, "line"), message.Setting("Skip", "N"))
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
		t.warnf(diagnostic.Guessed, "the comma in %s is taken for a decimal one, as in the model's own table (%v says otherwise)", text.Quote(records[k].cells[0]), message.Setting("Separator", "comma"))
	}
	return ';'
}

// recallHeader is for a model whose table was stated to have no header. It reports whether the first record is plainly a header all the same.
func (t *Table) recallHeader(records []record) bool {
	first := records[0].cells
	v := t.judgeRow(nil, first)
	onlyLevelsTell := v.unknownLevels > 0 && len(records) > 1 && t.words(records[0]) == len(filled(first)) && t.judgeRow(nil, records[1].cells).readable > 0
	countsColumns := slices.Equal(first, positions(len(first))) && len(first) > 1
	if v.readable == 0 && (v.unreadable > 0 || onlyLevelsTell) || countsColumns && v.unreadable > 0 {
		return true
	}
	if countsColumns {
		t.warnAboutLinef(diagnostic.Guessed, records[0].line, "the first row counts 1, 2, …, and is read as data, since the model's table had no header (%v reads it as names)", withHeader)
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
		t.warnf(diagnostic.InputIgnored, "line %d is left out, since the model's table had a header of two rows (%v reads it as data)", message.Line(second.line), oneHeaderRow)
		return 2
	case t.judgeRow(header, t.remembered.RowAboveData).unreadable == 0:
		t.warnf(diagnostic.UnlikeTrainingData, "line %d is read as data, although the model's table had a header of two rows (%v leaves it out)", message.Line(second.line), message.Setting("HeaderRows", "2"))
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
