package solvers_test

import (
	"context"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/solvers/proxgrad"
	"github.com/reprise-opt/reprise/sparse"
)

func lasso(seed uint64) core.Problem {
	random := testkit.Seeded(seed)
	return core.Problem{
		Matrix: random.Matrix(40, 60, 1), Intercept: true,
		Loss: testkit.Must(core.Squared(random.Vector(40), nil)), Penalty: core.L1(0.02),
	}
}

func solve(t *testing.T, problem core.Problem, settings solvers.Settings, want core.Status) core.Result {
	t.Helper()
	result, err := solvers.Solve(t.Context(), problem, settings)
	if err != nil || result.Status != want {
		t.Fatalf("got %+v and the error %v, want the status %s", result.Report, err, want)
	}
	return result
}

// methodsFor returns the methods meant for a loss, with their defaults.
func methodsFor(loss core.Loss) (all []solvers.Method) {
	for _, name := range solvers.MethodNames(loss) {
		all = append(all, testkit.Must(solvers.MethodByName(name, nil)))
	}
	return all
}

func TestEarlyEndingsKeepTheBestPointAndAValidGap(t *testing.T) {
	problem := lasso(1)
	optimum := solve(t, problem, solvers.Settings{Tolerance: 1e-12}, core.Optimal).Objective
	expired, cancel := context.WithDeadline(t.Context(), time.Unix(0, 0))
	defer cancel()
	cancelled, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	for _, c := range []struct {
		ctx      context.Context
		settings solvers.Settings
		want     core.Status
	}{
		{t.Context(), solvers.Settings{MaxIterations: 33}, core.IterationLimit},
		{t.Context(), solvers.Settings{TimeLimit: time.Nanosecond}, core.TimeLimit},
		{expired, solvers.Settings{}, core.TimeLimit},
		{cancelled, solvers.Settings{}, core.Interrupted},
		{t.Context(), solvers.Settings{Tolerance: 1e-16}, core.Stalled},
	} {
		lowest := math.Inf(1)
		c.settings.Method, c.settings.CheckEvery = proxgrad.FISTA{}, 1
		c.settings.Progress = func(p solvers.Progress) {
			if lowest = min(lowest, p.Objective); c.want == core.Interrupted && p.Iteration == 20 {
				interrupt()
			}
		}
		result := testkit.Must(solvers.Solve(c.ctx, problem, c.settings))
		if result.Status != c.want || result.Certificate.Gap < result.Objective-optimum {
			t.Errorf("want %s with a gap above %g, got %+v", c.want, result.Objective-optimum, result.Report)
		}
		testkit.Near(t, "objective", result.Objective, lowest, 1e-14)
		if limit := map[core.Status]int{core.IterationLimit: 33, core.Interrupted: 21, core.Stalled: 20000}[c.want]; result.Iterations > limit {
			t.Errorf("%s after %d iterations, want at most %d", c.want, result.Iterations, limit)
		}
	}
}

func TestBoxWithTheIdentityIsAProjection(t *testing.T) {
	problem := core.Problem{Loss: testkit.Must(core.Squared([]float64{-3, 1.5, 9}, nil)), Penalty: core.Box(1, 2)}
	result := solve(t, problem, solvers.Settings{Tolerance: 1e-13, Start: []float64{7, 7, 7}}, core.Optimal)
	testkit.AllNear(t, "x", result.X, []float64{1, 1.5, 2}, 1e-5)
	if result.Certificate.Kind != core.DualityGap {
		t.Errorf("a box has a finite gap, but got %+v", result.Certificate)
	}
}

func TestNNLSMeetsItsOptimalityConditions(t *testing.T) {
	random := testkit.Seeded(2)
	a, y := random.Matrix(50, 20, 1), random.Vector(50)
	problem := core.Problem{Matrix: a, Loss: testkit.Must(core.Squared(y, nil)), Penalty: core.NonNegative()}
	result := solve(t, problem, solvers.Settings{Tolerance: 1e-11}, core.Optimal)
	var residual, grad mat.VecDense
	residual.MulVec(a, mat.NewVecDense(20, result.X))
	residual.SubVec(&residual, mat.NewVecDense(50, y))
	grad.MulVec(a.T(), &residual)
	for j, x := range result.X {
		testkit.Near(t, "min(x, gradient)", min(x, grad.AtVec(j)), 0, 1e-8)
	}
	if result.Certificate.Kind != core.Residual || !math.IsInf(result.Certificate.Gap, 1) {
		t.Errorf("NNLS has no finite gap, but got %+v", result.Certificate)
	}
}

