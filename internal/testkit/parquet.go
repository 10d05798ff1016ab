package testkit

import (
	"encoding/binary"
	"math"
	"time"
)

// Parquet returns a Parquet file with the named columns, each in one uncompressed page. A cell is nil if it is missing.
// The other cells of a column must all be float64, all be string, or all be a time.Time at midnight.
func Parquet(names []string, rows [][]any) []byte {
	const optional, plain, rle, dataPage, uncompressed int32 = 1, 0, 3, 0, 0
	file, count := []byte("PAR1"), int64(len(rows))
	schema, chunks := []any{thriftStruct{4: "schema", 5: int32(len(names))}}, []any{}
	for k, name := range names {
		element, page := parquetColumn(rows, k)
		element[3], element[4] = optional, name
		start, size := int64(len(file)), int32(len(page))
		header := thriftStruct{1: dataPage, 2: size, 3: size, 5: thriftStruct{1: int32(count), 2: plain, 3: rle, 4: rle}}
		file = append(appendThrift(file, header), page...)
		length := int64(len(file)) - start
		metadata := thriftStruct{1: element[1], 2: []any{plain, rle}, 3: []any{name}, 4: uncompressed, 5: count, 6: length, 7: length, 9: start}
		schema, chunks = append(schema, element), append(chunks, thriftStruct{2: start, 3: metadata})
	}
	footer := appendThrift(nil, thriftStruct{1: int32(1), 2: schema, 3: count, 4: []any{thriftStruct{1: chunks, 2: int64(len(file)), 3: count}}})
	return append(binary.LittleEndian.AppendUint32(append(file, footer...), uint32(len(footer))), "PAR1"...)
}

// parquetColumn returns the type fields of a column's schema element, and the content of the column's page.
func parquetColumn(rows [][]any, column int) (element thriftStruct, page []byte) {
	const int32Type, doubleType, bytesType, asText, asDate int32 = 1, 5, 6, 0, 6
	order := binary.LittleEndian
	element = thriftStruct{1: doubleType}
	var levels, values []byte
	for _, row := range rows {
		present := byte(1)
		switch v := row[column].(type) {
		case float64:
			values = order.AppendUint64(values, math.Float64bits(v))
		case string:
			element, values = thriftStruct{1: bytesType, 6: asText}, append(order.AppendUint32(values, uint32(len(v))), v...)
		case time.Time:
			element, values = thriftStruct{1: int32Type, 6: asDate}, order.AppendUint32(values, uint32(v.Unix()/86400))
		default:
			present = 0
		}
		levels = append(levels, 1<<1, present) // a run of one
	}
	return element, append(append(order.AppendUint32(nil, uint32(len(levels))), levels...), values...)
}

// thriftStruct is a Thrift struct, as a map from field numbers to values. The numbers must be below 16.
type thriftStruct map[byte]any

// appendThrift appends a value in Thrift's compact protocol. A list must not be empty.
func appendThrift(out []byte, value any) []byte {
	switch v := value.(type) {
	case int32:
		return binary.AppendVarint(out, int64(v))
	case int64:
		return binary.AppendVarint(out, v)
	case string:
		return append(binary.AppendUvarint(out, uint64(len(v))), v...)
	case []any:
		out = binary.AppendUvarint(append(out, 0xf0|thriftType(v[0])), uint64(len(v)))
		for _, element := range v {
			out = appendThrift(out, element)
		}
		return out
	}
	var previous byte
	for number := range byte(16) {
		if field, present := value.(thriftStruct)[number]; present {
			out, previous = appendThrift(append(out, (number-previous)<<4|thriftType(field)), field), number
		}
	}
	return append(out, 0)
}

// thriftType returns the code of a value's type in Thrift's compact protocol.
func thriftType(value any) byte {
	switch value.(type) {
	case int32:
		return 5
	case int64:
		return 6
	case string:
		return 8
	case []any:
		return 9
	}
	return 12
}
