package formats_test

import (
	"context"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

const freeQPS = `NAME demo
* a comment
ROWS
 N cost
 L cap
 E mix
 N other
COLUMNS
 x cost 1 cap 2
 x other 9
 y mix 1.5D+0
RHS
 rhs cost 7 cap 4
 rhs mix 1
RANGES
 rng cap -3 mix -2
BOUNDS
 UP bnd x -1
 LO bnd y -1e20
 UP bnd z 1e30
QUADOBJ
 x x 2
 y x 1
 w w 3
ENDATA
`

const fixedQPS = `NAME          demo
ROWS
 N  my cost
 G  my cap
 E  mix
COLUMNS
    x 1       my cost   1.             my cap    2.
    y         mix       1.5
RHS
              my cost   7              my cap    1
              mix       -1
RANGES
              my cap    3              mix       2
BOUNDS
 MI           x 1
 UP           x 1       -1
 FR           y
 PL           z
QMATRIX
    x 1       x 1       2
    x 1       y         1
    y         x 1       1
    w         w         3
ENDATA`

func readQP(content string) (*formats.QPFile, error) {
	return formats.ReadQP(context.Background(), strings.NewReader(content), "demo.qps")
}

func TestEachFormOfAProgramReadsTheSame(t *testing.T) {
	inf := math.Inf(1)
	for _, content := range []string{
		freeQPS, fixedQPS, "\ufeff" + strings.ReplaceAll(fixedQPS, "\n", "\r\n"),
		strings.ReplaceAll(freeQPS, "\n ", "\n"), strings.ReplaceAll(freeQPS, " ", "\t"),
		strings.NewReplacer("N cost", "N cost $ in euros", "other 9", "other 9 $ cap 5", "mix 1\n", "mix 1 $\n", "x -1", "x -1 $low").Replace(freeQPS),
		strings.NewReplacer("E  mix", "E  mix       $ a blend", "1.5\n", "1.5            $ is past the last column of the layout\n",
			"FR           y", "FR           y"+strings.Repeat(" ", 57)+"00000170").Replace(fixedQPS),
		strings.NewReplacer("NAME demo", "OBJSENSE\n MIN\nNAME my demo", " E mix", "LAZYCONS\n E mix", " y x 1", " y x 1\n x y 1").Replace(freeQPS),
		strings.NewReplacer(" rhs", "", " bnd", "", "QUADOBJ", "ENDATA\nNAME demo\nQSECTION cost").Replace(freeQPS),
	} {
		p := testkit.Must(readQP(content)).Problem
		got := [][]float64{p.Linear, {p.Constant}, p.RowLower, p.RowUpper, p.Lower, p.Upper, mat.DenseCopyOf(p.A).RawMatrix().Data, mat.DenseCopyOf(p.P).RawMatrix().Data}
		want := [][]float64{
			{1, 0, 0, 0}, {-7}, {1, -1}, {4, 1}, {-inf, -inf, 0, 0}, {-1, inf, inf, inf},
			{2, 0, 0, 0, 0, 1.5, 0, 0}, {2, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3},
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %v from\n%s", got, content)
		}
	}
	testkit.Mentions(t, strings.Join(testkit.Must(readQP(freeQPS)).Warnings, "\n"), `line 18: "x" has a negative upper bound`, `"cost" is the objective`)
	testkit.Mentions(t, strings.Join(testkit.Must(readQP(strings.Replace(freeQPS, "bnd x -1", "bnd 4", 1))).Warnings, "\n"), `line 18: "bnd" is taken for a new variable`)
	for _, sense := range []string{"OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "OBJSENSE\nMAX\n"} {
		if !testkit.Must(readQP(strings.Replace(freeQPS, "ROWS", sense+"ROWS", 1))).Problem.Maximize {
			t.Errorf("%q was lost", sense)
		}
	}
}

func TestFaultsInPrograms(t *testing.T) {
	for _, test := range [][3]string{
		{" x other 9", " M1 'MARKER' 'INTORG'", "line 10: the MARKER 'INTORG' is not supported"},
		{"LO bnd y -1e20", "BV bnd y", "line 19: the bound type BV"},
		{"LO bnd y -1e20", "LO bnd 3", "line 19: a line of BOUNDS needs"},
		{"QUADOBJ", "SOS", `line 21: the section "SOS" is not supported`},
		{"QUADOBJ", "QCMATRIX cap", `the section "QCMATRIX" is not supported`},
		{"QUADOBJ", "QSECTION cap", "quadratic constraints are not supported"},
		{"QUADOBJ", "QMATRIX", `line 23: the entry of QMATRIX for "y" and "x" has no mirror image`},
		{"w w 3", "x y 2", "differs from its mirror image"},
		{"w w 3", "x y 1\n w x 1", "has no mirror image"},
		{"x other 9", "x cap 9", `line 10: the column "x" has a second value in the row "cap"`},
		{"x other 9", "x nowhere 9", `line 10: the row "nowhere" is not in ROWS`},
		{"x other 9", "x other 1,5", `line 10: the value is "1,5"`},
		{"rhs mix", "rhs2 mix", `line 14: RHS has a second set`},
		{"ENDATA\n", "", "line 24: the file ends in QUADOBJ with no ENDATA"},
		{"ENDATA\n", "ENDATA\n x x 1\n", "line 26: there is more after ENDATA"},
		{"NAME demo", "1 1:0.5", "line 1: this is not a QPS or MPS file"},
		{"NAME demo", "\x00", "must be QPS or MPS text"},
	} {
		_, err := readQP(strings.Replace(freeQPS, test[0], test[1], 1))
		testkit.ErrorWith(t, err, "demo.qps: ", test[2])
	}
}

func TestANameMayStartWithADollar(t *testing.T) {
	file := testkit.Must(readQP(strings.NewReplacer("cap", "$cap", " x", " $x", "other 9", "other 9 $ unused").Replace(freeQPS)))
	if file.Rows[0] != "$cap" || file.Columns[0] != "$x" || file.Problem.A.At(0, 0) != 2 || file.Problem.Upper[0] != -1 {
		t.Errorf("got %+v", file)
	}
}
