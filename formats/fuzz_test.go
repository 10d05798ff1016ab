package formats_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

var small = formats.Limits{Memory: 1e7, Columns: 1e4, Unpacked: 1e7}

// readsSoundly requires an error that names the file, or else finite numbers that
// come back the same when they are streamed for a model of them.
func readsSoundly(t *testing.T, content string, options formats.Options) {
	options.Limits = small
	data, err := read(content, options)
	if err != nil {
		testkit.ErrorWith(t, err, "data: ")
		return
	}
	a := testkit.Must(sparse.From(data.Matrix))
	rows, cols := a.Dims()
	if rows != len(data.Response) || rows == 0 || data.Names != nil && len(data.Names) != cols ||
		slices.ContainsFunc(slices.Concat(a.Compressed().Value, data.Response, data.Weights), func(v float64) bool { return v-v != 0 }) {
		t.Fatalf("got %+v", data)
	}
	if err := data.Input().Check(cols); err != nil {
		t.Fatalf("its model would be refused: %v", err)
	}
	if options.Missing != "" || cols > 1e4 || cols == 0 {
		return
	}
	model, from := &modelfile.Model{Columns: cols, Input: data.Input(), Labels: data.Labels, Classes: make([]float64, len(data.Labels))}, 0
	options.Categorical = nil
	_, err = formats.Stream(t.Context(), strings.NewReader(content), "data", options, model, func(batch *formats.Dataset) error {
		height, _ := batch.Matrix.Dims()
		for i := range height {
			if from+i >= rows || !slices.Equal(mat.Row(nil, i, batch.Matrix), mat.Row(nil, from+i, a)) {
				t.Fatalf("row %d is streamed as %v", from+i, mat.Row(nil, i, batch.Matrix))
			}
		}
		from += height
		return nil
	})
	if err != nil || from != rows {
		t.Fatalf("%d of %d rows are streamed: %v", from, rows, err)
	}
}

func fuzzFormat(f *testing.F, format formats.Format, seeds ...string) {
	for _, path := range testkit.Must(filepath.Glob("testdata/*." + string(format))) {
		seeds = append(seeds, string(testkit.Must(os.ReadFile(path))))
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) { readsSoundly(t, content, formats.Options{Format: format}) })
}

func FuzzLIBSVM(f *testing.F) {
	fuzzFormat(f, formats.LIBSVM, "1 1:0.5 3:-2\n-1\n", "# a\n+1\tqid:4 3:-2.  0:.5e3 # b\r\n")
}

func FuzzMatrixMarket(f *testing.F) {
	fuzzFormat(f, formats.MatrixMarket, "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n")
}

func FuzzNPY(f *testing.F) { fuzzFormat(f, formats.NPY) }
func FuzzNPZ(f *testing.F) { fuzzFormat(f, formats.NPZ) }

// FuzzPacked leaves the format to be guessed, from inside archives and compressed files.
func FuzzPacked(f *testing.F) {
	f.Add(fixture("x86.xz"))
	f.Add(gzipped("a,y\n1,2\n") + "\x00\x00" + gzipped("3,4\n"))
	f.Add(archive(map[string]string{"X": npy("|i1", dims(2, 1), false, []byte{1, 2}), "y": npy("|i1", dims(2), false, []byte{3, 4})}))
	f.Fuzz(func(t *testing.T, content string) { readsSoundly(t, content, formats.Options{}) })
}

// FuzzSparseArrays gets past the checksums of an archive.
func FuzzSparseArrays(f *testing.F) {
	f.Add(uint8(0), []byte{2, 3}, []byte{0, 1, 2}, []byte{0, 2}, uint8(2), uint8(0))
	f.Fuzz(func(t *testing.T, layout uint8, shape, first, second []byte, entries, block uint8) {
		list := func(values []byte) string { return npy("|i1", dims(len(values)), false, values) }
		sizes := [][]int{{int(entries)}, {int(entries), int(block % 4)}, {int(entries), int(block % 4), int(block / 4 % 4)}}[max(0, int(layout%5)-2)]
		count := 1
		for _, size := range sizes {
			count *= size
		}
		readsSoundly(t, archive(map[string]string{
			"format": npy("|S3", "", false, []byte([]string{"csr", "csc", "coo", "dia", "bsr"}[layout%5])), "shape": list(shape),
			"indptr": list(first), "row": list(first), "offsets": list(first), "indices": list(second), "col": list(second),
			"data": npy("|u1", dims(sizes...), false, slices.Repeat([]byte{1}, count)),
		}), formats.Options{})
	})
}

func FuzzTable(f *testing.F) {
	for k, seed := range []string{
		"a,b,y\n1,2,3\n4,5,6\n", "Title\n\na;b;y\n1,5;p;TRUE\n1.002,5;q;FALSE\n", "\"\",\"a\",\"y\"\r\n\"r\"\"1\",\"NA\",no\r\n\"2\",3,yes\r\n",
		"sep=|\n1|2\n3|?\n", "\xff\xfea\x00\t\x00y\x00\n\x001\x00\t\x002\x00", "# a b\n1 2\n", "caf\xe9,y\n\"1,234\",2\n",
	} {
		f.Add(seed, uint8(k))
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		readsSoundly(t, content, formats.Options{
			Missing:     []formats.Missing{"", formats.Drop, formats.Mean}[choice%3],
			Categorical: [][]string{nil, {"2"}}[choice/3%2],
			Weights:     []string{"", "1"}[choice/6%2],
			Header:      []*bool{nil, new(true), new(false)}[choice/12%3],
			Decimal:     []rune{0, ',', '.'}[choice/36%3],
		})
	})
}

func FuzzPenalties(f *testing.F) {
	f.Add("name,factor,lower,upper,group\na,0,-1,Inf,g\nb,Inf,,,g\n")
	f.Add("index;factor\n1;0,5\n")
	data, path := testkit.Must(read("a,b,y\n1,2,3\n", formats.Options{})), filepath.Join(f.TempDir(), "penalties")
	f.Fuzz(func(t *testing.T, content string) {
		testkit.Must(0, os.WriteFile(path, []byte(content), 0o600))
		p, err := formats.ReadPenalties(context.Background(), path, data, -1, 1)
		if err != nil {
			testkit.ErrorWith(t, err, path+": ")
		} else if slices.ContainsFunc(p.Factors, func(v float64) bool { return !(v >= 0) }) || p.Lower != nil && p.Upper != nil && !(p.Lower[0] <= p.Upper[0]) {
			t.Fatalf("got %+v", p)
		}
	})
}

func FuzzQPS(f *testing.F) {
	f.Add(freeQPS)
	f.Add(fixedQPS)
	f.Fuzz(func(t *testing.T, content string) {
		file, err := readQP(content)
		if err != nil {
			testkit.ErrorWith(t, err, "demo.qps: ")
		} else if len(file.Problem.Linear) != len(file.Columns) || slices.ContainsFunc(file.Problem.Linear, func(v float64) bool { return v-v != 0 }) {
			t.Fatalf("got %+v", file)
		}
	})
}
