// Package solution reports on a solved quadratic program, saves the solution, and reads a saved solution back as a start.
package solution

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/models/qp"
)

// Solution is the result of solving the program in a file.
type Solution struct {
	*qp.Result
	File *formats.QPFile
	// Name is what the report calls the file.
	Name string
	// Tolerance is the tolerance that the solver worked to.
	Tolerance                 float64
	LoadSeconds, SolveSeconds float64
}

// Exists reports false if the solver has proved that the program is infeasible or unbounded.
func (s Solution) Exists() bool { return s.Status != core.Infeasible && s.Status != core.Unbounded }

// Print writes the report for people. If the report leaves out some variables, it adds the hint, which tells the reader how to
// get them all.
func (s Solution) Print(out *display.Writer, hint string) {
	kind, sense := "linear", "minimise"
	if s.File.Problem.P != nil {
		kind = "quadratic"
	}
	if s.File.Problem.Maximize {
		sense = "maximise"
	}
	rows := [][]string{
		{"Problem", fmt.Sprintf("%s: %s, %s, %s, %s", s.Name, kind, sense, display.Count(len(s.X), "variable"), display.Count(len(s.Multipliers), "row"))},
		{"Status", string(s.Status)},
	}
	if s.Exists() {
		residual := func(absolute, relative float64) string {
			return fmt.Sprintf("%.2g, relative %.2g (tolerance %g)", absolute, relative, s.Tolerance)
		}
		rows = append(rows,
			[]string{"Objective", fmt.Sprintf("%.10g", s.Objective)},
			[]string{"Primal residual", residual(s.Residuals.Primal, s.Relative.Primal)},
			[]string{"Dual residual", residual(s.Residuals.Dual, s.Relative.Dual)},
			[]string{"Gap", residual(s.Residuals.Gap, s.Relative.Gap)},
		)
	}
	out.Table(append(rows,
		[]string{"Solver", s.Method + ", " + display.Count(s.Iterations, "iteration")},
		[]string{"Time", display.Times(s.LoadSeconds, s.SolveSeconds)},
	)...)
	if s.Exists() {
		s.printVariables(out, hint)
	}
}

// printVariables lists the first ten variables that are not 0.
func (s Solution) printVariables(out *display.Writer, hint string) {
	const mostShown = 10
	var rows [][]string
	for j, x := range s.X {
		if x != 0 {
			rows = append(rows, []string{"  " + s.File.Columns[j], fmt.Sprintf("% .8g", x)})
		}
	}
	out.Printf("\nNon-zero variables: %d of %d", len(rows), len(s.X))
	if len(rows) > mostShown {
		rows = rows[:mostShown]
		out.Printf(". The first %d (%s)", mostShown, hint)
	}
	out.Printf("\n")
	out.Table(rows...)
}

// Warnings returns the warnings about the program itself.
func (s Solution) Warnings() []*diagnostic.Diagnostic {
	if !s.Indefinite {
		return nil
	}
	return []*diagnostic.Diagnostic{
		message.New(diagnostic.Indefinite, "the Hessian is indefinite, by less than 1e-4 of its diagonal, so the certificate shows only a stationary point"),
	}
}

// Explanation says why the status is not optimal, or is nil if it is optimal. If the explanation leaves out some of the rows or
// variables of a proof that there is no solution, it adds the hint, which tells the reader where the whole proof is.
func (s Solution) Explanation(hint string) *diagnostic.Diagnostic {
	switch {
	case s.Status == core.Optimal:
		return nil
	case !s.Exists():
		return message.New(diagnostic.NoSolution, "the problem is %s: %s", s.Status, s.cause(hint))
	}
	return message.New(diagnostic.NotCertified, "the solution is not certified: %w", advice.Explain(s.Status))
}

// cause names the bounds, the rows or the variables that leave the program with no solution.
func (s Solution) cause(hint string) string {
	problem := s.File.Problem
	for j, lower := range problem.Lower {
		if lower > problem.Upper[j] {
			return fmt.Sprintf("the lower bound of %s is above its upper bound", s.File.Columns[j])
		}
	}
	if s.Status == core.Unbounded {
		return "the objective improves for ever along a direction in " + s.namesInRay(s.File.Columns, hint)
	}
	return "no point within the bounds meets all of the rows " + s.namesInRay(s.File.Rows, hint)
}

// namesInRay lists the names of the first five non-zero entries of the ray that proves there is no solution.
func (s Solution) namesInRay(names []string, hint string) string {
	const mostNames = 5
	var involved []string
	for k, v := range s.Ray {
		if v != 0 {
			involved = append(involved, names[k])
		}
	}
	if len(involved) > mostNames {
		return fmt.Sprintf("%s and %d more (%s)", strings.Join(involved[:mostNames], ", "), len(involved)-mostNames, hint)
	}
	return cmp.Or(strings.Join(involved, ", "), "given")
}
