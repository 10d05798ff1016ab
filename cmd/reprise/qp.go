package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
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

// solvedQP is one solve of a file.
type solvedQP struct {
	*qp.Result
	file                      *formats.QPFile
	name                      string
	tolerance                 float64
	loadSeconds, solveSeconds float64
}

func (f *qpFlags) run(ctx context.Context, c *console, path string) error {
	common, err := f.solver.settings()
	if err != nil {
		return err
	}
	settings := qp.Settings{Backend: common.Backend, Tolerance: common.Tolerance, MaxIterations: common.MaxIterations, TimeLimit: common.TimeLimit}
	if settings.Method, err = f.method.one(solvers.EqualityMethodNames()); err != nil {
		return err
	}
	if err := c.checkOutputs([]string{path}, f.output); err != nil {
		return err
	}
	s, began := solvedQP{name: inputName(path), tolerance: settings.Tolerance}, time.Now()
	if s.file, err = readInput(ctx, c, path, func(r io.Reader) (*formats.QPFile, error) { return formats.ReadQP(ctx, r, s.name) }); err != nil {
		return err
	}
	c.warn(s.name, s.file.Diagnostics)
	if f.start != "" {
		if settings.Start, err = c.readStart(f.start, s.file); err != nil {
			return err
		}
	}
	settings.Progress = func(iteration int, r qp.Residuals) {
		c.status.progress(func() string {
			return fmt.Sprintf("iteration %d: primal %.1e, dual %.1e, gap %.1e (each needs %g)", iteration, r.Primal, r.Dual, r.Gap, s.tolerance)
		})
	}
	defer debug.SetGCPercent(debug.SetGCPercent(400)) // a solve keeps nearly all that it allocates, so collections would find little
	s.loadSeconds, began = time.Since(began).Seconds(), time.Now()
	if s.Result, err = qp.Solve(ctx, s.file.Problem, settings); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	s.solveSeconds = time.Since(began).Seconds()
	c.status.clear()
	return f.report(c, s)
}

func (f *qpFlags) report(c *console, s solvedQP) error {
	write := func(w io.Writer) error { return writeJSON(w, s.asJSON()) }
	if err := c.save(s.Status, resultFile{f.output, write}); err != nil {
		return err
	}
	if !f.json {
		s.print(c.out)
	} else if err := write(c.out); err != nil {
		return err
	}
	if s.Indefinite {
		c.warn(s.name, []*diagnostic.Diagnostic{message.New(diagnostic.Indefinite, "the Hessian is indefinite, by less than 1e-4 of its diagonal, so the certificate shows only a stationary point")})
	}
	switch s.Status {
	case core.Optimal:
		return nil
	case core.Infeasible, core.Unbounded:
		c.status.printf("the problem is %s: %s", s.Status, s.cause())
	default:
		c.status.printf("warning: the solution is not certified: %s", advice(s.Status))
	}
	return errNotOptimal
}

func (s solvedQP) print(out *stickyWriter) {
	p, kind, sense := s.file.Problem, "linear", "minimise"
	if p.P != nil {
		kind = "quadratic"
	}
	if p.Maximize {
		sense = "maximise"
	}
	rows := [][]string{
		{"Problem", fmt.Sprintf("%s: %s, %s, %s, %s", s.name, kind, sense, plural(len(s.X), "variable"), plural(len(s.Multipliers), "row"))},
		{"Status", string(s.Status)},
	}
	solvable := s.Status != core.Infeasible && s.Status != core.Unbounded
	if solvable {
		residual := func(absolute, relative float64) string {
			return fmt.Sprintf("%.2g, relative %.2g (tolerance %g)", absolute, relative, s.tolerance)
		}
		rows = append(rows, [][]string{
			{"Objective", fmt.Sprintf("%.10g", s.Objective)},
			{"Primal residual", residual(s.Residuals.Primal, s.Relative.Primal)},
			{"Dual residual", residual(s.Residuals.Dual, s.Relative.Dual)},
			{"Gap", residual(s.Residuals.Gap, s.Relative.Gap)},
		}...)
	}
	out.table(append(rows,
		[]string{"Solver", s.Method + ", " + plural(s.Iterations, "iteration")},
		[]string{"Time", fmt.Sprintf("%s to read, %s to solve", duration(s.loadSeconds), duration(s.solveSeconds))},
	)...)
	if !solvable {
		return
	}
	rows = nil
	for j, x := range s.X {
		if x != 0 {
			rows = append(rows, []string{"  " + s.file.Columns[j], fmt.Sprintf("% .8g", x)})
		}
	}
	out.printf("\nNon-zero variables: %d of %d", len(rows), len(s.X))
	if len(rows) > shownCoefficients {
		rows = rows[:shownCoefficients]
		out.printf(". The first %d (--json or -o gives all)", len(rows))
	}
	out.printf("\n")
	out.table(rows...)
}

// cause names what is involved in the proof that there is no solution.
func (s solvedQP) cause() string {
	p := s.file.Problem
	for j, lower := range p.Lower {
		if lower > p.Upper[j] {
			return fmt.Sprintf("the lower bound of %s is above its upper bound", s.file.Columns[j])
		}
	}
	names, sentence := s.file.Rows, "no point within the bounds meets all of the rows %s"
	if s.Status == core.Unbounded {
		names, sentence = s.file.Columns, "the objective improves for ever along a direction in %s"
	}
	var involved []string
	for k, v := range s.Ray {
		if v != 0 {
			involved = append(involved, names[k])
		}
	}
	const most = 5
	more := ""
	if len(involved) > most {
		involved, more = involved[:most], fmt.Sprintf(" and %d more (see \"ray\" in --json)", len(involved)-most)
	}
	return fmt.Sprintf(sentence, cmp.Or(strings.Join(involved, ", "), "given")+more)
}
