package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/data/stored"
)

// Prediction is what a model says about some rows.
type Prediction struct {
	// Values holds each row's predicted response: one of the Classes for a classifier, the
	// mean for a loss with a log link, and otherwise the link.
	Values []float64
	// Links holds a·x + b, with any offset, for each row. There is one such slice, or one for
	// each class of a Multinomial model.
	Links [][]float64
	// Probabilities holds a slice for each of the Classes of a Logistic or Multinomial model.
	Probabilities [][]float64
}

// Predict applies the model to the rows of a, which has the columns that the model was
// fitted to. The offset is nil, unless the model HasOffset.
func (m *Model) Predict(a mat.Matrix, offset []float64) (*Prediction, error) {
	data, err := stored.Of(a)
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
	all := make([]int, rows)
	for i := range all {
		all[i] = i
	}
	family := m.Loss.entry().Family
	p := &Prediction{Links: links(data, all, offset, []*Model{m}), Values: make([]float64, rows)}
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
	top := floats.Max(dst)
	for k, score := range dst {
		dst[k] = math.Exp(score - top)
	}
	floats.Scale(1/floats.Sum(dst), dst)
	return dst
}

// links returns those of each model in turn, on some rows of a stored matrix, which it reads once.
func links(a *stored.Matrix, rows []int, offset []float64, models []*Model) [][]float64 {
	t := newCoefficientTable(models)
	out, sums := make([][]float64, len(t.intercepts)), make([]float64, len(t.intercepts))
	for k := range out {
		out[k] = make([]float64, len(rows))
	}
	var buffer []float64
	a.Visited(len(rows))
	for n, i := range rows {
		copy(sums, t.intercepts)
		if offset != nil {
			floats.AddConst(offset[i], sums)
		}
		t.addRow(sums, a, i, &buffer)
		for k, sum := range sums {
			out[k][n] = sum
		}
	}
	return out
}

// coefficientTable holds the coefficients of several models, side by side for each column in use.
type coefficientTable struct {
	columns            []int32
	place              []int32 // of every column, plus 1, unless there are very many
	values, intercepts []float64
}

func newCoefficientTable(models []*Model) (t coefficientTable) {
	for _, m := range models {
		for _, c := range m.Coefficients {
			t.columns = append(t.columns, int32(c.Index))
		}
		t.intercepts = append(t.intercepts, m.Intercepts...)
		if m.Intercepts == nil {
			t.intercepts = append(t.intercepts, m.Intercept)
		}
	}
	slices.Sort(t.columns)
	t.columns = slices.Compact(t.columns)
	if models[0].Columns < 64*len(t.columns)+1<<16 {
		t.place = make([]int32, models[0].Columns)
		for n, j := range t.columns {
			t.place[j] = int32(n + 1)
		}
	}
	t.values = make([]float64, len(t.columns)*len(t.intercepts))
	for k, m := range models {
		for _, c := range m.Coefficients {
			t.of(int32(c.Index))[k*m.outputs()+c.Class] += c.Value
		}
	}
	return t
}

// of returns a column's coefficients, or nil.
func (t *coefficientTable) of(column int32) []float64 {
	var n int
	var used bool
	if t.place != nil {
		n, used = int(t.place[column])-1, t.place[column] > 0
	} else {
		n, used = slices.BinarySearch(t.columns, column)
	}
	if !used {
		return nil
	}
	return t.values[n*len(t.intercepts):][:len(t.intercepts)]
}

func (t *coefficientTable) addRow(sums []float64, a *stored.Matrix, i int, buffer *[]float64) {
	if a.Sparse() {
		columns, values := a.Row(i, buffer)
		for l, j := range columns {
			if own := t.of(j); own != nil {
				floats.AddScaled(sums, values[l], own)
			}
		}
		return
	}
	for n, j := range t.columns {
		floats.AddScaled(sums, a.Entry(i*a.Stride+int(j)), t.values[n*len(sums):][:len(sums)])
	}
}
