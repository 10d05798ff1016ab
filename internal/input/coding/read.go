package coding

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/text"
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

// Quick returns what Code takes for the commonest cells: a plain number, a truth, or a level as the model spells it.
func (c *Coder) Quick(s string, n *cell.Notation) (float64, bool) {
	if c.Known != nil {
		code, ok := c.Known.exact[s]
		return float64(code), ok
	}
	if c.DateOrder != "" || n.Marks != nil || c.ExpectsPercent() {
		return 0, false
	}
	if v, ok := cell.Truth(s); ok {
		return v, true
	}
	return cell.Plain(n, s)
}

// ExpectsPercent reports whether a plain number is doubtful, and so must go through Read.
func (c *Coder) ExpectsPercent() bool { return c.percent == alwaysPercent }

// Lacks reports whether a cell of numbers or dates is missing.
func (c *Coder) Lacks(s string, n *cell.Notation) bool {
	return n.IsMissing(s) || cell.IsVoid(s) || c.MissingMarks != nil && slices.Contains(c.MissingMarks, cell.Decode(s))
}

// Read reads a number or a date. Its error completes a sentence that starts with the column.
func (c *Coder) Read(s string, n *cell.Notation) (Reading, error) {
	if c.DateOrder != "" {
		return c.readDate(s)
	}
	if c.Unit != "" {
		s = strings.TrimSpace(strings.TrimSuffix(cell.Decode(s), c.Unit))
	}
	v, currency, ok := n.Read(s)
	switch {
	case !ok:
		return Reading{}, n.Fault(s)
	case currency != "" && cmp.Or(c.Currency, currency) != currency:
		return Reading{}, fmt.Errorf("is %s, but the column's amounts are in %s: convert them all to one currency", text.Quote(cell.Decode(s)), c.Currency)
	}
	r := Reading{Value: v, Currency: currency, Percent: cell.HasPercentSign(s)}
	switch {
	case v == 0: // which means the same with a percent sign and without
	case c.percent == alwaysPercent && !r.Percent:
		r.Doubts = LacksPercent
	case c.percent == neverPercent && r.Percent:
		r.Doubts = HasPercent
	}
	return r, nil
}

func (c *Coder) readDate(s string) (Reading, error) {
	m, ok := cell.Date(s, cell.Order(c.DateOrder))
	if !ok && c.TimesAlone {
		m, ok = cell.WholeDays(s)
	}
	if !ok {
		return Reading{}, c.dateFault(s)
	}
	r := Reading{Value: m.Clock(), Moment: m}
	if c.hasOldDates {
		if r.Value = m.Seconds; m.Form == cell.MinutesAndSeconds {
			r.Value *= 60
		} else if c.hasOldInstants && m.Form.HasDay() {
			r.Value -= float64(m.Zone.Offset)
		}
		return r, nil
	}
	if m.Ambiguous && c.DateOrderDoubt != "" {
		r.Doubts |= UnsettledOrder
	}
	if m.Form == cell.TwoFields && c.ShortTimes == "" {
		r.Doubts |= ShortAmongLong
	}
	if isForModel := c.zones != nil; isForModel && m.Form.HasDay() == c.TimesAlone {
		r.Doubts |= DateOrTime
	}
	switch {
	case m.Form == cell.TwoFields && c.ShortTimes == MinutesAndSeconds:
		r.Value /= 60
	case m.Form == cell.MinutesAndSeconds && c.ShortTimes == HoursAndMinutes:
		r.Doubts |= MinutesAmongHours
	case c.Instants:
		r.Value = m.Instant()
	case c.zones != nil && m.Form != cell.DayAlone && !slices.Contains(c.zones, m.Zone):
		c.convertZone(&r)
	}
	return r, nil
}

// dateFault says why a cell cannot be read as a date. It advises another order only if that would help.
func (c *Coder) dateFault(s string) error {
	if cell.IsDate(s) {
		return fmt.Errorf("is %s, which is not a date in the order %s (--date-order gives another)", text.Quote(cell.Decode(s)), c.DateOrder)
	}
	return fmt.Errorf("is %s, which is not a date, such as 2024-03-09, or a time", text.Quote(cell.Decode(s)))
}

// homeZone returns the commonest zone of the training table that has an offset, or the zero Zone.
func (c *Coder) homeZone() cell.Zone {
	if k := slices.IndexFunc(c.zones, func(z cell.Zone) bool { return z.HasOffset }); k >= 0 {
		return c.zones[k]
	}
	return cell.Zone{}
}

// convertZone moves a time from a zone that the training table did not have to the clock of the home zone.
func (c *Coder) convertZone(r *Reading) {
	own, home := r.Moment.Zone, c.homeZone()
	if !own.HasOffset || !home.HasOffset {
		r.Doubts |= UnconvertedZone
		return
	}
	if r.Value += float64(home.Offset - own.Offset); !r.Moment.Form.HasDay() {
		r.Value -= Day * math.Floor(r.Value/Day)
	}
	if len(c.zones) > 1 {
		r.Doubts |= UncertainZone
	}
}
