package formats_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestAnArrayOfManyBlocksIsReadWhole(t *testing.T) {
	const rows, cols = 4001, 31
	for _, density := range []float64{0.1, 1} {
		want := testkit.Seeded(1).Matrix(rows, cols, density)
		for fortran, values := range map[bool]*mat.Dense{false: want, true: mat.DenseCopyOf(want.T())} {
			data := testkit.Must(read(npy("<f8", fmt.Sprint(rows, ", ", cols), fortran, values.RawMatrix().Data), formats.Options{}))
			dense, isDense := data.Matrix.(*mat.Dense)
			if !mat.Equal(data.Matrix, want.Slice(0, rows, 0, cols-1)) || !mat.Equal(mat.NewVecDense(rows, data.Response), want.ColView(cols-1)) {
				t.Errorf("at a density of %v, with Fortran's order %v, the entries differ", density, fortran)
			}
			if isDense != (density == 1) || isDense && dense.RawMatrix().Stride != cols-1 {
				t.Errorf("at a density of %v, the matrix is a %T, or has gaps", density, data.Matrix)
			}
		}
		want.Set(0, 0, math.MaxFloat64)
		want.Set(0, 1, math.MaxFloat64)
		want.Set(2113, 4, math.Inf(-1))
		want.Set(2114, 0, math.NaN())
		_, err := read(npy("<f8", fmt.Sprint(rows, ", ", cols), false, want.RawMatrix().Data), formats.Options{})
		testkit.ErrorWith(t, err, "row 2114: column 5 is -Inf")
	}
}

// Rows of plain numbers take a quicker way than the others, which must not show.
func TestPlainAndOddRowsMix(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const rows = 12
		random, separator := testkit.Draw(t), rapid.SampledFrom([]string{",", ";", "\t", " "}).Draw(t, "separator")
		want, text := random.Matrix(rows, 4, 0.8), strings.Join([]string{"a", "w", "y", "b"}, separator)
		for i := range rows {
			want.Set(i, 1, math.Abs(want.At(i, 1))+1)
			var cells []string
			for j, v := range want.RawRowView(i) {
				cell := strconv.FormatFloat(v, "fffeE"[random.IntN(5)], 4+random.IntN(20), 64)
				want.Set(i, j, testkit.Must(strconv.ParseFloat(cell, 64)))
				cells = append(cells, fmt.Sprintf([]string{`"%s"`, "%s ", "%s"}[min(2, random.IntN(20))], cell))
			}
			text += "\n" + strings.Join(cells, separator)
		}
		o := formats.Options{Target: "y", Weights: "w"}
		data := testkit.Must(read(text, o))
		for j, got := range [][]float64{mat.Col(nil, 0, data.Matrix), data.Weights, data.Response, mat.Col(nil, 1, data.Matrix)} {
			testkit.AllNear(t, "a column", got, mat.Col(nil, j, want), 0)
		}
		for _, bad := range []string{"1,-1,1,1", "1,1,1", "1,1,1,1,1", "1,1,1e,1", "1,1,1,1e999"} {
			_, err := read(text+"\n"+strings.ReplaceAll(bad, ",", separator)+"\n", o)
			testkit.ErrorWith(t, err, "line 14: ")
		}
	})
}

func TestAMappedArrayIsReadAsAnyOther(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data")
	rapid.Check(t, func(t *rapid.T) {
		height, cols := rapid.IntRange(1, 9).Draw(t, "rows"), rapid.IntRange(2, 5).Draw(t, "columns")
		values := testkit.Draw(t).Matrix(height, cols, rapid.Float64Range(0.2, 1).Draw(t, "density")).RawMatrix().Data
		values[0] = rapid.SampledFrom([]float64{1, 1, 1, math.NaN(), math.Inf(1)}).Draw(t, "first")
		header := fmt.Sprintf("%-117s\n", fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", height, cols))
		content := testkit.Must(binary.Append([]byte("\x93NUMPY\x01\x00\x76\x00"+header), binary.LittleEndian, values))
		content = content[:len(content)-rapid.SampledFrom([]int{0, 0, 0, 8}).Draw(t, "cut")]
		testkit.Must(0, os.WriteFile(path, content, 0o600))
		want, fault := formats.ReadFile(context.Background(), path, formats.Options{})
		got, err := formats.ReadFile(context.Background(), path, formats.Options{Map: true})
		if fmt.Sprint(err) != fmt.Sprint(fault) {
			t.Fatalf("got %v, want %v", err, fault)
		}
		if err != nil {
			return
		}
		defer got.Close()
		dense, isDense := got.Matrix.(*mat.Dense)
		if reflect.TypeOf(got.Matrix) != reflect.TypeOf(want.Matrix) || !mat.Equal(got.Matrix, want.Matrix) || !slices.Equal(got.Response, want.Response) || isDense && dense.RawMatrix().Stride != cols {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}
