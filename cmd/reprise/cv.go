package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/models/glm"
)

type cvFlags struct {
	pathFlags
	folds           int
	seed            uint64
	measure, choice string
	l1Ratios        []float64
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
	flags.StringVar(&f.choice, "select", "min", "the model's λ: the best, or the largest within a standard error of it: `min|1se`")
	flags.Float64SliceVar(&f.l1Ratios, "l1-ratio", []float64{1}, "α, or several `values` to choose among: 1 is the LASSO, and 0 is ridge")
	f.pathFlags.register(flags, "save the chosen model as JSON in this `file`", "draw the score against λ in this PNG or SVG `file`")
}

func (f *cvFlags) options(flags *pflag.FlagSet) (glm.CVOptions, error) {
	path, err := f.pathFlags.options(flags)
	if err != nil {
		return glm.CVOptions{}, err
	}
	o := glm.CVOptions{PathOptions: path, Measure: glm.Measure(f.measure), L1Ratios: f.l1Ratios}
	o.L1Ratio = nil
	if flags.Changed("folds") {
		o.Folds = f.folds
	}
	if flags.Changed("seed") {
		o.Seed = &f.seed
	}
	switch err := o.Check(); {
	case f.folds < 2:
		return o, usagef("--folds is %d, but must be at least 2", f.folds)
	case len(slices.DeleteFunc([]string{f.data.Folds, f.data.FoldGroups, f.data.FoldTime}, func(name string) bool { return name == "" })) > 1:
		return o, usagef("give only one of --fold-column, --fold-groups and --fold-time")
	case f.data.Folds != "" && (o.Folds != 0 || o.Seed != nil):
		return o, usagef("give --fold-column, or --folds and --seed, not both")
	case err != nil:
		return o, usageError{err}
	}
	o.OneSE, err = choose("select", f.choice, map[string]bool{"min": false, "1se": true})
	return o, err
}

// prepare reads the data, and returns it with the options for it.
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
			return fmt.Sprintf("%d of %d paths, %s", done, total, duration(time.Since(began).Seconds()))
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
		return in.place(err)
	}
	if !c.ranks.Leads() {
		return nil
	}
	v := validated{result, &fitted{Model: result.Model, input: in, options: options.Options, validated: true, seconds: time.Since(began).Seconds()}, f.choice}
	c.warn(in.name, result.Diagnostics)
	c.warnAboutCurve(v, options)
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.save(c, v), f.print(c.out, v)); err != nil {
		return err
	}
	return c.conclude(v, options.Checkpoint)
}

func (c *console) warnAboutCurve(v validated, options glm.CVOptions) {
	c.warnAboutData(v.fit)
	if v.Unscored != nil {
		cause := map[glm.Measure]string{glm.AUC: "only one class", glm.Concordance: "no event that another row outlasts"}[v.Measure]
		fewer := "fewer --folds"
		if options.FoldOf != nil {
			fewer = "larger folds"
		}
		c.status.printf("warning: %d of %d folds have %s, so the %s leaves them out: use %s, or --measure deviance, which scores every row",
			len(v.Unscored), len(v.Unscored)+v.Folds, cause, measureNames[v.Measure], fewer)
	}
	last := len(v.Points) - 1
	if last < 2 || v.LambdaMin != v.Points[last].Lambda || v.LambdaMin == v.Points[0].Lambda || v.LambdaMin == 0 {
		return
	}
	remedy := "lower --lambda-min-ratio"
	if options.Lambdas != nil {
		remedy = "add smaller values to the list"
	}
	const warning = "warning: the best λ is the smallest that was tried, so a smaller one may be better: "
	if hasLevelledOff := math.Abs(v.Points[last-last/10-1].Mean-v.Points[last].Mean) <= v.Points[last].SE/10; !options.Standardize {
		c.status.printf("%s%s, or add --standardize", warning, remedy)
	} else if !hasLevelledOff {
		c.status.printf("%s%s", warning, remedy)
	}
}

// conclude follows the output.
func (c *console) conclude(v validated, checkpoint *glm.Checkpoint) error {
	if err := c.settle(checkpoint, v.Fits); err != nil {
		return err
	}
	for _, u := range v.Unbounded {
		c.status.printf("warning: without fold %d there is no minimum: %s", u.Fold, v.fit.separation(u.Separating))
	}
	if v.Uncertified == 0 && v.Status != core.Optimal {
		c.status.printf("warning: the folds were not all scored: %s", advice(v.Status))
		return errNotOptimal
	}
	if v.Uncertified > 0 {
		c.status.printf("warning: %d of %s not certified, so the scores may be off: %s", v.Uncertified, plural(v.Fits, "fit"), v.fit.advice(v.Status, v.Model.Separating))
		return errNotOptimal
	}
	return nil
}

func (f *cvFlags) save(c *console, v validated) error {
	return c.save(v.Status,
		resultFile{f.plot, func(w io.Writer) error { return v.chart().Write(w, f.plot) }},
		resultFile{f.output, v.fit.writeModel},
	)
}

func (f *cvFlags) print(out *stickyWriter, v validated) error {
	if f.json {
		return writeJSON(out, v.asJSON())
	}
	v.print(out)
	return nil
}
