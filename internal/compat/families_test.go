package compat_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// familyFile has a familyRecord on each line. The release 6b42744 gave the answers.
const familyFile = "testdata/families.jsonl"

// coefficientTolerance is for coefficients of about 1, and for the scores that follow from them. An objective
// that is right to 1e-11 fixes them only to about its square root.
const coefficientTolerance = 5e-5

// familyRecord is the outcome of a familyCase.
type familyRecord struct {
	Name   string
	Work   work
	Models []modelRecord
	// Curve is nil unless the case is a cross-validation.
	Curve *curveRecord `json:",omitempty"`
}

// modelRecord is the answer at one λ.
type modelRecord struct {
	Lambda, Objective, NullObjective float64
	// Coefficients and Intercepts are nil unless the case pins its coefficients.
	Coefficients, Intercepts []float64 `json:",omitempty"`
}

// curveRecord holds a cross-validation's mean score and its standard error at each λ, and the λs that it chose.
type curveRecord struct {
	Means, StandardErrors []float64
	LambdaMin, Lambda1SE  float64
}

// run solves the case, every fit of which must be optimal.
//
// A Cox record leaves out the intercept and the curve. The partial likelihood does not depend on an intercept,
// and the weights of its folds are a convention, so neither is part of the answer that a release promises.
func (c familyCase) run(t *testing.T, backend blas.Backend) familyRecord {
	t.Helper()
	models, curve, err := c.solve(t.Context(), backend)
	if err != nil {
		t.Fatalf("%s on %s: %v", c.name(), backend.Name(), err)
	}
	outcome := familyRecord{Name: c.name()}
	for _, model := range models {
		if model.Status != core.Optimal {
			t.Fatalf("%s on %s: the status at λ = %v is %s", c.name(), backend.Name(), model.Lambda, model.Status)
		}
		answer := modelRecord{Lambda: model.Lambda, Objective: model.Objective, NullObjective: model.NullObjective}
		if c.pinsCoefficients() {
			answer.Coefficients = rounded(model.Vector())
			if c.loss != glm.Cox {
				answer.Intercepts = rounded(intercepts(model))
			}
		}
		outcome.Models = append(outcome.Models, answer)
		outcome.Work.add(work{model.Iterations, model.Gradients})
	}
	if curve != nil && c.loss != glm.Cox {
		outcome.Curve = &curveRecord{LambdaMin: curve.LambdaMin, Lambda1SE: curve.Lambda1SE}
		for _, point := range curve.Points {
			outcome.Curve.Means = append(outcome.Curve.Means, point.Mean)
			outcome.Curve.StandardErrors = append(outcome.Curve.StandardErrors, point.SE)
		}
	}
	return outcome
}

func intercepts(model *glm.Model) []float64 {
	if model.Intercepts != nil {
		return model.Intercepts
	}
	return []float64{model.Intercept}
}

// rounded keeps seven decimals of each value, which is more than the comparison reads.
func rounded(values []float64) (short []float64) {
	for _, value := range values {
		short = append(short, math.Round(value*1e7)/1e7)
	}
	return short
}

// requireSameAnswer compares two records of a case that was solved to a tolerance.
func requireSameAnswer(t *testing.T, got, want familyRecord, tolerance float64) {
	t.Helper()
	if len(got.Models) != len(want.Models) {
		t.Fatalf("there are %d models, want %d", len(got.Models), len(want.Models))
	}
	for k, wanted := range want.Models {
		model, label := got.Models[k], fmt.Sprintf("model %d: ", k)
		testkit.Near(t, label+"λ", model.Lambda, wanted.Lambda, 1e-8*wanted.Lambda)
		// λ_max may come from an iterative fit. The objective moves with λ, by at most the same relative amount.
		lambdaDrift := math.Abs(model.Lambda/wanted.Lambda - 1)
		testkit.Near(t, label+"the objective", model.Objective, wanted.Objective, (tolerance+lambdaDrift)*wanted.NullObjective)
		testkit.AllNear(t, label+"coefficients", model.Coefficients, wanted.Coefficients, coefficientTolerance)
		testkit.AllNear(t, label+"intercepts", model.Intercepts, wanted.Intercepts, coefficientTolerance)
	}
	if want.Curve != nil {
		testkit.AllNear(t, "the curve's means", got.Curve.Means, want.Curve.Means, coefficientTolerance)
		testkit.AllNear(t, "the curve's standard errors", got.Curve.StandardErrors, want.Curve.StandardErrors, coefficientTolerance)
		testkit.Near(t, "the best λ", got.Curve.LambdaMin, want.Curve.LambdaMin, 1e-8*want.Curve.LambdaMin)
		testkit.Near(t, "the λ within one standard error", got.Curve.Lambda1SE, want.Curve.Lambda1SE, 1e-8*want.Curve.Lambda1SE)
	}
}

func readFamilyRecords() map[string]familyRecord {
	records := map[string]familyRecord{}
	for line := range bytes.Lines(testkit.Must(os.ReadFile(familyFile))) {
		var r familyRecord
		testkit.Must(0, json.Unmarshal(line, &r))
		records[r.Name] = r
	}
	return records
}

// updateFamilyRecords records any new case, and the present work of the others. It keeps their answers.
func updateFamilyRecords(t *testing.T) {
	records := readFamilyRecords()
	var lines bytes.Buffer
	for _, c := range familyCases() {
		outcome := c.run(t, testkit.Must(blas.New(blas.Go, 1)))
		if released, ok := records[c.name()]; ok {
			outcome.Models, outcome.Curve = released.Models, released.Curve
		}
		testkit.Must(0, json.NewEncoder(&lines).Encode(outcome))
	}
	testkit.Must(0, os.WriteFile(familyFile, lines.Bytes(), 0o600))
}

func TestRecordedFitsOfEveryLossAndPenalty(t *testing.T) {
	testkit.Long(t)
	if *rerecord {
		updateFamilyRecords(t)
	}
	records, cases := readFamilyRecords(), familyCases()
	if len(records) != len(cases) {
		t.Errorf("there are %d records for %d cases", len(records), len(cases))
	}
	for _, c := range cases {
		for _, backend := range testkit.Backends(1) {
			t.Run(c.name()+" on "+backend.Name(), func(t *testing.T) {
				want, ok := records[c.name()]
				if !ok {
					t.Fatal("this case has no record: run the test with -record")
				}
				got := c.run(t, backend)
				requireSameAnswer(t, got, want, c.tolerance())
				if backend.Name() == blas.Go && got.Work.exceeds(want.Work, len(got.Models)) {
					t.Errorf("the work grew by over a tenth: got %+v, want %+v", got.Work, want.Work)
				}
			})
		}
	}
}
