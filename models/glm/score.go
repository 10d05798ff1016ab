package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// Measure names a score of predictions. Every measure uses the rows' weights.
type Measure string

const (
	// Deviance is twice the mean loss, which for squared loss is the mean squared error. As in glmnet,
	// a probability counts as if it were at least 0.00001 from 0 and from 1.
	Deviance = Measure(loss.Deviance)
	// ErrorRate is the share of rows that a classifier gets wrong.
	ErrorRate = Measure(loss.ErrorRate)
	// AUC is the area under the ROC curve, for two classes. A higher AUC is better.
	AUC = Measure(loss.AUC)
	// AbsoluteError is the mean absolute error of the predicted value. For a classifier, it is the absolute error of the
	// probabilities, summed over the classes.
	AbsoluteError = Measure(loss.AbsoluteError)
	// SquaredError is like AbsoluteError, with squared errors.
	SquaredError = Measure(loss.SquaredError)
	// Concordance is Harrell's concordance index, for the Cox loss. A higher concordance is better.
	Concordance = Measure(loss.Concordance)
)

// Measures lists the measures that suit the loss, or every measure for the empty Loss.
func (l Loss) Measures() (measures []Measure) {
	suitable := loss.AllMeasures
	if l != "" {
		suitable = l.family().Measures()
	}
	for _, measure := range suitable {
		measures = append(measures, Measure(measure))
	}
	return measures
}

// comparesPairs reports whether the measure is the share of pairs of rows that the model ranks correctly. A higher
// score is then better, and some sets of rows have no pair to compare.
func (m Measure) comparesPairs() bool { return m == AUC || m == Concordance }

// Scorer scores a model's predictions, which may come a batch at a time.
type Scorer struct {
	model *Model
	// means has the running mean of each measure that is a mean over rows, and weight is the total weight of those rows.
	means  map[Measure]float64
	weight float64
	// ranked keeps every row, for the AUC.
	ranked []rankedRow

	// The scores of a survival model compare rows with each other, so the scorer keeps all the rows and their linear predictors.
	survivalRows       loss.Sample
	survivalPredictors []float64
}

// NewScorer returns a scorer that has seen no rows.
func (m *Model) NewScorer() *Scorer { return &Scorer{model: m, means: map[Measure]float64{}} }

// Add takes the predictions for some rows, their true responses, and their weights or nil.
// A response that the model could not have been fitted to is an error.
func (s *Scorer) Add(p *Prediction, y, weights []float64) error {
	return s.AddWith(p, y, Options{Weights: weights})
}

// AddWith is Add for a loss that needs more columns than the response. It reads the Weights, Trials, Survival and OtherResponses of the options.
func (s *Scorer) AddWith(p *Prediction, y []float64, with Options) error {
	if len(y) != len(p.Values) {
		return message.New(diagnostic.Mismatch, "there are %d responses for %d predictions", len(y), len(p.Values))
	}
	sample, err := with.sample(y).AsProportions()
	if err != nil {
		return err
	}
	hasNoWeight := len(sample.Weights) == len(y) && !slices.ContainsFunc(sample.Weights, func(w float64) bool { return w != 0 })
	if hasNoWeight || len(y) == 0 {
		return nil
	}
	rows, err := s.model.observe(sample)
	if err != nil {
		return err
	}
	if rows.family.IsSurvival() {
		s.keepSurvivalRows(rows, p.Links[0])
		return nil
	}
	s.weight += rows.weight
	for _, measure := range s.model.Loss.Measures() {
		if measure == AUC {
			s.ranked = rows.appendRanked(s.ranked, p.Links[0])
		} else {
			s.means[measure] += rows.weight / s.weight * (rows.score(measure, p.Links) - s.means[measure])
		}
	}
	return nil
}

func (s *Scorer) keepSurvivalRows(rows *observed, predictors []float64) {
	s.survivalPredictors = append(s.survivalPredictors, predictors...)
	kept := &s.survivalRows
	kept.Y = append(kept.Y, rows.Y...)
	kept.Weights = append(kept.Weights, floats.ScaleTo(make([]float64, len(rows.Y)), rows.weight, rows.shares)...)
	kept.Events = append(kept.Events, rows.Events...)
	kept.Entry = append(kept.Entry, rows.Entry...)
	kept.Strata = append(kept.Strata, rows.Strata...)
}

// Score returns a measure over all the rows so far. It returns NaN if the measure does not suit the
// model, or if the rows do not define it.
func (s *Scorer) Score(measure Measure) float64 {
	if measure == AUC {
		return areaUnderCurve(s.ranked)
	}
	if s.survivalPredictors != nil && slices.Contains(s.model.Loss.Measures(), measure) {
		if rows, err := s.model.observe(s.survivalRows); err == nil {
			return rows.score(measure, [][]float64{s.survivalPredictors})
		}
	}
	if mean, ok := s.means[measure]; ok {
		return mean
	}
	return math.NaN()
}
