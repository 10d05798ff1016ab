package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/models/glm"
)

// Term is a column of the data, with all the features that it gives.
type Term struct {
	Name string `json:"name"`
	// Effect is the standard deviation of its part of the link. For a number, that is the size of its effect per standard
	// deviation. For many classes, it is the root of the sum of squares over them. So it is for
	// several responses, each in units of its scale if the model has ResponseScales.
	Effect float64 `json:"effect"`
	// Coefficients are in the data's units, with the largest effect first.
	Coefficients []glm.Coefficient `json:"-"`
}

// terms is a model beside its data.
type terms struct {
	data    *formats.Dataset
	matrix  *shard.Matrix
	model   *glm.Model
	weights []float64 // which sum to 1
}

func newTerms(data *formats.Dataset, model *glm.Model, options glm.Options) (*terms, error) {
	matrix, err := shard.Of(data.Matrix)
	if err != nil {
		return nil, err
	}
	t := &terms{data: data, matrix: matrix, model: model, weights: slices.Repeat([]float64{1}, matrix.Rows)}
	copy(t.weights, options.Weights)
	floats.Scale(1/floats.Sum(t.weights), t.weights)
	if strata := options.Survival.Strata; strata != nil && len(model.Coefficients) > 0 && matrix.Cols <= matrix.Entries() {
		// What a column differs by between strata has no effect.
		t.matrix = cmp.Or(design.MeasureStrata(matrix, strata, t.weights).Centred(), matrix)
	}
	return t, nil
}

// deviations returns the standard deviation of each of some sums of coefficients times their features. It reads the data once.
// If each is not nil, it gets every sum that has an entry in a row.
func (t *terms) deviations(sums [][]glm.Coefficient, each func(row, sum int, value float64)) []float64 {
	type use struct {
		sum   int
		value float64
	}
	uses := map[int][]use{}
	for n, sum := range sums {
		for _, c := range sum {
			uses[c.Index] = append(uses[c.Index], use{n, c.Value})
		}
	}
	inUse := make([]bool, t.matrix.Cols)
	for j := range uses {
		inUse[j] = true
	}
	moments, own, met := make([]moment, len(sums)), make([]float64, len(sums)), make([]bool, len(sums))
	var buffer []float64
	var touched []int
	for i, weight := range t.weights {
		columns, values := t.matrix.Row(i, &buffer)
		for j, v := range values {
			if columns != nil {
				j = int(columns[j])
			}
			if !inUse[j] {
				continue
			}
			for _, u := range uses[j] {
				if own[u.sum] += u.value * v; !met[u.sum] {
					met[u.sum], touched = true, append(touched, u.sum)
				}
			}
		}
		for _, n := range touched {
			if moments[n].add(own[n], weight); each != nil {
				each(i, n, own[n])
			}
			own[n], met[n] = 0, false
		}
		touched = touched[:0]
	}
	for n, m := range moments {
		if rest := 1 - m.weight; rest > 1e-12 {
			m.add(0, rest)
		}
		own[n] = math.Sqrt(m.squares)
	}
	return own
}

// moment is a running mean and sum of squares about it (West 1979).
type moment struct{ weight, mean, squares float64 }

func (m *moment) add(v, weight float64) {
	if weight > 0 {
		m.weight += weight
		step := v - m.mean
		m.mean += step * weight / m.weight
		m.squares += weight * step * (v - m.mean)
	}
}

// significant returns the coefficients whose effect is more than rounding, with the largest first. A copy of a column
// that is in the model sits exactly on its threshold, and so may get such a coefficient.
func (t *terms) significant() []glm.Coefficient {
	all := t.model.Coefficients
	effects, order := t.deviations(slices.Collect(slices.Chunk(all, 1)), nil), make([]int, len(all))
	floats.ArgsortStable(effects, order)
	var kept []glm.Coefficient
	for n, k := range slices.Backward(order) {
		if effects[n] >= 1e-9*effects[len(all)-1] || effects[n] == 0 { // a constant column can stand for the intercept
			kept = append(kept, all[k])
		}
	}
	return kept
}

// withoutRoundingErrors returns the model with only its significant coefficients, certified anew, or nil if there is no need or no such one.
func (t *terms) withoutRoundingErrors(ctx context.Context, y []float64, options glm.Options) *glm.Model {
	start := *t.model
	if t.model.Status != core.Optimal || t.model.Blend != nil || ctx.Err() != nil {
		return nil
	}
	if start.Coefficients = t.significant(); len(start.Coefficients) == len(t.model.Coefficients) {
		return nil
	}
	if start.HuberDelta > 0 {
		options.HuberDelta, options.HuberAuto = &start.HuberDelta, false
	}
	options.Start, options.Solver.Start, options.Lambda, options.L1Ratio = &start, nil, &start.Lambda, &start.L1Ratio
	if tidy, err := glm.Fit(ctx, t.data.Matrix, y, options); err == nil && tidy.Status == core.Optimal {
		return tidy
	}
	return nil
}

// rank also returns the warnings about columns that give the target away.
func (t *terms) rank() (ranked []Term, warnings []*diagnostic.Diagnostic) {
	var source []string // of each feature
	for _, c := range t.data.Input().Coding {
		source = append(source, slices.Repeat([]string{c.Name}, c.Features())...)
	}
	place := map[string]int{}
	for _, c := range t.significant() {
		name := t.data.Name(c.Index)
		if source != nil {
			name = source[c.Index]
		}
		if _, known := place[name]; !known {
			place[name], ranked = len(ranked), append(ranked, Term{Name: name})
		}
		ranked[place[name]].Coefficients = append(ranked[place[name]].Coefficients, c)
	}
	classes := max(1, len(t.model.Intercepts))
	for n, deviation := range t.deviations(t.byClass(ranked), nil) {
		ranked[n/classes].Effect = math.Hypot(ranked[n/classes].Effect, deviation)
	}
	slices.SortStableFunc(ranked, func(a, b Term) int { return cmp.Compare(b.Effect, a.Effect) })
	return ranked, t.leaks(ranked[:min(len(ranked), 3)])
}

// byClass returns the coefficients of each term, for each class in turn.
func (t *terms) byClass(list []Term) [][]glm.Coefficient {
	classes := max(1, len(t.model.Intercepts))
	sums := make([][]glm.Coefficient, classes*len(list))
	for n, term := range list {
		for _, c := range term.Coefficients {
			sums[n*classes+c.Class] = append(sums[n*classes+c.Class], c)
		}
	}
	return sums
}
