package charts

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/internal/report/curve"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// Figure is a chart with a caption that says how to read it.
type Figure struct {
	chart.Chart
	Caption string
}

// Choice returns the figures that show how a training run chose λ: the cross-validation curve and the coefficient path.
func Choice(t *job.Training) []Figure {
	scores := CrossValidation(&t.CrossValidation)
	scores.Title = "Cross-validation curve"

	path := job.NewPath(t.Path, t.Chosen.Data, t.Chosen.Options, t.Chosen.Seconds)
	coefficients := coefficientLines(path, func(c glm.Coefficient) float64 { return c.Value * t.Deviations[c.Index] })
	coefficients.Title = "Coefficient path"
	coefficients.YLabel = "coefficient per standard deviation"
	coefficients.Legend = 10
	coefficients.Rules = []chart.Rule{{Name: "chosen λ", X: t.Chosen.Lambda}}

	return []Figure{
		{scores, "The held-out score at each λ. Further left, the model uses more columns."},
		{coefficients, "Each feature's effect in the models of all the rows."},
	}
}

// HeldOut returns the figures that compare a training run's held-out predictions with the responses. They differ for a survival
// model, a classifier and a regression. There are none if no row was held out.
func HeldOut(t *job.Training) []Figure {
	var rows []int
	for i, weight := range t.Weights {
		if weight > 0 && (t.Trials == nil || t.Trials[i] > 0) {
			rows = append(rows, i)
		}
	}
	switch {
	case rows == nil:
		return nil
	case t.Chosen.Family().IsSurvival():
		return survivalFigures(t, rows)
	case t.Chosen.Family().Response.IsClasses():
		return classifierFigures(t, rows)
	}
	return regressionFigures(t, rows)
}

// classifierFigures returns the ROC curves over the given rows, and the calibration curves if the model gives probabilities.
// A binary model has a curve for its positive class, and a multinomial model has one for each of its first 12 classes.
func classifierFigures(t *job.Training, rows []int) []Figure {
	const mostClasses, calibrationBins = 12, 10
	roc := chart.Chart{Title: "ROC curve", XLabel: "false positive rate", YLabel: "true positive rate", LinearY: true}
	calibration := chart.Chart{Title: "Calibration", XLabel: "predicted probability", YLabel: "observed share", LinearY: true}
	model, predicted := t.Model, t.HeldOut
	hasProbabilities := predicted.Probabilities != nil
	firstClass := len(model.Classes) - len(predicted.Links) // 1 if two classes share a linear predictor, and otherwise 0
	cases := make([]curve.Case, len(rows))
	for k := range min(len(predicted.Links), mostClasses) {
		class := firstClass + k
		scores := predicted.Links[k]
		if hasProbabilities {
			scores = predicted.Probabilities[class]
		}
		for n, i := range rows {
			cases[n] = curve.Case{Score: scores[i], Weight: t.Weights[i], Positive: t.Response[i] == model.Classes[class]}
		}
		name, ranking := legendName(model.Label(class)), curve.Rank(cases)
		roc.Series = append(roc.Series, lineThrough(name, ranking.ROC()))
		if hasProbabilities {
			calibration.Series = append(calibration.Series, markedLineThrough(name, ranking.Calibration(calibrationBins)))
		}
	}
	diagonal := []curve.Point{{X: 0, Y: 0}, {X: 1, Y: 1}}
	roc.Series = append(roc.Series, lineThrough("chance", diagonal))
	figures := []Figure{{roc, "The nearer to the top left corner, the better the model ranks the rows."}}
	if hasProbabilities {
		calibration.Series = append(calibration.Series, lineThrough("ideal", diagonal))
		figures = append(figures, Figure{calibration, "Each point is a tenth of the rows. On the diagonal, the probabilities can be taken at their word."})
	}
	return figures
}

