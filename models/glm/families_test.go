package glm_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// bench/peers/family_fixtures.py makes the file.
func TestCoefficientsAgreeWithPeers(t *testing.T) {
	var file struct {
		Rows   int
		Matrix []float64
		Cases  []struct {
			Peer                 string
			Options              glm.PathOptions
			Response, SurvivalAt []float64
			Coefficients         [][]float64
			Concordance          float64
		}
	}
	testkit.Must(0, json.Unmarshal(testkit.Must(os.ReadFile("testdata/families.json")), &file))
	dense := mat.NewDense(file.Rows, len(file.Matrix)/file.Rows, file.Matrix)
	for n, c := range file.Cases {
		t.Run(fmt.Sprint(n, " ", c.Peer, " ", c.Options.Loss), func(t *testing.T) {
			for _, a := range []mat.Matrix{dense, testkit.Must(sparse.From(dense))} {
				c.Options.Solver.Tolerance = 1e-12
				for k, m := range optimalPath(t, a, c.Response, c.Options) {
					if m.Loss == glm.Cox { // the peers have no intercept, and ours makes the mean link 0
						c.Coefficients[k][0] = 0
						for j, x := range c.Coefficients[k][1:] {
							c.Coefficients[k][0] -= x * stat.Mean(mat.Col(nil, j, dense), c.Options.Weights)
						}
					}
					testkit.AllNear(t, "coefficients", terms(m), c.Coefficients[k], 1e-5)
				}
			}
			if c.Peer != "coxph" {
				return
			}
			c.Options.Lambda = new(0.0)
			m := fit(t, dense, c.Response, c.Options.Options)
			p, scorer, stratum := testkit.Must(m.Predict(dense, nil)), m.NewScorer(), 0
			testkit.Must(0, scorer.AddWith(p, c.Response, c.Options.Options))
			testkit.Near(t, "concordance", scorer.Score(glm.Concordance), c.Concordance, 1e-12)
			if strata := c.Options.Survival.Strata; strata != nil {
				stratum = strata[0]
			}
			for k, time := range []float64{2, 5, 9} {
				testkit.Near(t, "survival", m.SurvivalAt(p.Links[0][0], stratum, time), c.SurvivalAt[k], 1e-7)
			}
		})
	}
}

// terms returns the intercepts, and then each column's coefficients.
func terms(m *glm.Model) []float64 {
	intercepts := slices.Clone(m.Intercepts)
	if intercepts == nil {
		intercepts = []float64{m.Intercept}
	}
	all := append(intercepts, make([]float64, m.Columns*len(intercepts))...)
	for _, c := range m.Coefficients {
		all[(c.Index+1)*len(intercepts)+c.Class] = c.Value
	}
	return all
}

// A method that is stopped early is far from the optimum, where a gap that is too small would show.
func TestGapsCoverTheErrorInEveryFamily(t *testing.T) {
	for _, loss := range allLosses {
		t.Run(string(loss), rapid.MakeCheck(func(t *rapid.T) {
			a, y, o := drawTermsOf(t, loss)
			o.GroupClasses, o.Solver.Tolerance = hasManyOutputs(loss), 1e-10
			if o.GroupClasses {
				o.Lower, o.Upper = nil, nil // which could force a grouped coefficient
			}
			best := testkit.Must(glm.Fit(t.Context(), a, y, o))
			if best.Status == core.Unbounded {
				t.Skip("the free columns separate the rows")
			} else if best.Status != core.Optimal {
				t.Fatalf("%+v", best.Report)
			}
			least := objective(a, y, o, best)
			testkit.Near(t, "objective", best.Objective, least, 1e-9*best.NullObjective)
			o.Solver = solvers.Settings{Method: iterativeMethod(loss), MaxIterations: rapid.IntRange(1, 40).Draw(t, "steps")}
			early := testkit.Must(glm.Fit(t.Context(), a, y, o))
			if c := early.Certificate; c.Kind != core.DualityGap && !mayLackGap(o, early) {
				t.Fatalf("there is no gap: %+v", early.Report)
			} else if miss := objective(a, y, o, early) - least; c.Kind == core.DualityGap && c.Gap < miss-1e-12*best.NullObjective {
				t.Fatalf("the gap is %g, but the error is %g", c.Gap, miss)
			}
		}))
	}
}

func TestAMonotoneLikelihoodIsUnbounded(t *testing.T) {
	random := testkit.Seeded(3)
	a := random.Matrix(60, 4, 1)
	y := respond(random, a, glm.Cox)
	o := completed(glm.Options{Loss: glm.Cox, Lambda: new(0.0)}, y)
	for name, c := range map[string]struct {
		levels  func(i int) (float64, float64)
		columns int
	}{
		"a level with no event":           {func(i int) (float64, float64) { return float64(i % 8 / 7), float64(i % 3) }, 1},
		"a reference level with no event": {func(i int) (float64, float64) { return float64(1 - i%8/4), float64(i % 8 / 4 * (1 - i%8/7)) }, 2},
		"the order of the times":          {func(i int) (float64, float64) { return y[i], float64(i % 3) }, 1},
	} {
		t.Run(name, func(t *testing.T) {
			for i := range y {
				a.RawRowView(i)[2], a.RawRowView(i)[3] = c.levels(i)
			}
			m := testkit.Must(glm.Fit(t.Context(), a, y, o))
			if m.Status != core.Unbounded || len(m.Separating) != c.columns {
				t.Fatalf("%+v by %v, at %v", m.Report, m.Separating, m.Coefficients)
			}
			checkSeparating(t, a, y, o, m)
		})
	}
}

func TestBadRowsOfAFamilyAreNamed(t *testing.T) {
	a, y, events := mat.NewDense(3, 1, []float64{1, 2, 4}), []float64{3, 0, 2}, []float64{1, 0, 1}
	for cause, o := range map[string]glm.Options{
		"start of row 2 (counting from 0) is 2, but must be before": {Offset: y, Survival: glm.Survival{Events: events, Entry: []float64{0, 0, 2}}},
		"event of row 0":                       {Survival: glm.Survival{Events: y}},
		"no row with any weight has an event":  {Survival: glm.Survival{Events: make([]float64, 3)}},
		"row 1 (counting from 0) is 0":         {Loss: glm.Gamma},
		"row 2 (counting from 0) has more suc": {Trials: []float64{3, 1, 1}},
		"row 0 (counting from 0) is 3":         {Loss: glm.Binomial},
		"response 2 has 1 values":              {OtherResponses: [][]float64{{1}}},
	} {
		own := slices.Clone(y)
		if o.Survival.Entry != nil {
			own[1] = 1
		}
		_, err := glm.Fit(t.Context(), a, own, o)
		testkit.ErrorWith(t, err, cause)
	}
	_, err := glm.Fit(t.Context(), a, []float64{1, -2, 3}, glm.Options{Survival: glm.Survival{Events: events}})
	testkit.ErrorWith(t, err, "row 1", "negative")
}

func TestAConstantProportionIsFittedByItsLogOdds(t *testing.T) {
	a := mat.NewDense(6, 1, []float64{1, 2, 4, 3, 9, 7})
	for _, share := range []float64{0.2, 0.37, 0.45, 0.6} {
		model := fit(t, a, slices.Repeat([]float64{share}, 6), glm.Options{Loss: glm.Binomial, Lambda: new(0.1)})
		testkit.AllNear(t, "terms", append(model.Vector(), model.Intercept), []float64{0, math.Log(share / (1 - share))}, 1e-12)
	}
}
