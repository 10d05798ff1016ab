package office

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
)

var errPageSize = errors.New("a page does not decompress to the size that its header declares")

// decompressPage returns a page's content. It takes no more memory
// than the size in the page's header, which has been checked against the limits.
func decompressPage(ctx context.Context, codec format.CompressionCodec, packed []byte, size int) ([]byte, error) {
	if codec == format.Uncompressed || len(packed) == 0 {
		return packed, nil
	}
	if size < 0 {
		return nil, errPageSize
	}
	var n int
	var err error
	content := make([]byte, size)
	stream := limit.Interruptible(ctx, bytes.NewReader(packed))
	switch codec {
	case format.Snappy:
		n, err = decompressSnappy(content, packed)
	case format.Gzip:
		n, err = decompressGzip(content, stream)
	case format.Brotli:
		n, err = readExactly(brotli.NewReader(stream), content)
	case format.Zstd:
		n, err = decompressZstd(content, packed)
	case format.Lz4:
		n, err = decompressOldLZ4(content, packed)
	case format.Lz4Raw:
		n, err = lz4.UncompressBlock(packed, content)
	default:
		return nil, message.New(diagnostic.Unsupported, "%s compression is not supported: write the file with Snappy, Zstandard, gzip, Brotli or LZ4", codec)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("a page in %s compression: %w", codec, err)
	case n != size:
		return nil, errPageSize
	}
	return content, nil
}

// Each decompressor fills content from a compressed page, and returns the number of bytes that the page holds.

func decompressSnappy(content, packed []byte) (int, error) {
	if size, err := snappy.DecodedLen(packed); err != nil || size != len(content) {
		return size, err
	}
	decoded, err := snappy.Decode(content, packed)
	return len(decoded), err
}

func decompressGzip(content []byte, packed io.Reader) (int, error) {
	reader, err := gzip.NewReader(packed)
	if err != nil {
		return 0, err
	}
	return readExactly(reader, content)
}

// readExactly fills content, and then reads on to the end, where a decompressor verifies its checksum.
func readExactly(reader io.Reader, content []byte) (int, error) {
	n, err := io.ReadFull(reader, content)
	if err != nil {
		return n, err
	}
	extra, err := io.Copy(io.Discard, io.LimitReader(reader, 1))
	return n + int(extra), err
}

// zstdDecoder is safe for concurrent use, and never grows the slice that it decodes into.
var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) { return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true)) })

func decompressZstd(content, packed []byte) (int, error) {
	decoder, err := zstdDecoder()
	if err != nil {
		return 0, err
	}
	decoded, err := decoder.DecodeAll(packed, content[:0])
	return copy(content, decoded), err
}

// decompressOldLZ4 reads the deprecated codec, on which writers never agreed: Hadoop
// frames its blocks with their sizes, and fastparquet writes one bare block.
func decompressOldLZ4(content, packed []byte) (int, error) {
	if decompressHadoopLZ4(content, packed) {
		return len(content), nil
	}
	return lz4.UncompressBlock(packed, content)
}

// decompressHadoopLZ4 reports whether the page is in Hadoop's frames, and fills content exactly.
// A frame is its size after decompression, followed by blocks that each start with their stored size.
func decompressHadoopLZ4(content, packed []byte) bool {
	for len(packed) > 0 {
		if len(packed) < 4 {
			return false
		}
		frame, rest, err := cutBytes(content, int(binary.BigEndian.Uint32(packed)))
		if err != nil {
			return false
		}
		content, packed = rest, packed[4:]
		for len(frame) > 0 {
			if len(packed) < 4 {
				return false
			}
			var block []byte
			block, packed, err = cutBytes(packed[4:], int(binary.BigEndian.Uint32(packed)))
			if err != nil {
				return false
			}
			n, err := lz4.UncompressBlock(block, frame)
			if err != nil {
				return false
			}
			frame = frame[n:]
		}
	}
	return len(content) == 0
}
