package newton

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// Every sweep must lower the objective, and the sweeps must converge, whether or not the threads' columns are correlated.
func TestThreadedSweepsDescendToTheMinimum(t *testing.T) {
	const rows, cols, l1 = 2400, 250, 20.0
	repeated := func(v float64) []float64 { return slices.Repeat([]float64{v}, cols) }
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		for _, shared := range []float64{0, 1} { // the size of a factor that all the columns share
			random, set := testkit.Seeded(1), backend(1).Kernels()
			transpose, factor, diagonal := random.Matrix(cols, rows, 1), random.Vector(rows), make([]float64, cols)
			for j := range diagonal {
				column := transpose.RawRowView(j)
				floats.AddScaled(column, shared, factor)
				diagonal[j] = floats.Dot(column, column)
			}
			var slope, image, gradient mat.VecDense
			slope.MulVec(transpose, mat.NewVecDense(rows, floats.AddTo(factor, factor, random.Vector(rows))))
			model := &kernel.Columns{
				Transpose: kernel.Strip{Dense: transpose.RawMatrix()}, Scale: repeated(1), Slope: slope.RawVector().Data, Mean: repeated(0), Total: 1,
			}
			penalty := kernel.Separable{L1: repeated(l1), L2: repeated(0), Lower: repeated(math.Inf(-1)), Upper: repeated(math.Inf(1))}
			s, state := kernel.Sweep{X: repeated(0), Diagonal: diagonal, Unit: repeated(1), Penalty: penalty}, make([]float64, rows+1)
			x, sweeps, last := mat.NewVecDense(cols, s.X), newThreadedSweeps(set, 3), 0.0
			for range 30 {
				sweeps.run(s, model, state)
				image.MulVec(transpose.T(), x)
				objective := mat.Dot(&slope, x) + mat.Dot(&image, &image)/2 + l1*floats.Norm(s.X, 1)
				if objective > last+1e-9 {
					t.Fatalf("with a shared factor of %v, a sweep raised the objective from %v to %v", shared, last, objective)
				}
				last = objective
			}
			testkit.AllNear(t, "the state", state[:rows], image.RawVector().Data, 1e-10)
			if hasOverlapped := sweeps.overlaps > 0; sweeps.rounds == 0 || hasOverlapped != (shared > 0) {
				t.Errorf("with a shared factor of %v, %d of %d rounds overlapped", shared, sweeps.overlaps, sweeps.rounds)
			}
			gradient.MulVec(transpose, &image)
			gradient.AddVec(&gradient, &slope)
			for j := 0; j < cols && shared == 0; j++ {
				moved := s.X[j] - gradient.AtVec(j)
				testkit.Near(t, "a proximal gradient step from the minimiser", math.Copysign(max(math.Abs(moved)-l1, 0), moved), s.X[j], 1e-6)
			}
		}
	})
}
