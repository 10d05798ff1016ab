package table

import (
	"cmp"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Describe learns the terms and the classes, unless a model dictates them, and returns them with the warnings. See rows.Source.
func (t *Table) Describe() (d rows.Description, err error) {
	d.Warnings = slices.Concat(t.warnings, t.styleWarnings())
	t.describeMetadata(&d)
	aboutEvents, err := t.checkEventValue()
	if err != nil {
		return d, err
	}
	if t.Model != nil {
		d.Columns = t.Model.Columns
		d.Warnings = slices.Concat(d.Warnings, t.unknownWords(), aboutEvents)
		return d, nil
	}
	if !t.isPlain() && t.rowsKept == 0 {
		return d, message.New(diagnostic.InsufficientData, "each of the %d rows has a missing cell: %v leaves out a column that is mostly empty", t.rowsSeen, optionIgnore)
	}
	if t.Missing != "" && t.weight == 0 {
		return d, t.withColumn(t.metadataColumn[rows.Weight], message.New(diagnostic.InsufficientData, "the weights of all %d rows are 0", t.rowsKept))
	}
	if err := cmp.Or(t.learnFeatures(&d), t.learnClasses(&d)); err != nil {
		return d, err
	}
	if folds := t.dictionaryOf(t.metadataColumn[rows.Fold]); folds != nil {
		folds.numberFolds()
	}
	if strata := t.dictionaryOf(t.metadataColumn[rows.Stratum]); strata != nil {
		d.StratumNames = strata.arrange()
	}
	if groups := t.dictionaryOf(t.metadataColumn[rows.FoldGroup]); groups != nil {
		groups.arrange()
	}
	d.Missing, d.MissingMarks, d.EventValue = t.Missing, t.MissingMarks, t.EventValue
	d.MissingLevels = t.MissingLevels && slices.ContainsFunc(d.Coding, func(c modelfile.Column) bool { return c.Levels != nil })
	d.Layout = t.recordLayout()
	if t.Auto {
		d.Decimal = d.Layout.Decimal
	}
	d.Warnings = slices.Concat(d.Warnings, t.spellingWarnings(), t.missingWarnings())
	return d, t.Limits.CheckColumns(int64(d.Columns))
}

// missingWarnings says how many rows were left out for missing cells, and how many cells were filled in.
func (t *Table) missingWarnings() (warnings []*diagnostic.Diagnostic) {
	if t.Missing != "" && t.rowsKept < t.rowsSeen {
		cause := "a missing cell"
		if onlyTargetCounts := t.Missing == "mean" && slices.Max(t.metadataColumn[rows.Response+1:]) < 0; t.Auto && onlyTargetCounts {
			cause = "having no target"
		}
		warnings = append(warnings, message.New(diagnostic.RowsDropped, "%d of %d rows are left out for %s", t.rowsSeen-t.rowsKept, t.rowsSeen, cause))
	}
	if t.missingCells > 0 && !t.Auto {
		warnings = append(warnings, message.New(diagnostic.ValuesImputed, "missing cells are filled in with their column's mean: %d of them", t.missingCells))
	}
	return warnings
}

// learnClasses records the names of the response's classes, if it has any. It reports text that does not look like classes.
func (t *Table) learnClasses(d *rows.Description) error {
	d.Labels = t.booleanLabels
	if t.Response != nil {
		d.Labels = t.Response.Labels
	}
	k := t.metadataColumn[rows.Response]
	classes := t.dictionaryOf(k)
	if classes == nil {
		return nil
	}
	d.Labels = classes.arrange()
	if t.anyClasses {
		return nil
	}
	const remedy = " (%v with the column's name takes them as they are)"
	if pair := cell.SimilarPair(d.Labels); pair != nil {
		return t.withColumn(k, message.New(diagnostic.Ambiguous, "the classes %s in column %s differ only in letter case or the like: spell them alike"+remedy,
			text.List(pair), text.Quote(d.Target), optionCategorical))
	}
	if len(d.Labels) > 4 && 2*len(d.Labels) > t.rowsKept {
		return t.withColumn(k, message.New(diagnostic.InvalidValue, "the response, column %s, has %d different texts in %d rows, which do not look like classes: choose it with %v"+remedy,
			text.Quote(d.Target), len(d.Labels), t.rowsKept, optionTarget, optionCategorical))
	}
	return nil
}

// spellingWarnings says what became of levels that are two spellings of one number.
func (t *Table) spellingWarnings() (warnings []*diagnostic.Diagnostic) {
	for k, name := range t.names {
		words := t.dictionaryOf(k)
		if words == nil || words.codeOf != nil {
			continue
		}
		spellings := words.speltTwice()
		if spellings == nil {
			continue
		}
		slices.Sort(spellings)
		outcome := "taken for one level"
		if words.exact {
			outcome = "kept apart as codes"
		}
		warnings = append(warnings, text.AboutColumn(diagnostic.SimilarLevels, name, "has values such as %s, which are the same number, and are %s", text.List(spellings), outcome))
	}
	return warnings
}

// unknownWords warns of the levels, classes and strata that the model does not have, or spells in another way.
func (t *Table) unknownWords() (warnings []*diagnostic.Diagnostic) {
	for k, name := range t.names {
		words := t.dictionaryOf(k)
		if words == nil || words.known == nil {
			continue
		}
		var unknown, given, taken []string
		for _, word := range words.allLevels() {
			if code, spelling := words.known.Find(word, &t.notation); code == coding.Unseen {
				unknown = append(unknown, cmp.Or(word, "(missing)"))
			} else if spelling != word {
				given, taken = append(given, word), append(taken, spelling)
			}
		}
		if given != nil {
			warnings = append(warnings, text.AboutColumn(diagnostic.SimilarLevels, name, "has %s, taken for the model's %s", text.List(given), text.List(taken)))
		}
		if unknown != nil {
			warnings = append(warnings, t.unknownLevels(k, unknown))
		}
	}
	return warnings
}

// unknownLevels words the warning about some values of a column that the model does not have.
func (t *Table) unknownLevels(column int, levels []string) *diagnostic.Diagnostic {
	var noun, outcome string
	switch r := t.roles[column]; {
	case r.is(rows.Stratum):
		noun, outcome = "strata", "so their survival is not known"
	case r.kind == metadata:
		noun, outcome = "classes", "but "+text.List(t.Model.Labels)
	default:
		noun, outcome = "levels", "so they count as "+t.sources[r.index].unseenAs()
	}
	return t.withColumn(column, message.New(diagnostic.UnseenLevel, "the model does not have the %s %s of column %s, %s", noun, text.List(levels), text.Quote(t.names[column]), outcome))
}

// unseenAs words what a level counts as if the model does not have it.
func (s *source) unseenAs() string {
	switch {
	case s.UnseenMeans:
		return "the average level"
	case len(s.Rare)+len(s.Baseline) > 0:
		return "its rare ones do"
	}
	return "none of its own"
}