// regressionFigures returns the responses and the residuals against the predictions, for up to 2000 of the given rows.
func regressionFigures(t *job.Training, rows []int) []Figure {
	const mostDots = 2000
	observed, residuals := chart.Series{Scatter: true}, chart.Series{Scatter: true}
	lowest, highest := math.Inf(1), math.Inf(-1)
	stride := 1 + len(rows)/mostDots
	for n := 0; n < len(rows); n += stride {
		i := rows[n]
		prediction, response := t.HeldOut.Values[i], t.Response[i]
		if t.Trials != nil {
			response /= t.Trials[i]
		}
		if !display.IsFinite(prediction) {
			continue
		}
		observed.Points = append(observed.Points, chart.Point{X: prediction, Y: response})
		residuals.Points = append(residuals.Points, chart.Point{X: prediction, Y: response - prediction})
		lowest, highest = min(lowest, prediction), max(highest, prediction)
	}
	// A perfect model's dots would lie on the line through the origin with the ideal slope.
	scatter := func(title, yLabel string, dots chart.Series, idealSlope float64) chart.Chart {
		ideal := lineThrough("", []curve.Point{{X: lowest, Y: idealSlope * lowest}, {X: highest, Y: idealSlope * highest}})
		return chart.Chart{Title: title, XLabel: "predicted", YLabel: yLabel, LinearY: true, Series: []chart.Series{dots, ideal}}
	}
	return []Figure{
		{scatter("Calibration", "observed", observed, 1), "Each dot is a held-out row. A perfect model would put them all on the line."},
		{scatter("Residuals", "observed − predicted", residuals, 0), "A curve or a funnel suggests another loss, or a logarithm of the target."},
	}
}

// survivalFigures returns a Kaplan–Meier curve for each third of the given rows, by their held-out risk.
func survivalFigures(t *job.Training, rows []int) []Figure {
	names := []string{"low risk", "middle", "high risk"}
	c := chart.Chart{Title: "Survival by predicted risk", XLabel: "time", YLabel: "share with no event", LinearY: true}
	origin := min(0, slices.Min(t.Response))
	for k, group := range riskGroups(t, rows, len(names)) {
		subjects := make([]curve.Subject, len(group))
		for n, i := range group {
			subjects[n] = curve.Subject{Entry: math.Inf(-1), Time: t.Response[i], Weight: t.Weights[i], Event: t.Survival.Events[i] != 0}
			if t.Survival.Entry != nil {
				subjects[n].Entry = t.Survival.Entry[i]
			}
		}
		c.Series = append(c.Series, lineThrough(names[k], curve.KaplanMeier(subjects, origin)))
	}
	return []Figure{{c, "The further apart the curves, the better the model ranks the held-out rows."}}
}

// riskGroups divides the rows into groups of about equal size, from the lowest held-out risk to the highest. Each row is ranked
// only among the rows of its own fold and stratum, since risks from different models or baselines cannot be compared.
// It reorders the list of rows.
func riskGroups(t *job.Training, rows []int, count int) [][]int {
	type block struct{ fold, stratum int }
	blockOf := func(row int) block {
		if t.Survival.Strata == nil {
			return block{fold: t.FoldOf[row]}
		}
		return block{fold: t.FoldOf[row], stratum: t.Survival.Strata[row]}
	}
	size := map[block]int{}
	for _, i := range rows {
		size[blockOf(i)]++
	}
	logRisks := t.HeldOut.Links[0]
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(logRisks[a], logRisks[b]) })
	groups := make([][]int, count)
	rank := map[block]int{} // of the block's next row, from 0
	for _, i := range rows {
		b := blockOf(i)
		group := (2*rank[b] + 1) * count / (2 * size[b]) // ⌊count·(rank + ½)/size⌋
		groups[group] = append(groups[group], i)
		rank[b]++
	}
	return groups
}

func lineThrough(name string, points []curve.Point) chart.Series {
	series := chart.Series{Name: name, Points: make([]chart.Point, len(points))}
	for k, p := range points {
		series.Points[k] = chart.Point{X: p.X, Y: p.Y}
	}
	return series
}

func markedLineThrough(name string, points []curve.Point) chart.Series {
	series := lineThrough(name, points)
	for k := range series.Points {
		series.Points[k].Marked = true
	}
	return series
}
