package glm_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/sparse"
)

// peerCase is one in testdata/peers.json, which bench/peers/fixtures.py makes.
type peerCase struct {
	glm.PathOptions
	Peer, Data, Response     string
	Folds                    []int
	Measure                  glm.Measure
	Intercepts, Coefficients [][]float64
	Means, Errors, Chosen    []float64
}

func TestAgreementWithPeers(t *testing.T) {
	var file struct {
		Rows      int
		Matrix    []float64
		Responses map[string][]float64
		Cases     []peerCase
	}
	testkit.Must(0, json.Unmarshal(testkit.Must(os.ReadFile("testdata/peers.json")), &file))
	for n, c := range file.Cases {
		t.Run(fmt.Sprint(n, " ", c.Peer, " ", c.Loss, " ", c.Data, c.Measure), func(t *testing.T) {
			a, y := mat.NewDense(file.Rows, len(file.Matrix)/file.Rows, file.Matrix), file.Responses[c.Response]
			if c.Data != "" {
				data := testkit.Must(formats.ReadFile(t.Context(), testkit.Data(t, "svm/"+c.Data+".svm.xz"), formats.Options{}))
				a, y = mat.DenseCopyOf(data.Matrix), data.Response
			}
			for j, factor := range c.Factors {
				if factor < 0 {
					c.Factors[j] = math.Inf(1)
				}
			}
			c.Solver = tight
			for _, stored := range []mat.Matrix{a, testkit.Must(sparse.From(a))} {
				if c.Folds != nil {
					c.compareCurve(t, stored, y)
				} else {
					c.compareObjectives(t, stored, y)
				}
			}
		})
	}
}

func (c peerCase) compareObjectives(t *testing.T, a mat.Matrix, y []float64) {
	for k, ours := range optimalPath(t, a, y, c.PathOptions) {
		theirs, classes := *ours, len(c.Intercepts[k])
		if theirs.Intercept, theirs.Coefficients = c.Intercepts[k][0], nil; classes > 1 {
			theirs.Intercepts = c.Intercepts[k]
		}
		for j, v := range c.Coefficients[k] {
			if v != 0 {
				// A peer that scales the columns returns a bound only to rounding.
				v = min(max(v, entry(c.Lower, j/classes, v)), entry(c.Upper, j/classes, v))
				theirs.Coefficients = append(theirs.Coefficients, glm.Coefficient{Index: j / classes, Class: j % classes, Value: v})
			}
		}
		testkit.Near(t, "objective", ours.Objective, objective(a, y, c.Options, &theirs), 1e-8*ours.NullObjective)
	}
}

func (c peerCase) compareCurve(t *testing.T, a mat.Matrix, y []float64) {
	got := testkit.Must(glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: c.PathOptions, FoldOf: c.Folds, Measure: c.Measure}))
	if got.Status != core.Optimal {
		t.Fatalf("%d fits are %s", got.Uncertified, got.Status)
	}
	for k, p := range got.Points {
		testkit.AllNear(t, "mean and standard error", []float64{p.Mean, p.SE}, []float64{c.Means[k], c.Errors[k]}, 1e-6*c.Means[k])
	}
	testkit.AllNear(t, "λs", []float64{got.LambdaMin, got.Lambda1SE}, c.Chosen, 1e-12)
}
