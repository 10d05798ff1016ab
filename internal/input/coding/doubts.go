package coding

import (
	"iter"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// Doubts is a set of reasons why a cell that can be read may not mean what it is read as.
type Doubts uint8

const (
	// HasPercent and LacksPercent are for a number that differs in its percent sign from the numbers of the model's table.
	HasPercent Doubts = 1 << iota
	LacksPercent
	// UnsettledOrder is for a date such as 9/3/2024, if nothing has settled the order of day and month.
	UnsettledOrder
	// MinutesAmongHours is for a time such as 14:30.5, in a column whose times such as 14:30 are hours and minutes.
	MinutesAmongHours
	// ShortAmongLong is for a time such as 14:30, in a column that has had no time of two fields.
	ShortAmongLong
	// DateOrTime is for a time alone where the model's table had dates, and for a date where it had times alone.
	DateOrTime
	// UnconvertedZone is for a time that cannot be moved to the zone of the model's table, since an offset is not known.
	UnconvertedZone
	// UncertainZone is for a time that was moved to one of the several zones of the model's table.
	UncertainZone
)

// Each yields the single doubts in the set.
func (d Doubts) Each() iter.Seq[Doubts] {
	return func(yield func(Doubts) bool) {
		for rest := d; rest != 0; rest &= rest - 1 {
			if !yield(rest & -rest) {
				return
			}
		}
	}
}

// Explain words a single doubt about a cell. Its text completes a sentence that starts with the column.
func (r *Reader) Explain(doubt Doubts, content string) *diagnostic.Diagnostic {
	const unlike = diagnostic.UnlikeTrainingData
	example, zones := text.Quote(cell.Decode(content)), strings.Join(r.Zones, ", ")
	switch doubt {
	case HasPercent:
		return message.New(unlike, "has a percent sign in %s, which divides it by 100, but its numbers had no %% sign in the model's table", example)
	case LacksPercent:
		return message.New(unlike, "has no percent sign in %s, so that is not divided by 100, but its numbers had a %% sign in the model's table", example)
	case UnsettledOrder:
		return ExplainUnsettledOrder(content, r.DateOrder)
	case MinutesAmongHours:
		return message.New(diagnostic.Guessed, "has %s, which is minutes and seconds, but its times with no fraction are read as hours and minutes: write them all as h:mm:ss", example)
	case ShortAmongLong:
		return ExplainShortTimes(content, HoursAndMinutes)
	case DateOrTime:
		if r.TimesAlone {
			return message.New(unlike, "has dates such as %s, which count their days since 1970, but the model's table had times with no date", example)
		}
		return message.New(unlike, "has times such as %s, which count from the start of 1970, but the model's table had dates", example)
	case UncertainZone:
		return message.New(unlike, "has times such as %s, which are converted to the zone %s, but that is not certain, since the model's table had several zones (%s)", example, r.homeZone(), zones)
	}
	had := "the time zone " + zones
	if len(r.zones) == 1 && r.zones[0] == (cell.Zone{}) {
		had = "no time zone"
	}
	return message.New(unlike, "has times such as %s, which are read as their clock shows them, since they cannot be converted: the model's table had %s", example, had)
}

// ExplainUnsettledOrder words the doubt about a date such as 9/3/2024. Its text completes a sentence that starts with the column.
func ExplainUnsettledOrder(example, order string) *diagnostic.Diagnostic {
	return message.New(diagnostic.Guessed, "has dates such as %s, whose day and month cannot be told apart, so they are read as %s (%v says which)",
		text.Quote(example), order, message.Option("DateOrder"))
}

// ExplainShortTimes words the doubt about a time such as 14:30 among longer times. The reading is
// HoursAndMinutes or MinutesAndSeconds. The text completes a sentence that starts with the column.
func ExplainShortTimes(example, reading string) *diagnostic.Diagnostic {
	fields := "hours and minutes"
	if reading == MinutesAndSeconds {
		fields = "minutes and seconds"
	}
	return message.New(diagnostic.Guessed, "has times such as %s, which are read as %s, but that is a guess, since its other times are longer: write them all as h:mm:ss", text.Quote(example), fields)
}

// Mismatches returns warnings for data that was coded on its own, as a .rpd file is, and whose
// percent signs or zones are not as they were in a model's table.
func Mismatches(data, model modelfile.Input) (warnings []*diagnostic.Diagnostic) {
	if data.Layout == nil || model.Layout == nil {
		return nil
	}
	zones := map[string][]string{}
	for _, c := range data.Coding {
		zones[c.Name] = c.Zones
	}
	for _, c := range Columns(model) {
		isNewZone := func(zone string) bool { return !slices.Contains(c.Zones, zone) }
		switch {
		case slices.Contains(data.Layout.Percent, c.Name) != slices.Contains(model.Layout.Percent, c.Name):
			warnings = append(warnings, text.AboutColumn(diagnostic.UnlikeTrainingData, c.Name, "had percent signs (%%), which divide by 100, in only one of this file's table and the model's"))
		case slices.ContainsFunc(zones[c.Name], isNewZone):
			warnings = append(warnings, text.AboutColumn(diagnostic.UnlikeTrainingData, c.Name, "had another time zone than in the model's table, and is not converted: give the table itself"))
		}
	}
	return warnings
}
