package modelfile_test

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestAnInputIsWrittenInTheOldestVersionThatHoldsIt(t *testing.T) {
	for name, c := range map[string]struct {
		input   modelfile.Input
		version int
	}{
		"nothing special":          {modelfile.Input{}, 1},
		"a plain layout":           {modelfile.Input{Layout: &modelfile.Layout{Decimal: ".", UnnamedColumns: 2}}, 1},
		"train with a known mark":  {modelfile.Input{Decimal: ",", Layout: &modelfile.Layout{Decimal: ",", Auto: true, DropsTotals: true}}, 3},
		"train with no known mark": {modelfile.Input{Layout: &modelfile.Layout{Auto: true, DropsTotals: true}}, 4},
		"a stated header":          {modelfile.Input{Layout: &modelfile.Layout{Header: "no"}}, 4},
		"decimal commas":           {modelfile.Input{Layout: &modelfile.Layout{Decimal: ","}}, 4},
		"percent signs":            {modelfile.Input{Layout: &modelfile.Layout{Percent: []string{"x"}}}, 4},
		"zones":                    {modelfile.Input{Coding: []modelfile.Column{{Name: "x", DateOrder: "dmy", Zones: []string{"none"}}}}, 4},
		"an event value":           {modelfile.Input{Event: "status", EventValue: "Dead"}, 4},
	} {
		c.input.Format, c.input.Names = "csv", []string{"x"}
		model := &modelfile.Model{Loss: "squared", Columns: 1, Coefficients: []modelfile.Coefficient{}, Input: c.input}
		var file bytes.Buffer
		testkit.Must(0, modelfile.Write(&file, model))
		if want := fmt.Sprint(`"version": `, c.version); !bytes.Contains(file.Bytes(), []byte(want)) {
			t.Errorf("%s: the file lacks %s: %s", name, want, &file)
		}
		if got := testkit.Must(modelfile.Read(&file)); !reflect.DeepEqual(got, model) {
			t.Errorf("%s: it is read back as %+v", name, got.Input)
		}
	}
}
