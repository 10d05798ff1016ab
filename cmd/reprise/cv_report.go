package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/models/glm"
)

// validated is a cross-validation, and its chosen model.
type validated struct {
	*glm.CVResult
	fit    *fitted
	choice string
}

// cvJSON is what --json prints. Scripts depend on its names.
type cvJSON struct {
	Status         string          `json:"status"`
	Measure        string          `json:"measure"`
	Folds          int             `json:"folds"`
	Select         string          `json:"select"`
	Fits           int             `json:"fits"`
	Uncertified    int             `json:"uncertified"`
	UnboundedFolds []unboundedJSON `json:"unbounded_folds,omitempty"`
	UnscoredFolds  []int           `json:"unscored_folds,omitempty"`
	SkippedFolds   []int           `json:"skipped_folds,omitempty"`
	FoldOf         []int           `json:"fold_of,omitempty"`
	curveJSON
	scaleJSON
	Curves       []curveJSON `json:"curves,omitempty"`
	Model        fitJSON     `json:"model"`
	LoadSeconds  float64     `json:"load_seconds"`
	SolveSeconds float64     `json:"solve_seconds"`
}

type unboundedJSON struct {
	Fold              int      `json:"fold"`
	SeparatingColumns []string `json:"separating_columns"`
}

type curveJSON struct {
	L1Ratio   float64     `json:"l1_ratio"`
	Blend     *float64    `json:"blend,omitempty"`
	LambdaMin float64     `json:"lambda_min"`
	Lambda1SE float64     `json:"lambda_1se"`
	Curve     []pointJSON `json:"curve"`
}

type pointJSON struct {
	Lambda  float64  `json:"lambda"`
	Mean    *float64 `json:"mean"`
	SE      *float64 `json:"se"`
	NonZero int      `json:"nonzero"`
}

// finite returns nil, which JSON writes as null, for a NaN or an infinity.
func finite(v float64) *float64 {
	if v-v != 0 {
		return nil
	}
	return &v
}

func curveAsJSON(c glm.Curve) curveJSON {
	out := curveJSON{L1Ratio: c.L1Ratio, Blend: c.Blend, LambdaMin: c.LambdaMin, Lambda1SE: c.Lambda1SE}
	for _, p := range c.Points {
		out.Curve = append(out.Curve, pointJSON{p.Lambda, finite(p.Mean), finite(p.SE), p.NonZero})
	}
	return out
}

func (v validated) asJSON() cvJSON {
	out := cvJSON{
		Status: string(v.Status), Measure: string(v.Measure), Folds: v.Folds, Select: v.choice, Fits: v.Fits, Uncertified: v.Uncertified, SkippedFolds: v.Skipped,
		curveJSON: curveAsJSON(v.Curve), scaleJSON: v.fit.input.scale(), Model: v.fit.asJSON(), LoadSeconds: v.fit.input.seconds, SolveSeconds: v.fit.seconds,
	}
	if out.UnscoredFolds = v.Unscored; v.fit.input.FoldGroups != nil || v.fit.input.FoldTimes != nil {
		out.FoldOf = v.FoldOf
	}
	for _, u := range v.Unbounded {
		out.UnboundedFolds = append(out.UnboundedFolds, unboundedJSON{u.Fold, v.fit.columnNames(u.Separating)})
	}
	for k := 0; len(v.Curves) > 1 && k < len(v.Curves); k++ {
		out.Curves = append(out.Curves, curveAsJSON(v.Curves[k]))
	}
	return out
}

var measureNames = map[glm.Measure]string{
	glm.Deviance: "deviance", glm.ErrorRate: "error rate", glm.AUC: "AUC", glm.AbsoluteError: "absolute error", glm.SquaredError: "squared error", glm.Concordance: "concordance",
}

func (v validated) print(out *stickyWriter) {
	f, backend := v.fit, v.fit.options.Solver.Backend
	out.table(append(f.problemRows(f.strength()),
		[]string{"Folds", fmt.Sprintf("%d, each with %s", v.Folds, plural(len(v.Points), "λ"))},
		[]string{"Status", fmt.Sprintf("%d of %s optimal", v.Fits-v.Uncertified, plural(v.Fits, "fit"))},
		f.certificateRow(),
		[]string{"Solver", fmt.Sprintf("%s, %s back end, %s", f.Method, backend.Name(), plural(backend.Threads(), "thread"))},
		[]string{"Time", f.times()},
	)...)
	rows := [][]string{{"α", "Rule", "λ", "Mean " + measureNames[v.Measure], "Standard error", "Non-zero"}}
	for _, c := range v.Curves {
		for k, lambda := range []float64{c.LambdaMin, c.Lambda1SE} {
			rule, p := []string{"min", "1se"}[k], c.Points[slices.IndexFunc(c.Points, func(p glm.CurvePoint) bool { return p.Lambda == lambda })]
			if v.isChosen(c) && rule == v.choice {
				rule += " (chosen)"
			}
			rows = append(rows, []string{
				curveName(c), rule, fmt.Sprintf("%.6g", lambda), fmt.Sprintf("%.6g", p.Mean), fmt.Sprintf("%.3g", p.SE), strconv.Itoa(p.NonZero),
			})
		}
	}
	out.printf("\n")
	out.table(rows...)
	f.printCoefficients(out)
}

func (v validated) isChosen(c glm.Curve) bool { return curveName(c) == curveName(v.Curve) }

func curveName(c glm.Curve) string {
	if c.Blend == nil {
		return fmt.Sprint(c.L1Ratio)
	}
	return fmt.Sprintf("%v, blend %v", c.L1Ratio, *c.Blend)
}

// chart draws each curve, and the error bars of the chosen one.
func (v validated) chart() chart.Chart {
	c := chart.Chart{
		Title:  fmt.Sprintf("%s: %s loss, %d folds", printable(filepath.Base(v.fit.input.name)), v.fit.Loss, v.Folds),
		XLabel: "λ", YLabel: measureNames[v.Measure] + " ± 1 standard error", LogX: true, LinearY: true,
		Rules: []chart.Rule{{Name: fmt.Sprintf("best λ, %.3g", v.LambdaMin), X: v.LambdaMin}, {Name: fmt.Sprintf("1se λ, %.3g", v.Lambda1SE), X: v.Lambda1SE}},
	}
	for _, curve := range v.Curves {
		series := chart.Series{Name: "α = " + curveName(curve)}
		for _, p := range curve.Points {
			point := chart.Point{X: p.Lambda, Y: p.Mean}
			if v.isChosen(curve) {
				point.Error = p.SE
			}
			series.Points = append(series.Points, point)
		}
		c.Series = append(c.Series, series)
	}
	return c
}
