// Package charts decides what the charts of a job show. Package chart draws them.
package charts

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// Convergence shows the certificate of each fit of a race against the iteration, with a mark at each restart.
func Convergence(race job.Race) chart.Chart {
	first := race[0]
	c := chart.Chart{
		Title:  fmt.Sprintf("%s: %s loss, penalty %s, λ = %.4g", first.Data.ShortName(), first.Loss, first.PenaltyName(), first.Lambda),
		XLabel: "iteration (dots mark restarts)",
		YLabel: job.CertificateName(first.Certificate.Kind),
	}
	for _, fit := range race {
		series := chart.Series{Name: fit.Method}
		restartsSoFar := 0
		for _, p := range fit.Trace {
			series.Points = append(series.Points, chart.Point{X: float64(p.Iteration), Y: p.Certificate.Relative, Marked: p.Restarts > restartsSoFar})
			restartsSoFar = p.Restarts
		}
		c.Series = append(c.Series, series)
	}
	return c
}

// Path shows each coefficient of a path against λ, in the data's units.
func Path(path job.Path) chart.Chart {
	first := path[0]
	c := coefficientLines(path, func(c glm.Coefficient) float64 { return c.Value })
	c.Title = fmt.Sprintf("%s: %s loss, penalty %s", first.Data.ShortName(), first.Loss, first.PenaltyName())
	return c
}

// variable identifies a coefficient across the models of a path. Its output is its class or its response.
type variable struct{ feature, output int }

// coefficientLines returns a chart with no title, which shows the height of each coefficient against λ. The lines come in order
// of their largest absolute height, and only the first 300 are kept.
func coefficientLines(path job.Path, height func(glm.Coefficient) float64) chart.Chart {
	const mostNamed, mostDrawn = 14, 300
	peak := map[variable]float64{}
	for _, fit := range path {
		for _, c := range fit.Coefficients {
			v := variable{c.Index, c.Class}
			peak[v] = max(peak[v], math.Abs(height(c)))
		}
	}
	variables := slices.SortedFunc(maps.Keys(peak), func(a, b variable) int {
		return cmp.Or(cmp.Compare(peak[b], peak[a]), cmp.Compare(a.feature, b.feature), cmp.Compare(a.output, b.output))
	})
	c := chart.Chart{XLabel: "λ", YLabel: "coefficient", LogX: true, LinearY: true, Legend: mostNamed}
	if len(variables) > mostDrawn {
		c.YLabel = fmt.Sprintf("coefficient (the %d largest of %d)", mostDrawn, len(variables))
		variables = variables[:mostDrawn]
	}

	lineOf := map[variable][]chart.Point{}
	for _, v := range variables {
		line := make([]chart.Point, len(path))
		for k, fit := range path {
			line[k].X = fit.Lambda
		}
		lineOf[v] = line
		c.Series = append(c.Series, chart.Series{Name: legendName(path[0].CoefficientName(v.feature, v.output)), Points: line})
	}
	for k, fit := range path {
		for _, coefficient := range fit.Coefficients {
			if line, isDrawn := lineOf[variable{coefficient.Index, coefficient.Class}]; isDrawn {
				line[k].Y = height(coefficient)
			}
		}
	}
	return c
}

// legendName makes a name from the user's data safe and short enough for a legend.
func legendName(name string) string { return display.Shorten(escape.Text(name)) }

// CrossValidation shows each curve's held-out score against λ, with error bars on the curve of the chosen model.
func CrossValidation(cv *job.CrossValidation) chart.Chart {
	c := chart.Chart{
		Title:  fmt.Sprintf("%s: %s loss, %d folds", cv.Chosen.Data.ShortName(), cv.Chosen.Loss, cv.Folds),
		XLabel: "λ", YLabel: job.MeasureName(cv.Measure) + " ± 1 standard error", LogX: true, LinearY: true,
		Rules: []chart.Rule{
			{Name: fmt.Sprintf("best λ, %.3g", cv.LambdaMin), X: cv.LambdaMin},
			{Name: fmt.Sprintf("1se λ, %.3g", cv.Lambda1SE), X: cv.Lambda1SE},
		},
	}
	for _, curve := range cv.Curves {
		series := chart.Series{Name: "α = " + job.CurveName(curve)}
		hasErrorBars := cv.IsChosen(curve)
		for _, p := range curve.Points {
			point := chart.Point{X: p.Lambda, Y: p.Mean}
			if hasErrorBars {
				point.Error = p.SE
			}
			series.Points = append(series.Points, point)
		}
		c.Series = append(c.Series, series)
	}
	return c
}
