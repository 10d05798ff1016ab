package advice_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/advice"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// table returns 40 rows of three normal columns, of which the last is multiplied by the scale. The response is a function of the first.
func table(scale float64, response func(row int, a float64) float64) *job.Data {
	random, matrix, y := testkit.Seeded(1), mat.NewDense(40, 3, nil), make([]float64, 40)
	for i := range y {
		matrix.SetRow(i, []float64{random.NormFloat64(), random.NormFloat64(), scale * random.NormFloat64()})
		y[i] = response(i, matrix.At(i, 0))
	}
	return testkit.Must(job.NewData(&formats.Dataset{Matrix: matrix, Response: y, Names: []string{"a", "b", "c"}, Target: "y"}, "table"))
}

func line(_ int, a float64) float64   { return 2 * a }
func constant(int, float64) float64   { return 3 }
func side(_ int, a float64) float64   { return math.Copysign(1, a) }
func rare(row int, _ float64) float64 { return float64(min(row/3, 1)) }

// outline writes each warning as its code, its column and its options.
func outline(warnings []*diagnostic.Diagnostic) (lines []string) {
	for _, warning := range warnings {
		lines = append(lines, fmt.Sprintf("%s %q %v", warning.Code, warning.Column, warning.Options()))
	}
	return lines
}

func adviseFit(t *testing.T, data *job.Data, options glm.Options) []*diagnostic.Diagnostic {
	model := testkit.Must(glm.Fit(t.Context(), data.Set.Matrix, data.Set.Response, options))
	return advice.ForFit(&job.Fit{Model: model, Data: data, Options: options}).All()
}

func TestAdviceAboutAFit(t *testing.T) {
	oneStep := solvers.Settings{Method: testkit.Must(solvers.MethodByName("ista", nil)), MaxIterations: 1}
	for name, c := range map[string]struct {
		data    *job.Data
		options glm.Options
		want    []string
	}{
		"a sound fit":                 {table(1, line), glm.Options{}, nil},
		"a constant response":         {table(1, constant), glm.Options{}, []string{`constant_response "y" []`}},
		"a wide column":               {table(1000, line), glm.Options{}, []string{`uneven_scales "c" [Standardize]`}},
		"a wide column, standardised": {table(1000, line), glm.Options{Standardize: true}, nil},
		"Huber's default δ":           {table(1, line), glm.Options{Loss: glm.Huber}, []string{`not_robust "" [HuberAuto]`}},
		"a δ that was given":          {table(1, line), glm.Options{Loss: glm.Huber, HuberDelta: new(9.0)}, nil},
		"a relaxed fit that diverges": {table(1, side), glm.Options{Relax: true}, []string{`not_relaxed "" []`}},
		"a blend of 1":                {table(1, side), glm.Options{Relax: true, Blend: new(1.0)}, nil},
		"too few iterations":          {table(1, line), glm.Options{Solver: oneStep}, []string{`not_certified "" [MaxIterations Tolerance]`}},
	} {
		if got := outline(adviseFit(t, c.data, c.options)); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestSeparationMatchesBothCodes(t *testing.T) {
	warnings := adviseFit(t, table(1, side), glm.Options{Lambda: new(0.0)})
	if len(warnings) != 1 || !errors.Is(warnings[0], diagnostic.NotCertified) || !errors.Is(warnings[0], diagnostic.Separation) {
		t.Fatalf("got %q", outline(warnings))
	}
	testkit.Mentions(t, warnings[0].Error(), "some rows are separable", `"a"`)
}

func TestAdviceAboutACrossValidation(t *testing.T) {
	shortPath := glm.PathOptions{Count: 4, MinRatio: 0.5}
	for name, c := range map[string]struct {
		data    *job.Data
		options glm.CVOptions
		want    []string
	}{
		"a short path": {table(1, line), glm.CVOptions{PathOptions: shortPath}, []string{`path_too_short "" [MinRatio Standardize]`}},
		"a short list": {
			table(1, line), glm.CVOptions{PathOptions: glm.PathOptions{Options: glm.Options{Standardize: true}, Lambdas: []float64{1, 0.7, 0.5}}},
			[]string{`path_too_short "" []`},
		},
		"folds with one class": {
			table(1, rare), glm.CVOptions{PathOptions: glm.PathOptions{Count: 2}, Measure: glm.AUC},
			[]string{`folds_unscored "" [CV.Folds Measure=deviance]`},
		},
	} {
		result := testkit.Must(glm.CrossValidate(t.Context(), c.data.Set.Matrix, c.data.Set.Response, c.options))
		warnings := advice.ForCrossValidation(job.NewCrossValidation(result, c.data, c.options, 0), c.options)
		if got := outline(warnings.All()); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
