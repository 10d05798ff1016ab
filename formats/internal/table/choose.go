package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file chooses the roles of columns by what they hold: in a survey of all the rows, or in the sample.

// roleChoices is what the choice of roles depends on, beside the cells.
type roleChoices struct {
	findsCategories bool                // whether Categorical has "auto"
	wished          map[int]survey.Role // the roles that the options give, by column
	defaultTarget   bool                // whether the response is the last column for want of a Target
	subtotals       []int               // the lines of the subtotals that a survey has left out
	diagnosing      bool                // whether the rows are being surveyed only to explain an error
	layoutWarnings  int                 // the number of warnings that came before the roles were chosen
}

// The options that many messages mention.
var (
	optionIgnore      = message.Option("Ignore")
	optionCategorical = message.Option("Categorical")
	optionTarget      = message.Option("Target")
)

// leastRows returns the number of rows that a level needs, in a table with the given number of rows.
func (t *Table) leastRows(rows int) int { return cmp.Or(t.LeastRows, term.DefaultLeastRows(rows)) }

// decide returns the decision about a column under the options, given its profile.
func (t *Table) decide(p *survey.Profile, column int) survey.Decision {
	return p.Decide(survey.Wishes{Role: t.wished[column], DateOrder: t.DateOrder, LeastRows: t.leastRows(p.Cells)})
}

// Follow gives each column the role that a survey finds for it. Without Auto, it takes from the
// survey only the categories, the dates, the numbers with units, and the text that is of no use.
func (t *Table) Follow(s *Survey) {
	decisions := map[int]survey.Decision{}
	t.layoutWarnings = len(t.warnings)
	s.chosen = s.chosen[:0]
	for k, p := range s.profiles {
		d := t.decide(p, k)
		switch r := t.roles[k]; {
		case r.kind == metadata:
			d.Doubts = nil
		case r.isLeftOut() && p.Name == "":
			d = survey.Decision{Role: survey.Ignored, Reason: "it has no name"}
		case r.isLeftOut():
			d = survey.Decision{Role: survey.Ignored, Reason: "as asked"}
		case t.Auto || d.Role == survey.Category:
			decisions[k] = d
		case d.Role == survey.Ignored && (p.HasText() || p.IsEmpty()):
			t.warnAboutColumnf(diagnostic.InputIgnored, k, "is left out: %s (%v with its name keeps it)", d.Reason, optionCategorical)
			decisions[k] = d
		default:
			t.chooseQuantity(decisions, k, d)
		}
		s.chosen = append(s.chosen, d)
	}
	t.prepareColumns(decisions, s)
	if t.defaultTarget {
		t.doubtTarget(s.chosen[t.metadataColumn[rows.Response]])
	}
}

// LayoutWarnings follows Follow. It returns the warnings that are not about the roles, which Columns gives as notes.
func (t *Table) LayoutWarnings() []*diagnostic.Diagnostic { return t.warnings[:t.layoutWarnings] }

// chooseQuantity is for a column that is to be one feature, whatever Auto would decide about it. It adds the decision
// to the decisions if the column holds dates, which then give a trend alone, or numbers with a unit. It warns of anything doubtful.
func (t *Table) chooseQuantity(decisions map[int]survey.Decision, column int, d survey.Decision) {
	switch {
	case d.Role == survey.Date && d.MissingMarks == nil:
		d.Cycles = nil
		decisions[column] = d
		if t.wished[column] == "" && d.TimesAlone {
			t.warnAboutColumnf(diagnostic.Guessed, column, "has times or durations, which are read in days (%v leaves it out)", optionIgnore)
		} else if t.wished[column] == "" {
			t.warnAboutColumnf(diagnostic.Guessed, column, "has dates, which are read as days since 1970 (%v leaves it out)", optionIgnore)
		}
	case d.MixedPercentDoubt != nil:
		t.warnOfDoubt(column, d.MixedPercentDoubt)
	case d.Unit != "":
		decisions[column] = d
		t.warnAboutColumnf(diagnostic.Guessed, column, "is read as %s (%v codes its levels)", d.Reason, optionCategorical)
	case d.NoQuantity && d.Role == survey.Category:
		t.warnAboutColumnf(diagnostic.SuspectColumn, column, "is used as a quantity, although it has %s (%v codes its levels)", d.Reason, optionCategorical)
	case d.NoQuantity:
		t.warnAboutColumnf(diagnostic.SuspectColumn, column, "is used as a quantity, although %s (%v leaves it out)", d.AsClause(), optionIgnore)
	}
}

// chooseFromSample is for a table that needs no survey. It finds the dates, and warns of numbers that are not quantities.
func (t *Table) chooseFromSample() {
	decisions := map[int]survey.Decision{}
	for _, k := range t.features() {
		if t.roles[k].kind != category && (t.wished[k] != "" || t.constantProfile(k) != nil || t.mayBeNoQuantity(k)) {
			t.chooseQuantity(decisions, k, t.decide(t.sampleProfile(k), k))
		}
	}
	t.prepareColumns(decisions, nil)
	if t.origin == fromText {
		t.warnOfSubtotalsInSample()
	}
	if k := t.metadataColumn[rows.Response]; t.defaultTarget && !t.OnlyResponse {
		t.doubtTarget(t.decide(t.sampleProfile(k), k))
	}
}

