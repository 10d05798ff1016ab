package papers

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

// bao runs the experiments for Bao, Chen, Li and Shen (2025), on gradient restart.
func bao(l *lab) {
	l.restartRate()
	l.continuousModel()
}

// restartRate compares the bound of the paper's Theorem 2 with the rates that are observed on a strongly convex LASSO. It
// uses the step 1/(2L), at which the bound is best.
func (l *lab) restartRate() {
	s, rows, cols := seeded(1), l.scaled(240), l.scaled(200)
	a := s.matrix(rows, cols, 1)
	in := l.leastSquares("LASSO", a, s.normal(rows, 1), s.normal(cols, 1))
	in.problem.Penalty = core.L1(0.001)
	in = l.withSolution(in)
	mu := in.lipschitz / math.Pow(mat.Cond(a, 2), 2)
	search, muStep := core.LineSearch{Lipschitz: 2 * in.lipschitz, Fixed: true}, mu/(2*in.lipschitz)
	rho := 1 - muStep/6

	table := [][]string{{"method", "iterations", "restarts", "1 − rate", "most of the bound used"}}
	picture := chart.Chart{Title: "Bao et al.: the linear rate", XLabel: "iteration (dots mark restarts)", YLabel: "relative squared distance"}
	longest := 0
	for _, entry := range []namedMethod{
		{"fista", proxgrad.FISTA{LineSearch: search}},
		{"gradient-restart", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.GradientRestart{}}},
		{"gradient-restart, r = 2", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.GradientRestart{}, Damping: 2}},
		{"gradient-restart, step kept", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.GradientRestart{}, KeepStep: true}},
		{"function-restart", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.FunctionRestart{}}},
		{"speed-restart", proxgrad.FISTA{LineSearch: search, Restart: proxgrad.SpeedRestart{}, KeepStep: true}},
	} {
		_, run, ok := l.begin(in, entry.method)
		if !ok {
			return
		}
		series, first := chart.Series{Name: entry.name}, floats.Distance(in.start, in.solution.X, 2)
		share, used, restarts, k := 1.0, 0.0, 0, 0
		for ; share > 1e-12 && k < 50000; k++ {
			run.Step()
			state := run.State()
			share = math.Pow(floats.Distance(state.Point.X, in.solution.X, 2)/first, 2)
			series.Points = append(series.Points, chart.Point{X: float64(k + 1), Y: share, Marked: state.Restarts > restarts})
			used, restarts = max(used, share/((1-muStep)*math.Pow(rho, float64(k)))), state.Restarts
		}
		rate := math.Pow(share, 1/float64(k))
		table = append(table, []string{entry.name, strconv.Itoa(k), strconv.Itoa(restarts), fmt.Sprintf("%.2g", 1-rate), fmt.Sprintf("%.2f", used)})
		picture.Series, longest = append(picture.Series, series), max(longest, k)
	}
	picture.Series = append(picture.Series, chart.Series{Name: "Theorem 2", Points: []chart.Point{
		{X: 1, Y: 1 - muStep}, {X: float64(longest), Y: (1 - muStep) * math.Pow(rho, float64(longest-1))},
	}})
	l.table(fmt.Sprintf("Cutting ‖x − x*‖² by 1e12, where Theorem 2 promises 1 − rate = %.2g", 1-rho), table)
	l.plot("rate", picture)
}

// flow integrates the continuous-time model of accelerated gradient methods,
//
//	x″ + (3/t)x′ + ∇f(x) = 0,
//
// for the quadratic f = Σ λ_i x_i²/2, by the classical Runge–Kutta method.
type flow struct {
	eigenvalues, x, velocity []float64
	age                      float64 // t, the time since the last restart
}

// newFlow starts the flow at rest at x = (1, …, 1).
func newFlow(eigenvalues []float64) *flow {
	return &flow{eigenvalues: eigenvalues, x: slices.Repeat([]float64{1}, len(eigenvalues)), velocity: make([]float64, len(eigenvalues))}
}

