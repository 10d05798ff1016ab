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
)

// This file is about how the numbers and dates of single columns are written: their percent
// signs, currencies, zones and order of day and month. A scan notes these details in Table.styles.

// readerOf returns the reader of a column that gives features or row metadata.
func (t *Table) readerOf(column int) *coding.Reader {
	if r := t.roles[column]; r.kind == metadata {
		return &t.metadataReaders[r.index]
	}
	return &t.sources[t.roles[column].index].Reader
}

// styleKey returns a column's key in Table.styles. Unlike its position, that is the same in every part
// of a data set: it is the column's position in the row metadata, or its position in the sources counted on from there.
func (t *Table) styleKey(column int) int {
	if r := t.roles[column]; r.kind == metadata {
		return int(r.index)
	}
	return len(t.metadataColumn) + int(t.roles[column].index)
}

// styleOf returns how a column's numbers or dates are written, or an empty style if the scan noted nothing.
func (t *Table) styleOf(column int) *coding.Style {
	if !t.roles[column].isLeftOut() {
		if style := t.styles[t.styleKey(column)]; style != nil {
			return style
		}
	}
	return &noStyle
}

// noStyle is the style of a column of which nothing was noted. It must not be changed.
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

// prepareFoldTimes lets the column of the folds' times hold dates, which are then read as instants. The survey is nil if there was none.
func (t *Table) prepareFoldTimes(surveyed *Survey) {
	column := t.metadataColumn[rows.FoldTime]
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
	t.metadataReaders[rows.FoldTime] = coding.Reader{Column: d.Column, Instants: true}
	for _, doubt := range d.Doubts {
		if doubt != d.StraysDoubt {
			t.warnOfDoubt(column, doubt)
		}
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
	own := profile.Decide(survey.Wishes{Role: survey.Date})
	if s.ShortTimes == "" && own.ShortTimes == coding.MinutesAndSeconds {
		s.ShortTimes = own.ShortTimes
		t.warnOfDoubt(s.column, own.ShortTimesDoubt)
	}
	modelFits := profile.Fits(cell.Order(s.DateOrder))
	isSettled := t.DateOrder != "" || s.DateOrderDoubt == "" && modelFits
	switch {
	case isSettled:
		return
	case own.DateOrderDoubt == "":
		if own.DateOrder != s.DateOrder && s.DateOrderDoubt != coding.OrderUnused {
			t.warnAboutColumnf(diagnostic.UnlikeTrainingData, s.column, "has dates in the order %s, and is read so, although the model's table was read as %s", own.DateOrder, s.DateOrder)
		}
		s.DateOrder, s.DateOrderDoubt = own.DateOrder, ""
	case !modelFits && profile.Fits(cell.Order(own.DateOrder)):
		s.DateOrder, s.DateOrderDoubt = own.DateOrder, coding.OrderGuessed
	}
	if s.DateOrderDoubt != "" {
		t.warnOfDoubt(s.column, own.YearFirstDoubt)
	}
}

// styleWarnings words the doubts that the scan met.
func (t *Table) styleWarnings() (warnings []*diagnostic.Diagnostic) {
	for k, name := range t.names {
		style := t.styleOf(k)
		for _, doubt := range slices.Sorted(maps.Keys(style.Examples)) {
			reader := t.readerOf(k)
			alreadyGiven := t.Model == nil && reader.DateOrderDoubt == coding.OrderGuessed // when the column got its role
			if doubt == coding.UnsettledOrder && (style.SettlesOrder || alreadyGiven) {
				continue
			}
			explanation := reader.Explain(doubt, style.Examples[doubt])
			warnings = append(warnings, text.AboutColumn(explanation.Code, name, "%v", explanation))
		}
	}
	if column := t.metadataColumn[rows.FoldTime]; column >= 0 {
		style := t.styleOf(column)
		lacksOffset := slices.ContainsFunc(style.Zones, func(count coding.ZoneCount) bool { return !count.Zone.HasOffset })
		if len(style.Zones) > 1 && lacksOffset {
			warnings = append(warnings, text.AboutColumn(diagnostic.Guessed, t.names[column],
				"has times in the zones %s, so their order is not certain: a time with no known offset counts as UTC", text.List(style.ZoneNames())))
		}
	}
	return warnings
}

// recordStyle sets what a model keeps of the way that a source is written. It returns an error for a currency that
// differs from the source's currency in other parts of the data.
func (t *Table) recordStyle(s *source) error {
	style := t.styleOf(s.column)
	s.Currency = cmp.Or(s.Currency, style.Currency)
	if own := t.currencies[s.column]; own != "" && own != s.Currency {
		return text.AboutColumn(diagnostic.Mismatch, s.Name, "is in %s in one part of the data, and in %s in another: convert them all to one currency", s.Currency, own)
	}
	if s.DateOrder == "" {
		return nil
	}
	s.Zones = style.ZoneNames()
	if s.mayHaveYearFirst {
		return nil
	}
	if style.SettlesOrder {
		s.DateOrderDoubt = ""
	} else if style.Examples[coding.UnsettledOrder] != "" {
		s.DateOrderDoubt = coding.OrderGuessed
	}
	return nil
}
