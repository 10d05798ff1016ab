package internal_test

import (
	"os/exec"
	"strings"
	"testing"
)

// layers lists the folders from the bottom up. A package belongs to the longest entry that its path starts with, and may import
// only from its own layer and earlier ones.
var layers = []string{
	"diagnostic", "internal/message", "internal/system", "internal/linalg", "cbridge", "blas", "sparse", "internal/data", "internal/convex", "internal/spec", "core", "prox",
	"internal/engine/problem", "internal/engine/hessian", "internal/engine/oracle", "internal/engine/certify", "internal/engine/drive",
	"internal/engine/methods", "solvers/", "internal/engine/cost", "internal/engine/inner", "internal/engine/workset",
	"internal/engine/plan", "internal/engine/solve", "solvers", "internal/output",
	"frame", "formats/modelfile", "internal/input", "formats", "models",
	"internal/report/display", "internal/report/job", "internal/report/advice", "models/glm/train", "internal/report", "report", "bench", "cmd", "examples",
	"internal/testkit", "internal/engine/enginetest", "internal/compat",
}

func TestImportsRunOneWay(t *testing.T) {
	const module = "github.com/reprise-opt/reprise/"
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	layer := func(path string) int {
		found := -1
		for k, folder := range layers {
			if strings.HasPrefix(path, module+folder) && (found < 0 || len(folder) > len(layers[found])) {
				found = k
			}
		}
		return found
	}
	for line := range strings.Lines(string(listing)) {
		own, imports := strings.Fields(line)[0], strings.Fields(line)[1:]
		if layer(own) < 0 && own != module+"internal" && own+"/" != module {
			t.Errorf("%s is in no layer", own)
		}
		for _, imported := range imports {
			if layer(imported) > layer(own) {
				t.Errorf("%s imports %s, which is above it", own, imported)
			}
		}
	}
}

func TestTheModelsAloneCompileNoReaderOrPlot(t *testing.T) {
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "github.com/reprise-opt/reprise/models/glm").Output()
	if err != nil || !strings.Contains(string(listing), "gonum.org/v1/gonum/mat") {
		t.Fatal(err, string(listing))
	}
	for _, heavy := range []string{"parquet", "excelize", "archive/zip", "cobra", "gonum.org/v1/plot", "klauspost", "/xz", "golang.org/x/text"} {
		if strings.Contains(string(listing), heavy) {
			t.Errorf("models/glm imports %s", heavy)
		}
	}
}
