package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/reprise-opt/reprise/formats"
)

// input is a loaded data set.
type input struct {
	*formats.Dataset
	name    string
	seconds float64
}

// load reads the data set at path, or standard input for "-".
func (c *console) load(ctx context.Context, path string, options formats.Options) (*input, error) {
	in, began := &input{name: inputName(path)}, time.Now()
	options.Progress = c.readingProgress(path)
	var err error
	in.Dataset, err = readInput(ctx, c, path, func(r io.Reader) (*formats.Dataset, error) { return formats.Read(ctx, r, in.name, options) })
	if err != nil {
		return nil, err
	}
	in.seconds = time.Since(began).Seconds()
	c.warn(in.name, in.Warnings)
	return in, nil
}

func (c *console) readingProgress(path string) func(bytes int64) {
	var size int64
	if info, err := os.Stat(path); err == nil && path != "-" {
		size = info.Size()
	}
	return func(bytes int64) {
		c.status.progress(func() string {
			if size > 0 {
				return fmt.Sprintf("reading: %d%% of %.1f MB", 100*bytes/size, float64(size)/1e6)
			}
			return fmt.Sprintf("reading: %.1f MB", float64(bytes)/1e6)
		})
	}
}
