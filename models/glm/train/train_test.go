package train_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

func read(content string, options formats.Options) *formats.Dataset {
	options.Auto, options.Target = true, "y"
	return testkit.Must(formats.Read(context.Background(), strings.NewReader(content), "data", options))
}

func standardised() (o glm.CVOptions) {
	o.Standardize = true
	return o
}

// A fold's predictions must be those of a model that was trained on a file without its rows.
func TestEachFoldLearnsFromItsOwnRowsAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, header := testkit.Draw(t), "x,town,w,y\n"
		towns := rapid.SampledFrom([]int{5, 30}).Draw(t, "towns, which decide whether the matrix is sparse")
		var lines []string
		var folds []int
		for i := range 150 {
			x, town := random.NormFloat64()+float64(i%3), random.IntN(towns)
			cell, name := fmt.Sprint(x), fmt.Sprint("t", town)
			if i%7 == 0 {
				cell = ""
			}
			if i < 12 { // so that every fold has rare levels, and some of its own
				name = fmt.Sprint("rare", i/3-i%2*(i%3))
			}
			lines, folds = append(lines, fmt.Sprintf("%s,%s,1,%v\n", cell, name, x+float64(town%3)+random.NormFloat64())), append(folds, i%3)
		}
		reading, options := formats.Options{RareBelow: 3, Weights: "w"}, standardised()
		options.Lambdas, options.FoldOf, options.Solver.Tolerance, options.L1Ratios = []float64{0.02}, folds, 1e-13, []float64{0.5}
		result := testkit.Must(train.Dataset(context.Background(), read(header+strings.Join(lines, ""), reading), options))
		for fold := range 3 {
			seen, unseen, got := header, header, []float64(nil)
			for i, line := range lines {
				if folds[i] != fold {
					seen += line
				} else {
					unseen, got = unseen+line, append(got, result.CV.HeldOut.Values[i])
				}
			}
			options.FoldOf = nil
			var want []float64
			alone := testkit.Must(train.Dataset(context.Background(), read(seen, reading), options))
			testkit.Must(alone.Model.Apply(context.Background(), strings.NewReader(unseen), "test", formats.Options{}, func(p *glm.Prediction) error {
				want = append(want, p.Values...)
				return nil
			}))
			testkit.AllNear(t, "held-out predictions", got, want, 1e-5)
		}
	})
}

func TestScoresAndEffectsHaveTheirClosedForms(t *testing.T) {
	random, content := testkit.Seeded(1), "a,g,copy,noise,y\n"
	var a, y []float64
	for i := range 400 {
		a = append(a, 100*random.NormFloat64())
		y = append(y, a[i]/50+[]float64{0, 0, 2, 6}[i%4]+random.NormFloat64()/10)
		content += fmt.Sprintf("%v,%c,%v,%v,%v\n", a[i], "pqrs"[i%4], 3*a[i], random.Float64(), y[i])
	}
	options := standardised()
	options.Folds = 400
	r := testkit.Must(train.Dataset(t.Context(), read(content, formats.Options{}), options))
	// With one row to a fold, the null model's residuals are n/(n − 1) times those about the mean.
	null, own := stat.PopStdDev(y, nil)*400/399, floats.Distance(r.CV.HeldOut.Values, y, 2)/20
	testkit.AllNear(t, "RMSE and R²", []float64{r.Scores[0].Model, r.Scores[0].Null, r.Scores[1].Model}, []float64{own, null, 1 - own*own/null/null}, 1e-9)
	effects := map[string]float64{}
	for _, term := range r.Terms {
		effects[term.Name] = term.Effect
	}
	testkit.AllNear(t, "effects", []float64{r.Terms[0].Effect, effects["a"] + effects["copy"]}, []float64{math.Sqrt(6), stat.PopStdDev(a, nil) / 50}, 0.02)
	for _, c := range r.Model.Coefficients {
		if math.Abs(c.Value) < 1e-10 {
			t.Errorf("the model keeps %+v", c)
		}
	}
	if r.Terms[0].Name != "g" || len(r.Terms[0].Coefficients) < 2 || r.Warnings != nil || r.Model.Status != core.Optimal {
		t.Errorf("got %+v with %q", r.Terms, r.Warnings)
	}
}

