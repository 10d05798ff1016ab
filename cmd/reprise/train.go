package main

import (
	"cmp"
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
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

// trained is what train reports.
type trained struct {
	validated
	*train.Result
	// lambdas is how many were asked for. The curve has fewer if it turned early.
	lambdas int
}

func (f *cvFlags) train(c *console, command *cobra.Command, files []string) error {
	in, options, err := f.prepare(c, command, files)
	if lacking, ok := errors.AsType[*formats.TargetError](err); ok {
		c.status.clear()
		printColumns(&stickyWriter{writer: c.status.writer}, lacking.Columns)
		return usagef("name the column to predict with --target")
	}
	if err != nil {
		return err
	}
	defer in.Close()
	options.HuberAuto = options.Loss == glm.Huber && options.HuberDelta == nil
	began := time.Now()
	result, err := train.Dataset(command.Context(), in.Dataset, options)
	c.status.clear()
	if err != nil {
		return in.place(err)
	}
	t := trained{validated{result.CV, &fitted{Model: result.CV.Model, input: in, options: options.Options, validated: true, saved: result.Model, seconds: time.Since(began).Seconds()}, f.choice}, result, cmp.Or(len(options.Lambdas), f.grid.count)}
	c.warn(in.name, result.Diagnostics)
	c.warnAboutCurve(t.validated, options)
	if err = c.save(t.Status, resultFile{f.report, t.writePage}); err == nil {
		err = f.save(c, t.validated)
	}
	if f.json {
		err = cmp.Or(err, writeJSON(c.out, t.asJSON()))
	} else {
		t.print(c.out)
	}
	if err != nil {
		return err
	}
	return c.conclude(t.validated, options.Checkpoint)
}
