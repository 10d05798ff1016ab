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
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
	"github.com/reprise-opt/reprise/solvers"
)

const fitTolerance = "the largest gap that counts as optimal, as a share of the null objective"

type fitFlags struct {
	data   dataFlags
	model  modelFlags
	solver solverFlags
	method methodFlags

	output, trace, plot string
	json, workingSet    bool
}

func fitCommand(c *console) *cobra.Command {
	var f fitFlags
	command := &cobra.Command{
		Use:   "fit DATA...",
		Short: "Fit a sparse regression or classifier, such as the LASSO",
		Long: `Fit one model, and prove how close it is to the optimum of

    mean loss  +  λ Σ (α|x| + (1 − α) x²/2)

DATA is a table, or a LIBSVM, MatrixMarket, .npy or .npz file, plain or compressed;
a .rpd file from "reprise convert"; or - for standard input. Several files are joined
by their rows. Ctrl-C stops the solve and reports the best model so far.

The exit status is 0 if the model is optimal, 1 for bad input or a failure, 2 for
wrong usage, and 3 if a model was found but not certified.

` + methodHelp(solvers.MethodNames(nil)),
		Example: `  reprise fit train.svm.xz
  reprise fit prices.csv --target price --standardize --l1-ratio 0.5 -o model.json
  cat train.svm | reprise fit - --lambda 0.001 --tol 1e-10 --json
  reprise fit train.svm --method fista,gradient-restart,restart-agmm --param bundle=8 --plot race.png
  mpirun -n 4 reprise fit part-*.svm -o model.json    # after make mpi`,
		Args: dataFiles,
		RunE: func(command *cobra.Command, args []string) error { return f.run(c, command, args) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	f.model.registerLambda(flags)
	f.model.register(flags)
	f.data.registerColumns(flags)
	f.method.register(flags)
	registerWorkingSet(flags, &f.workingSet)
	f.solver.register(flags, fitTolerance)
	flags.StringVarP(&f.output, "output", "o", "", "save the model as JSON in this `file`")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.StringVar(&f.trace, "trace", "", "write every iteration to this CSV `file`")
	flags.StringVar(&f.plot, "plot", "", "draw the convergence in this PNG or SVG `file`")
	return command
}

// fitted is one solve of a data set.
type fitted struct {
	*glm.Model
	input   *input
	options glm.Options
	seconds float64
	trace   []solvers.Progress
	// validated says that cross-validation chose it.
	validated bool
	// saved is the model as train has described it for its file, or nil.
	saved *store.Model
}

// fitPlan is a checked command line.
type fitPlan struct {
	reading formats.Options
	options glm.Options
	methods []solvers.Method
}

func (f *fitFlags) plan(c *console, flags *pflag.FlagSet, paths []string) (p fitPlan, err error) {
	if p.options, err = f.model.options(flags); err != nil {
		return p, err
	}
	if p.options.Solver, err = f.solver.settings(); err != nil {
		return p, err
	}
	p.options.Solver.WorkingSet = f.workingSet
	if p.methods, err = f.method.methods(p.options.Loss); err != nil {
		return p, err
	}
	if len(p.methods) > 1 && !flags.Changed("max-iter") && !flags.Changed("time-limit") {
		p.options.Solver.MaxIterations = raceIterations
	}
	if p.reading, err = f.data.options(flags); err != nil {
		return p, err
	}
	return p, cmp.Or(checkPlot(f.plot), c.checkOutputs(append(paths, f.data.ResponseFile, f.model.penalties), f.output, f.trace, f.plot))
}

func (f *fitFlags) run(c *console, command *cobra.Command, paths []string) error {
	ctx := command.Context()
	plan, err := f.plan(c, command.Flags(), paths)
	if err != nil {
		return err
	}
	in, err := c.load(ctx, paths, plan.reading)
	if err != nil {
		return err
	}
	defer in.Close()
	plan.options.MemoryLimit = plan.reading.Limits.Memory
	if err := f.model.complete(ctx, &plan.options, in); err != nil {
		return err
	}
	var fits []*fitted
	for _, plan.options.Solver.Method = range plan.methods {
		fit, err := c.solve(ctx, in, plan.options, f.trace != "" || f.plot != "")
		if err != nil {
			return err
		}
		fits = append(fits, fit)
		if len(plan.methods) > 1 && !c.ranks.All(ctx.Err() == nil) {
			break
		}
	}
	if !c.ranks.Leads() {
		return nil
	}
	c.warnAboutData(winner(fits))
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.save(c, fits), f.print(c.out, fits, len(plan.methods) > 1)); err != nil {
		return err
	}
	if best := winner(fits); best.Status != core.Optimal {
		c.status.printf("warning: the model is not certified: %s", best.advice(best.Status, best.Separating))
		return errNotOptimal
	}
	return nil
}

func (f *fitFlags) print(out *stickyWriter, fits []*fitted, race bool) error {
	switch {
	case f.json && race:
		return writeJSON(out, raceAsJSON(fits))
	case f.json:
		result := fits[0].asJSON()
		result.scaleJSON = fits[0].input.scale()
		return writeJSON(out, result)
	case race:
		printRace(out, fits)
	default:
		fits[0].print(out)
	}
	return nil
}

func (c *console) solve(ctx context.Context, in *input, options glm.Options, traced bool) (*fitted, error) {
	fit := &fitted{input: in, options: options}
	if traced {
		options.Solver.CheckEvery = 1
	}
	options.Solver.Progress = func(p solvers.Progress) {
		if traced {
			p.Iterate = nil
			fit.trace = append(fit.trace, p)
		}
		c.status.progress(func() string {
			return fmt.Sprintf("%s: iteration %d, %s %.1e (needs %g), %s", options.Solver.Method.Name(), p.Iteration,
				measureName(p.Certificate.Kind), p.Certificate.Relative, options.Solver.Tolerance, duration(p.Elapsed.Seconds()))
		})
	}
	began := time.Now()
	model, err := glm.Fit(ctx, in.Matrix, in.Response, options)
	fit.Model, fit.seconds = model, time.Since(began).Seconds()
	c.status.clear()
	if err != nil {
		return nil, in.place(err)
	}
	return fit, nil
}

func (f *fitFlags) save(c *console, fits []*fitted) error {
	best := winner(fits)
	status := best.Status
	if status != core.Optimal && fits[len(fits)-1].Status == core.Interrupted { // a race whose last method might have won
		status = core.Interrupted
	}
	return c.save(status,
		resultFile{f.trace, func(w io.Writer) error { return writeTrace(w, fits) }},
		resultFile{f.plot, func(w io.Writer) error { return convergenceChart(fits).Write(w, f.plot) }},
		resultFile{f.output, best.writeModel},
	)
}
