package qp_test

import (
	"context"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/qp"
	"github.com/reprise-opt/reprise/solvers"
)

var inf = math.Inf(1)

func solve(t testkit.T, problem qp.Problem, settings qp.Settings, want core.Status) *qp.Result {
	t.Helper()
	result := testkit.Must(qp.Solve(context.Background(), problem, settings))
	if result.Status != want {
		t.Fatalf("%s after %d iterations, at residuals of %v; want %s", result.Status, result.Iterations, result.Relative, want)
	}
	return result
}

func times(a mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}

// planted builds a program around a point that meets the KKT conditions, with every kind of bound, including degenerate
// ones. It also returns the optimal objective.
func planted(random testkit.Random, n, m, rank int) (qp.Problem, float64) {
	p, a, x := mat.NewDense(n, n, nil), random.Matrix(m, n, 0.5), random.Vector(n)
	if rank > 0 {
		root := random.Matrix(rank, n, 0.7)
		p.Mul(root.T(), root)
	}
	values := append(slices.Clone(x), times(a, x)...)
	lower, upper, w := make([]float64, n+m), make([]float64, n+m), make([]float64, n+m)
	for k, c := range values {
		size := 0.1 + random.Float64()
		kind := [][3]float64{
			{-inf, inf, 0}, {c - size, inf, 0}, {c - size, c + size, 0}, {c, inf, 0},
			{c, inf, -size}, {-inf, c, size}, {c - 1, c, size}, {c, c, size - 0.6},
		}[random.IntN(8)]
		lower[k], upper[k], w[k] = kind[0], kind[1], kind[2]
	}
	q := times(p, x)
	floats.Add(q, w[:n])
	floats.Add(q, times(a.T(), w[n:]))
	floats.Scale(-1, q)
	problem := qp.Problem{P: p, Linear: q, A: a, Lower: lower[:n], Upper: upper[:n], RowLower: lower[n:], RowUpper: upper[n:]}
	return problem, floats.Dot(x, times(p, x))/2 + floats.Dot(q, x)
}

func drawPlanted(t *rapid.T) (qp.Problem, float64) {
	n := rapid.IntRange(1, 25).Draw(t, "n")
	return planted(testkit.Draw(t), n, rapid.IntRange(1, 25).Draw(t, "m"), rapid.IntRange(0, n).Draw(t, "rank"))
}

func TestPlantedOptimaAreFound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		problem, optimum := drawPlanted(t)
		result := solve(t, problem, qp.Settings{}, core.Optimal)
		testkit.Near(t, "objective", result.Objective, optimum, 1e-6*max(1, math.Abs(optimum)))
		sum := times(problem.P, result.X)
		for _, term := range [][]float64{problem.Linear, result.BoundMultipliers, times(problem.A.T(), result.Multipliers)} {
			floats.Add(sum, term)
		}
		testkit.Near(t, "dual residual", result.Residuals.Dual, floats.Norm(sum, inf), 1e-9)
		if again := solve(t, problem, qp.Settings{Start: result.Point}, core.Optimal); again.Iterations > 0 {
			t.Fatalf("a start at the solution took %d iterations", again.Iterations)
		}
	})
}

func TestUnitsChangeNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		problem, optimum := drawPlanted(t)
		units := rapid.SampledFrom([]float64{1e-30, 1e-6, 1, 1e7, 1e30})
		length, objectiveScale := units.Draw(t, "length"), units.Draw(t, "worth")
		p, a := problem.P.(*mat.Dense), problem.A.(*mat.Dense)
		p.Scale(objectiveScale/length/length, p)
		floats.Scale(objectiveScale/length, problem.Linear)
		floats.Scale(length, problem.Lower)
		floats.Scale(length, problem.Upper)
		for i := range problem.RowLower {
			unit := units.Draw(t, "row")
			floats.Scale(unit/length, a.RawRowView(i))
			problem.RowLower[i] *= unit
			problem.RowUpper[i] *= unit
		}
		testkit.Near(t, "objective", solve(t, problem, qp.Settings{}, core.Optimal).Objective/objectiveScale, optimum, 1e-6*max(1, math.Abs(optimum)))
	})
}

