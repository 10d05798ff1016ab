package solvers_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/memory"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/solvers/proxpoint"
)

// known is a problem whose constants and solution are known. All are in its metric.
type known struct {
	core.Problem
	backend                      blas.Backend
	start, solution              []float64
	lipschitz, lossMu, penaltyMu float64
	optimum, distance2           float64 // F*, d0²
}

const steps = 120

// drawKnown returns a problem with a unique solution. With squared loss it is
// strongly convex.
func drawKnown(t *rapid.T, losses ...string) known {
	random, cols := testkit.Draw(t), rapid.IntRange(2, 12).Draw(t, "cols")
	rows := cols + rapid.IntRange(2, 8).Draw(t, "extra rows")
	a := random.Matrix(rows, cols, 1)
	penalty := core.Separable{
		L1: []float64{rapid.SampledFrom([]float64{0.01, 0.1}).Draw(t, "l1")},
		L2: []float64{rapid.SampledFrom([]float64{0, 0.02}).Draw(t, "l2")},
	}
	k := known{
		Problem: core.Problem{Matrix: a, Penalty: penalty, Metric: random.Positive(cols)},
		backend: rapid.SampledFrom(testkit.Backends(1)).Draw(t, "backend"), start: random.Vector(cols),
	}
	var scaled mat.Dense
	scaled.Apply(func(_, j int, v float64) float64 { return v / math.Sqrt(float64(rows)*k.Metric[j]) }, a)
	var svd mat.SVD
	svd.Factorize(&scaled, mat.SVDNone)
	singular := svd.Values(nil)
	k.lipschitz, k.lossMu, k.penaltyMu = singular[0]*singular[0], singular[cols-1]*singular[cols-1], penalty.L2[0]/floats.Max(k.Metric)
	switch rapid.SampledFrom(losses).Draw(t, "loss") {
	case "squared":
		k.Loss = testkit.Must(core.Squared(random.Vector(rows), nil))
	case "logistic":
		k.Loss, k.lipschitz, k.lossMu = testkit.Must(core.Logistic(random.Signs(rows), nil)), k.lipschitz/4, 0
	case "absolute":
		k.Loss = testkit.Must(core.Absolute(random.Vector(rows), nil))
	}
	// The certificate, not the method, vouches for this solution.
	result := testkit.Must(solvers.Solve(context.Background(), k.Problem, solvers.Settings{Tolerance: 1e-13, MaxIterations: 50000}))
	if result.Certificate.Gap > 1e-12 {
		t.Skip("no reference solution")
	}
	k.solution, k.optimum = result.X, result.Objective
	k.distance2 = k.norm2(k.start, k.solution)
	return k
}

func (k known) norm2(a, b []float64) (sum float64) {
	for j, m := range k.Metric {
		sum += m * (a[j] - b[j]) * (a[j] - b[j])
	}
	return sum
}

// evaluate returns F(x) − F* and ∇f(x), with none of the methods' caches.
func (k known) evaluate(x []float64) (excess float64, grad []float64) {
	a, z, slopes, grad := matrixFree{k.Matrix}, make([]float64, k.Loss.Dim()), make([]float64, k.Loss.Dim()), make([]float64, len(x))
	a.Apply(z, x)
	excess = k.Loss.Evaluate(slopes, z) + k.Penalty.Value(x) - k.optimum
	a.ApplyTranspose(grad, slopes)
	return excess, grad
}

func (k known) fixed(share float64) core.LineSearch {
	return core.LineSearch{Lipschitz: k.lipschitz / share, Fixed: true}
}

// follow calls visit after each of a method's first n steps.
func (k known) follow(method solvers.Method, n int, visit func(step int, state oracle.State, excess float64)) {
	testkit.Must(0, method.Check())
	o, start, err := oracle.Of(k.Problem, k.backend, k.start)
	run := method.Start(o, testkit.Must(start, err))
	for step := 1; step <= n; step++ {
		run.Step()
		excess, _ := k.evaluate(run.State().Point.X)
		visit(step, run.State(), excess)
	}
}

// atMost allows for the reference solution's own error.
func atMost(t *rapid.T, step int, what string, got, bound float64) {
	t.Helper()
	if !(got <= bound*(1+1e-6)+1e-10) {
		t.Fatalf("step %d: %s is %g, above the bound %g", step, what, got, bound)
	}
}

