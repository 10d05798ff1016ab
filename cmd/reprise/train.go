package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/report/readable"
	"github.com/reprise-opt/reprise/models/glm/train"
	"github.com/reprise-opt/reprise/report"
)

func trainCommand(c *console) *cobra.Command {
	var f cvFlags
	command := &cobra.Command{
		Use:   "train DATA... --target COLUMN",
		Short: "Go from a raw table to a cross-validated model",
		Long: `Give each column a role, code text and dates, fill in missing cells, standardise, and
choose λ by cross-validation. The report has every decision, and a flag overrides each:
--ignore, --number, --categorical and --date give a column its role.

-o saves a model that "reprise predict" applies to raw tables of the same kind. The flags
and the exit statuses are those of "reprise cv".`,
		Example: `  reprise train houses.csv --target price -o model.json
  reprise train customers.xlsx --sheet 2024 --target churn --report churn.html
  reprise train visits.parquet --target count --loss poisson --categorical clinic --json`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, args []string) error { return f.train(c, command, args) },
	}
	flags := command.Flags()
	flags.StringVar(&f.report, "report", "", "write the report, with its charts, as one HTML `file`")
	f.register(flags)
	redefine(flags, "standardize", "true", "penalise as if each column had a standard deviation of 1; --standardize=false does not")
	redefine(flags, "n-lambdas", strconv.Itoa(train.DefaultPathLength), flags.Lookup("n-lambdas").Usage)
	redefine(flags, "huber-delta", "auto", "`δ` in the response's units for the huber loss, or auto to take it from the residuals")
	f.resume.onRequest = true
	redefine(flags, "checkpoint", "", "keep each finished model in this `file` until the run is done (default: none, or with --resume that of -o, with .checkpoint added)")
	f.data.registerAuto(flags)
	return command
}

func (f *cvFlags) train(c *console, command *cobra.Command, files []string) error {
	in, options, err := f.prepare(c, command, files)
	if noTarget, ok := errors.AsType[*formats.TargetError](err); ok {
		c.status.clear()
		readable.Columns(display.NewWriter(c.status.writer), noTarget.Columns)
		return usagef("name the column to predict with --target")
	}
	if err != nil {
		return err
	}
	defer in.Close()
	result, err := train.Dataset(command.Context(), in.Dataset, options)
	c.status.clear()
	if err != nil {
		return in.locate(err)
	}
	warnings := job.Attached(result).Warnings
	c.warnBeforeReport(in.name, warnings)
	reporting := report.Options{Name: in.name, LoadTime: time.Duration(in.described.LoadSeconds * float64(time.Second)), Spelling: asFlag}
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.saveTrained(c, result, reporting), f.printTrained(c.out, result, reporting)); err != nil {
		return err
	}
	if err := c.closeCheckpoint(options.Checkpoint, result.CV.Fits); err != nil {
		return err
	}
	return c.explainStatus(warnings.Status)
}

// saveTrained writes the page, and then the files that cv writes.
func (f *cvFlags) saveTrained(c *console, result *train.Result, reporting report.Options) error {
	page := resultFile{f.report, func(w io.Writer) error { return report.HTML(w, result, reporting) }}
	if err := c.save(result.CV.Status, page); err != nil {
		return err
	}
	training := job.Attached(result).Renamed(reporting.Name, reporting.LoadTime.Seconds())
	return f.save(c, &training.CrossValidation)
}

func (f *cvFlags) printTrained(out *display.Writer, result *train.Result, reporting report.Options) error {
	if f.json {
		defer collectEagerly()()
		return report.JSON(out, result, reporting)
	}
	if err := report.Text(out, result, reporting); err != nil {
		return fmt.Errorf("cannot write the result: %w", err)
	}
	return nil
}
