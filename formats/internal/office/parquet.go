package office

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
)

const parquetKind = "Parquet file"

// Parquet returns the table in a file's content, and any warnings.
func Parquet(content []byte, limits limit.Limits) (_ io.Reader, warnings []string, err error) {
	var file *parquet.File
	if n := len(content); n < 12 || string(content[n-4:]) != "PAR1" || int64(binary.LittleEndian.Uint32(content[n-8:])) > int64(n-12) {
		return nil, nil, errors.New("the Parquet file is damaged, cut short or encrypted")
	}
	var pages pageSizes
	err = guard(parquetKind, func() (err error) {
		end := len(content) - 8
		if _, err := walkStruct(content[end-int(binary.LittleEndian.Uint32(content[end:])):end], nil); err != nil {
			return err
		}
		if file, err = parquet.OpenFile(bytes.NewReader(content), int64(len(content)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err != nil {
			return err
		}
		return pages.measure(content, file.Metadata())
	})
	if err != nil {
		return nil, nil, fmt.Errorf("%v", err) //nolint:errorlint // an io.EOF here is a fault
	}
	t := &parquetTable{groups: slices.DeleteFunc(slices.Clone(file.RowGroups()), func(g parquet.RowGroup) bool { return g.NumRows() == 0 })}
	t.addLeaves(file.Root(), readNotes(file))
	if t.leftOut != nil {
		warnings = []string{fmt.Sprintf("lists, maps and the index that pandas stores are left out: %s", text.List(slices.Compact(t.leftOut)))}
	}
	rows, columns := float64(file.NumRows()), int64(len(t.writers))
	err = cmp.Or(limits.CheckColumns(columns), limits.CheckUnpacked(pages.unpacked, int64(len(content))), limits.CheckMemory(0, pages.largest), limits.CheckEntries(rows*float64(columns)))
	return &lines{more: t.more, kind: parquetKind, limits: limits, packed: len(content), buffer: endLine(append(t.indexNames, t.header...))}, warnings, err
}

// endLine is given cells that each have a comma after them.
func endLine(out []byte) []byte { return append(bytes.TrimSuffix(out, []byte{','}), '\n') }

type parquetTable struct {
	indexNames, header []byte
	isIndex            []bool                                     // for each leaf. pandas stores its index last, but a CSV copy has it first.
	writers            []func(out []byte, v parquet.Value) []byte // for each leaf, or nil to leave it out
	leftOut            []string

	groups []parquet.RowGroup // yet to be read
	rows   parquet.Rows
	left   int64 // of those
	batch  [64]parquet.Row
}

func (t *parquetTable) addLeaves(c *parquet.Column, about notes) {
	for _, child := range c.Columns() {
		t.addLeaves(child, about)
	}
	if !c.Leaf() || len(c.Path()) == 0 {
		return
	}
	name := strings.Join(c.Path(), ".")
	t.isIndex = append(t.isIndex, about.index[name])
	if c.MaxRepetitionLevel() > 0 || strings.HasPrefix(name, "__index_level_") {
		t.writers, t.leftOut = append(t.writers, nil), append(t.leftOut, c.Path()[0])
		return
	}
	if about.index[name] {
		t.indexNames = append(appendText(t.indexNames, name), ',')
	} else {
		t.header = append(appendText(t.header, name), ',')
	}
	write := writerFor(c.Type())
	if perDay := about.ticksPerDay[name]; perDay > 0 && c.Type().Kind() == parquet.Int64 {
		write = func(out []byte, v parquet.Value) []byte { return appendFloat(out, float64(v.Int64())/perDay, 64) }
	} else if about.isHalf[c.Index()] {
		write = func(out []byte, v parquet.Value) []byte {
			return appendFloat(out, numpy.Half(uint64(binary.LittleEndian.Uint16(v.ByteArray()))), 32)
		}
	}
	t.writers = append(t.writers, write)
}

func (t *parquetTable) more(out []byte) ([]byte, error) {
	if t.rows == nil && len(t.groups) == 0 {
		return out, io.EOF
	}
	if t.rows == nil {
		t.rows, t.left, t.groups = t.groups[0].Rows(), t.groups[0].NumRows(), t.groups[1:]
	}
	n, err := t.rows.ReadRows(t.batch[:])
	for _, row := range t.batch[:n] {
		start := len(out)
		for _, isIndex := range [...]bool{true, false} {
			for _, v := range row {
				if write := t.writers[v.Column()]; write != nil && t.isIndex[v.Column()] == isIndex {
					if !v.IsNull() {
						out = write(out, v)
					}
					out = append(out, ',')
				}
			}
		}
		if len(out) == start+1 { // a blank line would be no row
			out = append(out[:start], `""`...)
		}
		out = endLine(out)
	}
	if t.left -= int64(n); errors.Is(err, io.EOF) || n == 0 && err == nil {
		if err, t.rows = t.rows.Close(), nil; t.left != 0 {
			err = errors.New("a row group does not have the rows that it declares")
		}
	}
	return out, err
}

// writerFor follows the specification of Parquet's logical types.
func writerFor(t parquet.Type) func(out []byte, v parquet.Value) []byte {
	var logical format.LogicalTypeValue
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	switch kind := logical.(type) {
	case *format.DateType:
		return func(out []byte, v parquet.Value) []byte { return appendMoment(out, time.Unix(86400*whole(v), 0).UTC()) }
	case *format.TimestampType:
		return func(out []byte, v parquet.Value) []byte { return appendMoment(out, moment(whole(v), kind.Unit)) }
	case *format.TimeType:
		return func(out []byte, v parquet.Value) []byte {
			return moment(whole(v), kind.Unit).AppendFormat(out, time.TimeOnly)
		}
	case *format.DecimalType:
		return func(out []byte, v parquet.Value) []byte { return appendDecimal(out, v, int(kind.Scale)) }
	case *format.IntType:
		if !kind.IsSigned {
			return func(out []byte, v parquet.Value) []byte {
				return strconv.AppendUint(out, uint64(whole(v))&(1<<uint8(kind.BitWidth)-1), 10)
			}
		}
	}
	return appendPhysical
}

func whole(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func moment(count int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(count).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(count).UTC()
	}
	return time.Unix(0, count).UTC()
}

func appendDecimal(out []byte, v parquet.Value, scale int) []byte {
	unscaled := new(big.Int)
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		unscaled.SetInt64(whole(v))
	} else if digits := v.ByteArray(); unscaled.SetBytes(digits).BitLen() == 8*len(digits) && len(digits) > 0 { // in two's complement
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
	}
	value, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", unscaled, -scale), 64) // an infinity is refused later
	return appendFloat(out, value, 64)
}

// appendFloat writes whole numbers with all their digits, since they may be codes.
func appendFloat(out []byte, v float64, bits int) []byte {
	if math.IsNaN(v) {
		return out
	}
	if v == math.Trunc(v) && math.Abs(v) < 1e15 {
		return strconv.AppendFloat(out, v, 'f', -1, bits)
	}
	start := len(out)
	if out = strconv.AppendFloat(out, v, 'g', -1, bits); hasThreeDecimals(out[start:]) {
		out = append(out, '0')
	}
	return out
}

func appendPhysical(out []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return append(out, strings.ToUpper(strconv.FormatBool(v.Boolean()))...)
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(out, whole(v), 10)
	case parquet.Int96: // the nanoseconds of a Julian day, as Spark writes a time
		const epoch = 2440588
		parts := v.Int96()
		return appendMoment(out, time.Unix(86400*(int64(parts[2])-epoch), int64(parts[1])<<32|int64(parts[0])).UTC())
	case parquet.Float:
		return appendFloat(out, float64(v.Float()), 32)
	case parquet.Double:
		return appendFloat(out, v.Double(), 64)
	}
	if !utf8.Valid(v.ByteArray()) {
		return hex.AppendEncode(append(out, 'x'), v.ByteArray())
	}
	return appendText(out, string(v.ByteArray()))
}