type matrixFree struct{ mat.Matrix }

func (a matrixFree) Apply(dst, x []float64) {
	mat.NewVecDense(len(dst), dst).MulVec(a.Matrix, mat.NewVecDense(len(x), x))
}

func (a matrixFree) ApplyTranspose(dst, y []float64) { matrixFree{a.T()}.Apply(dst, y) }

// ownPenalty hides that a penalty is built in.
type ownPenalty struct{ core.Separable }

func TestCallersOwnPartsGiveTheBuiltInAnswer(t *testing.T) {
	builtIn := lasso(3)
	want := solve(t, builtIn, solvers.Settings{Tolerance: 1e-13}, core.Optimal)
	for name, change := range map[string]func(*core.Problem){
		"operator": func(p *core.Problem) { p.Matrix, p.Operator = nil, matrixFree{p.Matrix} },
		"loss":     func(p *core.Problem) { p.Loss = core.Function(40, builtIn.Loss.Evaluate) },
		"penalty":  func(p *core.Problem) { p.Penalty = ownPenalty{core.L1(0.02)} },
		"metric":   func(p *core.Problem) { p.Metric = testkit.Seeded(1).Positive(60) },
	} {
		problem := builtIn
		change(&problem)
		got := solve(t, problem, solvers.Settings{Tolerance: 1e-11}, core.Optimal)
		testkit.AllNear(t, name, append(got.X, got.Intercept), append(want.X, want.Intercept), 1e-7)
		if hasGap := name == "operator" || name == "metric"; hasGap != (got.Certificate.Kind == core.DualityGap) {
			t.Errorf("%s: got the certificate %s", name, got.Certificate.Kind)
		}
	}
}

// Σ c_j x_j − log x_j has a domain, no Lipschitz gradient, and its minimum at 1/c.
func TestOwnFunctionInAnyUnits(t *testing.T) {
	testkit.Long(t)
	c := []float64{0.1, 1, 30}
	for _, method := range methodsFor(lasso(1).Loss) {
		for _, units := range [][2]float64{{1, 1}, {1e-60, 1}, {1e60, 1e-30}} {
			height, width := units[0], units[1]
			barrier := core.Function(3, func(grad, x []float64) (value float64) {
				for j := range x {
					u := x[j] / width
					if u <= 0 {
						return math.Inf(1)
					}
					value, grad[j] = value+height*(c[j]*u-math.Log(u)), height*(c[j]-1/u)/width
				}
				return value
			})
			settings := solvers.Settings{Method: method, Tolerance: 1e-7, Start: []float64{width, width, width}}
			x := solve(t, core.Problem{Loss: barrier}, settings, core.Optimal).X
			floats.Scale(1/width, x)
			testkit.AllNear(t, method.Name(), x, []float64{10, 1, 1.0 / 30}, 1e-3)
		}
	}
}

func TestASteepStartDoesNotLoosenTheTolerance(t *testing.T) {
	barrier := core.Function(1, func(grad, x []float64) float64 {
		grad[0] = 1 - 1/x[0]
		return x[0] - math.Log(max(x[0], 0))
	})
	testkit.Near(t, "objective", solve(t, core.Problem{Loss: barrier}, solvers.Settings{Start: []float64{1e-9}}, core.Optimal).Objective, 1, 1e-4)
}

func TestAMinimumOnTheEdgeOfTheDomainEndsEveryMethod(t *testing.T) {
	edge := core.Function(2, func(grad, x []float64) float64 {
		if grad[0], grad[1] = x[0]+1, (x[1]-1)/100; min(x[0], x[1]) < 0 {
			return math.Inf(1)
		}
		return grad[0]*grad[0]/2 + 50*grad[1]*grad[1]
	})
	for _, method := range methodsFor(edge) {
		result, err := solvers.Solve(t.Context(), core.Problem{Loss: edge}, solvers.Settings{Method: method, Start: []float64{5, 5}, MaxIterations: 3000})
		if err == nil && result.Status == core.Optimal {
			t.Errorf("%s: the gradient is not 0 anywhere in the domain, but got %+v", method.Name(), result)
		}
	}
}

