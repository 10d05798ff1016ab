package solvers_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/oracle"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/solvers"
)

func eachEqualityMethod(t *testing.T, test func(t *testing.T, settings solvers.Settings)) {
	for _, name := range solvers.EqualityMethodNames() {
		t.Run(name, func(t *testing.T) {
			test(t, solvers.Settings{Method: testkit.Must(solvers.MethodByName(name, nil)), Tolerance: 1e-9})
		})
	}
}

func solveConstrained(t *testing.T, problem core.Problem, settings solvers.Settings) core.Result {
	t.Helper()
	result := testkit.Must(solvers.Solve(t.Context(), problem, settings))
	if result.Status != core.Optimal {
		t.Fatalf("%s after %d iterations, at a residual of %g", result.Status, result.Iterations, result.Certificate.Relative)
	}
	return result
}

// leastSquaresOnAPlane returns a problem, in the given unit of x, with the
// solution of its KKT system.
func leastSquaresOnAPlane(seed uint64, unit float64) (problem core.Problem, x, multipliers []float64) {
	const rows, n, m = 30, 12, 4
	random := testkit.Seeded(seed)
	a, c, y, d := random.Matrix(rows, n, 1), random.Matrix(m, n, 1), random.Vector(rows), random.Vector(m)
	kkt, right := mat.NewDense(n+m, n+m, nil), mat.NewVecDense(n+m, append(make([]float64, n), d...))
	kkt.Slice(0, n, 0, n).(*mat.Dense).Mul(a.T(), a)
	kkt.Slice(n, n+m, 0, n).(*mat.Dense).Copy(c)
	kkt.Slice(0, n, n, n+m).(*mat.Dense).Scale(rows, c.T())
	right.SliceVec(0, n).(*mat.VecDense).MulVec(a.T(), mat.NewVecDense(rows, y))
	if err := right.SolveVec(kkt, right); err != nil {
		panic(err)
	}
	floats.Scale(unit, y)
	floats.Scale(unit, d)
	problem = core.Problem{Matrix: a, Loss: testkit.Must(core.Squared(y, nil)), Equalities: &core.Equalities{Matrix: c, Target: d}}
	return problem, right.RawVector().Data[:n], right.RawVector().Data[n:]
}

func TestEqualityMethodsAgreeWithADirectKKTSolve(t *testing.T) {
	eachEqualityMethod(t, func(t *testing.T, settings solvers.Settings) {
		for seed, unit := range []float64{1, 1, 1e-50, 1e50} {
			problem, x, multipliers := leastSquaresOnAPlane(uint64(seed), unit)
			result := solveConstrained(t, problem, settings)
			warm := settings
			warm.Start, warm.StartMultipliers = result.X, result.Multipliers
			if again := solveConstrained(t, problem, warm); again.Iterations > 0 {
				t.Errorf("a start at the solution took %d iterations", again.Iterations)
			}
			floats.Scale(1/unit, result.X)
			floats.Scale(1/unit, result.Multipliers)
			testkit.AllNear(t, "x", result.X, x, 1e-7)
			testkit.AllNear(t, "multipliers", result.Multipliers, multipliers, 1e-7)
		}
	})
}

func TestBasisPursuitMatchesTheSimplexMethod(t *testing.T) {
	testkit.Long(t)
	const m, n = 6, 15
	random := testkit.Seeded(3)
	c, d := random.Matrix(m, n, 1), random.Vector(m)
	var negated, split mat.Dense
	negated.Scale(-1, c)
	split.Augment(c, &negated)
	cost := make([]float64, 2*n)
	floats.AddConst(1, cost)
	want, _, err := lp.Simplex(cost, &split, d, 1e-12, nil)
	if err != nil {
		t.Fatal(err)
	}
	eachEqualityMethod(t, func(t *testing.T, settings solvers.Settings) {
		// The second is a caller's own penalty, as far as the solver can tell.
		for _, penalty := range []core.Penalty{core.L1(1), struct{ core.Separable }{core.L1(1)}} {
			result := solveConstrained(t, core.Problem{Penalty: penalty, Equalities: &core.Equalities{Matrix: c, Target: d}}, settings)
			testkit.Near(t, "‖x‖₁", result.Objective, want, 1e-7)
		}
	})
}

// A product is greatest, for a given sum, where all entries are equal.
func TestEqualitiesWithAFunctionThatHasADomain(t *testing.T) {
	barrier := core.Function(3, func(grad, x []float64) (sum float64) {
		if floats.Min(x) <= 0 {
			return math.Inf(1)
		}
		for j, v := range x {
			grad[j], sum = -1/v, sum-math.Log(v)
		}
		return sum
	})
	eachEqualityMethod(t, func(t *testing.T, settings solvers.Settings) {
		settings.Start = []float64{0.1, 2, 5}
		sum := &core.Equalities{Matrix: mat.NewDense(1, 3, []float64{1, 1, 1}), Target: []float64{6}}
		result := solveConstrained(t, core.Problem{Loss: barrier, Equalities: sum}, settings)
		testkit.AllNear(t, "x and λ", append(result.X, result.Multipliers...), []float64{2, 2, 2, 0.5}, 1e-7)
	})
}

func TestClashingEqualitiesAreNeverOptimal(t *testing.T) {
	eachEqualityMethod(t, func(t *testing.T, settings solvers.Settings) {
		settings.Tolerance, settings.MaxIterations = 1e-4, 5000
		clash := &core.Equalities{Matrix: mat.NewDense(2, 2, []float64{1, -1, 1, -1}), Target: []float64{1, 2}}
		if result := testkit.Must(solvers.Solve(t.Context(), core.Problem{Penalty: core.L2(1), Equalities: clash}, settings)); result.Status == core.Optimal {
			t.Errorf("optimal at %v", result.X)
		}
	})
}

func TestAConstrainedStepAllocatesNothing(t *testing.T) {
	eachEqualityMethod(t, func(t *testing.T, settings solvers.Settings) {
		problem, _, _ := leastSquaresOnAPlane(1, 1)
		o, start, err := oracle.Of(problem, blas.Backend{}, nil)
		o.Tolerance = 1e-6
		if n := testing.AllocsPerRun(200, settings.Method.Start(o, testkit.Must(start, err)).Step); n > 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

func TestFaultsInEqualities(t *testing.T) {
	good, _, _ := leastSquaresOnAPlane(1, 1)
	c := good.Equalities.Matrix
	method := func(name string) solvers.Settings {
		return solvers.Settings{Method: testkit.Must(solvers.MethodByName(name, nil))}
	}
	for phrase, test := range map[string]struct {
		equalities *core.Equalities
		settings   solvers.Settings
	}{
		"4 rows, but their target has 1":   {equalities: &core.Equalities{Matrix: c, Target: []float64{1}}},
		"equality 1 (counting from 0)":     {equalities: &core.Equalities{Matrix: c, Target: []float64{1, math.NaN(), 1, 1}}},
		"1 columns for 12 variables":       {equalities: &core.Equalities{Matrix: mat.NewDense(1, 1, nil), Target: []float64{1}}},
		"a matrix or an operator":          {equalities: &core.Equalities{Target: []float64{1}}},
		"2 multipliers for 4 equalities":   {good.Equalities, solvers.Settings{StartMultipliers: []float64{1, 2}}},
		"choose one of auto, ialm, ifalm,": {good.Equalities, method("fista")},
		"is for problems with equality":    {nil, method("ialm")},
	} {
		problem := good
		problem.Equalities = test.equalities
		_, err := solvers.Solve(t.Context(), problem, test.settings)
		testkit.ErrorWith(t, err, phrase)
	}
}
