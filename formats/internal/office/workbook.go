package office

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
)

const workbookKind = "workbook"

// Workbook returns a sheet of an .xlsx file, which is also given as an archive, and any warnings.
func Workbook(content []byte, archive *zip.Reader, name string, limits limit.Limits) (_ io.Reader, warnings []string, err error) {
	s := &sheet{}
	var names, shown []string
	err = guard(workbookKind, func() (err error) {
		if err := checkSheets(archive); err != nil {
			return err
		}
		// The caller has checked the sizes. With these limits, the library makes no temporary file.
		if s.file, err = excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: math.MaxInt64, UnzipXMLSizeLimit: math.MaxInt64}); err != nil {
			return err
		}
		names = s.file.GetSheetList()
		shown = slices.DeleteFunc(slices.Clone(names), func(name string) bool { visible, _ := s.file.GetSheetVisible(name); return !visible })
		properties, err := s.file.GetWorkbookProps()
		s.from1904 = properties.Date1904 != nil && *properties.Date1904
		return err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("%v", err) //nolint:errorlint // an io.EOF here is a fault
	}
	at := slices.IndexFunc(names, func(own string) bool { return strings.EqualFold(own, name) })
	switch position, _ := strconv.Atoi(name); {
	case name == "" && len(shown) > 0:
		if at = slices.Index(names, shown[0]); len(shown) > 1 {
			warnings = []string{fmt.Sprintf("of the sheets %s, the first is read (--sheet names another)", text.List(shown))}
		}
	case at < 0 && position >= 1 && position <= len(names):
		at = position - 1
	case at < 0:
		return nil, nil, fmt.Errorf("there is no sheet %s; the sheets are %s", text.Quote(name), text.List(names))
	}
	s.name = names[at]
	return &lines{more: s.more, kind: workbookKind, limits: limits, packed: len(content)}, warnings, nil
}

// checkSheets reads their XML through, since the library would take a fault in it for the end of the rows.
func checkSheets(archive *zip.Reader) error {
	for _, f := range archive.File {
		if !strings.HasPrefix(f.Name, "xl/worksheets/") || !strings.HasSuffix(f.Name, ".xml") {
			continue
		}
		content, err := f.Open()
		for decoder := xml.NewDecoder(content); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
	}
	return nil
}

// shape is what the way a number is shown says of it.
type shape uint8

const (
	unknown shape = iota
	asStored
	asShown // TRUE, or a code with leading zeros
	asMoment
	asHours // a time of day, or a duration
)

// sheet reads the values as they are stored, and for the first rows also as they are shown.
type sheet struct {
	file     *excelize.File
	name     string
	from1904 bool

	stored, shown *excelize.Rows
	shapes        []shape // of each column
	count         int
}

// lookAhead is the number of rows that give the width, and the columns' shapes.
const lookAhead = 1000

func (s *sheet) more(out []byte) (_ []byte, err error) {
	if s.stored == nil {
		if s.stored, err = s.file.Rows(s.name); err == nil {
			s.shown, err = s.file.Rows(s.name)
		}
	}
	var rows [][]string
	for err == nil && len(rows) < lookAhead {
		var row []string
		if row, err = s.next(); err == nil {
			rows = append(rows, row)
		}
	}
	for _, row := range rows {
		for _, content := range row {
			out = append(appendText(out, content), ',')
		}
		if len(row) > 0 {
			out = append(out, bytes.Repeat([]byte{','}, len(s.shapes)-len(row))...)
		}
		out = endLine(out)
	}
	return out, err
}

func (s *sheet) next() (row []string, err error) {
	if !s.stored.Next() {
		return nil, cmp.Or(s.stored.Error(), io.EOF)
	}
	if row, err = s.stored.Columns(excelize.Options{RawCellValue: true}); err != nil {
		return nil, err
	}
	if s.count++; s.count > lookAhead && !slices.Contains(s.shapes, unknown) && !slices.Contains(s.shapes, asShown) {
		s.shown = nil
	}
	shown := row
	if s.shown != nil && s.shown.Next() {
		shown, err = s.shown.Columns()
	}
	s.shapes = append(s.shapes, make([]shape, max(0, len(row)-len(s.shapes)))...)
	for k, content := range row {
		v, fault := text.Number(content)
		if s.shown != nil && content != "" && k < len(shown) && (fault == nil || s.count > 30 && s.shapes[k] == unknown) {
			s.shapes[k] = shapeOf(content, shown[k])
		}
		if fault == nil && s.shapes[k] == asShown && k < len(shown) {
			row[k] = shown[k]
		} else if seconds := int64(math.Round(v * 86400)); fault == nil && s.shapes[k] == asHours && v >= 0 && v < 400 {
			row[k] = fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
		} else if fault == nil && s.shapes[k] >= asMoment {
			row[k] = s.moment(v, content)
		} else if fault == nil && hasThreeDecimals(content) {
			row[k] += "0"
		}
	}
	return row, err
}

var shownHours = regexp.MustCompile(`^\d+:[\d:.]+( [AP]M)?$`)

var shownMoment = regexp.MustCompile(`(?i)\d:\d\d|\d[-/.]\d\d?[-/.]\d|^\d\d?[-/]\d{4}$|^\d{4}[-/]\d\d$|年|` +
	`\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(\b|\d)`)

func shapeOf(stored, shown string) shape {
	_, isTruth := cell.Truth(shown)
	switch {
	case shown == stored:
	case isTruth || cell.IsZeroPadded(shown) && !strings.Contains(stored, "."):
		return asShown
	case shownHours.MatchString(shown):
		return asHours
	case shownMoment.MatchString(shown):
		return asMoment
	}
	return asStored
}

// moment writes a number of days as a date.
func (s *sheet) moment(days float64, otherwise string) string {
	t, err := excelize.ExcelDateToTime(days, s.from1904)
	if t = t.Round(time.Second); err != nil {
		return otherwise
	}
	return string(appendMoment(nil, t))
}
