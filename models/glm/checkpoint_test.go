package glm_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// cutShort leaves so many models in a checkpoint, and half of the next, as a kill would.
func cutShort(path string, models int) {
	lines := slices.Collect(bytes.Lines(testkit.Must(os.ReadFile(path))))
	testkit.Must(0, os.WriteFile(path, append(bytes.Join(lines[:1+models], nil), lines[1+models][:40]...), 0o600))
}

func TestAPathResumesFromItsFinishedModels(t *testing.T) {
	for _, loss := range allLosses {
		random := testkit.Seeded(1)
		a := random.Matrix(50, 8, 0.6)
		y, file := respond(random, a, loss), filepath.Join(t.TempDir(), "checkpoint")
		o := glm.PathOptions{Options: glm.Options{Loss: loss, Solver: solvers.Settings{Tolerance: 1e-7}}, Count: 12, MinRatio: 0.05, Checkpoint: &glm.Checkpoint{Path: file, Resume: true}}
		o.Options = completed(o.Options, y)
		want := optimalPath(t, a, y, o)
		cutShort(file, 5)
		// Neither the storage nor the number of processes matters.
		cuts := []int{17}
		if comparesRows(loss) { // which takes one process
			cuts = nil
		}
		got, _ := onRanks(t, testkit.Must(sparse.From(a)), y, o, cuts, func(_ int, own *glm.PathOptions) context.Context {
			own.Checkpoint = &glm.Checkpoint{Path: file, Resume: true}
			return t.Context()
		})
		for k := range want {
			if agree(t, a, y, o.Options, got[k], want[k]); k < 5 && (got[k].Report != want[k].Report || !slices.Equal(got[k].Coefficients, want[k].Coefficients)) {
				t.Errorf("%s: model %d is not the saved one", loss, k)
			}
		}
		o.Solver.Progress = func(solvers.Progress) { t.Errorf("%s: a saved model is solved again", loss) }
		if again := optimalPath(t, a, y, o); again[11].Report != got[11].Report || o.Checkpoint.Saved() != 12 {
			t.Errorf("%s: %d models are saved, and the last is %+v", loss, o.Checkpoint.Saved(), again[11].Report)
		}
	}
}

func TestCrossValidationResumes(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 60, 20, 1, glm.Logistic)
	o := glm.CVOptions{Folds: 3, L1Ratios: []float64{1, 0.5}}
	o.Count, o.MinRatio, o.Solver, o.Checkpoint = 10, 0.05, tight, &glm.Checkpoint{Path: filepath.Join(t.TempDir(), "checkpoint"), Resume: true}
	want := validate(t, a, y, o)
	cutShort(o.Checkpoint.Path, 35)
	got := validate(t, a, y, o)
	for k, p := range got.Points {
		testkit.Near(t, "mean", p.Mean, want.Points[k].Mean, 1e-5)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if again := testkit.Must(glm.CrossValidate(ended, a, y, o)); !reflect.DeepEqual(again, got) || o.Checkpoint.Saved() != 80 {
		t.Errorf("with all %d models saved and no time to solve, got %+v", o.Checkpoint.Saved(), again)
	}
	o.Seed = new(uint64(2))
	_, err := glm.CrossValidate(t.Context(), a, y, o)
	testkit.ErrorWith(t, err, "differs in its folds")
}

// The file is of version 1, and holds the first two models of this path.
func TestAStoredCheckpointResumesOnlyItsOwnRun(t *testing.T) {
	file := filepath.Join(t.TempDir(), "checkpoint")
	content := testkit.Must(os.ReadFile("testdata/version1.checkpoint"))
	resume := func(change func(a *mat.Dense, y []float64, o *glm.PathOptions)) ([]*glm.Model, error) {
		testkit.Must(0, os.WriteFile(file, content, 0o600))
		a, y := mat.NewDense(4, 2, []float64{1, 1, 1, -1, -1, 1, -1, -1}), []float64{14, 12, 8, 6}
		o := glm.PathOptions{Lambdas: []float64{2, 0.5, 0.25}, Checkpoint: &glm.Checkpoint{Path: file, Resume: true}}
		change(a, y, &o)
		return glm.Path(t.Context(), a, y, o)
	}
	models := testkit.Must(resume(func(_ *mat.Dense, _ []float64, o *glm.PathOptions) {
		o.Solver.Method = testkit.Must(solvers.MethodByName("ista", nil))
	}))
	testkit.AllNear(t, "coefficients", append(models[1].Vector(), models[1].Intercept), []float64{2.5, 0.5, 10}, 1e-14)
	if models[1].Method != "auto" || models[2].Method != "ista" {
		t.Errorf("the last two models are by %s and %s", models[1].Method, models[2].Method)
	}
	for want, change := range map[string]func(*mat.Dense, []float64, *glm.PathOptions){
		"in its data":     func(a *mat.Dense, _ []float64, _ *glm.PathOptions) { a.SetRow(1, []float64{-1, 1}) },
		"its data":        func(_ *mat.Dense, y []float64, _ *glm.PathOptions) { y[0], y[1] = y[1], y[0] },
		"data":            func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Weights = []float64{1, 1, 1, 2} },
		"loss":            func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Loss = glm.Huber },
		"lambdas":         func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Lambdas[0] = 3 },
		"L1 ratio":        func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.L1Ratio = new(0.5) },
		"intercept":       func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.NoIntercept = true },
		"standardisation": func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Standardize = true },
		"penalty factors": func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Factors = []float64{1, 2} },
		"bounds":          func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Upper = []float64{1} },
		"groups":          func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Groups = []int{0, 0} },
		"tolerance":       func(_ *mat.Dense, _ []float64, o *glm.PathOptions) { o.Solver.Tolerance = 1e-9 },
	} {
		_, err := resume(change)
		if testkit.ErrorWith(t, err, file, want+", so it cannot be resumed"); !bytes.Equal(testkit.Must(os.ReadFile(file)), content) {
			t.Errorf("a refusal over its %s changed the file", want)
		}
	}
}

// Two runs that are given one file leave the header of one above the models of the other.
func TestAnotherRunsModelsAreNotResumed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "checkpoint")
	a, y := planted(testkit.Seeded(1), 30, 5, 1, glm.Squared)
	o := glm.PathOptions{Lambdas: []float64{0.1}, Checkpoint: &glm.Checkpoint{Path: file}}
	optimalPath(t, a, y, o)
	_, models, _ := bytes.Cut(testkit.Must(os.ReadFile(file)), []byte("\n"))
	y[0] += 10
	want := optimalPath(t, a, y, o)
	header, _, _ := bytes.Cut(testkit.Must(os.ReadFile(file)), []byte("\n"))
	testkit.Must(0, os.WriteFile(file, slices.Concat(header, []byte("\n"), models), 0o600))
	o.Checkpoint.Resume = true
	testkit.Near(t, "objective", optimalPath(t, a, y, o)[0].Objective, want[0].Objective, 1e-9)
}