func eachMethod(t *testing.T, test func(t *testing.T, settings qp.Settings)) {
	for _, name := range solvers.EqualityMethodNames() {
		t.Run(name, func(t *testing.T) { test(t, qp.Settings{Method: testkit.Must(solvers.MethodByName(name, nil))}) })
	}
}

func TestEveryMethodReachesAPlantedOptimum(t *testing.T) {
	eachMethod(t, func(t *testing.T, settings qp.Settings) {
		for seed := range uint64(4) {
			problem, optimum := planted(testkit.Seeded(seed), 10, 6, 10-3*int(seed))
			testkit.Near(t, "objective", solve(t, problem, settings, core.Optimal).Objective, optimum, 1e-6*math.Abs(optimum))
		}
	})
}

func TestProblemsWithNoSolutionAreProvedSo(t *testing.T) {
	testkit.Long(t)
	twice := mat.NewDense(2, 2, []float64{1, -1, 2, -2})
	eachMethod(t, func(t *testing.T, settings qp.Settings) {
		// The objective also falls for ever, but no point is feasible.
		clash := qp.Problem{Linear: []float64{-1, -1}, A: twice, RowLower: []float64{1, -inf}, RowUpper: []float64{inf, 1.999}}
		ray := solve(t, clash, settings, core.Infeasible).Ray
		testkit.Near(t, "the rows' weights", ray[0]/ray[1], -2, 1e-8)

		valley := qp.Problem{P: mat.NewSymDense(2, []float64{1, -1, -1, 1}), Linear: []float64{-1, 0}, A: twice, RowLower: []float64{1, 0}}
		result := solve(t, valley, settings, core.Unbounded)
		if ray = result.Ray; ray[0] <= 0 || math.Abs(ray[0]-ray[1]) > 1e-8 || result.X[0]-result.X[1] < 1-1e-8 {
			t.Errorf("the ray is %v, from %v", ray, result.X)
		}
		solve(t, qp.Problem{Linear: []float64{1}, Lower: []float64{2}, Upper: []float64{1}}, settings, core.Infeasible)
		solve(t, qp.Problem{Linear: []float64{1}}, settings, core.Unbounded)
		solve(t, qp.Problem{Linear: []float64{0}, A: mat.NewDense(1, 1, nil), RowLower: []float64{1}}, settings, core.Infeasible)
	})
}

func TestARowThatCutsOffTheOptimumOfAnLPMakesItInfeasible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 15).Draw(t, "n")
		problem, optimum := planted(testkit.Draw(t), n, rapid.IntRange(1, 15).Draw(t, "m"), 0)
		var a mat.Dense
		a.Stack(problem.A, mat.NewDense(1, n, problem.Linear))
		problem.A, problem.RowLower, problem.RowUpper = &a, append(problem.RowLower, -inf), append(problem.RowUpper, optimum-0.1)
		solve(t, problem, qp.Settings{}, core.Infeasible)
	})
}

func TestSolutionsOfAllZeros(t *testing.T) {
	a, zeros := mat.NewDense(2, 2, []float64{1, 3, 2, -1}), make([]float64, 2)
	for _, problem := range []qp.Problem{
		{Linear: []float64{1, 2}, A: a, RowLower: zeros, RowUpper: zeros},
		{Linear: []float64{1, 2}, A: a, RowLower: zeros, Lower: zeros},
		{Linear: zeros, A: a, RowLower: []float64{1, 1}},
		{Linear: []float64{0, 1}, A: a, RowLower: []float64{1, 1}, Lower: zeros},
	} {
		testkit.Near(t, "objective", solve(t, problem, qp.Settings{}, core.Optimal).Objective, 0, 1e-12)
	}
}

