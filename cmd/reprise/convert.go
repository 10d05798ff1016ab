package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/display"
)

type convertFlags struct {
	data         dataFlags
	output       string
	single, json bool
}

func convertCommand(c *console) *cobra.Command {
	var f convertFlags
	command := &cobra.Command{
		Use:   "convert DATA... -o FILE.rpd",
		Short: "Make a binary file that opens at once, and need not fit in memory",
		Long: `Stream the rows of each DATA file into one checksummed .rpd file, which fit, path, cv
and predict map into memory. It holds the features, the responses, any weights, offsets,
trials, events, entry times, strata and columns for folds, and the columns' names, so the
flags that choose those are given here. Later commands use them all without being told,
except that cv and train use a column for folds only if they name it again.

Until it ends, it needs as much free disk again as the file will take.`,
		Example: `  reprise convert train.svm.xz -o train.rpd
  reprise convert part-*.csv --target churn --categorical region --float32 -o train.rpd`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, args []string) error { return f.run(c, command, args) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.output, "output", "o", "", "the .rpd `file` to write")
	flags.BoolVar(&f.single, "float32", false, "store the features in single precision; sums stay in double")
	flags.StringVar(&f.data.Folds, "fold-column", "", "the `column` of a table that gives each row's fold, for cv")
	flags.StringVar(&f.data.FoldGroups, "fold-groups", "", "the `column` whose values each stay in one fold, for cv")
	flags.StringVar(&f.data.FoldTime, "fold-time", "", "the `column` of numbers or dates that orders the folds, for cv")
	f.data.registerColumns(flags)
	f.data.registerInt8(flags)
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	return command
}

// convertJSON is what --json prints. Scripts depend on its names.
type convertJSON struct {
	Rows    int     `json:"rows"`
	Columns int     `json:"columns"`
	Entries int     `json:"entries"`
	Sparse  bool    `json:"sparse"`
	Bytes   int64   `json:"bytes"`
	Seconds float64 `json:"seconds"`
}

func (f *convertFlags) run(c *console, command *cobra.Command, paths []string) error {
	reading, err := f.data.options(command.Flags())
	if f.output == "" {
		return usagef("name the file to write, as in -o data.rpd")
	}
	if err = cmp.Or(err, c.checkOutputs(append(paths, reading.ResponseFile), f.output)); err != nil {
		return err
	}
	began, parts := time.Now(), c.parts(command.Context(), paths)
	reading.Progress = c.readingProgress(paths...)
	done, err := unlessInterrupted(command.Context(), func() (*formats.Converted, error) {
		return formats.Convert(command.Context(), parts, f.output, formats.ConvertOptions{Options: reading, Float32: f.single})
	})
	c.status.clear()
	if err != nil {
		return err
	}
	c.warn(formats.PartsName(parts), done.Diagnostics)
	seconds := time.Since(began).Seconds()
	if f.json {
		return writeJSON(c.out, convertJSON{done.Rows, done.Columns, done.Entries, done.Sparse, done.Bytes, seconds})
	}
	held := display.Shape(done.Rows, done.Columns, done.Entries, done.Sparse)
	if done.Target != "" {
		held += fmt.Sprintf(", and the response %q", done.Target)
	}
	c.status.printf("%s: %s; %s in %s", f.output, held, display.Size(done.Bytes), display.Duration(seconds))
	return nil
}
