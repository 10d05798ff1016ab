package formats

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/reprise-opt/reprise/formats/internal/libsvm"
	"github.com/reprise-opt/reprise/formats/internal/table"
)

// Options say how to read a data set. The zero value guesses everything.
type Options struct {
	// Format is guessed from the content and the name if empty.
	Format Format
	// Header says whether a table's first row holds names. If nil, that is
	// guessed, and a doubtful row is an error.
	Header *bool
	// Target names a table's response. The default is the last column, other
	// than the weights.
	Target string
	// Weights names a table's column of row weights.
	Weights string
	// Progress, if set, is called with the bytes of input read so far, from
	// one goroutine at a time.
	Progress func(bytes int64)
}

// ReadFile reads the data set at path. Its errors name the file, and the line
// if there is one.
func ReadFile(ctx context.Context, path string, options Options) (*Dataset, error) {
	return fromFile(path, func(r io.Reader) (*Dataset, error) { return Read(ctx, r, path, options) })
}

// Read reads a data set from r. The name is for errors, and hints at the format.
func Read(ctx context.Context, r io.Reader, name string, options Options) (*Dataset, error) {
	input := &watched{ctx: ctx, reader: r, progress: options.Progress}
	return fromText(input, name, "LIBSVM, CSV or TSV", func(plain io.Reader, head []byte) (*Dataset, error) {
		return read(plain, head, name, options)
	})
}

func fromFile[T any](path string, read func(io.Reader) (*T, error)) (*T, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, place(path, err)
	}
	defer file.Close()
	return read(file)
}

// fromText gives parse the input as plain text, with the start of that text.
// The kinds are those that parse reads.
func fromText[T any](input *watched, name, kinds string, parse func(plain io.Reader, head []byte) (*T, error)) (result *T, err error) {
	defer func() {
		if err != nil {
			result, err = nil, place(name, cmp.Or(input.ctx.Err(), err))
		}
	}()
	content, err := decompress(input)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	plain, head, err := plainText(content)
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, fmt.Errorf("the data is binary, such as a zip or tar archive, but must be %s text: plain, gz, bz2, xz or zst", kinds)
	}
	return parse(plain, head)
}

func place(name string, err error) error {
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		err = fault.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

var errEmpty = errors.New("there are no rows of data")

func read(plain io.Reader, head []byte, name string, options Options) (*Dataset, error) {
	format := options.Format
	if format == "" {
		format = detect(name, head)
	}
	if _, err := ParseFormat(string(format)); err != nil {
		return nil, err
	}
	if format == LIBSVM {
		return readLIBSVM(plain, options)
	}
	return readTable(plain, table.Options{
		Separator: separator(options.Format, head), Header: options.Header, Target: options.Target, Weights: options.Weights,
	})
}

func readLIBSVM(r io.Reader, options Options) (*Dataset, error) {
	if column := cmp.Or(options.Target, options.Weights); column != "" {
		return nil, fmt.Errorf("there is no column %q: LIBSVM data has only a label and numbered features", column)
	}
	file, err := libsvm.Read(r)
	if err != nil {
		return nil, err
	}
	if len(file.Response) == 0 {
		return nil, errEmpty
	}
	return &Dataset{Matrix: file.Matrix, Response: file.Response, Format: LIBSVM, IndexBase: file.Base}, nil
}

func readTable(r io.Reader, options table.Options) (*Dataset, error) {
	t, err := table.Read(r, options)
	if err != nil {
		return nil, err
	}
	if len(t.Response) == 0 {
		return nil, errEmpty
	}
	format := CSV
	if options.Separator == '\t' {
		format = TSV
	}
	return &Dataset{
		Matrix: t.Matrix, Response: t.Response, Weights: t.Weights,
		Format: format, Names: t.Names, Target: t.Target, Warnings: t.Warnings,
	}, nil
}

// watched is input that reports its progress and heeds cancellation.
type watched struct {
	ctx      context.Context
	reader   io.Reader
	progress func(bytes int64)
	bytes    int64
}

func (w *watched) Read(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.reader.Read(p)
	if w.bytes += int64(n); w.progress != nil {
		w.progress(w.bytes)
	}
	return n, err
}
