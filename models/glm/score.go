package glm

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// Measure names a score of predictions. Each is a mean under the rows' weights.
type Measure string

const (
	// Deviance is twice the loss, which for squared loss is the squared error. As in glmnet,
	// a probability counts as if it were at least 0.00001 from 0 and from 1.
	Deviance Measure = "deviance"
	// ErrorRate is the share of rows that a classifier gets wrong.
	ErrorRate Measure = "error"
	// AUC is the area under the ROC curve, for two classes. Unlike the others, more is better.
	AUC Measure = "auc"
	// AbsoluteError is that of the predicted value or, summed over the classes, of the probabilities.
	AbsoluteError Measure = "mae"
	// SquaredError is the same for squares.
	SquaredError Measure = "mse"
	// Concordance is Harrell's, for the Cox loss. More is better.
	Concordance Measure = "concordance"
)

const leastProbability = 1e-5

// Measures lists those that suit the loss, or all of them for the empty Loss.
func (l Loss) Measures() []Measure {
	measures := []Measure{Deviance}
	if l == Cox {
		return append(measures, Concordance)
	}
	if l == "" || !l.takesNumbers() {
		measures = append(measures, ErrorRate)
	}
	if l == "" || l.entry().Response == loss.TwoClasses {
		measures = append(measures, AUC)
	}
	if l.takesNumbers() || l.entry().Probabilities {
		measures = append(measures, AbsoluteError, SquaredError)
	}
	if l == "" {
		measures = append(measures, Concordance)
	}
	return measures
}

// Scorer scores a model's predictions, which may come a batch at a time.
type Scorer struct {
	model  *Model
	means  map[Measure]float64
	weight float64
	ranked []ranked

	// A Cox model compares rows with each other, and so keeps them all.
	links, times []float64
	kept         Options
}

// NewScorer returns a scorer that has seen no rows.
func (m *Model) NewScorer() *Scorer { return &Scorer{model: m, means: map[Measure]float64{}} }

// Add takes the predictions for some rows, their true responses, and their weights or nil.
// A response that the model could not have been fitted to is an error.
func (s *Scorer) Add(p *Prediction, y, weights []float64) error {
	return s.AddWith(p, y, Options{Weights: weights})
}

// AddWith is Add for a loss that needs more of each row. It reads the Weights, Trials, Survival and OtherResponses of some options.
func (s *Scorer) AddWith(p *Prediction, y []float64, with Options) error {
	if len(y) != len(p.Values) {
		return fmt.Errorf("there are %d responses for %d predictions", len(y), len(p.Values))
	}
	with, y, err := with.withoutTrials(y)
	if err != nil || len(y) == 0 || len(with.Weights) == len(y) && !slices.ContainsFunc(with.Weights, func(w float64) bool { return w != 0 }) {
		return err
	}
	rows, err := s.model.newTruth(y, with)
	if err != nil {
		return err
	}
	if kept, own := &s.kept.Survival, with.Survival; s.model.Loss == Cox {
		s.links, s.times = append(s.links, p.Links[0]...), append(s.times, y...)
		s.kept.Weights = append(s.kept.Weights, floats.ScaleTo(make([]float64, len(y)), rows.weight, rows.shares)...)
		kept.Events, kept.Entry, kept.Strata = append(kept.Events, own.Events...), append(kept.Entry, own.Entry...), append(kept.Strata, own.Strata...)
		return nil
	}
	s.weight += rows.weight
	for _, measure := range s.model.Loss.Measures() {
		if measure == AUC {
			s.ranked = rows.rank(s.ranked, p.Links[0])
		} else {
			s.means[measure] += rows.weight / s.weight * (rows.score(measure, p.Links) - s.means[measure])
		}
	}
	return nil
}

// Score returns a measure over all the rows so far. It is NaN if it does not suit the
// model, or the rows do not define it.
func (s *Scorer) Score(measure Measure) float64 {
	if measure == AUC {
		return areaUnderCurve(s.ranked)
	}
	if s.times != nil && slices.Contains(Cox.Measures(), measure) {
		if rows, err := s.model.newTruth(s.times, s.kept); err == nil {
			return rows.score(measure, [][]float64{s.links})
		}
	}
	if mean, ok := s.means[measure]; ok {
		return mean
	}
	return math.NaN()
}

// truth is the responses of some rows, ready to score any model of one kind.
type truth struct {
	model           *Model
	y, shares       []float64 // the shares sum to 1
	weight          float64
	family          loss.Family
	parameters      loss.Parameters
	loss            convex.Loss
	clipped, slopes []float64
}

