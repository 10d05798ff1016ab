package numpy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// next reads n elements, into buffer if that has the room.
func (f *File) next(buffer []byte, n int) ([]byte, error) {
	buffer = slices.Grow(buffer[:0], n*f.size)[:n*f.size]
	return buffer, f.fill(buffer)
}

// fill reads whole elements. After the last of the array, it checks that the file ends.
func (f *File) fill(elements []byte) error {
	if _, err := io.ReadFull(f.reader, elements); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the header declares %d values, but the file ends before them, so it may be cut short", f.count)
	} else if err != nil {
		return err
	}
	if f.left -= len(elements) / f.size; f.left > 0 {
		return nil
	}
	if extra, err := io.CopyN(io.Discard, f.reader, 1); extra > 0 {
		return fmt.Errorf("the file goes on after the %d values that its header declares", f.count)
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// read fills dst with the next numbers.
func (f *File) read(dst []float64) (err error) {
	native := f.isNative()
	if native && f.kind == 'f' && f.size == 8 {
		return f.fill(pages.Bytes(dst))
	}
	for part := range slices.Chunk(dst, 1<<14) {
		if f.buffer, err = f.next(f.buffer, len(part)); err != nil {
			return err
		}
		switch {
		case native && f.kind == 'f' && f.size == 4:
			widen(part, pages.View[float32](f.buffer))
		case native && f.kind == 'i' && f.size == 4:
			widen(part, pages.View[int32](f.buffer))
		case f.kind != 'i' && f.size == 1:
			widen(part, f.buffer)
		default:
			for k := range part {
				part[k] = f.number(f.buffer[k*f.size:])
			}
		}
	}
	return nil
}

func widen[T float32 | int32 | byte](dst []float64, values []T) {
	for k, v := range values[:len(dst)] {
		dst[k] = float64(v)
	}
}

func (f *File) number(element []byte) float64 {
	var bits uint64
	switch f.size {
	case 1:
		bits = uint64(element[0])
	case 2:
		bits = uint64(f.order.Uint16(element))
	case 4:
		bits = uint64(f.order.Uint32(element))
	default:
		bits = f.order.Uint64(element)
	}
	switch unused := 64 - 8*f.size; {
	case f.kind == 'i':
		return float64(int64(bits<<unused) >> unused)
	case f.kind != 'f':
		return float64(bits)
	case f.size == 8:
		return math.Float64frombits(bits)
	case f.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return Half(bits)
}

// Half returns the value of the 16 bits of a half-precision number.
func Half(bits uint64) float64 {
	if bits&0x7c00 == 0x7c00 { // an infinity or a NaN
		return math.Float64frombits(bits>>15<<63 | 0x7ff<<52 | bits&0x3ff)
	}
	return math.Float64frombits(bits>>15<<63|bits&0x7fff<<42) * 0x1p1008
}

// numbers reads the whole array.
func (f *File) numbers() ([]float64, error) {
	if f.IsText() {
		return nil, errText
	}
	values := pages.Make[float64](f.count)
	return values, f.read(values)
}

// transposed gives the rows of a matrix that is held by columns.
func transposed(values []float64, rows, cols int) array.Dense {
	top := 0
	return func(dst []float64) error {
		height := len(dst) / max(cols, 1)
		for j := range cols {
			for i, v := range values[j*rows+top:][:height] {
				dst[i*cols+j] = v
			}
		}
		top += height
		return nil
	}
}

// InPlace returns the rows of an array in its whole file, if they are there as this machine holds numbers, and otherwise nil.
func InPlace(content []byte, limits limit.Limits) []float64 {
	f, err := Open(bytes.NewReader(content), limits)
	if err != nil || f.fortran || !f.isNative() || f.kind != 'f' || f.size != 8 {
		return nil
	}
	start := 10 + int(binary.LittleEndian.Uint16(content[8:]))
	if content[6] != 1 || start%8 != 0 || f.count == 0 || len(content)-start != 8*f.count {
		return nil
	}
	return pages.View[float64](content[start:])
}

func (f *File) isNative() bool {
	return f.order.Uint16([]byte{1, 0}) == binary.NativeEndian.Uint16([]byte{1, 0})
}
