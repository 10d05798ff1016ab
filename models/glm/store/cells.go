package store

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
)

// CellPredictor applies a model to one row of raw cells at a time, which it reads and encodes as Apply
// does. It is safe for many goroutines. As a rule, it allocates only for an error.
type CellPredictor struct {
	// Warn, if set, is called for a cell that can be read but may be misread, since it is not written as the
	// model's table was: a percent sign or a time zone differs, or the order of its day and month is unknown.
	// The row is then predicted. Without Warn, such a cell is an error. It may be called from many goroutines.
	Warn func(warning string)

	input     modelfile.Input
	terms     *term.List     // only the terms that have a coefficient
	predictor *glm.Predictor // on the features of those terms
	sources   []sourceReader // of the columns that those terms read
	offsets   []coding.Reader
	notation  cell.Notation
	// pointNotation is a second choice for a model whose table had decimal commas, and is otherwise nil.
	pointNotation *cell.Notation
	workspaces    sync.Pool // of *cellWorkspace

	// strata finds the stratum for a Cox model that has several, and is otherwise nil. baselines is a model with only their baseline hazards.
	strata    *coding.Reader
	baselines glm.Model
}

// sourceReader reads a column, whose value has the position slot in the rows that the terms read.
type sourceReader struct {
	slot int
	coding.Reader
}

// cellWorkspace is the storage for one prediction.
type cellWorkspace struct {
	row, features, offsets []float64
	nonzero                term.Features
}

// NewCellPredictor returns a predictor for rows of raw cells. The model's columns must have names.
func (m *Model) NewCellPredictor() (_ *CellPredictor, err error) {
	in := m.File.Input
	if err := cmp.Or(m.Check(), in.Check(m.Columns)); err != nil {
		return nil, message.New(diagnostic.Malformed, "the model is damaged: %w", err)
	}
	var offsets []string
	if m.HasOffset {
		offsets = in.Offsets
	}
	if m.HasOffset && offsets == nil {
		offsets = []string{in.Offset}
	}
	if in.Names == nil || slices.Contains(offsets, "") {
		return nil, message.New(diagnostic.Unsupported, "the model has no names for its columns, so it takes rows of numbers: see NewPredictor")
	}
	p := &CellPredictor{input: in}
	p.setNotations()
	for _, name := range offsets {
		p.offsets = append(p.offsets, coding.ForModel(in, modelfile.Column{Name: name}, &p.notation))
	}
	if len(m.Baseline) > 1 && len(in.StratumNames) > 0 {
		p.strata = new(coding.ForModel(in, modelfile.Column{Name: in.Strata, Levels: in.StratumNames}, &p.notation))
		p.baselines.Baseline = slices.Clone(m.Baseline)
	}
	p.predictor, err = p.selectTerms(m.Model).NewPredictor()
	p.workspaces.New = func() any {
		return &cellWorkspace{row: make([]float64, p.terms.Columns()), features: make([]float64, p.terms.Width()), offsets: make([]float64, len(p.offsets))}
	}
	return p, err
}

// selectTerms keeps the terms that have a coefficient, and prepares to read their columns. It returns the model on their features alone.
func (p *CellPredictor) selectTerms(m *glm.Model) *glm.Model {
	columns, hasCoefficient := coding.Columns(p.input), make([]bool, m.Columns)
	for _, c := range m.Coefficients {
		hasCoefficient[c.Index] = true
	}
	var newIndex []int
	p.terms, newIndex = term.Load(columns, p.input.Missing == "mean").Select(hasCoefficient)
	for slot, isRead := range p.terms.Reads() {
		if isRead {
			p.sources = append(p.sources, sourceReader{slot, coding.ForModel(p.input, columns[slot], &p.notation)})
		}
	}
	compact := *m
	compact.Columns, compact.Coefficients, compact.Separating = p.terms.Width(), nil, nil
	for _, c := range m.Coefficients {
		compact.Coefficients = append(compact.Coefficients, glm.Coefficient{Index: newIndex[c.Index], Value: c.Value, Class: c.Class})
	}
	slices.SortStableFunc(compact.Coefficients, func(a, b glm.Coefficient) int { return a.Index - b.Index })
	return &compact
}

// setNotations chooses how numbers are read, from the decimal mark of the model's table.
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

// Columns returns the names of the cells that a row must have: the columns that the prediction depends on.
func (p *CellPredictor) Columns() (names []string) {
	for _, source := range p.sources {
		names = append(names, source.Name)
	}
	for _, offset := range p.offsets {
		names = append(names, offset.Name)
	}
	return names
}

