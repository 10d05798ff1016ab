package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

// The files in testdata were written by a release, and must never change.
func TestStoredPathsAndSolutionsKeepEveryField(t *testing.T) {
	type fields = map[string]json.RawMessage
	for _, c := range []struct {
		file, stdin, command string
		into                 any
	}{
		{"testdata/path1.json", pathData, "path - --n-lambdas 3 --json", &pathJSON{}},
		{"testdata/solution1.json", nearest, "qp - --json", &qpJSON{}},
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
