package main

import (
	"context"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/solution"
	"github.com/reprise-opt/reprise/models/qp"
	"github.com/reprise-opt/reprise/solvers"
)

type qpFlags struct {
	solver        solverFlags
	method        methodFlags
	output, start string
	json          bool
}

func qpCommand(c *console) *cobra.Command {
	var f qpFlags
	command := &cobra.Command{
		Use:   "qp FILE",
		Short: "Solve a convex quadratic or linear program from a QPS or MPS file",
		Long: `Minimise ½xᵀPx + qᵀx subject to l ≤ Ax ≤ u and bounds on x, or prove that the
problem is infeasible or unbounded.

FILE is QPS or MPS, in fixed or free layout, plain or compressed, or - for
standard input. The exit status is 0 if the solution is optimal, 1 for bad input
or a failure, 2 for wrong usage, and 3 for any other status.

` + methodHelp(solvers.EqualityMethodNames()),
		Example: `  reprise qp portfolio.qps -o monday.json
  reprise qp tuesday.qps --start monday.json --tol 1e-9 --json`,
		Args: oneInput("QPS or MPS file"),
		RunE: func(command *cobra.Command, args []string) error { return f.run(command.Context(), c, args[0]) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	f.method.registerOne(flags)
	f.solver.register(flags, "the largest relative residuals and gap that count as optimal")
	flags.StringVar(&f.start, "start", "", "start from the solution in this `file`, matching variables and rows by name")
	flags.StringVarP(&f.output, "output", "o", "", "save the solution as JSON in this `file`")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	return command
}

// settings checks the flags, and returns the solver's settings without a start.
func (f *qpFlags) settings(c *console) (qp.Settings, error) {
	common, err := f.solver.settings()
	if err != nil {
		return qp.Settings{}, err
	}
	settings := qp.Settings{Backend: common.Backend, Tolerance: common.Tolerance, MaxIterations: common.MaxIterations, TimeLimit: common.TimeLimit}
	settings.Progress = func(iteration int, r qp.Residuals) {
		c.status.progress(func() string {
			return fmt.Sprintf("iteration %d: primal %.1e, dual %.1e, gap %.1e (each needs %g)", iteration, r.Primal, r.Dual, r.Gap, common.Tolerance)
		})
	}
	settings.Method, err = f.method.one(solvers.EqualityMethodNames())
	return settings, err
}

func (f *qpFlags) run(ctx context.Context, c *console, path string) error {
	settings, err := f.settings(c)
	if err != nil {
		return err
	}
	if err := c.checkOutputs([]string{path}, f.output); err != nil {
		return err
	}
	name := inputName(path)
	began := time.Now()
	file, err := readInput(ctx, c, path, func(r io.Reader) (*formats.QPFile, error) { return formats.ReadQP(ctx, r, name) })
	if err != nil {
		return err
	}
	c.warn(name, file.Diagnostics)
	if f.start != "" {
		start, warnings, err := solution.ReadStart(f.start, file)
		if err != nil {
			return err
		}
		c.warn(f.start, warnings)
		settings.Start = start
	}
	s := solution.Solution{File: file, Name: name, Tolerance: settings.Tolerance, LoadSeconds: time.Since(began).Seconds()}

	defer debug.SetGCPercent(debug.SetGCPercent(400)) // a solve keeps nearly all that it allocates, so collections would find little
	began = time.Now()
	if s.Result, err = qp.Solve(ctx, file.Problem, settings); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	s.SolveSeconds = time.Since(began).Seconds()
	c.status.clear()
	return f.report(c, s)
}

// report saves and prints a solution. It returns errNotOptimal unless the solution is optimal.
func (f *qpFlags) report(c *console, s solution.Solution) error {
	write := func(w io.Writer) error { return writeJSON(w, s.Record()) }
	if err := c.save(s.Status, resultFile{f.output, write}); err != nil {
		return err
	}
	if !f.json {
		s.Print(c.out, howToSeeAll)
	} else if err := write(c.out); err != nil {
		return err
	}
	c.warn(s.Name, s.Warnings())
	explanation := s.Explanation(`see "ray" in --json`)
	switch {
	case explanation == nil:
		return nil
	case s.Exists():
		c.status.printf("warning: %v", explanation)
	default: // a proof that there is no solution is an answer, and no warning
		c.status.printf("%v", explanation)
	}
	return errNotOptimal
}
