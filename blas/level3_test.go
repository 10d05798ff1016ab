package blas_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func times(a mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}

func eitherStorage(t *rapid.T, a *mat.Dense) *shard.Matrix {
	if rapid.Bool().Draw(t, "sparse") {
		return testkit.Must(shard.Of(testkit.Must(sparse.From(a))))
	}
	return testkit.Must(shard.Of(a))
}

func TestProductsWithManyVectors(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, rows, cols := testkit.Draw(t), rapid.IntRange(1, 70).Draw(t, "rows"), rapid.IntRange(1, 60).Draw(t, "cols")
			if rapid.IntRange(0, 15).Draw(t, "shape") == 7 { // with several panels, and for several threads
				cols += 4200
			}
			a := random.Matrix(rows, cols+1, 0.7).Slice(0, rows, 1, cols+1).(*mat.Dense)
			var z, x, g, r [][]float64
			for range rapid.IntRange(1, kernel.MostVectors+3).Draw(t, "vectors") {
				image, checkImage := guarded(t, rows)
				product, checkProduct := guarded(t, cols)
				defer checkImage()
				defer checkProduct()
				z, x, g, r = append(z, image), append(x, random.Vector(cols)), append(g, product), append(r, random.Vector(rows))
			}
			many := eitherStorage(t, a).Many(backend(2))
			many.Mul(z, x)
			many.MulTrans(g, r)
			for k := range x {
				testkit.AllNear(t, "Ax", z[k], times(a, x[k]), 1e-10)
				testkit.AllNear(t, "Aᵀr", g[k], times(a.T(), r[k]), 1e-10)
			}
		})
	})
}

func TestTheDenseGramInEachPrecision(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, rows, cols := testkit.Draw(t), rapid.IntRange(1, 300).Draw(t, "rows"), rapid.IntRange(1, 60).Draw(t, "cols")
			a, from, ones := random.Matrix(rows, cols, 1), rapid.IntRange(0, cols-1).Draw(t, "from"), slices.Repeat([]float64{1}, cols)
			job := kernel.GramJob{Centre: random.Vector(cols), Weights: random.Positive(rows), Scale: random.Positive(cols), Cross: make([]float64, cols)}
			job.Unscale, job.Precision = floats.DivTo(make([]float64, cols), ones, job.Scale), kernel.Precision(rapid.IntRange(0, 2).Draw(t, "precision"))
			tolerance := map[kernel.Precision]float64{kernel.Double: 1e-13, kernel.Single: 3e-6}[job.Precision] * float64(10*rows)
			if job.Precision == kernel.SmallIntegers {
				a.Apply(func(_, _ int, v float64) float64 { return math.Round(360 * math.Tanh(v)) }, a)
				job.Centre, job.Weights, job.Scale, job.Unscale, job.Cross = ones, slices.Repeat([]float64{1}, rows), ones, ones, nil
			}
			job.Weights[random.IntN(rows)] = 0
			var b, want mat.Dense
			b.Apply(func(_, j int, v float64) float64 { return v - job.Centre[j] }, a)
			want.Product(b.T(), mat.NewDiagDense(rows, job.Weights), &b)
			got := mat.NewDense(cols-from, cols, nil)
			if !backend(1).Kernels().AddDenseGram(got.RawMatrix(), a.RawMatrix(), &job) {
				t.Fatal("the rows were refused")
			}
			for i := from; i < cols; i++ {
				testkit.AllNear(t, "BᵀWB", got.RawRowView(i - from)[:i+1], want.RawRowView(i)[:i+1], tolerance)
			}
			if job.Cross != nil {
				testkit.AllNear(t, "BᵀW·1", job.Cross, times(b.T(), job.Weights), 1e-10)
			}
		})
	})
}

// Under SmallIntegers, a back end may refuse numbers that do not qualify, or take them in double precision,
// but must not round them.
func TestOnlySmallWholeNumbersAreAddedInSinglePrecision(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		for _, odd := range []float64{0.1, 4097} {
			a, got, ones := mat.NewDense(3, 1, []float64{1, odd, 0}), mat.NewDense(1, 1, nil), []float64{1, 1, 1}
			job := kernel.GramJob{Precision: kernel.SmallIntegers, Centre: []float64{0}, Weights: ones, Scale: ones[:1], Unscale: ones[:1]}
			if backend(1).Kernels().AddDenseGram(got.RawMatrix(), a.RawMatrix(), &job) {
				testkit.Near(t, "sum of squares", got.At(0, 0), 1+odd*odd, 1e-15)
			}
		}
	})
}

