package formats

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// ReadFile reads the data set at path, which may be a folder of parts (see Part).
// Its errors name the file, and the line if there is one.
func ReadFile(ctx context.Context, path string, options Options) (*Dataset, error) {
	return ReadParts(ctx, []Part{{Name: path}}, options)
}

// Read reads a data set from r. The name is for errors, and hints at the format.
func Read(ctx context.Context, r io.Reader, name string, options Options) (*Dataset, error) {
	return ReadParts(ctx, []Part{{name, r}}, options)
}

// readAll returns all the rows of a source that is not one of several parts.
func (s *source) readAll(ctx context.Context) (*Dataset, error) {
	held := holder{limits: s.limits}
	err := s.Scan(func(b rows.Batch) error { return cmp.Or(ctx.Err(), held.add(b)) })
	if err != nil {
		return nil, err
	}
	description, err := s.describe()
	if err != nil {
		return nil, err
	}
	return s.join(held.batches, description)
}

// Stream reads a data set from r with the features of a model, and gives use its rows a batch at a
// time, in order. A table's columns are matched by name. It returns the warnings.
// If r is nil, it reads the file or the folder at name, as a Part does.
//
// A batch has a Response and Weights only if the data does. NaN there, or in the Matrix or the Offset,
// stands for a missing cell, and +Inf in the Response for a response that does not suit the model.
func Stream(ctx context.Context, r io.Reader, name string, options Options, model *modelfile.Model, use func(*Dataset) error) (warnings []string, err error) {
	diagnostics, err := StreamWithDiagnostics(ctx, r, name, options, model, use)
	return message.Texts(diagnostics, nil), err
}

// StreamWithDiagnostics is like [Stream], but returns its warnings as diagnostics and not as text.
func StreamWithDiagnostics(ctx context.Context, r io.Reader, name string, options Options, model *modelfile.Model, use func(*Dataset) error) ([]*diagnostic.Diagnostic, error) {
	return workers.Guard(func() ([]*diagnostic.Diagnostic, error) { return stream(ctx, r, name, options, model, use) })
}

// checkModel returns an error for a model that data cannot be read for with these options.
func checkModel(model *modelfile.Model, options Options) error {
	if err := model.Input.Check(model.Columns); err != nil {
		return message.New(diagnostic.Malformed, "the model is damaged: %w", err)
	}
	if options.Missing == Mean && model.Input.Missing == "" {
		return message.New(diagnostic.InvalidOption, "the model has no means to fill in with: fit it with %v, or use %v", message.Setting("Missing", string(Mean)), message.Setting("Missing", string(Drop)))
	}
	return nil
}

func stream(ctx context.Context, r io.Reader, name string, options Options, model *modelfile.Model, use func(*Dataset) error) (warnings []*diagnostic.Diagnostic, err error) {
	if err := checkModel(model, options); err != nil {
		return nil, err
	}
	options.remembered, options.oldDurations = model.Input.Layout, coding.IsFromOldParquet(model.Input)
	listed, err := listFiles(ctx, []Part{{name, r}}, options, model)
	if err != nil {
		return nil, err
	}
	var useFault error // the caller's own error, which is not about the file and so does not get its name
	var fileWarnings []partWarning
	filesWithRows := 0
	err = eachSource(ctx, listed.files, request{Options: options, model: model}, func(s *source, name string) error {
		own, err := s.stream(ctx, func(batch *Dataset) error {
			useFault = use(batch)
			return useFault
		})
		for _, warning := range own {
			fileWarnings = append(fileWarnings, partWarning{warning, name})
		}
		if !errors.Is(err, table.ErrEmpty) {
			filesWithRows++
		}
		return err
	})
	if err == nil && filesWithRows == 0 {
		err = place(name, table.ErrEmpty)
	}
	return slices.Concat(listed.warnings, mergeWarnings(fileWarnings, filesWithRows)), cmp.Or(useFault, err)
}

// stream gives use each batch that has rows, and returns the warnings. It returns table.ErrEmpty if there is no such batch.
func (s *source) stream(ctx context.Context, use func(*Dataset) error) (warnings []*diagnostic.Diagnostic, err error) {
	description, err := s.describe()
	description.Warnings = nil
	seen := 0
	if err == nil {
		err = s.Scan(func(b rows.Batch) error {
			batch, err := s.join([]rows.Batch{b}, description)
			if err := cmp.Or(ctx.Err(), err); err != nil || len(b.End) == 0 {
				return err
			}
			seen += len(b.End)
			return use(batch)
		})
	}
	if err == nil && seen == 0 {
		return nil, table.ErrEmpty
	}
	description, _ = s.describe()
	return description.Warnings, err
}

// fromFile opens the file at path, and returns what read makes of its content.
func fromFile[T any](path string, read func(io.Reader) (*T, error)) (*T, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, place(path, err)
	}
	defer file.Close()
	return read(file)
}

// unpack gives use the decompressed content of r. It puts the file's name in any error.
func unpack(ctx context.Context, r io.Reader, name string, options Options, use func(content io.Reader) error) error {
	input := &watched{ctx: ctx, reader: r, progress: options.Progress}
	content, err := decompress(input)
	if err == nil {
		defer content.Close()
		err = use(&bounded{reader: content, packed: input, most: options.Limits.Unpacked})
	}
	if err != nil {
		return place(name, cmp.Or(ctx.Err(), err))
	}
	return nil
}

// place puts a file's name in front of an error, unless the error is nil. The name is empty for data that is not in a file.
func place(name string, err error) error {
	if err == nil || name == "" {
		return err
	}
	if fault, ok := errors.AsType[*fs.PathError](err); ok && fault.Path == name {
		err = fault.Err
	}
	return message.InFile(name, err)
}

// watched is input that reports its progress and heeds cancellation.
type watched struct {
	ctx      context.Context
	reader   io.Reader
	progress func(bytes int64)
	bytes    atomic.Int64 // a decompressor may read ahead on a goroutine of its own
}

func (w *watched) Read(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.reader.Read(p)
	if total := w.bytes.Add(int64(n)); w.progress != nil {
		w.progress(total)
	}
	return n, err
}

// bounded is decompressed content, which fails once it has grown too far beyond the size of its input.
type bounded struct {
	reader io.Reader
	packed *watched // the input
	most   int64    // Limits.Unpacked
	bytes  int64    // that have been read
}

func (b *bounded) Read(p []byte) (int, error) {
	n, err := b.reader.Read(p)
	b.bytes += int64(n)
	if err := (limit.Limits{Unpacked: b.most}).CheckUnpacked(float64(b.bytes), b.packed.bytes.Load()); err != nil {
		return 0, err
	}
	return n, cmp.Or(b.packed.ctx.Err(), err)
}
