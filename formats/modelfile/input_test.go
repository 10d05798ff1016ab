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
		"nothing special": {modelfile.Input{}, 1},
		"an event value":  {modelfile.Input{Event: "status", EventValue: "Dead"}, 4},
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
