package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/predictions"
	"github.com/reprise-opt/reprise/internal/report/readable"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

type predictFlags struct {
	data   dataFlags
	types  []string
	times  []float64
	output string
	json   bool
}

func predictCommand(c *console) *cobra.Command {
	var f predictFlags
	command := &cobra.Command{
		Use:   "predict MODEL DATA",
		Short: "Apply a saved model to data, and score it if the response is there",
		Long: `Write a line of CSV for each row of DATA, which is streamed and may be a folder, or - for
standard input. A table's columns are matched to the model's by name, and others are ignored.

If the data has the response, the scores follow: on standard error, or on standard
output once -o has taken the predictions.`,
		Example: `  reprise predict model.json test.csv > predictions.csv
  reprise predict model.json test.svm.xz --type class,probability -o predictions.csv
  reprise predict model.json new.xlsx --keep customer_id
  reprise predict model.json test.csv --json`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) != 2 || slices.Contains(args, "") {
				return fmt.Errorf("%s takes the names of a model and of a data file, but got %q", command.Name(), args)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error { return f.run(c, command, args[0], args[1]) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.types, "type", nil, "what to write, joined by commas: `value|class|probability|link|risk|survival` (default: the class or the value; link is the linear predictor)")
	flags.Float64SliceVar(&f.times, "times", nil, "the `times` at which to give a Cox model's chance of survival")
	flags.StringVarP(&f.output, "output", "o", "", "write the predictions to this `file`")
	flags.BoolVar(&f.json, "json", false, "print the scores as JSON, in place of the predictions")
	flags.StringSliceVar(&f.data.Keep, "keep", nil, "`columns` to copy in front of the predictions, such as an identifier")
	f.data.register(flags)
	redefine(flags, "missing", "", "what to do about missing cells: `error|drop|mean` (default: as the model was fitted)")
	flags.Lookup("missing").DefValue = ""
	return command
}

func (f *predictFlags) run(c *console, command *cobra.Command, modelPath, path string) error {
	reading, err := f.data.options(command.Flags())
	if err != nil {
		return err
	}
	if err := c.checkOutputs([]string{path, modelPath, reading.ResponseFile}, f.output); err != nil {
		return err
	}
	model, err := store.Load(modelPath)
	if err != nil {
		return err
	}
	table, err := predictions.NewTable(model.Model, predictions.Options{Keep: f.data.Keep, Types: f.types, Times: f.times})
	if err != nil {
		return usageError{err}
	}
	c.warn(modelPath, advice.ForSavedModel(model.Model))
	if printsPredictions := f.output == "" && !f.json; !printsPredictions { // progress would get in among them on a terminal
		reading.Progress = c.readingProgress(path)
	}

	var outcome *store.Outcome
	err = f.writePredictions(c, func(w io.Writer) (err error) {
		ctx := command.Context()
		data := c.parts(ctx, []string{path})[0]
		outcome, err = unlessInterrupted(ctx, func() (*store.Outcome, error) {
			return model.ApplyToBatches(ctx, data.Reader, data.Name, reading, table.To(w))
		})
		return err
	})
	if err != nil {
		return err
	}
	c.warn(inputName(path), append(outcome.Diagnostics, table.Warnings()...))
	return f.printScores(c, model.Model, outcome)
}

// writePredictions calls write with the place that the flags give the predictions. An error from write is returned as it is, since
// it is usually about the data and not about the output file.
func (f *predictFlags) writePredictions(c *console, write func(io.Writer) error) error {
	switch {
	case f.output != "":
		var writeErr error
		fileErr := atomicfile.Write(f.output, func(w io.Writer) error {
			writeErr = write(w)
			return writeErr
		})
		return cmp.Or(writeErr, fileErr)
	case f.json:
		return write(io.Discard)
	}
	return write(c.out)
}

// printScores prints the scores on standard output if that is free, and on standard error if it has the predictions.
func (f *predictFlags) printScores(c *console, model *glm.Model, outcome *store.Outcome) error {
	if f.json {
		return writeJSON(c.out, record.OfScores(outcome))
	}
	c.status.clear()
	line := readable.Scores(model, outcome)
	if line == "" {
		return nil
	}
	if f.output != "" {
		c.out.Printf("%s\n", line)
	} else {
		c.status.printf("%s", line)
	}
	return nil
}
