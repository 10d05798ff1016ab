package table

import (
	"context"
	"math"
	"strconv"
	"time"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/survey"
)

// FromFrame reads a frame as a table with a header. The context ends any later survey or scan.
func FromFrame(ctx context.Context, f *frame.Frame, options Options) (*Table, error) {
	t := newTable(fromFrame, options)
	r := &frameReader{t: t, ctx: ctx, rows: f.Rows(), frameRow: frameRow{columns: f.Columns()}}
	if err := t.Limits.CheckColumns(int64(len(r.columns))); err != nil {
		return nil, err
	}
	if r.rows == 0 {
		return nil, ErrEmpty
	}
	t.headed, t.StoredNumbers = true, map[int]bool{}
	for k := range r.columns {
		t.names = append(t.names, cell.Decode(r.columns[k].Name()))
		if r.columns[k].Kind() == frame.NumberKind {
			t.StoredNumbers[k] = true
		}
	}
	t.body, t.scanRows, t.surveyRows = r.sample(), r.scan, r.survey
	t.recallRowNames()
	if err := t.assign(); err != nil {
		return nil, err
	}
	if t.Model == nil {
		r.wishForCategories()
	}
	return t, t.start()
}

// frameReader reads the rows of a frame into a table.
type frameReader struct {
	frameRow // the row under way
	t        *Table
	ctx      context.Context
	rows     int
}

// cellsPerBatch is about the number of cells that a batch of a frame's rows has.
const cellsPerBatch = 1 << 18

// wishForCategories treats each of the frame's categories as if Categorical named it, unless an option gives it another role.
func (r *frameReader) wishForCategories() {
	t := r.t
	for k := range r.columns {
		switch {
		case !r.columns[k].IsCategory():
			continue
		case k == t.metadataColumn[rows.Response]:
			t.anyClasses = true
		case t.roles[k].isFeature() && t.wished[k] == "":
			t.wished[k], t.roles[k].kind = survey.Category, category
		}
	}
}

// sample returns the first rows as text. It takes about as many as the sample of a file has, beside its header.
func (r *frameReader) sample() (records []record) {
	size := 0
	for r.row = 0; r.row < min(r.rows, sampleRows-1) && (size < sampleBytes || r.row < leastSampleRows); r.row++ {
		cells := make([]string, len(r.columns))
		for k := range cells {
			cells[k] = string(r.Text(k))
			size += len(cells[k]) + 1
		}
		records = append(records, record{cells: cells, line: r.row})
	}
	return records
}

// survey adds every row to a survey. A frame can be read again, so there is no text to keep.
func (r *frameReader) survey(s *Survey, _ bool) error {
	row := cell.Row{Typed: &r.frameRow}
	for r.row = 0; r.row < r.rows; r.row++ {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		r.t.surveyRow(s, &row)
	}
	return nil
}

// scan gives use each batch of raw rows. After a cell that an option could settle, it surveys the frame, so that one error can list all such columns.
func (r *frameReader) scan(use func(parsed) error) error {
	t := r.t
	p, row := t.newParser(), cell.Row{Typed: &r.frameRow}
	batchRows := 1 + cellsPerBatch/len(r.columns)
	for r.row = 0; r.row < r.rows; r.row++ {
		p.position = r.row
		if err := p.addRow(&row); err != nil {
			return r.explain(t.at(r.row, err), p.hasRemedy)
		}
		if len(p.End) < batchRows && r.row < r.rows-1 {
			continue
		}
		if err := use(p.take()); err != nil {
			return err
		}
	}
	return nil
}

// explain adds the other troublesome columns to the first error, if an option could settle that error.
func (r *frameReader) explain(first error, hasRemedy bool) error {
	if !hasRemedy || r.t.Model != nil {
		return first
	}
	s := r.t.newSurvey()
	if err := r.survey(&s, false); err != nil {
		return err
	}
	return r.t.diagnose(&s, first)
}

// frameRow is one row of a frame, as a cell.TypedRow.
type frameRow struct {
	columns []frame.Column
	row     int
	written []byte // the latest result of Text
}

func (f *frameRow) Number(column int) (float64, bool) {
	c := &f.columns[column]
	if c.Kind() != frame.NumberKind || c.IsMissing(f.row) {
		return 0, false
	}
	v := c.Number(f.row)
	return v, !math.IsInf(v, 0)
}

// Moment returns the date or the time in a column of the row. It returns false for a missing cell, for a column of
// another kind, and, as the reader of text does, for a year that does not have four digits.
func (f *frameRow) Moment(column int) (cell.Moment, bool) {
	c := &f.columns[column]
	if c.Kind() != frame.TimeKind && c.Kind() != frame.DateKind || c.IsMissing(f.row) {
		return cell.Moment{}, false
	}
	instant := c.Time(f.row)
	if c.Kind() == frame.DateKind {
		year, month, day := instant.Date()
		midnight := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
		return cell.Moment{Form: cell.DayAlone, Seconds: float64(midnight.Unix())}, hasFourDigits(year)
	}
	_, offset := instant.Zone()
	return cell.Moment{
		Form: cell.DayAndTime, Seconds: float64(instant.Unix() + int64(offset)), Fraction: float64(instant.Nanosecond()) / 1e9,
		Zone: cell.Zone{Offset: offset - offset%60, HasOffset: true}, // a written offset has no seconds
	}, hasFourDigits(instant.Year())
}

func hasFourDigits(year int) bool { return year >= 1000 && year <= 9999 }

func (f *frameRow) Text(column int) []byte {
	c := &f.columns[column]
	if c.IsMissing(f.row) {
		return nil
	}
	out := f.written[:0]
	switch c.Kind() {
	case frame.NumberKind:
		out = appendNumber(out, c.Number(f.row))
	case frame.TextKind:
		out = append(out, c.Text(f.row)...)
	case frame.BooleanKind:
		out = append(out, [...]string{"FALSE", "TRUE"}[btoi(c.Boolean(f.row))]...)
	case frame.TimeKind:
		out = c.Time(f.row).AppendFormat(out, time.RFC3339Nano)
	case frame.DateKind:
		out = c.Time(f.row).AppendFormat(out, time.DateOnly)
	}
	f.written = out
	return trim(out)
}

// appendNumber appends the shortest text that reads back as v. It uses an exponent
// only for very large and very small numbers, since the others may be codes.
func appendNumber(out []byte, v float64) []byte {
	if size := math.Abs(v); size == 0 || size >= 1e-4 && size < 1e16 {
		return strconv.AppendFloat(out, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(out, v, 'g', -1, 64)
}
