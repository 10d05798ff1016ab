package papers

import (
	"fmt"
	"math"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

// burnsLiang compares restart rules at a fixed step, as in section 6.1 of Burns and Liang (2026). The sparse LASSO has
// their density and their kind of response, but its dimensions are our own choice.
func burnsLiang(l *lab) {
	s, rows, cols := seeded(1), l.scaled(500), l.scaled(1000)
	y := make([]float64, rows)
	for i := range y {
		y[i] = s.Float64()
	}
	own := l.leastSquares("sparse LASSO", s.matrix(rows, cols, 0.2), y, nil)
	own.problem.Matrix, own.problem.Penalty = l.asSparse(own.problem.Matrix), core.L1(0.5/float64(rows))

	table := [][]string{{"method"}}
	for column, in := range []instance{l.withSolution(own), l.lasso(1), l.ridge(1)} {
		table[0] = append(table[0], in.name)
		var descents []errorCurve
		for k, entry := range restartRivals(core.LineSearch{Lipschitz: in.lipschitz, Fixed: true}) {
			d := l.runToTarget(in, entry.method, 1e-9, 20000)
			d.Name = entry.name
			if column == 0 {
				table = append(table, []string{entry.name})
			}
			cell := d.String()
			if m, ok := entry.method.(proxpoint.RestartACG); ok {
				bound := min(2*math.Sqrt(6*m.Reach), (0.5+math.Sqrt(m.Reach))*math.Log(6*m.Reach))
				cell += fmt.Sprintf(" (%d of %.0f)", d.longestRun(), bound)
			}
			table[k+1], descents = append(table[k+1], cell), append(descents, d)
		}
		l.plot(strings.ReplaceAll(strings.ToLower(in.name), " ", "-"), errorChart("Burns and Liang: "+in.name, descents...))
	}
	l.table("Iterations to a relative error of 1e-9, at the step 1/L (the longest inner run, and its bound)", table)
}

// namedMethod is a method with its label in tables and plots.
type namedMethod struct {
	name   string
	method solvers.Method
}

// restartRivals returns the methods that burnsLiang compares. The forms of ACG are told of no strong convexity, except for
// the last.
func restartRivals(search core.LineSearch) []namedMethod {
	convex := core.Convexity{Penalty: new(0.0)}
	rivals := []namedMethod{
		{"acg", proxpoint.ACG{LineSearch: search, Convexity: convex}},
		{"gradient-restart", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.GradientRestart{}}},
		{"speed-restart", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.SpeedRestart{}, KeepStep: true}},
	}
	for _, reach := range []float64{10, 100, 1000, 10000} {
		rivals = append(rivals, namedMethod{fmt.Sprintf("restart-acg λL=%g", reach), proxpoint.RestartACG{LineSearch: search, Convexity: convex, Reach: reach}})
	}
	return append(rivals, namedMethod{"restart-acg λL=100, μ known", proxpoint.RestartACG{LineSearch: search, Reach: 100}})
}

// longestRun returns the largest number of steps between two restarts.
func (d errorCurve) longestRun() (longest int) {
	last := 0
	for k, point := range d.Points {
		if point.Marked {
			longest, last = max(longest, k-last), k
		}
	}
	return longest
}

// liang compares MPB with the subgradient method over a range of steps λ. Liang (2025) makes that comparison in theory
// only.
func liang(l *lab) {
	const target = 1e-4
	s, rows, cols := seeded(1), l.scaled(400), l.scaled(20)
	a := s.matrix(rows, cols, 1)
	labels := s.labels(a, s.normal(cols, 1))
	response := s.normal(rows, 1)
	for i := range response {
		response[i] += a.At(i, 0) - 2*a.At(i, 1)
	}
	hinge, err := core.Hinge(labels, nil)
	l.check(err)
	absolute, err := core.Absolute(response, nil)
	l.check(err)
	for k, loss := range []core.Loss{hinge, absolute} {
		in := l.withSolution(instance{name: []string{"hinge", "absolute"}[k], problem: core.Problem{Matrix: a, Loss: loss, Penalty: core.L1(0.01)}})
		delta := target * (in.solution.NullObjective - in.solution.Objective) / 2
		table := [][]string{{"λ", "subgradient", "mpb", "mpb, two cuts", "mpb, reset"}}
		for _, step := range []float64{0.01, 0.1, 1, 10, 100, 0} {
			row, given := []string{fmt.Sprint(step)}, delta
			if step == 0 {
				row[0], given = "default", 0
			}
			var descents []errorCurve
			for n, method := range []solvers.Method{
				proxpoint.Subgradient{Step: step},
				proxpoint.MPB{Step: step, Delta: given},
				proxpoint.MPB{Step: step, Delta: given, Cuts: 2},
				proxpoint.MPB{Step: step, Delta: given, Reset: true},
			} {
				d := l.runToTarget(in, method, target, l.scaled(20000))
				d.Name = table[0][n+1]
				row, descents = append(row, d.String()), append(descents, d)
			}
			table = append(table, row)
			if step == 0 {
				l.plot(in.name, errorChart("Liang: "+in.name+" loss, default steps", descents...))
			}
		}
		l.table(fmt.Sprintf("%s loss with L1, %d × %d: subgradients to a relative error of %g", in.name, rows, cols, target), table)
	}
}
