package design_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// drawMatrix returns a prepared matrix, and the matrix B that it stands for, as gonum computes it.
func drawMatrix(t *rapid.T, random testkit.Random, backend blas.Backend) (m *design.Matrix, centred *mat.Dense, weights, r []float64) {
	rows, cols := rapid.IntRange(3, 70).Draw(t, "rows"), rapid.IntRange(4, 40).Draw(t, "cols")
	dense, weights, r := random.Matrix(rows, cols, 0.4), random.Positive(rows), random.Vector(rows)
	floats.Scale(1/floats.Sum(weights), weights)
	if rapid.Bool().Draw(t, "a large-mean column") {
		column := random.Vector(rows)
		floats.AddConst(1e4, column)
		dense.SetCol(1, column)
	}
	var a mat.Matrix = dense
	if rapid.Bool().Draw(t, "sparse") {
		a = testkit.Must(sparse.From(dense))
	}
	m, centred = testkit.Must(design.NewWithProduct(a, weights, r, true, backend)), mat.DenseCopyOf(dense)
	for j := range cols {
		column := mat.Col(nil, j, dense)
		mean, spread := stat.PopMeanStdDev(column, weights)
		testkit.Near(t, "spread", m.Spread[j], spread, 1e-10)
		floats.AddConst(-mean, column)
		centred.SetCol(j, column)
	}
	return m, centred, weights, r
}

func times(a mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}

func TestOnePassGivesManyPulls(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random := testkit.Draw(t)
			m, centred, _, r := drawMatrix(t, random, backend(1))
			testkit.AllNear(t, "the first product", m.Product, times(centred.T(), r), 1e-9)
			var products, vectors [][]float64
			for range rapid.IntRange(1, kernel.Batch).Draw(t, "vectors") {
				products, vectors = append(products, random.Vector(len(m.Mean))), append(vectors, random.Vector(len(r)))
			}
			m.MulTransMany(products, vectors)
			for k, product := range products {
				testkit.AllNear(t, "product", product, times(centred.T(), vectors[k]), 1e-9)
			}
		})
	})
}

func TestAChangingSubsetIsItsColumns(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random := testkit.Draw(t)
			m, centred, weights, r := drawMatrix(t, random, backend(1))
			layout := design.ByRows
			if m.Sparse() {
				layout = rapid.SampledFrom([]design.Layout{design.ByRows, design.ByColumns, design.InPlace, design.Sliced}).Draw(t, "layout")
			}
			s, order := m.NewSubset(layout), random.Perm(len(m.Mean))
			for group := range slices.Chunk(order, 1+len(order)/rapid.SampledFrom([]int{3, 12}).Draw(t, "changes")) {
				var kept, added []int32
				for n := range s.Columns {
					if random.IntN(4) > 0 {
						kept = append(kept, int32(n))
					}
				}
				for _, j := range group {
					added = append(added, int32(j))
				}
				s.Change(kept, added)
				b := mat.NewDense(len(r), len(s.Columns), nil)
				for n, j := range s.Columns {
					b.SetCol(n, mat.Col(nil, int(j), centred))
				}
				x, z, g := random.Vector(len(s.Columns)), make([]float64, len(r)), make([]float64, len(s.Columns))
				s.Mul(z, x, 0)
				s.MulTrans(g, r)
				testkit.AllNear(t, "Bx", z, times(b, x), 1e-9)
				testkit.AllNear(t, "Bᵀr", g, times(b.T(), r), 1e-9)
				many := [][]float64{random.Vector(len(r)), random.Vector(len(r)), random.Vector(len(r))}
				design.MulMany(s, many, [][]float64{make([]float64, len(x)), x, x}, []float64{0, 0, 1})
				testkit.AllNear(t, "Bx in a batch", many[1], z, 1e-9)
				floats.AddConst(1, z)
				testkit.AllNear(t, "Bx + 1 in a batch", many[2], z, 1e-9)
				if m.Sparse() && (layout == design.Sliced || layout == design.ByRows) {
					checkCurvatures(t, m, s, weights)
				}
				if layout != design.ByColumns {
					checkGram(t, s, b, random.Positive(len(r)), len(kept))
				}
			}
		})
	})
}

// checkCurvatures checks that, under the weights that the matrix was measured with, each column's curvature is its variance.
func checkCurvatures(t *rapid.T, m *design.Matrix, s *design.Subset, weights []float64) {
	got := make([]float64, s.Width())
	s.Curvatures(got, weights)
	for n, j := range s.Columns {
		testkit.Near(t, "curvature", got[n], m.Spread[j]*m.Spread[j], 1e-9)
	}
}

// The certifier multiplies by a copy only if Holds allows that.
func TestOnlyAnExactCopyHoldsItsColumns(t *testing.T) {
	for _, c := range []struct {
		entry  float64
		layout design.Layout
		want   bool
	}{{0.1, design.Sliced, true}, {0.5, design.Rounded, true}, {0.1, design.Rounded, false}, {0.5, design.InPlace, false}} {
		a := testkit.Must(sparse.From(mat.NewDense(2, 1, []float64{c.entry, 0})))
		m := testkit.Must(design.New(a, []float64{0.5, 0.5}, true, blas.Backend{}))
		s := m.NewSubset(c.layout)
		s.Change(nil, []int32{0})
		if got := design.Holds(s, m, []int32{0}); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func checkGram(t *rapid.T, s *design.Subset, b *mat.Dense, w []float64, from int) {
	var want mat.Dense
	want.Product(b.T(), mat.NewDiagDense(len(w), w), b)
	got := mat.DenseCopyOf(&want)
	got.Apply(func(i, j int, v float64) float64 {
		if max(i, j) >= from {
			return 7
		}
		return v
	}, got)
	s.Gram(got.RawMatrix(), design.GramOf{From: from, Weights: w, Total: floats.Sum(w), Cross: times(b.T(), w)})
	testkit.AllNear(t, "BᵀWB", got.RawMatrix().Data, want.RawMatrix().Data, 1e-8)
}
