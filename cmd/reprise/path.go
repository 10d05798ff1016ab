package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

type pathFlags struct {
	data   dataFlags
	model  modelFlags
	grid   gridFlags
	solver solverFlags
	method methodFlags
	resume resumeFlags

	output, plot     string
	report           string // which only train has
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

func (f *gridFlags) options(flags *pflag.FlagSet, base glm.Options) (glm.PathOptions, error) {
	options := glm.PathOptions{Options: base, MinRatio: f.minRatio, Lambdas: f.lambdas}
	if flags.Changed("n-lambdas") {
		options.Count = f.count
	}
	switch err := options.Check(); {
	case f.count < 1:
		return options, usagef("--n-lambdas is %d, but must be at least 1", f.count)
	case flags.Changed("lambda-min-ratio") && !(f.minRatio > 0 && f.minRatio <= 1):
		return options, usagef("--lambda-min-ratio is %v, but must be above 0 and at most 1", f.minRatio)
	case err != nil:
		return options, usageError{err}
	}
	return options, nil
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

func (f *pathFlags) register(flags *pflag.FlagSet, output, plot string) {
	f.grid.register(flags)
	f.model.register(flags)
	f.data.registerColumns(flags)
	f.method.registerOne(flags)
	registerWorkingSet(flags, &f.workingSet)
	f.solver.register(flags, fitTolerance)
	flags.StringVarP(&f.output, "output", "o", "", output)
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.StringVar(&f.plot, "plot", "", plot)
	f.resume.register(flags)
}

func (f *pathFlags) options(flags *pflag.FlagSet) (glm.PathOptions, error) {
	base, err := f.model.options(flags)
	if err == nil {
		base.Solver, err = f.solver.settings()
	}
	base.Solver.WorkingSet = f.workingSet
	if err == nil {
		base.Solver.Method, err = f.method.one(base.Loss.Methods())
	}
	if err = cmp.Or(err, checkPlot(f.plot)); err != nil {
		return glm.PathOptions{}, err
	}
	return f.grid.options(flags, base)
}

// load checks the outputs, reads the data, and completes the options with it.
func (f *pathFlags) load(c *console, command *cobra.Command, files []string, options *glm.PathOptions) (*input, error) {
	reading, err := f.data.options(command.Flags())
	if err == nil {
		options.Checkpoint, err = f.resume.checkpoint(c, f.output)
	}
	if err := cmp.Or(err, c.checkOutputs(append(files, reading.ResponseFile, f.model.penalties), f.output, f.plot, f.report, f.resume.path)); err != nil {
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
	began, certified := time.Now(), 0
	options.Solver.Progress = func(p solvers.Progress) {
		if p.Certificate.Relative <= options.Solver.Tolerance {
			certified++
		}
		c.status.progress(func() string {
			return fmt.Sprintf("%s certified, %s", plural(certified, "model"), duration(time.Since(began).Seconds()))
		})
	}
	models, err := glm.Path(command.Context(), in.Matrix, in.Response, options)
	c.status.clear()
	if err != nil {
		return in.place(err)
	}
	if !c.ranks.Leads() {
		return nil
	}
	path := make(fittedPath, len(models))
	for k, seconds := 0, time.Since(began).Seconds(); k < len(path); k++ {
		path[k] = &fitted{Model: models[k], input: in, options: options.Options, seconds: seconds}
	}
	c.warnAboutData(path[len(path)/2])
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.save(c, path), f.print(c.out, path)); err != nil {
		return err
	}
	if err := c.settle(options.Checkpoint, len(path)); err != nil {
		return err
	}
	if left := path.uncertified(); len(left) > 0 {
		c.status.printf("warning: %d of %s not certified: %s", len(left), plural(len(path), "model"), left[0].advice(left[0].Status, left[0].Separating))
		return errNotOptimal
	}
	return nil
}

func (f *pathFlags) save(c *console, path fittedPath) error {
	status := core.Optimal
	if slices.ContainsFunc(path, func(f *fitted) bool { return f.Status == core.Interrupted }) {
		status = core.Interrupted
	}
	return c.save(status,
		resultFile{f.plot, func(w io.Writer) error { return path.chart(nil).Write(w, f.plot) }},
		resultFile{f.output, func(w io.Writer) error { return writeJSON(w, path.asJSON()) }},
	)
}

func (f *pathFlags) print(out *stickyWriter, path fittedPath) error {
	if f.json {
		return writeJSON(out, path.asJSON())
	}
	path.print(out)
	return nil
}

// fittedPath is the models of a path. Each carries the seconds of them all.
type fittedPath []*fitted

func (p fittedPath) uncertified() fittedPath {
	return slices.DeleteFunc(slices.Clone(p), func(f *fitted) bool { return f.Status == core.Optimal })
}
