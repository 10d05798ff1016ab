package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/input/folder"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// input is a loaded data set.
type input struct {
	*formats.Dataset
	view    *shard.Matrix
	name    string
	entries int // on all the ranks
	seconds float64
}

// dataFiles accepts the names of the parts of a data set.
func dataFiles(command *cobra.Command, args []string) error {
	switch sorted := slices.Sorted(slices.Values(args)); {
	case len(args) == 0:
		return fmt.Errorf("%s takes one data file or more, a folder of them, or - for standard input", command.Name())
	case sorted[0] == "":
		return errors.New("the data file's name is empty")
	case len(slices.Compact(sorted)) < len(args):
		return errors.New("a data file is named twice")
	}
	return nil
}

// filesAt replaces each folder among the paths by the data files in it. Reading them reports any fault.
func filesAt(paths []string) (files []string) {
	for _, path := range paths {
		if path == "-" || !folder.Is(path) {
			files = append(files, path)
			continue
		}
		listing, _ := folder.List(context.Background(), path)
		files = append(files, listing.Parts...)
	}
	return files
}

// parts takes "-" for standard input.
func (c *console) parts(ctx context.Context, paths []string) (parts []formats.Part) {
	for _, path := range paths {
		part := formats.Part{Name: inputName(path)}
		if path == "-" {
			part.Reader = c.stdin(ctx)
		}
		parts = append(parts, part)
	}
	return parts
}

// stdin returns standard input in a form that Ctrl-C need not wait for.
func (c *console) stdin(ctx context.Context) io.Reader {
	if file, ok := c.in.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return file
		}
		if term.IsTerminal(int(file.Fd())) {
			c.status.printf("reading the data from the terminal; end it with Ctrl-D")
		}
	}
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.CopyBuffer(writer, struct{ io.Reader }{c.in}, make([]byte, 1<<20))
		writer.CloseWithError(err)
	}()
	return reader
}

// load reads the data set at the paths.
func (c *console) load(ctx context.Context, paths []string, options formats.Options) (in *input, err error) {
	ranks.Join(&options, c.ranks)
	options.Map = true
	began, parts := time.Now(), c.parts(ctx, paths)
	in, options.Progress = &input{name: formats.PartsName(parts)}, c.readingProgress(paths...)
	if in.Dataset, err = unlessInterrupted(ctx, func() (*formats.Dataset, error) { return formats.ReadParts(ctx, parts, options) }); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil { // since a solve would have only the empty model to give
		in.Close()
		return nil, err
	}
	if in.view, err = shard.Of(in.Matrix); err != nil {
		return nil, in.place(err)
	}
	in.entries, in.seconds = int(c.ranks.Total(float64(in.view.Entries()))), time.Since(began).Seconds()
	if _, count := c.ranks.Place(); count > 1 && in.view.File == nil {
		if files := len(filesAt(paths)); files < count {
			c.status.printf("warning: %d ranks have %s among them, so some are idle: they can share the rows of a .rpd file", count, plural(files, "file"))
		}
	}
	c.warn(in.name, in.Diagnostics)
	return in, nil
}

func (c *console) readingProgress(paths ...string) func(bytes int64) {
	totalBytes := sync.OnceValue(func() (total int64) {
		for _, path := range filesAt(paths) {
			if info, err := os.Stat(path); err == nil && path != "-" {
				total += info.Size()
			}
		}
		return total
	})
	return func(bytes int64) {
		c.status.progress(func() string {
			if total := totalBytes(); total > 0 {
				return fmt.Sprintf("reading: %d%% of %s", min(100, 100*bytes/total), size(total))
			}
			return "reading: " + size(bytes)
		})
	}
}

// place gives a fault in the data the names of its file and column.
func (in *input) place(err error) error {
	if _, ok := errors.AsType[*journal.Error](err); ok {
		return err
	}
	if fault, ok := errors.AsType[*design.ColumnError](err); ok {
		fault.Name = in.Name(fault.Column)
	}
	if in.view != nil && in.view.Ranks != nil { // which counts its own rows
		return fmt.Errorf("%s, on rank %d: %w", in.name, in.view.Ranks.Rank, err)
	}
	return fmt.Errorf("%s: %w", in.name, err)
}

// scaleJSON is the work so far on a mapped file, and among ranks. Scripts depend on its names.
type scaleJSON struct {
	Passes    float64 `json:"passes,omitempty"`
	Ranks     int     `json:"ranks,omitempty"`
	Rounds    int     `json:"rounds,omitempty"`
	BytesSent int64   `json:"bytes_sent,omitempty"`
}

func (in *input) scale() (s scaleJSON) {
	if file := in.view.File; file != nil {
		s.Passes = float64(file.RowsRead.Load()) / float64(max(in.view.Rows, 1))
	}
	if g := in.view.Ranks; g != nil {
		s.Ranks, s.Rounds, s.BytesSent = g.Count, g.Collectives, g.Bytes
	}
	return s
}
