package office

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/bytestreamsplit"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/format"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// values are the decoded values of a page, each as its bytes in the plain encoding. A Boolean takes a byte.
type values struct {
	count int
	data  []byte
	// Value k is data[offsets[k]:offsets[k+1]] or, if there are no offsets, the kth run of width bytes.
	offsets []uint32
	width   int
}

func (v *values) at(k int) []byte {
	if v.offsets != nil {
		return v.data[v.offsets[k]:v.offsets[k+1]]
	}
	return v.data[k*v.width : (k+1)*v.width]
}

var errFewValues = errors.New("a page has fewer values than its header declares")

// decodeValues decodes count values of a column, and ignores any padding after them.
func decodeValues(encoding format.Encoding, content []byte, column leaf, count int) (v values, err error) {
	v = values{count: count, width: column.width()}
	kind := column.Type.V
	isDelta := encoding == format.DeltaBinaryPacked || encoding == format.DeltaLengthByteArray || encoding == format.DeltaByteArray
	if isDelta && deltaCount(content) != uint64(count) { // the library would allocate whatever the page declares
		return v, errors.New("a page does not have the number of values that its header declares")
	}
	switch {
	case kind == format.Boolean && (encoding == format.Plain || encoding == format.RLE):
		v.data, err = decodeBooleans(encoding, content, count)
	case encoding == format.Plain && kind == format.ByteArray:
		v.data, v.offsets, err = decodePlainByteArrays(content, count)
	case encoding == format.Plain:
		v.data = content
	case encoding == format.ByteStreamSplit:
		if content, _, err = cutBytes(content, count*v.width); err == nil {
			v.data, err = new(bytestreamsplit.Encoding).DecodeFixedLenByteArray(nil, content, v.width)
		}
	case encoding == format.DeltaBinaryPacked && (kind == format.Int32 || kind == format.Int64):
		v.data, err = decodeDeltas(content, v.width)
	case encoding == format.DeltaLengthByteArray:
		v.data, v.offsets, err = new(delta.LengthByteArrayEncoding).DecodeByteArray(nil, content, nil)
	case encoding == format.DeltaByteArray:
		v.data, v.offsets, err = new(delta.ByteArrayEncoding).DecodeByteArray(nil, content, nil)
	default:
		return v, message.New(diagnostic.Unsupported, "Parquet's encoding %d (%s) is not supported for %s values: write the file with the plain encoding", int(encoding), encoding, kind)
	}
	if err == nil && v.offsets == nil && len(v.data) < count*v.width {
		err = errFewValues
	}
	return v, err
}

// cutBytes returns the first n bytes of some content, and the rest.
func cutBytes(content []byte, n int) (first, rest []byte, err error) {
	if n < 0 || n > len(content) {
		return nil, nil, errLength
	}
	return content[:n:n], content[n:], nil
}

// cutPrefixed is cutBytes for content that starts with its own length, in four bytes.
func cutPrefixed(content []byte) (first, rest []byte, err error) {
	if len(content) < 4 {
		return nil, nil, errLength
	}
	return cutBytes(content[4:], int(binary.LittleEndian.Uint32(content)))
}

// decodePlainByteArrays decodes count values that each start with their length, into the data and the offsets of a values.
func decodePlainByteArrays(content []byte, count int) (data []byte, offsets []uint32, err error) {
	data, offsets = make([]byte, 0, len(content)), make([]uint32, 1, count+1)
	for range count {
		var value []byte
		if value, content, err = cutPrefixed(content); err != nil {
			return nil, nil, errFewValues
		}
		data = append(data, value...)
		offsets = append(offsets, uint32(len(data)))
	}
	// fastparquet can write definition levels for a text column that it declares to have none. They
	// pass for a first value and shift all the others, and the only sign of it is a value left over.
	const padding = 8
	if len(content) > padding || len(bytes.Trim(content, "\x00")) > 0 {
		return nil, nil, errors.New("a page has more values than its header declares (if fastparquet wrote the file, write it again with has_nulls=True)")
	}
	return data, offsets, nil
}

// decodeBooleans decodes count Booleans, each into a byte.
func decodeBooleans(encoding format.Encoding, content []byte, count int) (data []byte, err error) {
	var bits []uint32
	if encoding == format.Plain {
		bits, err = appendUnpacked(nil, content, 1, count)
	} else if content, _, err = cutPrefixed(content); err == nil {
		bits, err = decodeRuns(content, 1, count)
	}
	for _, bit := range bits {
		data = append(data, byte(bit))
	}
	return data, err
}

// deltaCount returns the number of values in any of the delta encodings, which follows the sizes of their blocks.
func deltaCount(content []byte) (count uint64) {
	for range 3 {
		var length int
		count, length = binary.Uvarint(content)
		if length <= 0 {
			return 0
		}
		content = content[length:]
	}
	return count
}

// decodeDeltas decodes integers of 4 or 8 bytes from their differences. It adds those up in 64 bits even for a column
// of 32, because DuckDB stores differences of 33 bits there, and unsigned values beyond the signed range, which the
// library's 32-bit decoder garbles or refuses. The low 32 bits of each sum are right however the writer computed.
func decodeDeltas(content []byte, width int) ([]byte, error) {
	integers, err := new(delta.BinaryPackedEncoding).DecodeInt64(nil, content)
	data := make([]byte, 0, len(integers)*width)
	for _, v := range integers {
		if width == 4 {
			data = binary.LittleEndian.AppendUint32(data, uint32(v))
		} else {
			data = binary.LittleEndian.AppendUint64(data, uint64(v))
		}
	}
	return data, err
}

// decodeRuns decodes count integers of the given width in bits from Parquet's hybrid encoding, in which each run is either one
// repeated value or groups of eight packed values.
func decodeRuns(content []byte, width, count int) (integers []uint32, err error) {
	if width > 32 {
		return nil, fmt.Errorf("a page has indices of %d bits", width)
	}
	integers = make([]uint32, 0, count)
	for len(integers) < count && err == nil {
		header, length := binary.Uvarint(content)
		if length <= 0 {
			return nil, errFewValues
		}
		content = content[length:]
		left := count - len(integers)
		size := int(min(header>>1, uint64(left))) // in values, or in groups of eight if the run is packed
		isPacked := header&1 == 1
		if isPacked {
			integers, err = appendUnpacked(integers, content, width, min(8*size, left))
			content = content[min(size*width, len(content)):]
			continue
		}
		var stored []byte
		if stored, content, err = cutBytes(content, (width+7)/8); err == nil {
			var value [4]byte
			copy(value[:], stored)
			for range size {
				integers = append(integers, binary.LittleEndian.Uint32(value[:]))
			}
		}
	}
	return integers, err
}

// appendUnpacked appends count integers of the given width in bits, which are packed from the lowest bit of each byte.
func appendUnpacked(integers []uint32, packed []byte, width, count int) ([]uint32, error) {
	if count*width > 8*len(packed) {
		return nil, errFewValues
	}
	var pending uint64
	pendingBits := 0
	for range count {
		for ; pendingBits < width; pendingBits += 8 {
			pending |= uint64(packed[0]) << pendingBits
			packed = packed[1:]
		}
		integers = append(integers, uint32(pending&(1<<width-1)))
		pending >>= width
		pendingBits -= width
	}
	return integers, nil
}
