package formats

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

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
	// Float32 rounds the features to single precision. All else stays as it is.
	Float32 bool
}

// Converted describes a .rpd file.
type Converted struct {
	Rows, Columns, Entries int
	Sparse                 bool
	Bytes                  int64
	// Target names the response, if it is a column of a table.
	Target   string
	Warnings []string
	// Diagnostics has the same warnings as data.
	Diagnostics []*diagnostic.Diagnostic
}

// Convert reads some parts as ReadParts does, and replaces the file at path with them in the RPD
// format, all at once or not at all. Text and row-major .npy files take bounded memory. Until it
// ends, it needs as much disk again beside the file.
func Convert(ctx context.Context, parts []Part, path string, options ConvertOptions) (*Converted, error) {
	return workers.Guard(func() (*Converted, error) { return convert(ctx, parts, path, options) })
}

func convert(ctx context.Context, parts []Part, path string, options ConvertOptions) (*Converted, error) {
	c, err := newCorpus(ctx, parts, options.Options, nil)
	if err = cmp.Or(err, options.checkStorable(), atomicfile.Check(path)); err != nil {
		return nil, err
	}
	c.scratch = filepath.Dir(path)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		c.scratch = os.TempDir()
	}
	spool := &rows.Spool{Folder: c.scratch}
	defer spool.Close()
	if err := c.scan(ctx, func(b rows.Batch) error { spool.PutBatch(b); return spool.Err }); spool.Err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, spool.Err)
	} else if err != nil {
		return nil, err
	}
	footer := rpd.Footer{
		Columns: c.Columns, Sparse: !rows.IsDense(c.rows, c.Columns, c.entries, rows.DenseFrom), Float32: options.Float32,
		Sides: c.Sides, Input: c.Input, Folds: c.Folds, Labels: c.Labels,
	}
	done := &Converted{Columns: c.Columns, Sparse: footer.Sparse, Target: c.Target, Diagnostics: c.Warnings}
	err = atomicfile.WriteUnlessCancelled(ctx, path, func(out io.Writer) error {
		w, err := rpd.NewWriter(out, footer, c.scratch)
		if err != nil {
			return err
		}
		defer w.Close()
		err = spool.Batches(func(b rows.Batch) error { return cmp.Or(ctx.Err(), w.Add(c.code(b))) })
		spool.Close()
		if err == nil {
			done.Bytes, err = w.Finish()
		}
		done.note(w)
		return cmp.Or(err, ctx.Err())
	})
	if err != nil {
		return nil, err
	}
	done.Warnings = message.Texts(done.Diagnostics, nil)
	return done, nil
}

func (c *Converted) note(w *rpd.Writer) {
	c.Rows, c.Entries = w.Rows, w.Entries
	if w.Flushed > 0 {
		c.Diagnostics = append(c.Diagnostics, message.New(diagnostic.PrecisionLost, "values too small for float32 are stored as 0: %d of them", w.Flushed))
	}
	if w.Rounded > 0 {
		c.Diagnostics = append(c.Diagnostics, message.New(diagnostic.PrecisionLost, "whole numbers above 16777216, such as times, lose digits in float32: %d of them", w.Rounded))
	}
	if blurred := w.Blurred(); blurred != nil {
		first := text.Quote((&Dataset{Names: w.Input.Names, IndexBase: w.Input.IndexBase}).Name(blurred[0]))
		c.Diagnostics = append(c.Diagnostics, message.New(diagnostic.PrecisionLost, "columns that vary too little for their size lose much of that in float32: %d of them, from column %s", len(blurred), first))
	}
}
