package store

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/models/glm"
)

// CellPredictor applies a model to one row of raw cells at a time, which it reads and codes as Apply
// does. It is safe for many goroutines. As a rule, it allocates only for an error.
type CellPredictor struct {
	predictor *glm.Predictor // on the features of the columns
	columns   []coding.Coder // that have a coefficient
	input     modelfile.Input
	offset    *coding.Coder // or nil
	notation  cell.Notation
	features  sync.Pool
}

// NewCellPredictor needs a model whose columns have names.
func (m *Model) NewCellPredictor() (_ *CellPredictor, err error) {
	in := m.File.Input
	if err := cmp.Or(m.Check(), in.Check(m.Columns)); err != nil {
		return nil, fmt.Errorf("the model is damaged: %w", err)
	}
	if in.Names == nil || m.HasOffset && in.Offset == "" {
		return nil, errors.New("the model has no names for its columns, so it takes rows of numbers: see NewPredictor")
	}
	p := &CellPredictor{input: in, notation: cell.NewNotation(0, in.MissingMarks)}
	if in.Decimal != "" {
		p.notation = cell.NewNotation(in.Decimal[0], in.MissingMarks)
	}
	if m.HasOffset {
		p.offset = &coding.Coder{Column: modelfile.Column{Name: in.Offset}}
	}
	compact, first := *m.Model, 0
	compact.Columns, compact.Coefficients, compact.Separating = 0, nil, nil
	left := slices.SortedStableFunc(slices.Values(m.Coefficients), func(a, b glm.Coefficient) int { return a.Index - b.Index })
	for _, column := range coding.Columns(in) {
		end, before := first+column.Features(), len(left)
		for ; len(left) > 0 && left[0].Index < end; left = left[1:] {
			compact.Coefficients = append(compact.Coefficients, glm.Coefficient{Index: left[0].Index - first + compact.Columns, Value: left[0].Value, Class: left[0].Class})
		}
		if len(left) < before {
			p.columns, compact.Columns = append(p.columns, coding.ForModel(in, column, compact.Columns, &p.notation)), compact.Columns+column.Features()
		}
		first = end
	}
	p.features.New = func() any { return new(make([]float64, compact.Columns)) }
	p.predictor, err = compact.NewPredictor()
	return p, err
}

// Columns returns the names of the cells that a row must have. They are those that the prediction depends on.
func (p *CellPredictor) Columns() (names []string) {
	for _, c := range p.columns {
		names = append(names, c.Name)
	}
	if p.offset != nil {
		names = append(names, p.offset.Name)
	}
	return names
}

// Predict is given the cells by their columns' names, and ignores any others. A missing value is an empty
// cell, and is an error unless the model fills it in. The probabilities are as for glm.Predictor.
func (p *CellPredictor) Predict(cells map[string]string, probabilities []float64) (glm.RowPrediction, error) {
	own := p.features.Get().(*[]float64)
	features := *own
	defer p.features.Put(own)
	clear(features)
	for k := range p.columns {
		v, err := p.read(&p.columns[k], cells, p.input.Missing == "mean")
		if err != nil {
			return glm.RowPrediction{}, err
		}
		p.columns[k].Code(v, func(feature int, value float64) { features[feature] = value })
	}
	if p.offset == nil {
		return p.predictor.Predict(features, 0, probabilities)
	}
	offset, err := p.read(p.offset, cells, false)
	if err != nil {
		return glm.RowPrediction{}, err
	}
	return p.predictor.Predict(features, offset, probabilities)
}

// read returns what Coder.Code takes.
func (p *CellPredictor) read(c *coding.Coder, cells map[string]string, fills bool) (float64, error) {
	content, present := cells[c.Name]
	if !present {
		return 0, fmt.Errorf("the row has no cell %s, which the model needs: give an empty one if it is missing", text.Quote(c.Name))
	}
	if v, ok := c.Quick(content, &p.notation); ok {
		return v, nil
	}
	content = strings.TrimSpace(content)
	switch missing := c.Known == nil && c.Lacks(content, &p.notation) || c.Known != nil && !p.input.MissingLevels && p.notation.IsMissing(content); {
	case missing && fills:
		return math.NaN(), nil
	case missing:
		return 0, fmt.Errorf("the cell %s is missing, and the model does not fill it in", text.Quote(c.Name))
	case c.Known != nil:
		code, _ := c.Known.Find(p.notation.Level(content), &p.notation)
		return float64(code), nil
	}
	r, err := c.Read(content, &p.notation)
	if err != nil {
		return 0, fmt.Errorf("the cell %s %w", text.Quote(c.Name), err)
	}
	return r.Value, nil
}