func TestAWarmStartSavesSteps(t *testing.T) {
	problem, _ := planted(testkit.Seeded(5), 40, 15, 40)
	first := solve(t, problem, qp.Settings{}, core.Optimal)
	floats.AddScaled(problem.Linear, 1e-3, testkit.Seeded(6).Vector(40))
	cold, warm := solve(t, problem, qp.Settings{}, core.Optimal), solve(t, problem, qp.Settings{Start: first.Point}, core.Optimal)
	testkit.Near(t, "objective", warm.Objective, cold.Objective, 1e-6*math.Abs(cold.Objective))
	if 2*warm.Iterations > cold.Iterations {
		t.Errorf("%d iterations warm, and %d cold", warm.Iterations, cold.Iterations)
	}
}

func TestLimits(t *testing.T) {
	problem, _ := planted(testkit.Seeded(1), 20, 10, 10)
	solve(t, problem, qp.Settings{MaxIterations: 1}, core.IterationLimit)
	solve(t, problem, qp.Settings{TimeLimit: 1}, core.TimeLimit)
	solve(t, problem, qp.Settings{Tolerance: 1e-30}, core.Stalled)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if result := testkit.Must(qp.Solve(ctx, problem, qp.Settings{Progress: func(int, qp.Residuals) { cancel() }})); result.Status != core.Interrupted {
		t.Errorf("a cancelled solve is %s", result.Status)
	}
}

func TestFaults(t *testing.T) {
	q, square := []float64{1, 1}, func(v ...float64) mat.Matrix { return mat.NewDense(2, 2, v) }
	for phrase, problem := range map[string]qp.Problem{
		"no variables":                   {},
		"entry 1 of Linear is NaN":       {Linear: []float64{0, math.NaN()}},
		"entry (0, 1) of A is +Inf":      {Linear: q, A: square(0, inf, 0, 0)},
		"RowUpper has 1 values for 2":    {Linear: q, A: square(1, 0, 0, 1), RowUpper: []float64{1}},
		"entry 0 of Lower is +Inf":       {Linear: q, Lower: []float64{inf, 0}},
		"P has 1 columns for 2":          {Linear: q, P: mat.NewDense(1, 1, nil)},
		"give both triangles":            {Linear: q, P: square(2, 1, 0, 2)},
		"Hessian is indefinite":          {Linear: q, P: square(1, 1.01, 1.01, 1)},
		"indefinite, as its row 1":       {Linear: q, P: square(1, 0, 0, -1e-9)},
		"not convex: its Hessian is ind": {Linear: q, P: square(1, 0, 0, 1), Maximize: true},
	} {
		_, err := qp.Solve(t.Context(), problem, qp.Settings{})
		testkit.ErrorWith(t, err, phrase)
	}
}

func TestMarosMeszaros(t *testing.T) {
	testkit.Long(t)
	for folder, ending := range map[string]string{"qp/": ".QPS", "qp-hard/": ".QPS.xz"} {
		for _, line := range strings.Split(strings.TrimSpace(string(testkit.Must(os.ReadFile(testkit.Data(t, folder+"optima.tsv"))))), "\n")[1:] {
			fields := strings.Fields(line)
			t.Run(fields[0], func(t *testing.T) {
				if fields[0] == "CVXQP1_L" && blas.Available()[0] != blas.Native {
					t.Skip("which is slow in pure Go")
				}
				file := testkit.Must(formats.ReadQPFile(t.Context(), testkit.Data(t, folder+fields[0]+ending)))
				result, optimum := solve(t, file.Problem, qp.Settings{}, core.Optimal), testkit.Must(strconv.ParseFloat(fields[3], 64))
				testkit.Near(t, "objective", result.Objective, optimum, 1e-6*max(1, math.Abs(optimum)))
				if result.Indefinite != (fields[0] == "VALUES") {
					t.Errorf("Indefinite is %v", result.Indefinite)
				}
			})
		}
	}
}
