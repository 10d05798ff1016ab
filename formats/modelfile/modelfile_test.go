package modelfile_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// stored is the model in testdata/version1.json, a file that must never change.
var stored = &modelfile.Model{
	Loss: "logistic", Classes: []float64{0, 1}, Intercept: -0.1, Columns: 2,
	Coefficients: []modelfile.Coefficient{{Index: 1, Name: "größe", Value: 1.0 / 3}},
	Input:        modelfile.Input{Format: "csv", Names: []string{"age", "größe"}, Target: "sold", Weights: "w"},
	Fit: modelfile.Fit{
		Rows: 9, Lambda: 0.002, LambdaMax: 0.2, L1Ratio: 0.5, Standardize: true, Positive: true, Tolerance: 1e-6,
		Status: "optimal", Certificate: "duality_gap", Gap: new(1e-9), Objective: 0.4, NullObjective: 0.69,
	},
}

// second is the model in testdata/version2.json, which must never change either.
var second = &modelfile.Model{
	Loss: "multinomial", Classes: []float64{0, 1, 2}, Labels: []string{"<b>", "=SUM(A1)", "né"}, Intercepts: []float64{-0.5, 0.1, 0.4}, Columns: 3,
	HuberDelta: 1.5, HasOffset: true, // no one loss has every field
	Coefficients: []modelfile.Coefficient{{Index: 0, Name: "age", Value: -2, Class: new(0.0)}, {Index: 2, Name: "town=Ulm", Value: 1.0 / 3, Class: new(2.0)}},
	Input: modelfile.Input{
		Format: "csv", Names: []string{"age", "town=Aachen", "town=Ulm"}, Target: "kind", Offset: "o", Missing: "mean", MissingMarks: []string{"-99"},
		Coding: []modelfile.Column{{Name: "age", Means: []float64{41.5}}, {Name: "town", Levels: []string{"Aachen", "Ulm"}, Means: []float64{0.25, 0.75}}},
	},
	Fit: modelfile.Fit{Rows: 8, L1Ratio: 1, Tolerance: 1e-6, Terms: []string{"groups"}, Status: "stalled", Certificate: "residual", Residual: new(1e-3), Objective: 0.4, NullObjective: 1},
}

// third is the model in testdata/version3.json, which must never change either.
var third = &modelfile.Model{
	Loss: "squared", Intercept: 1, Columns: 14,
	Coefficients: []modelfile.Coefficient{{Index: 1, Name: "fee=(missing)", Value: -2}, {Index: 4, Name: "town=(other)", Value: 0.5}, {Index: 8, Name: "day=Tuesday", Value: 3}},
	Input: modelfile.Input{
		Format: "xlsx", Target: "y", Missing: "mean", MissingLevels: true, Decimal: ",",
		Names: strings.Fields("fee fee=(missing) town=(missing) town=Ulm town=(other) sex=m day day=Monday day=Tuesday day=Wednesday day=Thursday day=Friday day=Saturday day=Sunday"),
		Coding: []modelfile.Column{
			{Name: "fee", Means: []float64{12.5, 0}, Indicator: true, MissingMarks: []string{"ask"}, Currency: "€", Unit: "a day"},
			{Name: "town", Levels: []string{"", "Ulm"}, Rare: []string{"Aalen"}, Means: []float64{0.25, 0.5, 0.25}},
			{Name: "sex", Levels: []string{"m"}, Baseline: []string{"f"}, UnseenMeans: true, Means: []float64{0.4}},
			{Name: "day", DateOrder: "mdy", Cycles: []string{"weekday"}, Means: []float64{19000, 0, 0, 0, 0, 0, 0, 0}},
		},
	},
	Fit: modelfile.Fit{Rows: 8, Lambda: 0.1, LambdaMax: 1, L1Ratio: 1, Standardize: true, Tolerance: 1e-6, Status: "optimal", Certificate: "duality_gap", Gap: new(1e-9), Objective: 0.4, NullObjective: 1},
}

