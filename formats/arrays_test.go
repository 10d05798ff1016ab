package formats_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// The files are from NumPy and SciPy, by way of bench/peers/fixtures.py.
func TestArraysAsNumPyAndSciPyWriteThem(t *testing.T) {
	plain := mat.NewDense(4, 4, []float64{1, 0, -2, 0, 0, 0, 3, 1, 4, 5, 0, 0, 0, -6, 0, 1})
	var symmetric, skew mat.Dense
	symmetric.Add(plain, plain.T())
	skew.Sub(plain, plain.T())
	for kind, want := range map[string]*mat.Dense{"plain": plain, "symmetric": &symmetric, "skew": &skew} {
		paths := testkit.Must(filepath.Glob("testdata/" + kind + "-*"))
		if len(paths) < 2 {
			t.Fatalf("the files of %s matrices are %v", kind, paths)
		}
		for _, path := range paths {
			data := testkit.Must(formats.ReadFile(t.Context(), path, formats.Options{}))
			if !mat.Equal(data.Matrix, want.Slice(0, 4, 0, 3)) || !mat.Equal(mat.NewVecDense(4, data.Response), want.ColView(3)) {
				t.Errorf("%s: got %v and\n%v", path, data.Response, mat.Formatted(data.Matrix))
			}
			data = testkit.Must(formats.ReadFile(t.Context(), path, formats.Options{ResponseFile: "testdata/classes.npy"}))
			if got := fmt.Sprint(data.Labels, data.Response); !mat.Equal(data.Matrix, want) || got != "[né oui] [0 1 1 0]" {
				t.Errorf("%s with its response apart: got %s and\n%v", path, got, mat.Formatted(data.Matrix))
			}
		}
	}
}

func TestATruncatedArrayIsRefused(t *testing.T) {
	for _, name := range []string{"plain-f4.npy", "plain-fortran.npy", "plain-csr.npz", "plain-csc.npz", "plain-coordinate.mtx", "skew-array.mtx"} {
		file := string(testkit.Must(os.ReadFile("testdata/" + name)))
		whole := len(file)
		if strings.HasSuffix(name, ".mtx") { // whose last number has no mark of its end
			whole = strings.LastIndexByte(strings.TrimSpace(file), '\n') + 1
		}
		for length := range whole {
			_, err := formats.Read(t.Context(), strings.NewReader(file[:length]), name, formats.Options{})
			testkit.ErrorWith(t, err, name+": ")
		}
	}
}

func TestAPatternMatrixHasOnes(t *testing.T) {
	data := testkit.Must(read("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n", formats.Options{}))
	if !mat.Equal(data.Matrix, mat.NewDense(3, 2, []float64{0, 1, 1, 0, 0, 0})) || fmt.Sprint(data.Response) != "[0 0 1]" {
		t.Errorf("got %v and\n%v", data.Response, mat.Formatted(data.Matrix))
	}
}

func TestFaultsAndLimits(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate real general\n"
	limited := func(l formats.Limits) formats.Options { return formats.Options{Limits: l} }
	packed := string(write("a.svm.gz", testkit.Must(sparse.From(mat.NewDense(1e5, 1, nil))), make([]float64, 1e5)))
	for want, s := range map[string]saved{
		"complex":                          {content: "%%MatrixMarket matrix coordinate complex general\n1 2 1\n1 1 1 1\n"},
		"line 3: ":                         {content: banner + "2 2 1\n3 1 1\n"},
		"line 4: ":                         {content: banner + "2 2 1\n1 1 1\n2 2 1\n"},
		"row 2: column 1 is NaN":           {content: npy("<f8", "2, 2", false, []float64{1, 2, math.NaN(), 4})},
		"row 1: column 2 is +Inf":          {content: npy("<f8", "1, 2", false, []float64{1, math.Inf(1)})},
		"dimensions":                       {content: npy("<f8", "1, 1, 2", false, []float64{1, 2})},
		"the response has 3 values":        {content: npy("<i2", "2, 1", false, []int16{1, 2}), response: "1\n2\n3\n"},
		"value 2 is missing":               {content: "a,b\n1,2\n3,4\n", response: "y\n1\nNA\n"},
		"past the limit of 100G (Limits.E": {content: banner + "900000000000 2 1\n1 1 1\n"},
		"Limits.Entries=N":                 {content: npy("<f8", "900000000, 90000", false, []float64{1})},
		"Limits.Columns=N":                 {content: "a,b,c,y\n1,2,3,4\n", options: limited(formats.Limits{Columns: 3})},
		"line 2: ":                         {content: "1 1:1\n1 1:" + strings.Repeat("0", 4e6), options: limited(formats.Limits{Line: 2e6})},
		"Limits.Unpacked=N":                {content: packed, options: limited(formats.Limits{Unpacked: 1e4})},
		"1GB is available":                 {content: banner + "90000 90000 4000000000\n1 1 1\n", options: limited(formats.Limits{Memory: 1e9})},
		"reprise convert":                  {content: packed, options: limited(formats.Limits{Memory: 1e6})},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := s.read(t)
			testkit.ErrorWith(t, err, "data: ", want)
		})
	}
}

func TestMissingCellsAndLevels(t *testing.T) {
	const table = "size,day,town,w,y\n1,2024-01-01,b,1,10\nNA,2024-01-02,a,1,20\n4,,?,2,30\n7,2024-01-04,a,3,40\n9,2024-01-05,c,1,NaN\n"
	for missing, want := range map[formats.Missing]string{
		formats.Drop: "[size town=a town=b] [1 0 1 7 1 0] [10 40] [1 3]",
		formats.Mean: "[size town=a town=b] [1 0 1 5 1 0 4 0.8 0.2 7 1 0] [10 20 30 40] [1 1 2 3]",
	} {
		data := testkit.Must(read(table, formats.Options{Missing: missing, Weights: "w", Ignore: []string{"day"}, Categorical: []string{"town"}}))
		if got := fmt.Sprint(data.Names, mat.DenseCopyOf(data.Matrix).RawMatrix().Data, data.Response, data.Weights); got != want {
			t.Errorf("%s: got %s", missing, got)
		}
		testkit.Mentions(t, fmt.Sprint(data.Warnings), "rows are left out for a missing cell")
	}
}
