package formats_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/system/ranks"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// inTree moves to a new folder that holds the given files.
func inTree(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		testkit.Must(0, os.MkdirAll(filepath.Dir(name), 0o700))
		testkit.Must(0, os.WriteFile(name, []byte(content), 0o600))
	}
}

func partsAt(paths string) (parts []formats.Part) {
	for _, path := range strings.Fields(paths) {
		parts = append(parts, formats.Part{Name: path})
	}
	return parts
}

// values returns the names of a data set's features, its matrix and its response.
func values(data *formats.Dataset) string {
	return fmt.Sprint(data.Names, mat.DenseCopyOf(data.Matrix).RawMatrix().Data, data.Response)
}

func TestFolders(t *testing.T) {
	const first, second, junk = "x,y\n1,2\n", "x,y\n3,4\n", "\x00junk"
	inTree(t, map[string]string{
		"plain/a.csv": first, "plain/deep/000000_0": gzipped(second), "plain/empty.csv": "", "plain/_SUCCESS": junk, "plain/.hidden": junk,
		"plain/a.csv.crc": junk, "plain/_temporary/a.csv": first, "plain/~$a.xlsx": junk,
		"noted/a.csv": first, "noted/README.md": junk,
		"hive/_k=1/city=S%C3%A3o%2FP/a.csv": first, "hive/_k=2.5/city=50%/a.csv": second,
		"days/day=1970-01-03/a.csv": first, "days/day=1970-01-05/a.csv": second, "days/day=__HIVE_DEFAULT_PARTITION__/a.csv": second,
		"uneven/k=1/a.csv": first, "uneven/z.csv": second,
		"twice/x=7/a.csv": first, "twice/x=8/a.csv": second,
		"german/k=1.125/a.csv": "x;y;\n1,5;2;\n", "german/k=2/a.csv": "x;y;\n\"3,5\";4;\n",
		"sparse/k=1/a.svm": "2 1:1\n", "sparse/k=2/a.svm": "4 1:3\n",
		"regions/north/a.csv": first, "regions/south/a.csv": second,
		"towns/k=1/a.csv": "town,y\nRome,1\nNew York,2\n",
	})
	for _, c := range []struct {
		paths         string
		options       formats.Options
		want, warning string
	}{
		{"plain", formats.Options{}, "[x] [1 3] [2 4]", ""},
		{"noted", formats.Options{}, "[x] [1] [2]", `left out: "README.md"`},
		{"regions", formats.Options{}, "[x] [1 3] [2 4]", `the subfolders "north", "south" are not read`},
		{"hive", formats.Options{Categorical: []string{"city"}}, "[x _k city=50% city=São/P] [1 1 0 1 3 2.5 1 0] [2 4]", ""},
		{"hive", formats.Options{Target: "_k", Ignore: []string{"city"}}, "[x y] [1 2 3 4] [1 2.5]", ""},
		{"days", formats.Options{Missing: formats.Mean}, "[x day] [1 2 3 4 3 3] [2 4 4]", `column "day" has dates`},
		{"uneven", formats.Options{Missing: formats.Drop}, "[x k] [1 1] [2]", "1 of 2 rows"},
		{"twice", formats.Options{}, "[x] [1 3] [2 4]", ""},
		{"twice/x=7", formats.Options{}, "[x] [1] [2]", ""},
		{"german", formats.Options{}, "[x k] [1.5 1.125 3.5 2] [2 4]", ""},
		{"sparse", formats.Options{}, "[] [1 3] [2 4]", `key "k" is not read as a column`},
		{"towns", formats.Options{Categorical: []string{"town"}}, "[town=New York town=Rome k] [0 1 1 1 0 1] [1 2]", ""},
		// Files that are named one by one.
		{"german/k=1.125/a.csv german/k=2/a.csv", formats.Options{}, "[x k] [1.5 1.125 3.5 2] [2 4]", ""},
		{"german/k=2/a.csv", formats.Options{}, "[x] [3.5] [4]", `the folder "k=…" is not read as a column`},
		{"german/k=2/a.csv", formats.Options{Categorical: []string{"k"}}, "[x k=2] [3.5 1] [4]", ""},
	} {
		data, err := formats.ReadParts(t.Context(), partsAt(c.paths), c.options)
		if err != nil {
			t.Errorf("%s: %v", c.paths, err)
			continue
		}
		if values(data) != c.want || (c.warning == "") != (len(data.Warnings) == 0) {
			t.Errorf("%s: got %s, with the warnings %q", c.paths, values(data), data.Warnings)
		}
		testkit.Mentions(t, strings.Join(data.Warnings, "\n"), c.warning)
	}
}

