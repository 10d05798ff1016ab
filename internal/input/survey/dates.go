package survey

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/input/cell"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/term"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// The positions of the orders in which a date can be read.
const (
	dayFirst = iota
	monthFirst
	yearFirst
)

var orders = [...]cell.Order{dayFirst: cell.DayFirst, monthFirst: cell.MonthFirst, yearFirst: cell.YearFirst}

// dateProfile is what is known of a column's dates and times.
type dateProfile struct {
	// inOrder sums up the dates as each of the orders reads them.
	inOrder [len(orders)]dates
	// asMinutes has the times alone, with those such as 14:30 taken for minutes and seconds.
	asMinutes dates
	// forms says which forms of date and time the column has.
	forms [cell.MinutesAndSeconds + 1]bool
	// ordered is an example of a date that depends on the order of day and month.
	ordered string
	// short is an example of a time of two fields.
	short string
}

// dates sums up a column's dates, as they are read in one way.
type dates struct {
	misfit      string // the first date that cannot be read in this way, but can in another
	shortYear   string // a phrase about a date whose year has two digits and a doubtful century
	least, most float64
	count       int
	cycles      [len(term.Cycles)]uint32 // for each cycle, a bit for each step that some date is in
}

// span returns the seconds from the first date to the last.
func (d *dates) span() float64 { return d.most - d.least }

// months returns the number of different months of the year that the dates are in.
func (d *dates) months() int { return bits.OnesCount32(d.cycles[0]) }

// oneDate sums up a single date, which was written as content. The content is empty for a date that was never text.
func oneDate(seconds float64, content string) dates {
	d, moment := dates{least: seconds, most: seconds, count: 1}, cell.TimeOf(seconds)
	for k, cycle := range term.Cycles {
		d.cycles[k] = 1 << cycle.Of(moment)
	}
	year := moment.Year()
	hasDoubtfulCentury := year < 1970 || year >= 2030
	if hasDoubtfulCentury && content != "" && !strings.Contains(content, strconv.Itoa(year)) {
		d.shortYear = fmt.Sprintf("%s is read as in %d", text.Quote(content), year)
	}
	return d
}

// add adds the summary of some later dates.
func (d *dates) add(later dates) {
	if d.count == 0 {
		d.least, d.most = later.least, later.most
	}
	d.count += later.count
	d.least, d.most = min(d.least, later.least), max(d.most, later.most)
	for k, values := range later.cycles {
		d.cycles[k] |= values
	}
	if later.shortYear != "" {
		d.shortYear = later.shortYear
	}
}

// addDate adds the cell if it is a date or a time, and reports whether it is. A cell
// that is a date only with the year first counts only if the profile has YearFirst.
func (p *Profile) addDate(s string) bool {
	var moments [len(orders)]cell.Moment
	var fits [len(orders)]bool
	moments[dayFirst], fits[dayFirst] = cell.Date(s, cell.DayFirst)
	if m := &moments[dayFirst]; fits[dayFirst] && !m.HasOrderedFields {
		p.dates.addInEveryOrder(m, s)
		return true
	}
	moments[monthFirst], fits[monthFirst] = cell.Date(s, cell.MonthFirst)
	isDate := fits[dayFirst] || fits[monthFirst]
	if p.YearFirst || isDate && p.dates.inOrder[yearFirst].misfit == "" {
		moments[yearFirst], fits[yearFirst] = cell.Date(s, cell.YearFirst)
	}
	if !isDate && !fits[yearFirst] {
		return false
	}
	for k, m := range moments {
		own := &p.dates.inOrder[k]
		if !fits[k] {
			own.misfit = cmp.Or(own.misfit, s)
			continue
		}
		own.add(oneDate(m.Clock(), s))
		p.dates.forms[m.Form] = true
		if m.Ambiguous || m.SettlesOrder {
			p.dates.ordered = cmp.Or(p.dates.ordered, s)
		}
	}
	return true
}

// addInEveryOrder adds a date or a time that no order would read differently.
func (p *dateProfile) addInEveryOrder(m *cell.Moment, content string) {
	one := oneDate(m.Clock(), content)
	for k := range p.inOrder {
		p.inOrder[k].add(one)
	}
	p.forms[m.Form] = true
	if m.Form == cell.TwoFields {
		p.asMinutes.add(oneDate(m.Clock()/60, content))
		p.short = cmp.Or(p.short, content)
	} else if !m.Form.HasDay() {
		p.asMinutes.add(one)
	}
}

// hasDays reports whether some cell has a day of the calendar, and is not a time alone.
func (p *dateProfile) hasDays() bool { return p.forms[cell.DayAlone] || p.forms[cell.DayAndTime] }

// under returns the summary of the dates as they are read under a decision.
func (p *dateProfile) under(d Decision) *dates {
	if d.ShortTimes == coding.MinutesAndSeconds && !p.hasDays() {
		return &p.asMinutes
	}
	return &p.inOrder[max(0, slices.Index(orders[:], cell.Order(d.DateOrder)))]
}

