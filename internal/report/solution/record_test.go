package solution_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/solution"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func saved(t *testing.T, content string) (path string) {
	path = filepath.Join(t.TempDir(), "start.json")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAStartIsMatchedByName(t *testing.T) {
	path := saved(t, `{"format": "reprise-solution", "version": 1, "column_names": ["b", "a"], "x": [2, 1], "bound_multipliers": [20, 10], "row_names": ["r"], "multipliers": [5]}`)
	start, warnings, err := solution.ReadStart(path, &formats.QPFile{Columns: []string{"a", "new", "b"}, Rows: []string{"s", "r"}})
	if err != nil || len(warnings) != 1 || !errors.Is(warnings[0], diagnostic.ValuesImputed) {
		t.Fatal(warnings, err)
	}
	testkit.AllNear(t, "start", slices.Concat(start.X, start.BoundMultipliers, start.Multipliers), []float64{1, 0, 2, 10, 0, 20, 0, 5}, 0)
}

func TestABadStartHasACodeAndAFile(t *testing.T) {
	for content, code := range map[string]diagnostic.Code{
		`{"format": "reprise-solution", "version": 2, "x": "new"}`: diagnostic.Unsupported,
		`{"format": "reprise-solution", "version": 1, "x": [1]}`:   diagnostic.Malformed,
		`{"format": "reprise-model"}`:                              diagnostic.Malformed,
		`{"format`:                                                 diagnostic.Malformed,
	} {
		path := saved(t, content)
		_, _, err := solution.ReadStart(path, &formats.QPFile{})
		if d, ok := errors.AsType[*diagnostic.Diagnostic](err); !ok || d.Code != code || d.File != path {
			t.Errorf("%s: got %v", content, err)
		}
	}
}
