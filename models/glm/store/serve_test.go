package store_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// rawTable has 20 columns of every kind, and then the response that y gives.
func rawTable(rows int, y func(i int) string) (records [][]string) {
	random, header := testkit.Seeded(1), []string(nil)
	for i := range rows {
		var row []string
		for k := range 20 {
			v := random.NormFloat64()
			row = append(row, []string{
				fmt.Sprintf("%.3f", v), fmt.Sprint(random.IntN(50)), []string{"red", "green", "blue", "NA", ""}[random.IntN(5)],
				fmt.Sprint("town ", int(6*v*v)), fmt.Sprintf("%.2f", v), fmt.Sprint(v > 0),
			}[k%6])
			if i == 0 {
				header = append(header, fmt.Sprint("column ", k))
			}
		}
		row[17], row[18] = fmt.Sprintf("$%d,%03d.50", 1+random.IntN(9), random.IntN(1000)), fmt.Sprintf("%d%%", random.IntN(100))
		row[19] = time.Unix(random.Int64N(1e9), 0).UTC().Format(time.DateTime)
		if i%10 == 9 {
			row[0], row[19] = "-", ""
		}
		records = append(records, append(row, y(i)))
	}
	return slices.Insert(records, 0, append(header, "y"))
}

func asText(records [][]string) io.Reader {
	var out bytes.Buffer
	testkit.Must(0, csv.NewWriter(&out).WriteAll(records))
	return &out
}

// fitted returns a ridge model, in which every column counts, as it comes back from its file.
func fitted(t testing.TB, records [][]string, loss glm.Loss, offset string) (*store.Model, *formats.Dataset) {
	data := testkit.Must(formats.Read(t.Context(), asText(records), "data", formats.Options{Auto: true, Target: "y", Offset: offset}))
	options, path := store.WithData(glm.Options{Loss: loss, L1Ratio: new(0.0), Lambda: new(0.1), Standardize: true}, data), filepath.Join(t.TempDir(), "model.json")
	testkit.Must(0, store.New(testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, options)), data, options).Save(path))
	return testkit.Must(store.Load(path)), data
}

func cellsOf(header, row []string) map[string]string {
	cells := map[string]string{}
	for k, name := range header {
		cells[name] = row[k]
	}
	return cells
}

func TestOneRowIsPredictedAsAFileIs(t *testing.T) {
	for loss, classes := range map[glm.Loss]int{glm.Squared: 7, glm.Logistic: 2, glm.Multinomial: 3, glm.Poisson: 5, glm.Hinge: 2} {
		records := rawTable(400, func(i int) string { return fmt.Sprint(i * i % 11 % classes) })
		model, data := fitted(t, records[:301], loss, map[glm.Loss]string{glm.Poisson: "column 4"}[loss])
		records[399][2], records[398][2], records[397][1] = "mauve", "Red.", ""
		var want *glm.Prediction
		testkit.Must(model.Apply(t.Context(), asText(slices.Concat(records[:1], records[251:])), "test", formats.Options{}, func(p *glm.Prediction) error { want = p; return nil }))
		raw, numbers := testkit.Must(model.NewCellPredictor()), testkit.Must(model.NewPredictor())
		var group sync.WaitGroup
		for i, row := range records[251:] {
			group.Go(func() {
				var probabilities []float64
				if want.Probabilities != nil {
					probabilities = make([]float64, classes)
				}
				got := []glm.RowPrediction{testkit.Must(raw.Predict(cellsOf(records[0], row), probabilities))}
				if offset := 0.0; i < 50 {
					if model.HasOffset {
						offset = data.Offset[250+i]
					}
					got = append(got, testkit.Must(numbers.Predict(mat.Row(nil, 250+i, data.Matrix), offset, nil)))
				}
				for _, r := range got {
					wrong := math.Abs(r.Value-want.Values[i]) > 1e-10 || classes < 4 && r.Label != fmt.Sprint(r.Value) || loss == glm.Logistic && r.Probability != probabilities[1] && len(got) == 1
					for k, p := range probabilities {
						wrong = wrong || math.Abs(p-want.Probabilities[k][i]) > 1e-12
					}
					if wrong {
						t.Errorf("%s, row %d: got %+v and %v, want %v", loss, i, r, probabilities, want.Values[i])
					}
				}
			})
		}
		group.Wait()
		if testing.Short() { // as under the race detector, where a sync.Pool forgets at random
			continue
		}
		features := make([]float64, model.Columns)
		for _, row := range records[390:] {
			cells := cellsOf(records[0], row)
			if n := testing.AllocsPerRun(20, func() { _, _ = raw.Predict(cells, nil); _, _ = numbers.Predict(features, 0, nil) }); n > 0 {
				t.Errorf("%s: %v allocations for %q", loss, n, row)
			}
		}
	}
}