func TestTheQuadraticOnColumns(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, rows, cols := testkit.Draw(t), rapid.IntRange(2, 90).Draw(t, "rows"), rapid.IntRange(1, 9).Draw(t, "cols")
			set, transpose, roots, tolerance := backend(1).Kernels(), random.Matrix(cols, rows, 0.7), slices.Repeat([]float64{1}, rows), 1e-11
			c := &kernel.Columns{Scale: slices.Repeat([]float64{1}, cols), Slope: random.Vector(cols), Mean: random.Vector(cols), Total: 1e-3}
			eitherStorage(t, transpose).Blocks(set, 0, cols, func(b storage.Block) { c.Transpose = b.Strip })
			sums, squares := make([]float64, cols), make([]float64, cols)
			if rapid.Bool().Draw(t, "weighted") {
				roots, c.Scale, c.Single, tolerance = random.Positive(rows), random.Positive(cols), make([]float32, c.Entries()+1), 1e-3
				set.WeighColumns(c, 0, cols, roots, sums, squares)
			}
			var weighted, h mat.Dense
			weighted.Mul(transpose, mat.NewDiagDense(rows, roots))
			h.Mul(&weighted, weighted.T())
			for j := 0; c.Single != nil && j < cols; j++ {
				testkit.AllNear(t, "sums", []float64{c.Scale[j] * sums[j], c.Scale[j] * c.Scale[j] * squares[j]}, []float64{times(&weighted, roots)[j], h.At(j, j)}, tolerance)
			}
			h.RankOne(&h, -c.Total, mat.NewVecDense(cols, c.Mean), mat.NewVecDense(cols, c.Mean))
			var all []int32
			s := kernel.Sweep{X: random.Vector(cols), Unit: random.Positive(cols), SkipZeros: rapid.Bool().Draw(t, "skip"), Penalty: kernel.Separable{
				L1: make([]float64, cols), L2: random.Positive(cols), Lower: slices.Repeat([]float64{math.Inf(-1)}, cols), Upper: slices.Repeat([]float64{math.Inf(1)}, cols),
			}}
			for j := range cols {
				all, s.Diagonal = append(all, int32(j)), append(s.Diagonal, math.Abs(h.At(j, j))+1)
			}
			state, slopes := make([]float64, rows+1), make([]float64, cols)
			s.X[0] = 0
			set.MoveColumns(state, c, all, s.X)
			want := slices.Clone(s.X)
			for j, x := range want {
				if x != 0 || !s.SkipZeros {
					want[j] = (s.Diagonal[j]*x - c.Slope[j] - floats.Dot(h.RawRowView(j), want)) / (s.Diagonal[j] + s.Penalty.L2[j])
				}
			}
			set.SweepColumns(s, c, state)
			testkit.AllNear(t, "x after a sweep", s.X, want, tolerance)
			set.ColumnSlopes(slopes, c, all, state)
			testkit.AllNear(t, "slopes", slopes, floats.AddTo(want, c.Slope, times(&h, s.X)), tolerance)
		})
	})
}

func TestCopiesOfColumns(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, rows, columns := testkit.Draw(t), rapid.IntRange(1, 40).Draw(t, "rows"), rapid.SliceOfN(rapid.Int32Range(0, 19), 1, 9).Draw(t, "columns")
			a, centres, set := random.Matrix(rows, 20, 1), random.Vector(len(columns)), backend(1).Kernels()
			got, transposed, want := mat.NewDense(rows, len(columns), nil), mat.NewDense(len(columns), rows, nil), mat.NewDense(rows, len(columns), nil)
			want.Apply(func(i, n int, _ float64) float64 { return a.At(i, int(columns[n])) - centres[n] }, want)
			set.GatherColumns(got.RawMatrix(), a.RawMatrix(), columns, centres)
			set.GatherTransposed(transposed.RawMatrix(), a.RawMatrix(), columns, centres)
			if !mat.Equal(got, want) || !mat.Equal(transposed.T(), want) {
				t.Fatalf("got\n%v\nand\n%v", mat.Formatted(got), mat.Formatted(transposed))
			}
		})
	})
}

func TestTheRankTwoUpdate(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random, n := testkit.Draw(t), rapid.IntRange(1, 20).Draw(t, "n")
			h, u, v := random.Matrix(n, n, 1), random.Vector(n), random.Vector(n)
			var want mat.Dense
			want.Apply(func(i, j int, entry float64) float64 { return 0.7*entry + u[i]*u[j] - v[i]*v[j] }, h)
			backend(1).Kernels().RankTwo(h.RawMatrix(), 0.7, u, v)
			testkit.AllNear(t, "H", h.RawMatrix().Data, want.RawMatrix().Data, 1e-13)
		})
	})
}
