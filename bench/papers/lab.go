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

// lab runs one experiment. After a failure every solve returns at once, so the
// experiments need not check.
type lab struct {
	Options
	ctx    context.Context
	err    error
	report Report
}

func (l *lab) failure() error { return cmp.Or(l.err, l.ctx.Err()) }

func (l *lab) check(err error) bool {
	l.err = cmp.Or(l.err, err)
	return l.failure() == nil
}

func (l *lab) announce(task string) {
	if l.Progress != nil {
		l.Progress(l.report.Name + ": " + task)
	}
}

// size shrinks a dimension for a quick run.
func (l *lab) size(n int) int {
	if l.Quick {
		return max(n/20, 4)
	}
	return n
}

func (l *lab) table(title string, rows [][]string) {
	l.report.Tables = append(l.report.Tables, Table{title, rows})
}

func (l *lab) plot(name string, c chart.Chart) {
	l.report.Plots = append(l.report.Plots, Plot{l.report.Name + "-" + name, c})
}

// instance is a problem in the Euclidean metric, with its optimum.
type instance struct {
	name      string
	problem   core.Problem
	start     []float64
	lipschitz float64
	solution  core.Result
}

// solved completes an instance.
func (l *lab) solved(in instance) instance {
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

// begin starts a method without the driver, whose certificates would cost more
// than the steps being counted.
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

// descent is a method's run to a target error.
type descent struct {
	chart.Series // the error, as a share of that at the start
	steps        int
	reached      bool
}

func (d descent) String() string {
	if !d.reached {
		return "over " + strconv.Itoa(d.steps)
	}
	return strconv.Itoa(d.steps)
}

func (l *lab) descend(in instance, method solvers.Method, target float64, limit int) descent {
	d := descent{Series: chart.Series{Name: method.Name()}}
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

func errorChart(title string, descents ...descent) chart.Chart {
	c := chart.Chart{Title: title, XLabel: "iteration (dots mark restarts)", YLabel: "relative error of the objective"}
	for _, d := range descents {
		c.Series = append(c.Series, d.Series)
	}
	return c
}
