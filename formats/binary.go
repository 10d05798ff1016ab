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
	"strings"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/rpd"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/system/memory"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// mapBinary returns the content of r if that is a .rpd file on a disk, and otherwise nil.
func mapBinary(r io.Reader, options Options) ([]byte, error) {
	if options.Format != "" && options.Format != RPD {
		return nil, nil
	}
	return mapFile(r, rpd.Magic)
}

// mapFile returns nil unless r is a file that starts with some bytes.
func mapFile(r io.Reader, start string) ([]byte, error) {
	file, isFile := r.(*os.File)
	if !isFile {
		return nil, nil
	}
	magic := make([]byte, len(start))
	if n, _ := file.ReadAt(magic, 0); string(magic[:n]) != start {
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

// openBinary checks the rows that fall to a rank.
func openBinary(ctx context.Context, content []byte, options Options, g *ranks.Group) (f *rpd.File, m *shard.Matrix, lo int, err error) {
	if f, err = rpd.Open(content); err == nil {
		err = cmp.Or(options.Check(), options.checkStorable(), options.checkSettled(f))
	}
	if err != nil {
		return nil, nil, 0, err
	}
	if len(slices.Compact(ranks.Gather(g, f.Seal()))) > 1 {
		return nil, nil, 0, errors.New("the ranks see different files by this name, but each takes its rows from one and the same")
	}
	lo, hi := f.Share(g.Place())
	m, err = f.Verify(ctx, lo, hi, func(share float64) {
		if options.Progress != nil {
			options.Progress(int64(share * float64(len(content))))
		}
	})
	return f, m, lo, err
}

// checkSettled reports an option that would have had to be given at the conversion.
func (o Options) checkSettled(f *rpd.File) error {
	const remedy = "is settled when a .rpd file is made, so give it to reprise convert"
	for _, column := range [][3]string{
		{"target", o.Target, f.Input.Target}, {"weights", o.Weights, f.Input.Weights}, {"offset", o.Offset, f.Input.Offset}, {"fold-column", o.Folds, f.Folds},
	} {
		if column[1] != "" && !strings.EqualFold(strings.TrimSpace(column[1]), column[2]) {
			return fmt.Errorf("--%s is %q, but this file has %q: it %s", column[0], column[1], column[2], remedy)
		}
	}
	if o.Keep != nil {
		return errors.New("a .rpd file has no text for --keep to copy")
	}
	if o.Encoding+o.ResponseFile+o.Sheet+o.Array+o.DateOrder != "" || o.Missing == Drop || o.Missing == Mean || o.MissingLevels || o.Footer != nil || o.HeaderRows != 0 ||
		o.Separator+o.Decimal != 0 || o.Skip != nil || o.Header != nil || o.RowNames != nil ||
		len(o.Ignore)+len(o.Categorical)+len(o.MissingMarks)+len(o.Numbers)+len(o.Dates) > 0 {
		return fmt.Errorf("how the text is read (--ignore, --categorical, --missing and the like) %s", remedy)
	}
	return nil
}

// mapDataset returns nil for a part that is not a .rpd file on a disk.
func mapDataset(ctx context.Context, part Part, options Options) (data *Dataset, err error) {
	if info, err := os.Stat(part.Name); part.Reader == nil && err == nil && !info.Mode().IsRegular() {
		return nil, nil // a pipe can be opened only once
	}
	err = part.open(func(r io.Reader) error {
		content, err := mapBinary(r, options)
		if content != nil {
			if data, err = viewBinary(ctx, content, part.Name, options); err != nil {
				pages.Unmap(content)
			}
		}
		return place(part.Name, err)
	})
	return data, err
}

func viewBinary(ctx context.Context, content []byte, path string, options Options) (*Dataset, error) {
	g := ranks.Of(&options)
	f, m, lo, err := openBinary(ctx, content, options, g)
	if err != nil {
		return nil, err
	}
	joined := rows.Joined{Matrix: m}
	for which, has := range f.Sides {
		if has && (which != rows.Fold || options.Folds != "") {
			joined.Side[which] = append([]float64{}, f.Side(which)[lo:lo+m.Rows]...)
		}
	}
	// The usual temporary folder may be in memory, and the data's is known to be a large disk.
	folders := slices.DeleteFunc([]string{os.Getenv("TMPDIR"), filepath.Dir(path), os.TempDir()}, func(folder string) bool { return folder == "" })
	_, count := g.Place()
	scratch := &pages.Scratch{Folders: folders, Least: max(16<<20, len(content)/count/32)}
	m.Ranks, m.File, m.Scratch = g, &shard.File{}, scratch
	data := newDataset(joined, f.Describe())
	data.unmap = func() {
		*m = *shard.OfDense(blas64.General{}) // so that a later use finds nothing, rather than a hole
		scratch.Close()
		pages.Unmap(content)
	}
	return data, nil
}

// openBinary makes the source that of a .rpd file.
func (s *source) openBinary(ctx context.Context, content []byte, r request) error {
	f, m, _, err := openBinary(ctx, content, r.Options, nil)
	if err == nil {
		s.format = Format(f.Input.Format)
		s.Source, err = rpd.NewSource(f, m, r.model)
	}
	return err
}

// readBinary is for a .rpd file that comes through a pipe or a decompressor.
func (s *source) readBinary(r io.Reader) ([]byte, error) {
	content := make([]byte, 0, 1<<12)
	for {
		n, err := r.Read(content[len(content):cap(content)])
		content = content[:len(content)+n]
		if errors.Is(err, io.EOF) {
			return content, nil
		}
		if err = cmp.Or(err, s.limits.CheckMemory(0, 3*float64(len(content)))); err != nil {
			return nil, err
		}
		content = slices.Grow(content, 1)
	}
}
