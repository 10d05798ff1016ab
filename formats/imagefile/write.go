package imagefile

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"

	"github.com/klauspost/compress/zlib"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

const (
	pngMagic = "\x89PNG\r\n\x1a\n"
	// The bits of PNG's colour type.
	hasColour, hasAlpha = 2, 4
)

// WritePNG writes the image, rounded to its depth, with the alpha and colour
// profile that it was read with. The standard library can write neither a
// profile nor grey with alpha.
func (m *Image) WritePNG(w io.Writer) error {
	height, width, err := m.check()
	if err != nil {
		return err
	}
	var colourType byte
	samples := len(m.Channels) // in a pixel
	if samples == 3 {
		colourType |= hasColour
	}
	if m.alpha != nil {
		colourType |= hasAlpha
		samples++
	}
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(width)), uint32(height))
	start := appendChunk([]byte(pngMagic), "IHDR", append(header, byte(m.Bits), colourType, 0, 0, 0))
	if _, err := w.Write(append(start, m.chunks...)); err != nil {
		return err
	}

	chunks := bufio.NewWriterSize(dataChunks{w}, 1<<16)
	packer := zlib.NewWriter(chunks)
	pixelBytes := samples * m.Bits / 8
	var row []byte
	for i := range height {
		const fromLeft = 1 // the filter that stores each byte's difference from the pixel before
		row = m.appendRow(append(row[:0], fromLeft), i, width)
		for k := len(row) - 1; k > pixelBytes; k-- {
			row[k] -= row[k-pixelBytes]
		}
		if _, err := packer.Write(row); err != nil {
			return err
		}
	}
	if err := cmp.Or(packer.Close(), chunks.Flush()); err != nil {
		return err
	}
	_, err = w.Write(appendChunk(nil, "IEND", nil))
	return err
}

// check returns the image's size, or an error if it cannot be written.
func (m *Image) check() (height, width int, err error) {
	if len(m.Channels) != 1 && len(m.Channels) != 3 || m.Bits != 8 && m.Bits != 16 {
		return 0, 0, message.New(diagnostic.InvalidValue, "an image needs 1 or 3 channels, of 8 or 16 bits")
	}
	for k, channel := range m.Channels {
		if channel == nil || channel.IsEmpty() {
			return 0, 0, message.New(diagnostic.InsufficientData, "a channel has no pixels")
		}
		rows, cols := channel.Dims()
		differsFromOthers := k > 0 && (rows != height || cols != width)
		if differsFromOthers || m.alpha != nil && len(m.alpha) != rows*cols {
			return 0, 0, message.New(diagnostic.Mismatch, "the channels differ in size")
		}
		height, width = rows, cols
	}
	return height, width, nil
}

// appendRow appends the samples of row i, clamped to [0, 1] and rounded to the image's depth.
func (m *Image) appendRow(row []byte, i, width int) []byte {
	put := func(v float64) {
		v = min(max(v, 0), 1)
		if m.Bits == 8 {
			row = append(row, uint8(v*math.MaxUint8+0.5))
		} else {
			row = binary.BigEndian.AppendUint16(row, uint16(v*math.MaxUint16+0.5))
		}
	}
	for j := range width {
		for _, channel := range m.Channels {
			put(channel.At(i, j))
		}
		if m.alpha != nil {
			put(float64(m.alpha[i*width+j]) / math.MaxUint16)
		}
	}
	return row
}

// appendChunk appends a PNG chunk: its length, its type of four letters, its data and its checksum.
func appendChunk(file []byte, kind string, data []byte) []byte {
	file = binary.BigEndian.AppendUint32(file, uint32(len(data)))
	from := len(file)
	file = append(append(file, kind...), data...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[from:]))
}

// dataChunks is a writer that makes an IDAT chunk of each write.
type dataChunks struct{ io.Writer }

func (w dataChunks) Write(p []byte) (int, error) {
	if _, err := w.Writer.Write(appendChunk(nil, "IDAT", p)); err != nil {
		return 0, err
	}
	return len(p), nil
}
