package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

func (t *Table) Describe() (d rows.Description, err error) {
	d.Warnings = slices.Concat(t.warnings, t.styleWarnings())
	for which, name := range [...]*string{
		rows.Response: &d.Target, rows.Weight: &d.Weights, rows.Offset: &d.Offset, rows.Fold: &d.Folds, rows.Trials: &d.Trials, rows.Event: &d.Event, rows.Entry: &d.Entry, rows.Stratum: &d.Strata,
	} {
		if k := t.sideColumn[which]; k >= 0 {
			*name = t.names[k]
		}
	}
	for _, k := range t.sideColumn[rows.OtherResponses:] {
		if k >= 0 {
			d.OtherTargets = append(d.OtherTargets, t.names[k])
		}
	}
	aboutEvents, err := t.checkEventValue()
	if err != nil {
		return d, err
	}
	if t.Model != nil {
		d.Columns, d.Warnings = t.Model.Columns, slices.Concat(d.Warnings, t.unknownWords(), aboutEvents)
		return d, nil
	}
	if !t.isPlain() && t.rowsKept == 0 {
		return d, fmt.Errorf("each of the %d rows has a missing cell: --ignore leaves out a column that is mostly empty", t.rowsSeen)
	}
	if t.Missing != "" && t.weight == 0 {
		return d, fmt.Errorf("the weights of all %d rows are 0", t.rowsKept)
	}
	if err := cmp.Or(t.describeFeatures(&d), t.describeClasses(&d)); err != nil {
		return d, err
	}
	if l := t.lexiconOf(t.sideColumn[rows.Fold]); l != nil {
		l.numberFolds()
	}
	if l := t.lexiconOf(t.sideColumn[rows.Stratum]); l != nil {
		d.StratumNames = l.arrange()
	}
	if l := t.lexiconOf(t.sideColumn[rows.FoldGroup]); l != nil {
		l.arrange()
	}
	d.Warnings = append(d.Warnings, t.spellingWarnings()...)
	d.Missing, d.MissingMarks, d.EventValue = t.Missing, t.MissingMarks, t.EventValue
	d.MissingLevels = t.MissingLevels && slices.ContainsFunc(d.Coding, func(c modelfile.Column) bool { return c.Levels != nil })
	d.Layout = t.recordLayout()
	cause := "a missing cell"
	if t.Auto {
		d.Decimal, d.Rarity = d.Layout.Decimal, t.rarity()
		if t.Missing == "mean" && slices.Max(t.sideColumn[1:]) < 0 {
			cause = "having no target"
		}
	}
	if t.Missing != "" && t.rowsKept < t.rowsSeen {
		d.Warnings = append(d.Warnings, message.New(diagnostic.Guessed, "%d of %d rows are left out for %s", t.rowsSeen-t.rowsKept, t.rowsSeen, cause))
	}
	if t.filled > 0 && !t.Auto {
		d.Warnings = append(d.Warnings, message.New(diagnostic.Guessed, "missing cells are filled in with their column's mean: %d of them", t.filled))
	}
	return d, t.Limits.CheckColumns(int64(d.Columns))
}

func (t *Table) rarity() coding.Rarity {
	r := coding.Rarity{Least: t.leastRows(t.rowsKept)}
	if t.LeastRows == 0 {
		r.Few = coding.FewLevels
	}
	return r
}

func (t *Table) describeFeatures(d *rows.Description) error {
	t.width = 0
	for k := range t.sources {
		s := &t.sources[k]
		t.recordStyle(s)
		if own := t.currencies[s.column]; own != "" && own != s.Currency {
			return fmt.Errorf("column %s is in %s in one part of the data, and in %s in another: convert them all to one currency", text.Quote(s.Name), s.Currency, own)
		}
		if err := t.settle(s); err != nil {
			return err
		}
		if twins := cell.Twins(slices.Concat(s.Baseline, s.Levels)); twins != nil {
			d.Warnings = append(d.Warnings, message.New(diagnostic.Guessed, "column %s has levels that differ only in letter case or the like, and are kept apart: %s", text.Quote(s.Name), text.List(twins)))
		}
		d.Names, t.width = append(d.Names, coding.Names(s.Column)...), t.width+s.Features()
	}
	coded := t.Missing != "" || t.hasDates || t.Auto || slices.ContainsFunc(t.sources, func(s source) bool { return s.Levels != nil || s.Unit+s.Currency != "" })
	for k := 0; coded && k < len(t.sources); k++ {
		d.Coding = append(d.Coding, t.sources[k].Column)
	}
	d.Columns = t.width
	return nil
}

