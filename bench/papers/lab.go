package papers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/solvers"
)

// lab holds the state of one experiment, and collects its report. After an error every solve returns at once, so an
// experiment need not check for errors after each call.
type lab struct {
	Options
	ctx    context.Context
	err    error
	report Report
}

// failure returns the first error of the experiment, or else the context's error.
func (l *lab) failure() error { return cmp.Or(l.err, l.ctx.Err()) }

// check records err if it is the first error, and reports whether the experiment may go on.
func (l *lab) check(err error) bool {
	l.err = cmp.Or(l.err, err)
	return l.failure() == nil
}

// announce tells Options.Progress about the next solve.
func (l *lab) announce(task string) {
	if l.Progress != nil {
		l.Progress(l.report.Name + ": " + task)
	}
}

// scaled returns a dimension or a limit n, which it makes much smaller in a quick run.
func (l *lab) scaled(n int) int {
	if l.Quick {
		return max(n/20, 4)
	}
	return n
}

// table adds a table to the report.
func (l *lab) table(title string, rows [][]string) {
	l.report.Tables = append(l.report.Tables, Table{title, rows})
}

// plot adds a chart to the report.
func (l *lab) plot(name string, c chart.Chart) {
	l.report.Plots = append(l.report.Plots, Plot{l.report.Name + "-" + name, c})
}

// instance is a test problem, with its solution.
type instance struct {
	name      string
	problem   core.Problem
	start     []float64   // the starting point, or nil for the null model
	lipschitz float64     // the Lipschitz constant of the loss's gradient, in the Euclidean metric
	solution  core.Result // set by lab.withSolution
}

// withSolution solves an instance accurately, and returns it with its solution. It also gives the problem the Euclidean
// metric, which the papers use.
func (l *lab) withSolution(in instance) instance {
	if l.failure() != nil {
		return in
	}
	var err error
	in.solution, err = solvers.Solve(l.ctx, in.problem, solvers.Settings{Backend: l.Backend, Tolerance: 1e-12})
	if l.check(err) && !(in.solution.Certificate.Relative < 1e-9) {
		l.check(fmt.Errorf("%s: no reference optimum: %s", in.name, in.solution.Status))
	}
	in.problem.Metric = slices.Repeat([]float64{1}, len(in.solution.X))
	return in
}

// begin starts a method on an instance, and returns false after an error. The caller steps the run itself, because the
// driver's certificates would cost more than the steps that are being counted.
func (l *lab) begin(in instance, method solvers.Method) (*oracle.Oracle, oracle.Run, bool) {
	if !l.check(method.Check()) {
		return nil, nil, false
	}
	l.announce(in.name + ", " + method.Name())
	o, start, err := oracle.Of(in.problem, l.Backend, in.start)
	if !l.check(err) {
		return nil, nil, false
	}
	return o, method.Start(o, start), true
}

// errorCurve records a method's run towards a target error.
type errorCurve struct {
	chart.Series      // the error in the objective at each step, relative to the error at the start
	steps        int  // the number of steps taken
	reached      bool // whether the run reached the target
}

// String returns the number of steps, as a cell of a table.
func (d errorCurve) String() string {
	if !d.reached {
		return "over " + strconv.Itoa(d.steps)
	}
	return strconv.Itoa(d.steps)
}

// runToTarget steps a method until its error, relative to the error at the start, is at most target, or for limit steps.
func (l *lab) runToTarget(in instance, method solvers.Method, target float64, limit int) errorCurve {
	d := errorCurve{Series: chart.Series{Name: method.Name()}}
	o, run, ok := l.begin(in, method)
	for first, restarts := 0.0, 0; ok; d.steps++ {
		state := run.State()
		excess := o.Objective(state.Point) - in.solution.Objective
		first = cmp.Or(first, excess)
		d.Points = append(d.Points, chart.Point{X: float64(d.steps), Y: excess / first, Marked: state.Restarts > restarts})
		restarts, d.reached = state.Restarts, excess <= target*first
		if d.reached || d.steps == limit {
			break
		}
		run.Step()
		ok = l.check(o.Err())
	}
	return d
}

// errorChart returns a chart of some error curves.
func errorChart(title string, descents ...errorCurve) chart.Chart {
	c := chart.Chart{Title: title, XLabel: "iteration (dots mark restarts)", YLabel: "relative error of the objective"}
	for _, d := range descents {
		c.Series = append(c.Series, d.Series)
	}
	return c
}