func TestAWarmStartKeepsTheGuaranteeWithAnIntercept(t *testing.T) {
	problem := core.Problem{
		Matrix: mat.NewDense(4, 1, []float64{1, 2, 3, 4}), Intercept: true,
		Loss: testkit.Must(core.Squared([]float64{1, 3, 2, 5}, nil)), Penalty: core.L2(100),
	}
	const variance, slope = 1.25, 1.375 / 101.25
	optimum := (2.1875 - 1.375*slope) / 2
	for _, method := range methodsFor(problem.Loss) {
		solve(t, problem, solvers.Settings{Method: method, Start: []float64{0}, Tolerance: 1e-10, CheckEvery: 1, Progress: func(p solvers.Progress) {
			if bound := variance * slope * slope / (2 * p.Guarantee); p.Objective-optimum > bound+1e-14 {
				t.Errorf("%s, iteration %d: the error %g is above %g", method.Name(), p.Iteration, p.Objective-optimum, bound)
			}
		}}, core.Optimal)
	}
}

func TestHingeLossFromAStartWhereEverySlopeIsZero(t *testing.T) {
	problem := core.Problem{
		Matrix: mat.NewDense(4, 1, []float64{-2, -1, 1, 2}), Loss: testkit.Must(core.Hinge([]float64{-1, -1, 1, 1}, nil)), Penalty: core.L1(1e-5),
	}
	settings := solvers.Settings{Start: []float64{10}, Tolerance: 1e-10, MaxIterations: 1000}
	testkit.AllNear(t, "x", solve(t, problem, settings, core.Optimal).X, []float64{1}, 1e-5)
}

func TestAFunctionThatIsFlatAtZero(t *testing.T) {
	quartic := core.Function(1, func(grad, x []float64) float64 {
		square := x[0] * x[0]
		grad[0] = 4 * square * x[0]
		return 1 + square*square
	})
	testkit.Near(t, "objective", solve(t, core.Problem{Loss: quartic}, solvers.Settings{Start: []float64{1.3}}, core.Optimal).Objective, 1, 1e-6)
}

func TestBoundsFarOffChangeNothing(t *testing.T) {
	problem := lasso(1)
	want := solve(t, problem, solvers.Settings{}, core.Optimal)
	problem.Penalty = core.Separable{L1: []float64{0.02}, Lower: []float64{-1e20}, Upper: []float64{1e20}}
	testkit.AllNear(t, "x", solve(t, problem, solvers.Settings{}, core.Optimal).X, want.X, 0)
}

func TestAFunctionWithNoMinimumIsNeverOptimal(t *testing.T) {
	slope := core.Function(1, func(grad, x []float64) float64 { grad[0] = 1; return x[0] })
	solve(t, core.Problem{Loss: slope}, solvers.Settings{MaxIterations: 5000}, core.IterationLimit)
}

type brokenOperator struct{ matrixFree }

func (a brokenOperator) Apply(dst, x []float64) { a.matrixFree.Apply(dst, x); dst[7] = math.NaN() }

type brokenPenalty struct{ core.Separable }

func (brokenPenalty) Prox(dst, _, _ []float64) { dst[2] = math.Inf(1) }

