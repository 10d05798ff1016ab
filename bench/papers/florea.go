package papers

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
)

const (
	floreaTarget = 1e-9  // the relative error at which a run ends
	floreaLimit  = 10000 // the most steps in a run
	floreaSeeds  = 5     // the number of random instances of each problem
)

// floreaProblems lists the paper's problems. Each has the iteration counts that Tables 4.2 to 4.5 give for the first six of
// floreaMethods. The elastic net has none, because our instance is not comparable with the paper's instance.
var floreaProblems = []struct {
	generate  func(*lab, int) instance
	published []int
}{
	{(*lab).lasso, []int{1024, 479, 368, 2032, 245, 203}},
	{(*lab).nnls, []int{568, 341, 261, 2031, 180, 132}},
	{(*lab).logistic, []int{156, 117, 159, 2967, 114, 130}},
	{(*lab).ridge, []int{2248, 806, 228, 178, 311, 297}},
	{(*lab).elasticNet, nil},
}

// floreaMethods returns the six methods that the paper compares, and then gradient restart. Each line search starts from
// the given Lipschitz constant, or from its own estimate if that is 0.
func floreaMethods(lipschitz float64) []solvers.Method {
	search, none := core.LineSearch{Lipschitz: lipschitz}, memory.Bundle{Size: 1}
	return []solvers.Method{
		proxgrad.ISTA{LineSearch: search},
		memory.GMM{LineSearch: search},
		memory.AGMM{LineSearch: search, Bundle: none},
		memory.AGMM{LineSearch: search},
		memory.AGMM{LineSearch: search, Bundle: none, Restart: &memory.Restart{}},
		memory.AGMM{LineSearch: search, Restart: &memory.Restart{}},
		proxgrad.FISTA{LineSearch: search, Restart: proxgrad.GradientRestart{}},
	}
}

// florea runs the experiments of section 4 of Florea, "Gradient Methods with Memory for Minimizing Composite Functions".
func florea(l *lab) {
	rows := [][]string{{"problem"}}
	for _, method := range floreaMethods(0) {
		rows[0] = append(rows[0], method.Name())
	}
	var firsts []instance
	for _, problem := range floreaProblems {
		first, medians := l.floreaMedians(problem.generate)
		row := []string{first.name}
		for k, d := range medians {
			row = append(row, d.String())
			if k < len(problem.published) && !l.Quick {
				row[k+1] += fmt.Sprintf(" (%d)", problem.published[k])
			}
		}
		rows, firsts = append(rows, row), append(firsts, first)
	}
	l.table("Iterations to a relative error of 1e-9, with a bundle of 16: median of five seeds (the paper's count)", rows)
	for _, in := range firsts {
		l.bundleSizes(in)
	}
	l.bundleOverhead()
}

// floreaMedians runs every method on an instance for each seed, and plots the first seed's runs. It returns the first
// seed's instance, and for each method the run with the median number of steps.
func (l *lab) floreaMedians(generate func(*lab, int) instance) (first instance, medians []errorCurve) {
	runs := make([][]errorCurve, len(floreaMethods(0)))
	for seed := 1; seed <= floreaSeeds; seed++ {
		in := generate(l, seed)
		var descents []errorCurve
		for k, method := range floreaMethods(in.lipschitz) {
			descents = append(descents, l.runToTarget(in, method, floreaTarget, floreaLimit))
			runs[k] = append(runs[k], descents[k])
		}
		if seed == 1 {
			first = in
			l.plot(strings.ReplaceAll(strings.ToLower(in.name), " ", "-"), errorChart("Florea: "+in.name, descents...))
		}
	}
	for _, seeds := range runs {
		slices.SortFunc(seeds, func(a, b errorCurve) int { return a.steps - b.steps })
		medians = append(medians, seeds[floreaSeeds/2])
	}
	return first, medians
}

// bundleSizes adds a table of the iterations that the methods with memory need on an instance, for bundles of growing size.
func (l *lab) bundleSizes(in instance) {
	rows := [][]string{{"bundle", "gmm", "gmm max-norm", "agmm", "agmm max-norm", "restart-agmm", "restart-agmm max-norm", "restart-agmm hard"}}
	search := core.LineSearch{Lipschitz: in.lipschitz}
	for size := 1; size <= l.scaled(128); size *= 2 {
		cyclic, maxNorm := memory.Bundle{Size: size}, memory.Bundle{Size: size, MaxNorm: true}
		row := []string{strconv.Itoa(size)}
		for _, method := range []solvers.Method{
			memory.GMM{LineSearch: search, Bundle: cyclic},
			memory.GMM{LineSearch: search, Bundle: maxNorm},
			memory.AGMM{LineSearch: search, Bundle: cyclic},
			memory.AGMM{LineSearch: search, Bundle: maxNorm},
			memory.AGMM{LineSearch: search, Bundle: cyclic, Restart: &memory.Restart{}},
			memory.AGMM{LineSearch: search, Bundle: maxNorm, Restart: &memory.Restart{}},
			memory.AGMM{LineSearch: search, Bundle: cyclic, Restart: &memory.Restart{Hard: true}},
		} {
			row = append(row, l.runToTarget(in, method, floreaTarget, floreaLimit).String())
		}
		rows = append(rows, row)
	}
	l.table(in.name+" over bundle sizes: iterations on the first seed", rows)
}

// bundleOverhead times a step with and without a bundle of 16.
func (l *lab) bundleOverhead() {
	// The methods take turns step by step, so that a change in the machine's load affects them all alike. The runs are too
	// short to reach rounding error, where the methods would stop using their bundles.
	steps := l.scaled(600)
	s, n := seeded(1), l.scaled(2000)
	a, labels := s.matrix(n, n, 1), s.labels(s.matrix(n, 1, 1), []float64{0})
	rows := [][]string{{"loss", "method", "no bundle", "bundle of 16", "added"}}
	for k, build := range []func(y, w []float64) (core.Loss, error){core.Squared, core.Logistic} {
		loss, err := build(labels, nil)
		l.check(err)
		in := instance{name: "timing", problem: core.Problem{Matrix: a, Loss: loss, Penalty: core.L1(1e-6)}}
		var runs []oracle.Run
		for _, method := range floreaMethods(0)[:4] {
			_, run, ok := l.begin(in, method)
			if !ok {
				return
			}
			runs = append(runs, run)
		}
		seconds := make([]float64, len(runs))
		for step := 0; step < steps && l.failure() == nil; step++ {
			for m, run := range runs {
				began := time.Now()
				run.Step()
				seconds[m] += time.Since(began).Seconds() / float64(steps)
			}
		}
		for pair, name := range []string{"ista, gmm", "acgm, agmm"} {
			plain, bundled := seconds[2*pair], seconds[2*pair+1]
			rows = append(rows, []string{
				[]string{"squared", "logistic"}[k], name,
				fmt.Sprintf("%.3g ms", 1e3*plain), fmt.Sprintf("%.3g ms", 1e3*bundled), fmt.Sprintf("%+.0f%%", 100*(bundled/plain-1)),
			})
		}
	}
	l.table(fmt.Sprintf("The mean time of a step on a dense %d × %d problem", n, n), rows)
}