// Predict predicts one row, given its cells by their columns' names. It ignores the cells that the model does not use. A
// missing value is an empty cell, and is an error unless the model fills it in. The probabilities are as for
// glm.Predictor.
//
// If the cells have a Cox model's stratum, the Value is the risk within that stratum, as it is for Apply.
func (p *CellPredictor) Predict(cells map[string]string, probabilities []float64) (_ glm.RowPrediction, err error) {
	w := p.workspaces.Get().(*cellWorkspace)
	defer p.workspaces.Put(w)
	for k := range p.sources {
		source := &p.sources[k]
		if w.row[source.slot], err = p.read(&source.Reader, cells, p.input.Missing == "mean"); err != nil {
			return glm.RowPrediction{}, err
		}
	}
	for k := range p.offsets {
		if w.offsets[k], err = p.read(&p.offsets[k], cells, false); err != nil {
			return glm.RowPrediction{}, err
		}
	}
	w.nonzero.Reset()
	p.terms.Apply(w.row, &w.nonzero)
	clear(w.features)
	for n, j := range w.nonzero.Index {
		w.features[j] = w.nonzero.Value[n]
	}
	prediction, err := p.predictor.PredictWithOffsets(w.features, w.offsets, probabilities)
	if err == nil && p.strata != nil {
		stratum := p.codeOf(p.strata, strings.TrimSpace(cells[p.strata.Name]))
		prediction.Value = math.Exp(p.baselines.LinkInStratum(prediction.Link, stratum))
	}
	return prediction, err
}

// read returns the value of a column's cell, as the terms take it. A missing cell is NaN if allowsMissing, and is otherwise an error.
func (p *CellPredictor) read(r *coding.Reader, cells map[string]string, allowsMissing bool) (float64, error) {
	content, present := cells[r.Name]
	if !present {
		return 0, cellError(diagnostic.UnknownColumn, r, "the row has no cell %s, which the model needs: give an empty one if it is missing")
	}
	if v, ok := r.Quick(content, &p.notation); ok {
		return v, nil
	}
	content = strings.TrimSpace(content)
	isCategory := r.Known != nil
	isMissing := !isCategory && r.IsMissing(content, &p.notation) || isCategory && !p.input.MissingLevels && p.notation.IsMissing(content)
	switch {
	case isMissing && allowsMissing:
		return math.NaN(), nil
	case isMissing:
		return 0, cellError(diagnostic.MissingValue, r, "the cell %s is missing, and the model does not fill it in")
	case isCategory:
		return float64(p.codeOf(r, content)), nil
	}
	return p.readQuantity(r, content)
}

// cellError returns an error about a column's cell. The format's first verb is for the column's name.
func cellError(code diagnostic.Code, r *coding.Reader, format string, args ...any) error {
	return message.At(message.New(code, format, append([]any{text.Quote(r.Name)}, args...)...), message.Column(r.Name))
}

// codeOf returns the code of the level that a cell of a category stands for.
func (p *CellPredictor) codeOf(r *coding.Reader, content string) int {
	var level string
	if layout := p.input.Layout; layout != nil && slices.Contains(layout.ExactLevels, r.Name) {
		level = p.notation.Spelling(content)
	} else {
		level = p.notation.Level(content)
	}
	code, _ := r.Known.Find(level, &p.notation)
	return code
}

// readQuantity reads a number or a date.
func (p *CellPredictor) readQuantity(r *coding.Reader, content string) (float64, error) {
	notation, err := p.notationFor(r, content)
	if err != nil {
		return 0, err
	}
	if r.DateOrderDoubt == coding.OrderUnused { // no training date depended on the order, so a date may settle it for itself
		if _, fits := cell.Date(content, cell.Order(r.DateOrder)); !fits {
			monthFirst := *r
			monthFirst.DateOrder = string(cell.MonthFirst)
			r = &monthFirst
		}
	}
	reading, err := r.Read(content, notation)
	if err != nil {
		return 0, cellError(diagnostic.InvalidValue, r, "the cell %s %w", err)
	}
	for doubt := range reading.Doubts.Each() {
		if err := p.doubt(r, r.Explain(doubt, content)); err != nil {
			return 0, err
		}
	}
	return reading.Value, nil
}

// notationFor returns the notation to read a cell in. If the model's table had decimal
// commas, a cell that is a number only with a decimal point is read with that point.
func (p *CellPredictor) notationFor(r *coding.Reader, content string) (*cell.Notation, error) {
	if p.pointNotation == nil || r.DateOrder != "" {
		return &p.notation, nil
	}
	amount := cell.Split(strings.TrimSuffix(content, r.Unit))
	if !cell.Fits(amount.Digits, ',') && cell.Fits(amount.Digits, '.') {
		return p.pointNotation, nil
	}
	if amount.Currency == "" && cell.EitherWay(amount.Digits) && strings.Contains(amount.Digits, ".") {
		return &p.notation, p.doubt(r, message.New(diagnostic.Guessed, "has %s, whose point is taken to mark thousands, since the model's table had decimal commas", text.Quote(content)))
	}
	return &p.notation, nil
}

// doubt gives a warning about a column to Warn, or returns it as an error if there is no Warn.
func (p *CellPredictor) doubt(r *coding.Reader, explanation *diagnostic.Diagnostic) error {
	warning := text.AboutColumn(explanation.Code, r.Name, "%v", explanation)
	if p.Warn == nil {
		return message.New(diagnostic.Ambiguous, "%w; write the cell so that it leaves no doubt, or set the predictor's Warn to accept this reading", warning)
	}
	p.Warn(warning.Error())
	return nil
}
