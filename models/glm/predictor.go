package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/reprise-opt/reprise/internal/convex/loss"
)

// Predictor applies a model to one row at a time. It allocates nothing, and is safe for many goroutines.
type Predictor struct {
	model      Model
	family     loss.Family
	labels     []string
	intercepts []float64
	// The coefficients of each link.
	indices [][]int32
	values  [][]float64
	scratch sync.Pool
}

// RowPrediction is what a model says about one row.
type RowPrediction struct {
	// Value is as in Prediction.Values.
	Value float64
	// Link is a·x + b with any offset. For a Multinomial model, it is the predicted class's.
	Link float64
	// Label names the predicted class. Probability is that of the positive class of a Logistic
	// model, and of the predicted class of a Multinomial one. Each is zero where it does not apply.
	Label       string
	Probability float64
}

// NewPredictor copies what it needs of the model.
func (m *Model) NewPredictor() (*Predictor, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	outputs := m.outputs()
	p := &Predictor{
		model:  Model{Columns: m.Columns, HasOffset: m.HasOffset, Classes: slices.Clone(m.Classes)},
		family: m.Loss.entry().Family, intercepts: []float64{m.Intercept}, indices: make([][]int32, outputs), values: make([][]float64, outputs),
	}
	if m.Intercepts != nil {
		p.intercepts = slices.Clone(m.Intercepts)
	}
	for class := range m.Classes {
		p.labels = append(p.labels, m.Label(class))
	}
	for _, c := range m.Coefficients {
		p.indices[c.Class], p.values[c.Class] = append(p.indices[c.Class], int32(c.Index)), append(p.values[c.Class], c.Value)
	}
	p.scratch.New = func() any { return new(make([]float64, outputs)) }
	return p, nil
}

// Predict is given a value for each of the model's Columns, and an offset that is 0 unless the model HasOffset. If
// probabilities is not nil, it gets that of each of the Classes. A MultiTask model needs it, and puts its responses there.
func (p *Predictor) Predict(features []float64, offset float64, probabilities []float64) (RowPrediction, error) {
	switch m := &p.model; {
	case len(features) != m.Columns:
		return RowPrediction{}, fmt.Errorf("the row has %d values, but the model has %d columns", len(features), m.Columns)
	case offset != 0 && !m.HasOffset:
		return RowPrediction{}, errors.New("the model was fitted without an offset")
	case p.family.Response == loss.ManyNumbers && len(probabilities) == len(p.intercepts):
		return p.predictResponses(features, probabilities)
	case p.family.Response == loss.ManyNumbers:
		return RowPrediction{}, fmt.Errorf("the model needs room for its %d responses", len(p.intercepts))
	case probabilities != nil && (!p.family.Probabilities || len(probabilities) != len(m.Classes)):
		return RowPrediction{}, fmt.Errorf("there is room for %d probabilities, which is not what the model gives", len(probabilities))
	case len(p.intercepts) > 1:
		return p.predictClass(features, probabilities)
	}
	link := p.link(0, features) + offset
	if link-link != 0 {
		return RowPrediction{}, errNotFinite
	}
	r := RowPrediction{Value: link, Link: link}
	switch {
	case p.family.Mean != nil:
		r.Value = p.family.Mean(link)
	case p.labels != nil && link > 0:
		r.Value, r.Label = p.model.Classes[1], p.labels[1]
	case p.labels != nil:
		r.Value, r.Label = p.model.Classes[0], p.labels[0]
	}
	if p.family.Probabilities {
		r.Probability = 1 / (1 + math.Exp(-link))
	}
	if probabilities != nil {
		probabilities[0], probabilities[1] = 1/(1+math.Exp(link)), r.Probability
	}
	return r, nil
}

var errNotFinite = errors.New("the row has a NaN, an infinity or a value too large for the model")

// link keeps two sums, so that one addition need not wait for the last.
func (p *Predictor) link(k int, features []float64) float64 {
	indices, even, odd := p.indices[k], p.intercepts[k], 0.0
	values := p.values[k][:len(indices)]
	for n := 1; n < len(indices); n += 2 {
		even += values[n-1] * features[indices[n-1]]
		odd += values[n] * features[indices[n]]
	}
	if n := len(indices) - 1; n%2 == 0 {
		even += values[n] * features[indices[n]]
	}
	return even + odd
}

func (p *Predictor) predictClass(features, links []float64) (RowPrediction, error) {
	if links == nil {
		own := p.scratch.Get().(*[]float64)
		defer p.scratch.Put(own)
		links = *own
	}
	for k := range links {
		if links[k] = p.link(k, features); links[k]-links[k] != 0 {
			return RowPrediction{}, errNotFinite
		}
	}
	best := floats.MaxIdx(links)
	link := links[best]
	softmax(links)
	return RowPrediction{p.model.Classes[best], link, p.labels[best], links[best]}, nil
}

func (p *Predictor) predictResponses(features, responses []float64) (RowPrediction, error) {
	for k := range responses {
		if responses[k] = p.link(k, features); responses[k]-responses[k] != 0 {
			return RowPrediction{}, errNotFinite
		}
	}
	return RowPrediction{Value: responses[0], Link: responses[0]}, nil
}
