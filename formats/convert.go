package formats

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/internal/rpd"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// ConvertOptions say how to read the data, and how to store it.
type ConvertOptions struct {
	Options
	// Float32 rounds the features to single precision. The response and the other row metadata keep double precision.
	Float32 bool
}

// Converted describes a .rpd file.
type Converted struct {
	// Entries is the number of stored values, which includes the zeros of a dense matrix.
	Rows, Columns, Entries int
	Sparse                 bool
	// Bytes is the length of the file.
	Bytes int64
	// Target names the response, if it is a column of a table.
	Target   string
	Warnings []string
	// Diagnostics has the Warnings in structured form.
	Diagnostics []*diagnostic.Diagnostic
}

// Convert reads the parts as ReadParts does, and replaces the file at path with their rows in the RPD
// format, all at once or not at all. Text and row-major .npy files are converted in bounded memory. Until it
// ends, Convert needs about as much disk space again as the file takes, in the same folder.
//
// The file holds every column of row metadata that the options name. Reading it gives all those columns without
// their being named again, except for Folds, FoldGroups and FoldTime, which are given only if the options name them.
func Convert(ctx context.Context, parts []Part, path string, options ConvertOptions) (*Converted, error) {
	return workers.Guard(func() (*Converted, error) { return convert(ctx, parts, path, options) })
}

func convert(ctx context.Context, parts []Part, path string, options ConvertOptions) (*Converted, error) {
	if options.Int8 && options.Float32 {
		return nil, invalidOption("Int8", "choose one of %s and %s", message.Option("Int8"), message.Option("Float32"))
	}
	options.wantsAllMetadata = true
	c, err := newCorpus(ctx, parts, options.Options, nil)
	if err := cmp.Or(err, atomicfile.Check(path)); err != nil {
		return nil, err
	}
	c.scratch = filepath.Dir(path)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		c.scratch = os.TempDir()
	}

	// The raw rows wait on disk, since they cannot be coded until all of them have been seen.
	spool := &rows.Spool{Folder: c.scratch}
	defer spool.Close()
	err = c.scan(ctx, func(b rows.Batch) error {
		spool.PutBatch(b)
		return spool.Err
	})
	if spool.Err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, spool.Err)
	}
	if err != nil {
		return nil, err
	}

	description := c.Description
	storage := rpd.Storage{Sparse: options.Int8 || !rows.IsDense(c.rows, c.Columns, c.entries, rows.DenseFrom), Float32: options.Float32, Int8: options.Int8}
	done := &Converted{Columns: c.Columns, Sparse: storage.Sparse, Target: c.Target}
	err = atomicfile.WriteUnlessCancelled(ctx, path, func(out io.Writer) error {
		w, err := rpd.NewWriter(out, description, storage, c.scratch)
		if err != nil {
			return err
		}
		defer w.Close()
		err = spool.Batches(func(b rows.Batch) error { return cmp.Or(ctx.Err(), w.Add(c.code(b))) })
		spool.Close()
		if err == nil {
			done.Bytes, err = w.Finish()
		}
		done.Rows, done.Entries = w.Rows, w.Entries
		done.Diagnostics = slices.Concat(c.Warnings, precisionWarnings(w))
		return cmp.Or(err, ctx.Err())
	})
	if err != nil {
		return nil, err
	}
	done.Warnings = message.Texts(done.Diagnostics, nil)
	return done, nil
}

// precisionWarnings returns the warnings about values that the writer harmed by rounding them to float32.
func precisionWarnings(w *rpd.Writer) (warnings []*diagnostic.Diagnostic) {
	if w.Flushed > 0 {
		warnings = append(warnings, message.New(diagnostic.PrecisionLost, "values too small for float32 are stored as 0: %d of them", w.Flushed))
	}
	if w.Rounded > 0 {
		warnings = append(warnings, message.New(diagnostic.PrecisionLost, "whole numbers above 16777216, such as times, lose digits in float32: %d of them", w.Rounded))
	}
	if columns := w.ImpreciseColumns(); columns != nil {
		names := Dataset{Names: w.Input.Names, IndexBase: w.Input.IndexBase}
		first := names.Name(columns[0])
		warning := message.New(diagnostic.PrecisionLost, "columns that vary too little for their size lose much of that in float32: %d of them, from column %s", len(columns), text.Quote(first))
		warnings = append(warnings, message.At(warning, message.Column(first), message.Index(columns[0])))
	}
	return warnings
}
