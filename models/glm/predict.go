package glm

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/data/shard"
)

// Prediction is what a model says about some rows.
type Prediction struct {
	// Values holds each row's predicted response: one of the Classes for a classifier, the
	// mean for a loss with a log or logit link, the risk relative to the mean training row for Cox, and otherwise the (first) link.
	Values []float64
	// Links holds a·x + b, with any offset, for each row. There is one such slice, or one for
	// each class of a Multinomial model or response of a MultiTask one.
	Links [][]float64
	// Probabilities holds a slice for each of the Classes of a Logistic or Multinomial model.
	Probabilities [][]float64
}

// Predict applies the model to the rows of a, which has the columns that the model was
// fitted to. The offset is nil, unless the model HasOffset.
func (m *Model) Predict(a mat.Matrix, offset []float64) (*Prediction, error) {
	return guarded(a, func() (*Prediction, error) { return m.predict(a, offset) })
}

func (m *Model) predict(a mat.Matrix, offset []float64) (*Prediction, error) {
	data, err := shard.Of(a)
	if err = errors.Join(err, m.Check()); err != nil {
		return nil, err
	}
	switch rows, cols := a.Dims(); {
	case cols != m.Columns:
		return nil, fmt.Errorf("the data has %d columns, but the model has %d", cols, m.Columns)
	case m.HasOffset && len(offset) != rows:
		return nil, fmt.Errorf("the model was fitted with an offset, and there are %d offsets for %d rows", len(offset), rows)
	case !m.HasOffset && offset != nil:
		return nil, errors.New("the model was fitted without an offset")
	}
	rows, _ := a.Dims()
	return m.predictFrom(links(blas.Backend{}.Kernels(), data, allRows(rows), offset, []*Model{m}))
}

func (m *Model) predictFrom(links [][]float64) (*Prediction, error) {
	family, rows := m.Loss.entry().Family, len(links[0])
	p := &Prediction{Links: links, Values: make([]float64, rows)}
	for i := range rows {
		for _, link := range p.Links {
			if link[i]-link[i] != 0 {
				return nil, fmt.Errorf("row %d (counting from 0) has a NaN, an infinity or a value too large for the model", i)
			}
		}
		p.Values[i] = m.value(family.Mean, p.Links, i)
	}
	if family.Probabilities {
		own := make([]float64, len(m.Classes))
		for range own {
			p.Probabilities = append(p.Probabilities, make([]float64, rows))
		}
		for i := range rows {
			for k, probability := range probabilities(own, p.Links, i) {
				p.Probabilities[k][i] = probability
			}
		}
	}
	return p, nil
}

// value returns the predicted response of row i, given the loss's Mean. Of classes that tie,
// it takes the first.
func (m *Model) value(mean func(float64) float64, links [][]float64, i int) float64 {
	switch best := 0; {
	case mean != nil:
		return mean(links[0][i])
	case m.Classes == nil:
		return links[0][i]
	case len(links) == 1 && links[0][i] > 0:
		return m.Classes[1]
	default:
		for k, link := range links {
			if link[i] > links[best][i] {
				best = k
			}
		}
		return m.Classes[best]
	}
}

// probabilities sets dst to row i's for each class, and returns it.
func probabilities(dst []float64, links [][]float64, i int) []float64 {
	dst[0] = 0
	for k, link := range links {
		dst[len(dst)-len(links)+k] = link[i]
	}
	return softmax(dst)
}

// softmax turns links into probabilities.
func softmax(dst []float64) []float64 {
	top := floats.Max(dst)
	for k, score := range dst {
		dst[k] = math.Exp(score - top)
	}
	floats.Scale(1/floats.Sum(dst), dst)
	return dst
}

func allRows(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}
