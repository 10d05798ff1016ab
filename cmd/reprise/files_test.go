package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// inSampleFolder moves to a copy of testdata/files, whose small tables of
// invented values were written by XlsxWriter, pandas, pyarrow, fastparquet and DuckDB.
func inSampleFolder(t *testing.T) {
	samples := testkit.Must(filepath.Abs("testdata/files"))
	inFolderWith(t, map[string]string{"line.csv": "x,y\n1,2\n2,4\n3,6\n"})
	testkit.Must(0, os.CopyFS(".", os.DirFS(samples)))
}

// firstColumn returns the cells under the header of some CSV text.
func firstColumn(text string) (cells []string) {
	for _, row := range testkit.Must(csv.NewReader(strings.NewReader(text)).ReadAll())[1:] {
		cells = append(cells, row[0])
	}
	return cells
}

func TestInspectOfWorkbooksAndParquetFiles(t *testing.T) {
	inSampleFolder(t)
	const year2024 = "when date: 2024-01-05 to 2024-12-20"
	for file, want := range map[string]string{
		"date-de.xlsx":              year2024,
		"date-md.xlsx":              year2024,
		"date-yyyymmdd.xlsx":        year2024,
		"age-ja.xlsx":               "age number: 0 to 45",
		"zip1001.xlsx":              "zip category: 02134 (340), 60601 (340), 90210 (340)",
		"chartfirst.xlsx":           "x number: 1 to 5",
		"merged.xlsx":               "region category: north (6), south (6), west (6)",
		"duckdb-v2-uint32.parquet":  "n number: 4000000001 to 4000000008",
		"wait-fastparquet.parquet":  "wait number: 1 to 8",
		"wait-arrowdtype.parquet":   "wait number: 1 to 8",
		"wait-duckdb.parquet":       "wait number: 1.041666667 to 31.25",
		"named-range.parquet":       "year number: 2015 to 2022",
		"lz4-fastparquet.parquet":   "x number: 1 to 6",
		"int96-fastparquet.parquet": "t date: 2024-01-01 to 2024-01-04",
		"text-fastparquet.parquet":  "s category: a (2), b (2)",
	} {
		stdout, stderr := reprise(t, exitOK, "", "inspect --json "+file)
		first := decode[formats.Inspection](t, stdout).Columns[0]
		table, _ := reprise(t, exitOK, "", "inspect "+file)
		values := regexp.MustCompile(`Values\n.*  (.*)`).FindStringSubmatch(table)[1] // the last cell of the first column's row
		if got := fmt.Sprintf("%s %s: %s", first.Name, first.Role, values); got != want || first.Missing != 0 || stderr != "" {
			t.Errorf("%s: got %s, with %d missing cells and the messages %q", file, got, first.Missing, stderr)
		}
	}
	stdout, stderr := reprise(t, exitOK, "", "inspect --json formula0.xlsx")
	testkit.Mentions(t, stderr, `without calculating 12 formulas in column "C"`)
	if product := decode[formats.Inspection](t, stdout).Columns[2]; product.Missing != 12 {
		t.Errorf("the formulas are read as %+v", product)
	}
	_, stderr = reprise(t, exitFailure, "", "inspect chartfirst.xlsx --sheet 1")
	testkit.Mentions(t, stderr, `the sheet "Chart1" is a chart`)
}

func TestNoLibraryPrintsWhileAFileIsRead(t *testing.T) {
	inSampleFolder(t)
	capture := testkit.Must(os.Create("printed"))
	defer capture.Close()
	defer func(stdout, stderr *os.File) { os.Stdout, os.Stderr = stdout, stderr }(os.Stdout, os.Stderr)
	os.Stdout, os.Stderr = capture, capture
	run(t.Context(), nil, []string{"inspect", "text-fastparquet.parquet"}, strings.NewReader(""), io.Discard, io.Discard)
	if printed := contents("printed"); printed != "" {
		t.Errorf("%q is printed", printed)
	}
}

func TestPredictKeepsCellsAsTheyAreStored(t *testing.T) {
	inSampleFolder(t)
	reprise(t, exitOK, "", "fit line.csv --lambda 0 -o model.json")
	for arguments, want := range map[string]string{
		"textid.xlsx --keep id":           "12.341 12.342 12.343 12.344 12.345",
		"decimal-id.parquet --keep id":    "1234567890123456781 1234567890123456782 1234567890123456783 1234567890123456784",
		"duckdb-v2-wide.parquet --keep n": "10 -2000000000 2000000000 40 50 60 70 80",
	} {
		stdout, _ := reprise(t, exitOK, "", "predict model.json "+arguments)
		if got := strings.Join(firstColumn(stdout), " "); got != want {
			t.Errorf("%s: got %s", arguments, got)
		}
	}
}