// acceleration returns x″ for one coordinate, whose eigenvalue is lambda.
func acceleration(t, lambda, x, velocity float64) float64 {
	if t == 0 {
		return -lambda * x / 4 // the limit as t → 0, starting from rest
	}
	return -3/t*velocity - lambda*x
}

// advance moves the flow forward by the time h.
func (f *flow) advance(h float64) {
	for i, lambda := range f.eigenvalues {
		x, v1 := f.x[i], f.velocity[i]
		a1 := acceleration(f.age, lambda, x, v1)
		v2 := v1 + h/2*a1
		a2 := acceleration(f.age+h/2, lambda, x+h/2*v1, v2)
		v3 := v1 + h/2*a2
		a3 := acceleration(f.age+h/2, lambda, x+h/2*v2, v3)
		v4 := v1 + h*a3
		a4 := acceleration(f.age+h, lambda, x+h*v3, v4)
		f.x[i], f.velocity[i] = x+h/6*(v1+2*v2+2*v3+v4), v1+h/6*(a1+2*a2+2*a3+a4)
	}
	f.age += h
}

// trends returns f, the time derivative of f, and the time derivative of ‖x′‖²/2.
func (f *flow) trends() (value, rising, speeding float64) {
	for i, lambda := range f.eigenvalues {
		value += lambda * f.x[i] * f.x[i] / 2
		rising += lambda * f.x[i] * f.velocity[i]
		speeding += f.velocity[i] * acceleration(f.age, lambda, f.x[i], f.velocity[i])
	}
	return value, rising, speeding
}

// besselError returns the largest distance of any coordinate from the exact solution 2·J₁(t√λ)/(t√λ), which holds until the
// first restart.
func (f *flow) besselError() (worst float64) {
	for i, lambda := range f.eigenvalues {
		phase := f.age * math.Sqrt(lambda)
		worst = max(worst, math.Abs(f.x[i]-2*math.J1(phase)/phase))
	}
	return worst
}

// flowStep is the time step of the integration.
const flowStep = 0.01

// continuousModel integrates the differential equation that models FISTA, and compares its solutions without restarts,
// with gradient restart and with speed restart.
func (l *lab) continuousModel() {
	const end = 400
	eigenvalues := floats.LogSpan(make([]float64, 20), 0.01, 1)
	table := [][]string{{"restart", "f/f(x₀)", "restarts", "longest run", "distance from the Bessel form"}}
	picture := chart.Chart{Title: "Bao et al.: the continuous model", XLabel: "time (dots mark restarts)", YLabel: "relative value"}
	for _, rule := range []string{"none", "gradient", "speed"} {
		f, series := newFlow(eigenvalues), chart.Series{Name: rule}
		first, _, _ := f.trends()
		restarts, longest, bessel := 0, 0.0, 0.0
		for k := 1; k <= end/flowStep; k++ {
			f.advance(flowStep)
			if restarts == 0 {
				bessel = max(bessel, f.besselError())
			}
			value, rising, speeding := f.trends()
			fires := rule == "gradient" && rising >= 0 || rule == "speed" && speeding <= 0
			series.Points = append(series.Points, chart.Point{X: float64(k) * flowStep, Y: value / first, Marked: fires})
			longest = max(longest, f.age)
			if fires {
				clear(f.velocity)
				f.age, restarts = 0, restarts+1
			}
		}
		last := series.Points[len(series.Points)-1].Y
		table = append(table, []string{rule, fmt.Sprintf("%.1e", last), strconv.Itoa(restarts), fmt.Sprintf("%.1f", longest), fmt.Sprintf("%.0e", bessel)})
		picture.Series = append(picture.Series, series)
	}
	l.table(fmt.Sprintf("The continuous model at t = %d, on a quadratic with eigenvalues from 0.01 to 1", end), table)
	l.plot("continuous", picture)
}
