package store_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

func TestACellPredictorReadsCellsAsTheModelsTableWasWritten(t *testing.T) {
	const (
		percent = "1%;1\n3%;3\n"
		commas  = "1,5;1,5\n3;3\n"
		whole   = "1;1\n3;3\n"
		iso     = "2024-01-02;2\n2024-01-09;9\n" // y is the day of the year
		zoned   = "2024-03-01 01:00-08:00;1\n2024-03-01 03:00-08:00;3\n"
		codes   = "311;1\n311.0;2\nV12;3\n"
	)
	for _, c := range []struct {
		rows, cell string
		want       float64
		doubt      string // which is an error, unless there is a Warn
	}{
		{percent, "2%", 2, ""},
		{percent, "2", 200, "no percent sign"},
		{whole, "200%", 2, "a percent sign"},
		{commas, "2,5", 2.5, ""},
		{commas, "2.5", 2.5, ""},
		{commas, "2.500", 2500, "thousands"},
		{iso, "25/1/2024", 25, ""},
		{iso, "1/25/2024", 25, ""},
		{iso, "1/2/2024", 32, "cannot be told apart"},
		{"1/2/2024;2\n1/25/2024;25\n", "2/1/2024", 32, ""},
		{iso, "2024-01-05 12:00+02:00", 5.5, "no time zone"},
		{zoned, "2024-03-01T10:00:00Z", 2, ""},
		{codes, "311", 1, ""},
		{codes, " 311.0", 2, ""},
	} {
		reading := formats.Options{Separator: ';'}
		if c.rows == codes {
			reading.Categorical = []string{"x"}
		}
		data := testkit.Must(formats.Read(t.Context(), strings.NewReader("x;y\n"+c.rows), "data", reading))
		options := store.WithData(glm.Options{Loss: glm.Squared, Lambda: new(1e-10), Standardize: true}, data)
		predictor := testkit.Must(store.New(testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, options)), data, options).NewCellPredictor())
		row := map[string]string{"x": c.cell}
		if _, err := predictor.Predict(row, nil); c.doubt != "" {
			testkit.ErrorWith(t, err, `"x"`, c.doubt)
		} else if err != nil {
			t.Errorf("%q: %v", c.cell, err)
		}
		var warnings string
		predictor.Warn = func(warning string) { warnings += warning }
		testkit.Near(t, fmt.Sprintf("%q after %q", c.cell, c.rows), testkit.Must(predictor.Predict(row, nil)).Value, c.want, 1e-3)
		testkit.Mentions(t, warnings, c.doubt)
	}
}

func TestACellPredictorGivesTheRiskWithinTheRowsStratum(t *testing.T) {
	// x is 0 or 1 at the site a, and 1000 more at the site b.
	const table = "site,x,e,t\na,0,1,3\na,1,1,1\na,1,1,4\na,0,1,5\nb,1000,1,3\nb,1001,1,1\nb,1001,1,4\nb,1000,1,5\n"
	data := testkit.Must(formats.Read(t.Context(), strings.NewReader(table), "data", formats.Options{Event: "e", Strata: "site"}))
	options := store.WithData(glm.Options{Lambda: new(0.0)}, data)
	model := store.New(testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, options)), data, options)
	predictor := testkit.Must(model.NewCellPredictor())
	inA := testkit.Must(predictor.Predict(map[string]string{"site": "a", "x": "1"}, nil))
	inB := testkit.Must(predictor.Predict(map[string]string{"site": "b", "x": "1001"}, nil))
	risk := math.Exp(model.Coefficients[0].Value / 2)
	testkit.AllNear(t, "risks", []float64{inA.Value, inB.Value}, []float64{risk, risk}, 1e-9)
	testkit.Near(t, "survival", model.SurvivalAt(inB.Link, 1, 3), model.SurvivalAt(inA.Link, 0, 3), 1e-9)
}

func TestTheErrorsOfACellPredictorNameTheColumn(t *testing.T) {
	data := testkit.Must(formats.Read(t.Context(), strings.NewReader("x,y\n1,1\n3,3\n"), "data", formats.Options{}))
	options := store.WithData(glm.Options{Loss: glm.Squared, Lambda: new(1e-10)}, data)
	predictor := testkit.Must(store.New(testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, options)), data, options).NewCellPredictor())
	for code, row := range map[diagnostic.Code]map[string]string{
		diagnostic.UnknownColumn: {}, diagnostic.MissingValue: {"x": ""}, diagnostic.InvalidValue: {"x": "high"}, diagnostic.Ambiguous: {"x": "2%"},
	} {
		_, err := predictor.Predict(row, nil)
		if d, ok := errors.AsType[*diagnostic.Diagnostic](err); !ok || d.Code != code || d.Column != "x" {
			t.Errorf("%v: got %#v, want %s", row, err, code)
		}
	}
}

func TestACellPredictorReadsAnOffsetForEachClass(t *testing.T) {
	header := []string{"x", "a", "b", "c", "y"}
	rows := [][]string{{"1", "0.5", "0", "1", "p"}, {"2", "0", "2", "0", "q"}, {"3", "1", "0", "0.5", "r"}, {"4", "0", "1", "3", "p"}, {"1", "2", "1", "0", "r"}}
	f := testkit.Must(frame.FromRows(header, rows))
	data := testkit.Must(formats.FromFrame(t.Context(), f, formats.Options{Target: "y", Offset: "a,b,c"}))
	options := store.WithData(glm.Options{Loss: glm.Multinomial, Lambda: new(0.01)}, data)
	model := store.New(testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, options)), data, options)
	want := testkit.Must(model.PredictWithOffsets(data.Matrix, data.Offsets))
	predictor, probabilities := testkit.Must(model.NewCellPredictor()), make([]float64, 3)
	for i, row := range rows {
		cells := map[string]string{}
		for k, name := range header {
			cells[name] = row[k]
		}
		testkit.Must(predictor.Predict(cells, probabilities))
		for class, own := range want.Probabilities {
			testkit.Near(t, "a probability", probabilities[class], own[i], 1e-12)
		}
	}
}

func TestApplyReadsAnOffsetForEachClass(t *testing.T) {
	rows := [][]string{{"1", "0.5", "0", "1", "p"}, {"2", "0", "2", "0", "q"}, {"3", "1", "0", "0.5", "r"}, {"4", "0", "1", "3", "p"}, {"1", "2", "", "0", "r"}}
	f := testkit.Must(frame.FromRows([]string{"x", "a", "b", "c", "y"}, rows))
	data := testkit.Must(formats.FromFrame(t.Context(), f, formats.Options{Target: "y", Offset: "a,b,c", Missing: formats.Drop}))
	options := store.WithData(glm.Options{Loss: glm.Multinomial, Lambda: new(0.01)}, data)
	model := store.New(testkit.Must(glm.Fit(t.Context(), data.Matrix, data.Response, options)), data, options)
	got, outcome, err := model.ApplyToFrame(t.Context(), f, formats.Options{})
	if err != nil || outcome.Scored != 4 || !math.IsNaN(got.Values[4]) {
		t.Fatalf("got %+v and %+v: %v", got, outcome, err)
	}
	for class, want := range testkit.Must(model.PredictWithOffsets(data.Matrix, data.Offsets)).Probabilities {
		testkit.AllNear(t, "probabilities", got.Probabilities[class][:4], want, 1e-12)
	}
}