func (m *Model) newTruth(y []float64, with Options) (*truth, error) {
	weights := with.Weights
	if len(with.OtherResponses) != max(0, len(m.Responses)-1) {
		return nil, fmt.Errorf("there are %d responses for each row, but the model has %d", 1+len(with.OtherResponses), max(1, len(m.Responses)))
	}
	if _, err := (loss.Sample{Y: y, Weights: weights}).Check(); err != nil {
		return nil, err
	}
	entry, err := lossByName(m.Loss)
	if err != nil {
		return nil, err
	}
	for i, v := range y {
		_, known := slices.BinarySearch(m.Classes, v)
		if (weights == nil || weights[i] > 0) && (m.Classes != nil && !known || entry.InDomain != nil && !entry.InDomain(v)) {
			return nil, fmt.Errorf("the response %v is not one that the model was fitted for", v)
		}
	}
	t := &truth{model: m, family: entry.Family, y: y, parameters: m.parameters(with), weight: float64(len(y)), clipped: make([]float64, len(y)), slopes: make([]float64, len(y))}
	if weights != nil {
		t.weight = 0
		for _, w := range weights {
			t.weight += w
		}
	}
	t.loss, err = entry.New(loss.Sample{Y: m.encode(y), Weights: weights}, t.parameters)
	if err != nil {
		return nil, err
	}
	t.shares = t.loss.Kernel().W
	return t, nil
}

func (t *truth) score(measure Measure, links [][]float64) (mean float64) {
	switch {
	case measure == AUC:
		return areaUnderCurve(t.rank(nil, links[0]))
	case measure == Concordance:
		return concordance(links[0], t.y, t.shares, t.parameters.Survival)
	case measure == Deviance && (t.model.Loss == Logistic || t.model.Loss == Binomial):
		limit := math.Log(1/leastProbability - 1)
		for i, z := range links[0] {
			t.clipped[i] = min(max(z, -limit), limit)
		}
		return 2 * t.loss.Evaluate(t.slopes, t.clipped)
	case measure == Deviance && len(links) == 1:
		return 2 * t.loss.Evaluate(t.slopes, links[0])
	}
	errors := make([]float64, max(len(links), len(t.model.Classes)))
	for i, share := range t.shares {
		if share > 0 {
			mean += share * t.rowScore(measure, errors, links, i)
		}
	}
	return mean
}

func (t *truth) rowScore(measure Measure, errors []float64, links [][]float64, i int) (sum float64) {
	switch class, _ := slices.BinarySearch(t.model.Classes, t.y[i]); {
	case measure == ErrorRate && t.model.value(t.family.Mean, links, i) == t.y[i]:
		return 0
	case measure == ErrorRate:
		return 1
	case t.model.Loss == MultiTask:
		errors[0] = links[0][i] - t.y[i]
		for k, other := range t.parameters.Others {
			errors[k+1] = links[k+1][i] - other[i]
		}
	case measure == Deviance:
		return -2 * math.Log(min(max(probabilities(errors, links, i)[class], leastProbability), 1-leastProbability))
	case t.model.Classes != nil:
		probabilities(errors, links, i)[class]--
	default:
		errors[0] = t.model.value(t.family.Mean, links, i) - t.y[i]
	}
	for _, e := range errors {
		if measure != AbsoluteError {
			e *= e
		}
		sum += math.Abs(e)
	}
	return sum
}

// ranked is a row's link, and its weight with the sign of its class.
type ranked struct{ Link, Weight float64 }

func (t *truth) rank(rows []ranked, links []float64) []ranked {
	for i, link := range links {
		rows = append(rows, ranked{link, t.loss.Kernel().Y[i] * t.shares[i] * t.weight})
	}
	return rows
}

// areaUnderCurve is the chance that a positive row is above a negative one, with ties
// counted as half. It sorts the rows.
func areaUnderCurve(rows []ranked) float64 {
	slices.SortFunc(rows, func(a, b ranked) int { return cmp.Compare(a.Link, b.Link) })
	var area, negatives, positives float64
	for i := 0; i < len(rows); {
		var negative, positive float64
		for link := rows[i].Link; i < len(rows) && cmp.Compare(rows[i].Link, link) == 0; i++ {
			negative, positive = negative+max(0, -rows[i].Weight), positive+max(0, rows[i].Weight)
		}
		area += positive * (negatives + negative/2)
		negatives, positives = negatives+negative, positives+positive
	}
	return area / negatives / positives
}