func TestFaultsInOneRow(t *testing.T) {
	records := rawTable(100, strconv.Itoa)
	model, _ := fitted(t, records, glm.Squared, "")
	raw, numbers := testkit.Must(model.NewCellPredictor()), testkit.Must(model.NewPredictor())
	for want, change := range map[string]func(map[string]string){
		`no cell "column 1"`:               func(cells map[string]string) { delete(cells, "column 1") },
		`"column 1" is "1,5"`:              func(cells map[string]string) { cells["column 1"] = "1,5" },
		"the column's amounts are in $":    func(cells map[string]string) { cells["column 17"] = "£5" },
		`"yesterday", which is not a date`: func(cells map[string]string) { cells["column 19"] = "yesterday" },
	} {
		cells := cellsOf(records[0], records[1])
		change(cells)
		_, err := raw.Predict(cells, nil)
		testkit.ErrorWith(t, err, want)
	}
	_, err := numbers.Predict([]float64{1}, 0, nil)
	testkit.ErrorWith(t, err, "has 1 values")
	_, err = numbers.Predict(slices.Repeat([]float64{math.NaN()}, model.Columns), 0, nil)
	testkit.ErrorWith(t, err, "NaN")
	_, err = raw.Predict(cellsOf(records[0], records[1]), make([]float64, 2))
	testkit.ErrorWith(t, err, "probabilities")
}

func TestAModelOfTheCallersOwnMatrixKeepsItsNames(t *testing.T) {
	options := glm.Options{Names: []string{"a", "idle", "b"}, Lambda: new(1e-9)}
	options.Solver.Tolerance = 1e-13
	model := testkit.Must(glm.Fit(t.Context(), mat.NewDense(4, 3, []float64{0, 0, 0, 1, 0, 0, 0, 0, 1, 1, 0, 1}), []float64{0, 2, 10, 12}, options))
	for _, data := range []*formats.Dataset{nil, {}} {
		for _, given := range []glm.Options{options, {}} {
			path := filepath.Join(t.TempDir(), "model.json")
			testkit.Must(0, store.New(model, data, given).Save(path))
			testkit.Must(testkit.Must(store.Load(path)).Apply(t.Context(), strings.NewReader("b,idle,a\n1,5,3\n"), "test", formats.Options{}, func(p *glm.Prediction) error {
				testkit.AllNear(t, "the prediction", p.Values, []float64{16}, 1e-6)
				return nil
			}))
		}
	}
}

func TestAModelWithNoPenaltyGoesThroughJSON(t *testing.T) {
	model := testkit.Must(glm.Fit(t.Context(), mat.NewDense(3, 1, []float64{0, 1, 3}), []float64{1, 2, 5}, glm.Options{Lambda: new(0.0)}))
	var back glm.Model
	testkit.Must(0, json.Unmarshal(testkit.Must(json.Marshal(model)), &back))
	if testkit.Must(json.Marshal(store.New(model, nil, glm.Options{}))); !reflect.DeepEqual(&back, model) || !math.IsInf(back.Certificate.Gap, 1) {
		t.Errorf("got %+v", back)
	}
}

func BenchmarkOneRow(b *testing.B) {
	random := testkit.Seeded(1)
	a := random.Matrix(200, 100, 1)
	model := testkit.Must(glm.Fit(b.Context(), a, random.Signs(200), glm.Options{L1Ratio: new(0.0)}))
	numbers, row := testkit.Must(model.NewPredictor()), mat.NewDense(1, 100, a.RawRowView(0))
	records := rawTable(300, func(i int) string { return fmt.Sprint(i%3 == 0) })
	stored, _ := fitted(b, records, glm.Logistic, "")
	raw, cells := testkit.Must(stored.NewCellPredictor()), cellsOf(records[0], records[1])
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"100 numbers", func() { testkit.Must(numbers.Predict(a.RawRowView(0), 0, nil)) }},
		{"100 numbers as a matrix", func() { testkit.Must(model.Predict(row, nil)) }},
		{"20 raw cells", func() { testkit.Must(raw.Predict(cells, nil)) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.ReportAllocs(); b.Loop(); {
				c.run()
			}
		})
	}
}
