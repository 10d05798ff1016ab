package predictions_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/report/predictions"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

var features = mat.NewDense(6, 1, []float64{1, 2, 3, 4, 5, 6})

// fitted returns a model of the family, for a response that every family takes.
func fitted(t *testing.T, family *loss.Family) *glm.Model {
	y, options := []float64{0.2, 0.9, 0.2, 0.2, 0.9, 0.9}, glm.Options{Loss: glm.Loss(family.Name)}
	if family.IsSurvival() {
		options.Survival.Events = []float64{1, 1, 0, 1, 1, 1}
	}
	if family.Response == loss.ManyNumbers {
		options.OtherResponses = [][]float64{y}
	}
	return testkit.Must(glm.Fit(t.Context(), features, y, options))
}

func written(t *testing.T, table *predictions.Table, model *glm.Model, rows *formats.Dataset) (lines []string) {
	var text strings.Builder
	if err := table.To(&text)(testkit.Must(model.Predict(features, nil)), rows); err != nil {
		t.Fatal(err)
	}
	return strings.Fields(text.String())
}

func TestEachFamilyGivesJustItsOwnKindsOfPrediction(t *testing.T) {
	for _, family := range loss.Families {
		model := fitted(t, family)
		for _, kind := range loss.AllPredictions {
			options := predictions.Options{Types: []string{string(kind)}}
			if kind == loss.PredictSurvival {
				options.Times = []float64{0.5}
			}
			table, err := predictions.NewTable(model, options)
			if !slices.Contains(family.Predictions(), kind) {
				if !errors.Is(err, diagnostic.InvalidOption) {
					t.Errorf("%s, %s: got %v", family.Name, kind, err)
				}
				continue
			}
			if err != nil {
				t.Fatalf("%s, %s: %v", family.Name, kind, err)
			}
			wantCells := 1
			isPerClass := kind == loss.PredictProbability && family.Response.IsClasses()
			isPerOutput := family.Response == loss.ManyNumbers || family.Response == loss.ManyClasses && kind == loss.PredictLinear
			if isPerClass || isPerOutput {
				wantCells = 2
			}
			if lines := written(t, table, model, &formats.Dataset{}); len(lines) != 7 || len(strings.Split(lines[1], ",")) != wantCells {
				t.Errorf("%s, %s: got %q", family.Name, kind, lines)
			}
		}
	}
}

func TestKeptCellsCannotRunAsFormulas(t *testing.T) {
	model := &glm.Model{Loss: glm.Squared, Columns: 1, Intercept: 7}
	table := testkit.Must(predictions.NewTable(model, predictions.Options{Keep: []string{"@id"}}))
	got := written(t, table, model, &formats.Dataset{Kept: []string{"=1+1", "-2", "-x", "", "a", "\x1b"}})
	if want := []string{"'@id,prediction", "'=1+1,7", "-2,7", "'-x,7", ",7", "a,7", `\x1b,7`}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestATimeBeyondTheFollowUpGetsAWarning(t *testing.T) {
	model := fitted(t, &loss.Cox)
	for time, wantsWarning := range map[float64]bool{0.9: false, 1: true} {
		table := testkit.Must(predictions.NewTable(model, predictions.Options{Times: []float64{time}}))
		written(t, table, model, &formats.Dataset{})
		warnings := table.Warnings()
		if warned := len(warnings) == 1 && errors.Is(warnings[0], diagnostic.BeyondFollowUp); warned != wantsWarning {
			t.Errorf("at the time %v: got %v", time, warnings)
		}
	}
}
