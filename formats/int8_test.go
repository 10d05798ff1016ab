package formats_test

import (
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func TestStoredAndFreshFilesOfVersion3OpenWhole(t *testing.T) {
	for name, text := range map[string]string{
		"version3-ones.rpd": "1 9:1 2:1\n-1\n1 4:1\n",
		"version3-int8.rpd": "a,b,y\n127,0,1.5\n-128,1,2\n",
	} {
		want := fullSummary(testkit.Must(read(text, formats.Options{})))
		for _, path := range []string{"testdata/" + name, converted(t, text, formats.Options{Int8: true})} {
			mapped := testkit.Must(formats.ReadFile(t.Context(), path, formats.Options{}))
			piped := testkit.Must(read(string(testkit.Must(os.ReadFile(path))), formats.Options{}))
			if fullSummary(mapped) != want || fullSummary(piped) != want || versionOf(path) != 3 {
				t.Errorf("%s has version %d, and holds\n%s, or through a pipe\n%s, but should hold\n%s", path, versionOf(path), fullSummary(mapped), fullSummary(piped), want)
			}
			mapped.Close()
		}
	}
}

func TestInt8HoldsTheSameEntriesInFewerBytes(t *testing.T) {
	folder := t.TempDir()
	narrowFile, wideFile := filepath.Join(folder, "narrow.rpd"), filepath.Join(folder, "wide.rpd")
	rapid.Check(t, func(t *rapid.T) {
		rows, cols, random := rapid.IntRange(1, 9).Draw(t, "rows"), rapid.IntRange(1, 9).Draw(t, "cols"), testkit.Draw(t)
		a, y := random.Matrix(rows, cols, random.Float64()), random.Vector(rows)
		a.Apply(func(_, _ int, v float64) float64 { return min(v*v*1e300, 1) }, a)
		corner := rapid.SampledFrom([]float64{1, -128, 127}).Draw(t, "corner")
		a.Set(0, cols-1, corner)
		compressed, bytesPerEntry := testkit.Must(sparse.From(a)), 5
		if corner == 1 {
			bytesPerEntry = 4
		}
		text := string(write(rapid.SampledFrom([]string{"a.svm", "a.csv"}).Draw(t, "name"), compressed, y))
		narrow := formats.Options{Int8: true}
		testkit.Must(formats.Convert(t.Context(), partsOf(text), narrowFile, formats.ConvertOptions{Options: narrow}))
		testkit.Must(formats.Convert(t.Context(), partsOf(text), wideFile, formats.ConvertOptions{}))
		for _, data := range []*formats.Dataset{
			testkit.Must(read(text, narrow)),
			testkit.Must(formats.ReadFile(t.Context(), narrowFile, formats.Options{})),
			testkit.Must(formats.ReadFile(t.Context(), wideFile, narrow)),
		} {
			testkit.AllNear(t, "entries", mat.DenseCopyOf(data.Matrix).RawMatrix().Data, a.RawMatrix().Data, 0)
			testkit.AllNear(t, "response", data.Response, y, 0)
			testkit.Near(t, "bytes", testkit.Must(shard.Of(data.Matrix)).Costs().Bytes, float64(bytesPerEntry*compressed.NNZ()+8*(rows+1)), 0)
			data.Close()
		}
	})
}

func TestInt8RefusesWhatAByteCannotHold(t *testing.T) {
	path, narrow := filepath.Join(t.TempDir(), "data.rpd"), formats.Options{Int8: true}
	for _, value := range []string{"0.5", "128", "-129"} {
		text := "1 1:1\n0 1:1 3:" + value + "\n"
		_, err := read(text, narrow)
		testkit.ErrorWith(t, err, "row 2 has the value "+value+" in feature 3", "Int8")
		_, err = formats.Convert(t.Context(), partsOf(text), path, formats.ConvertOptions{Options: narrow})
		testkit.ErrorWith(t, err, "row 2 has the value "+value+" in feature 3", "Int8")
	}
	_, err := formats.Convert(t.Context(), partsOf("1 1:1\n"), path, formats.ConvertOptions{Options: narrow, Float32: true})
	testkit.ErrorWith(t, err, "Int8", "Float32")
}
