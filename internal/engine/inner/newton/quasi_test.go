package newton_test

import (
	"maps"
	"math"
	"slices"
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
func nestedFields(random testkit.Random, rows, levels int) *problem.Problem {
	const fields = 6
	zipf := func() int { return min(int(math.Pow(float64(levels+1), random.Float64())), levels) - 1 }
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

// stepsToCertify solves on all the columns, and returns the number of steps. The solver's own estimate of the gap must satisfy the certifier.
func stepsToCertify(t *testing.T, p *problem.Problem, lambda, tolerance float64) int {
	t.Helper()
	all := make([]int32, p.Cols)
	for j := range all {
		all[j] = int32(j)
	}
	s := enginetest.Subproblem(p, all, lambda)
	outcome := newton.ByQuasiNewton.New(s).Improve(t.Context(), inner.Goal{Gap: tolerance * p.Null.Objective / 2})
	verdict := certify.New(p, lambda, tolerance, nil).Certify([]certify.Candidate{{Point: s.Point(), Lambda: lambda}})[0]
	if verdict.Status != core.Optimal {
		t.Errorf("the relative gap is %.2g after %d steps, and should be within %v", verdict.Certificate.Relative, outcome.Steps, tolerance)
	}
	return outcome.Steps
}

// With many levels the large block cannot hold all the nested columns, and the clusters must.
func TestQuasiNewtonStepsSurviveNestedColumns(t *testing.T) {
	for _, c := range []struct{ levels, mostSteps int }{{400, 110}, {8000, 48}} {
		if steps := stepsToCertify(t, nestedFields(testkit.Seeded(1), 60000, c.levels), 2e-5, 1e-7); steps > c.mostSteps {
			t.Errorf("fields of %d levels took %d steps, and should take at most %d", c.levels, steps, c.mostSteps)
		}
	}
}

// zipfWords returns a LASSO on counts of words with Zipf frequencies. The twenty last columns nearly copy twenty common words.
func zipfWords(random testkit.Random) *problem.Problem {
	const rows, words, length = 20000, 3000, 30
	effect, y := random.Vector(words), random.Vector(rows)
	start, columns, values := []int{0}, []int32{}, []float64{}
	for i := range y {
		counts := map[int32]float64{}
		for range length {
			j := min(int(math.Pow(words+1, random.Float64())), words) - 1
			counts[int32(j)]++
			y[i] += effect[j] / 4
		}
		for k := range int32(20) {
			delete(counts, words-20+k)
			if count := counts[30+k]; count > 0 {
				counts[words-20+k] = count * (1 + random.NormFloat64()/float64(20+5*k))
				y[i] += 3 * (counts[words-20+k] - count)
			}
		}
		for _, j := range slices.Sorted(maps.Keys(counts)) {
			columns, values = append(columns, j), append(values, counts[j])
		}
		start = append(start, len(columns))
	}
	given := core.Problem{
		Matrix: testkit.Must(sparse.New(rows, words, start, columns, values)), Intercept: true, Loss: testkit.Must(core.Squared(y, nil)), Penalty: core.L1(1),
	}
	return testkit.Must(problem.New(given, blas.Backend{}))
}

// The copies are too few and too frequent to form clusters, so only the steps can show them.
func TestQuasiNewtonStepsSurviveAFewNearCopies(t *testing.T) {
	const mostSteps = 120
	if steps := stepsToCertify(t, zipfWords(testkit.Seeded(1)), 2e-5, 1e-7); steps > mostSteps {
		t.Errorf("the fit took %d steps, and should take at most %d", steps, mostSteps)
	}
}
