package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/report/record"
	"github.com/reprise-opt/reprise/internal/report/solution"
	"github.com/reprise-opt/reprise/internal/testkit"
)

// The files in testdata were written by a release, and must never change.
func TestStoredPathsAndSolutionsKeepEveryField(t *testing.T) {
	type fields = map[string]json.RawMessage
	for _, c := range []struct {
		file, stdin, command string
		into                 any
	}{
		{"testdata/path1.json", pathData, "path - --n-lambdas 3 --json", &record.Path{}},
		{"testdata/solution1.json", nearest, "qp - --json", &solution.Record{}},
	} {
		stored := contents(c.file)
		strict := json.NewDecoder(strings.NewReader(stored))
		strict.DisallowUnknownFields()
		if err := strict.Decode(c.into); err != nil {
			t.Errorf("%s: %v", c.file, err)
		}
		fresh, _ := reprise(t, exitOK, c.stdin, c.command)
		for name := range decode[fields](t, stored) {
			requireFields(t, fresh, name)
		}
		freshModels := decode[struct{ Models []fields }](t, fresh).Models
		for k, model := range decode[struct{ Models []fields }](t, stored).Models {
			for name := range model {
				if freshModels[k][name] == nil {
					t.Errorf("model %d of a path has lost the field %s", k, name)
				}
			}
			objective := func(m fields) float64 { return decode[float64](t, string(m["objective"])) }
			testkit.Near(t, "objective", objective(freshModels[k]), objective(model), 1e-6)
		}
	}
}

// The release that wrote these models read a Parquet file's zoned timestamps in UTC, and its durations in other units than
// days. Each model fits its file all but exactly, and must go on doing so.
func TestStoredModelsOfParquetFilesStillReadThemAsTheyDid(t *testing.T) {
	for name, fit := range map[string]string{"zone": "train --target y", "wait-arrowdtype": "fit --lambda 0", "wait-fastparquet": "fit --lambda 0"} {
		data, fresh := "testdata/files/"+name+".parquet", filepath.Join(t.TempDir(), "model.json")
		reprise(t, exitOK, "", fit+" "+data+" -o "+fresh)
		for _, model := range []string{"testdata/files/" + name + ".model.json", fresh} {
			stdout, _ := reprise(t, exitOK, "", "predict --json "+model+" "+data)
			testkit.Near(t, model+"'s squared error", decode[record.Scores](t, stdout).Scores["mse"], 0, 1e-5)
		}
	}
}
