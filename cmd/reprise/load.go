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
	"github.com/reprise-opt/reprise/internal/input/folder"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/journal"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/system/ranks"
)

// input is a data set that has been loaded.
type input struct {
	*formats.Dataset
	name string
	// described is the same data set, as reports need it.
	described *job.Data
}

// dataFiles checks that a command's arguments name one data file or more, and none of them twice.
func dataFiles(command *cobra.Command, args []string) error {
	distinct := slices.Compact(slices.Sorted(slices.Values(args)))
	switch {
	case len(args) == 0:
		return fmt.Errorf("%s takes one data file or more, a folder of them, or - for standard input", command.Name())
	case slices.Contains(args, ""):
		return errors.New("the data file's name is empty")
	case len(distinct) < len(args):
		return errors.New("a data file is named twice")
	}
	return nil
}

// filesAt replaces each folder among the paths by the data files in it. It ignores a folder that cannot be listed, which
// reading the data will report.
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

// parts returns a part of a data set for each path. The path "-" stands for standard input.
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

// stdin returns standard input. Unless that is a regular file, it goes through a pipe whose reads fail once the context ends,
// so that Ctrl-C need not wait for more input.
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

// load reads the data set at the paths, and prints the reader's warnings. The caller must close the data set.
func (c *console) load(ctx context.Context, paths []string, options formats.Options) (*input, error) {
	began := time.Now()
	parts := c.parts(ctx, paths)
	ranks.Join(&options, c.ranks)
	options.Map = true
	options.Progress = c.readingProgress(paths...)
	data, err := unlessInterrupted(ctx, func() (*formats.Dataset, error) { return formats.ReadParts(ctx, parts, options) })
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil { // since a solve would have only the empty model to give
		data.Close()
		return nil, err
	}
	in := &input{Dataset: data, name: formats.PartsName(parts)}
	if in.described, err = job.NewData(data, in.name); err != nil {
		return nil, message.InFile(in.name, err)
	}
	in.described.LoadSeconds = time.Since(began).Seconds()
	c.warnOfIdleRanks(in, paths)
	c.warn(in.name, in.Diagnostics)
	return in, nil
}

// warnOfIdleRanks warns if there are more MPI ranks than files. Ranks share out whole files, unless the data is a mapped .rpd file.
func (c *console) warnOfIdleRanks(in *input, paths []string) {
	_, count := c.ranks.Place()
	if isMapped := in.described.Matrix.File != nil; count <= 1 || isMapped {
		return
	}
	if files := len(filesAt(paths)); files < count {
		c.status.printf("warning: %d ranks have %s among them, so some are idle: they can share the rows of a .rpd file", count, display.Count(files, "file"))
	}
}

// readingProgress returns a formats.Options.Progress that shows how much of the files at the paths has been read.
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
				return fmt.Sprintf("reading: %d%% of %s", min(100, 100*bytes/total), display.Size(total))
			}
			return "reading: " + display.Size(bytes)
		})
	}
}

// locate adds the data's name to an error from a fit, and a column's name if the error has only its position. An error about a
// checkpoint already names its own file, and is returned as it is.
func (in *input) locate(err error) error {
	if _, isAboutCheckpoint := errors.AsType[*journal.Error](err); isAboutCheckpoint {
		return err
	}
	if columnError, ok := errors.AsType[*design.ColumnError](err); ok {
		columnError.Name = in.Name(columnError.Column)
	}
	if group := in.described.Matrix.Ranks; group != nil { // each rank numbers its own rows from 0
		return fmt.Errorf("%s, on rank %d: %w", in.name, group.Rank, err)
	}
	return fmt.Errorf("%s: %w", in.name, err)
}
