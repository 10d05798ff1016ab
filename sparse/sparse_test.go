package sparse_test

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	bowman "github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// randomMatrix has rows of every length up to most, unsorted and with repeats.
func randomMatrix(random testkit.Random, rows, cols, most int) *sparse.Matrix {
	start, columns := []int{0}, []int32{}
	for range rows {
		for range random.IntN(most+1) * min(cols, 1) {
			columns = append(columns, int32(random.IntN(cols)))
		}
		start = append(start, len(columns))
	}
	return testkit.Must(sparse.New(rows, cols, start, columns, random.Vector(len(columns))))
}

func TestProducts(t *testing.T) {
	testkit.EveryKernel(t, func(t *testing.T, backend func(int) blas.Backend) {
		rapid.Check(t, func(t *rapid.T) {
			random := testkit.Draw(t)
			a := randomMatrix(random, rapid.IntRange(0, 300).Draw(t, "rows"), rapid.IntRange(0, 90).Draw(t, "cols"), random.IntN(40))
			testkit.CheckProducts(t, random, a.Products(backend(1)), a.DoNonZero)
		})
		// Empty; short rows on threads; long rows, which pair x with g; wide.
		for _, shape := range [][3]int{{0, 0, 0}, {4, 0, 0}, {0, 4, 0}, {9001, 53, 11}, {2503, 2111, 120}, {601, 140001, 50}} {
			random := testkit.Seeded(1)
			a := randomMatrix(random, shape[0], shape[1], shape[2])
			testkit.CheckProducts(t, random, a.Products(backend(3)), a.DoNonZero)
		}
	})
}

func TestNewSortsAndAddsWithoutChangingItsInput(t *testing.T) {
	columns, values := []int32{2, 0, 2, 1}, []float64{1, 2, 3, 4}
	a := testkit.Must(sparse.New(2, 3, []int{0, 3, 4}, columns, values))
	if !mat.Equal(a, mat.NewDense(2, 3, []float64{2, 0, 4, 0, 4, 0})) || a.NNZ() != 3 {
		t.Errorf("got %v", mat.Formatted(a))
	}
	if !slices.Equal(columns, []int32{2, 0, 2, 1}) || !slices.Equal(values, []float64{1, 2, 3, 4}) {
		t.Errorf("the input became %v, %v", columns, values)
	}
}

func TestBadStructureIsRefused(t *testing.T) {
	one := []float64{1}
	for phrase, build := range map[string]func() (*sparse.Matrix, error){
		"need 3 row starts": func() (*sparse.Matrix, error) { return sparse.New(2, 2, []int{0, 1}, []int32{0}, one) },
		"but 1 values":      func() (*sparse.Matrix, error) { return sparse.New(1, 2, []int{0, 1}, nil, one) },
		"row 0 runs from":   func() (*sparse.Matrix, error) { return sparse.New(2, 2, []int{0, 5, 1}, []int32{0}, one) },
		"in column -1":      func() (*sparse.Matrix, error) { return sparse.New(1, 2, []int{0, 1}, []int32{-1}, one) },
		"negative":          func() (*sparse.Matrix, error) { return sparse.New(-1, 2, nil, nil, nil) },
		"column 4294967296": func() (*sparse.Matrix, error) {
			return sparse.From(bowman.NewCSR(1, 2, []int{0, 1}, []int{1 << 32}, one))
		},
		"columns as rows":     func() (*sparse.Matrix, error) { return sparse.From(bowman.NewCSC(2, 1, []int{0, 1}, []int{2}, one)) },
		"(3, 0) is outside":   func() (*sparse.Matrix, error) { return sparse.From(bowman.NewCOO(2, 2, []int{3}, []int{0}, one)) },
		"more than the limit": func() (*sparse.Matrix, error) { return sparse.New(0, 1<<31, []int{0}, nil, nil) },
	} {
		_, err := build()
		testkit.ErrorWith(t, err, phrase)
	}
}

func TestFromEveryType(t *testing.T) {
	want := mat.NewDense(2, 3, []float64{0, 5, 1, 7, 0, 0})
	coo := bowman.NewCOO(2, 3, []int{1, 0, 0, 0}, []int{0, 2, 1, 1}, []float64{7, 1, 2, 3})
	csr := bowman.NewCSR(2, 3, []int{0, 2, 3}, []int{2, 1, 0}, []float64{1, 5, 7})
	csc := bowman.NewCSC(2, 3, []int{0, 1, 2, 3}, []int{1, 0, 0}, []float64{7, 5, 1})
	ours := testkit.Must(sparse.From(want.T()))
	for _, a := range []mat.Matrix{want, coo, csr, csc, csr.ToDOK(), ours.T()} {
		if got := testkit.Must(sparse.From(a)); !mat.Equal(got, want) || got.NNZ() != 3 {
			t.Errorf("%T became %v", a, mat.Formatted(got))
		}
	}
}

func TestCompact(t *testing.T) {
	for _, cols := range []int32{9, sparse.MaxColumns} {
		a := testkit.Must(sparse.New(2, int(cols), []int{0, 2, 3}, []int32{3, cols - 1, 3}, []float64{1, 2, 3}))
		compact, kept := a.Compact()
		if !mat.Equal(compact, mat.NewDense(2, 2, []float64{1, 2, 3, 0})) || !slices.Equal(kept, []int32{3, cols - 1}) {
			t.Errorf("kept %v: %v", kept, mat.Formatted(compact))
		}
	}
}

func TestErrorsHaveACodeAndAPlace(t *testing.T) {
	one := []float64{1}
	failure := func(_ *sparse.Matrix, err error) error { return err }
	for name, c := range map[string]struct {
		err   error
		code  diagnostic.Code
		place diagnostic.Place
	}{
		"too few starts":     {failure(sparse.New(2, 2, []int{0, 1}, []int32{0}, one)), diagnostic.Mismatch, diagnostic.Place{}},
		"too many columns":   {failure(sparse.New(0, 1<<31, []int{0}, nil, nil)), diagnostic.TooLarge, diagnostic.Place{}},
		"a column too large": {failure(sparse.New(2, 2, []int{0, 0, 1}, []int32{2}, one)), diagnostic.InvalidValue, diagnostic.Place{Row: new(1)}},
		"an entry outside":   {failure(sparse.From(bowman.NewCOO(2, 2, []int{3}, []int{0}, one))), diagnostic.InvalidValue, diagnostic.Place{}},
		"a column's start":   {failure(sparse.From(bowman.NewCSC(2, 3, []int{0, 0, 5, 1}, []int{0}, one))), diagnostic.InvalidValue, diagnostic.Place{Index: new(1)}},
	} {
		d, ok := errors.AsType[*diagnostic.Diagnostic](c.err)
		if !ok || !errors.Is(c.err, c.code) || !reflect.DeepEqual(d.Place, c.place) {
			t.Errorf("%s gave %#v, want the code %s at %+v", name, c.err, c.code, c.place)
		}
	}
}
