package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/formats"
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

// fitTolerance is the help for --tol in the commands that fit models.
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
	f.data.registerInt8(flags)
	f.method.register(flags)
	registerWorkingSet(flags, &f.workingSet)
	f.solver.register(flags, fitTolerance)
	flags.StringVarP(&f.output, "output", "o", "", "save the model as JSON in this `file`")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.StringVar(&f.trace, "trace", "", "write every iteration to this CSV `file`")
	flags.StringVar(&f.plot, "plot", "", "draw the convergence in this PNG or SVG `file`")
	return command
}

// fitPlan is the checked command line of fit.
type fitPlan struct {
	reading formats.Options
	options glm.Options
	// methods has the method to fit with, or several for a race.
	methods []solvers.Method
}

func (p fitPlan) isRace() bool { return len(p.methods) > 1 }

// plan checks the flags and the output files, before any data is read.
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
	if p.isRace() && !flags.Changed("max-iter") && !flags.Changed("time-limit") {
		p.options.Solver.MaxIterations = raceIterations
	}
	if p.reading, err = f.data.options(flags); err != nil {
		return p, err
	}
	p.options.MemoryLimit = p.reading.Limits.Memory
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
	if err := f.model.complete(ctx, &plan.options, in); err != nil {
		return err
	}
	fits, err := f.solveByEachMethod(ctx, c, in, plan)
	if err != nil || !c.ranks.Leads() {
		return err
	}
	warnings := advice.ForFit(fits.Winner())
	c.warnBeforeReport(in.name, warnings)
	// The files come first, in case standard output is a pipe that has closed.
	if err := cmp.Or(f.save(c, fits), f.print(c.out, fits, plan.isRace(), warnings)); err != nil {
		return err
	}
	return c.explainStatus(warnings.Status)
}

// solveByEachMethod fits the model with each method of the plan. It starts no more methods after an interrupt on any rank.
func (f *fitFlags) solveByEachMethod(ctx context.Context, c *console, in *input, plan fitPlan) (fits job.Race, _ error) {
	needsTrace := f.trace != "" || f.plot != ""
	for _, method := range plan.methods {
		options := plan.options
		options.Solver.Method = method
		fit, err := c.solve(ctx, in, options, needsTrace)
		if err != nil {
			return nil, err
		}
		fits = append(fits, fit)
		if plan.isRace() && !c.ranks.All(ctx.Err() == nil) {
			break
		}
	}
	return fits, nil
}

// solve fits one model, and shows its progress. For a trace, it certifies and records every iteration.
func (c *console) solve(ctx context.Context, in *input, options glm.Options, needsTrace bool) (*job.Fit, error) {
	fit := &job.Fit{Data: in.described, Options: options}
	if needsTrace {
		options.Solver.CheckEvery = 1
	}
	options.Solver.Progress = func(p solvers.Progress) {
		if needsTrace {
			p.Iterate = nil
			fit.Trace = append(fit.Trace, p)
		}
		c.status.progress(func() string {
			return fmt.Sprintf("%s: iteration %d, %s %.1e (needs %g), %s", options.Solver.Method.Name(), p.Iteration,
				job.CertificateName(p.Certificate.Kind), p.Certificate.Relative, options.Solver.Tolerance, display.Duration(p.Elapsed.Seconds()))
		})
	}
	began := time.Now()
	model, err := glm.Fit(ctx, in.Matrix, in.Response, options)
	fit.Seconds = time.Since(began).Seconds()
	c.status.clear()
	if err != nil {
		return nil, in.locate(err)
	}
	fit.Model = model
	return fit, nil
}

func (f *fitFlags) save(c *console, fits job.Race) error {
	return c.save(fits.Status(),
		resultFile{f.trace, func(w io.Writer) error { return record.WriteTrace(w, fits) }},
		plotFile(f.plot, func() chart.Chart { return charts.Convergence(fits) }),
		modelFile(f.output, fits.Winner()),
	)
}

func (f *fitFlags) print(out *display.Writer, fits job.Race, isRace bool, warnings job.Warnings) error {
	switch {
	case f.json && isRace:
		return writeJSON(out, record.OfRace(fits, warnings, asFlag))
	case f.json:
		return writeJSON(out, record.OfFit(fits[0], warnings, asFlag))
	case isRace:
		readable.Race(out, fits)
	default:
		readable.Fit(out, fits[0], howToSeeAll)
	}
	return nil
}