// sampleProfile returns the profile of a column's cells in the sample.
func (t *Table) sampleProfile(column int) *survey.Profile {
	if p := t.constantProfile(column); p != nil {
		return p
	}
	p := t.newProfile(column, t.wished[column])
	t.addSample(p, column)
	return p
}

func (t *Table) newProfile(column int, expected survey.Role) *survey.Profile {
	p := survey.New(t.names[column], expected)
	p.YearFirst = t.DateOrder == cell.YearFirst
	return p
}

// addSample adds a column's cells in the sample's rows to a profile.
func (t *Table) addSample(p *survey.Profile, column int) {
	for _, r := range t.body {
		if column < len(r.cells) {
			p.AddText([]byte(r.cells[column]), t.notationOf(column))
		}
	}
}

// mayBeNoQuantity reports whether a column may hold dates, codes or identifiers. It
// is a quick test, which spares most columns of a wide table a profile.
func (t *Table) mayBeNoQuantity(column int) bool {
	rises, last := len(t.body) >= 20, math.Inf(-1)
	for _, r := range t.body {
		if column >= len(r.cells) || t.notation.IsMissing(r.cells[column]) {
			continue
		}
		v, plain := cell.Plain(t.notationOf(column), r.cells[column])
		if !plain || cell.IsZeroPadded(r.cells[column]) || cell.IsLongCode(r.cells[column]) {
			return true
		}
		if v != math.Trunc(v) {
			return false
		}
		rises = rises && v > last
		last = v
	}
	return rises || column == 0 || len(t.body) >= 5 && survey.NamedLikeIdentifier(t.names[column])
}

// doubtTarget warns if the last column, which is the response by default, does not seem
// to be meant as that. It is given the decision that the column would get as a feature.
func (t *Table) doubtTarget(d survey.Decision) {
	k := t.metadataColumn[rows.Response]
	name := t.names[k]
	other := slices.IndexFunc(t.sources, func(s source) bool { return survey.NamedLikeTarget(s.Name) })
	var warning *diagnostic.Diagnostic
	switch {
	case d.NoQuantity && d.Role == survey.Ignored:
		warning = message.New(diagnostic.Guessed, "the response is the last column, %s, although %s (%v names another)", text.Quote(name), d.AsClause(), optionTarget)
	case other >= 0 && !survey.NamedLikeTarget(name):
		warning = message.New(diagnostic.Guessed, "the response is the last column, %s, although another is named %s (%v says which)", text.Quote(name), text.Quote(t.sources[other].Name), optionTarget)
	default:
		return
	}
	t.warnings = append(t.warnings, t.withColumn(k, warning))
}

// prepareColumns makes the sources and the dictionaries, once the roles are chosen. A
// column that has no decision keeps its role. The survey is nil if there was none.
func (t *Table) prepareColumns(decisions map[int]survey.Decision, surveyed *Survey) {
	for _, k := range t.features() {
		d := decisions[k]
		for _, doubt := range d.Doubts {
			t.warnOfDoubt(k, doubt)
		}
		switch d.Role {
		case survey.Ignored:
			t.roles[k].kind = ignored
			continue
		case survey.Category:
			t.roles[k].kind = category
		case survey.Date:
			t.roles[k].kind = date
			t.hasDates = true
		}
		d.Name = t.names[k]
		t.roles[k].index = int32(len(t.sources))
		t.sources = append(t.sources, source{column: k, slot: len(t.sources), Reader: coding.Reader{Column: d.Column}, mayHaveYearFirst: d.YearFirstDoubt != nil})
		if t.roles[k].kind == category {
			t.addDictionary(k, nil)
		}
	}
	if k := t.metadataColumn[rows.Response]; k >= 0 && !t.hasOtherResponses() && (t.anyClasses || t.guessClasses(k)) {
		t.addDictionary(k, nil)
	}
	for _, position := range []int{rows.Fold, rows.Stratum, rows.FoldGroup} {
		if t.has(position) {
			t.addDictionary(t.metadataColumn[position], nil)
		}
	}
	t.addEventDictionary()
	t.prepareFoldTimes(surveyed)
}

// guessClasses reports whether the response's column is mostly text in the sample. A column
// of TRUE and FALSE is read as numbers instead, and guessClasses then sets booleanLabels.
func (t *Table) guessClasses(column int) (isText bool) {
	for _, r := range t.body {
		if column >= len(r.cells) || t.notation.LookOf(r.cells[column]) != cell.Numeral {
			continue
		}
		t.booleanLabels = booleanLabelsLike(r.cells[column])
		if t.booleanLabels == nil {
			break
		}
	}
	looks, _ := t.countLooks(t.body, column)
	return looks[cell.Word] > looks[cell.Numeral]
}

// booleanLabelsLike returns FALSE and TRUE in the letter case of a cell, or nil if the cell is neither.
func booleanLabelsLike(content string) []string {
	if _, isBoolean := cell.Boolean(content); !isBoolean {
		return nil
	}
	switch content {
	case "FALSE", "TRUE":
		return []string{"FALSE", "TRUE"}
	case "false", "true":
		return []string{"false", "true"}
	}
	return []string{"False", "True"}
}
