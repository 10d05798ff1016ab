package office

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

var errLength = errors.New("a length in it is beyond its end")

// decodeThrift decodes the struct at the start of some content, which is a Parquet footer or a page's header,
// and returns what follows it. The library allocates whatever a length in the struct declares, and
// running out of memory cannot be recovered from, so a walker first checks every length.
func decodeThrift(content []byte, into any) (rest []byte, err error) {
	w := walker{content}
	if err := w.fields(0); err != nil {
		return nil, err
	}
	return w.rest, thrift.Unmarshal(new(thrift.CompactProtocol), content[:len(content)-len(w.rest)], into)
}

// walker passes over values in Thrift's compact encoding.
type walker struct{ rest []byte }

// take passes over n bytes, and returns them. With an error, it returns one zero byte, so that the first byte can always be
// read.
func (w *walker) take(n uint64) ([]byte, error) {
	if n > uint64(len(w.rest)) {
		return []byte{0}, errLength
	}
	taken := w.rest[:n]
	w.rest = w.rest[n:]
	return taken, nil
}

// varint passes over an integer of variable length, and returns it. If the integer is damaged, it leaves nothing to read, so
// that the next step reports an error.
func (w *walker) varint() uint64 {
	v, n := binary.Uvarint(w.rest)
	if n <= 0 {
		n = len(w.rest)
	}
	w.rest = w.rest[n:]
	return v
}

// The numbers by which Thrift's compact encoding marks a value's type.
const (
	trueType, falseType, byteType = 1, 2, 3
	shortType, longType           = 4, 6
	doubleType, binaryType        = 7, 8
	listType, setType, structType = 9, 10, 12
)

// fields passes over the fields of a struct, and the zero byte that ends it.
func (w *walker) fields(depth int) error {
	for {
		head, err := w.take(1)
		if err != nil || head[0] == 0 {
			return err
		}
		if head[0]>>4 == 0 { // the field's number follows
			w.varint()
		}
		if kind := head[0] & 15; kind != trueType && kind != falseType {
			if err := w.value(kind, depth); err != nil {
				return err
			}
		}
	}
}

// value passes over a value of the given type, which is nested depth levels deep.
func (w *walker) value(kind byte, depth int) (err error) {
	switch {
	case depth > 20 || len(w.rest) == 0:
		return errLength
	case kind >= trueType && kind <= byteType:
		_, err = w.take(1)
	case kind >= shortType && kind <= longType:
		w.varint()
	case kind == doubleType:
		_, err = w.take(8)
	case kind == binaryType:
		_, err = w.take(w.varint())
	case kind == structType:
		err = w.fields(depth + 1)
	case kind == listType || kind == setType:
		head, _ := w.take(1)
		count := uint64(head[0] >> 4)
		if count == 15 {
			count = w.varint()
		}
		for ; count > 0 && err == nil; count-- {
			err = w.value(head[0]&15, depth+1)
		}
	default:
		err = errors.New("its metadata has a value of an unknown type")
	}
	return err
}
