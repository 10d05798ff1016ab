package lbfgs_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/engine/inner/lbfgs"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// definite returns a random positive definite matrix.
func definite(random testkit.Random, n int) *mat.Dense {
	var h mat.Dense
	root := random.Matrix(3*n+3, n, 1)
	h.Mul(root.T(), root)
	return &h
}

func times(a mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}

// newModel returns a model of n variables, and its metric as a matrix. The metric has a large block of up to three variables, and small
// blocks on some of the others.
func newModel(t *rapid.T, random testkit.Random, n, threads int) (*lbfgs.Model, *mat.Dense) {
	metric, whole := lbfgs.Metric{Diagonal: random.Positive(n)}, mat.NewDense(n, n, nil)
	for j, d := range metric.Diagonal {
		whole.Set(j, j, d)
	}
	unused := random.Perm(n)
	newBlock := func(size int) lbfgs.Block {
		matrix := definite(random, size)
		block := lbfgs.Block{Matrix: matrix.RawMatrix()}
		for k, j := range unused[:size] {
			block.Variables = append(block.Variables, int32(j))
			for l, other := range unused[:size] {
				whole.Set(j, other, matrix.At(k, l))
			}
		}
		unused = unused[size:]
		return block
	}
	if size := rapid.IntRange(0, 3).Draw(t, "large block"); size > 0 {
		metric.Large = newBlock(size)
	}
	for _, size := range rapid.SliceOfN(rapid.IntRange(2, lbfgs.MostInSmallBlock), 0, 3).Draw(t, "small blocks") {
		if size <= len(unused) {
			metric.Small = append(metric.Small, newBlock(size))
		}
	}
	model := lbfgs.New(blas.Backend{}.Kernels(), threads)
	model.Renumber(nil, n)
	model.SetMetric(metric, func(int) bool { return random.IntN(2) == 0 })
	return model, whole
}

// box returns an L1 penalty with these weights, on the box from −bound to bound.
func box(l1 []float64, bound float64) *kernel.Separable {
	n := len(l1)
	return &kernel.Separable{L1: l1, Lower: slices.Repeat([]float64{-bound}, n), Upper: slices.Repeat([]float64{bound}, n)}
}

// The conditions for a minimum say that a proximal gradient step goes nowhere.
func TestWithNoStepsTheMinimiserIsExactInTheMetric(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const n, bound = 9, 0.8
		random := testkit.Draw(t)
		model, metric := newModel(t, random, n, 1)
		x, gradient, trial, penalty := make([]float64, n), random.Vector(n), make([]float64, n), box(random.Positive(n), bound)
		floats.Scale(3, gradient)
		for j := range x {
			x[j] = bound * float64(random.IntN(5)-2) / 2
		}
		decrease := model.Minimise(t.Context(), trial, x, gradient, penalty)
		step := floats.SubTo(make([]float64, n), trial, x)
		slopes, rise := times(metric, step), 0.0
		for j, v := range trial {
			rise += step[j]*(gradient[j]+slopes[j]/2) + penalty.L1[j]*(math.Abs(v)-math.Abs(x[j]))
			moved := v - gradient[j] - slopes[j]
			moved = math.Copysign(min(max(math.Abs(moved)-penalty.L1[j], 0), bound), moved)
			testkit.Near(t, "a proximal gradient step from the minimiser", moved, v, 1e-8)
		}
		testkit.Near(t, "the predicted decrease", decrease, -rise, 1e-8)
	})
}

// A block BFGS update matches a quadratic along all its steps (Schnabel 1983). So if the Newton step is in their span, the model finds it.
func TestTheModelOfAQuadraticIsExactInTheSpanOfItsSteps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const n, remembered = 12, 5
		random := testkit.Draw(t)
		model, _ := newModel(t, random, n, 1)
		h, want := definite(random, n), make([]float64, n)
		for left := rapid.IntRange(1, 8).Draw(t, "steps"); left > 0; left-- {
			step := random.Vector(n)
			model.Learn(step, times(h, step))
			if left <= remembered {
				floats.AddScaled(want, random.NormFloat64(), step)
			}
		}
		gradient, got := times(h, want), make([]float64, n)
		floats.Scale(-1, gradient)
		model.Minimise(t.Context(), got, make([]float64, n), gradient, box(make([]float64, n), math.Inf(1)))
		testkit.AllNear(t, "the minimiser", got, want, 0.05*floats.Norm(want, 2))
	})
}

// Whatever the earlier steps were, BFGS matches the last one. The variables are enough for two threads, and are renumbered.
func TestTheModelMeetsTheLastSecantCondition(t *testing.T) {
	random := testkit.Seeded(1)
	const n, added = 9000, 10
	model := lbfgs.New(blas.Backend{}.Kernels(), 2)
	model.Renumber(nil, n)
	everyOther := func(j int) bool { return j%2 == 0 }
	model.SetMetric(lbfgs.Metric{Diagonal: random.Positive(n)}, everyOther)
	var step, change []float64
	for range 7 {
		step = random.Vector(n)
		change = floats.MulTo(make([]float64, n), step, random.Positive(n))
		floats.AddConst(0.1, step) // so that the steps overlap, and disagree
		model.Learn(step, change)
	}
	kept := make([]int32, n-1)
	for k := range kept {
		kept[k] = int32(k + 1)
	}
	model.Renumber(kept, n-1+added)
	model.SetMetric(lbfgs.Metric{Diagonal: random.Positive(n - 1 + added)}, everyOther)
	step, change = append(step[1:], make([]float64, added)...), append(change[1:], make([]float64, added)...)
	step[0] += 1
	change[0] += 2
	model.Learn(step, change)

	got, zeros := make([]float64, len(step)), make([]float64, len(step))
	model.Minimise(t.Context(), got, zeros, floats.ScaleTo(make([]float64, len(step)), -1, change), box(zeros, math.Inf(1)))
	if distance := floats.Distance(got, step, 2); distance > 0.05*floats.Norm(step, 2) {
		t.Errorf("the minimiser is %v from the last step, of length %v", distance, floats.Norm(step, 2))
	}
}
