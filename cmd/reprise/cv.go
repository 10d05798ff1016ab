package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/charts"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/report/readable"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/models/glm"
)

// cvFlags are the flags of cv and of train.
type cvFlags struct {
	pathFlags
	folds         int
	seed          uint64
	measure, rule string
	l1Ratios      []float64
}

func cvCommand(c *console) *cobra.Command {
	var f cvFlags
	command := &cobra.Command{
		Use:   "cv DATA...",
		Short: "Choose λ by cross-validation, and fit the model at it",
		Long: `Fit a path without each fold of the rows, score it on that fold, and report the model
of all the data at the best λ. Folds share out classes and events, run in parallel, and
are standardised by their own rows. Every fit is certified.

The exit status is 0 if every fit is optimal, 1 for bad input or a failure, 2 for wrong
usage, and 3 if some are not certified.`,
		Example: `  reprise cv train.csv --target churn --standardize --plot cv.png -o model.json
  reprise cv train.svm --measure auc --l1-ratio 0.2,0.5,1 --select 1se
  reprise cv visits.csv --loss poisson --offset log_years --fold-column site --json`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, args []string) error { return f.run(c, command, args) },
	}
	f.register(command.Flags())
	return command
}

func (f *cvFlags) register(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.IntVar(&f.folds, "folds", glm.DefaultFolds, "how many folds")
	flags.Uint64Var(&f.seed, "seed", 1, "which rows go in which fold")
	flags.StringVar(&f.data.Folds, "fold-column", "", "the `column` of a table that gives each row's fold instead")
	flags.StringVar(&f.data.FoldGroups, "fold-groups", "", "the `column` whose values each stay in one fold, such as a patient")
	flags.StringVar(&f.data.FoldTime, "fold-time", "", "the `column` of numbers or dates by which each fold is fitted to earlier rows alone")
	flags.StringVar(&f.measure, "measure", string(glm.Deviance), "the score: `deviance|error|auc|mae|mse|concordance`")
	flags.StringVar(&f.rule, "select", "min", "the model's λ: the best, or the largest within a standard error of it: `min|1se`")
	flags.Float64SliceVar(&f.l1Ratios, "l1-ratio", []float64{1}, "α, or several `values` to choose among: 1 is the LASSO, and 0 is ridge")
	f.pathFlags.register(flags, "save the chosen model as JSON in this `file`", "draw the score against λ in this PNG or SVG `file`")
}

// options checks the flags, and returns the options that do not depend on the data.
func (f *cvFlags) options(flags *pflag.FlagSet) (glm.CVOptions, error) {
	path, err := f.pathFlags.options(flags)
	if err != nil {
		return glm.CVOptions{}, err
	}
	o := glm.CVOptions{PathOptions: path, Measure: glm.Measure(f.measure), L1Ratios: f.l1Ratios}
	o.L1Ratio = nil // L1Ratios takes its place
	if flags.Changed("folds") {
		o.Folds = f.folds
	}
	if flags.Changed("seed") {
		o.Seed = &f.seed
	}
	foldColumns := slices.DeleteFunc([]string{f.data.Folds, f.data.FoldGroups, f.data.FoldTime}, func(name string) bool { return name == "" })
	switch {
	case f.folds < 2:
		return o, usagef("--folds is %d, but must be at least 2", f.folds)
	case len(foldColumns) > 1:
		return o, usagef("give only one of --fold-column, --fold-groups and --fold-time")
	case f.data.Folds != "" && (o.Folds != 0 || o.Seed != nil):
		return o, usagef("give --fold-column, or --folds and --seed, not both")
	}
	if err := o.Check(); err != nil {
		return o, usageError{err}
	}
	o.OneSE, err = choose("select", f.rule, map[string]bool{"min": false, "1se": true})
	return o, err
}

// prepare checks the flags and reads the data. It returns the data with the complete options for its cross-validation.
func (f *cvFlags) prepare(c *console, command *cobra.Command, files []string) (*input, glm.CVOptions, error) {
	options, err := f.options(command.Flags())
	if err != nil {
		return nil, options, err
	}
	in, err := f.load(c, command, files, &options.PathOptions)
	if err != nil {
		return nil, options, err
	}
	began := time.Now()
	options.FoldOf, options.FoldGroups, options.FoldTimes = in.Folds, in.FoldGroups, in.FoldTimes
	options.Progress = func(done, total int) {
		c.status.progress(func() string {
			return fmt.Sprintf("%d of %d paths, %s", done, total, display.Duration(time.Since(began).Seconds()))
		})
	}
	return in, options, nil
}

func (f *cvFlags) run(c *console, command *cobra.Command, files []string) error {
	in, options, err := f.prepare(c, command, files)
	if err != nil {
		return err
	}
	defer in.Close()
	began := time.Now()
	result, err := glm.CrossValidate(command.Context(), in.Matrix, in.Response, options)
	c.status.clear()
	if err != nil {
		return in.locate(err)
	}
	if !c.ranks.Leads() {
		return nil
	}
	cv := job.NewCrossValidation(result, in.described, options, time.Since(began).Seconds())
	warnings := advice.ForCrossValidation(cv, options)
	c.warnBeforeReport(in.name, warnings)
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.save(c, cv), f.print(c.out, cv, warnings)); err != nil {
		return err
	}
	if err := c.closeCheckpoint(options.Checkpoint, cv.Fits); err != nil {
		return err
	}
	return c.explainStatus(warnings.Status)
}

func (f *cvFlags) save(c *console, cv *job.CrossValidation) error {
	return c.save(cv.Status,
		plotFile(f.plot, func() chart.Chart { return charts.CrossValidation(cv) }),
		modelFile(f.output, cv.Chosen),
	)
}

func (f *cvFlags) print(out *display.Writer, cv *job.CrossValidation, warnings job.Warnings) error {
	if f.json {
		return writeJSON(out, record.OfCrossValidation(cv, warnings, asFlag))
	}
	readable.CrossValidation(out, cv, howToSeeAll)
	return nil
}
