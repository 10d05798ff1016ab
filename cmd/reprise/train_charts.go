package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/models/glm"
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
		if t.Weights[i] > 0 && (f.input.Trials == nil || f.input.Trials[i] > 0) {
			order = append(order, i)
		}
	}
	if order == nil { // as when no fold was scored
		return nil
	}
	if f.Loss == glm.Cox {
		return t.survivalChart(order)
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
	if weight = t.Weights[row]; t.fit.input.Response[row] == class {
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
		x, y := t.HeldOut.Values[rows[n]], t.fit.input.Response[rows[n]]
		if trials := t.fit.input.Trials; trials != nil {
			y /= trials[rows[n]]
		}
		if x-x == 0 {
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

// survivalChart draws Kaplan and Meier's curve for each third of the rows, by their held-out risk within their folds and strata.
func (t trained) survivalChart(rows []int) []captioned {
	in, names := t.fit.input, []string{"low risk", "middle", "high risk"}
	links := t.HeldOut.Links[0]
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(links[a], links[b]) })
	peers := func(i int) (foldAndStratum [2]int) {
		if foldAndStratum[0] = t.FoldOf[i]; in.Strata != nil {
			foldAndStratum[1] = in.Strata[i]
		}
		return foldAndStratum
	}
	sizes, passed, thirds := map[[2]int]int{}, map[[2]int]int{}, make([][]int, len(names))
	for _, i := range rows {
		sizes[peers(i)]++
	}
	for _, i := range rows {
		third := (2*passed[peers(i)] + 1) * len(names) / (2 * sizes[peers(i)])
		thirds[third] = append(thirds[third], i)
		passed[peers(i)]++
	}
	c := chart.Chart{Title: "Survival by predicted risk", XLabel: "time", YLabel: "share with no event", LinearY: true}
	for k, own := range thirds {
		type change struct{ time, atRisk, events float64 }
		var changes []change
		for _, i := range own {
			start := math.Inf(-1)
			if in.Entry != nil {
				start = in.Entry[i]
			}
			changes = append(changes, change{start, t.Weights[i], 0}, change{in.Response[i], -t.Weights[i], t.Weights[i] * in.Events[i]})
		}
		slices.SortFunc(changes, func(a, b change) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(b.events, a.events)) })
		series, atRisk, share := chart.Series{Name: names[k], Points: []chart.Point{{X: min(0, slices.Min(in.Response)), Y: 1}}}, 0.0, 1.0
		for _, at := range changes {
			if at.events > 0 {
				series.Points = append(series.Points, chart.Point{X: at.time, Y: share})
				share *= max(0, 1-at.events/atRisk)
				series.Points = append(series.Points, chart.Point{X: at.time, Y: share})
			}
			atRisk += at.atRisk
		}
		c.Series = append(c.Series, series)
	}
	return []captioned{{c, "The further apart the curves, the better the model ranks the held-out rows."}}
}
