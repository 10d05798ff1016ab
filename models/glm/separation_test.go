package glm_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
	"github.com/reprise-opt/reprise/sparse"
)

// checkSeparating fails unless some intercepts make the model's direction one along which no row's loss
// rises and some row's falls. It shares no code with the package.
func checkSeparating(t testkit.T, a mat.Matrix, y []float64, o glm.Options, model *glm.Model) {
	t.Helper()
	classes := max(2, len(model.Classes))
	scores, largest := mat.NewDense(len(y), classes, nil), 0.0
	for _, c := range model.Separating {
		if model.Lambda > 0 && entry(o.Factors, c.Index, 1) > 0 {
			t.Fatalf("column %d has a penalty", c.Index)
		}
		class := max(c.Class, 1-len(model.Intercepts))
		for i, v := range mat.Col(nil, c.Index, a) {
			scores.Set(i, class, scores.At(i, class)+v*c.Value)
			largest = max(largest, math.Abs(v*c.Value))
		}
	}
	if model.Loss == glm.Cox {
		for i, time := range y {
			for j, stop := range y {
				if o.Survival.Events[i] == 1 && stop >= time && scores.At(j, 1) > scores.At(i, 1)+1e-9*largest {
					t.Fatalf("row %d overtakes the event of row %d", j, i)
				}
			}
		}
		return
	}
	// A row of class k needs b_l − b_k ≤ u_k − u_l. A count of 0 is of class 0, and any other is of both.
	bound, spread := mat.NewDense(classes, classes, slices.Repeat([]float64{math.Inf(1)}, classes*classes)), mat.NewDense(classes, classes, nil)
	for i, response := range y {
		for k := range classes {
			if entry(o.Weights, i, 1) == 0 || model.Classes != nil && response != model.Classes[k] || model.Classes == nil && k == 1 && response == 0 ||
				model.Loss == glm.Binomial && k == 0 && response == 1 {
				continue
			}
			for l := range classes {
				lead := scores.At(i, k) - scores.At(i, l)
				bound.Set(k, l, min(bound.At(k, l), lead))
				spread.Set(k, l, max(spread.At(k, l), math.Abs(lead-scores.At(0, k)+scores.At(0, l))))
			}
		}
	}
	for via := range classes {
		for k := range classes {
			for l := range classes {
				bound.Set(k, l, min(bound.At(k, l), bound.At(k, via)+bound.At(via, l)))
			}
		}
	}
	for k := range classes {
		if bound.At(k, k) < -1e-9*largest || o.NoIntercept && slices.Min(bound.RawRowView(k)) < -1e-9*largest {
			t.Fatalf("some row's loss rises along %v", model.Separating)
		}
	}
	if !o.NoIntercept && !(mat.Max(spread) > 1e-6*largest) || largest == 0 {
		t.Fatalf("no row's loss falls along %v", model.Separating)
	}
}

func TestPartlySeparableClassesAreUnboundedAtTheirInfimum(t *testing.T) {
	for _, column := range [][]float64{{0, 0, 0, 1}, {1, 1, 1, 0}, {1e9, 1e9, 1e9, 1e9 + 64}} {
		a, y := mat.NewDense(4, 1, column), []float64{0, 0, 1, 1}
		for _, data := range []mat.Matrix{a, testkit.Must(sparse.From(a))} {
			model := testkit.Must(glm.Fit(t.Context(), data, y, glm.Options{Lambda: new(0.0)}))
			testkit.Near(t, "objective", model.Objective, math.Log(27.0/4)/4, 1e-6)
			if model.Status != core.Unbounded || len(model.Separating) != 1 {
				t.Errorf("%v: %+v", column, model)
			}
		}
	}
}

// A factor is coded against a reference level, so separating that level takes all of its columns. One row
// of the other kind at a level is enough for a minimum.
func TestALevelOfOneKindIsFoundAndOneRowMendsIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const rows, levels, noise = 160, 4, 3
		random, level := testkit.Draw(t), rapid.IntRange(0, levels-1).Draw(t, "level")
		o := glm.Options{Loss: rapid.SampledFrom([]glm.Loss{glm.Logistic, glm.Poisson, glm.Multinomial}).Draw(t, "loss"), Lambda: new(0.0)}
		kinds := map[glm.Loss]int{glm.Logistic: 2, glm.Poisson: 3, glm.Multinomial: 3}[o.Loss]
		if rapid.Bool().Draw(t, "penalised") {
			o.Lambda, o.Factors = new(0.01), []float64{0, 0, 0, 1, 1, 1}
		}
		a, y := random.Matrix(rows, levels-1+noise, 1), make([]float64, rows)
		for i := range y {
			for j := range levels - 1 {
				a.Set(i, j, map[bool]float64{true: 1}[i%levels == j])
			}
			if i%levels != level {
				y[i] = float64(i / levels % kinds)
			}
		}
		data := eitherStorage(t, a)
		model := testkit.Must(glm.Fit(t.Context(), data, y, o))
		if model.Status != core.Unbounded || slices.ContainsFunc(model.Separating, func(c glm.Coefficient) bool { return c.Index >= levels-1 || level < levels-1 && c.Index != level }) {
			t.Fatalf("%s, by %v", model.Status, model.Separating)
		}
		checkSeparating(t, a, y, o, model)
		for kind := 1; kind < kinds; kind++ {
			y[level+levels*kind] = float64(kind)
		}
		fit(t, data, y, o)
	})
}

func TestRareWordsSeparateTextPromptly(t *testing.T) {
	random := testkit.Seeded(1)
	a, y := random.Matrix(400, 3000, 0.002), random.Signs(400)
	a.SetRow(1, a.RawRowView(0)) // so that no direction separates every row
	y[1] = -y[0]
	o := glm.Options{Lambda: new(0.0), Solver: solvers.Settings{MaxIterations: 10}}
	for i := range 400 { // and so that few columns are empty
		for j := 7 * i; j < 7*i+7 && i > 1; j++ {
			a.Set(i, j, 1)
		}
	}
	model := testkit.Must(glm.Fit(t.Context(), testkit.Must(sparse.From(a)), y, o))
	if model.Status != core.Unbounded {
		t.Fatalf("got %+v", model.Report)
	}
	checkSeparating(t, a, y, o, model)
}

func TestAColumnThatOnlyOneRowUsesSeparatesIt(t *testing.T) {
	for seed := range uint64(60) {
		random := testkit.Seeded(seed)
		a, y := random.Matrix(80, 4, 1), random.Signs(80)
		for i := range y {
			a.Set(i, 0, 0)
			a.Set(i, 3, 1e5+a.At(i, 2)+1e-7*float64(seed%2)*a.At(i, 3))
		}
		a.Set(9, 0, 0.3)
		model := testkit.Must(glm.Fit(t.Context(), a, y, glm.Options{Loss: glm.Logistic, Lambda: new(0.0)}))
		if model.Status != core.Unbounded || model.Separating[0].Index != 0 {
			t.Errorf("seed %d: %s, by %v", seed, model.Status, model.Separating)
		}
	}
}
