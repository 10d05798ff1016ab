package table

import (
	"cmp"
	"maps"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/rows"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/survey"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// This file is about how the numbers and dates of single columns are written: their percent
// signs, currencies, zones and order of day and month. A scan notes those in Table.styles.

// coderOf returns the coder of a column of features, or of a side.
func (t *Table) coderOf(column int) *coding.Coder {
	if r := t.roles[column]; r.kind == side {
		return &t.sideCoders[r.index]
	}
	return &t.sources[t.roles[column].index].Coder
}

// styleKey returns a column's key in Table.styles. Unlike its position, that is the same in every part
// of a data set: the number of its side, or the number of its source counted on from the sides.
func (t *Table) styleKey(column int) int {
	if r := t.roles[column]; r.kind == side {
		return int(r.index)
	}
	return len(t.sideColumn) + int(t.roles[column].index)
}

// styleOf returns what the scan noted about a column, which may be nothing.
func (t *Table) styleOf(column int) *coding.Style {
	if t.roles[column].kind <= side {
		if style := t.styles[t.styleKey(column)]; style != nil {
			return style
		}
	}
	return &noStyle
}

var noStyle coding.Style

// noteBareNumbers finds the columns of percentages in which the sample also has numbers with no sign.
// The scan cannot, since it does not stop at a plain number.
func (t *Table) noteBareNumbers() {
	for k := range t.roles {
		isBare := func(r record) bool {
			if k >= len(r.cells) || cell.HasPercentSign(r.cells[k]) || t.notation.IsMissing(r.cells[k]) {
				return false
			}
			v, _, ok := t.notationOf(k).Read(r.cells[k])
			return ok && v != 0
		}
		if style := t.styleOf(k); style.Percent {
			style.Bare = slices.ContainsFunc(t.body, isBare)
		}
	}
}

// prepareFoldTimes lets the column of the folds' times hold dates, which are then read as instants.
func (t *Table) prepareFoldTimes(surveyed *Survey) {
	column := t.sideColumn[rows.FoldTime]
	if column < 0 {
		return
	}
	profile := t.sampleProfile(column)
	if surveyed != nil {
		profile = surveyed.profiles[column]
	}
	d := t.decide(profile, column)
	if d.Role != survey.Date {
		return
	}
	d.MissingMarks = nil // so that a word among the times is an error
	t.sideCoders[rows.FoldTime] = coding.Coder{Column: d.Column, Instants: true}
	for _, doubt := range d.Doubts[:len(d.Doubts)-btoi(d.HasStrays)] {
		t.warnf("column %s %s", text.Quote(t.names[column]), doubt)
	}
}

// followDates chooses how to read a column of dates that a model needs. The user's order of day and month
// comes first, then an order that the sample's dates prove, and then the model's order.
func (t *Table) followDates(s *source) {
	if t.DateOrder != "" {
		s.DateOrder, s.DateOrderDoubt = string(t.DateOrder), ""
	}
	if len(s.Zones) == 0 { // a model from before version 4, which knows no doubts
		return
	}
	profile := survey.New(s.Name, survey.Date)
	profile.YearFirst = s.DateOrder == string(cell.YearFirst)
	t.addSample(profile, s.column)
	own, name := profile.Decide(survey.Wishes{Role: survey.Date}), text.Quote(t.names[s.column])
	if s.ShortTimes == "" && own.ShortTimes == coding.MinutesAndSeconds {
		if s.ShortTimes = own.ShortTimes; own.ShortTimesDoubt != "" {
			t.warnf("column %s %s", name, own.ShortTimesDoubt)
		}
	}
	isKnown := s.DateOrderDoubt == ""
	switch {
	case t.DateOrder != "" || isKnown && profile.Fits(cell.Order(s.DateOrder)):
	case own.DateOrderDoubt == "":
		if own.DateOrder != s.DateOrder && s.DateOrderDoubt != coding.OrderUnused {
			t.warnf("column %s has dates in the order %s, and is read so, although the model's table was read as %s", name, own.DateOrder, s.DateOrder)
		}
		s.DateOrder, s.DateOrderDoubt = own.DateOrder, ""
	case !profile.Fits(cell.Order(s.DateOrder)) && profile.Fits(cell.Order(own.DateOrder)):
		s.DateOrder, s.DateOrderDoubt = own.DateOrder, coding.OrderGuessed
	}
	if s.DateOrderDoubt != "" && own.YearFirstDoubt != "" {
		t.warnf("column %s %s", name, own.YearFirstDoubt)
	}
}

// styleWarnings words the doubts that the scan met.
func (t *Table) styleWarnings() (warnings []*diagnostic.Diagnostic) {
	for k := range t.roles {
		style := t.styleOf(k)
		for _, doubt := range slices.Sorted(maps.Keys(style.Examples)) {
			coder := t.coderOf(k)
			alreadyGiven := t.Model == nil && coder.DateOrderDoubt == coding.OrderGuessed // when the column got its role
			if doubt == coding.UnsettledOrder && (style.SettlesOrder || alreadyGiven) {
				continue
			}
			warnings = append(warnings, message.New(diagnostic.Guessed, "column %s %s", text.Quote(t.names[k]), coder.Explain(doubt, style.Examples[doubt])))
		}
	}
	if column := t.sideColumn[rows.FoldTime]; column >= 0 {
		style := t.styleOf(column)
		lacksOffset := slices.ContainsFunc(style.Zones, func(count coding.ZoneCount) bool { return !count.Zone.HasOffset })
		if len(style.Zones) > 1 && lacksOffset {
			warnings = append(warnings, message.New(diagnostic.Guessed, "column %s has times in the zones %s, so their order is not certain: a time with no known offset counts as UTC",
				text.Quote(t.names[column]), text.List(style.ZoneNames())))
		}
	}
	return warnings
}

// recordStyle sets what a model keeps of the way that a column of features is written.
func (t *Table) recordStyle(s *source) {
	style := t.styleOf(s.column)
	if s.Currency = cmp.Or(s.Currency, style.Currency); s.DateOrder == "" {
		return
	}
	s.Zones = style.ZoneNames()
	switch {
	case s.mayHaveYearFirst:
	case style.SettlesOrder:
		s.DateOrderDoubt = ""
	case style.Examples[coding.UnsettledOrder] != "":
		s.DateOrderDoubt = coding.OrderGuessed
	}
}
