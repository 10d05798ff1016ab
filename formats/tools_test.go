package formats_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	testkit.Must(w.Write([]byte(text)))
	testkit.Must(0, w.Close())
	return out.String()
}

func TestCompressedFilesAsOtherToolsWriteThem(t *testing.T) {
	const table = "a,y\n1,2\n3,4\n"
	zeros, frame := strings.Repeat("\x00", 5000), string(testkit.Must(zstd.NewWriter(nil)).EncodeAll([]byte(table), nil))
	for name, content := range map[string]string{
		"padded gzip": gzipped(table) + zeros, "two padded members": gzipped(table[:6]) + zeros + gzipped("") + gzipped(table[6:]) + "\x00",
		"pzstd": "\x50\x2a\x4d\x18\x04\x00\x00\x00size" + frame, "another skippable frame": "\x5e\x2a\x4d\x18\x00\x00\x00\x00" + frame,
		"a branch filter": string(testkit.Must(os.ReadFile("testdata/x86.xz"))),
		"a short banner":  "%MatrixMarket matrix array real general\n2 2\n1\n3\n2\n4\n",
	} {
		if data, err := read(content, formats.Options{}); err != nil || fmt.Sprint(data.Matrix.At(1, 0), data.Response) != "3 [2 4]" {
			t.Errorf("%s: %v, %+v", name, err, data)
		}
	}
	_, err := read(gzipped(table)+zeros+"5,6\n", formats.Options{})
	testkit.ErrorWith(t, err, "gz data is damaged")
	_, err = formats.ReadFile(t.Context(), "testdata/arm64.xz", formats.Options{})
	testkit.ErrorWith(t, err, "branch filter for ARM64")
}

func TestArchivesOfNamedArrays(t *testing.T) {
	matrix, other, vector := npy("|i1", dims(2, 2), false, []byte{1, 2, 3, 4}), npy("|i1", dims(2, 3), false, make([]byte, 6)), npy("|i1", dims(2), false, []byte{7, 8})
	const apart, last = "[1 2 3 4] [7 8]", "[1 3] [2 4]"
	for _, c := range []struct {
		arrays  map[string]string
		options formats.Options
		want    string
	}{
		{map[string]string{"X": matrix, "y": vector, "X_test": other}, formats.Options{}, apart},
		{map[string]string{"x": matrix, "Y": vector}, formats.Options{Format: formats.NPZ}, apart},
		{map[string]string{"arr_0": matrix}, formats.Options{}, last},
		{map[string]string{"train": matrix, "scale": npy("|i1", "", false, []byte{1})}, formats.Options{Array: "train"}, last},
		{map[string]string{"A": matrix, "b": vector}, formats.Options{Array: "A", Target: "b"}, apart},
		{map[string]string{"A": matrix, "b": vector}, formats.Options{Array: "A", Target: "2"}, last},
		{map[string]string{"A": matrix, "b": vector}, formats.Options{}, `"A", "b": pick the matrix with Array`},
		{map[string]string{"X": matrix, "b": vector}, formats.Options{}, "pick the response with Target"},
		{map[string]string{"X": matrix, "labels": other}, formats.Options{}, "pick the response with Target"},
		{map[string]string{"X": matrix, "y": other}, formats.Options{}, "y.npy: the array is 2 × 3"},
	} {
		data, err := read(archive(c.arrays), c.options)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(mat.DenseCopyOf(data.Matrix).RawMatrix().Data, data.Response)
		}
		testkit.Mentions(t, got, c.want)
	}
}

// Each is read with its missing cells dropped, and is given as its features' names, its matrix and its response.
func TestTablesAndMatricesAsOtherToolsWriteThem(t *testing.T) {
	list := func(values ...byte) string { return npy("|i1", dims(len(values)), false, values) }
	for _, c := range []struct{ name, content, want string }{
		{"pandas.parquet", fixture("pandas.parquet"), "[year half wait] [2015 1.5 0.25 2018 -2 1.5] [1.125 2.375]"},
		{"formats.xlsx", fixture("formats.xlsx"), "[marks padded month] [50 0.4 19723 60 6.4 19754] [1 2]"},
		{"na.mtx", "%%MatrixMarket matrix array real general\n3 2\n1e308\n-nan\n5\n2\n4\n6\n", "[5] [6]"},
		{"moments.csv", "2024-01-01 09:30:00,3\n2024-01-02 09:30:00,4\n", "[3 4]"},
		{"times.tsv", "5\t12:30\n6\t06:00\n", "[5 6]"},
		{"truths.npz", archive(map[string]string{
			"format": npy("|S3", "", false, []byte("coo")), "shape": list(1, 2), "row": list(0, 0), "col": list(0, 0), "data": npy("|b1", dims(2), false, []byte{1, 1}),
		}), "[1] [0]"},
	} {
		data, err := formats.Read(t.Context(), strings.NewReader(c.content), c.name, formats.Options{Missing: formats.Drop})
		if err != nil {
			t.Error(err)
			continue
		}
		testkit.Mentions(t, fmt.Sprint(data.Names, mat.DenseCopyOf(data.Matrix).RawMatrix().Data, data.Response), c.want)
	}
	options := formats.Options{ResponseFile: "testdata/one-column.parquet", Missing: formats.Drop}
	testkit.AllNear(t, "the rows with a response", mat.Col(nil, 0, testkit.Must(read("x,z\n7,0\n8,1\n9,2\n", options)).Matrix), []float64{7, 9}, 0)
	options = formats.Options{Target: "y", Categorical: []string{"size"}}
	testkit.AllNear(t, "doubles beside decimal commas", testkit.Must(read(fixture("commas.parquet"), options)).Response, []float64{1.125, 2.375}, 0)
	if data, err := read(fixture("commas.parquet"), formats.Options{}); err == nil && data.Response[0] != 1.125 {
		t.Errorf("1.125 is read as %v", data.Response[0])
	}
}
