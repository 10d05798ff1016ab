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
	// Warn, if set, is called for a cell that can be read but may be misread, since it is not written as the
	// model's table was: a percent sign or a time zone differs, or nothing has settled its day and month.
	// The row is then predicted. Without Warn, such a cell is an error. It may be called from many goroutines.
	Warn func(warning string)

	predictor *glm.Predictor // on the features of the columns
	columns   []coding.Coder // that have a coefficient
	input     modelfile.Input
	offset    *coding.Coder // or nil
	notation  cell.Notation
	// pointNotation is a second choice for a model whose table had decimal commas, and is otherwise nil.
	pointNotation *cell.Notation
	features      sync.Pool
	// strata finds the stratum of a Cox model that has several, and is otherwise nil. model has their baselines.
	strata *coding.Coder
	model  glm.Model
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
	p := &CellPredictor{input: in}
	p.setNotations()
	if m.HasOffset {
		p.offset = new(coding.ForModel(in, modelfile.Column{Name: in.Offset}, 0, &p.notation))
	}
	if len(m.Baseline) > 1 && len(in.StratumNames) > 0 {
		p.strata, p.model.Baseline = new(coding.New(modelfile.Column{Name: in.Strata, Levels: in.StratumNames}, 0, &p.notation)), slices.Clone(m.Baseline)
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

func (p *CellPredictor) setNotations() {
	in, decimal := p.input, p.input.Decimal
	if in.Layout != nil {
		decimal = in.Layout.Decimal
	}
	p.notation = cell.NewNotation(0, in.MissingMarks)
	if decimal != "" {
		p.notation = cell.NewNotation(decimal[0], in.MissingMarks)
	}
	if decimal == "," && in.Layout != nil { // since a program that calls Predict writes its numbers with a point
		p.pointNotation = new(cell.NewNotation(0, in.MissingMarks))
	}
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
//
// If the cells have a Cox model's stratum, the Value is the risk within it, as it is for Apply.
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
	offset := 0.0
	if p.offset != nil {
		var err error
		if offset, err = p.read(p.offset, cells, false); err != nil {
			return glm.RowPrediction{}, err
		}
	}
	prediction, err := p.predictor.Predict(features, offset, probabilities)
	if err == nil && p.strata != nil {
		stratum, _ := p.strata.Known.Find(p.level(p.strata, strings.TrimSpace(cells[p.strata.Name])), &p.notation)
		prediction.Value = math.Exp(p.model.LinkInStratum(prediction.Link, stratum))
	}
	return prediction, err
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
		code, _ := c.Known.Find(p.level(c, content), &p.notation)
		return float64(code), nil
	}
	return p.readQuantity(c, content)
}

func (p *CellPredictor) level(c *coding.Coder, content string) string {
	if layout := p.input.Layout; layout != nil && slices.Contains(layout.ExactLevels, c.Name) {
		return p.notation.Spelling(content)
	}
	return p.notation.Level(content)
}

// readQuantity reads a number or a date.
func (p *CellPredictor) readQuantity(c *coding.Coder, content string) (float64, error) {
	notation := &p.notation
	if p.pointNotation != nil && c.DateOrder == "" {
		amount := cell.Split(strings.TrimSuffix(content, c.Unit))
		if !cell.Fits(amount.Digits, ',') && cell.Fits(amount.Digits, '.') {
			notation = p.pointNotation
		} else if amount.Currency == "" && cell.EitherWay(amount.Digits) && strings.Contains(amount.Digits, ".") {
			if err := p.doubt(c, fmt.Sprintf("has %s, whose point is taken to mark thousands, since the model's table had decimal commas", text.Quote(content))); err != nil {
				return 0, err
			}
		}
	}
	if c.DateOrderDoubt == coding.OrderUnused { // so that a date may settle the order for itself
		if _, fits := cell.Date(content, cell.Order(c.DateOrder)); !fits {
			monthFirst := *c
			monthFirst.DateOrder = string(cell.MonthFirst)
			c = &monthFirst
		}
	}
	r, err := c.Read(content, notation)
	if err != nil {
		return 0, fmt.Errorf("the cell %s %w", text.Quote(c.Name), err)
	}
	for doubt := range r.Doubts.Each() {
		if err := p.doubt(c, c.Explain(doubt, content)); err != nil {
			return 0, err
		}
	}
	return r.Value, nil
}

// doubt gives a warning about a column to Warn, or returns it as an error if there is no Warn.
func (p *CellPredictor) doubt(c *coding.Coder, explanation string) error {
	warning := fmt.Sprintf("column %s %s", text.Quote(c.Name), explanation)
	if p.Warn == nil {
		return fmt.Errorf("%s; write the cell so that it leaves no doubt, or set the predictor's Warn to accept this reading", warning)
	}
	p.Warn(warning)
	return nil
}
