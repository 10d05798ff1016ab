package glm

import (
	"math"
	"slices"
)

// Curve is the cross-validated score of each λ, for one α and, if the fits are relaxed, one blend.
type Curve struct {
	L1Ratio float64
	// Blend is the penalised fit's share of each model, and is nil unless the fits are relaxed.
	Blend *float64
	// Points go from the largest λ to the smallest.
	Points []CurvePoint
	// LambdaMin is the largest λ with the best mean. Lambda1SE is the largest λ whose mean is
	// within one standard error of the best mean.
	LambdaMin, Lambda1SE float64
}

// CurvePoint is the mean of the folds' scores and its standard error, with each fold
// counted by the weight of its rows, or for a Cox model's deviance by the weight of its events. The mean is NaN if no fold
// was scored, and the standard error is NaN if fewer than two folds were scored.
type CurvePoint struct {
	Lambda, Mean, SE float64
	// NonZero counts the non-zero coefficients of the model that is fitted to all the data.
	NonZero int
}

// foldScores is one fold's score for each λ.
type foldScores struct {
	// weight is the fold's weight in the mean.
	weight float64
	values []float64
}

// cost turns a score into a number that is lower for a better model. A score of NaN is the worst.
func (m Measure) cost(score float64) float64 {
	switch {
	case math.IsNaN(score):
		return math.Inf(1)
	case m.comparesPairs():
		return -score
	}
	return score
}

// newCurve returns the curve for the path of all the rows and the folds' scores. It also returns the positions of the curve's LambdaMin and Lambda1SE.
func newCurve(path []*Model, folds []foldScores, measure Measure) (c Curve, atMin, at1SE int) {
	for k, model := range path {
		p := CurvePoint{Lambda: model.Lambda, NonZero: len(model.Coefficients)}
		p.Mean, p.SE = meanScore(folds, k)
		c.Points = append(c.Points, p)
		// Error rates often tie, and rounding must not choose among them.
		if measure.cost(p.Mean)+1e-13*math.Abs(p.Mean) < measure.cost(c.Points[atMin].Mean) {
			atMin = k
		}
	}
	best := c.Points[atMin]
	at1SE = slices.IndexFunc(c.Points[:atMin], func(p CurvePoint) bool { return measure.cost(p.Mean) <= measure.cost(best.Mean)+best.SE })
	if at1SE < 0 {
		at1SE = atMin
	}
	c.L1Ratio, c.LambdaMin, c.Lambda1SE = path[0].L1Ratio, best.Lambda, c.Points[at1SE].Lambda
	return c, atMin, at1SE
}

// meanScore returns the weighted mean of the folds' scores at the k-th λ, and its standard error.
func meanScore(folds []foldScores, k int) (mean, standardError float64) {
	switch len(folds) {
	case 0:
		return math.NaN(), math.NaN()
	case 1:
		return folds[0].values[k], math.NaN()
	}
	// Averaging the differences from the first score makes the mean of equal scores exact.
	total, first := 0.0, folds[0].values[k]
	for _, f := range folds {
		total += f.weight
	}
	for _, f := range folds {
		mean += f.weight / total * (f.values[k] - first)
	}
	mean += first
	for _, f := range folds {
		standardError = math.Hypot(standardError, math.Sqrt(f.weight/total/float64(len(folds)-1))*(f.values[k]-mean))
	}
	return mean, standardError
}
