package papers

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/bench"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// fercoqQu runs the experiments of Fercoq and Qu (2019) on the LASSO (4.3) and the L1-L2 logistic problem (4.4).
//
// As in the paper, the step is fixed by the trace of AᵀA. It is taken in the metric that scales each column by its size, so
// that a user's data needs no scaling first.
func fercoqQu(l *lab) {
	a, y := l.dataOr(bench.Synthetic{Rows: l.scaled(2000), Columns: 12, Density: 1, Correlation: 0.99, Support: 6, Loss: glm.Squared, Noise: 1})
	loss, err := core.Squared(y, nil)
	correlation, _, trace := l.measure(a, y)
	if !l.check(err) {
		return
	}
	l.overGuesses("lasso", "Lasso", []float64{1e4, 1e5, 1e6}, trace, func(lambda1 float64) core.Problem {
		return core.Problem{Matrix: a, Loss: loss, Penalty: core.L1(correlation / lambda1)}
	})

	a, y = l.dataOr(bench.Synthetic{Rows: l.scaled(800), Columns: l.scaled(2000), Density: 0.02, Skew: 1, Support: 20, Loss: glm.Logistic})
	y = splitAtMiddle(y)
	loss, err = core.Logistic(y, nil)
	correlation, meanSquare, trace := l.measure(a, y)
	if !l.check(err) {
		return
	}
	l.overGuesses("logistic", "L1-L2 logistic", []float64{10, 100, 1000}, trace/4, func(lambda1 float64) core.Problem {
		// λ₂ = L/(10n), where L is a quarter of the trace.
		return core.Problem{Matrix: a, Loss: loss, Penalty: core.Separable{L1: []float64{2 * correlation / lambda1}, L2: []float64{meanSquare / 40}}}
	})
}

// dataOr returns the user's matrix and response if the Options have them, and otherwise generates data from spec.
func (l *lab) dataOr(spec bench.Synthetic) (mat.Matrix, []float64) {
	if l.Matrix != nil {
		return l.Matrix, l.Response
	}
	a, y, err := spec.Matrix()
	l.check(err)
	if spec.Density == 1 && err == nil {
		return mat.DenseCopyOf(a), y
	}
	return a, y
}

// splitAtMiddle turns any response into labels: +1 from the middle one of its distinct values up, and −1 below that.
func splitAtMiddle(y []float64) []float64 {
	values, labels := slices.Compact(slices.Sorted(slices.Values(y))), make([]float64, len(y))
	for i := range y {
		labels[i] = math.Copysign(1, y[i]-values[len(values)/2])
	}
	return labels
}

// measure returns ‖Aᵀy‖∞ divided by the number of rows, the mean square of A's entries, and the trace of the Hessian of
// squared loss when each column is scaled to size 1.
func (l *lab) measure(a mat.Matrix, y []float64) (correlation, meanSquare, trace float64) {
	weights := slices.Repeat([]float64{1 / float64(len(y))}, len(y))
	matrix, err := design.New(a, weights, false, l.Backend)
	if !l.check(err) {
		return 0, 0, 0
	}
	grad := make([]float64, len(matrix.Mean))
	floats.Mul(weights, y)
	matrix.MulTrans(grad, weights)
	for j := range grad {
		if size := matrix.Size(j); size > 0 {
			meanSquare += size * size / float64(len(grad))
			trace++
		}
	}
	return floats.Norm(grad, math.Inf(1)), meanSquare, max(trace, 1)
}

// overGuesses compares ISTA, FISTA and AdaRES with several first guesses of the quadratic growth constant μ, at the fixed
// step 1/lipschitz. It adds a table with a row for each value of the paper's λ₁, and a plot for each row. problem builds
// the problem for one such value.
func (l *lab) overGuesses(name, title string, lambdas []float64, lipschitz float64, problem func(lambda1 float64) core.Problem) {
	search := core.LineSearch{Lipschitz: lipschitz, Fixed: true}
	methods := []solvers.Method{proxgrad.ISTA{LineSearch: search}, proxgrad.FISTA{LineSearch: search}}
	rows := [][]string{{"λ₁", "ista", "fista"}}
	for _, mu := range []float64{1e-1, 1e-2, 1e-3, 1e-4, 1e-5} {
		methods, rows[0] = append(methods, proxgrad.AdaRES{LineSearch: search, Mu: mu}), append(rows[0], fmt.Sprintf("adares μ₀=%g", mu))
	}
	limit := l.scaled(100000)
	for _, lambda1 := range lambdas {
		row := []string{fmt.Sprintf("%g", lambda1)}
		picture := chart.Chart{Title: fmt.Sprintf("Fercoq and Qu: %s, λ₁ = %g", title, lambda1), XLabel: "iteration", YLabel: "relative gap"}
		for k, method := range methods {
			series := chart.Series{Name: rows[0][k+1]}
			l.announce(picture.Title + ", " + series.Name)
			result, err := solvers.Solve(l.ctx, problem(lambda1), solvers.Settings{
				Method: method, Backend: l.Backend, Tolerance: 1e-10, MaxIterations: limit, TimeLimit: 10 * time.Second, CheckEvery: 20,
				Progress: func(p solvers.Progress) {
					series.Points = append(series.Points, chart.Point{X: float64(p.Iteration), Y: p.Certificate.Relative})
				},
			})
			if !l.check(err) {
				return
			}
			cell := strconv.Itoa(result.Iterations)
			if result.Status != core.Optimal {
				cell = fmt.Sprintf("%.0e at %d", result.Certificate.Relative, result.Iterations)
			}
			row, picture.Series = append(row, cell), append(picture.Series, series)
		}
		rows = append(rows, row)
		l.plot(fmt.Sprintf("%s-%.0f", name, lambda1), picture)
	}
	l.table(fmt.Sprintf("%s: iterations to a gap of 1e-10·F(0), or the gap after %d iterations or 10 s", title, limit), rows)
}
