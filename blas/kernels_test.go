package blas_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/testkit"
)

var reference = testkit.Must(blas.New(blas.Go, 1)).Kernels()

// guarded returns a vector with a sentinel after it, and a check that no
// kernel has written there.
func guarded(t *rapid.T, n int) (v []float64, check func()) {
	room := slices.Repeat([]float64{-7}, n+8)
	return room[:n], func() { testkit.AllNear(t, "memory past the end", room[n:], slices.Repeat([]float64{-7}, 8), 0) }
}

func TestVectorKernelsAgreeWithGo(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		set := backend(1).Kernels()
		rapid.Check(t, func(t *rapid.T) {
			n, random := rapid.IntRange(0, 600).Draw(t, "n"), testkit.Draw(t)
			a, b, c, d := random.Vector(n), random.Vector(n), random.Vector(n), random.Vector(n)
			got, check := guarded(t, n)
			defer check()
			want, tolerance := make([]float64, n), 1e-14*float64(n)

			set.Lerp(got, a, b, -0.7)
			reference.Lerp(want, a, b, -0.7)
			testkit.AllNear(t, "lerp", got, want, 1e-14)
			testkit.Near(t, "dot", set.Dot(a, b), reference.Dot(a, b), tolerance)
			testkit.Near(t, "sum", set.Sum(a), reference.Sum(a), tolerance)
			for _, w := range [][]float64{nil, random.Positive(n)} {
				testkit.Near(t, "diffdot", set.DiffDot(a, b, c, d, w), reference.DiffDot(a, b, c, d, w), tolerance)
				plain, weighted := slices.Clone(a), slices.Clone(b)
				set.AddWeighted(plain, weighted, c, d, 0.5)
				for i := range n {
					testkit.AllNear(t, "weighted sums", []float64{plain[i], weighted[i]}, []float64{a[i] + c[i]/2, b[i] + c[i]*d[i]/2}, 1e-14)
				}
			}

			h, scale := kernel.Separable{L1: random.Positive(n)}, random.Positive(n)
			if rapid.Bool().Draw(t, "ridge") {
				h.L2 = random.Positive(n)
			}
			if rapid.Bool().Draw(t, "box") {
				h.Lower, h.Upper = slices.Repeat([]float64{-0.3}, n), random.Positive(n)
			}
			set.Prox(got, a, b, 0.6, scale, h)
			reference.Prox(want, a, b, 0.6, scale, h)
			testkit.AllNear(t, "prox", got, want, 1e-14)
			for j := range got {
				if (got[j] == 0) != (want[j] == 0) {
					t.Fatalf("prox[%d] is %v, want %v: zeros must be exact", j, got[j], want[j])
				}
			}

			for _, family := range []loss.Family{loss.Squared, loss.Logistic, loss.Hinge, loss.Quantile, loss.Huber, loss.SquaredHinge, loss.Poisson, loss.Gamma, loss.Tweedie, loss.Binomial, loss.Multinomial} {
				loss, z := testkit.KernelOf(family), a
				loss.Y, loss.W = random.Signs(n), random.Positive(n)
				loss.Parameters = [...]float64{0.3, 0.7, 2} // all different, so that Go and C must agree on their positions
				copy(a, loss.Y[:n/4])                       // on the kinks
				if loss.Native >= kernel.Poisson {
					floats.AddConst(1, loss.Y)
					loss.Root = random.Positive(n)
				}
				if loss.Native == kernel.Binomial {
					floats.Scale(0.4, loss.Y)
				}
				if loss.Native == kernel.Softmax {
					z, got, want, loss.Root = random.Vector(3*n), make([]float64, 3*n), make([]float64, 3*n), random.Vector(3)
				}
				sums, wantSums := set.Loss(got, z, loss), reference.Loss(want, z, loss)
				testkit.AllNear(t, "slopes", got, want, 1e-13)
				testkit.Near(t, "value", sums.Value, wantSums.Value, tolerance)
				testkit.Near(t, "slope", sums.Slope, wantSums.Slope, tolerance)
			}
		})
	})
}