// decideDates returns the decision for a column of dates or times. order is the order of day and month that the user
// gave, or is empty.
func (p *Profile) decideDates(order cell.Order) Decision {
	d := Decision{Role: Date, Reason: "dates"}
	d.TimesAlone = p.counts[date] > 0 && !p.dates.hasDays()
	if d.TimesAlone {
		d.Reason = "times"
	}
	d.DateOrder = string(order)
	if order == "" {
		p.dates.decideOrder(&d)
	}
	p.dates.decideShortTimes(&d)
	own := p.dates.under(d)
	if own.shortYear != "" && p.dates.hasDays() {
		d.doubtf(diagnostic.Guessed, "has years of two digits, whose century is a guess: %s", own.shortYear)
	}
	areDurations := !p.dates.hasDays() && (own.least < 0 || own.most >= cell.Day)
	for n, cycle := range term.Cycles {
		if bits.OnesCount32(own.cycles[n]) > 1 && !areDurations {
			d.Cycles = append(d.Cycles, cycle.Name)
		}
	}
	p.markStrays(&d, date, d.Reason)
	return d
}

// decideShortTimes chooses whether a time such as 14:30 is hours and minutes, or minutes and seconds.
func (p *dateProfile) decideShortTimes(d *Decision) {
	switch {
	case p.forms[cell.MinutesAndSeconds]:
		d.ShortTimes = coding.MinutesAndSeconds
	case p.forms[cell.TwoFields] && p.forms[cell.TimeAlone] && !p.hasDays():
		// A clock leaves out seconds that are 0, and a stopwatch hours that are 0, as in 40:35 beside 1:14:51.
		d.ShortTimes = coding.HoursAndMinutes
		if 2*p.asMinutes.span() < p.inOrder[dayFirst].span() {
			d.ShortTimes = coding.MinutesAndSeconds
		}
		d.ShortTimesDoubt = coding.ExplainShortTimes(p.short, d.ShortTimes)
		d.Doubts = append(d.Doubts, d.ShortTimesDoubt)
	case p.forms[cell.TwoFields]:
		d.ShortTimes = coding.HoursAndMinutes
	}
}

// countWholeDaysAsDurations is for a column in which "12 days" stands beside "12 days 06:00:00", as PostgreSQL
// writes intervals. In a column with no such clock, those cells stay words: levels, or numbers with a unit.
func (p *Profile) countWholeDaysAsDurations() {
	if !p.dates.forms[cell.TimeAlone] || p.dates.hasDays() {
		return
	}
	for content, e := range p.seen {
		if m, ok := cell.WholeDays(content); ok && e.kind == word {
			e.kind = date
			p.counts[word] -= e.count
			p.counts[date] += e.count
			p.distinct[word]--
			p.distinct[date]++
			p.dates.addInEveryOrder(&m, content)
		}
	}
}

// decideOrder sets the order of day and month, and says how sure that is.
func (p *dateProfile) decideOrder(d *Decision) {
	day, month := &p.inOrder[dayFirst], &p.inOrder[monthFirst]
	chosen := dayFirst
	switch {
	case day.misfit != "" && month.misfit != "":
		d.DateOrderDoubt = coding.OrderGuessed
		d.doubtf(diagnostic.Guessed, "has the day first in %s, and the month first in %s", text.Quote(month.misfit), text.Quote(day.misfit))
	case day.misfit != "":
		chosen = monthFirst
	case month.misfit != "":
		chosen = dayFirst
	case p.ordered == "":
		d.DateOrderDoubt = coding.OrderUnused
	default:
		// A field that never changes is more likely the first of each month than days in January.
		if day.months() == 1 && month.months() > 1 && day.span() > 300*cell.Day {
			chosen = monthFirst
		}
		d.DateOrderDoubt = coding.OrderGuessed
		d.Doubts = append(d.Doubts, coding.ExplainUnsettledOrder(p.ordered, string(orders[chosen])))
	}
	d.DateOrder = string(orders[chosen])
	// Dates such as 24-03-09, if they are read with the year last, spread over 30 years.
	if year := &p.inOrder[yearFirst]; p.ordered != "" && year.misfit == "" && 2*year.span() < p.inOrder[chosen].span() {
		d.DateOrderDoubt = coding.OrderGuessed
		d.YearFirstDoubt = message.New(diagnostic.Guessed, "has dates such as %s, which are read with the year last, but may have it first (%v says so)",
			text.Quote(p.ordered), message.Setting("DateOrder", string(cell.YearFirst)))
		d.Doubts = append(d.Doubts, d.YearFirstDoubt)
	}
}

// Fits reports whether every date in the column can be read in an order.
func (p *Profile) Fits(order cell.Order) bool {
	return p.dates.inOrder[slices.Index(orders[:], order)].misfit == ""
}

// written returns a date or a time as a summary shows it.
func (p *dateProfile) written(seconds float64) string {
	const layout = "15:04:05.999"
	moment := cell.TimeOf(seconds).Round(time.Millisecond)
	switch {
	case p.hasDays():
		return strings.TrimSuffix(moment.Format("2006-01-02 "+layout), " 00:00:00")
	case seconds < 0:
		return "-" + p.written(-seconds)
	}
	return fmt.Sprintf("%02d%s", moment.Unix()/3600, moment.Format(layout)[2:])
}
