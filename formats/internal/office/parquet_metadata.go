package office

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"strings"
	"time"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Parquet's own types cannot name a time zone or describe a duration, so
// pandas and Arrow each store a description of the columns in the footer.

// typeHint is what pandas's or Arrow's description adds to a column's Parquet type.
type typeHint struct {
	zone         string        // of a timestamp, or ""
	durationUnit time.Duration // 0 unless the values are durations
	isNumPy      bool          // whether the durations are NumPy's timedelta64
}

// pandasMetadata is the description that pandas stores.
type pandasMetadata struct {
	indexColumns []string
	ranges       []rangeIndex        // the range indexes that have a name
	hints        map[string]typeHint // by column
}

// rangeIndex is an index of evenly spaced integers, which pandas stores in place of a column.
type rangeIndex struct {
	Name              string
	Start, Stop, Step int64
}

// length returns the number of integers in the range. The step must not be 0.
func (r rangeIndex) length() int64 {
	if r.Step < 0 {
		return max(0, (r.Start-r.Stop-r.Step-1)/-r.Step)
	}
	return max(0, (r.Stop-r.Start+r.Step-1)/r.Step)
}

// readPandasMetadata decodes the JSON that pandas stores in the footer. It passes over whatever it does not understand, since
// the columns can be read without it.
func readPandasMetadata(content string) pandasMetadata {
	var stored struct {
		Index   []json.RawMessage `json:"index_columns"`
		Columns []struct {
			Name     string `json:"field_name"`
			Type     string `json:"numpy_type"`
			Metadata struct{ Timezone string }
		}
	}
	_ = json.Unmarshal([]byte(content), &stored)
	pandas := pandasMetadata{hints: map[string]typeHint{}}
	for _, level := range stored.Index {
		var name string
		var index rangeIndex
		if json.Unmarshal(level, &name) == nil {
			pandas.indexColumns = append(pandas.indexColumns, name)
		} else if json.Unmarshal(level, &index) == nil && index.Name != "" && index.Step != 0 {
			pandas.ranges = append(pandas.ranges, index)
		}
	}
	for _, column := range stored.Columns {
		pandas.hints[column.Name] = typeHint{zone: column.Metadata.Timezone, durationUnit: pandasDurationUnit(column.Type), isNumPy: strings.HasPrefix(column.Type, "timedelta64")}
	}
	return pandas
}

// pandasDurationUnit returns the unit of a type such as timedelta64[ns] or duration[ms][pyarrow], or 0 for other types.
func pandasDurationUnit(name string) time.Duration {
	kind, rest, _ := strings.Cut(name, "[")
	if kind != "timedelta64" && kind != "duration" {
		return 0
	}
	unit, _, _ := strings.Cut(rest, "]")
	length, _ := time.ParseDuration("1" + unit)
	return length
}

// Arrow's description is a FlatBuffers message. These are the positions of the fields
// that are read from each of its tables, as Arrow's Message.fbs and Schema.fbs number them.
const (
	messageHeader = 2
	schemaFields  = 1

	fieldName     = 0
	fieldTypeTag  = 2
	fieldType     = 3
	fieldChildren = 5

	timestampZone = 1
	durationUnit  = 0
)

// The values of fieldTypeTag that add to Parquet's types.
const (
	timestampTag = 10
	durationTag  = 18
)

// arrowField is a column, or a struct's field, in Arrow's description. The zero value describes nothing.
// Damaged content makes its methods panic, which schemaLeaves reports.
type arrowField struct{ flatTable }

// arrowFields returns the top fields of the description, which is stored in base64, or nil if there is none.
func arrowFields(stored string) []arrowField {
	content, err := base64.StdEncoding.DecodeString(stored)
	if err != nil || len(content) < 8 {
		return nil
	}
	const continuationMarker = 0xffffffff // which older writers leave out
	if binary.LittleEndian.Uint32(content) == continuationMarker {
		content = content[4:]
	}
	content = content[4:] // the message's length
	message := flatTable{flatbuffers.Table{Bytes: content, Pos: flatbuffers.GetUOffsetT(content)}}
	return message.table(messageHeader).fields(schemaFields)
}

// describe returns the field's hint and its own fields, provided that it has the expected name.
func (f arrowField) describe(name string) (hint typeHint, children []arrowField) {
	if f.Bytes == nil || f.text(fieldName) != name {
		return typeHint{}, nil
	}
	kind := f.table(fieldType)
	switch f.GetByteSlot(slot(fieldTypeTag), 0) {
	case timestampTag:
		hint.zone = kind.text(timestampZone)
	case durationTag:
		units := [...]time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}
		const defaultUnit = 1
		hint.durationUnit = units[kind.GetInt16Slot(slot(durationUnit), defaultUnit)]
	}
	return hint, f.fields(fieldChildren)
}

// flatTable is a FlatBuffers table. Its methods take a field's position, and return a zero value if it is absent.
type flatTable struct{ flatbuffers.Table }

// slot returns the place of a field's entry in a vtable, which starts with two sizes.
func slot(position int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*position) }

// offset returns where a field is, from the start of the table, or 0 if the field is absent.
func (t flatTable) offset(position int) flatbuffers.UOffsetT {
	if t.Bytes == nil {
		return 0
	}
	return flatbuffers.UOffsetT(t.Offset(slot(position)))
}

func (t flatTable) text(position int) string {
	if offset := t.offset(position); offset != 0 {
		return string(t.ByteVector(t.Pos + offset))
	}
	return ""
}

func (t flatTable) table(position int) (inner flatTable) {
	if offset := t.offset(position); offset != 0 {
		t.Union(&inner.Table, offset)
	}
	return inner
}

// fields returns the elements of a field that is a vector of Arrow's fields.
func (t flatTable) fields(position int) (fields []arrowField) {
	offset := t.offset(position)
	if offset == 0 {
		return nil
	}
	for k := range t.VectorLen(offset) {
		start := t.Indirect(t.Vector(offset) + flatbuffers.UOffsetT(k*flatbuffers.SizeUOffsetT))
		fields = append(fields, arrowField{flatTable{flatbuffers.Table{Bytes: t.Bytes, Pos: start}}})
	}
	return fields
}
