package ldl_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/ldl"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func never() bool { return false }

func TestQuasiDefiniteSystemsAreSolved(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, random := rapid.OneOf(rapid.IntRange(1, 80), rapid.IntRange(200, 260)).Draw(t, "n"), testkit.Draw(t)
		a, positive := random.Matrix(n, n, rapid.SampledFrom([]float64{0.02, 0.1, 1}).Draw(t, "density")), random.IntN(n+1)
		diagonal := make([]float64, n)
		for i := range n {
			if diagonal[i] = float64(3 * n); i >= positive {
				diagonal[i] = -diagonal[i]
			}
			a.Set(i, i, diagonal[i])
		}
		f := ldl.Analyse(n, func(visit func(i, j int32, v float64)) {
			for i := range n {
				for j := range i {
					if a.Set(j, i, a.At(i, j)); a.At(i, j) != 0 {
						visit(int32(i), int32(j), a.At(i, j))
					}
				}
			}
		}, n*n)
		x, b := random.Vector(n), mat.NewVecDense(n, nil)
		b.MulVec(a, mat.NewVecDense(n, x))
		for _, name := range blas.Available() {
			dense := testkit.Must(blas.New(name, 1)).Kernels()
			if replaced := f.Factorise(dense, diagonal, 1e-9, never); replaced != 0 {
				t.Fatalf("%d pivots were replaced", replaced)
			}
			got := slices.Clone(b.RawVector().Data)
			f.Solve(got)
			testkit.AllNear(t, "x", got, x, 1e-11)
		}
	})
}

// In its natural order, a grid's factor has side³ entries.
func TestTheOrderKeepsFactorsSparse(t *testing.T) {
	const side = 60
	grid := func(visit func(i, j int32, v float64)) {
		for k := range int32(side * side) {
			if k%side > 0 {
				visit(k, k-1, -1)
			}
			if k >= side {
				visit(k, k-side, -1)
			}
		}
	}
	f := ldl.Analyse(side*side, grid, side*side*side/3)
	if f == nil || ldl.Analyse(side*side, grid, side*side) != nil {
		t.Fatal("the factor's size is not between the two limits")
	}
	if f.Factorise(blas.Backend{}.Kernels(), slices.Repeat([]float64{3.9}, side*side), 1e-9, never) == 0 {
		t.Error("an indefinite matrix passed for a definite one")
	}
	star := func(visit func(i, j int32, v float64)) {
		for k := range int32(999) {
			visit(0, k+1, 1)
		}
	}
	if ldl.Analyse(1000, star, 999) == nil {
		t.Error("a star's factor has fill")
	}
}
