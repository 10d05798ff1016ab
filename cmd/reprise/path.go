package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/charts"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/report/readable"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// pathFlags are the flags of path. The commands cv and train have them too.
type pathFlags struct {
	data   dataFlags
	model  modelFlags
	grid   gridFlags
	solver solverFlags
	method methodFlags
	resume resumeFlags

	output, plot     string
	report           string // the HTML page, which only train writes
	json, workingSet bool
}

// gridFlags choose the λs of a path.
type gridFlags struct {
	count    int
	minRatio float64
	lambdas  []float64
}

func (f *gridFlags) register(flags *pflag.FlagSet) {
	flags.IntVar(&f.count, "n-lambdas", glm.DefaultPathLength, "how many values of λ, evenly spaced in their logarithm")
	flags.Float64Var(&f.minRatio, "lambda-min-ratio", 0, "the last λ as a share of λ_max (default: 0.01 with fewer rows than columns, else 0.0001)")
	flags.Float64SliceVar(&f.lambdas, "lambdas", nil, "the `values` of λ instead, joined by commas")
}

// options adds the grid of λs to the options of a single fit.
func (f *gridFlags) options(flags *pflag.FlagSet, base glm.Options) (glm.PathOptions, error) {
	options := glm.PathOptions{Options: base, MinRatio: f.minRatio, Lambdas: f.lambdas}
	if flags.Changed("n-lambdas") {
		options.Count = f.count
	}
	switch {
	case f.count < 1:
		return options, usagef("--n-lambdas is %d, but must be at least 1", f.count)
	case flags.Changed("lambda-min-ratio") && !(f.minRatio > 0 && f.minRatio <= 1):
		return options, usagef("--lambda-min-ratio is %v, but must be above 0 and at most 1", f.minRatio)
	}
	return options, asUsage(options.Check())
}

func pathCommand(c *console) *cobra.Command {
	var f pathFlags
	command := &cobra.Command{
		Use:   "path DATA...",
		Short: "Fit a model for each of many values of λ",
		Long: `Fit the model of "reprise fit" from λ_max, where it is empty, down to a small λ.
This is far cheaper than as many fits, and every model has its own certificate.

--time-limit is for the whole path, and --max-iter for each λ. Ctrl-C stops the
solve and reports the models so far. The exit status is 0 if every model is optimal,
1 for bad input or a failure, 2 for wrong usage, and 3 if some are not certified.`,
		Example: `  reprise path train.svm.xz --plot path.png
  reprise path prices.csv --target price --standardize --n-lambdas 30 -o path.json
  reprise path train.svm --lambdas 0.1,0.01,0.001 --json
  reprise path train.rpd -o path.json --resume`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, args []string) error { return f.run(c, command, args) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	f.register(flags, "save every model as JSON in this `file`", "draw the coefficients against λ in this PNG or SVG `file`")
	return command
}

// register adds the flags to a command, which gives its own help for -o and --plot.
func (f *pathFlags) register(flags *pflag.FlagSet, outputHelp, plotHelp string) {
	f.grid.register(flags)
	f.model.register(flags)
	f.data.registerColumns(flags)
	f.data.registerInt8(flags)
	f.method.registerOne(flags)
	registerWorkingSet(flags, &f.workingSet)
	f.solver.register(flags, fitTolerance)
	flags.StringVarP(&f.output, "output", "o", "", outputHelp)
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.StringVar(&f.plot, "plot", "", plotHelp)
	f.resume.register(flags)
}

// options checks the flags, and returns the options that do not depend on the data.
func (f *pathFlags) options(flags *pflag.FlagSet) (glm.PathOptions, error) {
	base, err := f.model.options(flags)
	if err != nil {
		return glm.PathOptions{}, err
	}
	if base.Solver, err = f.solver.settings(); err != nil {
		return glm.PathOptions{}, err
	}
	base.Solver.WorkingSet = f.workingSet
	if base.Solver.Method, err = f.method.one(base.Loss.Methods()); err != nil {
		return glm.PathOptions{}, err
	}
	if err := checkPlot(f.plot); err != nil {
		return glm.PathOptions{}, err
	}
	return f.grid.options(flags, base)
}

// load checks the output files, reads the data, and adds the checkpoint and the data's columns to the options.
func (f *pathFlags) load(c *console, command *cobra.Command, files []string, options *glm.PathOptions) (*input, error) {
	reading, err := f.data.options(command.Flags())
	if err != nil {
		return nil, err
	}
	if options.Checkpoint, err = f.resume.checkpoint(c, f.output); err != nil {
		return nil, err
	}
	inputs := append(files, reading.ResponseFile, f.model.penalties)
	if err := c.checkOutputs(inputs, f.output, f.plot, f.report, f.resume.path); err != nil {
		return nil, err
	}
	in, err := c.load(command.Context(), files, reading)
	if err != nil {
		return nil, err
	}
	options.MemoryLimit = reading.Limits.Memory
	return in, f.model.complete(command.Context(), &options.Options, in)
}

func (f *pathFlags) run(c *console, command *cobra.Command, files []string) error {
	options, err := f.options(command.Flags())
	if err != nil {
		return err
	}
	in, err := f.load(c, command, files, &options)
	if err != nil {
		return err
	}
	defer in.Close()
	path, err := c.solvePath(command.Context(), in, options)
	if err != nil || !c.ranks.Leads() {
		return err
	}
	warnings := advice.ForPath(path)
	c.warnBeforeReport(in.name, warnings)
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.save(c, path, warnings), f.print(c.out, path, warnings)); err != nil {
		return err
	}
	if err := c.closeCheckpoint(options.Checkpoint, len(path)); err != nil {
		return err
	}
	return c.explainStatus(warnings.Status)
}

// solvePath fits the models of a path, and shows its progress.
func (c *console) solvePath(ctx context.Context, in *input, options glm.PathOptions) (job.Path, error) {
	began := time.Now()
	certified := 0
	options.Solver.Progress = func(p solvers.Progress) {
		if p.Certificate.Relative <= options.Solver.Tolerance {
			certified++
		}
		c.status.progress(func() string {
			return fmt.Sprintf("%s certified, %s", display.Count(certified, "model"), display.Duration(time.Since(began).Seconds()))
		})
	}
	models, err := glm.Path(ctx, in.Matrix, in.Response, options)
	c.status.clear()
	if err != nil {
		return nil, in.locate(err)
	}
	return job.NewPath(models, in.described, options.Options, time.Since(began).Seconds()), nil
}

func (f *pathFlags) save(c *console, path job.Path, warnings job.Warnings) error {
	status := core.Optimal
	if path.WasInterrupted() {
		status = core.Interrupted
	}
	return c.save(status,
		plotFile(f.plot, func() chart.Chart { return charts.Path(path) }),
		resultFile{f.output, func(w io.Writer) error { return writeJSON(w, record.OfPath(path, warnings, asFlag)) }},
	)
}

func (f *pathFlags) print(out *display.Writer, path job.Path, warnings job.Warnings) error {
	if f.json {
		return writeJSON(out, record.OfPath(path, warnings, asFlag))
	}
	readable.Path(out, path)
	return nil
}
