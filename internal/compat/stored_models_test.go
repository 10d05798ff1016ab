package compat_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// storedModels matches the model files that releases wrote with scripts/store-models.sh. Beside each one, TYPE.csv holds
// what `reprise predict --type TYPE` gave in that release for the table ../new.csv. None of these files may ever change.
const storedModels = "testdata/models-*/*/model.json"

func TestStoredModelsCoverEveryLoss(t *testing.T) {
	covered := map[string]bool{}
	for _, path := range testkit.Must(filepath.Glob(storedModels)) {
		model, err := modelfile.Read(bytes.NewReader(testkit.Must(os.ReadFile(path))))
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		covered[model.Loss] = true
	}
	for _, loss := range glm.LossNames() {
		if !covered[loss] {
			t.Errorf("no stored model has the %s loss: add one with scripts/store-models.sh", loss)
		}
	}
}

// This test runs the command, since the types of prediction and the names of their columns are the command's.
func TestStoredModelsPredictWhatTheirReleaseDid(t *testing.T) {
	testkit.Long(t)
	command := buildCommand(t)
	for _, model := range testkit.Must(filepath.Glob(storedModels)) {
		folder := filepath.Dir(model)
		newRows := filepath.Join(folder, "..", "new.csv")
		predictionFiles := testkit.Must(filepath.Glob(filepath.Join(folder, "*.csv")))
		if len(predictionFiles) == 0 {
			t.Errorf("%s has no stored predictions", model)
		}
		for _, file := range predictionFiles {
			t.Run(strings.TrimPrefix(filepath.ToSlash(file), "testdata/"), func(t *testing.T) {
				want := parseCSV(t, testkit.Must(os.ReadFile(file)))
				predictionType := strings.TrimSuffix(filepath.Base(file), ".csv")
				arguments := []string{"predict", model, newRows, "--type", predictionType}
				if predictionType == "survival" {
					arguments = append(arguments, "--times", survivalTimes(want[0]))
				}
				got := parseCSV(t, runCommand(t, command, arguments...))
				if len(got) != len(want) {
					t.Fatalf("got %d lines, want %d", len(got), len(want))
				}
				for i := range want {
					if !slices.EqualFunc(got[i], want[i], sameCell) {
						t.Errorf("line %d is %q, want %q", i+1, got[i], want[i])
					}
				}
			})
		}
	}
}

// buildCommand builds this checkout's reprise, and returns the path of the binary.
func buildCommand(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "reprise.exe") // Windows needs the suffix, and other systems do not mind it
	runCommand(t, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, filepath.Join(testkit.Root(), "cmd", "reprise"))
	return path
}

// runCommand returns the standard output of a command, which must succeed.
func runCommand(t *testing.T, name string, arguments ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), name, arguments...)
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return stdout
}

func parseCSV(t *testing.T, content []byte) [][]string {
	t.Helper()
	lines, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

// survivalTimes returns the value of --times that gives a header such as survival_4,survival_10.
func survivalTimes(header []string) string {
	return strings.ReplaceAll(strings.Join(header, ","), "survival_", "")
}

// sameCell reports whether two cells hold the same text, or numbers that differ only by rounding.
func sameCell(got, want string) bool {
	gotNumber, gotErr := strconv.ParseFloat(got, 64)
	wantNumber, wantErr := strconv.ParseFloat(want, 64)
	if gotErr != nil || wantErr != nil {
		return got == want
	}
	return math.Abs(gotNumber-wantNumber) <= 1e-10*math.Abs(wantNumber)+1e-12
}
