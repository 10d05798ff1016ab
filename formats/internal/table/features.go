package table

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// This file learns the terms from what a scan has summed up, and applies them to raw rows.

// featureColumns is the columns that give features, and the terms that make those features.
type featureColumns struct {
	sources      []source
	dictionaries []dictionary // of the sources and of the row metadata
	hasDates     bool
	// terms is nil until the terms are known, and stays nil if each source is one feature as it stands.
	terms *term.List
}

// source is a column that gives features.
type source struct {
	column int // its position in the table
	slot   int // its position in the rows that the terms read
	// sum adds up the column's numbers or dates by weight, and missingWeight the weights of its missing cells. Both are over the kept rows.
	sum, missingWeight float64
	// mayHaveYearFirst says that no date can settle the order, since each can also be read with the year first.
	mayHaveYearFirst bool
	coding.Reader
}

// isPlain reports whether raw rows need no coding: they have no words and no dates, none is left out, and each source is one feature.
func (t *Table) isPlain() bool {
	hasModelTerms := t.Model != nil && t.Model.Columns != len(t.sources)
	return len(t.dictionaries) == 0 && !t.hasDates && t.Missing == "" && !hasModelTerms
}

// needsTerms reports whether a model must record more about the sources than their names.
func (t *Table) needsTerms() bool {
	isSpecial := func(s source) bool { return t.roles[s.column].kind == category || s.Unit != "" || s.Currency != "" }
	return t.Missing != "" || t.hasDates || t.Auto || slices.ContainsFunc(t.sources, isSpecial)
}

// rarity returns the rule by which Auto pools rare levels.
func (t *Table) rarity() term.Rarity {
	r := term.Rarity{LeastRows: t.leastRows(t.rowsKept)}
	if t.LeastRows == 0 {
		r.FewLevels = term.DefaultFewLevels
	}
	return r
}

// learnFeatures follows a scan. It learns the terms, and records them and their features in the description.
func (t *Table) learnFeatures(d *rows.Description) error {
	for k := range t.sources {
		if err := t.recordStyle(&t.sources[k]); err != nil {
			return err
		}
	}
	if !t.needsTerms() {
		for k := range t.sources {
			d.Names = append(d.Names, t.sources[k].Name)
		}
		d.Columns = len(d.Names)
		return nil
	}
	training := t.training()
	var columns []modelfile.Column
	for k := range t.sources {
		if !t.isPlain() && !training.HasValues(k) { // the sums of a plain table are not taken
			if err := t.checkEmptySource(&t.sources[k]); err != nil {
				return err
			}
		}
		columns = append(columns, t.sources[k].Column)
	}
	if err := term.Learn(columns, training); err != nil {
		return err
	}
	for k := range t.sources {
		s := &t.sources[k]
		s.Column = columns[k]
		if words := t.dictionaryOf(s.column); words != nil {
			words.codeBy(coding.LevelsOf(&s.Column, &t.notation), &t.notation)
		}
		if pair := cell.SimilarPair(slices.Concat(s.Baseline, s.Levels)); pair != nil {
			d.Warnings = append(d.Warnings, text.AboutColumn(diagnostic.SimilarLevels, s.Name, "has levels that differ only in letter case or the like, and are kept apart: %s", text.List(pair)))
		}
	}
	t.terms = term.Load(columns, t.Missing == "mean")
	d.Coding, d.Names, d.Columns = columns, t.terms.FeatureNames(), t.terms.Width()
	return nil
}

// training returns what the scan has summed up, with the options about learning.
func (t *Table) training() *term.Training {
	training := &term.Training{Weight: t.weight, KeepsMeans: t.Missing != "" || t.Auto, FlagsMissing: t.Auto, Notation: &t.notation}
	if t.Auto {
		training.Rarity = new(t.rarity())
	}
	for k := range t.sources {
		s := &t.sources[k]
		summary := term.Summary{Sum: s.sum, MissingWeight: s.missingWeight}
		if words := t.dictionaryOf(s.column); words != nil {
			summary.IsCategory, summary.Levels = true, words.keptLevels()
		}
		training.Summaries = append(training.Summaries, summary)
	}
	return training
}

// checkEmptySource is for a source that has no values in the kept rows. It returns an error if the options need some.
func (t *Table) checkEmptySource(s *source) error {
	if t.Missing != "" && !t.Auto {
		return text.AboutColumn(diagnostic.InsufficientData, s.Name, "has no values to take a mean of: leave it out with %v", optionIgnore)
	}
	if wish := t.wished[s.column]; wish != "" && t.dictionaryOf(s.column) == nil {
		return text.AboutColumn(diagnostic.InsufficientData, s.Name, "has no cell that can be read as a %s", wish)
	}
	return nil
}

// ForFolds is given the matrix of all the features that a table read with Auto has coded, and the rows' weights or nil.
// It returns a view of the matrix in which each fold of a cross-validation can learn the terms again.
func (t *Table) ForFolds(m *shard.Matrix, weights []float64) mat.Matrix {
	return t.terms.ForFolds(m, weights, t.rarity())
}

// Code turns a raw batch into features, and leaves out the rows that are dropped for a missing cell. See rows.Source.
func (t *Table) Code(b rows.Batch) (coded rows.Batch) {
	if t.isPlain() {
		return b
	}
	room := len(b.Index) + len(b.Index)/8
	features := term.Features{Index: make([]int32, 0, room), Value: make([]float64, 0, room)}
	var row []float64
	isIdentity := false // whether a raw row with no missing cell is its own features
	if t.terms != nil {
		row = make([]float64, t.terms.Columns())
		isIdentity = t.terms.IsIdentity() && len(t.sources) == len(row)
	}
	for i := range b.End {
		if t.drops(&b, i) {
			continue
		}
		indices, values := b.Row(i)
		if t.terms == nil || isIdentity && !slices.ContainsFunc(values, math.IsNaN) {
			features.Index, features.Value = append(features.Index, indices...), append(features.Value, values...)
		} else {
			t.setRow(row, indices, values)
			t.terms.Apply(row, &features)
		}
		coded.End = append(coded.End, len(features.Index))
		for position := range rows.CommonColumns + len(b.Extra) {
			if raw := *b.MetadataAt(position); len(raw) > 0 {
				to := coded.MetadataAt(position)
				*to = append(*to, t.codeMetadata(position, raw[i]))
			}
		}
	}
	coded.Index, coded.Value = features.Index, features.Value
	return coded
}

// setRow sets the row that the terms read from the entries of a raw row. Each word becomes the code of its level.
func (t *Table) setRow(row []float64, indices []int32, values []float64) {
	clear(row)
	for n, v := range values {
		s := &t.sources[indices[n]]
		if words := t.dictionaryOf(s.column); words != nil && !math.IsNaN(v) {
			v = words.wordOf(v).code
		}
		row[s.slot] = v
	}
}

// codeMetadata returns the final value for a raw value of row metadata. A class that the model does not have gives +Inf.
func (t *Table) codeMetadata(position int, v float64) float64 {
	words := t.dictionaryOf(t.metadataColumn[position])
	if words == nil || math.IsNaN(v) {
		return v
	}
	switch code := words.wordOf(v).code; {
	case t.Model == nil || position != rows.Response:
		return code
	case code < 0:
		return math.Inf(1)
	default:
		return t.Model.Classes[int(code)]
	}
}
