package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rpd"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/memory"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// mapBinary maps r into memory if it is a .rpd file on a disk, and the options allow that format. Otherwise it returns nil.
func mapBinary(r io.Reader, options Options) ([]byte, error) {
	if options.Format != "" && options.Format != RPD {
		return nil, nil
	}
	return mapFile(r, rpd.Magic)
}

// mapFile maps r into memory if it is a file on a disk that starts with the magic bytes. Otherwise it returns nil.
func mapFile(r io.Reader, magic string) ([]byte, error) {
	file, isFile := r.(*os.File)
	if !isFile || !startsWith(file, magic) {
		return nil, nil
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	content, err := pages.Map(file, int(info.Size()))
	if err != nil {
		return nil, fmt.Errorf("it cannot be mapped into memory: %w", err)
	}
	if info.Size() > memory.Available()/2 {
		pages.ReadAhead(content)
	}
	return content, nil
}

// startsWith reports whether a file on a disk starts with the magic bytes. It is false for a pipe, and leaves the file's position as it is.
func startsWith(file *os.File, magic string) bool {
	start := make([]byte, len(magic))
	n, _ := file.ReadAt(start, 0)
	return string(start[:n]) == magic
}

// binaryShare is the rows of a .rpd file that fall to this rank, once they have been verified.
type binaryShare struct {
	file     *rpd.File
	matrix   *shard.Matrix
	firstRow int
}

// verifyShare opens the content of a .rpd file, checks the options against it, and verifies the rows that fall to this rank of g.
// If g is nil, those are all the rows.
func verifyShare(ctx context.Context, content []byte, options Options, g *ranks.Group) (binaryShare, error) {
	file, err := rpd.Open(content)
	if err != nil {
		return binaryShare{}, err
	}
	if err := cmp.Or(options.Check(), options.checkAgainstConverted(file.Describe())); err != nil {
		return binaryShare{}, err
	}
	if seals := slices.Compact(ranks.Gather(g, file.Seal())); len(seals) > 1 {
		return binaryShare{}, message.New(diagnostic.Mismatch, "the ranks see different files by this name, but each takes its rows from one and the same")
	}
	lo, hi := file.Share(g.Place())
	matrix, err := file.Verify(ctx, lo, hi, func(done float64) {
		if options.Progress != nil {
			options.Progress(int64(done * float64(len(content))))
		}
	})
	return binaryShare{file, matrix, lo}, err
}

// mapDataset returns the data set of a part that is a .rpd file on a disk, with its features in place. It returns nil for any other part.
func mapDataset(ctx context.Context, part Part, options Options) (data *Dataset, err error) {
	if info, err := os.Stat(part.Name); part.Reader == nil && err == nil && !info.Mode().IsRegular() {
		return nil, nil // a pipe can be opened only once
	}
	err = part.open(func(r io.Reader) error {
		content, err := mapBinary(r, options)
		if content == nil {
			return place(part.Name, err)
		}
		data, err = viewBinary(ctx, content, part.Name, options)
		if err != nil {
			pages.Unmap(content)
		}
		return place(part.Name, err)
	})
	return data, err
}

// viewBinary returns this rank's rows of the mapped .rpd file at path. Closing the data set unmaps the content.
func viewBinary(ctx context.Context, content []byte, path string, options Options) (*Dataset, error) {
	g := ranks.Of(&options)
	share, err := verifyShare(ctx, content, options, g)
	if err != nil {
		return nil, err
	}
	_, rankCount := g.Place()
	scratch := &pages.Scratch{Folders: scratchFolders(path), Least: max(16<<20, len(content)/rankCount/32)}
	matrix := share.matrix
	matrix.Ranks, matrix.File, matrix.Scratch = g, &shard.File{}, scratch

	joined, description := share.file.CopyMetadata(share.firstRow, share.firstRow+matrix.Rows, options.wantsMetadata)
	joined.Matrix = matrix
	data := newDataset(joined, description)
	data.UnusedFolds = unusedFolds(data, share.file.Describe())
	data.unmap = func() {
		*matrix = *shard.OfDense(blas64.General{}) // so that a later use finds an empty matrix, rather than unmapped memory
		scratch.Close()
		pages.Unmap(content)
	}
	return data, nil
}

// scratchFolders lists the folders to try, in order, for large temporary files in a fit to the data at path. The data's own
// folder comes before the system's default, since that may be in memory, and the data's folder is known to be on a large disk.
func scratchFolders(path string) []string {
	folders := []string{filepath.Dir(path), os.TempDir()}
	if chosen := os.Getenv("TMPDIR"); chosen != "" {
		return slices.Insert(folders, 0, chosen)
	}
	return folders
}

// openBinary makes the source give all the rows of a .rpd file with the content.
func (s *source) openBinary(ctx context.Context, content []byte, r request) error {
	share, err := verifyShare(ctx, content, r.Options, nil)
	if err != nil {
		return err
	}
	s.format = Format(share.file.Input.Format)
	s.Source, err = rpd.NewSource(share.file, share.matrix, r.model, r.wantsMetadata)
	return err
}

// readBinary reads the whole of a .rpd file that cannot be mapped, because it comes through a pipe or a decompressor.
func (s *source) readBinary(r io.Reader) ([]byte, error) {
	content := make([]byte, 0, 1<<12)
	for {
		n, err := r.Read(content[len(content):cap(content)])
		content = content[:len(content)+n]
		if errors.Is(err, io.EOF) {
			return content, nil
		}
		if err := cmp.Or(err, s.limits.CheckMemory(0, 3*float64(len(content)))); err != nil {
			return nil, err
		}
		content = slices.Grow(content, 1)
	}
}