// Bao, Chen, Li and Shen, Theorem 2.
func TestGradientRestartConvergesLinearly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, share := drawKnown(t, "squared"), rapid.SampledFrom([]float64{0.3, 0.5, 0.99}).Draw(t, "Ls")
		muStep := k.lossMu * share / k.lipschitz
		rho := 1 - (1-share)*muStep/3
		method := proxgrad.FISTA{
			LineSearch: k.fixed(share), Restart: proxgrad.GradientRestart{}, Damping: rapid.SampledFrom([]float64{0, 2, 5}).Draw(t, "r"),
		}
		k.follow(method, steps, func(step int, state oracle.State, _ float64) {
			atMost(t, step, "‖x − x*‖²", k.norm2(state.Point.X, k.solution), (1-muStep)*math.Pow(rho, float64(step-1))*k.distance2)
		})
	})
}

// Fercoq and Qu, Corollary 2.14, and within a period their Theorem 2.13.
func TestAnyFixedPeriodConvergesLinearly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, period := drawKnown(t, "squared"), rapid.IntRange(1, 40).Draw(t, "period")
		mu, theta, atRestart := k.lossMu/k.lipschitz, 1.0, k.distance2
		method := proxgrad.FixedRestart{LineSearch: k.fixed(1), Period: period, OverAPG: rapid.Bool().Draw(t, "apg")}
		k.follow(method, steps, func(step int, state oracle.State, _ float64) {
			bound := min(theta*theta/mu, 1/(1+mu/(2*theta*theta))) * atRestart
			atMost(t, step, "‖x − x*‖²", k.norm2(state.Point.X, k.solution), bound)
			if theta = (math.Sqrt(math.Pow(theta, 4)+4*theta*theta) - theta*theta) / 2; step%period == 0 {
				theta, atRestart = 1, bound
			}
			testkit.Near(t, "restarts", float64(state.Restarts), float64(step/period), 0)
		})
	})
}

func bestPeriod(mu float64) float64 { return math.Ceil(2*math.E/math.Sqrt(mu) - 1) }

// Fercoq and Qu, Proposition 3.8. A halving would show as a longer period.
func TestAdaRESKeepsAGuessThatIsLowEnough(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := drawKnown(t, "squared")
		mu := k.lossMu / k.lipschitz * rapid.SampledFrom([]float64{0.5, 1}).Draw(t, "share")
		method, exact := proxgrad.AdaRES{LineSearch: k.fixed(1), Mu: mu, OverAPG: rapid.Bool().Draw(t, "apg")}, true
		k.follow(method, 4*steps, func(step int, state oracle.State, _ float64) {
			if exact = exact && math.Exp(-2*float64(state.Restarts)) > 1e-20; exact { // beyond that, the test sees rounding
				testkit.Near(t, "restarts", float64(state.Restarts), math.Floor(float64(step-1)/bestPeriod(mu)), 0)
			}
		})
	})
}

// Fercoq and Qu, Theorem 3.9: until ‖T(x) − x‖² ≤ ε at a restart, the steps
// stay within (3.15) or (3.16).
func TestAdaRESRespectsItsStepCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, guess := drawKnown(t, "squared"), rapid.SampledFrom([]float64{1, 0.1, 0.001}).Draw(t, "μ0")
		mu := k.lossMu / k.lipschitz
		first, _ := k.evaluate(k.start)
		count := func(epsilon float64) float64 {
			periods := func(x float64) float64 { return max(1, math.Ceil(math.Log(x*first/epsilon)/2)) }
			if guess <= mu {
				return bestPeriod(guess)*periods(2) + 2
			}
			return 1 + math.Ceil(math.Log2(guess/mu)) + 2*math.E/(math.Sqrt2-1)*(math.Sqrt(2/mu)-math.Sqrt(1/guess))*periods(32/mu) +
				2*math.Sqrt2*math.E/math.Sqrt(mu)*periods(2)
		}
		epsilon, restarts := first, 0
		method := proxgrad.AdaRES{LineSearch: k.fixed(1), Mu: guess, OverAPG: rapid.Bool().Draw(t, "apg")}
		k.follow(method, 4*steps, func(step int, state oracle.State, _ float64) {
			if epsilon > 1e-20 {
				atMost(t, step, "the count", float64(step), count(epsilon*0.999))
			}
			if x := state.Point.X; state.Restarts > restarts {
				_, grad := k.evaluate(x)
				lengths, stepped := make([]float64, len(x)), make([]float64, len(x))
				for j := range x {
					lengths[j] = 1 / (k.lipschitz * k.Metric[j])
					grad[j] = x[j] - lengths[j]*grad[j]
				}
				k.Penalty.Prox(stepped, grad, lengths)
				epsilon, restarts = min(epsilon, k.lipschitz*k.norm2(stepped, x)), state.Restarts
			}
		})
	})
}

