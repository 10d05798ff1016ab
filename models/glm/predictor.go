package glm

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/message"
)

// Predictor applies a model to one row at a time. It allocates nothing, and is safe for many goroutines.
type Predictor struct {
	family  *loss.Family
	columns int
	// offsets is the number of offsets that a row needs.
	offsets int
	classes []float64
	labels  []string
	// intercepts, indices and values have an entry for each linear predictor: its intercept, and the columns and values of its coefficients.
	intercepts []float64
	indices    [][]int32
	values     [][]float64
	// scratch holds buffers with room for all the linear predictors of a row.
	scratch sync.Pool
}

// RowPrediction is what a model says about one row.
type RowPrediction struct {
	// Value is the predicted response, as in Prediction.Values.
	Value float64
	// Link is the linear predictor a·x + b, with any offset. For a Multinomial model, it is the linear predictor of the predicted class.
	Link float64
	// Label names the predicted class. Probability is the probability of the positive class of a Logistic
	// model, and of the predicted class of a Multinomial model. Each field is zero where it does not apply.
	Label       string
	Probability float64
}

// NewPredictor returns a predictor with a copy of what it needs from the model.
func (m *Model) NewPredictor() (*Predictor, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	outputs := m.outputs()
	p := &Predictor{
		family: m.Loss.family(), columns: m.Columns, offsets: m.offsetCount(), classes: slices.Clone(m.Classes),
		intercepts: slices.Clone(m.intercepts()), indices: make([][]int32, outputs), values: make([][]float64, outputs),
	}
	for class := range m.Classes {
		p.labels = append(p.labels, m.Label(class))
	}
	for _, c := range m.Coefficients {
		p.indices[c.Class] = append(p.indices[c.Class], int32(c.Index))
		p.values[c.Class] = append(p.values[c.Class], c.Value)
	}
	p.scratch.New = func() any { return new(make([]float64, outputs)) }
	return p, nil
}

// Predict predicts one row, given a value for each of the model's Columns and an offset, which must be 0 unless the model HasOffset.
//
// The slice probabilities may be nil. Otherwise it gets the probability of each of the Classes. A MultiTask model needs that
// slice, and puts its prediction of each response there.
func (p *Predictor) Predict(features []float64, offset float64, probabilities []float64) (RowPrediction, error) {
	if offset == 0 && p.offsets == 0 {
		return p.PredictWithOffsets(features, nil, probabilities)
	}
	return p.PredictWithOffsets(features, []float64{offset}, probabilities)
}

// PredictWithOffsets is Predict with a list of the row's offsets. A model with OffsetPerOutput needs an offset for each of its classes or responses.
func (p *Predictor) PredictWithOffsets(features, offsets, probabilities []float64) (RowPrediction, error) {
	if err := checkOffsetCount(len(offsets), p.offsets); err != nil {
		return RowPrediction{}, err
	}
	hasManyResponses := p.family.Response == loss.ManyNumbers
	switch {
	case len(features) != p.columns:
		return RowPrediction{}, message.New(diagnostic.Mismatch, "the row has %d values, but the model has %d columns", len(features), p.columns)
	case hasManyResponses && len(probabilities) != len(p.intercepts):
		return RowPrediction{}, message.New(diagnostic.Mismatch, "the model needs room for its %d responses", len(p.intercepts))
	case hasManyResponses:
		return p.predictResponses(features, offsets, probabilities)
	case probabilities != nil && (!p.family.HasClassProbabilities() || len(probabilities) != len(p.classes)):
		return RowPrediction{}, message.New(diagnostic.Mismatch, "there is room for %d probabilities, which is not what the model gives", len(probabilities))
	case len(p.intercepts) > 1:
		return p.predictClass(features, offsets, probabilities)
	}
	return p.predictOne(features, offsets, probabilities)
}

func notFinite() error {
	return message.New(diagnostic.InvalidValue, "the row has a NaN, an infinity or a value too large for the model")
}

// linearPredictor returns the row's linear predictor for output k. It keeps two sums, so that one addition need not wait for the addition before it.
func (p *Predictor) linearPredictor(k int, features, offsets []float64) float64 {
	indices, even, odd := p.indices[k], p.intercepts[k], 0.0
	values := p.values[k][:len(indices)]
	for n := 1; n < len(indices); n += 2 {
		even += values[n-1] * features[indices[n-1]]
		odd += values[n] * features[indices[n]]
	}
	if n := len(indices) - 1; n%2 == 0 {
		even += values[n] * features[indices[n]]
	}
	if len(offsets) == 0 {
		return even + odd
	}
	return even + odd + offsets[min(k, len(offsets)-1)]
}

// linearPredictors sets dst to all the row's linear predictors.
func (p *Predictor) linearPredictors(dst, features, offsets []float64) error {
	for k := range dst {
		if dst[k] = p.linearPredictor(k, features, offsets); !isFinite(dst[k]) {
			return notFinite()
		}
	}
	return nil
}

// predictOne predicts with a model that has one linear predictor.
func (p *Predictor) predictOne(features, offsets, probabilities []float64) (RowPrediction, error) {
	z := p.linearPredictor(0, features, offsets)
	if !isFinite(z) {
		return RowPrediction{}, notFinite()
	}
	r := RowPrediction{Value: z, Link: z}
	switch {
	case p.family.Mean != nil:
		r.Value = p.family.Mean(z)
	case p.classes != nil && z > 0:
		r.Value, r.Label = p.classes[1], p.labels[1]
	case p.classes != nil:
		r.Value, r.Label = p.classes[0], p.labels[0]
	}
	if p.family.HasClassProbabilities() {
		r.Probability = 1 / (1 + math.Exp(-z))
	}
	if probabilities != nil {
		probabilities[0], probabilities[1] = 1/(1+math.Exp(z)), r.Probability
	}
	return r, nil
}

// predictClass predicts with a model that has a linear predictor for each class. The slice probabilities may be nil.
func (p *Predictor) predictClass(features, offsets, probabilities []float64) (RowPrediction, error) {
	if probabilities == nil {
		buffer := p.scratch.Get().(*[]float64)
		defer p.scratch.Put(buffer)
		probabilities = *buffer
	}
	predictors := probabilities // until softmax replaces them
	if err := p.linearPredictors(predictors, features, offsets); err != nil {
		return RowPrediction{}, err
	}
	best := floats.MaxIdx(predictors)
	r := RowPrediction{Value: p.classes[best], Link: predictors[best], Label: p.labels[best]}
	r.Probability = softmax(predictors)[best]
	return r, nil
}

// predictResponses sets the prediction of each response of a multi-task model, and returns the prediction of the first response.
func (p *Predictor) predictResponses(features, offsets, responses []float64) (RowPrediction, error) {
	if err := p.linearPredictors(responses, features, offsets); err != nil {
		return RowPrediction{}, err
	}
	return RowPrediction{Value: responses[0], Link: responses[0]}, nil
}
