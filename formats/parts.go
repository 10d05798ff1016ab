package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// Part is some of the rows of a data set: the content of Reader or, if that is nil, of the
// file at Name. Errors carry the Name, which also hints at the format.
//
// If Name is a folder, the Part stands for the data files in it and in its subfolders, in the
// order of their names. A subfolder named key=value gives the tables under it a column.
type Part struct {
	Name   string
	Reader io.Reader
}

// open calls use with the part's content, and closes any file afterwards.
func (p Part) open(use func(io.Reader) error) error {
	if p.Reader != nil {
		return use(p.Reader)
	}
	file, err := os.Open(p.Name)
	if err != nil {
		return place(p.Name, err)
	}
	defer file.Close()
	return use(file)
}

// PartsName returns a short name for one or more parts: the name of the first, and how many others there are.
func PartsName(parts []Part) string {
	if len(parts) == 1 {
		return parts[0].Name
	}
	return fmt.Sprintf("%s and %d more", parts[0].Name, len(parts)-1)
}

// ReadParts reads a data set from the rows of each part in turn, as if they were one file: they
// share an index base, levels, classes and means. Tables must have the same columns in the same
// order, and any part may be empty.
func ReadParts(ctx context.Context, parts []Part, options Options) (*Dataset, error) {
	return workers.Guard(func() (*Dataset, error) {
		data, err := readParts(ctx, parts, options)
		if err != nil || !options.Int8 {
			return data, err
		}
		if err := data.narrowToInt8(); err != nil {
			data.Close()
			return nil, place(PartsName(parts), err)
		}
		return data, nil
	})
}

func readParts(ctx context.Context, parts []Part, options Options) (data *Dataset, err error) {
	c, err := newCorpus(ctx, parts, options, ranks.Of(&options))
	if err != nil {
		return nil, err
	}
	if len(c.listed.files) == 1 {
		if data, err := mapDataset(ctx, c.listed.files[0].Part, options); data != nil || err != nil {
			return data, err
		}
	}
	c.whole = len(c.listed.files) == 1 && c.ranks == nil
	if c.whole && options.Map {
		c.mapped = new([]byte)
		defer func() {
			if data != nil {
				data.unmap = func() { pages.Unmap(*c.mapped) }
			} else {
				pages.Unmap(*c.mapped)
			}
		}()
	}
	return c.read(ctx)
}

// holder keeps raw batches, as far as memory allows.
type holder struct {
	limits        limit.Limits
	batches       []rows.Batch
	rows, entries float64
}

func (h *holder) add(b rows.Batch) error {
	const bytesPerEntry = 14 // its index and its value, with room for the batches that are being joined
	h.batches = append(h.batches, b)
	h.rows += float64(len(b.End))
	h.entries += float64(len(b.Index))
	return h.limits.CheckMemory(h.rows, bytesPerEntry*h.entries)
}

// eachSource opens the files in turn, and calls use with the source and the name of each. It passes over the files that are empty.
func eachSource(ctx context.Context, files []dataFile, request request, use func(s *source, name string) error) error {
	var earlierBytes, ownBytes int64
	if report := request.Progress; report != nil {
		request.Progress = func(bytes int64) {
			ownBytes = bytes
			report(earlierBytes + bytes)
		}
	}
	for _, file := range files {
		err := file.withSource(ctx, request, func(s *source) error { return use(s, file.Name) })
		earlierBytes += ownBytes
		if err != nil && !errors.Is(err, table.ErrEmpty) {
			return err
		}
	}
	return nil
}

// withSource opens the file, or its frame, and calls use with its source.
func (f *dataFile) withSource(ctx context.Context, request request, use func(*source) error) error {
	if f.frame != nil {
		s, err := openFrame(ctx, f.frame, request)
		if err != nil {
			return err
		}
		return use(s)
	}
	request.constants = f.constants
	return f.open(func(r io.Reader) error {
		return withSource(ctx, r, f.Name, request, func(s *source) error {
			s.warnings = append(s.warnings, f.lostColumns(s)...)
			return use(s)
		})
	})
}

// partWarning is a warning with the name of the part that it is about.
type partWarning struct {
	Warning *diagnostic.Diagnostic
	Part    string
}

// mergeWarnings returns each distinct warning once. A warning that is not about all the parts names the parts that it is about.
func mergeWarnings(warnings []partWarning, parts int) (merged []*diagnostic.Diagnostic) {
	about := map[string][]Part{}
	for _, w := range warnings {
		words := w.Warning.Error()
		about[words] = append(about[words], Part{Name: w.Part})
		if len(about[words]) == 1 {
			merged = append(merged, w.Warning)
		}
	}
	for k, warning := range merged {
		if own := about[warning.Error()]; len(own) < parts {
			merged[k] = message.At(message.Wrap("in %s, %v", PartsName(own), warning), message.File(own[0].Name))
		}
	}
	return merged
}
