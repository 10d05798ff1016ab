package office

import (
	"archive/zip"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

const workbookKind = "workbook"

// Workbook returns a sheet of an .xlsx file, which is given as an archive and its size in bytes. The sheet is chosen by its
// name or its position from 1. If the name is empty, the first sheet that is not hidden and has cells is chosen.
func Workbook(ctx context.Context, archive *zip.Reader, size int, name string, limits limit.Limits) (Table, error) {
	book := &workbook{ctx: ctx, archive: archive}
	if err := guard(workbookKind, book.open); err != nil {
		return Table{}, err
	}
	candidates, err := book.candidates(name)
	if err != nil {
		return Table{}, err
	}
	s := new(sheet)
	for ; len(candidates) > 0; candidates = candidates[1:] {
		err := guard(workbookKind, func() (err error) {
			s, err = book.readSheet(candidates[0])
			if err != nil {
				return err
			}
			return s.dropUncalculated(ctx, book.asksForRecalculation)
		})
		if err != nil {
			return Table{}, err
		}
		if len(s.rows) > 0 {
			break
		}
	}
	table := Table{StoredNumbers: s.columnsWithFractions()}
	if len(candidates) > 1 {
		warning := message.New(diagnostic.InputIgnored, "of the sheets %s, the first is read (%s names another)", text.List(sheetNames(candidates)), message.Option("Sheet"))
		table.Warnings = append(table.Warnings, warning)
	}
	table.Warnings = append(table.Warnings, s.warnings...)
	table.Text = &lineReader{ctx: ctx, appendRow: newSheetWriter(s).appendRow, kind: workbookKind, limits: limits, fileSize: size}
	return table, nil
}

// candidates returns the sheet that the name chooses or, for an empty name, every sheet of cells that is not hidden.
func (b *workbook) candidates(name string) ([]sheetEntry, error) {
	if name == "" {
		shown := slices.DeleteFunc(slices.Clone(b.sheets), func(s sheetEntry) bool { return s.isHidden || !s.hasGrid })
		if len(shown) == 0 {
			return nil, message.New(diagnostic.MissingOption, "every sheet is hidden or a chart: choose with %s from %s", message.Option("Sheet"), text.List(sheetNames(b.sheets)))
		}
		return shown, nil
	}
	at := slices.IndexFunc(b.sheets, func(s sheetEntry) bool { return strings.EqualFold(s.name, name) })
	if position, _ := strconv.Atoi(name); at < 0 && position >= 1 && position <= len(b.sheets) {
		at = position - 1
	}
	switch {
	case at < 0:
		return nil, message.New(diagnostic.InvalidOption, "there is no sheet %s; the sheets are %s", text.Quote(name), text.List(sheetNames(b.sheets)))
	case !b.sheets[at].hasGrid:
		return nil, message.New(diagnostic.InvalidOption, "the sheet %s is a chart or the like, and has no cells; the sheets are %s", text.Quote(b.sheets[at].name), text.List(sheetNames(b.sheets)))
	}
	return b.sheets[at : at+1], nil
}

func sheetNames(sheets []sheetEntry) (names []string) {
	for _, s := range sheets {
		names = append(names, s.name)
	}
	return names
}