// Liang, Theorem 2.5 and Proposition 2.8; Burns and Liang's strongly convex form.
func TestRestartACGBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, reach := drawKnown(t, "squared", "logistic"), rapid.SampledFrom([]float64{1, 10, 100, 1000}).Draw(t, "λL")
		method := proxpoint.RestartACG{LineSearch: k.fixed(1), Reach: reach, Convexity: core.Convexity{Penalty: new(0.0)}}
		mu := 0.0
		if rapid.Bool().Draw(t, "μ known") {
			method.Convexity, mu = core.Convexity{Loss: k.lossMu}, k.lossMu+k.penaltyMu
		}
		lambda, restarts, began := reach/k.lipschitz, 0, 0
		longest := math.Ceil(min(2*math.Sqrt(6*reach), (0.5+math.Sqrt(reach))*math.Log(6*reach)))
		k.follow(method, 3*steps, func(step int, state oracle.State, excess float64) {
			atMost(t, step, "the inner run", float64(step-began), longest)
			if state.Restarts > restarts {
				restarts, began = state.Restarts, step
			}
			if outer := float64(restarts); outer > 0 {
				atMost(t, step, "the error", excess, 2*k.distance2/(lambda*outer*outer))
				atMost(t, step, "the error", excess, k.distance2/(2*state.Guarantee))
				atMost(t, step, "the least B_k", min(1e30, lambda*math.Pow(1+math.Sqrt(lambda*mu)/2, 2*outer-2)), state.Guarantee)
			}
		})
	})
}

// Liang, section 3.1: MPB is an instance of HPE, and so inherits its bound.
func TestMPBBound(t *testing.T) {
	testkit.Long(t)
	rapid.Check(t, func(t *rapid.T) {
		k := drawKnown(t, "absolute")
		method := proxpoint.MPB{
			Step: rapid.SampledFrom([]float64{0.3, 10}).Draw(t, "λ"), Delta: 0.01,
			Cuts: rapid.SampledFrom([]int{2, 5, 30}).Draw(t, "cuts"), Reset: rapid.Bool().Draw(t, "reset"),
		}
		k.follow(method, steps, func(step int, state oracle.State, excess float64) {
			atMost(t, step, "the error", excess, method.Delta+k.distance2/(2*method.Step*float64(state.Restarts)))
		})
	})
}

// Every method that keeps a guarantee A_k has F(x_k) − F* ≤ d0²/(2A_k), which is
// Florea's (2.37) and (3.22), and A_k grows as fast as its paper says.
func TestGuarantees(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := drawKnown(t, "squared", "logistic")
		search, worst := k.fixed(1), k.lipschitz
		if rapid.Bool().Draw(t, "line search") {
			search.Fixed, worst = false, 2*k.lipschitz // L_u
		}
		bundle := memory.Bundle{Size: rapid.SampledFrom([]int{1, 2, 4, 16}).Draw(t, "bundle"), MaxNorm: rapid.Bool().Draw(t, "max-norm")}
		convex, strongly := core.Convexity{Penalty: new(0.0)}, core.Convexity{Loss: k.lossMu}
		restart := &memory.Restart{Hard: rapid.Bool().Draw(t, "hard"), Growth: rapid.SampledFrom([]float64{0, k.lossMu}).Draw(t, "growth")}
		q := (k.lossMu + k.penaltyMu) / (worst + k.penaltyMu)

		linear := func(n float64) float64 { return n / (worst + k.penaltyMu) }
		quadratic := func(n float64) float64 { return (n + 1) * (n + 1) / (4 * worst) }
		geometric := func(n float64) float64 { return max(quadratic(n), math.Pow(1+math.Sqrt(q)/2, 2*n-2)/worst) }
		none := func(float64) float64 { return 0 }
		for _, c := range []struct {
			method solvers.Method
			least  func(steps float64) float64
		}{
			{proxgrad.ISTA{LineSearch: search}, linear},
			{proxgrad.FISTA{LineSearch: search}, quadratic},
			{proxgrad.FISTA{LineSearch: search, Damping: 2}, quadratic},
			{proxgrad.FISTA{LineSearch: search, Monotone: true}, quadratic},
			{proxgrad.FISTA{LineSearch: search, Restart: proxgrad.FunctionRestart{}}, none},
			{proxgrad.FISTA{LineSearch: search, Restart: proxgrad.SpeedRestart{}, KeepStep: true}, none},
			{proxgrad.APG{LineSearch: search}, quadratic},
			{proxpoint.ACG{LineSearch: search, Convexity: convex}, quadratic},
			{proxpoint.ACG{LineSearch: search, Convexity: strongly}, geometric},
			{memory.GMM{LineSearch: search, Bundle: bundle}, linear},
			{memory.AGMM{LineSearch: search, Bundle: bundle, Convexity: convex}, quadratic},
			{memory.AGMM{LineSearch: search, Bundle: bundle, Convexity: strongly}, geometric},
			{memory.AGMM{LineSearch: search, Bundle: bundle, Restart: restart}, none},
		} {
			name, last := c.method.Name(), math.Inf(1)
			k.follow(c.method, steps/2, func(step int, state oracle.State, excess float64) {
				atMost(t, step, name+"'s error", excess, k.distance2/(2*state.Guarantee))
				atMost(t, step, name+"'s least A_k", c.least(float64(step)), state.Guarantee)
				if slices.Contains([]string{"ista", "monotone-fista", "function-restart", "acg", "gmm"}, name) {
					atMost(t, step, name+"'s rise", excess-last, 0)
				}
				last = excess
			})
		}
	})
}