func TestFaultsInFolders(t *testing.T) {
	const rows = "x,y\n1,2\n"
	inTree(t, map[string]string{
		"empty/_SUCCESS": "", "notes/a.json": "{}", "good/a.csv": rows, "loop/a.csv": rows, "long/k=1/a.csv": rows + "3,4,5\n",
		"delta/_delta_log/0.json": "{}", "delta/a.csv": rows, "iceberg/metadata/v1.metadata.json": "{}", "iceberg/data/a.csv": rows,
	})
	testkit.Must(0, os.Symlink(".", "loop/again"))
	for paths, want := range map[string]string{
		"empty":           "empty: the folder has no data files",
		"notes":           `no data files, only "a.json"`,
		"good good/a.csv": "good/a.csv is inside good",
		"good ./good/":    "the same folder",
		"loop":            "a link to a folder that holds it",
		"long":            "a.csv: line 3: the first row has 2 cells, but this one has 3",
		"delta":           "Delta Lake",
		"iceberg":         "Iceberg",
	} {
		_, err := formats.ReadParts(t.Context(), partsAt(paths), formats.Options{})
		testkit.ErrorWith(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := formats.ReadFile(ctx, "empty", formats.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("listing a folder goes on after a cancellation: %v", err)
	}
}

func TestEveryReaderTakesAFolder(t *testing.T) {
	inTree(t, map[string]string{"data/k=5/a.csv": "x,y\n1,2\n", "data/k=6/a.csv": "x,y\n", "data/k=7/a.csv": "x,y\n3,4\n"})
	const want = "[x k] [1 5 3 7] [2 4]"
	data := testkit.Must(formats.ReadFile(t.Context(), "data", formats.Options{}))

	testkit.Must(formats.Convert(t.Context(), partsAt("data"), "all.rpd", formats.ConvertOptions{}))
	converted := testkit.Must(formats.ReadFile(t.Context(), "all.rpd", formats.Options{}))
	defer converted.Close()
	if got := fmt.Sprint(converted.Names, converted.Matrix.At(1, 1)); values(data) != want || got != "[x k] 7" {
		t.Errorf("ReadFile gives %s, and Convert %s", values(data), got)
	}

	if found := testkit.Must(formats.Inspect(t.Context(), partsAt("data"), formats.Options{})); found.Rows != 2 || *found.Columns[2].Max != 7 {
		t.Errorf("Inspect gives %+v", found)
	}

	for path, want := range map[string]string{"data": "[1 5][3 7]", "data/k=7/a.csv": "[3 7]"} {
		got := ""
		warnings, err := formats.Stream(t.Context(), nil, path, formats.Options{}, &modelfile.Model{Columns: 2, Input: data.Input()}, func(batch *formats.Dataset) error {
			got += fmt.Sprint(mat.Row(nil, 0, batch.Matrix))
			return nil
		})
		if got != want || warnings != nil || err != nil {
			t.Errorf("Stream of %s gives %s, %q, %v", path, got, warnings, err)
		}
	}

	var keys [2]float64
	err := testkit.OnRanks(2, func(g *ranks.Group) error {
		share, err := formats.ReadFile(t.Context(), "data", among(g, formats.Options{}))
		if err == nil {
			keys[g.Rank] = share.Matrix.At(0, 1)
		}
		return err
	})
	if keys != [2]float64{5, 7} || err != nil {
		t.Errorf("the ranks have the keys %v: %v", keys, err)
	}
}
