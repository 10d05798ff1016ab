package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/formats"
)

// dataFlags say how to read a data set.
type dataFlags struct{ format, header, target, weights string }

func (f *dataFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.target, "target", "", "the response `column` of a table (default: the last)")
	flags.StringVar(&f.weights, "weights", "", "the `column` of a table that holds row weights")
	flags.StringVar(&f.format, "format", "auto", "the data's `format`: auto, libsvm, csv or tsv")
	flags.StringVar(&f.header, "header", "auto", "whether a table's first row holds names: `auto|yes|no`")
}

func (f *dataFlags) options() (options formats.Options, err error) {
	options.Target, options.Weights = f.target, f.weights
	if f.format != "auto" {
		if options.Format, err = formats.ParseFormat(f.format); err != nil {
			return options, usagef("--format: %w", err)
		}
	}
	switch f.header {
	case "yes", "no":
		options.Header = new(f.header == "yes")
	case "auto":
	default:
		return options, usagef("--header is %q: choose auto, yes or no", f.header)
	}
	return options, nil
}

// input is a loaded data set.
type input struct {
	*formats.Dataset
	name    string
	seconds float64
}

// load reads the data set at path, or standard input for "-".
func (c *console) load(ctx context.Context, path string, options formats.Options) (*input, error) {
	in, began := &input{name: inputName(path)}, time.Now()
	var size int64
	if info, err := os.Stat(path); err == nil && path != "-" {
		size = info.Size()
	}
	options.Progress = func(bytes int64) {
		c.status.progress(func() string {
			if size > 0 {
				return fmt.Sprintf("reading: %d%% of %.1f MB", 100*bytes/size, float64(size)/1e6)
			}
			return fmt.Sprintf("reading: %.1f MB", float64(bytes)/1e6)
		})
	}
	var err error
	in.Dataset, err = readInput(ctx, c, path, func(r io.Reader) (*formats.Dataset, error) { return formats.Read(ctx, r, in.name, options) })
	if err != nil {
		return nil, err
	}
	in.seconds = time.Since(began).Seconds()
	c.warn(in.name, in.Warnings)
	return in, nil
}
