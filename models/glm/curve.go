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
// counted by the weight of its rows.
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
	total := 0.0
	for _, f := range folds {
		total += f.weight
	}
	for k, model := range path {
		p, first := CurvePoint{Lambda: model.Lambda, NonZero: len(model.Coefficients)}, folds[0].values[k]
		for _, f := range folds {
			p.Mean += f.weight / total * (f.values[k] - first)
		}
		p.Mean += first
		for _, f := range folds {
			p.SE = math.Hypot(p.SE, math.Sqrt(f.weight/total/float64(len(folds)-1))*(f.values[k]-p.Mean))
		}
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
