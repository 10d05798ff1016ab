package formats_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// onDisk writes the content to a new file in the folder, and returns the file's path.
func onDisk(folder, content string) string {
	path := filepath.Join(folder, "data")
	testkit.Must(0, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// SciPy allows compressed rows and columns whose entries are out of order, repeated or 0, and adds up the repeats.
func TestCompressedLinesAreReadAsSciPyDefinesThem(t *testing.T) {
	folder := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		height, width := rapid.SampledFrom([]int{1, 3, 5000}).Draw(t, "rows"), rapid.IntRange(2, 12).Draw(t, "columns")
		patterns := rapid.SliceOfN(rapid.SliceOfN(rapid.Int32Range(0, int32(width-1)), 0, 5), 1, 7).Draw(t, "the columns of rows")
		cycle := rapid.SliceOfN(rapid.SampledFrom([]float64{1, 2, 0.5, -1, 0}), 1, 6).Draw(t, "values")
		want, starts := mat.NewDense(height, width, nil), []int32{0}
		var columns []int32
		var wideColumns []int64
		var values []float64
		for i := range height {
			for _, j := range patterns[i%len(patterns)] {
				v := cycle[len(values)%len(cycle)]
				columns, wideColumns, values = append(columns, j), append(wideColumns, int64(j)), append(values, v)
				want.Set(i, int(j), want.At(i, int(j))+v)
			}
			starts = append(starts, int32(len(values)))
		}
		indices := npy("<i4", dims(len(columns)), false, columns)
		if rapid.Bool().Draw(t, "64-bit indices") {
			indices = npy("<i8", dims(len(columns)), false, wideColumns)
		}
		layout := "csr"
		if height > 1 && height < 10 && rapid.Bool().Draw(t, "by columns") { // the same arrays then hold the transpose
			layout, height, width, want = "csc", width, height, mat.DenseCopyOf(want.T())
		}
		content := archive(map[string]string{
			"format": npy("|S3", "", false, []byte(layout)), "shape": npy("<i8", "2,", false, []int64{int64(height), int64(width)}),
			"indptr": npy("<i4", dims(len(starts)), false, starts), "indices": indices, "data": npy("<f8", dims(len(values)), false, values),
		})
		path := onDisk(folder, content)
		ways := map[string]func() (*formats.Dataset, error){
			"from a stream": func() (*formats.Dataset, error) { return read(content, formats.Options{}) },
			"from a file":   func() (*formats.Dataset, error) { return formats.ReadFile(t.Context(), path, formats.Options{}) },
			"twice, in batches": func() (*formats.Dataset, error) {
				return formats.ReadParts(t.Context(), []formats.Part{{Name: path}, {Name: path}}, formats.Options{})
			},
		}
		for way, load := range ways {
			data, err := load()
			if err != nil {
				t.Fatalf("%s: %v", way, err)
			}
			lastCopy := len(data.Response) - height
			features := mat.DenseCopyOf(data.Matrix).Slice(lastCopy, lastCopy+height, 0, width-1)
			if !mat.Equal(features, want.Slice(0, height, 0, width-1)) || !slices.Equal(data.Response[lastCopy:], mat.Col(nil, width-1, want)) {
				t.Fatalf("%s, the data is not the sum of its entries", way)
			}
		}
	})
}

func TestAnIndexOutsideTheShapeIsRefused(t *testing.T) {
	for index, want := range map[int64]string{3: "row 1 and column 3", -1: "row 1 and column -1", 1 << 32: "too large for an index"} {
		_, err := read(archive(map[string]string{
			"format": npy("|S3", "", false, []byte("csr")), "shape": npy("<i8", "2,", false, []int64{2, 3}), "indptr": npy("<i8", "3,", false, []int64{0, 1, 2}),
			"indices": npy("<i8", "2,", false, []int64{0, index}), "data": npy("<f8", "2,", false, []float64{1, 1}),
		}), formats.Options{})
		testkit.ErrorWith(t, err, want)
	}
}

func TestAnArchiveOnDiskReportsItsProgressAndCanBeCancelled(t *testing.T) {
	content := zipped("a.csv", "x,y\n1,2\n3,4\n", "README.md", "words")
	path := onDisk(t.TempDir(), content)
	var reports []int64
	testkit.Must(formats.ReadFile(t.Context(), path, formats.Options{Progress: func(bytes int64) { reports = append(reports, bytes) }}))
	if !slices.IsSorted(reports) || reports[len(reports)-1] != int64(len(content)) {
		t.Errorf("the progress is %v, for a file of %d bytes", reports, len(content))
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := formats.ReadFile(ctx, path, formats.Options{Progress: func(int64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read gives %v", err)
	}
}