// Earlier releases spelt some stored values in other ways, which their models have as levels.
func TestLevelsOfEarlierModelsAreFound(t *testing.T) {
	types := testkit.Must(filepath.Abs("../../formats/testdata/types-duckdb.parquet"))
	inSampleFolder(t)
	testkit.Must(0, os.Symlink(types, "types.parquet"))
	for _, c := range []struct{ file, column, level string }{
		{"textid.xlsx", "id", "12.3410"},
		{"types.parquet", "price", "12.5"},
		{"types.parquet", "small", "-0.0010"},
		{"types.parquet", "id", "x123e4567e89b12d3a456426614174000"},
	} {
		table := fmt.Sprintf("%s,y\n%s,7\nb,0\nc,0\n", c.column, c.level)
		reprise(t, exitOK, table, "fit - --header yes --lambda 1e-6 -o model.json --categorical "+c.column)
		model := strings.Replace(contents("model.json"), `"csv"`, strconv.Quote(filepath.Ext(c.file)[1:]), 1)
		testkit.Must(0, os.WriteFile("model.json", []byte(model), 0o600))
		stdout, _ := reprise(t, exitOK, "", "predict model.json "+c.file)
		testkit.Near(t, c.level, testkit.Must(strconv.ParseFloat(firstColumn(stdout)[0], 64)), 7, 1e-3)
	}
}

func TestDurationsInWorkbooksAreDays(t *testing.T) {
	inSampleFolder(t)
	// The responses are the same durations in hours, which go beyond 10000, and in seconds, from 9.58 to 10.61.
	for file, perDay := range map[string]float64{"hours.xlsx": 24, "laps.xlsx": 86400} {
		stdout, _ := reprise(t, exitOK, "", "fit --lambda 0 --tol 1e-10 --json "+file)
		testkit.AllNear(t, file, []float64{decode[record.Fit](t, stdout).Coefficients[0].Value / perDay}, []float64{1}, 1e-6)
	}
}

func TestAZonedParquetFileIsPredictedAsItsCSVCopyIs(t *testing.T) {
	inSampleFolder(t)
	reprise(t, exitOK, "", "train zone.csv --target y -o model.json")
	want, _ := reprise(t, exitOK, "", "predict model.json zone.csv --keep at")
	if got, _ := reprise(t, exitOK, "", "predict model.json zone.parquet --keep at"); got != want {
		t.Errorf("got\n%.200s\nwant\n%.200s", got, want)
	}
}

func TestMergedCellsAndFoldersReachTheModel(t *testing.T) {
	inSampleFolder(t)
	testkit.Must(0, os.WriteFile("hive/_SUCCESS", []byte("done"), 0o600))
	// In each table, the region explains nearly all of the response, whose variance is over 1000.
	for _, c := range []struct{ trainOn, predictOn string }{
		{"merged.xlsx", "merged.xlsx"},
		{"hive", "hive"},
		{"hive/region=n/part-0.parquet hive/region=s/part-0.parquet", "hive/region=s/part-0.parquet"},
	} {
		reprise(t, exitOK, "", "train --target y --folds 3 -o model.json "+c.trainOn)
		stdout, _ := reprise(t, exitOK, "", "predict model.json --keep y,region "+c.predictOn)
		for _, row := range testkit.Must(csv.NewReader(strings.NewReader(stdout)).ReadAll())[1:] {
			truth, predicted := testkit.Must(strconv.ParseFloat(row[0], 64)), testkit.Must(strconv.ParseFloat(row[2], 64))
			if predicted < truth-1 || predicted > truth+1 || row[1] == "" {
				t.Fatalf("%s: got the row %q", c.trainOn, row)
			}
		}
	}
	_, stderr := reprise(t, exitFailure, "", "fit hive")
	testkit.Mentions(t, stderr, "--categorical region")
	_, stderr = reprise(t, exitUsage, "", "predict model.json hive -o hive/region=n/part-0.parquet")
	testkit.Mentions(t, stderr, "would be overwritten")
}
