package train_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// twinTable is one table in two forms: as typed columns, and as the text that another program would write for them.
type twinTable struct {
	columns     []frame.Column
	header      []string
	cells       [][]string // by row
	categorical []string
}

// add appends a column, whose cell in row i is written as text(i). It marks the given share of the cells as missing.
func (table *twinTable) add(random testkit.Random, c frame.Column, missingShare float64, text func(i int) string) {
	missing := make([]bool, len(table.cells))
	for i := range missing {
		missing[i] = random.Float64() < missingShare
		if missing[i] {
			table.cells[i] = append(table.cells[i], "")
		} else {
			table.cells[i] = append(table.cells[i], text(i))
		}
	}
	table.columns, table.header = append(table.columns, c.WithMissing(missing)), append(table.header, c.Name())
	if c.IsCategory() {
		table.categorical = append(table.categorical, c.Name())
	}
}

func (table *twinTable) asCSV() string {
	var out bytes.Buffer
	testkit.Must(0, csv.NewWriter(&out).WriteAll(slices.Insert(slices.Clone(table.cells), 0, table.header)))
	return out.String()
}

func listOf[T any](n int, of func(i int) T) (list []T) {
	for i := range n {
		list = append(list, of(i))
	}
	return list
}

// drawColumn returns a column of some kind that a survey treats in its own way, and the text of each of its cells.
func drawColumn(t *rapid.T, random testkit.Random, name string, n int) (frame.Column, func(i int) string) {
	numbers := func(name string, of func(i int) float64) (frame.Column, func(i int) string) {
		values := listOf(n, of)
		return frame.Numbers(name, values), func(i int) string { return strconv.FormatFloat(values[i], 'f', -1, 64) }
	}
	words := func(of func(i int) string) (frame.Column, func(i int) string) {
		values := listOf(n, of)
		return frame.Text(name, values), func(i int) string { return values[i] }
	}
	zone := time.FixedZone("", 1800*(random.IntN(9)-4))
	times := listOf(n, func(int) time.Time { return time.Unix(random.Int64N(3e9)-5e8, 1e6*random.Int64N(3)).In(zone) })
	switch kind := rapid.IntRange(0, 12).Draw(t, "the kind of "+name); kind {
	case 0:
		return numbers(name, func(int) float64 { return 100 * random.NormFloat64() })
	case 1:
		return numbers(name, func(int) float64 { return float64(random.IntN(4)) })
	case 2:
		return numbers(name, func(i int) float64 { return float64(i + 1) })
	case 3:
		return numbers(name+" code", func(int) float64 { return float64(1e6 * (1 + random.IntN(6))) })
	case 4:
		c, text := numbers(name, func(int) float64 { return float64(random.IntN(5)) / 2 })
		return c.AsCategory(), text
	case 5:
		return words(func(int) string { return fmt.Sprint("town ", int(math.Abs(8*random.NormFloat64()))) })
	case 6:
		return words(func(int) string { return []string{"Yes", "yes", " no ", "NA"}[random.IntN(4)] })
	case 7:
		return words(func(i int) string {
			return []string{fmt.Sprintf("$%d.50", random.IntN(900)), "unknown"}[min(1, i%20/19)]
		})
	case 8:
		return words(func(int) string { return fmt.Sprintf("%d/%d/2024", 1+random.IntN(12), 1+random.IntN(12)) })
	case 9:
		values := listOf(n, func(int) bool { return random.IntN(2) == 0 })
		return frame.Booleans(name, values), func(i int) string { return strings.ToUpper(strconv.FormatBool(values[i])) }
	case 10:
		return frame.Times(name, times), func(i int) string { return times[i].Format("2006-01-02 15:04:05.000-07:00") }
	case 11:
		return frame.Dates(name, times), func(i int) string { return times[i].Format(time.DateOnly) }
	}
	codes, levels := listOf(n, func(int) int32 { return random.Int32N(3) }), []string{"007", "2024-01-01", "12"}
	return frame.Categories(name, codes, levels), func(i int) string { return levels[codes[i]] }
}

