package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/output/chart"
)

func (t trained) choiceCharts() []captioned {
	curve, path := t.chart(), make(fittedPath, len(t.Path))
	curve.Title = "Cross-validation curve"
	for k, m := range t.Path {
		path[k] = &fitted{Model: m, input: t.fit.input}
	}
	coefficients := path.chart(t.deviations())
	coefficients.Title, coefficients.YLabel, coefficients.Legend = "Coefficient path", "coefficient per standard deviation", 10
	coefficients.Rules = []chart.Rule{{Name: "chosen λ", X: t.fit.Lambda}}
	return []captioned{{curve, "The held-out score at each λ. Further left, the model uses more columns."}, {coefficients, "Each feature's effect in the models of all the rows."}}
}

// deviations returns each feature's standard deviation.
func (t trained) deviations() []float64 {
	squares, count := t.fit.input.sumsOfSquares(1)
	for j, v := range squares {
		squares[j] = math.Sqrt(v / count)
	}
	return squares
}

// checks show the held-out predictions against the truth.
func (t trained) checks() []captioned {
	held, f := t.HeldOut, t.fit
	var order []int
	for i := range f.input.Response {
		if f.input.Weights == nil || f.input.Weights[i] > 0 {
			order = append(order, i)
		}
	}
	if f.Classes == nil {
		return t.residualCharts(order)
	}
	roc := chart.Chart{Title: "ROC curve", XLabel: "false positive rate", YLabel: "true positive rate", LinearY: true}
	calibration := chart.Chart{Title: "Calibration", XLabel: "predicted probability", YLabel: "observed share", LinearY: true}
	const mostClasses = 12
	for k, links := range held.Links[:min(len(held.Links), mostClasses)] {
		class := k + len(f.Classes) - len(held.Links)
		if held.Probabilities != nil {
			links = held.Probabilities[class]
		}
		name := shortened(printable(f.Label(class)))
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(links[b], links[a]) })
		roc.Series = append(roc.Series, chart.Series{Name: name, Points: t.rocCurve(order, links, f.Classes[class])})
		calibration.Series = append(calibration.Series, chart.Series{Name: name, Points: t.calibrationCurve(order, links, f.Classes[class])})
	}
	diagonal := []chart.Point{{}, {X: 1, Y: 1}}
	roc.Series, calibration.Series = append(roc.Series, chart.Series{Name: "chance", Points: diagonal}), append(calibration.Series, chart.Series{Name: "ideal", Points: diagonal})
	charts := []captioned{
		{roc, "The nearer to the top left corner, the better the model ranks the rows."},
		{calibration, "Each point is a tenth of the rows. On the diagonal, the probabilities can be taken at their word."},
	}
	return charts[:1+min(1, len(held.Probabilities))]
}

// outcome returns a row's weight, and the same or 0 as it is of the class or not.
func (t trained) outcome(row int, class float64) (weight, positive float64) {
	if weight = 1; t.fit.input.Weights != nil {
		weight = t.fit.input.Weights[row]
	}
	if t.fit.input.Response[row] == class {
		return weight, weight
	}
	return weight, 0
}

// rocCurve is given the rows from the highest score down, as calibrationCurve is.
func (t trained) rocCurve(order []int, scores []float64, class float64) []chart.Point {
	points, at := []chart.Point{{}}, chart.Point{}
	for n, i := range order {
		weight, positive := t.outcome(i, class)
		if at.X, at.Y = at.X+weight-positive, at.Y+positive; n+1 == len(order) || scores[order[n+1]] != scores[i] {
			points = append(points, at)
		}
	}
	for k := range points {
		points[k].X, points[k].Y = points[k].X/at.X, points[k].Y/at.Y
	}
	return points
}

func (t trained) calibrationCurve(order []int, probabilities []float64, class float64) (points []chart.Point) {
	for bin := range slices.Chunk(order, (len(order)+9)/10) {
		var total, predicted, observed float64
		for _, i := range bin {
			weight, positive := t.outcome(i, class)
			total, predicted, observed = total+weight, predicted+weight*probabilities[i], observed+positive
		}
		points = append(points, chart.Point{X: predicted / total, Y: observed / total, Marked: true})
	}
	return points
}

func (t trained) residualCharts(rows []int) []captioned {
	const mostDots = 2000
	observed, residuals := chart.Series{Scatter: true}, chart.Series{Scatter: true}
	least, most := math.Inf(1), math.Inf(-1)
	for n := 0; n < len(rows); n += 1 + len(rows)/mostDots {
		if x, y := t.HeldOut.Values[rows[n]], t.fit.input.Response[rows[n]]; x-x == 0 {
			observed.Points, residuals.Points = append(observed.Points, chart.Point{X: x, Y: y}), append(residuals.Points, chart.Point{X: x, Y: y - x})
			least, most = min(least, x), max(most, x)
		}
	}
	scatter := func(title, label string, dots chart.Series, slope float64) chart.Chart {
		ideal := chart.Series{Points: []chart.Point{{X: least, Y: slope * least}, {X: most, Y: slope * most}}}
		return chart.Chart{Title: title, XLabel: "predicted", YLabel: label, LinearY: true, Series: []chart.Series{dots, ideal}}
	}
	return []captioned{
		{scatter("Calibration", "observed", observed, 1), "Each dot is a held-out row. A perfect model would put them all on the line."},
		{scatter("Residuals", "observed − predicted", residuals, 0), "A curve or a funnel suggests another loss, or a logarithm of the target."},
	}
}
