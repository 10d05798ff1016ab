package glm

import (
	"math"
	"slices"
)

// Curve is the cross-validated score of each λ, for one α and blend.
type Curve struct {
	L1Ratio float64
	// Blend is nil unless the fits are relaxed.
	Blend *float64
	// Points go from the largest λ to the smallest.
	Points []CurvePoint
	// LambdaMin is the largest λ with the best mean. Lambda1SE is the largest whose mean is
	// within one standard error of that.
	LambdaMin, Lambda1SE float64
}

// CurvePoint is the mean of the folds' scores and its standard error, with each fold
// counted by the weight of its rows, or for a Cox model's deviance by the weight of its events. The mean is NaN if no fold
// was scored, and the standard error is NaN if fewer than two were.
type CurvePoint struct {
	Lambda, Mean, SE float64
	// NonZero counts the coefficients of the model of all the data.
	NonZero int
}

// foldScores is one fold's score for each λ.
type foldScores struct {
	weight float64
	values []float64
}

// cost turns a score into one of which less is better.
func (m Measure) cost(score float64) float64 {
	switch {
	case math.IsNaN(score):
		return math.Inf(1)
	case m == AUC || m == Concordance:
		return -score
	}
	return score
}

// newCurve also returns the positions of its two λs.
func newCurve(path []*Model, folds []foldScores, measure Measure) (c Curve, least, within int) {
	for k, model := range path {
		p := CurvePoint{Lambda: model.Lambda, NonZero: len(model.Coefficients)}
		p.Mean, p.SE = meanScore(folds, k)
		// Error rates often tie, and rounding must not choose among them.
		c.Points = append(c.Points, p)
		if measure.cost(p.Mean)+1e-13*math.Abs(p.Mean) < measure.cost(c.Points[least].Mean) {
			least = k
		}
	}
	best := c.Points[least]
	within = slices.IndexFunc(c.Points[:least], func(p CurvePoint) bool { return measure.cost(p.Mean) <= measure.cost(best.Mean)+best.SE })
	if within < 0 {
		within = least
	}
	c.L1Ratio, c.LambdaMin, c.Lambda1SE = path[0].L1Ratio, best.Lambda, c.Points[within].Lambda
	return c, least, within
}

// meanScore returns the weighted mean of the folds' scores at the k-th λ, and its standard error.
func meanScore(folds []foldScores, k int) (mean, standardError float64) {
	switch len(folds) {
	case 0:
		return math.NaN(), math.NaN()
	case 1:
		return folds[0].values[k], math.NaN()
	}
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
