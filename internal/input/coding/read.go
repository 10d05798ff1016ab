package coding

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// The values of modelfile.Column's DateOrderDoubt.
const (
	// OrderUnused says that no date depended on the order of day and month.
	OrderUnused = "unused"
	// OrderGuessed says that some dates did, and that nothing settled it.
	OrderGuessed = "guessed"
)

// The values of modelfile.Column's ShortTimes.
const (
	HoursAndMinutes   = "h:mm"
	MinutesAndSeconds = "m:ss"
)

// Reading is a cell that is a number or a date.
type Reading struct {
	// Value is the number, or the seconds of the date.
	Value    float64
	Currency string
	Percent  bool
	// Moment is the date as it was written. Its Form is 0 for a number.
	Moment cell.Moment
	// Doubts are the reasons why the Value may not be what the cell means.
	Doubts Doubts
}

// Quick returns the value of the commonest cells: a plain number, a Boolean, or the code of a level
// that is spelt as the model spells it. It returns false for any other cell.
func (r *Reader) Quick(s string, n *cell.Notation) (float64, bool) {
	if r.Known != nil {
		code, ok := r.Known.exact[s]
		return float64(code), ok
	}
	if r.DateOrder != "" || n.Marks != nil || r.ExpectsPercent() {
		return 0, false
	}
	if v, ok := cell.Boolean(s); ok {
		return v, true
	}
	return cell.Plain(n, s)
}

// ExpectsPercent reports whether a plain number is doubtful, and so must go through Read.
func (r *Reader) ExpectsPercent() bool { return r.percent == alwaysPercent }

// IsMissing reports whether a cell of a column of numbers or dates is missing.
func (r *Reader) IsMissing(s string, n *cell.Notation) bool {
	return n.IsMissing(s) || cell.IsPlaceholder(s) || r.MissingMarks != nil && slices.Contains(r.MissingMarks, cell.Decode(s))
}

// Read reads a number or a date. Its error completes a sentence that starts with the column.
func (r *Reader) Read(s string, n *cell.Notation) (Reading, error) {
	if r.DateOrder != "" {
		return r.readDate(s)
	}
	if r.Unit != "" {
		s = strings.TrimSpace(strings.TrimSuffix(cell.Decode(s), r.Unit))
	}
	v, currency, ok := n.Read(s)
	switch {
	case !ok:
		return Reading{}, n.Fault(s)
	case currency != "" && cmp.Or(r.Currency, currency) != currency:
		return Reading{}, message.New(diagnostic.InvalidValue, "is %s, but the column's amounts are in %s: convert them all to one currency", text.Quote(cell.Decode(s)), r.Currency)
	}
	reading := Reading{Value: v, Currency: currency, Percent: cell.HasPercentSign(s)}
	switch {
	case v == 0: // which means the same with a percent sign and without
	case r.percent == alwaysPercent && !reading.Percent:
		reading.Doubts = LacksPercent
	case r.percent == neverPercent && reading.Percent:
		reading.Doubts = HasPercent
	}
	return reading, nil
}

func (r *Reader) readDate(s string) (Reading, error) {
	m, ok := cell.Date(s, cell.Order(r.DateOrder))
	if !ok && r.TimesAlone {
		m, ok = cell.WholeDays(s)
	}
	if !ok {
		return Reading{}, r.dateFault(s)
	}
	return r.ReadMoment(m), nil
}

// ReadMoment is Read for a date or a time that has been parsed already.
func (r *Reader) ReadMoment(m cell.Moment) Reading {
	reading := Reading{Value: m.Clock(), Moment: m}
	if r.hasOldDates {
		reading.Value = m.Seconds
		if m.Form == cell.MinutesAndSeconds {
			reading.Value *= 60
		} else if r.hasOldInstants && m.Form.HasDay() {
			reading.Value -= float64(m.Zone.Offset)
		}
		return reading
	}
	if m.Ambiguous && r.DateOrderDoubt != "" {
		reading.Doubts |= UnsettledOrder
	}
	if m.Form == cell.TwoFields && r.ShortTimes == "" {
		reading.Doubts |= ShortAmongLong
	}
	isForModel := r.zones != nil
	if isForModel && m.Form.HasDay() == r.TimesAlone {
		reading.Doubts |= DateOrTime
	}
	switch {
	case m.Form == cell.TwoFields && r.ShortTimes == MinutesAndSeconds:
		reading.Value /= 60
	case m.Form == cell.MinutesAndSeconds && r.ShortTimes == HoursAndMinutes:
		reading.Doubts |= MinutesAmongHours
	case r.Instants:
		reading.Value = m.Instant()
	case r.zones != nil && m.Form != cell.DayAlone && !slices.Contains(r.zones, m.Zone):
		r.convertZone(&reading)
	}
	return reading
}

// dateFault says why a cell cannot be read as a date. It advises another order only if that would help.
func (r *Reader) dateFault(s string) error {
	if cell.IsDate(s) {
		return message.New(diagnostic.InvalidValue, "is %s, which is not a date in the order %s (%v gives another)", text.Quote(cell.Decode(s)), r.DateOrder, message.Option("DateOrder"))
	}
	return message.New(diagnostic.InvalidValue, "is %s, which is not a date, such as 2024-03-09, or a time", text.Quote(cell.Decode(s)))
}

// homeZone returns the commonest zone of the training table that has an offset, or the zero Zone.
func (r *Reader) homeZone() cell.Zone {
	if k := slices.IndexFunc(r.zones, func(z cell.Zone) bool { return z.HasOffset }); k >= 0 {
		return r.zones[k]
	}
	return cell.Zone{}
}

// convertZone moves a time from a zone that the training table did not have to the clock of the home zone.
func (r *Reader) convertZone(reading *Reading) {
	own, home := reading.Moment.Zone, r.homeZone()
	if !own.HasOffset || !home.HasOffset {
		reading.Doubts |= UnconvertedZone
		return
	}
	reading.Value += float64(home.Offset - own.Offset)
	if !reading.Moment.Form.HasDay() {
		reading.Value -= cell.Day * math.Floor(reading.Value/cell.Day)
	}
	if len(r.zones) > 1 {
		reading.Doubts |= UncertainZone
	}
}