// The tails matter: a well-classified row's tiny slope is what the dual point
// and the separation test are made of.
func TestLogisticIsAccurateToTheLastDigits(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		set, slope, logistic := backend(1).Kernels(), make([]float64, 1), testkit.KernelOf(loss.Logistic)
		at := func(z float64) float64 {
			return set.Loss(slope, []float64{z}, logistic).Value
		}
		for size := 1e-18; size < 700; size *= 1.003 {
			for _, z := range []float64{size, -size} {
				value, wantSlope := math.Log1p(math.Exp(-z)), -1/(1+math.Exp(z))
				testkit.Near(t, "value", at(z), value, 1e-15*value)
				testkit.Near(t, "slope", slope[0], wantSlope, -1e-15*wantSlope)
			}
		}
		for _, c := range []struct{ z, value, slope float64 }{{0, math.Ln2, -0.5}, {1e300, 0, 0}, {-1e300, 1e300, -1}, {800, 0, 0}} {
			testkit.Near(t, "value", at(c.z), c.value, 2e-16)
			testkit.Near(t, "slope", slope[0], c.slope, 0)
		}
		if value := at(math.NaN()); !math.IsNaN(value) || !math.IsNaN(slope[0]) {
			t.Fatalf("NaN became the value %v and the slope %v", value, slope[0])
		}
	})
}

func TestProxKeepsNaN(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		one, dst := []float64{1}, []float64{0}
		backend(1).Kernels().Prox(dst, one, []float64{math.NaN()}, 1, one, kernel.Separable{L1: one, Lower: []float64{0}, Upper: one})
		if !math.IsNaN(dst[0]) {
			t.Fatalf("NaN became %v", dst[0])
		}
	})
}

func checkDense(t testkit.T, random testkit.Random, backend blas.Backend, rows, cols, gap int) *kernel.Products {
	a := blas64.General{Rows: rows, Cols: cols, Stride: cols + gap}
	a.Data = slices.Repeat([]float64{math.NaN()}, max(0, rows*a.Stride-gap)) // NaN between the rows
	for i := range rows {
		copy(a.Data[i*a.Stride:], random.Vector(cols))
	}
	products := backend.Products(a)
	testkit.CheckProducts(t, random, products, func(visit func(i, j int, v float64)) {
		for i := range rows {
			for j := range cols {
				visit(i, j, a.Data[i*a.Stride+j])
			}
		}
	})
	return products
}

func TestDenseProducts(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			rows, cols := rapid.IntRange(0, 600).Draw(t, "rows"), rapid.IntRange(0, 300).Draw(t, "cols")
			checkDense(t, testkit.Draw(t), backend(1), rows, cols, rapid.IntRange(0, 3).Draw(t, "gap"))
		})
		for _, shape := range [][2]int{{0, 0}, {0, 5}, {5, 0}} {
			checkDense(t, testkit.Seeded(1), backend(2), shape[0], shape[1], 0)
		}
		for _, shape := range [][2]int{{701, 397}, {20011, 3}, {67, 5003}} {
			if cuts := checkDense(t, testkit.Seeded(1), backend(3), shape[0], shape[1], 1).Cuts(); len(cuts) != 4 {
				t.Fatalf("%v was cut at %v, want three parts", shape, cuts)
			}
		}
	})
}

func TestGram(t *testing.T) {
	for _, backend := range testkit.Backends(3) {
		for _, shape := range [][2]int{{1, 1}, {7, 1}, {1, 9}, {33, 17}, {403, 201}} {
			a := testkit.Seeded(1).Matrix(shape[0], shape[1]+2, 1).Slice(0, shape[0], 1, shape[1]+1).(*mat.Dense)
			var want mat.Dense
			want.Mul(a.T(), a)
			if !mat.EqualApprox(backend.Gram(a), &want, 1e-11) {
				t.Errorf("%s: wrong Gram matrix for %v", backend.Name(), shape)
			}
		}
		if !backend.Gram(&mat.Dense{}).IsEmpty() {
			t.Errorf("%s: the Gram matrix of nothing is not empty", backend.Name())
		}
	}
}

func TestChoosingABackend(t *testing.T) {
	if got, want := (blas.Backend{}).Name(), blas.Available()[0]; got != want {
		t.Errorf("the zero value is %s, want %s", got, want)
	}
	_, err := blas.New("cuda", 1)
	testkit.ErrorWith(t, err, `"cuda"`, "native or go")
	_, err = blas.New(blas.Go, -1)
	testkit.ErrorWith(t, err, "-1")

	t.Setenv("REPRISE_KERNELS", "mmx")
	if _, err = blas.New(blas.Native, 1); len(blas.Available()) == 1 {
		testkit.ErrorWith(t, err, "pure Go")
	} else {
		testkit.ErrorWith(t, err, `"mmx"`, "portable")
	}
}
