package office

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

const parquetKind = "Parquet file"

// Parquet returns the table in the content of a Parquet file. oldDurations is for a model that was fitted to a Parquet file
// before version 4 of the model format: durations are then given in the units that the model learnt from.
func Parquet(ctx context.Context, content []byte, limits limit.Limits, oldDurations bool) (Table, error) {
	t := &parquetTable{ctx: ctx, content: content, oldDurations: oldDurations}
	var sizes pageSizes
	err := guard(parquetKind, func() (err error) {
		if err := t.readFooter(); err != nil {
			return err
		}
		sizes, err = t.measurePages()
		return err
	})
	if err != nil {
		return Table{}, err
	}
	columns := int64(len(t.ranges) + len(t.columns))
	err = cmp.Or(
		limits.CheckColumns(columns),
		limits.CheckUnpacked(sizes.unpacked, int64(len(content))),
		limits.CheckMemory(0, sizes.heldAtOnce),
		limits.CheckEntries(float64(t.rows)*float64(columns)),
	)
	if err != nil {
		return Table{}, err
	}
	table := Table{StoredNumbers: map[int]bool{}, Warnings: t.warnings}
	for k, c := range t.columns {
		table.StoredNumbers[len(t.ranges)+k] = c.writer.hasFractions
	}
	table.Text = &lineReader{ctx: ctx, appendRow: t.appendRow, kind: parquetKind, limits: limits, fileSize: len(content), buffer: t.header()}
	return table, nil
}

// parquetTable writes the rows of a Parquet file in order.
type parquetTable struct {
	ctx          context.Context
	content      []byte
	rows         int64
	warnings     []*diagnostic.Diagnostic
	oldDurations bool

	// The columns of the text are first the ranges, and then the columns. Among the columns, the columns of pandas's index
	// come first.
	ranges  []rangeIndex
	columns []parquetColumn

	groups      []format.RowGroup // the row groups that are yet to be started
	leftInGroup int64             // the rows of the current group that are yet to be written
	row         int64             // the next row to be written, counted from 0
}

// parquetColumn is a column of the file that goes into the text.
type parquetColumn struct {
	leaf
	writer valueWriter
	chunk  chunkReader // of the current row group
}

// readFooter decodes the file's footer, and chooses the columns and how each is written.
func (t *parquetTable) readFooter() error {
	const magic, shortest = "PAR1", 12
	end := len(t.content) - 8
	if len(t.content) < shortest || string(t.content[end+4:]) != magic {
		return errors.New("it is cut short or encrypted")
	}
	length := int64(binary.LittleEndian.Uint32(t.content[end:]))
	if length > int64(end-len(magic)) {
		return errLength
	}
	var footer format.FileMetaData
	if _, err := decodeThrift(t.content[end-int(length):end], &footer); err != nil {
		return fmt.Errorf("its footer: %w", err)
	}
	if footer.EncryptionAlgorithm.Value != nil {
		return message.New(diagnostic.Unsupported, "the Parquet file is encrypted, which is not supported")
	}
	leaves, err := schemaLeaves(footer.Schema, footerValue(&footer, "ARROW:schema"))
	if err != nil {
		return err
	}
	for _, group := range footer.RowGroups {
		if group.NumRows < 0 || group.NumRows > 0 && len(group.Columns) != len(leaves) {
			return errors.New("a row group does not match the schema")
		}
		if group.NumRows > 0 {
			t.groups = append(t.groups, group)
			t.rows += group.NumRows
		}
	}
	t.chooseColumns(leaves, readPandasMetadata(footerValue(&footer, "pandas")))
	return nil
}

// footerValue returns the metadata that a writer stored under a key, or "".
func footerValue(footer *format.FileMetaData, key string) string {
	for _, pair := range footer.KeyValueMetadata {
		if pair.Key == key {
			return pair.Value
		}
	}
	return ""
}

