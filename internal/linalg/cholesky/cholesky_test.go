package cholesky_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/cholesky"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestTheFactorSolvesAfterAnyChanges(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, n := testkit.Draw(t), rapid.IntRange(1, 80).Draw(t, "n")
			root, h := random.Matrix(2*n+5, n, 1), &mat.Dense{}
			h.Mul(root.T(), root)
			f := cholesky.Factor{Set: backend(1).Kernels()}
			for range 5 {
				var added []int32
				for _, j := range random.Perm(n)[:random.IntN(n+1)] {
					if !slices.Contains(f.Variables(), int32(j)) {
						added = append(added, int32(j))
					}
				}
				f.Append(h.RawMatrix(), make([]float64, n), added)
				for row, j := range f.Variables() {
					if j >= 0 && random.IntN(4) == 0 {
						f.Remove(row)
					}
				}
				u, v := mat.NewVecDense(n, random.Vector(n)), mat.NewVecDense(n, random.Vector(n))
				v.ScaleVec(0.1/math.Sqrt(float64(n)), v)
				h.Scale(0.9, h)
				h.RankOne(h, 1, u, u)
				h.RankOne(h, -1, v, v)
				f.Scale(0.9)
				f.Update(u.RawVector().Data, v.RawVector().Data)

				b, x := random.Vector(n), make([]float64, n)
				for _, j := range f.Variables() {
					if j >= 0 {
						x[j] = b[j]
					}
				}
				f.Solve(x)
				for _, j := range f.Variables() {
					if j >= 0 {
						testkit.Near(t, "an entry of Hx", floats.Dot(h.RawRowView(int(j)), x), b[j], 1e-8)
					}
				}
			}
		})
	})
}
