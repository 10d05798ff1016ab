package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/data/design"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// Term is a column of the data, with all the features that it gives.
type Term struct {
	Name string `json:"name"`
	// Effect is the standard deviation of the column's part of the linear predictor. For a numeric column, that is the absolute
	// value of its coefficient times its standard deviation. A model with several classes or responses has such a deviation for each,
	// and Effect is the root of their sum of squares. If the model has ResponseScales, each response counts in units of its scale.
	Effect float64 `json:"effect"`
	// Coefficients are in the data's units, with the largest effect first.
	Coefficients []glm.Coefficient `json:"-"`
}

// effects measures how much the parts of a model vary over its training rows.
type effects struct {
	data    *formats.Dataset
	matrix  *shard.Matrix
	model   *glm.Model
	weights []float64 // the rows' weights, scaled to sum to 1
}

func newEffects(data *job.Data, model *glm.Model, options glm.Options) *effects {
	matrix := data.Matrix
	e := &effects{data: data.Set, matrix: matrix, model: model, weights: slices.Repeat([]float64{1}, matrix.Rows)}
	copy(e.weights, options.Weights)
	floats.Scale(1/floats.Sum(e.weights), e.weights)
	// A stratified model ignores what a column differs by between strata, so its effect is measured within them. That takes
	// memory for each column, and so is skipped if there are more columns than entries.
	strata := options.Survival.Strata
	if strata != nil && len(model.Coefficients) > 0 && matrix.Cols <= matrix.Entries() {
		e.matrix = cmp.Or(design.MeasureStrata(matrix, strata, e.weights).Centred(), matrix)
	}
	return e
}

// outputs returns the number of linear predictors that the model has: 1, or one for each class or response.
func (e *effects) outputs() int { return max(1, len(e.model.Intercepts)) }

// A part is some of the coefficients of one linear predictor. Its value in a row is the sum of those coefficients times their features.
type part = []glm.Coefficient

// eachValue reads the data once, and calls visit with the value of each part in each row. It skips a part in a row that stores
// none of the part's features, where the value is 0.
func (e *effects) eachValue(parts []part, visit func(row, part int, value float64)) {
	type use struct {
		part        int
		coefficient float64
	}
	usesOf := map[int][]use{}             // by feature
	isUsed := make([]bool, e.matrix.Cols) // which is quicker to ask than the map
	for n, coefficients := range parts {
		for _, c := range coefficients {
			usesOf[c.Index] = append(usesOf[c.Index], use{n, c.Value})
			isUsed[c.Index] = true
		}
	}
	values := make([]float64, len(parts))
	isInRow := make([]bool, len(parts))
	var partsInRow []int
	var buffer []float64
	for i := range e.weights {
		columns, entries := e.matrix.Row(i, &buffer)
		for j, entry := range entries {
			if columns != nil {
				j = int(columns[j])
			}
			if !isUsed[j] {
				continue
			}
			for _, u := range usesOf[j] {
				values[u.part] += u.coefficient * entry
				if !isInRow[u.part] {
					isInRow[u.part] = true
					partsInRow = append(partsInRow, u.part)
				}
			}
		}
		for _, n := range partsInRow {
			visit(i, n, values[n])
			values[n] = 0
			isInRow[n] = false
		}
		partsInRow = partsInRow[:0]
	}
}

// deviations returns the weighted standard deviation of each part's value.
func (e *effects) deviations(parts []part) []float64 {
	moments := make([]moment, len(parts))
	e.eachValue(parts, func(row, n int, value float64) { moments[n].add(value, e.weights[row]) })
	deviations := make([]float64, len(parts))
	for n, m := range moments {
		if skippedWeight := 1 - m.weight; skippedWeight > 1e-12 {
			m.add(0, skippedWeight)
		}
		deviations[n] = math.Sqrt(m.squares)
	}
	return deviations
}

// moment is a running weighted mean, and the weighted sum of squares about that mean (West 1979).
type moment struct{ weight, mean, squares float64 }

func (m *moment) add(v, weight float64) {
	if weight > 0 {
		m.weight += weight
		step := v - m.mean
		m.mean += step * weight / m.weight
		m.squares += weight * step * (v - m.mean)
	}
}

// aboveRounding returns the model's coefficients in order of their effects, with the largest first. It leaves out the
// coefficients whose effect is under 1e-9 of the largest. Rounding can give such a coefficient to a copy of a column that
// is in the model, since the copy sits exactly on its threshold.
func (e *effects) aboveRounding() (kept []glm.Coefficient) {
	all := e.model.Coefficients
	deviations := e.deviations(slices.Collect(slices.Chunk(all, 1)))
	order := make([]int, len(all))
	floats.ArgsortStable(deviations, order) // which also sorts the deviations
	for n, k := range slices.Backward(order) {
		largest := deviations[len(all)-1]
		isConstant := deviations[n] == 0 // such a column can stand for the intercept
		if isConstant || deviations[n] >= 1e-9*largest {
			kept = append(kept, all[k])
		}
	}
	return kept
}

// withoutRoundingErrors drops the coefficients that are only rounding errors, and fits again from there so that the model is
// certified anew. It returns nil if there is nothing to drop, if the model is relaxed, or if either fit is not optimal.
func (e *effects) withoutRoundingErrors(ctx context.Context, y []float64, options glm.Options) *glm.Model {
	if e.model.Status != core.Optimal || e.model.Blend != nil || ctx.Err() != nil {
		return nil
	}
	start := *e.model
	start.Coefficients = e.aboveRounding()
	if len(start.Coefficients) == len(e.model.Coefficients) {
		return nil
	}
	same := options.Specification()
	same.Loss.Name, same.Loss.Parameters = string(start.Loss), start.Parameters()
	same.Penalty.Lambda, same.Penalty.L1Ratio = &start.Lambda, &start.L1Ratio
	options = options.WithSpecification(same)
	options.Start, options.Solver.Start = &start, nil
	refitted, err := glm.Fit(ctx, e.data.Matrix, y, options)
	if err != nil || refitted.Status != core.Optimal {
		return nil
	}
	return refitted
}

// rankedTerms groups the model's coefficients by the column of the data that they come from, with the largest effect first.
func (e *effects) rankedTerms() (terms []Term) {
	var columnOf []string // by feature. It is nil if each column is one feature.
	for _, c := range e.data.Input().Coding {
		columnOf = append(columnOf, slices.Repeat([]string{c.Name}, c.Features())...)
	}
	position := map[string]int{} // of each column's term
	for _, c := range e.aboveRounding() {
		name := e.data.Name(c.Index)
		if columnOf != nil {
			name = columnOf[c.Index]
		}
		if _, isListed := position[name]; !isListed {
			position[name] = len(terms)
			terms = append(terms, Term{Name: name})
		}
		term := &terms[position[name]]
		term.Coefficients = append(term.Coefficients, c)
	}
	for n, deviation := range e.deviations(e.partsOf(terms)) {
		term := &terms[n/e.outputs()]
		term.Effect = math.Hypot(term.Effect, deviation)
	}
	slices.SortStableFunc(terms, func(a, b Term) int { return cmp.Compare(b.Effect, a.Effect) })
	return terms
}

// partsOf splits the terms by linear predictor. The part of term n in linear predictor k is at n·outputs + k.
func (e *effects) partsOf(terms []Term) []part {
	outputs := e.outputs()
	parts := make([]part, outputs*len(terms))
	for n, term := range terms {
		for _, c := range term.Coefficients {
			parts[n*outputs+c.Class] = append(parts[n*outputs+c.Class], c)
		}
	}
	return parts
}
