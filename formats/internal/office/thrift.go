package office

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/format"
)

// The library allocates whatever a length in a Parquet file declares, and running out of memory cannot be recovered
// from. So every length in the footer and in the pages' headers is first checked here.

var errLength = errors.New("a length in it is beyond its end")

// walker passes over values in Thrift's compact encoding.
type walker struct {
	rest []byte
	// integer, unless it is nil, gets each whole number that is a field, and how deep its struct is.
	integer func(depth int, field, value int64)
}

// walkStruct returns what follows the struct at the start of some content.
func walkStruct(content []byte, integer func(depth int, field, value int64)) ([]byte, error) {
	w := walker{content, integer}
	err := w.fields(0)
	return w.rest, err
}

func (w *walker) take(n uint64) ([]byte, error) {
	if n > uint64(len(w.rest)) {
		return []byte{0}, errLength
	}
	taken := w.rest[:n]
	w.rest = w.rest[n:]
	return taken, nil
}

// number leaves nothing to read after a fault, which the end of the struct then finds.
func (w *walker) number() uint64 {
	v, n := binary.Uvarint(w.rest)
	if n <= 0 {
		n = len(w.rest)
	}
	w.rest = w.rest[n:]
	return v
}

func (w *walker) signed() int64 {
	v := w.number()
	return int64(v>>1) ^ -int64(v&1)
}

// The types of the encoding.
const (
	trueType, falseType, byteType = 1, 2, 3
	shortType, longType           = 4, 6
	doubleType, binaryType        = 7, 8
	listType, setType, structType = 9, 10, 12
)

func (w *walker) fields(depth int) error {
	for field := int64(0); ; {
		head, err := w.take(1)
		if err != nil || head[0] == 0 {
			return err
		}
		if field += int64(head[0] >> 4); head[0]>>4 == 0 {
			field = w.signed()
		}
		switch kind := head[0] & 15; {
		case kind == trueType || kind == falseType:
		case kind >= shortType && kind <= longType && w.integer != nil:
			w.integer(depth, field, w.signed())
		default:
			if err := w.value(kind, depth); err != nil {
				return err
			}
		}
	}
}

func (w *walker) value(kind byte, depth int) (err error) {
	switch {
	case depth > 20 || len(w.rest) == 0:
		return errLength
	case kind >= trueType && kind <= byteType:
		_, err = w.take(1)
	case kind >= shortType && kind <= longType:
		w.number()
	case kind == doubleType:
		_, err = w.take(8)
	case kind == binaryType:
		_, err = w.take(w.number())
	case kind == structType:
		err = w.fields(depth + 1)
	case kind == listType || kind == setType:
		head, _ := w.take(1)
		count := uint64(head[0] >> 4)
		if count == 15 {
			count = w.number()
		}
		for ; count > 0 && err == nil; count-- {
			err = w.value(head[0]&15, depth+1)
		}
	default:
		err = errors.New("its metadata has a value of an unknown type")
	}
	return err
}

// pageSizes are in bytes: of all the pages, and of those that are held at once.
type pageSizes struct{ unpacked, largest float64 }

func (p *pageSizes) measure(content []byte, file *format.FileMetaData) error {
	for _, group := range file.RowGroups {
		held := 0.0
		for _, column := range group.Columns {
			m := column.MetaData
			from := m.DataPageOffset
			if m.DictionaryPageOffset != 0 {
				from = m.DictionaryPageOffset
			}
			if from < 0 || m.TotalCompressedSize < 0 || m.TotalCompressedSize > int64(len(content))-from {
				return errLength
			}
			largest, err := p.addChunk(content[from:][:m.TotalCompressedSize])
			if err != nil {
				return err
			}
			held += largest
		}
		p.largest = max(p.largest, held)
	}
	return nil
}

// addChunk returns what its largest page takes once it is decoded.
func (p *pageSizes) addChunk(chunk []byte) (largest float64, err error) {
	for len(chunk) > 0 {
		var unpacked, packed, values int64
		chunk, err = walkStruct(chunk, func(depth int, field, value int64) {
			switch {
			case depth == 0 && field == 2:
				unpacked = value
			case depth == 0 && field == 3:
				packed = value
			case depth == 1 && field == 1:
				values = value
			}
		})
		if err != nil || min(unpacked, packed, values) < 0 || packed > int64(len(chunk)) {
			return 0, errLength
		}
		chunk, p.unpacked, largest = chunk[packed:], p.unpacked+float64(unpacked), max(largest, float64(unpacked)+16*float64(values))
	}
	return largest, nil
}