// chooseColumns leaves out the leaves that are no cells of a row, and chooses a writer for each of the others. It puts pandas's
// index first, as a CSV copy has it, although the file stores it last.
func (t *parquetTable) chooseColumns(leaves []leaf, pandas pandasMetadata) {
	for _, index := range pandas.ranges {
		if index.length() == t.rows {
			t.ranges = append(t.ranges, index)
		} else {
			t.warn(message.New(diagnostic.InputIgnored, "the index %s is left out: pandas stored it as a range of %d rows, but the file has %d",
				text.Quote(index.Name), index.length(), t.rows), message.Column(index.Name))
		}
	}
	var index, others []parquetColumn
	var leftOut []string
	for _, l := range leaves {
		if l.isNested || strings.HasPrefix(l.name, "__index_level_") {
			leftOut = append(leftOut, l.topName)
			continue
		}
		writer, warning := writerFor(l, pandas.hints[l.name])
		if old, isDuration := oldDurationWriter(l, pandas.hints[l.name]); isDuration && t.oldDurations {
			writer = old
		}
		if warning != "" {
			t.warn(message.New(diagnostic.Guessed, "column %s %s", text.Quote(l.name), warning), message.Column(l.name))
		}
		column := parquetColumn{leaf: l, writer: writer}
		if slices.Contains(pandas.indexColumns, l.name) {
			index = append(index, column)
		} else {
			others = append(others, column)
		}
	}
	t.columns = append(index, others...)
	if leftOut != nil {
		t.warn(message.New(diagnostic.InputIgnored, "lists, maps and the index that pandas stores are left out: %s", text.List(slices.Compact(leftOut))), message.Column(leftOut[0]))
	}
}

func (t *parquetTable) warn(warning *diagnostic.Diagnostic, places ...message.Mark) {
	t.warnings = append(t.warnings, message.At(warning, places...))
}

// pageSizes measures the pages of a file or of a column chunk, in bytes after decompression.
type pageSizes struct {
	unpacked   float64 // the total of all the pages
	heldAtOnce float64 // the most that is in memory at once: a dictionary and the largest decoded page for each column
}

// measurePages reads the header of every page that will be decoded, so that the limits can be checked first.
func (t *parquetTable) measurePages() (sizes pageSizes, err error) {
	for _, group := range t.groups {
		held := 0.0
		for _, c := range t.columns {
			chunk, err := openChunk(t.ctx, t.content, group, c.leaf)
			if err != nil {
				return sizes, c.fault(err)
			}
			own, err := chunk.measure(group.NumRows)
			if err != nil {
				return sizes, c.fault(err)
			}
			sizes.unpacked += own.unpacked
			held += own.heldAtOnce
		}
		sizes.heldAtOnce = max(sizes.heldAtOnce, held)
	}
	return sizes, nil
}

// fault adds the column's name to an error.
func (c *parquetColumn) fault(err error) error {
	return message.At(message.Wrap("column %s: %w", text.Quote(c.name), err), message.Column(c.name))
}

// header returns the first line of the text, which has the columns' names.
func (t *parquetTable) header() (out []byte) {
	for _, index := range t.ranges {
		out = append(appendText(out, index.Name), ',')
	}
	for _, c := range t.columns {
		out = append(appendText(out, c.name), ',')
	}
	return endRow(out, 0)
}

// appendRow appends the next row as a line of CSV text, or returns io.EOF.
func (t *parquetTable) appendRow(out []byte) (_ []byte, err error) {
	if t.leftInGroup == 0 {
		if err := t.startGroup(); err != nil {
			return nil, err
		}
	}
	start := len(out)
	for _, index := range t.ranges {
		out = append(strconv.AppendInt(out, index.Start+t.row*index.Step, 10), ',')
	}
	for k := range t.columns {
		c := &t.columns[k]
		value, isNull, err := c.chunk.next()
		if err != nil {
			return nil, message.At(message.Wrap("row %d: %w", t.row+1, c.fault(err)), message.Row(t.row))
		}
		if !isNull {
			out = c.writer.write(out, value)
		}
		out = append(out, ',')
	}
	t.row++
	t.leftInGroup--
	return endRow(out, start), nil
}

// startGroup opens each column's chunk in the next row group. It returns io.EOF after the last row group.
func (t *parquetTable) startGroup() (err error) {
	if len(t.groups) == 0 || len(t.columns) == 0 {
		return io.EOF
	}
	group := t.groups[0]
	t.groups = t.groups[1:]
	t.leftInGroup = group.NumRows
	for k := range t.columns {
		c := &t.columns[k]
		if c.chunk, err = openChunk(t.ctx, t.content, group, c.leaf); err != nil {
			return c.fault(err)
		}
	}
	return nil
}

// endRow ends the row that begins at start, each of whose cells has a comma after it.
func endRow(out []byte, start int) []byte {
	if len(out) <= start+1 { // one empty cell, which as a blank line would be no row
		return append(out[:start], "\"\"\n"...)
	}
	out[len(out)-1] = '\n'
	return out
}
