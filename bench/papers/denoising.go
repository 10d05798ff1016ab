package papers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/models/tv"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// denoising runs the total variation experiment of Fercoq and Qu (2019), section 4.3. Its image is synthetic: a bright disc
// and a dark bar on a ramp, with noise of σ = 0.1.
func denoising(l *lab) {
	side, random := max(l.scaled(64), 12), rand.New(rand.NewPCG(1, 7))
	scene := mat.NewDense(side, side, nil)
	scene.Apply(func(i, j int, _ float64) float64 {
		x, y := float64(j)/float64(side), float64(i)/float64(side)
		shade := 0.3 + 0.3*x
		if math.Hypot(x-0.4, y-0.4) < 0.25 {
			shade = 0.9 - 0.3*y
		} else if y > 0.75 && y < 0.85 {
			shade = 0.1
		}
		return shade + 0.1*random.NormFloat64()
	}, scene)

	search := core.LineSearch{Lipschitz: 8, Fixed: true}
	methods, rows := []solvers.Method{nil, proxgrad.FISTA{LineSearch: search}}, [][]string{{"λ", "auto", "fista"}}
	for _, mu := range []float64{1e-2, 1e-4, 1e-6, 1e-8} {
		methods, rows[0] = append(methods, proxgrad.AdaRES{LineSearch: search, Mu: mu}), append(rows[0], fmt.Sprintf("adares μ₀=%g", mu))
	}
	limit := l.scaled(40000)
	for _, lambda := range []float64{0.02, 0.05, 0.1} {
		row := []string{fmt.Sprint(lambda)}
		picture := chart.Chart{Title: fmt.Sprintf("Fercoq and Qu: TV, λ = %g", lambda), XLabel: "iteration", YLabel: "relative gap"}
		for k, method := range methods {
			series := chart.Series{Name: rows[0][k+1]}
			l.announce(picture.Title + ", " + series.Name)
			result, err := tv.Denoise(l.ctx, []*mat.Dense{scene}, lambda, tv.Settings{
				Method: method, Backend: l.Backend, Tolerance: 1e-9, MaxIterations: limit,
				Progress: func(p tv.Progress) {
					series.Points = append(series.Points, chart.Point{X: float64(p.Iteration), Y: p.Gap / p.Objective})
				},
			})
			if !l.check(err) {
				return
			}
			cell := strconv.Itoa(result.Iterations)
			if result.Status != core.Optimal {
				cell = fmt.Sprintf("%.0e at %d", result.Gap/result.Objective, result.Iterations)
			}
			row, picture.Series = append(row, cell), append(picture.Series, series)
		}
		rows = append(rows, row)
		l.plot(fmt.Sprint(lambda), picture)
	}
	l.table(fmt.Sprintf("%d × %d pixels: iterations to a relative gap of 1e-9, or the gap after %d", side, side, limit), rows)
}