// Florea, (3.60): with a known growth constant, each run cuts the error by e².
func TestEachRestartContracts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, restarts := drawKnown(t, "squared"), 0
		last, _ := k.evaluate(k.start)
		method := memory.AGMM{
			Bundle:  memory.Bundle{Size: rapid.SampledFrom([]int{1, 8}).Draw(t, "bundle")},
			Restart: &memory.Restart{Growth: k.lossMu, Hard: rapid.Bool().Draw(t, "hard")},
		}
		k.follow(method, 3*steps, func(step int, state oracle.State, excess float64) {
			if state.Restarts > restarts {
				atMost(t, step, "the error", excess, last/(math.E*math.E))
				last, restarts = excess, state.Restarts
			}
		})
		if restarts == 0 && k.lossMu > k.lipschitz/1000 {
			t.Fatal("there was no restart")
		}
	})
}

func TestABundleOfOneGivesThePlainMethods(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := drawKnown(t, "squared", "logistic")
		search, one, convex := k.fixed(1), memory.Bundle{Size: 1}, core.Convexity{Penalty: new(0.0)}
		for _, pair := range [][2]solvers.Method{
			{proxgrad.ISTA{LineSearch: search}, memory.GMM{LineSearch: search, Bundle: one}},
			{proxgrad.FISTA{LineSearch: search}, memory.AGMM{LineSearch: search, Bundle: one, Convexity: convex}},
		} {
			var path [][]float64
			k.follow(pair[0], 40, func(_ int, state oracle.State, _ float64) { path = append(path, slices.Clone(state.Point.X)) })
			k.follow(pair[1], 40, func(step int, state oracle.State, _ float64) {
				testkit.AllNear(t, pair[1].Name(), state.Point.X, path[step-1], 1e-10)
			})
		}
	})
}

// Bao and others, Proposition 2: restarts that are at most K steps apart improve the rate of Theorem 2 by the ϑ of (44).
func TestBoundedRestartsImproveTheRate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, share := drawKnown(t, "squared"), rapid.Float64Range(0.5, 0.99).Draw(t, "Ls")
		var errors []float64
		longest, last, restarts := 2, 0, 0
		k.follow(proxgrad.FISTA{LineSearch: k.fixed(share), Restart: proxgrad.GradientRestart{}}, steps, func(step int, state oracle.State, _ float64) {
			errors, longest = append(errors, k.norm2(state.Point.X, k.solution)), max(longest, step-last)
			if state.Restarts > restarts {
				last, restarts = step, state.Restarts
			}
		})
		mus, gain := k.lossMu*share/k.lipschitz, 0.0
		for l, momentum := 2, 1.0; l <= longest; l++ {
			momentum = (1 + math.Sqrt(1+4*momentum*momentum)) / 2
			gain = max(gain, math.Pow(max(1/momentum, 1-mus*(momentum-1)), 1/float64(l)))
		}
		for n, got := range errors {
			atMost(t, n+1, "‖x − x*‖²", got, (1-mus)*math.Pow(gain*(1-(1-share)*mus/3), float64(n))*k.distance2)
		}
	})
}
