package formats

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	unxz "github.com/mikelolasagasti/xz"
	"github.com/ulikunitz/xz"
)

// codec is a compression format. It is known by its first bytes when read, and
// by the file's ending when written.
type codec struct {
	ending, magic string
	reader        func(io.Reader) (io.ReadCloser, error)
	writer        func(io.Writer) (io.WriteCloser, error) // nil if it is only read
}

var codecs = []codec{
	{
		".gz", "\x1f\x8b",
		func(r io.Reader) (io.ReadCloser, error) { return gzip.NewReader(r) },
		func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
	},
	{
		".bz2", "BZh",
		func(r io.Reader) (io.ReadCloser, error) { return io.NopCloser(bzip2.NewReader(r)), nil },
		nil,
	},
	{
		".xz", "\xfd7zXZ\x00",
		xzReader,
		func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) },
	},
	{".zst", "\x28\xb5\x2f\xfd", zstdReader, func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) }},
	{".zst", "\x50\x2a\x4d\x18", zstdReader, nil}, // pzstd starts with a skippable frame
}

func zstdReader(r io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(r, zstd.WithDecoderMaxWindow(1<<31)) // as zstd --long=31 writes
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}

// xzReader uses another library than the writer, which is half as fast again.
func xzReader(r io.Reader) (io.ReadCloser, error) {
	const largestDictionary = 3 << 29 // that xz writes
	reader, err := unxz.NewReader(r, largestDictionary)
	return io.NopCloser(reader), err
}

// decompress returns the content of r, which may be compressed.
func decompress(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReaderSize(r, 1<<16)
	head, err := peek(buffered, 8)
	if err != nil {
		return nil, err
	}
	for _, c := range codecs {
		if bytes.HasPrefix(head, []byte(c.magic)) {
			content, err := c.reader(buffered)
			if err != nil {
				return nil, c.damaged(err)
			}
			return decompressed{content, c}, nil
		}
	}
	return io.NopCloser(buffered), nil
}

// damaged does not wrap err, which may be an io.EOF that a reader would take
// for the end of the data.
func (c codec) damaged(err error) error {
	return fmt.Errorf("the %s data is damaged, cut short or of a kind that cannot be read: %s", c.ending[1:], err.Error())
}

type decompressed struct {
	io.ReadCloser
	codec codec
}

func (d decompressed) Read(p []byte) (int, error) {
	n, err := d.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = d.codec.damaged(err)
	}
	return n, err
}
