package glm

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// leastProbability is how near to 0 or 1 a probability may come in the deviance.
const leastProbability = 1e-5

// observed is the true responses of some rows, ready to score any model with the same loss and classes.
type observed struct {
	loss.Sample
	model  *Model
	family *loss.Family
	// loss is the model's loss on these rows, with no offset, since the linear predictors that are scored include it.
	loss convex.Loss
	// weight is the rows' total weight, and shares has each row's share of that total.
	weight float64
	shares []float64
	// clipped and slopes are working storage.
	clipped, slopes []float64
}

// observe checks that the model could have been fitted to a sample with no Trials, and prepares to score predictions of that sample on this rank alone.
func (m *Model) observe(s loss.Sample) (*observed, error) {
	s.Offsets, s.Ranks = nil, nil
	if given, needed := 1+len(s.OtherResponses), max(1, len(m.Responses)); given != needed {
		return nil, message.New(diagnostic.Mismatch, "there are %d responses for each row, but the model has %d", given, needed)
	}
	if _, err := s.Check(); err != nil {
		return nil, err
	}
	family, err := loss.Lookup(string(m.Loss))
	if err != nil {
		return nil, err
	}
	o := &observed{Sample: s, model: m, family: family, clipped: make([]float64, len(s.Y)), slopes: make([]float64, len(s.Y))}
	for i, y := range s.Y {
		if s.HasWeight(i) && !o.isPossible(y) {
			return nil, message.At(message.New(diagnostic.InvalidValue, "the response %v is not one that the model was fitted for", y), message.Row(i))
		}
	}
	if s.Weights == nil {
		o.weight = float64(len(s.Y))
	}
	for _, w := range s.Weights {
		o.weight += w
	}
	s.Y = m.encode(s.Y)
	if o.loss, err = family.New(s, loss.Parameters{Values: m.Parameters(), Own: m.OwnLoss}); err != nil {
		return nil, err
	}
	o.shares = o.loss.Kernel().W
	return o, nil
}

// isPossible reports whether a response is one of the model's classes, or else in the domain of its loss.
func (o *observed) isPossible(y float64) bool {
	if o.model.Classes != nil {
		_, known := slices.BinarySearch(o.model.Classes, y)
		return known
	}
	return o.family.InDomain == nil || o.family.InDomain(y)
}

// score returns a measure of one model, given that model's linear predictors for these rows.
func (o *observed) score(measure Measure, predictors [][]float64) (mean float64) {
	switch {
	case measure == AUC:
		return areaUnderCurve(o.appendRanked(nil, predictors[0]))
	case measure == Concordance:
		return concordance(predictors[0], o.Y, o.shares, o.Survival)
	case measure == Deviance && len(predictors) == 1 && o.family.LogOdds:
		limit := math.Log(1/leastProbability - 1)
		for i, z := range predictors[0] {
			o.clipped[i] = min(max(z, -limit), limit)
		}
		return 2 * o.loss.Evaluate(o.slopes, o.clipped)
	case measure == Deviance && len(predictors) == 1:
		return 2 * o.loss.Evaluate(o.slopes, predictors[0])
	}
	buffer := make([]float64, max(len(predictors), len(o.model.Classes)))
	for i, share := range o.shares {
		if share > 0 {
			mean += share * o.rowScore(measure, buffer, predictors, i)
		}
	}
	return mean
}

// rowScore returns row i's term of a measure that is a mean over rows. The buffer has room for a number for each class or response.
func (o *observed) rowScore(measure Measure, buffer []float64, predictors [][]float64, i int) (sum float64) {
	switch {
	case measure == ErrorRate && o.model.predictedValue(o.family.Mean, predictors, i) == o.Y[i]:
		return 0
	case measure == ErrorRate:
		return 1
	case measure == Deviance && o.model.Classes != nil:
		ofOwnClass := probabilities(buffer, predictors, i)[o.class(i)]
		return -2 * math.Log(min(max(ofOwnClass, leastProbability), 1-leastProbability))
	}
	for _, e := range o.rowErrors(buffer, predictors, i) {
		if measure == AbsoluteError {
			sum += math.Abs(e)
		} else {
			sum += e * e
		}
	}
	return sum
}

// rowErrors sets dst to row i's prediction less its observation, for each class or response, and returns dst.
func (o *observed) rowErrors(dst []float64, predictors [][]float64, i int) []float64 {
	if o.model.Classes != nil {
		probabilities(dst, predictors, i)[o.class(i)]--
		return dst
	}
	dst[0] = o.model.predictedValue(o.family.Mean, predictors, i) - o.Y[i]
	for k, other := range o.OtherResponses {
		dst[k+1] = predictors[k+1][i] - other[i]
	}
	return dst
}

// class returns the position of row i's class among the model's classes.
func (o *observed) class(i int) int {
	position, _ := slices.BinarySearch(o.model.Classes, o.Y[i])
	return position
}

// rankedRow is what the AUC needs of a row. The weight is negative for a row of the negative class. The fields are exported so that ranks can exchange them.
type rankedRow struct{ Predictor, Weight float64 }

// appendRanked adds these rows, with their linear predictors, to a list for areaUnderCurve.
func (o *observed) appendRanked(rows []rankedRow, predictors []float64) []rankedRow {
	positive := o.model.Classes[1]
	for i, z := range predictors {
		weight := o.shares[i] * o.weight
		if o.Y[i] != positive {
			weight = -weight
		}
		rows = append(rows, rankedRow{z, weight})
	}
	return rows
}

// areaUnderCurve returns the probability that a positive row has a higher linear predictor than a negative row, with
// ties counted as half. It sorts the rows.
func areaUnderCurve(rows []rankedRow) float64 {
	slices.SortFunc(rows, func(a, b rankedRow) int { return cmp.Compare(a.Predictor, b.Predictor) })
	var area, negatives, positives float64
	for i := 0; i < len(rows); {
		var tiedNegatives, tiedPositives float64
		for z := rows[i].Predictor; i < len(rows) && cmp.Compare(rows[i].Predictor, z) == 0; i++ {
			tiedNegatives += max(0, -rows[i].Weight)
			tiedPositives += max(0, rows[i].Weight)
		}
		area += tiedPositives * (negatives + tiedNegatives/2)
		negatives += tiedNegatives
		positives += tiedPositives
	}
	return area / negatives / positives
}
