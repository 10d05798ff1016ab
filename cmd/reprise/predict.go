package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

var predictionTypes = []string{"value", "class", "probability", "link", "risk", "survival"}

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
	flags.StringSliceVar(&f.types, "type", nil, "what to write, joined by commas: `value|class|probability|link|risk|survival` (default: the class or the value)")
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
	if err = cmp.Or(err, c.checkOutputs([]string{path, modelPath, reading.ResponseFile}, f.output)); err != nil {
		return err
	}
	model, err := store.Load(modelPath)
	if err != nil {
		return err
	}
	table, err := newPredictionTable(model.Model, f.types, f.data.Keep, f.times)
	if err != nil {
		return err
	}
	if model.Status != core.Optimal {
		c.status.printf("warning: %s: the model is not certified: its status is %s", modelPath, model.Status)
	}
	if f.output != "" || f.json {
		reading.Progress = c.readingProgress(path)
	}
	var outcome *store.Outcome
	var fault error // in the data, which is no fault of the output
	write := func(w io.Writer) error {
		table.out = csv.NewWriter(w)
		data := c.parts(command.Context(), []string{path})[0]
		outcome, fault = unlessInterrupted(command.Context(), func() (*store.Outcome, error) {
			return model.ApplyToBatches(command.Context(), data.Reader, data.Name, reading, table.write)
		})
		return fault
	}
	switch {
	case f.output != "":
		err = atomicfile.Write(f.output, write)
	case f.json:
		err = write(io.Discard)
	default:
		err = write(c.out)
	}
	if err = cmp.Or(fault, err); err != nil {
		return err
	}
	c.warn(inputName(path), append(outcome.Diagnostics, table.warnings()...))
	return f.report(c, model.Loss, outcome)
}

// scoresJSON is what --json prints. Scripts depend on its names.
type scoresJSON struct {
	Rows       int                     `json:"rows"`
	ScoredRows int                     `json:"scored_rows"`
	Scores     map[glm.Measure]float64 `json:"scores"`
}

func (f *predictFlags) report(c *console, loss glm.Loss, outcome *store.Outcome) error {
	if f.json {
		return writeJSON(c.out, scoresJSON{outcome.Rows, outcome.Scored, outcome.Scores})
	}
	var scores []string
	for _, measure := range loss.Measures() {
		if score, ok := outcome.Scores[measure]; ok && (loss != glm.Squared && loss != glm.MultiTask || measure != glm.Deviance) {
			scores = append(scores, fmt.Sprintf("%s %.6g", measureNames[measure], score))
		}
	}
	line := fmt.Sprintf("Scores on %s: %s", plural(outcome.Scored, "row"), strings.Join(scores, ", "))
	c.status.clear()
	switch {
	case scores == nil:
	case f.output != "":
		c.out.printf("%s\n", line)
	default:
		c.status.printf("%s", line)
	}
	return nil
}
