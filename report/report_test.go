package report_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
	"github.com/reprise-opt/reprise/report"
)

type writer = func(io.Writer, *train.Result, report.Options) error

var writers = map[string]writer{"text": report.Text, "HTML": report.HTML, "JSON": report.JSON}

func written(t *testing.T, write writer, result *train.Result, options report.Options) string {
	t.Helper()
	var out bytes.Buffer
	if err := write(&out, result, options); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// shortPath ends so soon that its last λ is the best, which gives a warning that mentions an option.
var shortPath = glm.CVOptions{PathOptions: glm.PathOptions{Count: 4, MinRatio: 0.5}, Folds: 3}

// tableFile writes a table in which y is close to 3·a, and returns its path.
func tableFile(t *testing.T) string {
	random, content := testkit.Seeded(1), "a,b,y\n"
	for range 60 {
		a := random.NormFloat64()
		content += fmt.Sprintf("%v,%v,%v\n", a, random.NormFloat64(), 3*a+random.NormFloat64())
	}
	path := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOptionsNameTheDataAndSpellTheWarnings(t *testing.T) {
	path := tableFile(t)
	result := testkit.Must(train.File(t.Context(), path, train.Options{Data: formats.Options{Target: "y"}, CV: shortPath}))
	options := report.Options{Name: "sales", LoadTime: 2 * time.Second, Spelling: func(o diagnostic.Option) string { return strings.ToUpper(o.Name) }}
	testkit.Mentions(t, written(t, report.Text, result, options), "sales: 60 rows", "2 s to read", "RMSE", "The model uses 1 column")
	testkit.Mentions(t, written(t, report.HTML, result, options), "<h1>A model of y</h1>", "sales: 60 rows", `alt="Residuals"`, `alt="Coefficient path"`)
	testkit.Mentions(t, written(t, report.Text, result, report.Options{}), path+": 60 rows")

	for spelled, options := range map[string]report.Options{"MINRATIO": options, "MinRatio": {}} {
		var got record.Training
		if err := json.Unmarshal([]byte(written(t, report.JSON, result, options)), &got); err != nil {
			t.Fatal(err)
		}
		if len(got.Diagnostics) != 1 || got.Diagnostics[0].Code != diagnostic.PathTooShort || !slices.Equal(got.Diagnostics[0].Options, []string{spelled}) {
			t.Fatalf("got %+v", got.Diagnostics)
		}
		testkit.Mentions(t, got.Diagnostics[0].Message, "lower "+spelled)
	}
}

func TestAResultOutlivesItsMappedFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "table.rpd")
	testkit.Must(formats.Convert(t.Context(), []formats.Part{{Name: tableFile(t)}}, path, formats.ConvertOptions{}))
	result := testkit.Must(train.File(t.Context(), path, train.Options{Data: formats.Options{Map: true}, CV: shortPath}))
	testkit.Mentions(t, written(t, report.Text, result, report.Options{}), "passes over the file")
	testkit.Mentions(t, written(t, report.HTML, result, report.Options{}), `alt="Residuals"`)
	testkit.Mentions(t, written(t, report.JSON, result, report.Options{}), `"name": "a"`)
}

// The events and the strata come from the options here, as they do for a program that has its own arrays.
func TestAReportDoesNotChangeWithTheCallersArrays(t *testing.T) {
	const rows = 90
	random, matrix := testkit.Seeded(2), mat.NewDense(rows, 2, nil)
	times, options := make([]float64, rows), shortPath
	for i := range rows {
		matrix.SetRow(i, []float64{random.NormFloat64(), random.NormFloat64()})
		times[i] = random.ExpFloat64() * math.Exp(-matrix.At(i, 0))
		options.Survival.Events = append(options.Survival.Events, float64(min(i%4, 1)))
		options.Survival.Strata = append(options.Survival.Strata, i%2)
	}
	result := testkit.Must(train.Dataset(t.Context(), &formats.Dataset{Matrix: matrix, Response: times}, options))
	before := map[string]string{}
	for name, write := range writers {
		before[name] = written(t, write, result, report.Options{})
	}
	testkit.Mentions(t, before["HTML"], "the data: 90 rows", "the log hazard", `alt="Survival by predicted risk"`)

	matrix.Zero()
	clear(times)
	clear(options.Survival.Events)
	clear(options.Survival.Strata)
	for name, write := range writers {
		if written(t, write, result, report.Options{}) != before[name] {
			t.Errorf("the %s has changed", name)
		}
	}
}

func TestAResultThatTrainDidNotMakeIsRefused(t *testing.T) {
	for name, write := range writers {
		for _, result := range []*train.Result{nil, {}} {
			if err := write(io.Discard, result, report.Options{}); !errors.Is(err, diagnostic.InvalidOption) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}

func TestAFailedWriteIsReturned(t *testing.T) {
	result := testkit.Must(train.File(t.Context(), tableFile(t), train.Options{Data: formats.Options{Target: "y"}, CV: shortPath}))
	reader, closed := io.Pipe()
	reader.Close()
	for name, write := range writers {
		if err := write(closed, result, report.Options{}); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheTextGroupsColumnsByTheirRoleAndItsReason(t *testing.T) {
	random, rows := testkit.Seeded(3), [][]string{{"", "", "north", "", "1"}}
	for i := range 40 {
		rows = append(rows, []string{
			fmt.Sprint(random.Float64()), fmt.Sprint(random.Float64()), []string{"north", "south"}[i%2], fmt.Sprintf("2024-01-%02d", 1+i%5), fmt.Sprint(random.Float64()),
		})
	}
	table := testkit.Must(frame.FromRows([]string{"a", "b", "side", "day", "y"}, rows))
	result := testkit.Must(train.Frame(t.Context(), table, train.Options{Data: formats.Options{Target: "y"}, CV: shortPath}))
	testkit.Mentions(t, written(t, report.Text, result, report.Options{}),
		"number: numbers, where a missing cell takes the mean and sets a 0/1 feature\n  a (1 missing), b (1 missing)\n",
		"category: text whose values repeat\n  side (2 levels)\n",
		"date: dates\n  day (a trend", ": 1 missing, filled with the mean and flagged)\n")
}
