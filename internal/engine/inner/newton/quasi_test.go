package newton_test

import (
	"math"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/engine/certify"
	"github.com/reprise-opt/reprise/internal/engine/enginetest"
	"github.com/reprise-opt/reprise/internal/engine/inner"
	"github.com/reprise-opt/reprise/internal/engine/inner/newton"
	"github.com/reprise-opt/reprise/internal/engine/problem"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// nestedFields returns a logistic LASSO on one-hot fields with Zipf frequencies. Every other field is a coarsening of the field before it.
func nestedFields(random testkit.Random, rows int) *problem.Problem {
	const fields, levels = 6, 400
	zipf := func() int { return min(int(math.Pow(levels+1, random.Float64())), levels) - 1 }
	parent, effect := make([]int, fields*levels), random.Vector(fields*levels)
	for j := range parent {
		parent[j] = zipf()
	}
	start, columns, values, y := []int{0}, []int32{}, []float64{}, make([]float64, rows)
	for i := range y {
		for field := 0; field < fields; field += 2 {
			fine := field*levels + zipf()
			coarse := (field+1)*levels + parent[fine]
			columns, values = append(columns, int32(fine), int32(coarse)), append(values, 1, 1)
			y[i] += (effect[fine] + effect[coarse]) / 2
		}
		start, y[i] = append(start, len(columns)), math.Copysign(1, y[i]+random.NormFloat64())
	}
	a := testkit.Must(sparse.New(rows, fields*levels, start, columns, values))
	given := core.Problem{Matrix: a, Intercept: true, Loss: testkit.Must(core.Logistic(y, nil)), Penalty: core.L1(1)}
	return testkit.Must(problem.New(given, blas.Backend{}))
}

// The solver's own estimate of the gap must satisfy the certifier, and nested columns must not make it crawl.
func TestQuasiNewtonStepsSurviveNestedColumns(t *testing.T) {
	const lambda, tolerance, mostSteps = 2e-5, 1e-7, 110
	p := nestedFields(testkit.Seeded(1), 60000)
	all := make([]int32, p.Cols)
	for j := range all {
		all[j] = int32(j)
	}
	s := enginetest.Subproblem(p, all, lambda)
	outcome := newton.ByQuasiNewton.New(s).Improve(t.Context(), inner.Goal{Gap: tolerance * p.Null.Objective / 2})
	verdict := certify.New(p, lambda, tolerance, nil).Certify([]certify.Candidate{{Point: s.Point(), Lambda: lambda}})[0]
	if verdict.Status != core.Optimal || outcome.Steps > mostSteps {
		t.Errorf("the relative gap is %.2g after %d steps, and should be %v within %d", verdict.Certificate.Relative, outcome.Steps, tolerance, mostSteps)
	}
}
