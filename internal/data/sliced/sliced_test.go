package sliced_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/sliced"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// drawColumns returns some columns whose entries are ones, small integers or any numbers, and perhaps ones with a single exception.
func drawColumns(t *rapid.T, random testkit.Random, rows int) *mat.Dense {
	a := random.Matrix(rows, rapid.IntRange(1, 12).Draw(t, "cols"), rapid.SampledFrom([]float64{0.002, 0.3, 1}).Draw(t, "density"))
	largest := rapid.SampledFrom([]int{0, 1, 3}).Draw(t, "largest integer")
	a.Apply(func(_, _ int, v float64) float64 {
		if v == 0 || largest == 0 {
			return v
		}
		return float64(1 + random.IntN(largest))
	}, a)
	if rapid.Bool().Draw(t, "an exception") {
		a.Set(random.IntN(rows), 0, 0.1)
	}
	return a
}

func TestProductsAreThoseOfTheAppendedColumns(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, rows := testkit.Draw(t), rapid.SampledFrom([]int{1, 9, 200}).Draw(t, "rows")
			cuts := []int{0, rapid.IntRange(0, rows).Draw(t, "cut"), rows}
			mayRound := rapid.Bool().Draw(t, "may round")
			m := sliced.New(backend(1).Kernels(), cuts, rapid.SampledFrom([]int{1, 1000}).Draw(t, "row length"), mayRound, nil)
			defer m.Release()
			appended := map[int]*mat.Dense{} // by their first column
			for range 3 {
				a := drawColumns(t, random, rows)
				compressed := testkit.Must(sparse.From(a)).Compressed()
				appended[m.Cols()] = a
				// Empty columns after these can take the next columns past 16 bits, or only the last few of them.
				empty := rapid.SampledFrom([]int{0, 1 << 16, 1<<16 - 9 - m.Cols() - compressed.Cols}).Draw(t, "empty columns")
				count := compressed.Cols + max(empty, 0)
				entries := []int{compressed.Start[cuts[1]], len(compressed.Value) - compressed.Start[cuts[1]]}
				m.Append(count, entries, func(_, top, bottom int) kernel.CSR { return compressed.Slice(top, bottom) })
			}
			isExact := true
			for _, a := range appended {
				a.Apply(func(_, _ int, v float64) float64 {
					if !mayRound || float64(float32(v)) == v {
						return v
					}
					isExact = false
					return float64(float32(v))
				}, a)
			}
			if m.IsExact() != isExact {
				t.Fatalf("IsExact is %v", m.IsExact())
			}
			checkProducts(t, random, m, appended, rows)
		})
	})
}

func TestValuesBeyondSinglePrecisionAreNotRounded(t *testing.T) {
	for _, v := range []float64{1e-50, -1e50} {
		m, z := sliced.New(blas.Backend{}.Kernels(), []int{0, 1}, 1, true, nil), []float64{0}
		m.Append(1, []int{1}, func(int, int, int) kernel.CSR {
			return kernel.CSR{Rows: 1, Cols: 1, Start: []int{0, 1}, Column: []int32{0}, Value: []float64{v}}
		})
		if m.Products().Mul(z, append(make([]float64, sliced.Padding), 1)); z[0] != v {
			t.Errorf("the entry %v has become %v", v, z[0])
		}
	}
}

func checkProducts(t *rapid.T, random testkit.Random, m *sliced.Matrix, appended map[int]*mat.Dense, rows int) {
	x, z, wantZ := make([]float64, m.Cols()), make([]float64, rows), make([]float64, rows)
	r, g, squares := random.Vector(rows), make([]float64, m.Cols()), make([]float64, m.Cols())
	m.Products().MulTrans(g, r)
	m.MulTransSquared(squares, r)
	for first, a := range appended {
		for j := range a.RawMatrix().Cols {
			column := mat.Col(nil, j, a)
			x[first+j] = float64(first%7 + j + 1)
			floats.AddScaled(wantZ, x[first+j], column)
			testkit.Near(t, "Aᵀr", g[first+j], floats.Dot(column, r), 1e-12)
			floats.Mul(column, column)
			testkit.Near(t, "the squares' product", squares[first+j], floats.Dot(column, r), 1e-12)
		}
	}
	m.Products().Mul(z, x)
	testkit.AllNear(t, "Ax", z, wantZ, 1e-12)
}