// settle sets a column's levels and means from what the scan saw.
func (t *Table) settle(s *source) error {
	present, l := t.weight-s.lacking, t.lexiconOf(s.column)
	if t.Missing != "" && !(present > 1e-12*t.weight) && !t.Auto {
		return fmt.Errorf("column %s has no values to take a mean of: leave it out with --ignore", text.Quote(s.Name))
	}
	if role := t.wished[s.column]; l == nil && role != "" && !(present > 1e-12*t.weight) {
		return fmt.Errorf("column %s has no cell that can be read as a %s", text.Quote(s.Name), role)
	}
	s.Indicator = t.Auto && l == nil && s.lacking > 0
	if l != nil && t.Auto {
		coding.PoolLevels(&s.Column, l.rowsByLevel(), t.rarity())
	} else if l != nil {
		s.Levels = l.arrange()
	}
	s.Coder = coding.New(s.Column, t.width, &t.notation)
	means := make([]float64, s.Features())
	for n := 0; l != nil && n < len(l.words); n++ {
		w := &l.words[n]
		code, _ := s.Known.Find(l.levelOf(*w), &t.notation)
		w.code = float64(code)
		s.Code(w.code, func(feature int, _ float64) { means[feature-s.First] += w.Weight / present })
	}
	if l == nil && present > 1e-12*t.weight {
		if means[0] = s.sum / present; s.DateOrder != "" {
			means[0] /= coding.Day
		}
	}
	if t.Missing == "" && !t.Auto {
		return nil
	}
	if s.Means = means; means[0]-means[0] != 0 {
		return fmt.Errorf("column %s has values too large to take a mean of", text.Quote(s.Name))
	}
	return nil
}

func (t *Table) describeClasses(d *rows.Description) error {
	l := t.lexiconOf(t.sideColumn[rows.Response])
	d.Labels = t.truths
	if t.Response != nil {
		d.Labels = t.Response.Labels
	}
	if l == nil {
		return nil
	}
	const remedy = "--categorical with the column's name takes them as they are"
	d.Labels = l.arrange()
	switch {
	case t.anyClasses:
	case cell.Twins(d.Labels) != nil:
		return fmt.Errorf("the classes %s in column %s differ only in letter case or the like: spell them alike (%s)", text.List(cell.Twins(d.Labels)), text.Quote(d.Target), remedy)
	case len(d.Labels) > 4 && 2*len(d.Labels) > t.rowsKept:
		return fmt.Errorf("the response, column %s, has %d different texts in %d rows, which do not look like classes: choose it with --target (%s)",
			text.Quote(d.Target), len(d.Labels), t.rowsKept, remedy)
	}
	return nil
}

// spellingWarnings says what became of levels that are two spellings of one number.
func (t *Table) spellingWarnings() (warnings []*diagnostic.Diagnostic) {
	for k := range t.roles {
		l := t.lexiconOf(k)
		if l == nil || l.codeOf != nil {
			continue
		}
		spellings, outcome := l.speltTwice(), "taken for one level"
		if l.exact {
			outcome = "kept apart as codes"
		}
		if slices.Sort(spellings); spellings != nil {
			warnings = append(warnings, message.New(diagnostic.Guessed, "column %s has values such as %s, which are the same number, and are %s", text.Quote(t.names[k]), text.List(spellings), outcome))
		}
	}
	return warnings
}

// unknownWords lists the levels and the classes that the model does not have, or spells otherwise.
func (t *Table) unknownWords() (warnings []*diagnostic.Diagnostic) {
	for k, r := range t.roles {
		l, name := t.lexiconOf(k), text.Quote(t.names[k])
		if l == nil || l.known == nil {
			continue
		}
		var unknown, given, taken []string
		for _, word := range l.allLevels() {
			if code, spelling := l.known.Find(word, &t.notation); code == coding.Unseen {
				unknown = append(unknown, cmp.Or(word, "(missing)"))
			} else if spelling != word {
				given, taken = append(given, word), append(taken, spelling)
			}
		}
		if given != nil {
			warnings = append(warnings, message.New(diagnostic.Guessed, "column %s has %s, taken for the model's %s", name, text.List(given), text.List(taken)))
		}
		switch {
		case unknown == nil:
		case r.kind == side && r.index == rows.Stratum:
			warnings = append(warnings, message.New(diagnostic.Guessed, "the model does not have the strata %s of column %s, so their survival is not known", text.List(unknown), name))
		case r.kind == side:
			warnings = append(warnings, message.New(diagnostic.Guessed, "the model does not have the classes %s of column %s, but %s", text.List(unknown), name, text.List(t.Model.Labels)))
		default:
			warnings = append(warnings, message.New(diagnostic.Guessed, "the model does not have the levels %s of column %s, so they count as %s", text.List(unknown), name, t.sources[r.index].unseenAs()))
		}
	}
	return warnings
}

func (s *source) unseenAs() string {
	switch {
	case s.UnseenMeans:
		return "the average level"
	case len(s.Rare)+len(s.Baseline) > 0:
		return "its rare ones do"
	}
	return "none of its own"
}
