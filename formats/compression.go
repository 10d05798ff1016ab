package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"io"
	"math/bits"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	unxz "github.com/mikelolasagasti/xz"
	"github.com/ulikunitz/xz"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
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
		gzipReader,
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
}

// starts reports whether data that begins with head is in the codec's format. Zstandard data may also begin with any of 16
// kinds of skippable frame, as the output of pzstd does.
func (c codec) starts(head []byte) bool {
	skippable := len(head) >= 4 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18"
	return bytes.HasPrefix(head, []byte(c.magic)) || skippable && c.ending == ".zst"
}

// gzipMembers reads the members of a gzip file one after another, and passes over the zeros that tapes and block devices add
// after them.
type gzipMembers struct {
	*gzip.Reader
	source *bufio.Reader
}

func gzipReader(r io.Reader) (io.ReadCloser, error) {
	members := gzipMembers{new(gzip.Reader), bufio.NewReader(r)}
	return members, members.next()
}

// next starts the next member. It returns io.EOF if there is none.
func (g gzipMembers) next() error {
	for {
		first, err := g.source.ReadByte()
		if err != nil {
			return err
		}
		if first != 0 {
			err = cmp.Or(g.source.UnreadByte(), g.Reset(g.source))
			g.Multistream(false)
			return err
		}
	}
}

func (g gzipMembers) Read(p []byte) (int, error) {
	for {
		n, err := g.Reader.Read(p)
		if errors.Is(err, io.EOF) {
			err = g.next()
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

func zstdReader(r io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(r, zstd.WithDecoderMaxWindow(1<<31)) // as zstd --long=31 writes
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}

// xzReader does not use the library that writes xz, since the one used here reads about 1.5 times as fast.
func xzReader(r io.Reader) (io.ReadCloser, error) {
	const largestDictionary = 3 << 29 // that xz writes
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(40) // reading reports any fault
	if name := unknownFilter(head); name != "" {
		return nil, message.New(diagnostic.Unsupported, "it uses the branch filter for %s, so unpack it with xz first", name)
	}
	reader, err := unxz.NewReader(buffered, largestDictionary)
	return io.NopCloser(reader), err
}

// unknownFilter returns the name of the first filter in the first block of an xz file that begins with head, if the library
// lacks that filter. Otherwise it returns "".
func unknownFilter(head []byte) string {
	const flagsAt = 13
	if len(head) <= flagsAt || head[flagsAt-1] == 0 { // an empty file has no block
		return ""
	}
	rest := bytes.NewReader(head[flagsAt+1:])
	var id uint64
	for range 1 + bits.OnesCount8(head[flagsAt]>>6) { // up to two sizes come before it
		id, _ = binary.ReadUvarint(rest)
	}
	return map[uint64]string{0x0a: "ARM64", 0x0b: "RISC-V"}[id]
}

// decompress returns the content of r, which may be compressed.
func decompress(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReaderSize(r, 1<<16)
	head, err := peek(buffered, 8)
	if err != nil {
		return nil, err
	}
	for _, c := range codecs {
		if c.starts(head) {
			content, err := c.reader(buffered)
			if err != nil {
				return nil, c.damaged(err)
			}
			return decompressed{content, c}, nil
		}
	}
	return io.NopCloser(buffered), nil
}

// damaged returns the error for data that the codec cannot decompress. It does not wrap err, which may be an io.EOF that a
// reader would take for the end of the data.
func (c codec) damaged(err error) error {
	damaged := message.Wrap("the %s data is damaged, cut short or of a kind that cannot be read: %v", c.ending[1:], err)
	damaged.Code = cmp.Or(damaged.Code, diagnostic.Malformed)
	return damaged
}

// decompressed is the output of a decompressor, whose errors name the codec.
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
