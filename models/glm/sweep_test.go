package glm_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/reprise-opt/reprise/bench"
	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

var fullSweep = flag.Bool("sweep", false, "run TestSweep on large data, and list its slowest fits")

// Every loss, with every kind of penalty, on every shape of data.
func TestSweep(t *testing.T) {
	testkit.Long(t)
	type outcome struct {
		name   string
		passes float64
	}
	var outcomes []outcome
	backend, shrink := testkit.Must(blas.New("", 1)), 8
	if *fullSweep {
		shrink = 1
	}
	for _, shape := range []struct {
		name string
		bench.Synthetic
	}{
		{"tall", bench.Synthetic{Rows: 20000, Columns: 80, Density: 1, Correlation: 0.9}},
		{"square", bench.Synthetic{Rows: 1200, Columns: 400, Density: 1, Correlation: 0.5}},
		{"wide", bench.Synthetic{Rows: 200, Columns: 4000, Density: 1, Correlation: 0.7}},
		{"narrow sparse", bench.Synthetic{Rows: 24000, Columns: 240, Density: 0.05, Skew: 1}},
		{"text", bench.Synthetic{Rows: 4000, Columns: 16000, Density: 0.004, Skew: 1}},
	} {
		s := shape.Synthetic
		s.Rows, s.Columns, s.Support, s.Noise, s.Loss = s.Rows/shrink, s.Columns/shrink, 10, 2, glm.Squared
		compressed, signal, err := s.Matrix()
		a := mat.Matrix(testkit.Must(compressed, err))
		if s.Density == 1 {
			a = mat.DenseCopyOf(a)
		}
		pass := timeOfAPass(a, backend)
		for _, name := range glm.LossNames() {
			loss := glm.Loss(name)
			y := sweepResponse(signal, loss)
			for _, c := range []struct{ alpha, ratio float64 }{{1, 0}, {0, 1e-6}, {0, 1e-3}, {0.5, 0.005}, {0.5, 0.1}, {1, 0.005}, {1, 0.1}} {
				o := glm.Options{Loss: loss, L1Ratio: &c.alpha, LambdaRatio: &c.ratio, Solver: solvers.Settings{Backend: backend, TimeLimit: *sweepLimit}}
				o = completed(o, y)
				what, began := fmt.Sprintf("%s, %s, α = %g, λ/λ_max = %g", shape.name, loss, c.alpha, c.ratio), time.Now()
				if !strings.Contains(what, *sweepOnly) {
					continue
				}
				model := testkit.Must(glm.Fit(t.Context(), a, y, o))
				seconds := time.Since(began).Seconds()
				outcomes = append(outcomes, outcome{fmt.Sprintf("%s: %s by %s in %.2g s", what, model.Status, model.Solver, seconds), seconds / pass})
				if model.Status == core.Unbounded && c.ratio == 0 {
					checkSeparating(t, a, y, o, model)
				} else if model.Status != core.Optimal {
					t.Errorf("%s: %+v", what, model.Report)
				}
			}
		}
	}
	slices.SortFunc(outcomes, func(a, b outcome) int { return cmp.Compare(b.passes, a.passes) })
	for k := 0; *fullSweep && k < min(*sweepListed, len(outcomes)); k++ {
		t.Logf("%7.0f passes  %s", outcomes[k].passes, outcomes[k].name)
	}
	t.Logf("%d fits; the median costs as much as %.0f passes", len(outcomes), outcomes[len(outcomes)/2].passes)
}

var (
	sweepLimit  = flag.Duration("sweep-limit", 0, "the time limit of each fit in TestSweep")
	sweepOnly   = flag.String("sweep-only", "", "run only the fits of TestSweep with this in their names")
	sweepListed = flag.Int("sweep-listed", 10, "how many of its slowest fits to list")
)

// timeOfAPass returns the seconds of one gradient of squared loss, which is the unit that the slowest are listed in.
func timeOfAPass(a mat.Matrix, backend blas.Backend) float64 {
	rows, cols := a.Dims()
	products, g := testkit.Must(shard.Of(a)).Products(backend), make([]float64, cols)
	pass := kernel.Pass{Loss: testkit.KernelOf(loss.Squared), X: make([]float64, cols), Z: make([]float64, rows), Slopes: make([]float64, rows)}
	pass.Loss.Y, pass.Loss.W = make([]float64, rows), make([]float64, rows)
	began := time.Now()
	for range 20 {
		products.Gradient(g, pass)
	}
	return time.Since(began).Seconds() / 20
}

func sweepResponse(signal []float64, loss glm.Loss) []float64 {
	mean, spread := stat.MeanStdDev(signal, nil)
	y := make([]float64, len(signal))
	for i, v := range signal {
		y[i] = (v - mean) / spread
		switch loss {
		case glm.Logistic, glm.SquaredHinge, glm.Hinge:
			y[i] = math.Copysign(1, y[i])
		case glm.Multinomial:
			y[i] = math.Round(min(max(y[i], -1), 1))
		case glm.Cox:
			y[i] = math.Exp(math.Sin(float64(i)) - y[i])
		case glm.Binomial:
			y[i] = min(max(math.Round(2*y[i]+2), 0), 4) / 4
		case glm.Poisson, glm.Tweedie, glm.NegativeBinomial:
			y[i] = math.Floor(math.Exp(min(y[i], 4)))
		case glm.Gamma:
			y[i] = math.Exp(y[i])
		}
	}
	return y
}