// drawTwinTable returns a table with the feature x, the weights w, the response y, and some other columns.
func drawTwinTable(t *rapid.T) *twinTable {
	random, n := testkit.Draw(t), rapid.SampledFrom([]int{40, 150}).Draw(t, "rows")
	table, x := &twinTable{cells: make([][]string, n)}, random.Vector(n)
	addNumbers := func(name string, values []float64, missingShare float64) {
		table.add(random, frame.Numbers(name, values), missingShare, func(i int) string { return strconv.FormatFloat(values[i], 'g', -1, 64) })
	}
	addNumbers("x", x, 0)
	for _, name := range []string{"a", "b", "c", "d"}[:rapid.IntRange(1, 4).Draw(t, "columns")] {
		c, text := drawColumn(t, random, name, n)
		table.add(random, c, rapid.SampledFrom([]float64{0, 0, 0.1}).Draw(t, "missing"), text)
	}
	addNumbers("w", random.Positive(n), 0)
	if rapid.Bool().Draw(t, "classes") {
		y := listOf(n, func(i int) bool { return x[i] > random.NormFloat64() })
		table.add(random, frame.Booleans("y", y), 0, func(i int) string { return strings.ToUpper(strconv.FormatBool(y[i])) })
	} else {
		addNumbers("y", listOf(n, func(i int) float64 { return x[i] + random.NormFloat64() }), 0.03)
	}
	return table
}

// codesAndColumns returns the parts of some warnings that must not depend on the form of their table.
func codesAndColumns(warnings []*diagnostic.Diagnostic) []string {
	return listOf(len(warnings), func(k int) string { return fmt.Sprint(warnings[k].Code, " ", warnings[k].Column) })
}

// mustAgree compares two values by their JSON, which keeps every bit of a number.
func mustAgree(t *rapid.T, what string, ofFile, ofFrame any) {
	if want, got := testkit.Must(json.Marshal(ofFile)), testkit.Must(json.Marshal(ofFrame)); !bytes.Equal(got, want) {
		t.Fatalf("%s: the file gives\n%s\nbut the frame gives\n%s", what, want, got)
	}
}

// errorsAgree checks that the file and the frame give the same error or none, and reports whether there was one.
func errorsAgree(t *rapid.T, ofFile, ofFrame error) bool {
	if ofFile == nil && ofFrame == nil {
		return false
	}
	want, got := diagnosticIn(ofFile), diagnosticIn(ofFrame)
	if want == nil || got == nil || got.Code != want.Code || got.Column != want.Column || (want.Line > 0) != (got.Row != nil) || want.Line > 0 && *got.Row != want.Line-2 {
		t.Fatalf("the file gives %v, but the frame gives %v", ofFile, ofFrame)
	}
	return true
}

// rolesOf describes some columns, without the examples in their summaries, which are spelt as their table spells them.
func rolesOf(columns []formats.Column) []string {
	return listOf(len(columns), func(k int) string {
		c := columns[k]
		return fmt.Sprintln(c.Name, c.Role, c.Reason, c.Type, c.Missing, c.Distinct, c.First, c.Last, codesAndColumns(c.Diagnostics))
	})
}

