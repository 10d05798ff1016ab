package numpy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/array"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
)

// next reads the bytes of the next n elements. It reuses the buffer if that is large enough.
func (f *File) next(buffer []byte, n int) ([]byte, error) {
	buffer = slices.Grow(buffer[:0], n*f.size)[:n*f.size]
	return buffer, f.fill(buffer)
}

// fill reads the bytes of a whole number of elements. After the array's last element, it checks that the file ends.
func (f *File) fill(elements []byte) error {
	_, err := io.ReadFull(f.reader, elements)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return message.New(diagnostic.Malformed, "the header declares %d values, but the file ends before them, so it may be cut short", f.count)
	}
	if err != nil {
		return err
	}
	f.left -= len(elements) / f.size
	if f.left > 0 {
		return nil
	}
	extra, err := io.CopyN(io.Discard, f.reader, 1)
	if extra > 0 {
		return message.New(diagnostic.Malformed, "the file goes on after the %d values that its header declares", f.count)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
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

// widen converts the first len(dst) values to float64.
func widen[T float32 | int32 | byte](dst []float64, values []T) {
	for k, v := range values[:len(dst)] {
		dst[k] = float64(v)
	}
}

// number decodes the element at the start of the bytes, whatever its type and byte order.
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
	switch {
	case f.kind == 'i':
		unused := 64 - 8*f.size
		return float64(int64(bits<<unused) >> unused) // which extends the sign
	case f.kind != 'f':
		return float64(bits)
	case f.size == 8:
		return math.Float64frombits(bits)
	case f.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return Half(bits)
}

// Half returns the value of a half-precision number, which is given in the low 16 bits.
func Half(bits uint64) float64 {
	if bits&0x7c00 == 0x7c00 { // an infinity or a NaN
		return math.Float64frombits(bits>>15<<63 | 0x7ff<<52 | bits&0x3ff)
	}
	// The bits are moved to their places in a float64, and the factor corrects the exponent's bias from 1023 to 15.
	return math.Float64frombits(bits>>15<<63|bits&0x7fff<<42) * 0x1p1008
}

// numbers reads the whole array.
func (f *File) numbers() ([]float64, error) {
	if f.IsText() {
		return nil, textError()
	}
	values := pages.Make[float64](f.count)
	return values, f.read(values)
}

// integers reads a whole array of indices. It returns an error unless each is a whole number that fits in a T.
func integers[T int32 | int](f *File) ([]T, error) {
	if f.IsText() {
		return nil, textError()
	}
	values := pages.Make[T](f.count)
	if stored := pages.Bytes(values); f.isNative() && f.kind == 'i' && len(stored) == f.count*f.size {
		return values, f.fill(stored)
	}
	buffer := make([]float64, min(f.count, 1<<14))
	for part := range slices.Chunk(values, 1<<14) {
		if err := f.read(buffer[:len(part)]); err != nil {
			return nil, err
		}
		for k, v := range buffer[:len(part)] {
			part[k] = T(v)
			if float64(part[k]) != v || math.Abs(v) > 1<<53 {
				return nil, message.New(diagnostic.Malformed, "%v is not a whole number, or is too large for an index", v)
			}
		}
	}
	return values, nil
}

// transposed returns a reader of the rows of a matrix whose values are stored column by column.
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

// InPlace returns the values of the .npy file with the content, without copying them. It returns nil unless they are float64
// numbers, stored row by row, aligned, and in this machine's byte order.
func InPlace(content []byte, limits limit.Limits) []float64 {
	f, err := Open(bytes.NewReader(content), limits)
	if err != nil {
		return nil
	}
	isNativeFloat64 := f.isNative() && f.kind == 'f' && f.size == 8
	if version := content[6]; version != 1 || f.fortran || !isNativeFloat64 {
		return nil
	}
	start := 10 + int(binary.LittleEndian.Uint16(content[8:])) // after the header, whose length version 1 gives there
	if start%8 != 0 || f.count == 0 || len(content)-start != 8*f.count {
		return nil
	}
	return pages.View[float64](content[start:])
}

// isNative reports whether the file has this machine's byte order.
func (f *File) isNative() bool {
	return f.order.Uint16([]byte{1, 0}) == binary.NativeEndian.Uint16([]byte{1, 0})
}
