package office

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

const workbookKind = "workbook"

// Workbook returns a sheet of an .xlsx file, which is given as an archive of so many bytes. The sheet is chosen by
// its name or its position from 1. If the name is empty, it is the first sheet that is not hidden and has cells.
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
			if s, err = book.readSheet(candidates[0]); err == nil {
				err = s.dropUncalculated(ctx, book.asksForRecalculation)
			}
			return err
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
		table.Warnings = []*diagnostic.Diagnostic{message.New(diagnostic.InputIgnored, "of the sheets %s, the first is read (--sheet names another)", text.List(sheetNames(candidates)))}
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
			return nil, errors.New("every sheet is hidden or a chart: choose with --sheet from " + text.List(sheetNames(b.sheets)))
		}
		return shown, nil
	}
	at := slices.IndexFunc(b.sheets, func(s sheetEntry) bool { return strings.EqualFold(s.name, name) })
	if position, _ := strconv.Atoi(name); at < 0 && position >= 1 && position <= len(b.sheets) {
		at = position - 1
	}
	switch {
	case at < 0:
		return nil, fmt.Errorf("there is no sheet %s; the sheets are %s", text.Quote(name), text.List(sheetNames(b.sheets)))
	case !b.sheets[at].hasGrid:
		return nil, fmt.Errorf("the sheet %s is a chart or the like, and has no cells; the sheets are %s", text.Quote(b.sheets[at].name), text.List(sheetNames(b.sheets)))
	}
	return b.sheets[at : at+1], nil
}

func sheetNames(sheets []sheetEntry) (names []string) {
	for _, s := range sheets {
		names = append(names, s.name)
	}
	return names
}