// fourth is the model in testdata/version4.json, which must never change either. No one model has every field.
var fourth = &modelfile.Model{
	Loss: "cox", Ties: "efron", Intercept: -3, Columns: 3,
	Coefficients: []modelfile.Coefficient{{Index: 0, Name: "share", Value: 2}},
	Baseline: []modelfile.Baseline{
		{Stratum: 0, Times: []float64{-1, 4}, LogHazards: []float64{-2, -1}, MeanLink: 0.5, FollowUp: new(9.0)},
		{Stratum: 1, Times: []float64{}, LogHazards: []float64{}, MeanLink: -0.5, FollowUp: new(0.0)},
	},
	Input: modelfile.Input{
		Format: "csv", Target: "t", Event: "status", EventValue: "Dead", Strata: "site", StratumNames: []string{"a", "b"}, Names: []string{"share", "seen", "code=311.0"},
		Coding: []modelfile.Column{
			{Name: "share"}, {Name: "seen", DateOrder: "ymd", DateOrderDoubt: "guessed", Zones: []string{"-08:00", "none"}, ShortTimes: "m:ss"},
			{Name: "code", Levels: []string{"311.0"}, Baseline: []string{"311"}},
		},
		Layout: &modelfile.Layout{
			Separator: ";", Skip: 2, Header: "yes", HeaderRows: 2, RowNames: "no", Encoding: "windows-1250", Footer: 1, RowAboveData: []string{"%", ""}, Decimal: ",",
			UnnamedColumns: 6, Auto: true, DropsTotals: true, Percent: []string{"share"}, MixedPercent: []string{"t"}, ExactLevels: []string{"code"},
		},
	},
	Fit: modelfile.Fit{
		Rows: 8, Lambda: 0.1, LambdaMax: 1, L1Ratio: 1, Standardize: true, Tolerance: 1e-6, Status: "optimal", Certificate: "duality_gap", Gap: new(1e-9), Objective: 0.4, NullObjective: 1,
		ResponseScales: []float64{2, 3},
	},
}

func TestStoredAndFreshFilesOpenWhole(t *testing.T) {
	for version, want := range map[int]*modelfile.Model{1: stored, 2: second, 3: third, 4: fourth} {
		var fresh bytes.Buffer
		testkit.Must(0, modelfile.Write(&fresh, want))
		testkit.Mentions(t, fresh.String(), fmt.Sprint(`"version": `, version))
		for _, file := range [][]byte{testkit.Must(os.ReadFile(fmt.Sprintf("testdata/version%d.json", version))), fresh.Bytes()} {
			if got, err := modelfile.Read(bytes.NewReader(file)); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v and the error %v", got, err)
			}
		}
	}
}

func TestBadFiles(t *testing.T) {
	good := string(testkit.Must(os.ReadFile("testdata/version1.json")))
	for phrase, text := range map[string]string{
		`no field "intercept"`:  strings.Replace(good, `"intercept"`, `"intercepd"`, 1),
		"damaged":               good[:len(good)/2],
		"not a Reprise model":   "{}",
		"format version 99":     strings.Replace(good, `"version": 1`, `"version": 99`, 1),
		"column 2 is out of":    strings.Replace(good, `"index": 1`, `"index": 2`, 1),
		"2 names for 3 columns": strings.Replace(good, `"columns": 2`, `"columns": 3`, 1),
	} {
		_, err := modelfile.Read(strings.NewReader(text))
		testkit.ErrorWith(t, err, phrase)
	}
}

func FuzzRead(f *testing.F) {
	for _, path := range testkit.Must(filepath.Glob("testdata/version*.json")) {
		f.Add(testkit.Must(os.ReadFile(path)))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		var first, second bytes.Buffer
		if m, err := modelfile.Read(bytes.NewReader(content)); err == nil {
			testkit.Must(0, modelfile.Write(&first, m))
			testkit.Must(0, modelfile.Write(&second, testkit.Must(modelfile.Read(bytes.NewReader(first.Bytes())))))
		}
		if first.String() != second.String() {
			t.Fatalf("%s is written again as %s", &first, &second)
		}
	})
}