func TestAFrameIsCodedAsItsCSVFileIs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table := drawTwinTable(t)
		options := formats.Options{
			Target: "y", Auto: rapid.Bool().Draw(t, "Auto"), Weights: rapid.SampledFrom([]string{"", "w"}).Draw(t, "Weights"),
			Missing:     rapid.SampledFrom([]formats.Missing{"", formats.Drop, formats.Mean}).Draw(t, "Missing"),
			Categorical: rapid.SampledFrom([][]string{nil, {"auto"}}).Draw(t, "Categorical"),
		}
		f := testkit.Must(frame.New(table.columns...))
		if rapid.Bool().Draw(t, "from rows of text") {
			f = testkit.Must(frame.FromRows(table.header, table.cells))
			options.Categorical = slices.Concat(options.Categorical, table.categorical)
		}
		got, frameErr := formats.FromFrame(t.Context(), f, options)
		options.Categorical = slices.Concat(options.Categorical, table.categorical)
		want, fileErr := formats.Read(t.Context(), strings.NewReader(table.asCSV()), "data", options)
		if errorsAgree(t, fileErr, frameErr) {
			return
		}
		if got.Format != formats.FrameFormat {
			t.Fatalf("the format is %q", got.Format)
		}
		got.Format = want.Format
		mustAgree(t, "the input", want.Input(), got.Input())
		mustAgree(t, "the roles", rolesOf(want.Columns), rolesOf(got.Columns))
		mustAgree(t, "the warnings", codesAndColumns(want.Diagnostics), codesAndColumns(got.Diagnostics))
		mustAgree(t, "the row metadata", []any{want.Response, want.Labels, want.Weights}, []any{got.Response, got.Labels, got.Weights})
		mustAgree(t, "the features", mat.DenseCopyOf(want.Matrix).RawMatrix(), mat.DenseCopyOf(got.Matrix).RawMatrix())

		inspected := testkit.Must(formats.Inspect(t.Context(), []formats.Part{{Name: "data", Reader: strings.NewReader(table.asCSV())}}, options))
		mustAgree(t, "the inspection", rolesOf(inspected.Columns), rolesOf(testkit.Must(formats.InspectFrame(t.Context(), f, options)).Columns))
	})
}

func TestAFrameGivesTheModelAndThePredictionsOfItsCSVFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.csv")
	rapid.Check(t, func(t *rapid.T) {
		table := drawTwinTable(t)
		f, options := testkit.Must(frame.New(table.columns...)), train.Options{Data: formats.Options{Target: "y", Weights: "w"}}
		options.CV.Folds, options.CV.Count, options.CV.MinRatio = 3, 4, 0.05
		got, frameErr := train.Frame(t.Context(), f, options)
		options.Data.Categorical = table.categorical
		testkit.Must(0, os.WriteFile(path, []byte(table.asCSV()), 0o600))
		want, fileErr := train.File(t.Context(), path, options)
		if errorsAgree(t, fileErr, frameErr) {
			return
		}
		got.Model.File.Input.Format = want.Model.File.Input.Format
		var saved [2]strings.Builder
		testkit.Must(0, modelfile.Write(&saved[0], want.Model.File))
		testkit.Must(0, modelfile.Write(&saved[1], got.Model.File))
		mustAgree(t, "the model", saved[0].String(), saved[1].String())
		mustAgree(t, "the held-out predictions", want.CV.HeldOut.Values, got.CV.HeldOut.Values)
		mustAgree(t, "the warnings", codesAndColumns(want.Diagnostics), codesAndColumns(got.Diagnostics))

		var ofFile []float64
		fileOutcome := testkit.Must(want.Model.Apply(t.Context(), strings.NewReader(table.asCSV()), "data", formats.Options{}, func(p *glm.Prediction) error {
			ofFile = append(ofFile, p.Links[0]...)
			return nil
		}))
		ofFrame, frameOutcome, err := want.Model.ApplyToFrame(t.Context(), f, formats.Options{})
		if err != nil {
			t.Fatal(err)
		}
		testkit.AllNear(t, "the linear predictors", ofFrame.Links[0], ofFile, 1e-9) // batches may be dense or sparse, and so add up in another order
		mustAgree(t, "the outcome", []any{fileOutcome.Scored, codesAndColumns(fileOutcome.Diagnostics)}, []any{frameOutcome.Scored, codesAndColumns(frameOutcome.Diagnostics)})
	})
}

// diagnosticIn returns the diagnostic that an error holds, or nil.
func diagnosticIn(err error) *diagnostic.Diagnostic {
	d, _ := errors.AsType[*diagnostic.Diagnostic](err)
	return d
}
