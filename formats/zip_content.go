package formats

import (
	"archive/zip"
	"bufio"
	"context"
	"io"
	"os"
	"sync"

	"github.com/klauspost/compress/flate"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/internal/message"
)

// zipContent is the bytes of a zip archive, in a file or in memory. Its reads heed cancellation and report their progress.
type zipContent struct {
	ctx    context.Context
	reader io.ReaderAt
	size   int64

	progress  func(bytes int64) // may be nil
	lock      sync.Mutex        // guards bytesRead and the calls of progress, since members may be read at the same time
	bytesRead int64
}

// zipOnDisk returns the content of r if r is a zip archive on a disk, of which nothing has been read yet. Such an archive is read where
// it lies, with no copy in memory. For any other input, zipOnDisk returns nil.
func zipOnDisk(ctx context.Context, r io.Reader, progress func(bytes int64)) *zipContent {
	file, isFile := r.(*os.File)
	if !isFile || !startsWith(file, numpy.ZipMagic) {
		return nil
	}
	if position, err := file.Seek(0, io.SeekCurrent); err != nil || position != 0 {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return &zipContent{ctx: ctx, reader: file, size: info.Size(), progress: progress}
}

// ReadAt implements io.ReaderAt.
func (z *zipContent) ReadAt(p []byte, offset int64) (int, error) {
	if err := z.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := z.reader.ReadAt(p, offset)
	z.advance(int64(n))
	return n, err
}

// advance reports that more bytes have been read. The archive's index is read more than once, so the total is capped at the archive's size.
func (z *zipContent) advance(bytes int64) {
	if z.progress == nil {
		return
	}
	z.lock.Lock()
	defer z.lock.Unlock()
	z.bytesRead = min(z.bytesRead+bytes, z.size)
	z.progress(z.bytesRead)
}

// open reads the archive's index.
func (z *zipContent) open() (*zip.Reader, error) {
	archive, err := zip.NewReader(z, z.size)
	if err != nil {
		return nil, message.New(diagnostic.Malformed, "the data is binary, and starts like a zip, .xlsx or .npz archive, but is damaged or cut short: %w", err)
	}
	archive.RegisterDecompressor(zip.Deflate, func(member io.Reader) io.ReadCloser {
		return flate.NewReader(bufio.NewReaderSize(member, 1<<16))
	})
	return archive, nil
}