func TestAColumnThatGivesTheTargetAway(t *testing.T) {
	random := testkit.Seeded(2)
	for name, row := range map[string]func(v float64) (suspect, y string){
		"its logarithm": func(v float64) (string, string) { return fmt.Sprint(v), fmt.Sprint(math.Exp(v)) },
		"a threshold":   func(v float64) (string, string) { return fmt.Sprint(v), fmt.Sprint(v > 1) },
		"being missing": func(v float64) (string, string) {
			return map[bool]string{true: fmt.Sprint(random.Float64())}[v > 0], fmt.Sprint(v > 0)
		},
		"other names": func(v float64) (string, string) { return fmt.Sprint("s", int(v+9)%3), fmt.Sprint("c", int(v+9)%3) },
		"":            func(v float64) (string, string) { return fmt.Sprint(v + random.NormFloat64()/3), fmt.Sprint(v > 0) },
	} {
		content := "x,suspect,y\n"
		for range 300 {
			suspect, y := row(random.NormFloat64())
			content += fmt.Sprintf("%v,%s,%s\n", random.Float64(), suspect, y)
		}
		r := testkit.Must(train.Dataset(t.Context(), read(content, formats.Options{}), standardised()))
		var leaking []string
		for _, warning := range r.Diagnostics {
			if errors.Is(warning, diagnostic.Leakage) {
				leaking = append(leaking, warning.Column)
			}
		}
		if isSound := name == ""; isSound && leaking != nil || !isSound && !slices.Equal(leaking, []string{"suspect"}) {
			t.Errorf("%s: got %q", name, r.Warnings)
		}
	}
}

// The peer's scores are from bench/peers/tables.py.
func TestRawTablesScoreAsCvGlmnetDoesOnPreparedOnes(t *testing.T) {
	testkit.Long(t)
	for _, c := range []struct {
		file, target string
		measure      glm.Measure
		peer         float64
	}{
		{"ames.csv.xz", "SalePrice", glm.SquaredError, 20969}, {"penguins.csv", "body_mass_g", glm.SquaredError, 289.08},
		{"telco.csv.xz", "Churn", glm.AUC, 0.85774}, {"wisc_bc_data.csv", "diagnosis", glm.AUC, 0.99798},
	} {
		content := testkit.Must(os.ReadFile(testkit.Data(t, "tables/"+c.file)))
		if strings.HasSuffix(c.file, ".xz") {
			content = testkit.Must(io.ReadAll(testkit.Must(xz.NewReader(bytes.NewReader(content)))))
		}
		lines, path := slices.Collect(bytes.Lines(content)), filepath.Join(t.TempDir(), "train.csv")
		seen, unseen := slices.Clone(lines[0]), slices.Clone(lines[0])
		for i, line := range lines[1:] {
			if i%4 == 3 {
				unseen = append(unseen, line...)
			} else {
				seen = append(seen, line...)
			}
		}
		testkit.Must(0, os.WriteFile(path, seen, 0o600))
		r := testkit.Must(train.File(t.Context(), path, train.Options{Data: formats.Options{Target: c.target}}))
		got := testkit.Must(r.Model.Apply(t.Context(), bytes.NewReader(unseen), "test", formats.Options{}, func(*glm.Prediction) error { return nil })).Scores[c.measure]
		if r.CV.Status != core.Optimal || c.measure == glm.AUC && !(got > c.peer-0.005) || c.measure != glm.AUC && !(math.Sqrt(got) < 1.02*c.peer) {
			t.Errorf("%s: %s, with the %s %v", c.file, r.CV.Status, c.measure, got)
		}
	}
}

func TestAHeldOutOutlierDoesNotReachItsFoldsMean(t *testing.T) {
	view := read("x,y\n1,1\n2,2\n4,3\n,4\n1e30,5\n", formats.Options{}).Matrix.(*term.Learnt)
	testkit.Near(t, "the value that fills in", view.WithoutRows([]int{4})().At(3, 0), 7.0/3, 1e-15)
}