func TestBadProblemsAndSettings(t *testing.T) {
	calls := 0
	lateNaN := core.Function(40, func(grad, z []float64) float64 {
		value := lasso(1).Loss.Evaluate(grad, z)
		if calls++; calls > 20 {
			grad[5] = math.NaN()
		}
		return value
	})
	search := func(options core.LineSearch) solvers.Method { return proxgrad.FISTA{LineSearch: options} }
	type (
		p = *core.Problem
		s = *solvers.Settings
	)
	for phrase, change := range map[string]func(p, s){
		"no loss":                              func(p p, _ s) { p.Loss = nil },
		"both a matrix and an operator":        func(p p, _ s) { p.Operator = matrixFree{p.Matrix} },
		"60 rows, but the response has 40":     func(p p, _ s) { p.Matrix = p.Matrix.T() },
		"is 60 × 40, but the loss takes 40":    func(p p, _ s) { p.Matrix, p.Operator = nil, matrixFree{p.Matrix.T()} },
		"matrix is nil":                        func(p p, _ s) { p.Matrix = (*mat.Dense)(nil) },
		"metric has 1 weights":                 func(p p, _ s) { p.Metric = []float64{1} },
		"weight 0 of the metric is 0":          func(p p, _ s) { p.Metric = make([]float64, 60) },
		"gradient returned NaN in entry 5":     func(p p, _ s) { p.Loss = lateNaN },
		"loss returned the value NaN":          func(p p, _ s) { p.Loss = core.Function(40, func(_, _ []float64) float64 { return math.NaN() }) },
		"not finite at the start":              func(p p, _ s) { p.Loss = core.Function(40, func(_, _ []float64) float64 { return math.Inf(1) }) },
		"Apply returned NaN in entry 7":        func(p p, _ s) { p.Matrix, p.Operator = nil, brokenOperator{matrixFree{p.Matrix}} },
		"Prox returned +Inf in entry 2":        func(p p, _ s) { p.Penalty = brokenPenalty{} },
		"start has 2 values for 60":            func(_ p, s s) { s.Start = []float64{1, 2} },
		"entry 0 of the start is NaN":          func(_ p, s s) { s.Start = append([]float64{math.NaN()}, make([]float64, 59)...) },
		"Tolerance is NaN":                     func(_ p, s s) { s.Tolerance = math.NaN() },
		"MaxIterations is -1":                  func(_ p, s s) { s.MaxIterations = -1 },
		"fixed step needs a Lipschitz":         func(_ p, s s) { s.Method = search(core.LineSearch{Fixed: true}) },
		"increase is 0.5, but must be between": func(_ p, s s) { s.Method = search(core.LineSearch{Increase: 0.5}) },
		"a fixed step is too long":             func(_ p, s s) { s.Method = search(core.LineSearch{Fixed: true, Lipschitz: 0.01}) },
		"decrease is 2, but must be between":   func(_ p, s s) { s.Method = search(core.LineSearch{Decrease: 2}) },
	} {
		problem, settings := lasso(1), solvers.Settings{}
		change(&problem, &settings)
		_, err := solvers.Solve(t.Context(), problem, settings)
		testkit.ErrorWith(t, err, phrase)
	}
	_, err := solvers.MethodByName("newton", nil)
	testkit.ErrorWith(t, err, `"newton"`, "gradient-restart")
}

func TestStepsGrowAgain(t *testing.T) {
	var last float64
	method := proxgrad.FISTA{LineSearch: core.LineSearch{Lipschitz: 1e8}}
	solve(t, lasso(1), solvers.Settings{Method: method, Progress: func(p solvers.Progress) { last = p.Step }}, core.Optimal)
	if last < 0.01 {
		t.Errorf("the step went from 1e-8 to only %g", last)
	}
}

func TestAStepAllocatesNothing(t *testing.T) {
	random := testkit.Seeded(1)
	dense, labels := random.Matrix(700, 300, 0.3), random.Signs(700) // large enough for two threads
	for i := range 700 {
		dense.Set(i, 0, 1e6+random.NormFloat64()) // a large-mean column, which is centred in a copy
	}
	for _, backend := range testkit.Backends(2) {
		for _, a := range []mat.Matrix{dense, testkit.Must(sparse.From(dense))} {
			for _, loss := range []core.Loss{testkit.Must(core.Squared(labels, nil)), testkit.Must(core.Logistic(labels, nil)), testkit.Must(core.Hinge(labels, nil))} {
				for _, method := range methodsFor(loss) {
					o, start, err := oracle.Of(core.Problem{Matrix: a, Intercept: true, Loss: loss, Penalty: core.ElasticNet(0.001, 0.5)}, backend, nil)
					run := method.Start(o, testkit.Must(start, err))
					if allocations := testing.AllocsPerRun(20, run.Step); allocations != 0 {
						t.Errorf("%s on %T, %T, %s: %v allocations a step", method.Name(), a, loss, backend.Name(), allocations)
					}
				}
			}
		}
	}
}
