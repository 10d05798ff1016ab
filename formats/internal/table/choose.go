package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
)

// chooser is the state of the choice of roles by what the columns hold.
type chooser struct {
	findsCategories bool                // whether Categorical has "auto"
	wished          map[int]survey.Role // by the options
	defaultTarget   bool
	subtotals       []string // the lines of those that were left out
	diagnosing      bool
	aboutLayout     int // how many of the warnings are
}

func (t *Table) leastRows(rows int) int { return cmp.Or(t.LeastRows, coding.LeastRows(rows)) }

func (t *Table) decide(p *survey.Profile, column int) survey.Decision {
	return p.Decide(survey.Wishes{Role: t.wished[column], DateOrder: t.DateOrder, LeastRows: t.leastRows(p.Cells)})
}

// Follow gives each column the role that a survey finds for it.
func (t *Table) Follow(s *Survey) {
	decisions := map[int]survey.Decision{}
	t.aboutLayout = len(t.warnings)
	s.chosen = s.chosen[:0]
	for k, p := range s.profiles {
		d := t.decide(p, k)
		switch kind := t.roles[k].kind; {
		case kind == side:
			d.Doubts = nil
		case kind > side && p.Name == "":
			d = survey.Decision{Role: survey.Ignored, Reason: "it has no name"}
		case kind > side:
			d = survey.Decision{Role: survey.Ignored, Reason: "as asked"}
		case t.Auto:
			decisions[k] = d
		case d.Role == survey.Ignored && (p.HasText() || p.Summarise(d).Type == "empty"):
			t.warnf("column %s is left out: %s (--categorical with its name keeps it)", text.Quote(p.Name), d.Reason)
			decisions[k] = d
		case d.Role == survey.Category:
			decisions[k] = d
		default:
			t.chooseQuantity(decisions, k, d)
		}
		s.chosen = append(s.chosen, d)
	}
	t.numberFeatures(decisions, s)
	t.doubtTarget(s.chosen[max(0, t.sideColumn[rows.Response])])
}

// LayoutWarnings follows Follow, and leaves out those that Columns has as notes.
func (t *Table) LayoutWarnings() []*diagnostic.Diagnostic { return t.warnings[:t.aboutLayout] }

// chooseQuantity is for a column that stays a number, unless it holds dates. Those then give a trend alone.
func (t *Table) chooseQuantity(decisions map[int]survey.Decision, column int, d survey.Decision) {
	name := text.Quote(t.names[column])
	switch {
	case d.Role == survey.Date && d.MissingMarks == nil:
		d.Cycles = nil
		decisions[column] = d
		if t.wished[column] == "" && d.TimesAlone {
			t.warnf("column %s has times or durations, which are read in days (--ignore leaves it out)", name)
		} else if t.wished[column] == "" {
			t.warnf("column %s has dates, which are read as days since 1970 (--ignore leaves it out)", name)
		}
		if d.ShortTimesDoubt != "" {
			t.warnf("column %s %s", name, d.ShortTimesDoubt)
		}
	case d.MixedPercent:
		t.warnf("column %s %s", name, d.Doubts[len(d.Doubts)-1])
	case d.Unit != "":
		decisions[column] = d
		t.warnf("column %s is read as %s (--categorical codes its levels)", name, d.Reason)
	case d.NoQuantity && d.Role == survey.Category:
		t.warnf("column %s is used as a quantity, although it has %s (--categorical codes its levels)", name, d.Reason)
	case d.NoQuantity:
		t.warnf("column %s is used as a quantity, although %s (--ignore leaves it out)", name, d.AsClause())
	}
}

// chooseFromSample finds the dates, and warns of numbers that are no quantities.
func (t *Table) chooseFromSample() {
	decisions := map[int]survey.Decision{}
	for _, k := range t.features() {
		if t.roles[k].kind != category && (t.wished[k] != "" || t.constantProfile(k) != nil || t.mayBeNoQuantity(k)) {
			t.chooseQuantity(decisions, k, t.decide(t.sampleProfile(k), k))
		}
	}
	t.numberFeatures(decisions, nil)
	var subtotals []string
	for k, r := range t.body[:len(t.body)-1] { // the last may be a footer
		if t.isSubtotal(r) && !t.isNote(t.body[k+1]) {
			subtotals = append(subtotals, strconv.Itoa(r.line))
		}
	}
	t.warnOfSubtotals(subtotals, "read as data (train leaves them out)")
	if k := t.sideColumn[rows.Response]; t.defaultTarget && !t.OnlyResponse {
		t.doubtTarget(t.decide(t.sampleProfile(k), k))
	}
}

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
			p.Add([]byte(r.cells[column]), t.notationOf(column))
		}
	}
}

// mayBeNoQuantity is a quick test, which spares most columns of a wide table a profile.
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
		rises, last = rises && v > last, v
	}
	return rises || column == 0 || len(t.body) >= 5 && survey.NamedLikeIdentifier(t.names[column])
}

// doubtTarget is given the decision that the response would get as a feature.
func (t *Table) doubtTarget(d survey.Decision) {
	if !t.defaultTarget {
		return
	}
	name := t.names[t.sideColumn[rows.Response]]
	other := slices.IndexFunc(t.sources, func(s source) bool { return survey.NamedLikeTarget(s.Name) })
	switch {
	case d.NoQuantity && d.Role == survey.Ignored:
		t.warnf("the response is the last column, %s, although %s (--target names another)", text.Quote(name), d.AsClause())
	case other >= 0 && !survey.NamedLikeTarget(name):
		t.warnf("the response is the last column, %s, although another is named %s (--target says which)", text.Quote(name), text.Quote(t.sources[other].Name))
	}
}

// numberFeatures makes the sources, under any decisions about them. The survey may be nil.
func (t *Table) numberFeatures(decisions map[int]survey.Decision, surveyed *Survey) {
	for _, k := range t.features() {
		d := decisions[k]
		for _, doubt := range d.Doubts {
			t.warnf("column %s %s", text.Quote(t.names[k]), doubt)
		}
		switch d.Role {
		case survey.Ignored:
			t.roles[k].kind = ignored
			continue
		case survey.Category:
			t.roles[k].kind = category
		case survey.Date:
			t.roles[k].kind, t.hasDates = date, true
		}
		d.Name, t.roles[k].index = t.names[k], int32(len(t.sources))
		t.sources = append(t.sources, source{column: k, Coder: coding.Coder{Column: d.Column}, mayHaveYearFirst: d.YearFirstDoubt != ""})
		if t.roles[k].kind == category {
			t.addLexicon(k, nil)
		}
	}
	if k := t.sideColumn[rows.Response]; k >= 0 && len(t.Sides) == rows.OtherResponses && (t.anyClasses || t.guessClasses(t.body, k)) {
		t.addLexicon(k, nil)
	}
	for _, which := range []int{rows.Fold, rows.Stratum, rows.FoldGroup} {
		if k := t.sideColumn[which]; k >= 0 {
			t.addLexicon(k, nil)
		}
	}
	t.addEventLexicon()
	t.prepareFoldTimes(surveyed)
}
